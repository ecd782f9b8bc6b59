"""Statistical tests of analytic figures against simulated ones."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bfseq.model.results.base import Verdict
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.validation import Comparison

Array = NDArray[np.float64]
_TILTS = np.geomspace(1e-4, 1e4, 400)[:, None]


class Standard(NamedTuple):
    """`level` is each comparison's share of the family-wise false alarm rate (Bonferroni)."""

    level: float
    tolerance: float

    @property
    def z(self) -> float:
        return float(-special.ndtri(self.level / 2))

    def trials_to_resolve(self, margin: float) -> int:
        """Enough that no interval is wider than `margin`, so that one which covers the figure is resolved."""
        return 1000 * math.ceil(((self.z / margin) ** 2 + 2 / margin) / 1000)

    def detectable_error(self, trials: int) -> float:
        """An error this large in any one probability is detected at least 95 times in 100."""
        return min(float((self.z + special.ndtri(0.95)) * 0.5 / math.sqrt(trials)), 1.0)


def comparisons_for(looks: int) -> int:
    return 2 * looks + 2


def exact_interval(counts: NDArray[np.int64], trials: int, level: float) -> tuple[Array, Array]:
    """Clopper and Pearson's. It leaves out a probability exactly when the central binomial test rejects it."""
    from statsmodels.stats.proportion import proportion_confint

    lower, upper = proportion_confint(counts, trials, alpha=level, method="beta")
    return np.asarray(lower), np.asarray(upper)


def compare(analytic: Analytic, simulated: Simulated, standard: Standard) -> list[Comparison]:
    """An exact figure must lie in its interval. An asymptotic one need only be within the tolerance."""
    comparisons = _probabilities("cum_h1", analytic.cum_h1, simulated.count_h1, analytic, simulated, standard)
    comparisons += _probabilities("cum_h0", analytic.cum_h0, simulated.count_h0, analytic, simulated, standard)
    if analytic.method == "exact":
        sizes = analytic.n.astype(float)
        comparisons += [
            _moment("expected_n", sizes, analytic, simulated, standard),
            _moment("sd_n", (sizes - analytic.expected_n) ** 2, analytic, simulated, standard),
        ]
    return comparisons


def _probabilities(
    figure: Literal["cum_h1", "cum_h0"],
    values: Array,
    stops: NDArray[np.int64],
    analytic: Analytic,
    simulated: Simulated,
    standard: Standard,
) -> list[Comparison]:
    counts, trials = stops.cumsum(), simulated.trials
    lower, upper = exact_interval(counts, trials, standard.level)
    allowed = analytic.numerical_error + (0 if analytic.method == "exact" else standard.tolerance)
    rejected = (lower > values + allowed) | (upper < values - allowed)
    resolved = (lower >= values - standard.tolerance) & (upper <= values + standard.tolerance)
    shares = counts / trials
    # Under the analytic figure; the floor keeps a single rare stop from looking infinitely surprising.
    null_se = np.sqrt(np.maximum(values * (1 - values), 1 / trials) / trials)
    return [
        Comparison(
            figure=figure,
            look=look + 1,
            analytic=values[look],
            simulated=shares[look],
            se=getattr(simulated, f"se_{figure}")[look],
            z=(shares[look] - values[look]) / null_se[look],
            lower=lower[look],
            upper=upper[look],
            verdict="fail" if rejected[look] else "pass" if resolved[look] else "inconclusive",
        )
        for look in range(len(values))
    ]


def _moment(
    figure: Literal["expected_n", "sd_n"], values: Array, analytic: Analytic, simulated: Simulated, standard: Standard
) -> Comparison:
    """Test the mean of `values`, a function of the final n, against its distribution under the engine."""
    observed = float(values @ simulated.n_distribution)
    p_value = min(
        2 * min(_tail_bound(sign * values, sign * observed, analytic, simulated.trials) for sign in (1, -1)), 1
    )
    expected, found, se = getattr(analytic, figure), getattr(simulated, figure), getattr(simulated, f"se_{figure}")
    verdict: Verdict = "fail" if p_value < standard.level else "pass"
    return Comparison(
        figure=figure,
        look=None,
        analytic=expected,
        simulated=found,
        se=se,
        z=(found - expected) / se if se > 1e-12 * analytic.n[-1] else 0,
        p_value=p_value,
        verdict=verdict,
    )


def _tail_bound(values: Array, observed: float, analytic: Analytic, trials: int) -> float:
    """Chernoff's bound on a mean this large. It holds for any distribution and any number of trials."""
    order = np.argsort(values)
    ascending = values[order]
    # The least favourable distribution that the engine's numerical error allows.
    at_most = np.maximum(analytic.n_distribution[order].cumsum() - 4 * analytic.numerical_error, 0)
    chances = np.maximum(np.diff(at_most[:-1], prepend=0, append=1), 0)
    excess = ascending - observed
    scale = math.sqrt(chances @ excess**2)
    if chances @ excess >= -1e-12 * np.abs(values).max():
        return 1.0
    log_bound = special.logsumexp(_TILTS * excess[chances > 0] / scale + np.log(chances[chances > 0]), axis=1).min()
    return math.exp(trials * min(log_bound, 0))
