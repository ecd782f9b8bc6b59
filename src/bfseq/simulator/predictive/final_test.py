"""The final test at the sizes that a prediction is for."""

import math
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Chebyshev

from bfseq.simulator.arrays import Mask, Values
from bfseq.simulator.endpoints.base import Cohort
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.statistics import Statistics
from bfseq.simulator.rules.base import Rule

_SCAN = 2 * np.sinh(np.concatenate([[-14, -10, -7], np.linspace(-5, 5, 161), [7, 10, 14]]))
_SECTIONS = 16
_ROUNDS = 9  # the scan's step is then divided by 16^9
_NODES = np.cos(np.pi * (np.arange(10) + 0.5) / 10)
_CUT_ERROR = 1e-8
_TABLES_AT_ONCE = 100_000


class FinalTest:
    """The last look's rule, applied to data of the sizes that `cohort` has at its `look`."""

    def __init__(self, rule: Rule, last: int, cohort: Cohort, look: int) -> None:
        self._rule, self._last, self.cohort, self.look = rule, last, cohort, look
        self.sizes = [sizes[look] for sizes in cohort.sizes]
        self._cuts_at, self._series = cache(self._search), cache(self._interpolated)

    def succeeds(self, statistics: Statistics, *, direct: bool = False) -> Mask:
        return self._rule.decide(self._last, statistics, direct=direct)[0]

    @cached_property
    def tables(self) -> Values:
        """An array with 1 for each table of counts that succeeds, and 0 for the others."""
        assert isinstance(self.cohort, RespondingCohort)
        treated, controls = np.indices([size + 1 for size in [*self.sizes, 0][:2]], dtype=float)
        parts = np.array_split(np.array([treated.ravel(), controls.ravel()]), 1 + treated.size // _TABLES_AT_ONCE, 1)
        found = [self.succeeds(self.cohort.of_counts(self.look, *counts).statistics) for counts in parts]
        return np.concatenate(found).reshape(treated.shape).astype(float)

    def cuts(self, se: Values) -> Values:
        """The test succeeds below the first row and above the second, in these standard errors from the null value."""
        if (se == se[0]).all():
            return np.repeat(self._cuts_at(float(se[0]))[:, None], len(se), axis=1)
        cuts, bands = np.empty((2, len(se))), np.floor(4 * np.log(se))
        for band in np.unique(bands).tolist():
            rows = np.flatnonzero(bands == band)
            for side, series in enumerate(self._series(band)):
                if series is None:
                    cuts[side, rows] = [self._cuts_at(value)[side] for value in se[rows].tolist()]
                else:
                    cuts[side, rows] = series if isinstance(series, float) else series(np.log(se[rows]))
        return cuts

    def _interpolated(self, band: float) -> list[Chebyshev | float | None]:
        """Fit a series to each cut across a band of log standard errors. It is None if no short series fits."""
        logs = (band + (1 + _NODES) / 2) / 4
        found: list[Chebyshev | float | None] = []
        for cuts in np.array([self._cuts_at(math.exp(log)) for log in logs.tolist()]).T:
            if np.isfinite(cuts).all():
                series = Chebyshev.fit(logs, cuts, len(logs) - 1, domain=[band / 4, (band + 1) / 4])
                found.append(series if abs(series.coef[-1]) < _CUT_ERROR * (1 + np.abs(cuts).max()) else None)
            else:
                found.append(float(cuts[0]) if (cuts == cuts[0]).all() else None)
        return found

    def _search(self, se: float) -> Values:
        null = self.cohort.null_value(self.cohort.design)

        def fails(statistics: Values) -> Mask:
            return ~self.succeeds(self.cohort.statistics_of(self.look, null + se * statistics, se), direct=True)

        scan = _SCAN[np.abs(null + se * _SCAN) < self.cohort.largest_estimate]
        if not (failing := np.flatnonzero(fails(scan))).size:
            return np.zeros(2)
        cuts = np.array([-np.inf, np.inf])
        for side, (inner, outer) in enumerate([(failing[0], failing[0] - 1), (failing[-1], failing[-1] + 1)]):
            if 0 <= outer < len(scan):
                ends = scan[[inner, outer]]
                for _ in range(_ROUNDS):
                    points = np.linspace(ends[0], ends[1], _SECTIONS + 1)
                    ends = points[np.count_nonzero(fails(points[1:-1])) :][:2]
                cuts[side] = ends.mean()
        return cuts
