"""The stage-wise ordering of a continuous statistic, on any route.

Cut the design off at the look where the study ended, and let that look stop for H1 beyond the observed statistic. The
tail is then that design's chance of a stop for H1, once stops for H1 on the other side are called stops for H0.
"""

from typing import Any

import numpy as np

from bfseq.engine import regions
from bfseq.engine.after_stopping.base import Ordering, Tails, possible_effects
from bfseq.engine.assembly import with_rule
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.rescheduled import Rescheduled
from bfseq.model.study import Route

_REACH = 1e16  # This many standard errors lie past any statistic that is accepted.


class ContinuousOrdering(Ordering):
    """The ordering of a continuous statistic.

    The `looks` end where the study did. For an outcome `between` the stops for H1, they end where it would have.
    """

    def __init__(self, rule: Rule, looks: Looks, information: Array, side: int, route: Route, *, between: bool) -> None:
        self.method, self.side = route, side
        self._rule, self._looks, self._information, self._between = rule, looks, information, between
        null, se = rule.endpoint.null, 1 / np.sqrt(information)
        self.possible = lowest, highest = possible_effects(rule.endpoint.design)
        self.reach = max(lowest, null - _REACH * se[-1]), min(highest, null + _REACH * se[-1])

        # Seen from the side, each look's parts are: H1 | far | continue | low | H0 | high | continue | near | H1.
        self._edges = self._from_the_side(rule.edges(looks, se)).copy()
        self._parts = far, low, high, near = self._edges.T.copy()
        in_one_piece = (low >= high) | (low <= far)
        self._edges[in_one_piece] = regions.one_sided(np.stack([near, np.where(low < high, high, far)]), 1)[
            in_one_piece
        ]
        # A look with three stopping regions has no label left for the far one, so it needs a pass of its own.
        self._apart = np.flatnonzero(((low < high) if between else ~in_one_piece & (far > -np.inf))[:-1]).tolist()
        self._routes: dict[bytes, BaseRoute[Any]] = {}

    @property
    def passes(self) -> int:
        return len(self._apart) + 1

    def tails(self, effects: Array, ending: Observed) -> Tails:
        null, (far, low, high, near) = self._rule.endpoint.null, self._parts
        statistics = self.side * (ending.estimate.item() - null) * np.sqrt(self._information)
        last = np.clip(statistics[-1], far[-1], near[-1]) if self._between else statistics[-1]
        stops = self._cut_off(len(far) - 1, [-np.inf, -np.inf, -np.inf, last]).stops(effects, 0.0, null)
        by_look, error = stops.h1.copy(), stops.error
        for look in self._apart:
            start = np.clip(statistics[look], low[look], high[look]) if self._between else np.inf
            counted_h0 = [start, high[look]] if start < high[look] else [-np.inf, -np.inf]
            stops = self._cut_off(look, [-np.inf, *counted_h0, near[look]]).stops(effects, 0.0, null)
            by_look[:, look], error = stops.h1[:, -1] + stops.h0[:, -1], error + stops.error
        self.error = max(self.error, error)
        return Tails(by_look.sum(axis=1), by_look.sum(axis=1))

    def _from_the_side(self, edges: Array) -> Array:
        """Mirror the edges if the side is the lower one. A second call turns them back."""
        return edges if self.side > 0 else -edges[:, ::-1]

    def _cut_off(self, look: int, last_edges: list[float]) -> BaseRoute[Any]:
        """Return the route of the design that ends at this look, with these edges there.

        It keeps its effect-free pass.
        """
        edges = self._from_the_side(np.vstack([self._edges[:look], last_edges]))
        if (key := edges.tobytes()) not in self._routes:
            cut = regions.Planned(self._information[: look + 1], edges, 0.0)
            rule = Rescheduled(self._rule, self._looks.take(np.arange(look + 1)), cut)
            self._routes[key] = with_rule(rule).routes[self.method]
        return self._routes[key]
