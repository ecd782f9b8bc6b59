"""Trials that stop enrolling, wait for the outcomes of those enrolled, and then meet the final test.

Any route can follow them. Its main pass counts a stop of enrolment as a stop for H1, which gives the trials that go on.
Each look that may stop enrolment then has a branch: a design that ends one step after that look, at the numbers
enrolled, and in which only the trials that stop enrolling take that step.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks
from bfseq.engine.predictive.base import Sizes
from bfseq.engine.predictive.rule import PredictiveRule, as_edges
from bfseq.engine.regions import Planned, Quantity
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.stops import FollowUp, Stops
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.rescheduled import Rescheduled
from bfseq.model.priors import Prior

_MAIN, _BRANCHING = 0, 1


class _Staged(Rule):
    """The rule as the passes need it. A look's number is its place in the plan, plus its role times `count`.

    The final test needs no role of its own, as it is the last look's rule at any size.
    """

    def __init__(self, rule: PredictiveRule) -> None:
        super().__init__(rule.endpoint)
        self._rule, self.count = rule, rule.last + 1

    def quantities_at(self, number: int) -> Sequence[Quantity]:
        return self._rule.quantities_at(number % self.count)

    def judge(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask]:
        h1, h0, waits = self._rule.judge_all(values, numbers % self.count)
        return (h1, ~(h1 | waits)) if numbers // self.count == _BRANCHING else (h1 | waits, h0)

    def edges(self, looks: Looks, se: Array) -> Array:
        layouts = self._rule.layouts(looks._replace(number=looks.number % self.count), se)
        return as_edges(
            [
                (layout.short_of_h1, [layout.enrolling]) if role == _BRANCHING else (layout.enrolling, layout.h0)
                for layout, role in zip(layouts, looks.number // self.count, strict=True)
            ]
        )


class AwaitingRoute(BaseRoute[Any]):
    """A route for trials that may stop enrolling.

    `kind` is the route that makes each pass. `rule` is a predictive rule, perhaps at other looks than planned.
    """

    def __init__(self, kind: type[BaseRoute[Any]], rule: Rule) -> None:
        super().__init__(rule.endpoint, rule)
        assert isinstance(rule.origin, PredictiveRule)
        self._origin, looks, information = rule.origin, rule.schedule, rule.stated_information
        staged = _Staged(self._origin)

        def route(looks: Looks, information: Array | None) -> BaseRoute[Any]:
            stated = None if information is None else Planned(information, staged.edges(looks, information**-0.5), 0.0)
            one = Rescheduled(staged, looks, stated)
            return kind(one.endpoint, one)

        self._main, self._branches, self.is_normal = route(looks, information), {}, kind.is_normal
        self._enrolled = np.array(looks[:2]).T
        for look, number in enumerate(looks.number.tolist()):
            if not self._origin.may_wait(number) or look + 1 == len(looks.n):
                continue
            now = Sizes(*self._enrolled[look].tolist())
            self._enrolled[look] = target = self._origin.tested_at(number, now)
            branch = looks.take(np.arange(look + 1))
            branch.number[-1] += _BRANCHING * staged.count
            stated = None if information is None else information[: look + 1]
            if target != now:
                branch = branch.then(target.as_looks(self._origin.last))
                if stated is not None:
                    planned = self.endpoint.information(branch.n[-2:], branch.n_control[-2:], self.endpoint.null)
                    stated = np.append(stated, stated[-1] * planned[1] / planned[0])
            self._branches[look] = route(branch, stated)

    def problem(self) -> str | None:
        return self._main.problem()

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        return self._joined(lambda route: route.stops(effects, sd, planned_at))

    def under(self, prior: Prior) -> Stops:
        return self._joined(lambda route: route.under(prior))

    def over_effects(self, effects: Array) -> Stops:
        return self._joined(lambda route: route.over_effects(effects))

    def _joined(self, compute: Callable[[BaseRoute[Any]], Stops]) -> Stops:
        main = compute(self._main)
        h1, later, error = main.h1.copy(), np.zeros((3, *main.h1.shape)), main.error + self._origin.cut_error
        for look, route in self._branches.items():
            branch = compute(route)
            waits = np.maximum(main.h1[:, look] - branch.h1[:, look], 0)
            # With no outcome awaited, only data that already pass the final test stop enrolment.
            final = (branch.h1[:, -1], branch.h0[:, -1]) if branch.h1.shape[1] > look + 1 else (waits, 0 * waits)
            later[:, :, look] = *final, np.maximum(waits - final[0] - final[1], 0)
            h1[:, look], error = branch.h1[:, look] + final[0], error + branch.error
        follow_up = FollowUp(self._enrolled[:, 0], self._enrolled.sum(axis=1), *later)
        return Stops(h1, main.h0 + later[1], error, follow_up)


def route_of(kind: type[BaseRoute[Any]], rule: Rule) -> BaseRoute[Any]:
    """Return the route of this kind for a rule, with branches if the rule may stop enrolment."""
    if any(map(rule.origin.may_wait, rule.schedule.number[:-1].tolist())):
        return AwaitingRoute(kind, rule)
    return kind(rule.endpoint, rule)
