"""The decisions that the same data would have led to in other orders of arrival."""

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.numerics.arrays import Array
from bfseq.model import fields, limits
from bfseq.model.errors import InputError
from bfseq.model.observations import Data, Group, SummaryData
from bfseq.model.results.monitoring import Permutations, Saved
from bfseq.monitoring.decisions import at_planned_looks, decide
from bfseq.running.progress import progress_bar

_VALUES_AT_ONCE = 500_000


def over_orders(
    engine: Assembly, data: Data, orders: int, seed: int, progress: bool, *, held: int | None, non_binding: bool
) -> tuple[list[Permutations], Saved]:
    """Repeat the analysis in random orders of arrival. In each, all comparisons share the control's order."""
    orders = fields.whole(orders, "permutations", highest=limits.MAX_PERMUTATIONS)
    seed = fields.seed(seed)
    if isinstance(data, SummaryData) or not engine.endpoint.design.endpoint.counts_rows:
        rule = "need a row for each participant, and looks that count participants"
        raise InputError("permutations", rule, orders, "Leave out --permutations.")
    control_rows = len(data.control.values) if data.control else 0
    rows = sum(len(group.values) for group in data.arms)
    if rows * orders > limits.MAX_PERMUTED_VALUES:
        rule = f"multiplied by the {rows:,} rows must be at most {limits.MAX_PERMUTED_VALUES:.0e}"
        raise InputError("permutations", rule, orders, "Ask for fewer permutations.")
    rng = np.random.default_rng(seed)
    sums = np.zeros((len(data.groups), 4))
    saved_in_all = []
    batch = max(1, _VALUES_AT_ONCE // rows)
    with progress_bar(f"Trying {orders:,} orders", orders, shown=progress) as advance:
        for first in range(0, orders, batch):
            count = min(batch, orders - first)
            control = _shuffled(data.control, count, rng) if data.control else None
            used, used_control = np.zeros((2, count))
            for index, group in enumerate(data.groups):
                h1, h0, n, n_control = _endings(engine, _shuffled(group, count, rng), control, held, non_binding)
                saved = len(group.values) + control_rows - n - n_control
                sums[index] += h1.sum(), h0.sum(), saved.sum(), saved @ saved
                used, used_control = used + n, np.maximum(used_control, n_control)
            saved_in_all.append(rows - used - used_control)
            advance(count)
    total = np.concatenate(saved_in_all)
    quartiles = np.quantile(total, [0.25, 0.5, 0.75], method="inverted_cdf").astype(int).tolist()
    overall = Saved(observations=rows, mean=total.mean(), se_mean=total.std() / np.sqrt(orders), quartiles=quartiles)
    return [_summarised(group_sums, orders, seed) for group_sums in sums], overall


def _shuffled(group: Group, count: int, rng: np.random.Generator) -> Array:
    orders = rng.permuted(np.tile(np.arange(len(group.values)), (count, 1)), axis=1)
    return np.asarray(group.values[orders])


def _endings(
    engine: Assembly, treatment: Array, control: Array | None, held: int | None, non_binding: bool
) -> tuple[Array, Array, Array, Array]:
    """Return for each order whether it stops for H1, whether it stops for H0, and its final group sizes."""
    observed = at_planned_looks(engine, treatment, control, held)
    decisions = decide(engine, observed, np.arange(len(observed.n)))
    stops = decisions.stops(non_binding=non_binding)
    last = np.where(stops.any(axis=1), stops.argmax(axis=1), stops.shape[1] - 1)
    h1, h0 = (side[np.arange(len(last)), last].astype(float) for side in (decisions.h1, decisions.h0))
    return h1, h0, observed.n[last], observed.n_control[last]


def _summarised(sums: Array, orders: int, seed: int) -> Permutations:
    h1, h0, saved, squares = sums
    shares = {"h1": h1 / orders, "h0": h0 / orders, "inconclusive": (orders - h1 - h0) / orders}
    return Permutations(
        orders=orders,
        seed=seed,
        mean_saved=saved / orders,
        se_mean_saved=np.sqrt(max(squares / orders - (saved / orders) ** 2, 0) / orders),
        **shares,
        **{f"se_{name}": np.sqrt(share * (1 - share) / orders) for name, share in shares.items()},
    )
