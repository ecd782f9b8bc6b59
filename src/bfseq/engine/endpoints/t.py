"""A standardised mean or mean difference, by t-test."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bfseq.engine import t_chain, t_forecast, t_marginal, t_test
from bfseq.engine.endpoints.base import Looks, Model
from bfseq.engine.numerics import Array
from bfseq.engine.observed import Z_95, Observed, Sample, mean_and_squares, ratio
from bfseq.engine.stops import Stops
from bfseq.model import limits
from bfseq.model.priors import Prior, centre
from bfseq.model.study import Route


def degrees_of_freedom(n: Array, n_control: Array) -> Array:
    return n - 1 + np.maximum(n_control - 1, 0)


def effective_size(n: Array, n_control: Array) -> Array:
    return 1 / (1 / n + ratio(1, n_control))


class EndpointModel(Model):
    exactly_normal = False

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return effective_size(n, n_control)

    def solve_edges(self, looks: Looks, se: Array) -> Array:
        df = degrees_of_freedom(looks.n, looks.n_control)
        return self.search_edges(lambda t, look: t_test.log_bf10(self.analysis, t, df[look], se[look] ** -2), looks, se)

    @cached_property
    def _df(self) -> Array:
        return degrees_of_freedom(self.looks.n, self.looks.n_control)

    @cached_property
    def _chain(self) -> t_chain.Chain:
        return t_chain.backward_pass(self._df, self.planned(0).information, self.planned(0).edges)

    def exact(self, effects: Array, sd: float) -> Stops:
        planned = self.planned(0)
        return planned.allowed_for(
            t_marginal.stop_probabilities(self._chain, self._df, planned.information, effects, sd)
        )

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> tuple[Stops, Route]:
        farthest = max(abs(now.estimate.item()), abs(centre(prior, self.null)))
        if len(ahead.n) > limits.MAX_T_FORECAST_LOOKS or farthest > limits.MAX_T_FORECAST_EFFECT:
            return super().forecast(now, ahead, prior)
        n, n_control = np.append(now.n, ahead.n), np.append(now.n_control, ahead.n_control)
        size = effective_size(n, n_control)
        edges = self.solve_edges(ahead, 1 / np.sqrt(size[1:]))
        t = self.statistic(now).item()
        return t_forecast.endings(prior, t, degrees_of_freedom(n, n_control), size, edges), "exact"

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        n = treatment.taken.astype(float)
        n_control = control.taken.astype(float) if control else np.zeros_like(n)
        difference, squares = mean_and_squares(treatment)
        if control:
            mean, control_squares = mean_and_squares(control)
            difference, squares = difference - mean, squares + control_squares
        sd = np.sqrt(ratio(squares, degrees_of_freedom(n, n_control)))
        return Observed(n, n_control, ratio(difference, sd), (sd > 0) / np.sqrt(effective_size(n, n_control)))

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        se = (degrees_of_freedom(n, n_control) > 0) / np.sqrt(effective_size(n, n_control))
        return Observed(n, n_control, columns["t"] * se, se)

    def log_bf10(self, observed: Observed) -> Array:
        df = np.maximum(degrees_of_freedom(observed.n, observed.n_control), 1)
        return t_test.log_bf10(
            self.analysis, self.statistic(observed), df, effective_size(observed.n, observed.n_control)
        )

    def interval(self, observed: Observed) -> tuple[Array, Array]:
        margin = Z_95 * np.sqrt(observed.se**2 + observed.estimate**2 / (2 * (observed.n + observed.n_control)))
        return observed.estimate - margin, observed.estimate + margin
