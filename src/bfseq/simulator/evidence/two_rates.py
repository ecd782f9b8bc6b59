"""The evidence of two counts under a prior on each arm: both likelihoods times both priors, integrated over two rates.

The effect passes a cut where the control rate is below a *matching* rate, which rises with the treatment rate. The
inner integral, over the control rate, is accumulated step by step along that curve. The outer one is a trapezoid sum
on the same steps. No distribution function is used.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Arms, Beta, Prior
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.evidence import hypotheses, one_rate
from bfseq.simulator.evidence.hypotheses import EVERYWHERE, Limits
from bfseq.simulator.evidence.integration import legendre_rule

_HALF = 0.5  # every likelihood is a ratio against this rate, which cancels


@dataclass(frozen=True)
class TwoArms:
    """Counts of responses on treatment and on control."""

    measure: str
    treated: Values
    controls: Values
    n: int
    n_control: int

    def __len__(self) -> int:
        return len(self.treated)

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        prior = analysis.prior
        assert isinstance(prior, Arms)
        distinct, repeats = np.unique(self.treated[rows] + 1j * self.controls[rows], return_inverse=True)
        tables = TwoArms(self.measure, distinct.real, distinct.imag, self.n, self.n_control)
        no_data = TwoArms(self.measure, np.zeros(1), np.zeros(1), 0, 0)
        evidence = hypotheses.log_odds(
            analysis,
            analysis.null_value,
            lambda limits: _log_integral(prior, tables, limits),
            lambda limits: float(_log_integral(prior, no_data, limits)[0]),
        )
        if analysis.stopping_rule.has_bayes_factor and analysis.null == "point":
            evidence += _over_one_rate(prior.common, tables.treated + tables.controls, self.n + self.n_control)
        return evidence[repeats]

    def tabulated(self, analysis: Analysis) -> None:
        return None


class _Curve(NamedTuple):
    """The curve on which the effect equals the cut.

    As x runs over the line, each rate covers its range like expit(x + shift).
    """

    treatment: Limits
    control: Limits
    control_shift: float
    # The step is in asinh(x / 2), which is fine where posteriors are narrow, and reaches their longest tails.
    step: float
    steps: int  # This many steps lie to either side of zero.


def _curve(prior: Arms, tables: TwoArms, cut: float) -> _Curve:
    treatment = control = Limits(0.0, 1.0)
    shift = -cut if tables.measure == "log-odds-ratio" else 0.0
    if tables.measure == "risk-difference":
        treatment, control = Limits(max(cut, 0), min(1 + cut, 1)), Limits(max(-cut, 0), min(1 - cut, 1))
    elif tables.measure == "log-risk-ratio":
        treatment, control = Limits(0.0, min(math.exp(cut), 1)), Limits(0.0, min(math.exp(-cut), 1))
    shapes = [np.array(_shapes(arm))[:, 1:] for arm in (prior.treatment, prior.control)]
    size = tables.n + tables.n_control + sum(arm.sum(axis=1).max() for arm in shapes)
    step = min(0.02, 0.6 / math.sqrt(size)) / math.hypot(1, shift / 2)
    farthest = 30 + abs(shift) + 45 / min(arm.min() for arm in shapes)
    return _Curve(treatment, control, shift, step, math.ceil(math.asinh(farthest / 2) / step))


def _shapes(prior: Prior) -> list[tuple[float, float, float]]:
    return [(share, part.a, part.b) for share, part in hypotheses.components(prior) if isinstance(part, Beta)]


def _over_one_rate(prior: Prior, responses: Values, n: int) -> Values:
    distinct, repeats = np.unique(responses, return_inverse=True)
    return one_rate.log_integral(prior, _HALF, distinct, n, EVERYWHERE)[repeats]


def _log_integral(prior: Arms, tables: TwoArms, limits: Limits) -> Values:
    """Return the log integral over all effects, or over those on one side of a cut."""
    if limits == EVERYWHERE:
        treatment = _over_one_rate(prior.treatment, tables.treated, tables.n)
        return treatment + _over_one_rate(prior.control, tables.controls, tables.n_control)
    above = limits.high == math.inf
    curve = _curve(prior, tables, limits.low if above else limits.high)
    (treated, rows), (controls, columns) = (
        np.unique(x, return_inverse=True) for x in (tables.treated, tables.controls)
    )
    outer = _kept(prior.treatment, tables.n, curve, above, is_control=False).rows(treated)
    inner = _kept(prior.control, tables.n_control, curve, above, is_control=True).rows(controls)
    heights = outer.max(axis=1, keepdims=True), inner.max(axis=1, keepdims=True)
    products = np.exp(np.maximum(outer - heights[0], -350)) @ np.exp(np.maximum(inner - heights[1], -350)).T
    sums = products[rows, columns]
    result: Values = np.log(sums) + heights[0][rows, 0] + heights[1][columns, 0]
    # Where the two factors hardly overlap, the floor under each would show. Those sums are taken in logs.
    faint = np.flatnonzero(sums < 1e-130)
    for first in range(0, len(faint), 256):
        batch = faint[first : first + 256]
        result[batch] = special.logsumexp(outer[rows[batch]] + inner[columns[batch]], axis=1)
    return result


class _Factors:
    """One arm's log factor in each term of the outer sum, for each count that has come up.

    The last term is that of the treatment rates beyond the curve's end, where every control rate serves.
    """

    def __init__(self, prior: Prior, n: int, curve: _Curve, above: bool, is_control: bool) -> None:
        self._prior, self._n, self._curve, self._above = prior, n, curve, above
        self._compute = self._of_control if is_control else self._of_treatment
        self._positions: Values = curve.step * np.arange(-curve.steps, curve.steps + 1.0)
        self._known: dict[float, Values] = {}

    def rows(self, counts: Values) -> Values:
        new = np.array([count for count in counts if count not in self._known])
        for first in range(0, len(new), 32):
            self._known.update(zip(new[first : first + 32], self._compute(new[first : first + 32]), strict=True))
        return np.array([self._known[count] for count in counts])

    def _of_treatment(self, counts: Values) -> Values:
        rates = self._curve.treatment
        along = self._log_integrand(counts, rates, self._positions, 0.0) + math.log(self._curve.step)
        beyond = Limits(rates.high, 1.0) if self._above else Limits(0.0, rates.low)
        return np.column_stack([along, self._over(counts, beyond)])

    def _of_control(self, counts: Values) -> Values:
        """Return the integral over the control rates that put the effect on the wanted side."""
        curve, (points, weights) = self._curve, legendre_rule(10)
        within: Values = self._positions[:-1] + curve.step * (points[:, None] + 1) / 2
        logs = self._log_integrand(counts, curve.control, within.ravel(), curve.control_shift)
        logs = logs.reshape(-1, *within.shape)
        heights = logs.max(axis=1)
        steps = heights + np.log(curve.step / 2 * weights @ np.exp(np.maximum(logs - heights[:, None], -300)))
        before = Limits(0.0, curve.control.low) if self._above else Limits(curve.control.high, 1.0)
        order = 1 if self._above else -1
        running = np.logaddexp.accumulate(np.column_stack([self._over(counts, before), steps[:, ::order]]), axis=1)
        return np.column_stack([running[:, ::order], self._over(counts, EVERYWHERE)])

    def _over(self, counts: Values, rates: Limits) -> Values:
        if rates.low >= rates.high:
            return np.full(len(counts), -np.inf)
        return one_rate.log_integral(self._prior, _HALF, counts, self._n, rates)

    def _log_integrand(self, counts: Values, rates: Limits, positions: Values, shift: float) -> Values:
        """Return the log of likelihood times prior along the curve, with a row for each count."""
        x = 2 * np.sinh(positions) + shift
        rising, falling = (math.log(rates.high - rates.low) + special.log_expit(sign * x) for sign in (1, -1))
        log_rate = np.logaddexp(math.log(rates.low), rising) if rates.low else rising
        log_rest = np.logaddexp(math.log1p(-rates.high), falling) if rates.high < 1 else falling
        densities = [
            share + (a - 1) * log_rate + (b - 1) * log_rest - special.betaln(a, b)
            for share, a, b in _shapes(self._prior)
        ]
        log_prior = np.logaddexp.reduce(densities) + rising + special.log_expit(-x) + np.log(2 * np.cosh(positions))
        likelihood = np.outer(counts, log_rate) + np.outer(self._n - counts, log_rest) - self._n * math.log(_HALF)
        return np.asarray(likelihood + log_prior)


_kept = lru_cache(maxsize=256)(_Factors)
