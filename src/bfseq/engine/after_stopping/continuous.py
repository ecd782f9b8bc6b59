"""The stage-wise ordering of a continuous statistic, on any route.

Cut the design off at the look where the study ended, and let that look stop for H1 beyond the observed statistic. The
tail is then that design's chance of a stop for H1, once stops for H1 on the other side are called stops for H0.
"""

from typing import Any

import numpy as np

from bfseq.engine import regions
from bfseq.engine.after_stopping.base import Ordering, Tails
from bfseq.engine.assembly import with_rule
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.rescheduled import Rescheduled, some_of
from bfseq.model.study import Route

_REACH = 1e16  # standard errors, which is past any statistic that is accepted


class ContinuousOrdering(Ordering):
    def __init__(self, rule: Rule, looks: Looks, information: Array, side: int, route: Route) -> None:
        self.method, self.side = route, side
        self._rule, self._looks, self._information = rule, looks, information
        null, se = rule.endpoint.null, 1 / np.sqrt(information)
        self.reach = null - _REACH * se[-1], null + _REACH * se[-1]
        earlier = some_of(looks, slice(-1))
        self._edges = rule.edges(earlier, se[:-1]).copy() if len(earlier.n) else np.empty((0, 4))

        # Seen from the side, each look's parts are: H1 | far | continue | low | H0 | high | continue | near | H1.
        far, low, high, near = (self._edges if side > 0 else -self._edges[:, ::-1]).T.copy()
        in_one_piece = (low >= high) | (low <= far)
        cuts = np.stack([near, np.where(low < high, high, far)])
        self._edges[in_one_piece] = regions.one_sided(cuts[:, in_one_piece], side)
        # A look with three stopping regions has no room for that. Its stop on this side needs a pass of its own.
        self._apart = np.flatnonzero(~in_one_piece & (far > -np.inf)).tolist()
        self._routes_apart = [self._cut_off(look, near[look]) for look in self._apart]
        self._last: tuple[float, BaseRoute[Any]] | None = None

    def tails(self, effects: Array, ending: Observed) -> Tails:
        null = self._rule.endpoint.null
        statistic = self.side * (ending.estimate.item() - null) * float(np.sqrt(self._information[-1]))
        # A route keeps its effect-free pass, which a search over effects uses many times.
        if self._last is None or self._last[0] != statistic:
            self._last = statistic, self._cut_off(len(self._edges), statistic)
        stops = self._last[1].stops(effects, 0.0, null)
        by_look, error = stops.h1.copy(), stops.error
        for look, route in zip(self._apart, self._routes_apart, strict=True):
            by_look[:, look] = route.stops(effects, 0.0, null).h1[:, -1]
        self.error = max(self.error, error)
        return Tails(by_look.sum(axis=1), by_look.sum(axis=1))

    def _cut_off(self, look: int, statistic: float) -> BaseRoute[Any]:
        """The route of the design that ends at this look, where it stops for H1 beyond the statistic."""
        last = regions.one_sided(np.array([[statistic], [-np.inf]]), self.side)
        cut = regions.Planned(self._information[: look + 1], np.vstack([self._edges[:look], last]), 0.0)
        looks = some_of(self._looks, slice(look + 1))
        return with_rule(Rescheduled(self._rule, looks, cut)).routes[self.method]
