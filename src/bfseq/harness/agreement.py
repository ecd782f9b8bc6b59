"""Statistical tests of calculated results against simulated ones."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bfseq.harness.final_sizes import FinalSizes, final_sizes
from bfseq.model.design import Design
from bfseq.model.results.base import Verdict
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.validation import Comparison

Array = NDArray[np.float64]
_TILTS = np.geomspace(1e-4, 1e4, 400)[:, None]
Probability = Literal["cum_h1", "cum_h0"]


def z_of(level: float) -> float:
    return float(-special.ndtri(level / 2))


class Standard(NamedTuple):
    """What a comparison demands.

    `level` is each comparison's share of the false alarm rate, by Bonferroni's rule. `tolerance` is in probability.
    """

    level: float
    tolerance: float

    def trials_to_resolve(self) -> int:
        """Return the trials at which no interval is wider than the tolerance."""
        return 1000 * math.ceil(((z_of(self.level) / self.tolerance) ** 2 + 2 / self.tolerance) / 1000)

    def detectable_error(self, trials: int) -> float:
        """Return the error in any one probability that is detected at least 95 times in 100."""
        return min(float((z_of(self.level) + special.ndtri(0.95)) * 0.5 / math.sqrt(trials)), 1.0)


def exact_interval(counts: NDArray[np.int64], trials: int, level: float) -> tuple[Array, Array]:
    """Return Clopper and Pearson's interval. It excludes just the values that the central binomial test rejects."""
    lower = special.betaincinv(np.maximum(counts, 1), trials - counts + 1, level / 2)
    upper = special.betainccinv(counts + 1, np.maximum(trials - counts, 1), level / 2)
    return np.where(counts > 0, lower, 0.0), np.where(counts < trials, upper, 1.0)


def verdict_of(value: float, lower: float, upper: float, error: float, tolerance: float) -> Verdict:
    """Judge a value. It fails if it lies outside the interval by more than its own `error`.

    It passes only if the whole interval also lies within `tolerance` of it.
    """
    if lower > value + error or upper < value - error:
        return "fail"
    return "pass" if lower >= value - tolerance and upper <= value + tolerance else "inconclusive"


def compare(
    design: Design, analytic: Analytic | Simulated, simulated: Simulated, standard: Standard
) -> list[Comparison]:
    """Compare the calculated results with the simulation.

    An exact value must lie in its interval. Without one, the interval only has to be narrow enough.
    """
    comparisons = [
        one for figure in get_args(Probability) for one in _probabilities(figure, analytic, simulated, standard)
    ]
    if analytic.method == "exact":
        comparisons += _moments(final_sizes(design, analytic), analytic, simulated, standard)
    return comparisons


def _probabilities(
    figure: Probability, analytic: Analytic | Simulated, simulated: Simulated, standard: Standard
) -> list[Comparison]:
    values, trials = getattr(analytic, figure), simulated.trials
    counts = getattr(simulated, figure.replace("cum", "count")).cumsum()
    lower, upper = exact_interval(counts, trials, standard.level)
    shares = counts / trials
    of_record, error = (values, analytic.numerical_error) if analytic.method == "exact" else (shares, 0.0)
    # This standard error assumes the calculated value. Its floor keeps the z of a single rare stop finite.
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
            verdict=verdict_of(of_record[look], lower[look], upper[look], error, standard.tolerance),
        )
        for look in range(len(values))
    ]


def _moments(final: FinalSizes, analytic: Analytic, simulated: Simulated, standard: Standard) -> list[Comparison]:
    """Test the reported mean and SD of n. The stop probabilities only say how far chance can move them."""
    chances, sizes, offset = final.chances, final.n, simulated.expected_n - analytic.expected_n
    # Each test has a function of n, and the amount by which its simulated mean exceeds its calculated mean.
    tests: dict[Literal["expected_n", "sd_n"], tuple[Array, float]] = {
        "expected_n": (sizes, offset),
        "sd_n": ((sizes - analytic.expected_n) ** 2, simulated.sd_n**2 + offset**2 - analytic.sd_n**2),
    }
    comparisons = []
    for figure, (values, excess) in tests.items():
        rounding = 1e-12 * max(values.max(), sizes[-1])
        deviations = math.copysign(1, excess) * (values - chances @ values) - abs(excess) + rounding
        p_value = min(2 * _tail_bound(deviations, chances, analytic.numerical_error, simulated.trials), 1)
        expected, found, se = getattr(analytic, figure), getattr(simulated, figure), getattr(simulated, f"se_{figure}")
        comparisons.append(
            Comparison(
                figure=figure,
                look=None,
                analytic=expected,
                simulated=found,
                se=se,
                z=(found - expected) / se if se > 1e-12 * sizes[-1] else 0,
                p_value=p_value,
                verdict="fail" if p_value < standard.level else "pass",
            )
        )
    return comparisons


def _tail_bound(values: Array, chances: Array, numerical_error: float, trials: int) -> float:
    """Return Chernoff's bound on the probability that a mean of `values` reaches zero, for any distribution."""
    order = np.argsort(values)
    # The bound takes the least favourable distribution that the engine's numerical error allows.
    at_most = np.clip(chances[order].cumsum() - 4 * numerical_error, 0, 1)
    chances = np.diff(at_most[:-1], prepend=0, append=1)
    values, chances = values[order][chances > 0], chances[chances > 0]
    if chances @ values >= 0:
        return 1.0
    log_bound = special.logsumexp(_TILTS * values / math.sqrt(chances @ values**2) + np.log(chances), axis=1).min()
    return math.exp(trials * min(log_bound, 0))
