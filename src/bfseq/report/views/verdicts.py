"""The sentences of a verdict. They claim no more than the checks show."""

from collections.abc import Sequence

from bfseq.model.design import Design
from bfseq.model.numbers import counted, error_rate
from bfseq.model.results.dossier import Dossier
from bfseq.model.results.ledger import Entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.results.validation import Finding, Validation
from bfseq.model.terms import listed
from bfseq.report.document.blocks import Banner
from bfseq.report.views import ledger_views
from bfseq.report.views.claims import claims_sentence
from bfseq.report.views.protocol import searched_for
from bfseq.report.views.tables import sentences

_FAILURES = {
    "disagreement": "a result disagrees with its independent check",
    "published": "a published result that was required to match differs from ours",
    "self-test": "the installation's self-test failed",
}
_MOST_UNCHECKED = 7


def banner(result: Validation | Dossier) -> Banner:
    validation = result.validation if isinstance(result, Dossier) else result
    verdict, findings, ledger = result.verdict, result.findings, result.ledger
    if verdict == "fail":
        return Banner(
            verdict, sentences(_failed(validation, findings), _sound(findings, ledger), claims_sentence(validation))
        )
    outcome = _passed(validation, ledger) if verdict == "pass" else _unresolved(validation, ledger)
    return Banner(verdict, sentences(outcome, _unchecked(ledger), claims_sentence(validation)))


def _held_to_alpha(validation: Validation) -> list[tuple[Design, float, TypeOneError]]:
    return [
        (result.study.design, alpha, result.type_i_error)
        for result in validation.designs
        if (alpha := result.study.design.analysis.alpha) is not None and result.type_i_error
    ]


def _failed(validation: Validation, findings: Sequence[Finding]) -> str:
    failed = [finding for finding in findings if finding.fails]
    over = [(alpha, error) for _, alpha, error in _held_to_alpha(validation) if error.against_alpha == "exceeds"]
    reasons = [f"a type I error of {error_rate(error.held)} exceeds alpha = {alpha:g}" for alpha, error in over[:1]]
    reasons += [text for kind, text in _FAILURES.items() if any(finding.kind == kind for finding in failed)]
    return f"{counted(len(failed), 'check')} failed{f': {listed(reasons)}' if reasons else ''}. See the findings."


def _sound(findings: Sequence[Finding], ledger: Sequence[Entry]) -> str:
    """Return a sentence that the calculations passed, where the only failure is a type I error above alpha."""
    others = {entry.verdict for entry in ledger if entry.kind != "alpha" and entry.checked_by}
    only_alpha = {finding.kind for finding in findings if finding.fails} == {"type I error"}
    return "The calculations themselves passed their checks." if only_alpha and others == {"pass"} else ""


def _unresolved(validation: Validation, ledger: Sequence[Entry]) -> str:
    needs = [scenario.trials_needed for result in validation.designs for scenario in result.scenarios]
    needed = max((count or 0 for count in (*needs, *(entry.trials_needed for entry in ledger))), default=0)
    text = "No disagreement was found, but there were too few simulated trials to confirm every result"
    if any(error.against_alpha == "unresolved" for *_, error in _held_to_alpha(validation)):
        text += ", or to tell whether the type I error is within alpha"
    return f"{text}. Run {needed:,} trials." if needed else f"{text}."


def _passed(validation: Validation, ledger: Sequence[Entry]) -> str:
    scenarios = [scenario for result in validation.designs for scenario in result.scenarios]
    exact, simulated = sum(s.exact is not None for s in scenarios), sum(s.exact is None for s in scenarios)
    checked = sum(entry.checked_by is not None for entry in ledger)
    parts = [f"The calculations passed all {checked:,} checks." if checked else ""]
    if exact:
        parts.append(
            f"Stop probabilities and sample sizes were calculated exactly for {counted(exact, 'scenario')}, and they "
            "agree with an independent simulation of raw trial data."
        )
    if simulated:
        parts.append(
            f"The results of {counted(simulated, 'scenario')} come from simulation, as there is no exact calculation; "
            "a second program confirmed the decisions in a sample of the simulated trials."
        )
    # The table of checks gives this same precision.
    precision = ledger_views.resolution([entry for entry in ledger if entry.kind == "cumulative" and entry.checked_by])
    parts.append(f"The cumulative stop probabilities are confirmed to within {precision or validation.tolerance}.")
    held = _held_to_alpha(validation)
    if held and all(error.against_alpha == "within" for *_, error in held):
        (design, alpha, error), *others = held
        over = f", the largest over {truths}," if (truths := searched_for(design, error)) else ""
        one = f"The type I error of {error_rate(error.held)}{over} is within alpha = {alpha:g}."
        parts.append("Each type I error is within its stated alpha." if others else one)
    if len(held) < len(validation.designs):
        where = "Where no alpha is stated," if held else "No alpha is stated, so"
        parts.append(f"{where} this verdict does not say that the type I error is acceptable.")
    return sentences(*parts)


def _unchecked(ledger: Sequence[Entry]) -> str:
    if not (kinds := ledger_views.unchecked_kinds(ledger)):
        return ""
    if len(kinds) > _MOST_UNCHECKED:
        kinds[_MOST_UNCHECKED:] = [counted(len(kinds) - _MOST_UNCHECKED, "other kind")]
    return f"Not checked: {'; '.join(kinds)}."
