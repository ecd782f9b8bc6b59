"""The targets of a running study's predictions: the final test as planned, and the numbers actually enrolled.

A design with the looks as held would predict for its own last look. A final analysis that is short or overruns would
then change the predictions that were made before it.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

from bfseq.engine.after_stopping.orderings import rule_that_counts
from bfseq.engine.assembly import Assembly, assemble, with_rule
from bfseq.engine.observed import Observed
from bfseq.engine.predictive.base import Prediction, Sizes
from bfseq.engine.predictive.rule import PredictiveRule
from bfseq.engine.regions import Quantity
from bfseq.engine.rules.base import Rule
from bfseq.model.design import Design
from bfseq.model.results.monitoring import Predicted
from bfseq.model.study import Scenario, resolve


class Targets(NamedTuple):
    """The plan that the predictions refer to.

    `numbers` has the planned look that each look replaces, and `stated` has the numbers enrolled that the user gave.
    Once the final test is made, `tested` has the look that stopped enrolment and the sizes of that test.
    """

    planned: Design
    numbers: tuple[int, ...]
    stated: tuple[Sizes, ...] = ()
    tested: tuple[int, Sizes] | None = None

    @classmethod
    def of(cls, planned: Design, design: Design, held: int, stated: Sequence[Sizes]) -> Self:
        """Return the targets for `design`, which has the looks as run. The user stated the first `held` of them."""
        interim = max(len(planned.n) - 2, 0)
        numbers = (min(look, interim) if look < held else planned.n.index(n) for look, n in enumerate(design.n))
        return cls(planned, tuple(numbers), tuple(stated))

    def maximum(self, now: Sizes) -> Sizes:
        return _largest(now, Sizes(self.planned.n[-1], (self.planned.control_sizes or [0])[-1]))

    def enrolled(self, look: int, now: Sizes) -> Sizes | None:
        """Return the numbers enrolled at an interim look, or None if neither the user nor the design gives them."""
        if look < len(self.stated):
            return _largest(now, self.stated[look])
        if (sizes := self.planned.enrolled_sizes) is None:
            return None
        if self.planned.recruitment and not self.planned.enrolled:
            last = self.maximum(Sizes(0, 0))
            totals = int(sum(now)), int(sum(last))
            groups = (self.planned.recruitment.enrolled((int(a), int(b)), totals)[0] for a, b in zip(now, last))  # noqa: B905
        else:
            groups = (group[self.numbers[look]] if group else 0 for group in sizes)
        return _largest(now, Sizes(*groups), *self.stated[-1:])

    def predicted(self, look: int, observed: Observed) -> Predicted | None:
        """Return both predictive probabilities of one set of data, if the design predicts at this look."""
        if not self.planned.predictive or look + 1 >= len(self.numbers):
            return None
        now, prediction = sizes_of(observed), _prediction_of(self.planned)
        enrolled = self.enrolled(look, now)
        return Predicted(
            max=prediction.chance(observed, now, self.maximum(now)).item(),
            enrolled=enrolled and prediction.chance(observed, now, enrolled).item(),
        )

    def rule_of(self, design: Design, truth: Scenario | None = None, *, binding: bool = True) -> Rule:
        """Return the rule of the design as it was run, with a scenario's true values if one is given."""
        run, planned = (resolve(one, truth)[0] if truth else one for one in (design, self.planned))
        rule = rule_that_counts(run, binding=binding)
        return _AsRun(rule.own, self._replace(planned=planned)) if isinstance(rule, PredictiveRule) else rule

    def engine_of(self, design: Design, truth: Scenario | None = None) -> Assembly:
        rule = self.rule_of(design, truth)
        return with_rule(rule) if isinstance(rule, _AsRun) else assemble(rule.endpoint.design)


class _AsRun(PredictiveRule):
    def __init__(self, own: Rule, targets: Targets) -> None:
        super().__init__(own)
        self._targets, self.prediction = targets, _prediction_of(targets.planned)

    def target(self, number: int, now: Sizes, *, of_enrolled: bool) -> Sizes:
        return (self._targets.enrolled(number, now) or now) if of_enrolled else self._targets.maximum(now)

    def tested_at(self, number: int, now: Sizes) -> Sizes:
        tested = self._targets.tested
        return tested[1] if tested and tested[0] == number else super().tested_at(number, now)

    def quantities_at(self, number: int) -> Sequence[Quantity]:
        """Give the predictions their own cache keys, as a declared design with these looks predicts differently."""
        own, key = self.own.quantities_at(number), (self._targets.planned.model_dump_json(), *self._targets[1:3])
        predicted = super().quantities_at(number)[len(own) :]
        return [*own, *(one._replace(key=(one.key, key, number, place)) for place, one in enumerate(predicted))]


def sizes_of(observed: Observed) -> Sizes:
    """Return the group sizes of the data at one look."""
    return Sizes(float(observed.n.item()), float(observed.n_control.item()))


def _largest(*sizes: Sizes) -> Sizes:
    return Sizes(*(float(max(group)) for group in zip(*sizes, strict=True)))


def _prediction_of(design: Design) -> Prediction:
    rule = assemble(design).rule
    assert isinstance(rule, PredictiveRule)
    return rule.prediction
