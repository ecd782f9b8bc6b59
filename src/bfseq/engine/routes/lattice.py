"""Stop probabilities of counts.

Given the treatment count, the earlier treatment counts are hypergeometric whatever the effect. So one pass carries
Pr(control count, no earlier stop | treatment count), and each effect costs one binomial average. A single arm is
the case of an empty control group.
"""

from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Quantity, Regions
from bfseq.engine.routes import averaging, lattice_memory, uncertain_rates
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.counting import binomial, hypergeometric
from bfseq.engine.routes.stops import Stops, gather
from bfseq.engine.routes.uncertain_rates import Decide, SoFar
from bfseq.model import limits
from bfseq.model.priors import Arms, Prior

_BAND = 16.0  # treatment rates in one band, this many final standard errors wide, share a pass
_BLOCK = 256


class _Look(NamedTuple):
    """Pr(a stop at this look | treatment count), for the counts that matter."""

    counts: Indices
    h1: Array
    h0: Array


class LatticeRoute(BaseRoute[CountStatistics[Any]]):
    takes_normal_prior = False

    def problem(self) -> str | None:
        problem = size_problem(self.endpoint.looks.n, self.endpoint.looks.n_control)
        return problem and f"an exact calculation over all tables of counts would need {problem}"

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        return self._whole.stop_probabilities(self.endpoint.rate(effects))

    def under(self, prior: Prior) -> Stops:
        if isinstance(prior, Arms):
            return self._under_arms(prior, self.endpoint.looks, SoFar())
        return super().under(prior)

    def _under_arms(self, prior: Arms, looks: Looks, so_far: SoFar) -> Stops:
        decide = self._decider(looks, so_far)
        return uncertain_rates.stop_probabilities(prior, self.endpoint.measure, looks, so_far, decide)

    @cached_property
    def _whole(self) -> "Lattice":
        return self._onward(self.endpoint.looks, SoFar())

    def _onward(self, looks: Looks, so_far: SoFar) -> "Lattice":
        """Return the lattice of the responses still to come."""
        decide = self._decider(looks, so_far)
        return Lattice(looks.n - so_far.n, looks.n_control - so_far.n_control, self.endpoint.control_rate, decide)

    def _decider(self, looks: Looks, so_far: SoFar) -> Decide:
        def decide(look: int, more: Indices, more_controls: Indices) -> tuple[Mask, Mask]:
            counts = int(so_far.events) + more, int(so_far.controls) + more_controls
            return stops_at_counts(self.endpoint, self.regions, looks, look, *counts)

        return decide

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        if now.counts is None or size_problem(ahead.n, ahead.n_control):
            return None
        n, events, rate, null = now.n.item(), now.counts[0].item(), self.endpoint.rate, self.endpoint.null
        so_far = SoFar(n, now.n_control.item(), events, now.counts[1].item())
        if isinstance(prior, Arms):
            fits = max(ahead.n[-1] - n, ahead.n_control[-1] - so_far.n_control) < limits.MAX_COUNTS_UNDER_ARMS
            return self._under_arms(prior, ahead, so_far) if fits else None
        rest = self._onward(ahead, so_far)

        def log_likelihood(effects: Array) -> Array:
            return np.asarray(special.xlogy(events, rate(effects)) + special.xlog1py(n - events, -rate(effects)))

        data = averaging.DataSoFar(log_likelihood, now.estimate.item(), now.se.item())
        se = 1 / np.sqrt(self.endpoint.information(ahead.n, ahead.n_control, null))
        return averaging.average(prior, null, se, lambda effects: rest.stop_probabilities(rate(effects)), data)


def stops_at_counts(
    endpoint: CountStatistics[Any], regions: Regions, looks: Looks, look: int, rows: Indices, columns: Indices
) -> tuple[Mask, Mask]:
    """Return which tables stop for H1 and which for H0. Rows are treatment counts, and columns control counts."""
    observed, number = partial(endpoint.from_counts, looks.n[look], looks.n_control[look]), looks.number[look]
    if not (quantities := regions.quantities_at(int(number))):
        return regions.decide(observed(rows[:, None].astype(float), columns[None, :].astype(float)), number)[:2]

    def values(quantity: Quantity) -> Array:
        key, sizes = (endpoint.measure, quantity.key), (int(looks.n[look]), int(looks.n_control[look]))
        return lattice_memory.remembered(
            key, sizes, quantity.counts_at_once, rows, columns, lambda *counts: quantity.of(observed(*counts))
        )

    h1, h0 = regions.judge([values(quantity) for quantity in quantities], number)
    return np.broadcast_to(h1, (len(rows), len(columns))), np.broadcast_to(h0, (len(rows), len(columns)))


