"""A whole comparison: the designs to ask about, their verdicts, and a minimal design for each kind of failure."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from bfseq.engine import evaluation
from bfseq.harness.outside.diagnoses import diagnose
from bfseq.harness.outside.drawing import Dice, draw_kinds, draw_study
from bfseq.harness.outside.judging import Case, Judge, has_route
from bfseq.harness.outside.kinds import Experience, Kinds, Wanted, kinds_of
from bfseq.harness.outside.references import computed
from bfseq.harness.outside.shrinking import largest_gap, shrink
from bfseq.model.claims import Reply
from bfseq.model.errors import BfseqError, InputError
from bfseq.model.results.comparing import ComparedDesign
from bfseq.model.study import Study

Ask = Callable[[Study], Reply]
_RUNS_EACH = 8
_SPARE_RUNS = 150
_MOST_PASSED_OVER = 1000
_MOST_UNUSABLE = 10_000  # After this many draws in a row give no design, the search ends.
_DIAGNOSED = 10
_PLAIN_GAP = 0.001


class RandomDesigns(NamedTuple):
    """The sequence of designs that a seed gives. The engine's replies decide only which of them are passed over."""

    seed: int
    wanted: Wanted
    method: str

    def check(self) -> None:
        if next(self._studies(Experience(self.wanted)), None) is None:
            asked = " ".join(f"{key}={','.join(values)}" for key, values in self.wanted.items())
            on_route = "" if self.method == "auto" else f", and that have the {self.method} method"
            rule = f"must name kinds that one design can have together{on_route}"
            raise InputError("draw", rule, asked, "Allow more kinds. A beta prior, for example, needs a proportion.")

    def cases(self, wanted: int, ask: Ask, given: Sequence[Case]) -> Iterator[Case]:
        """Yield cases until enough have tested the engine. A declined design is replaced, up to a limit."""
        experience = Experience(self.wanted)
        for case in given:
            if case.reply.claims:
                experience.learn(kinds_of(case.study), taken=True)
        tested = 0
        for runs, (number, study) in enumerate(self._studies(experience), 1):
            case = Case(f"random-{number}", study, ask(study), "random")
            yield case
            experience.learn(kinds_of(study), taken=(taken := self.counts(case)))
            if (tested := tested + taken) == wanted or runs >= _SPARE_RUNS + _RUNS_EACH * tested:
                return

    def counts(self, case: Case) -> bool:
        reply = case.reply
        has_its_route = self.method != "auto" or has_route(case.study.design, reply.method or "auto")
        return reply.broke or (bool(reply.claims) and has_its_route)

    def _studies(self, experience: Experience) -> Iterator[tuple[int, Study]]:
        waiting: list[tuple[float, int, Dice, Kinds]] = []
        unusable = 0
        for number in count(1):
            if (unusable := unusable + 1) > _MOST_UNUSABLE:
                return
            if not (kinds := draw_kinds(dice := Dice(f"{self.seed}/{number}"), self.wanted)):
                continue
            drawn = (experience.suspicion(kinds), number, dice, kinds)
            if drawn[0] < 1:
                candidates = [drawn]
            else:
                waiting.append(drawn)
                # Where the engine seems to decline every kind, the least suspect design is tried all the same.
                candidates = sorted(waiting) if len(waiting) >= _MOST_PASSED_OVER else []
            for _, chosen, dice, its_kinds in candidates:
                if (study := draw_study(dice, its_kinds)) and self._is_usable(study):
                    unusable, waiting = 0, []
                    yield chosen, study.replace(name=f"Random design {chosen}")
                    break
            if len(waiting) >= _MOST_PASSED_OVER:
                waiting = []

    def _is_usable(self, study: Study) -> bool:
        """Say whether a design may be drawn. It needs an exact route, unless the user asks for another."""
        asked_for = kinds_of(study)["endpoint"] == "survival" and "survival" in self.wanted.get("endpoint", ())
        return _computable(study, "exact" if self.method == "auto" and not asked_for else self.method)


def _computable(study: Study, method: str) -> bool:
    try:
        for scenario in study.scenarios:
            computed(study, scenario.name, evaluation.route_for(study.design, method))
    except BfseqError:
        return False
    return True


def judged(judge: Judge, cases: Sequence[Case]) -> Iterator[ComparedDesign]:
    """Judge each case. A diagnosis costs dozens of evaluations, so only the first few random failures get one."""
    random_failures = 0
    for case in cases:
        result = judge.design(case)
        random_failures += case.origin == "random" and bool(result.disagreeing)
        yield result if case.origin == "random" and random_failures > _DIAGNOSED else _diagnosed(result, case, judge)


def _diagnosed(result: ComparedDesign, case: Case, judge: Judge) -> ComparedDesign:
    if not result.disagreeing:
        return result
    return result.model_copy(update={"diagnoses": tuple(diagnose(result, case.reply.claims, judge.standard))})


def worth_shrinking(results: Sequence[ComparedDesign]) -> list[ComparedDesign]:
    """Choose one failure of each kind, among the given designs and among the random ones.

    A time-out is too slow to repeat, so it is never chosen.
    """
    kinds: dict[tuple[str, str], ComparedDesign] = {}
    # A plain difference goes first, and then a small design.
    for result in sorted(results, key=lambda one: (largest_gap(one) < _PLAIN_GAP, len(one.study.design.n))):
        if result.status in ("differs", "crashed", "malformed"):
            kinds.setdefault((result.origin, result.status), result)
    return list(kinds.values())


def shrunk(failure: ComparedDesign, judge: Judge, ask: Ask, seconds: float) -> tuple[ComparedDesign, int, bool]:
    """Return the simplest failure, the number of runs of the engine, and whether the search was complete."""
    if failure.method == "exact":  # A simpler design must not fall back on an approximation.
        judge = judge._replace(method="exact")
    cases: dict[Study, Case] = {}

    def attempt(study: Study) -> ComparedDesign | None:
        if not _computable(study, judge.method):
            return None
        cases[study] = Case("minimal", study, ask(study), "shrunk")
        return judge.design(cases[study])

    result, complete = shrink(failure, attempt, seconds)
    case = cases.get(result.study)
    return _diagnosed(result, case, judge) if case else result, len(cases), complete
