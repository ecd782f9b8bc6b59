"""The refined route for survival, from accrual, hazards, dropout and allocation.

`survival_moments` gives the distribution of the estimate and its standard error at each look. `survival_regions`
turns each look's stopping regions into edges on a standard normal variable. Those variables are taken as a Markov
chain with the right correlation between neighbouring looks, which the normal recursion can follow.
"""

from functools import cached_property

import numpy as np

from bfseq.engine.endpoints.survival import SurvivalStatistics
from bfseq.engine.endpoints.survival_population import LARGEST_EFFECT, Population
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging, recursion, survival_moments, survival_regions, survival_timing
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.stops import Stops, Timing
from bfseq.model.priors import Point, Prior

_GRID_ERROR = 5e-4  # Finer cells and tables would change about this much. The approximation's own error comes on top.
_LOOKS_AT_ONCE = 64  # This counts the looks of all effects, and keeps the arrays in cache.
_STENCIL = np.arange(-2, 4)
_MOST_CORRELATED = 0.9998


class SurvivalRoute(BaseRoute[SurvivalStatistics]):
    takes_normal_prior = False

    def __init__(self, endpoint: SurvivalStatistics, regions: Regions) -> None:
        super().__init__(endpoint, regions)
        self._cox = endpoint.declared.estimator == "cox"
        self._on_grid: dict[int, Array] = {}
        self._latest: tuple[Prior, Array] | None = None

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        h1, h0 = np.concatenate([self._stops(population) for population in self._populations(effects)], axis=1)
        return Stops(h1, h0, _GRID_ERROR)

    def under(self, prior: Prior) -> Stops:
        h1, h0 = self._figures_under(prior)[:2, None]
        return Stops(h1, h0, _GRID_ERROR)

    def _under(self, prior: Prior, planned_at: float) -> Stops:
        return self.under(prior)

    def timing(self, prior: Prior, stops: Stops) -> Timing:
        enrolments, durations, dates = self._figures_under(prior)[2:]
        unit = self.endpoint.declared.control_median
        return Timing(unit * dates, unit * float(durations.sum()), float(enrolments.sum()))

    def course(self, events: Array, effect: float) -> tuple[Array, Array]:
        """Return the large-sample estimate and its information, at any rising counts of events."""
        declared = self.endpoint.declared
        enrolled = declared.participants or 2 * int(self.endpoint.looks.n[-1])
        population = Population(declared.model_copy(update={"participants": enrolled}), events, np.array([effect]))
        estimate, information = survival_moments.Trial(population, self._cox).limit()
        return estimate[0, :, 0], information[0, :, 0]

    @cached_property
    def _table(self) -> survival_regions.EdgeTable:
        information = self.regions.planned(self.endpoint.null).information
        return survival_regions.EdgeTable(self.regions, self.endpoint.looks, information**-0.5)

    def _populations(self, effects: Array) -> list[Population]:
        counts = self.endpoint.looks.n
        size = max(1, _LOOKS_AT_ONCE // len(counts))
        return [Population(self.endpoint.declared, counts, effects[i : i + size]) for i in range(0, len(effects), size)]

    def _stops(self, population: Population) -> Array:
        """Return the stops for H1 and for H0, as (2, effects, looks)."""
        moments = survival_moments.moments(survival_moments.Trial(population, self._cox))
        edges = survival_regions.normal_edges(moments, self._table, self.endpoint.null, cox=self._cox)
        # The recursion takes the correlation of two looks to be the root of their ratio of information.
        # The bounds act only at extremes, as where a trial has run out of events and its looks are all the same.
        counts = population.counts
        usual = np.sqrt(counts[:-1] / np.maximum(counts[1:], counts[:-1] + 0.5))
        correlation = moments.correlation.clip(usual**6, np.maximum(usual**0.2, _MOST_CORRELATED))
        information = np.hstack([np.ones((len(edges), 1)), correlation**-2]).cumprod(axis=1)
        rows = [recursion.stop_probabilities(*pair, np.zeros(1)) for pair in zip(information, edges, strict=True)]
        return np.array([[row.h1[0] for row in rows], [row.h0[0] for row in rows]])

    def _figures(self, effects: Array) -> Array:
        """Return an array of (effects, 5, looks).

        It holds both stops, the look's part in the mean enrolment and duration, and its date.
        """
        parts = []
        for population in self._populations(effects):
            h1, h0 = self._stops(population)
            dates, enrolled = survival_timing.dates_and_enrolment(population)
            ends_here = Stops(h1, h0, _GRID_ERROR).enrolment_ends
            parts.append(np.stack([h1, h0, ends_here * enrolled, ends_here * dates, dates], axis=1))
        return np.concatenate(parts)

    def _figures_under(self, prior: Prior) -> Array:
        if self._latest is None or self._latest[0] != prior:
            figures = self._figures(np.array([prior.location]))[0] if isinstance(prior, Point) else self._average(prior)
            self._latest = prior, figures
        return self._latest[1]

    def _average(self, prior: Prior) -> Array:
        """The figures are interpolated between a few effects, since the quadrature asks for hundreds."""
        information, edges, _ = self.regions.planned(self.endpoint.null)
        se = information**-0.5
        near = edges[-1][np.abs(edges[-1]) < 1e4]
        decisive = (self.endpoint.null + (near if len(near) else np.zeros(1)) * se[-1]).clip(-3, 3)
        # The effects lie half a standard error apart where the last look decides, and spread out from there.
        middle, width = (decisive.max() + decisive.min()) / 2, np.ptp(decisive) / 2 + 3 * se[-1]
        step = float(np.clip(min(se[-1] / 2, 0.25) / width, 0.01, 0.2))

        def at(nodes: Array) -> Array:
            if new := sorted(set(nodes.tolist()) - self._on_grid.keys()):
                self._on_grid |= zip(new, self._figures(middle + width * np.sinh(step * np.array(new))), strict=True)
            return np.array([self._on_grid[node] for node in nodes.tolist()])

        def interpolated(effects: Array) -> Array:
            place = np.arcsinh((effects.clip(-LARGEST_EFFECT, LARGEST_EFFECT) - middle) / width) / step
            below = np.floor(place)
            nodes, rows = np.unique(below[:, None] + _STENCIL, return_inverse=True)
            weights = np.vander(place - below, len(_STENCIL)) @ np.linalg.inv(np.vander(_STENCIL))
            return np.asarray(np.einsum("es,esfl->efl", weights, at(nodes)[rows.reshape(weights.shape)]))

        # The quadrature takes two rows of probabilities. The others are scaled to that size, with the times in a row
        # of their own, where rounding cannot swamp them.
        slowest = Population(self.endpoint.declared, self.endpoint.looks.n, np.array([-LARGEST_EFFECT]))
        date = float(survival_timing.dates_and_enrolment(slowest)[0].max())
        scales = np.array([1, 1, slowest.total, date, date])[:, None]

        def as_stops(effects: Array) -> Stops:
            values = np.pad(interpolated(effects) / scales, ((0, 0), (0, 1), (0, 0))).reshape(len(effects), 2, -1)
            return Stops(values[:, 0], values[:, 1], 0.0)

        mean = averaging.average(prior, self.endpoint.null, np.tile(se, 3), as_stops)
        return np.asarray(np.maximum(np.hstack([mean.h1, mean.h0]).reshape(6, -1)[:5], 0) * scales)
