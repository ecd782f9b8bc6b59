"""Each comparison's statistics at its looks, from rows of data or from summaries."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.predictive.base import Sizes
from bfseq.engine.rules.rescheduled import Rescheduled
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import InputError
from bfseq.model.numbers import counted
from bfseq.model.observations import Data, Group, SummaryData
from bfseq.monitoring.decisions import at_planned_looks, first_looks, samples

_FAR_FROM_PLAN = 4


class History(NamedTuple):
    """One comparison's statistics, with a column for each look.

    `numbers` has the index of the design's look for each column. `next_look` is the first look that is not yet full.
    """

    label: str
    observed: Observed
    numbers: Indices
    next_look: int
    reconstructed: Mask
    missing: int
    notes: list[str]
    states_se: bool = False  # whether the data give the standard errors themselves
    rows: tuple[Array, Array | None] | None = None  # of the treatment and the control, unless the data are summaries
    unused: tuple[str, ...] = ()  # the note on rows past the last look
    listed: Sizes = Sizes(0, 0)  # everyone in the data, with or without an outcome
    lists_missing: bool = False  # whether some of them have no outcome
    unselected: Sizes = Sizes(0, 0)  # those whom --where leaves out, who are not among the listed

    def cut_after(self, index: int) -> "History":
        """Return the history without the columns after this one."""
        kept = np.s_[: index + 1]
        return self._replace(
            observed=first_looks(self.observed, index + 1),
            numbers=self.numbers[kept],
            next_look=self.next_look_after(index),
            reconstructed=self.reconstructed[kept],
        )

    def next_look_after(self, index: int) -> int:
        return min(int(self.numbers[index]) + 1, self.next_look)

    def up_to(self, index: int, planned: Looks) -> tuple[Looks, Array]:
        """Return the looks that could have stopped the study up to this column, and their standard errors.

        A look that the summaries leave out is taken at its planned size, with a standard error of NaN.
        """
        given = self.numbers[: index + 1]
        n, n_control = (sizes[: given[-1] + 1].copy() for sizes in planned[:2])
        se = np.full(len(n), np.nan)
        n[given], n_control[given] = self.observed.n[: index + 1], self.observed.n_control[: index + 1]
        se[given] = np.broadcast_to(self.observed.se, self.observed.estimate.shape)[0, : index + 1]
        kept = [len(n) - 1]
        for look in range(len(n) - 2, -1, -1):
            gains = n[kept[-1]] - n[look], n_control[kept[-1]] - n_control[look]
            overtaken = np.isnan(se[look]) and (n[given[given < look]] >= n[look]).any()
            if se[look] != 0 and min(gains) >= 0 and max(gains) > 0 and not overtaken:
                kept.append(look)
        numbers = np.array(kept[::-1])
        return Looks(n[numbers], n_control[numbers], numbers), se[numbers]


def histories(engine: Assembly, data: Data, held: int | None) -> Iterator[History]:
    """Yield the history of each comparison. `held` is the number of looks that the user stated, if any."""
    if isinstance(data, SummaryData):
        return _of_summaries(engine, data, held)
    labels = [group.label for group in data.groups]
    return (_of_rows(engine, group, data.control, held, labels) for group in data.groups)


def _of_rows(engine: Assembly, group: Group, control: Group | None, held: int | None, labels: list[str]) -> History:
    endpoint, planned = engine.endpoint.declared, engine.endpoint.looks
    treated, controls = group.values[None], control.values[None] if control else None
    observed = at_planned_looks(engine, treated, controls, held)
    if held is not None:
        # One group may have run out, but not both.
        short = observed.n[-1] < planned.n[held - 1] and observed.n_control[-1] < (planned.n_control[held - 1] or 1)
        if short or len(observed.n) < held:
            rule = f"must not go past the data, which reach {observed.n[-1]:.0f} {endpoint.unit} for {group.label!r}"
            others = f" Check the groups' spelling too: {', '.join(labels[:10])}." if len(labels) > 1 else ""
            per_group = "Each size is per group, and not the total. " if endpoint.has_control_n else ""
            remedy = f"{per_group}Give only the looks that have taken place.{others}"
            raise InputError("looks", rule, int(planned.n[held - 1]), remedy)
    count = len(observed.n)
    rows = len(group.values) + (len(control.values) if control else 0)
    reached = rows if endpoint.counts_rows else count_events(endpoint, group, control)
    unused = int(reached - observed.n[-1] - observed.n_control[-1])
    past = "the last look in --looks" if held else "the last planned look"
    left = (
        f"Not analysed, because they come after {past}: "
        f"{counted(unused, 'observation' if endpoint.counts_rows else 'event')}."
    )
    # The cautions must not mention a look that has not been held.
    analysed = Rescheduled(engine.rule, planned.take(np.arange(count))).endpoint
    notes = analysed.cautions(*samples(treated, controls, observed.n, observed.n_control))
    # A look that the data have not filled is still to come.
    filled = held or (observed.n[-1] >= planned.n[count - 1] and observed.n_control[-1] >= planned.n_control[count - 1])
    cut_back = (observed.n + observed.n_control < reached) & (held is None)
    history = History(group.label, observed, np.arange(count), count - (not filled), cut_back, group.missing, notes)
    listed = Sizes(*(len(arm.values) + arm.missing if arm else 0 for arm in (group, control)))
    return history._replace(
        rows=(treated, controls),
        unused=(left,) if unused else (),
        listed=listed,
        lists_missing=sum(listed) > rows,
        unselected=Sizes(group.unselected, control.unselected if control else 0),
    )


def count_events(endpoint: Endpoint, group: Group, control: Group | None) -> int:
    kinds = [column.kind for column in endpoint.outcome_columns]
    return int(sum(arm.values[:, kinds.index("binary")].sum() for arm in (group, control) if arm))


def _of_summaries(engine: Assembly, data: SummaryData, held: int | None) -> Iterator[History]:
    for group in data.groups:
        if held is not None:
            stated = engine.endpoint.looks.n
            last = max(other.looks[-1] for other in data.groups)
            if last + 1 != held or (group.n != stated[group.looks]).any():
                rule = f"must be those of the summaries, which have n = {', '.join(f'{n:.0f}' for n in group.n)}"
                remedy = "Leave them out: each row of summaries is a look that took place."
                raise InputError("looks", rule, stated[:held].astype(int).tolist(), remedy)
        columns = {name: values[None] for name, values in group.columns.items()}
        observed = engine.endpoint.from_summary(group.n, group.n_control, columns)
        notes = _unlike_the_plan(engine, observed) if "se" in columns else []
        never = np.zeros(len(group.looks), dtype=bool)
        history = History(group.label, observed, group.looks, int(group.looks[-1]) + 1, never, 0, notes)
        yield history._replace(states_se="se" in columns, listed=Sizes(group.n[-1], group.n_control[-1]))


def _unlike_the_plan(engine: Assembly, observed: Observed) -> list[str]:
    """Warn of a standard error far from the planned one. It is usually an SD, a variance, or in other units."""
    endpoint = engine.endpoint
    if endpoint.declared.fixes_looks:
        return []
    ratios = observed.se[0] * np.sqrt(endpoint.information(observed.n, observed.n_control, endpoint.design.null_value))
    if not (odd := np.flatnonzero((ratios > _FAR_FROM_PLAN) | ((ratios > 0) & (ratios < 1 / _FAR_FROM_PLAN)))).size:
        return []
    return [
        f"Warning: the standard error at {observed.n[odd[0]]:.0f} is {ratios[odd[0]]:.2g} times the planned "
        "one. Check that it is not an SD or a variance, and that it is in the design's units."
    ]
