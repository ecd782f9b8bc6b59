"""Stop probabilities of two normal means, where the rule weighs each on its own.

The state is the pair of the arms' sums of errors, in SDs of one outcome: t for the treatment and u for the control.
They are independent random walks. At a given u the rule is two cuts on t, and between the cuts the study goes on.

One pass carries the density of u, times Pr(no earlier stop | t, u), which is free of the effect. It keeps t halfway
between the looks, on an even grid that all u share. There the function is smooth, so the trapezoid rule converges
geometrically, and the step of u is one matrix product. Given t halfway before a look and halfway after it, t at the
look is normal. So the cuts enter only through normal tails. The nodes of u lie on panels that are halved until they
resolve the cuts.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from bfseq.engine.endpoints.two_means import TwoMeansStatistics
from bfseq.engine.numerics.arrays import Array, Indices, gauss_legendre, spans
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.stops import Stops, audited, gather
from bfseq.model import limits, pulse
from bfseq.model.errors import ComputationError, InputError
from bfseq.model.priors import Prior

_REACH = 7.0  # A normal tail beyond this many standard deviations has a mass of 1e-12.
_SHARED_SPAN = 12.0  # effects within this many final standard errors of the treatment's mean share a pass
_ORDER, _PANEL_WIDTH = 16, 5.0  # These describe a panel of u. Its width is in SDs of the integrand.
_PANEL_ERROR, _LOOK_ERROR = 1e-9, 1e-9
_FEW_EFFECTS = 16
# A stop probability is a normal average, one standard error wide. These nodes interpolate it in a band to 1e-10.
_BAND_NODES = chebyshev.chebpts1(48)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_BAND_NODES, len(_BAND_NODES) - 1))
_ALL_STOPPED = 1e-13  # where less than this goes on, the later looks are left out
_MOST_PANELS = 2000
_VALUES_AT_ONCE = 500_000
_POINTS, _WEIGHTS = gauss_legendre(_ORDER)
# Values at a panel's nodes, times this, give its last two Legendre coefficients.
_TO_LAST_TERMS = np.linalg.inv(legendre.legvander(2 * _POINTS - 1, _ORDER - 1))[-2:].T


class _SoFar(NamedTuple):
    """The data that a forecast starts from. The means are counted from the true control mean."""

    n: float = 0.0
    n_control: float = 0.0
    mean: float = 0.0
    control_mean: float = 0.0


class TwoMeansRoute(BaseRoute[TwoMeansStatistics]):
    takes_normal_prior = False

    def __init__(self, endpoint: TwoMeansStatistics, regions: Regions) -> None:
        super().__init__(endpoint, regions)
        self._bands: dict[float, Stops] = {}

    def problem(self) -> str | None:
        looks = self.endpoint.looks
        work = np.maximum(*(sizes / np.where(gain > 0, gain, np.inf) for sizes, gain in map(_with_gains, looks[:2])))
        if work.sum() > limits.MAX_TWO_MEANS_WORK:
            return "the looks are too many or too close for a prior on each arm's mean"
        return None

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        """A design prior asks for hundreds of effects. They are interpolated, in bands that are computed once."""
        looks = self.endpoint.looks
        if len(effects) <= _FEW_EFFECTS:
            return self._onward(looks, _SoFar(), effects)
        width = _SHARED_SPAN * self.endpoint.declared.sd / np.sqrt(looks.n[-1])
        places = (effects - self.endpoint.null) / width
        bands = np.rint(places)

        def in_band(rows: Indices) -> Stops:
            if (band := float(bands[rows[0]])) not in self._bands:
                nodes = self.endpoint.null + width * (band + _BAND_NODES / 2)
                self._bands[band] = _Pass(self.endpoint, self.regions, looks, _SoFar(), nodes).run()
            known, degree = self._bands[band], len(_BAND_NODES) - 1
            weights = chebyshev.chebvander(2 * (places[rows] - band), degree) @ _TO_SERIES
            return known.with_table(weights @ known.table, known.error)

        return gather([np.flatnonzero(bands == band) for band in np.unique(bands)], in_band)

    def _onward(self, looks: Looks, so_far: _SoFar, effects: Array) -> Stops:
        width = _SHARED_SPAN * self.endpoint.declared.sd / np.sqrt(max(looks.n[-1] - so_far.n, 1))
        return gather(
            spans(effects, width), lambda group: _Pass(self.endpoint, self.regions, looks, so_far, effects[group]).run()
        )

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        """The true control mean is the declared one, so only the treatment arm's data update a design prior."""
        assert now.control_mean is not None
        declared = self.endpoint.declared
        # With two flat priors no control mean need be declared, and the one observed then serves.
        control_mean = 0.0 if declared.control_mean is None else now.control_mean.item() - declared.control_mean
        so_far = _SoFar(now.n.item(), now.n_control.item(), control_mean + now.estimate.item(), control_mean)
        if self.problem() or (np.diff(ahead.n, prepend=so_far.n) <= 0).any():
            return None
        se = declared.sd / np.sqrt(so_far.n)
        data = averaging.DataSoFar(lambda effects: -(((effects - so_far.mean) / se) ** 2) / 2, so_far.mean, se)
        scales = declared.sd / np.sqrt(ahead.n - so_far.n)
        return averaging.average(prior, self.endpoint.null, scales, lambda e: self._onward(ahead, so_far, e), data)


