"""The course of a study as it was really run, and the type I error that follows from it."""

from typing import NamedTuple, Self

import numpy as np

from bfseq.engine.assembly import assemble, with_rule
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks
from bfseq.engine.regions import Planned
from bfseq.engine.rules.rescheduled import Rescheduled
from bfseq.engine.type_one import Errors
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.null_set import NullSet
from bfseq.model.priors import as_prior
from bfseq.model.study import Route, Scenario
from bfseq.monitoring.histories import History
from bfseq.monitoring.targets import Targets

_ROUNDING = 1e-3  # A standard error this close to the planned one is the planned one, rounded to three digits.
_LEAST_GAIN = 1e-6  # The information must grow by this share from one look to the next.


class Course(NamedTuple):
    """The looks that were held, and the planned ones still to come.

    `information` is given where the decisions rest on other standard errors than the design plans for these looks.
    """

    looks: Looks
    targets: Targets
    information: Array | None = None

    def up_to(self, number: int) -> Self:
        """Return the course up to the design's look with this index."""
        rows = np.flatnonzero(self.looks.number <= number)
        information = None if self.information is None else self.information[rows]
        return self._replace(looks=self.looks.take(rows), information=information)

    def method(self, design: Design) -> Route:
        """Return the most accurate route that can compute this course."""
        if self.information is not None:
            exact = assemble(design).routes.get("exact")
            return "exact" if exact and exact.is_normal else "asymptotic"
        routes = with_rule(Rescheduled(assemble(design).rule, self.looks)).routes
        problems = {name: route.problem() for name, route in routes.items()}
        if (method := next((name for name, problem in problems.items() if not problem), None)) is None:
            raise InputError(
                "looks",
                f"are too large: {problems['exact']}",
                int(self.looks.n[-1]),
                "Use `bfseq simulate` to estimate the type I error.",
            )
        return method

    def errors(self, design: Design, nulls: NullSet, route: Route, *, binding: bool) -> Errors:
        """Return the type I errors over the null set.

        Observed standard errors replace every assumed SD or rate, so with them only the null effects are searched.
        """

        def error_in(truth: Scenario) -> float:
            if not len(self.looks.n):
                return 0.0
            rule, regions = self.targets.rule_of(design, truth, binding=binding), None
            if self.information is not None:
                regions = Planned(self.information, rule.edges(self.looks, 1 / np.sqrt(self.information)), 0.0)
            stops = with_rule(Rescheduled(rule, self.looks, regions)).routes[route].under(as_prior(truth.effect))
            return float(stops.h1.sum().clip(0, 1))

        total = int((self.looks.n + self.looks.n_control).max(initial=1))
        return Errors(nulls if self.information is None else NullSet(design, None), total, error_in)


def course_of(design: Design, targets: Targets, history: History, ahead: Looks) -> Course:
    engine = assemble(design)
    held, se = history.up_to(len(history.numbers) - 1, engine.endpoint.looks)
    looks, is_seen = held.then(ahead), np.append(se > 0, np.zeros(len(ahead.n), dtype=bool))
    is_normal = next(iter(engine.routes.values())).is_normal
    if not (is_normal or history.states_se) or not is_seen.any():
        return Course(looks, targets)
    if design.endpoint.fixes_looks:
        planned = engine.endpoint.planned_information(design.null_value)[looks.number]
    else:
        planned = engine.endpoint.information(looks.n, looks.n_control, design.null_value)
    ratios = 1 / (se[se > 0] ** 2 * planned[is_seen])
    if np.allclose(ratios, 1, rtol=2 * _ROUNDING, atol=0) and not design.endpoint.fixes_looks:
        return Course(looks, targets)
    # A look without data is taken to depart from the plan as the latest one does, unless the design lists its own.
    information = planned * (1 if design.endpoint.fixes_looks else ratios[-1])
    if not engine.endpoint.estimates_se:  # an estimated standard error is best known at the latest look
        information[is_seen] = planned[is_seen] * np.where(np.abs(ratios - 1) > 2 * _ROUNDING, ratios, 1)
    adds = information > (1 + _LEAST_GAIN) * np.maximum.accumulate(np.append(0, information[:-1]))
    if not adds[is_seen].all():
        remedy = (
            "Give the standard error of all data so far. If it really rose, leave out the row of an earlier look: "
            "the type I error can only be computed where the information grows."
        )
        raise InputError("se", "must fall from look to look", se[se > 0].tolist(), remedy)
    return Course(looks.take(np.flatnonzero(adds)), targets, information[adds])