def size_problem(n: Array, n_control: Array) -> str | None:
    """Say how this lattice exceeds the limits, or return None if it does not."""
    rows = np.minimum(n + 1, 16 * np.sqrt(n) + 44)
    cells = rows * np.maximum(np.minimum(n_control + 1, 8 * np.sqrt(n_control) + 44), rows / 2)
    if cells.max() > limits.MAX_LATTICE_CELLS:
        return f"{cells.max():,.0f} cells at one look, where the limit is {limits.MAX_LATTICE_CELLS:,}"
    if cells.sum() > limits.MAX_LATTICE_WORK:
        return f"{cells.sum():,.0f} cells in all, where the limit is {limits.MAX_LATTICE_WORK:,}"
    return None


class Lattice:
    def __init__(self, n: Array, n_control: Array, control_rate: float, decide: Decide) -> None:
        self._n, self._n_control = n.astype(int).tolist(), n_control.astype(int).tolist()
        self._control_rate, self._decide = control_rate, decide
        self._band_angle = _BAND / (2 * np.sqrt(max(self._n[-1], 1)))
        self._passes: dict[int, list[_Look]] = {}

    def stop_probabilities(self, rates: Array) -> Stops:
        bands = (np.arcsin(np.sqrt(rates)) / self._band_angle).astype(int)
        groups = [np.flatnonzero(bands == band) for band in np.unique(bands)]
        return gather(groups, lambda group: self._average(int(bands[group[0]]), rates[group]))

    def _average(self, band: int, rates: Array) -> Stops:
        if band not in self._passes:
            angles = np.minimum(np.array([band, band + 1]) * self._band_angle, np.pi / 2)
            self._passes[band] = self._pass(*np.sin(angles) ** 2)
        h1, h0 = np.empty((2, len(rates), len(self._n)))
        for index, (n, look) in enumerate(zip(self._n, self._passes[band], strict=True)):
            chances = binomial(n, look.counts, rates[:, None])
            h1[:, index], h0[:, index] = chances @ look.h1, chances @ look.h0
        # Trimmed tails, and rounding in the log factorials.
        log_factorial = float(special.gammaln(max(self._n[-1], self._n_control[-1]) + 1))
        return Stops(h1, h0, len(self._n) * (1e-13 + 1e-15 * log_factorial))

    def _pass(self, lowest_rate: float, highest_rate: float) -> list[_Look]:
        looks = []
        going = np.ones((1, 1))
        rows = columns = np.zeros(1, dtype=np.intp)
        n = n_control = 0
        for index, (next_n, next_control) in enumerate(zip(self._n, self._n_control, strict=True)):
            next_rows = _likely_counts(next_n, lowest_rate, highest_rate)
            next_columns = _likely_counts(next_control, self._control_rate, self._control_rate)
            added = next_control - n_control
            gains = np.arange(next_columns[0] - columns[-1], next_columns[-1] - columns[0] + 1)
            by_gain = binomial(added, gains, np.array(self._control_rate))
            going = going @ by_gain[next_columns - columns[:, None] - gains[0]]
            going = self._hypergeometric_step(going, rows, n, next_rows, next_n)
            rows, columns, n, n_control = next_rows, next_columns, next_n, next_control

            h1, h0 = np.empty((2, len(rows)))
            for first in range(0, len(rows), _BLOCK):
                block = slice(first, first + _BLOCK)
                to_h1, to_h0 = self._decide(index, rows[block], columns)
                h1[block], h0[block] = (going[block].sum(axis=1, where=stops) for stops in (to_h1, to_h0))
                going[block] *= ~(to_h1 | to_h0)
            looks.append(_Look(rows, h1, h0))
        return looks

    def _hypergeometric_step(self, going: Array, rows: Indices, n: int, next_rows: Indices, next_n: int) -> Array:
        result = np.zeros((len(next_rows), going.shape[1]))
        reach, share = _reach(min(n, next_n - n) / 4), n / max(next_n, 1)
        for first in range(0, len(next_rows), _BLOCK):
            later = range(next_rows[first], next_rows[first : first + _BLOCK][-1] + 1)
            start, end = np.searchsorted(rows, [later[0] * share - reach, later[-1] * share + reach])
            earlier = range(rows[0] + start, rows[0] + end)
            kernel = _kept_hypergeometric if len(earlier) <= 2 * _BLOCK else hypergeometric
            result[first : first + _BLOCK] = kernel(n, earlier, next_n, later) @ going[start:end]
        return result


# A search over control rates takes the same steps again and again.
_kept_hypergeometric = lru_cache(maxsize=128)(hypergeometric)


def _reach(variance: float) -> float:
    """By Bernstein's inequality, a count is this far from its mean with probability below exp(-32)."""
    return float(8 * np.sqrt(variance) + 22)


def _likely_counts(n: int, lowest_rate: float, highest_rate: float) -> Indices:
    lowest = n * lowest_rate - _reach(n * lowest_rate * (1 - lowest_rate))
    highest = n * highest_rate + _reach(n * highest_rate * (1 - highest_rate))
    return np.arange(max(int(lowest), 0), min(int(highest) + 1, n) + 1)