def _with_gains(sizes: Array) -> tuple[Array, Array]:
    return sizes, np.diff(sizes, prepend=0)


def _normal(distance: Array, variance: float) -> Array:
    return np.asarray(np.exp(np.maximum(distance * distance / (-2 * variance), -200)) / np.sqrt(2 * np.pi * variance))


class _Halfway(NamedTuple):
    """An even grid of t, after `n` participants on treatment."""

    n: float
    t: Array
    step: float

    def window(self, centres: Array, reach: float) -> Indices:
        """For each centre, return a row of places on the grid that covers all those within reach of it."""
        width = min(2 * int(reach / self.step) + 3, len(self.t))
        firsts = np.rint((centres - self.t[0]) / self.step).astype(np.intp) - width // 2
        return np.asarray(firsts.clip(0, len(self.t) - width)[:, None] + np.arange(width))

    def around(self, centres: Array, reach: float) -> tuple[Indices, Indices]:
        """Return a column with the positions of the centres that have the grid within reach, and their windows."""
        rows = np.flatnonzero((self.t[0] - reach < centres) & (centres < self.t[-1] + reach))
        return rows[:, None], self.window(centres[rows], reach)


class _Controls(NamedTuple):
    """Nodes of u, with their weights. `edges` has the cuts on t at each node, for each look that shares the nodes."""

    u: Array
    weights: Array
    edges: dict[int, Array]
    error: float


