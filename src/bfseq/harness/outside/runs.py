"""A whole comparison: the designs to ask about, their verdicts, and a minimal design for each kind of failure."""

from collections.abc import Callable, Iterator, Sequence

from bfseq.engine import evaluation
from bfseq.harness.outside.diagnoses import diagnose
from bfseq.harness.outside.judging import Case, Judge, has_route
from bfseq.harness.outside.references import computed
from bfseq.harness.outside.shrinking import Shrunk, largest_gap, shrink
from bfseq.model.claims import Reply
from bfseq.model.errors import BfseqError
from bfseq.model.results.comparing import ComparedDesign
from bfseq.model.study import Study

Ask = Callable[[Study], Reply]
_DRAWS_EACH = 8
_SPARE_DRAWS = 30
_DIAGNOSED = 10
_PLAIN_GAP = 0.001


def random_cases(
    count: int, ask: Ask, given: Sequence[Case], suite: Sequence[Study], method: str, seed: int
) -> Iterator[Case]:
    """Designs that the engine declines do not count, so others are drawn in their place, up to a limit."""
    from bfseq.harness.outside.drawing import draw_study

    # Left to choose, we draw no design for which we have only an approximation.
    route = "exact" if method == "auto" else method
    others = [study for study in suite if has_route(study.design, route)]
    supported = [
        case.study for case in given if case.reply.status == "answered" and has_route(case.study.design, route)
    ]
    seen: set[Study] = set()
    counted = 0
    for attempt in range(_DRAWS_EACH * count + _SPARE_DRAWS if others or supported else 0):
        drawn = draw_study(supported, others, f"{seed}/{attempt}")
        if drawn in seen or not _computable(drawn, route):
            continue
        seen.add(drawn)
        study = drawn.replace(name=f"Random design {len(seen)}")
        reply = ask(study)
        yield Case(f"random-{len(seen)}", study, reply, "random")
        if reply.status == "answered":
            supported.append(study)
        if (counted := counted + (reply.status != "declined")) == count:
            return


def _computable(study: Study, method: str) -> bool:
    try:
        for scenario in study.scenarios:
            computed(study, scenario.name, evaluation.route_for(study.design, method))
    except BfseqError:
        return False
    return True


def judged(judge: Judge, cases: Sequence[Case]) -> Iterator[ComparedDesign]:
    """A diagnosis costs dozens of evaluations, so of the random designs only the first few get one."""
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
    """One failure of each kind, among the given designs and among the random ones. A time-out is too slow to repeat."""
    kinds: dict[tuple[str, str], ComparedDesign] = {}
    # A plain difference goes first, and then a small design.
    for result in sorted(results, key=lambda one: (largest_gap(one) < _PLAIN_GAP, len(one.study.design.n))):
        if result.status in ("differs", "crashed", "malformed"):
            kinds.setdefault((result.origin, result.status), result)
    return list(kinds.values())


def shrunk(failure: ComparedDesign, judge: Judge, ask: Ask, seconds: float) -> Shrunk:
    if failure.method == "exact":  # a simpler design must not fall back on an approximation
        judge = judge._replace(method="exact")
    cases: dict[Study, Case] = {}

    def attempt(study: Study) -> ComparedDesign | None:
        if not _computable(study, judge.method):
            return None
        cases[study] = Case("minimal", study, ask(study), "shrunk")
        return judge.design(cases[study])

    result, _, complete = shrink(failure, attempt, seconds)
    case = cases.get(result.study)
    return Shrunk(_diagnosed(result, case, judge) if case else result, len(cases), complete)
