"""The engine's view of a design: by default, a z-test whose information the endpoint supplies."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bfseq.engine import averaging, recursion, regions, z_test
from bfseq.engine.numerics import Array, Mask
from bfseq.engine.observed import Z_95, Observed, Sample, ratio
from bfseq.engine.roots import RowFunction
from bfseq.engine.stops import Stops, gather
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.priors import Normal, Point, Prior, centre
from bfseq.model.study import Route

_WIDEST_DIRECT = 20.0  # a normal design prior wider than this many standard errors is averaged over instead


class Looks(NamedTuple):
    """Group sizes (zero where there is no control group), and the thresholds as levels of log BF10."""

    n: Array
    n_control: Array
    level: Array


class Planned(NamedTuple):
    """`grazing_error` is what a k0 at the very peak of BF01 adds to the error of a probability."""

    information: Array
    edges: Array
    grazing_error: float

    def allowed_for(self, stops: Stops) -> Stops:
        return stops._replace(error=stops.error + self.grazing_error)


class Parts(NamedTuple):
    """The five parts of each look's partition, on the statistic's scale and on the effect's."""

    lower: Array
    upper: Array
    effect_lower: Array
    effect_upper: Array
    present: Mask


class Model:
    """Computes a design's figures, and keeps what is free of the effect."""

    nominal_boundaries = False  # whether the real standard error differs from the planned one
    information_follows_effect = False
    exactly_normal = True  # false where the endpoint has an exact route of its own

    def __init__(self, design: Design) -> None:
        self.design, self.analysis, self.null = design, design.analysis, design.null_value
        n = np.array(design.n, dtype=float)
        control = np.array(design.control_sizes or np.zeros_like(n), dtype=float)
        self.looks = Looks(n, control, regions.levels(np.array(design.k1), np.array(design.k0)))
        # Added to the levels where a Bayes factor of counts is compared with them.
        self.tie = design.endpoint.tie * np.array([[-1], [1]])
        self._planned: dict[float, Planned] = {}

    # What an endpoint must supply.

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        """1 / se^2 at these sizes, as planned for this effect."""
        raise NotImplementedError

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        """The estimate and its standard error, from rows of raw data."""
        raise NotImplementedError

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        """The same from one of the endpoint's summary forms."""
        return Observed(n, n_control, columns["estimate"], columns["se"])

    # The test.

    def log_bf10(self, observed: Observed) -> Array:
        """Where the standard error is zero, the value is of no meaning."""
        return z_test.log_bf10(self.analysis, self.statistic(observed), np.where(observed.se > 0, observed.se, 1))

    def statistic(self, observed: Observed) -> Array:
        return ratio(observed.estimate - self.null, observed.se)

    def interval(self, observed: Observed) -> tuple[Array, Array]:
        """The naive 95% interval."""
        return observed.estimate - Z_95 * observed.se, observed.estimate + Z_95 * observed.se

    def solve_edges(self, looks: Looks, se: Array) -> Array:
        edges = regions.closed_form(self.analysis, se, looks.level)
        if edges is None:
            return self.search_edges(lambda z, look: z_test.log_bf10(self.analysis, z, se[look]), looks, se)
        return edges

    def search_edges(self, log_bf10: RowFunction, looks: Looks, se: Array) -> Array:
        location, scale = z_test.standardised(self.analysis, se)
        farthest = np.full(len(se), regions.FARTHEST)
        direction = regions.direction_of(self.analysis, self.null)
        return regions.solve(
            regions.Search(log_bf10, direction, not location.any(), scale, -farthest, farthest), looks.level
        )

    def planned(self, effect: float) -> Planned:
        key = effect if self.information_follows_effect else self.null
        if key not in self._planned:
            information = self.information(self.looks.n, self.looks.n_control, key)
            self._check_scale(information[-1])
            if len(self._planned) > 1000:
                self._planned.clear()
            se = 1 / np.sqrt(information)
            edges = self.solve_edges(self.looks, se)
            self._planned[key] = Planned(information, edges, self._grazing_error(edges, se))
        return self._planned[key]

    def _grazing_error(self, edges: Array, se: Array) -> float:
        """There an error in the Bayes factor moves the edges by its square root. So move it, and see."""
        if regions.direction_of(self.analysis, self.null):
            return 0.0
        widths = _h0_widths(edges)
        narrow = (widths < 0.5) & np.isfinite(self.looks.level[1])
        if not narrow.any():
            return 0.0
        level = self.looks.level[:, narrow] + np.array([[np.inf], [regions.BAYES_FACTOR_ERROR]])
        moved = self.solve_edges(Looks(self.looks.n[narrow], self.looks.n_control[narrow], level), se[narrow])
        return float(np.abs(_h0_widths(moved) - widths[narrow]).sum())

    def _check_scale(self, information: float) -> None:
        prior = self.analysis.prior
        extent = max(abs(centre(prior, self.null) - self.null), getattr(prior, "scale", 0.0)) * np.sqrt(information)
        if extent > limits.MAX_STANDARD_ERRORS:
            rule = f"must lie within {limits.MAX_STANDARD_ERRORS:g} standard errors of the null value"
            raise InputError("analysis.prior", rule, f"{extent:.3g}", "Check that it is in the outcome's units.")

    def boundaries(self, effect: float) -> Parts:
        information, edges, _ = self.planned(effect)
        ends = regions.partition(edges)
        effects = self.null + ends / np.sqrt(information)[:, None]
        return Parts(ends[:, :-1], ends[:, 1:], effects[:, :-1], effects[:, 1:], ends[:, :-1] < ends[:, 1:])

    # Stop probabilities.

    def exact_problem(self) -> str | None:
        """Why the exact route is closed to this design, if it is."""
        return None if self.design.endpoint.has_exact_route else "this endpoint has no exact route"

    def exact(self, effects: Array, sd: float) -> Stops:
        """A row for each effect. `sd` is that of a normal design prior where `takes_normal_prior`, else zero."""
        return self.asymptotic(effects, sd, self.null)

    def takes_normal_prior(self, route: Route) -> bool:
        return True

    def asymptotic(self, effects: Array, sd: float, planned_at: float) -> Stops:
        planned = self.planned(planned_at)
        return planned.allowed_for(
            recursion.stop_probabilities(planned.information, planned.edges, effects - self.null, sd)
        )

    def under(self, prior: Prior, route: Route) -> Stops:
        """One row of stop probabilities under a design prior."""
        middle = centre(prior, self.null)

        def fixed(effects: Array, sd: float = 0.0) -> Stops:
            return self.exact(effects, sd) if route == "exact" else self.asymptotic(effects, sd, middle)

        if isinstance(prior, Point):
            return fixed(np.array([middle]))
        se = 1 / np.sqrt(self.information(self.looks.n, self.looks.n_control, middle))
        if isinstance(prior, Normal) and self.takes_normal_prior(route) and prior.scale <= _WIDEST_DIRECT * se[-1]:
            return fixed(np.array([middle]), prior.scale)
        return averaging.average(prior, self.null, se, fixed)

    def over_effects(self, effects: Array, route: Route) -> Stops:
        """A row for each fixed effect, sharing the boundaries and the effect-free pass where they can be shared."""
        if route == "exact":
            return self.exact(effects, 0.0)
        if not self.information_follows_effect:
            return self.asymptotic(effects, 0.0, self.null)
        singles = np.arange(len(effects))[:, None]
        return gather(singles, lambda one: self.asymptotic(effects[one], 0.0, float(effects[one[0]])))

    # A study under way.

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> tuple[Stops, Route]:
        """Stops at the looks ahead, given the data so far and the design prior that they update."""
        estimate, se = now.estimate.item(), now.se.item()
        planned_now = self.information(now.n.ravel(), now.n_control.ravel(), estimate)
        information = self.information(ahead.n, ahead.n_control, estimate) / (planned_now * se * se)
        # The score's increments from here on are a study of their own, with shifted edges.
        gain = information - 1 / se**2
        scores = self.solve_edges(ahead, 1 / np.sqrt(information)) * np.sqrt(information)[:, None]
        edges = (scores - (estimate - self.null) / se**2) / np.sqrt(gain)[:, None]
        evidence = averaging.Evidence(lambda effects: -(((effects - estimate) / se) ** 2) / 2, estimate, se)

        def fixed(effects: Array) -> Stops:
            return recursion.stop_probabilities(gain, edges, effects - self.null)

        stops = averaging.average(prior, self.null, 1 / np.sqrt(gain), fixed, evidence)
        return stops, "exact" if self.exactly_normal and self.design.endpoint.has_exact_route else "asymptotic"


def _h0_widths(edges: Array) -> Array:
    return np.diff(edges[:, 1:3].clip(-regions.FARTHEST, regions.FARTHEST))[:, 0]