class _Pass:
    """The errors of t are counted from the first of the effects, and `drifts` are the others' means of one step."""

    def __init__(
        self, endpoint: TwoMeansStatistics, regions: Regions, looks: Looks, so_far: _SoFar, effects: Array
    ) -> None:
        self._endpoint, self._regions, self._looks, self._so_far = endpoint, regions, looks, so_far
        self._sds, self._effect = endpoint.declared.known_sds, float(effects[0])
        self._drifts = (effects - self._effect) / self._sds[0]
        self._n, self._gains = _with_gains(looks.n - so_far.n)
        self._n_control = looks.n_control - so_far.n_control
        if not self._gains.all():
            rule = "must each add participants on treatment, with a prior on each arm's mean"
            raise InputError("looks", rule, looks.n.astype(int).tolist(), "Leave out a look that adds none.")
        pairs = zip((self._n - self._gains / 2).tolist(), np.sqrt(self._gains / 8).tolist(), strict=True)
        self._halfway = [_Halfway(n, np.arange(*self._reach(n), step), step) for n, step in pairs]
        # The SD on which an integrand over t changes at each look, from the steps into it and out of it.
        self._scales = (1 / self._gains + np.append(1 / self._gains[1:] * self._n[1:] / self._n[:-1], 0)) ** -0.5

    def run(self) -> Stops:
        h1, h0 = np.zeros((2, len(self._drifts), len(self._n)))
        going, u, before = np.ones((1, len(self._halfway[0].t))), np.zeros(1), 0.0
        error, defect = _LOOK_ERROR * len(self._n), 0.0
        # Looks at which the control group stands still share their nodes of u.
        for n_control, alike in groupby(range(len(self._n)), self._n_control.__getitem__):
            looks = list(alike)
            if (self._below(looks[0], going, np.full(len(u), np.inf)) < _ALL_STOPPED).all():
                break
            controls = self._controls(looks, n_control - before)
            error += controls.error
            if n_control > before:
                going = controls.weights[:, None] * (_normal(controls.u[:, None] - u, n_control - before) @ going)
                u, before = controls.u, n_control
            for look in looks:
                pulse.beat()
                edges = controls.edges[look].T
                # What arrives and what has stopped are computed apart, so their sum measures the quadrature.
                arriving = self._below(look, going, np.full(len(u), np.inf))
                defect = max(defect, float(np.abs(arriving + h1.sum(axis=1) + h0.sum(axis=1) - 1).max()))
                below = [self._below(look, going, edge) for edge in edges]
                h1[:, look], h0[:, look] = below[0] + arriving - below[3], below[2] - below[1]
                if look + 1 < len(self._n):
                    going = self._past(look, going, edges)
        return audited(h1, h0, error, defect)

    def _reach(self, n: float) -> tuple[float, float]:
        """Return the values that t can take after this many participants."""
        margin = _REACH * np.sqrt(n)
        return self._drifts.min() * n - margin, self._drifts.max() * n + margin

    def _below(self, look: int, going: Array, edge: Array) -> Array:
        """Return each effect's probability of reaching the look with t below the edge."""
        here, half = self._halfway[look], self._gains[look] / 2
        densities = here.step * _normal(here.t - self._drifts[:, None] * here.n, here.n)
        cut = edge - half * (self._drifts.min() + self._drifts.max()) / 2
        is_below = here.t < cut[:, None]
        found = densities @ going.sum(axis=0, where=is_below)
        # Near the edge, a normal tail takes the place of that step.
        rows, near = here.around(cut, _REACH * np.sqrt(half) + half * np.ptp(self._drifts) / 2)
        masses, steps, distances = going[rows, near], is_below[rows, near], edge[rows] - here.t[near]
        for index, drift in enumerate(self._drifts if rows.size else ()):
            tails = special.ndtr((distances - drift * half) / np.sqrt(half))
            found[index] += (masses * densities[index][near] * (tails - steps)).sum()
        return np.asarray(found)

    def _past(self, look: int, going: Array, edges: Array) -> Array:
        """Carry the studies that go on from halfway before the look to halfway after it."""
        here, there, n = self._halfway[look], self._halfway[look + 1], self._n[look]
        gain, share = there.n - here.n, here.n / there.n
        kernel = here.step * _normal(here.t[:, None] - share * there.t, gain * share)
        onward, sd = (n - here.n) / gain, np.sqrt((n - here.n) * (there.n - n) / gain)
        # The test is one-sided, so at most one of the two intervals for going on has any length.
        ends = np.where(edges[1] > edges[0], edges[:2], edges[2:])
        is_below = here.t < ends[:, :, None] * here.n / n
        result = (going * (is_below[1] & ~is_below[0])) @ kernel
        for sign, edge, below in zip((-1, 1), ends, is_below, strict=True):
            rows, near = here.around(edge * here.n / n, _REACH * np.sqrt(n - here.n))
            later = there.window(edge[rows[:, 0]] * there.n / n, _REACH * np.sqrt(gain / share))
            at_once = max(_VALUES_AT_ONCE // (near.shape[1] * later.shape[1]), 1)
            for part in (slice(first, first + at_once) for first in range(0, len(rows), at_once)):
                row, source, target = rows[part, :, None], near[part, :, None], later[part, None, :]
                tails = special.ndtr((edge[row] - (1 - onward) * here.t[source] - onward * there.t[target]) / sd)
                terms = going[row, source] * kernel[source, target] * (tails - below[row, source])
                result[rows[part], later[part]] += sign * terms.sum(axis=1)
        return np.asarray(result)

    def _edges(self, look: int, u: Array) -> Array:
        """Return the rule's four edges at each u, as values of t."""
        endpoint, so_far, (sd, sd_control) = self._endpoint, self._so_far, self._sds
        looks, truth = self._looks.take(np.full(len(u), look)), endpoint.declared.control_mean or 0.0
        if endpoint.historical:
            control_mean = np.full(len(u), endpoint.historical[0] - truth)
        else:
            control_mean = (so_far.n_control * so_far.control_mean + sd_control * u) / looks.n_control
        se = endpoint.information(looks.n, looks.n_control, endpoint.null) ** -0.5
        z = self._regions.edges(looks._replace(control_mean=truth + control_mean), se)
        means = (control_mean + endpoint.null)[:, None] + z * se[:, None]
        return np.asarray((looks.n[:, None] * means - so_far.n * so_far.mean - self._n[look] * self._effect) / sd)

    def _controls(self, looks: list[int], gain: float) -> _Controls:
        n = self._n_control[looks[0]]
        if not n:
            return _Controls(np.zeros(1), np.ones(1), {look: self._edges(look, np.zeros(1)) for look in looks}, 0.0)
        later = self._n_control[self._n_control > n]
        scale = (1 / gain + (1 / (later[0] - n) if later.size else 0)) ** -0.5
        reach = _REACH * np.sqrt(n)
        breaks = np.linspace(-reach, reach, int(2 * reach / (_PANEL_WIDTH * scale)) + 2)
        starts, widths, kept, error = breaks[:-1], np.diff(breaks), [], 0.0
        while len(starts):
            if len(starts) > _MOST_PANELS or widths.min() < 1e-12 * reach:
                raise ComputationError("The boundaries on two means could not be computed. Please report this design.")
            u, weights = starts[:, None] + widths[:, None] * _POINTS, widths[:, None] * _WEIGHTS
            edges = np.array([self._edges(look, u.ravel()).reshape(*u.shape, 4) for look in looks])
            doubts = (weights * _normal(u, n)).sum(axis=1) * sum(map(self._roughness, looks, edges))
            is_fine = doubts <= _PANEL_ERROR
            kept.append((u[is_fine].ravel(), weights[is_fine].ravel(), edges[:, is_fine].reshape(len(looks), -1, 4)))
            error += float(doubts[is_fine].sum())
            starts, widths = starts[~is_fine], widths[~is_fine] / 2
            starts, widths = np.append(starts, starts + widths), np.tile(widths, 2)
        u, weights, edges = (np.concatenate(parts, axis=parts[0].ndim // 2) for parts in zip(*kept, strict=True))
        return _Controls(u, weights, dict(zip(looks, edges, strict=True)), error)

    def _roughness(self, look: int, edges: Array) -> Array:
        """Estimate the share of each panel's mass to which its nodes could give the wrong decision."""
        lowest, highest = self._reach(self._n[look])
        matters = (edges.max(axis=1) > lowest) & (edges.min(axis=1) < highest)
        cuts = np.moveaxis(edges.clip(-1e100, 1e100), 1, 2) / self._scales[look]
        unresolved = np.where(np.ptp(cuts, axis=2) > _PANEL_WIDTH, 1, np.abs(cuts @ _TO_LAST_TERMS).sum(axis=2))
        return np.asarray((np.minimum(unresolved, 1) * matters).max(axis=1))
