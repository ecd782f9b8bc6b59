"""A PASS that an earlier release gave, and that no longer means what it seems to."""

from collections.abc import Iterator

from bfseq.engine.type_one import errors_of
from bfseq.harness.audit import Audit
from bfseq.harness.type_one import type_one_error
from bfseq.model.null_set import null_set, place_of
from bfseq.model.numbers import error_rate
from bfseq.model.results.dossier import Dossier
from bfseq.model.results.validation import StudyValidation
from bfseq.model.terms import spoken
from bfseq.simulator.runner import Runner

# These releases compared alpha with too few type I errors. Their `calibrate` also wrote a range that nobody gave.
_RELEASES = ("1.0.0", "1.1.0", "1.2.0")


def withdrawn_passes(stored: Dossier, runner: Runner) -> Iterator[str]:
    """Yield a warning for each design that passed, but exceeds alpha where a reader would not expect it to."""
    if (release := stored.environment.get("bfseq")) not in _RELEASES:
        return
    for result, evidence in zip(stored.validation.designs, stored.evidence, strict=True):
        if evidence.verdict == "pass" and (alpha := result.study.design.analysis.alpha) is not None:
            for problem in _problems(stored, result, alpha, runner):
                yield f"Do not rely on the PASS that bfseq {release} gave to {result.name}. {problem}"


def _problems(stored: Dossier, result: StudyValidation, alpha: float, runner: Runner) -> Iterator[str]:
    nulls, validation = null_set(result.study), stored.validation
    if not (nulls.grid or nulls.scenarios):
        return
    trials = min(scenario.simulated.trials for scenario in result.scenarios)
    error = type_one_error(
        Audit(result.study, result.name, runner, validation.seed, trials, False, validation.false_alarm_rate)
    )
    if error.against_alpha != "within":
        relation = "exceeds" if error.against_alpha == "exceeds" else "may exceed"
        place = place_of(error.grid.key if error.grid else None, error.worst_at, error.worst_scenario)
        yield (
            f"Its type I error is {error_rate(error.held)}{place}, which {relation} alpha = {alpha:g}. That release "
            "did not compare this error with alpha. Calibrate the design again, and make a new dossier."
        )
    elif error.grid and nulls.range == (nulls.planned, nulls.planned):
        worst = errors_of(result.study.design, nulls.with_default_range(), "exact").worst()
        if worst.error > alpha + error.numerical_error:
            yield (
                f"It covers a {spoken(error.grid.key)} of {nulls.planned:g} only. `bfseq calibrate` of that release "
                f"wrote such a range without being asked. The type I error is {error_rate(worst.error)}"
                f"{place_of(worst.nuisance, worst.worst_at, worst.scenario)}, which exceeds alpha = {alpha:g}. Unless "
                f"you meant one value, correct {error.grid.key}_range, calibrate again, and make a new dossier."
            )
