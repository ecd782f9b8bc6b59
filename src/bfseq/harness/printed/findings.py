"""What a document must say of its verdict and its findings."""

from collections.abc import Iterator, Sequence

import numpy as np

from bfseq.harness.printed.agreement import resolution
from bfseq.harness.printed.figures import FiguresReader
from bfseq.harness.printed.numbers import ANYTHING, any_of, chance, decimals, digits, error_rate, exactly
from bfseq.harness.printed.page import Passage, Section, plain
from bfseq.harness.printed.proof import Proof, states
from bfseq.harness.printed.terms import first_upper, in_words
from bfseq.harness.printed.type_one import TypeOneReader
from bfseq.model.results.dossier import Dossier, Evidence
from bfseq.model.results.ledger import KINDS
from bfseq.model.results.validation import Finding, PublishedComparison

_NOTABLE = 0.005  # The manual calls a published result notably different from this gap on.
_LEADS = {"published": "Published result", "resolution": "Precision"}
_MOST_NAMED = 7  # The verdict names at most this many kinds of unchecked result.


def of_verdict(proof: Proof, banner: Passage, dossier: Dossier, errors: Sequence[TypeOneReader]) -> None:
    """Read the verdict's banner. `errors` has a reader of the type I error for each design."""
    validation = dossier.validation
    if banner.text.partition(" ")[0] != dossier.verdict.upper():
        proof.problems.append(f"The first line does not give the verdict, {dossier.verdict}.")
    scenarios = [scenario for result in validation.designs for scenario in result.scenarios]
    held = [(one, digits(alpha, 6)) for one in errors if (alpha := one.design.analysis.alpha) is not None]
    needs = [scenario.trials_needed for scenario in scenarios] + [entry.trials_needed for entry in dossier.ledger]
    if dossier.verdict == "pass":
        exact = sum(scenario.exact is not None for scenario in scenarios)
        proof.says(banner, f"passed all {exactly(sum(bool(entry.checked_by) for entry in dossier.ledger))} checks")
        proof.says_if(exact, banner, f"were calculated exactly for {exactly(exact)} scenario{ANYTHING} agree with")
        simulated = f"The results of {exactly(len(scenarios) - exact)} scenario{ANYTHING} come from simulation"
        proof.says_if(exact < len(scenarios), banner, simulated)
        precision = resolution([entry for entry in dossier.ledger if entry.kind == "cumulative"], "probability")
        proof.says(banner, f"The cumulative stop probabilities are confirmed to within {precision}.")
        proof.says_if(len(held) < len(errors), banner, "does not say that the type I error is acceptable")
        proof.says_if(len(held) > 1, banner, "Each type I error is within")
        if len(held) == 1:
            proof.says(banner, f"{held[0][0].in_verdict()} is within alpha = {held[0][1]}.")
    elif dossier.verdict == "fail":
        failed = sum(finding.fails for finding in dossier.findings)
        over = [f"{error_rate(one.error.held)} exceeds alpha = {a}" for one, a in held if one.exceeds_alpha]
        proof.says(banner, f"{exactly(failed)} check{ANYTHING} failed", *over[:1])
        are_sound = all(one.verdict in ("pass", "unchecked") for one in dossier.ledger if one.kind != "alpha")
        only_alpha = all(finding.kind == "type I error" for finding in dossier.findings if finding.fails)
        proof.says_if(are_sound and only_alpha, banner, "The calculations themselves passed their checks.")
    elif needed := max(count or 0 for count in needs):
        proof.says(banner, f"Run {exactly(needed)} trials.")
    if dossier.verdict != "fail":
        unchecked = (KINDS[str(one.kind)] for one in dossier.ledger if one.checked_by is None)
        kinds = list(dict.fromkeys(kind.named(checked=False) for kind in unchecked))
        if len(kinds) > _MOST_NAMED:
            kinds[_MOST_NAMED:] = [f"{len(kinds) - _MOST_NAMED} other kind{ANYTHING}"]
        proof.says_if(kinds, banner, f"Not checked: {'; '.join(kinds)}." if kinds else "Not checked:")
    _of_claims(proof, banner, dossier)


def _of_claims(proof: Proof, banner: Passage, dossier: Dossier) -> None:
    """Require the banner to count the published results that differ from ours, and to name a notable one."""
    wrong = [
        (result.name, scenario.name, figure)
        for result in dossier.validation.designs
        for scenario in result.scenarios
        for figure in scenario.published
        if not figure.matches
    ]
    notable = [
        f"is {figure.written} according to {figure.source}, and {_ours(figure)} according to bfseq "
        f"({f'{design}; ' if len(dossier.evidence) > 1 else ''}scenario \u201c{scenario}\u201d)"
        for design, scenario, figure in wrong
        if figure.required or figure.gap >= _NOTABLE or (figure.is_probability and figure.gap > 0.1 * figure.computed)
    ]
    lead = f"Of the published results in the design file{ANYTHING},"
    if notable:
        slight = f", and {len(wrong) - len(notable)} only slightly" if len(notable) < len(wrong) else ""
        named = next((statement for statement in notable if states(banner, statement)), notable[0])
        proof.says(banner, f"{lead} {exactly(len(notable))} differ{ANYTHING} clearly from ours{slight}.", named)
    elif wrong:
        proof.says(banner, f"{lead} {exactly(len(wrong))} differ{ANYTHING} slightly from ours")
    is_optional = wrong and not any(figure.required for *_, figure in wrong)
    proof.says_if(is_optional, banner, "The verdict does not depend on these differences.")
    for *_, figure in wrong:
        states(banner, figure.source)


def _ours(figure: PublishedComparison) -> str:
    return chance(figure.computed) if figure.written.endswith("%") else decimals(figure.computed, 2)


def of_findings(proof: Proof, first: Section, findings: Sequence[tuple[Finding, Section]], *, several: bool) -> None:
    """Require each finding on the first page, or else in the section that is paired with it.

    A failure or a finding on the type I error must be on the first page.
    """
    lesser = 0
    for finding, later in findings:
        on_first_page = _as_item(finding, name_design=several)
        if sum(states(passage, on_first_page, whole=True) for passage in first.prose):
            continue
        lesser += 1
        if finding.fails or finding.kind == "type I error":
            proof.says(first, on_first_page)
        else:
            proof.says(later, _as_item(finding, name_design=False))
    if lesser:
        proof.says(first, f"{exactly(lesser)} minor finding{ANYTHING}")


def _as_item(finding: Finding, *, name_design: bool) -> str:
    place = ", ".join(filter(None, (finding.design if name_design else "", finding.scenario)))
    name = _LEADS.get(finding.kind) or first_upper(finding.kind)
    return f"{'Failed. ' if finding.fails else ''}{name}{f' ({place})' if place else ''}. {finding.text}"


def of_their_figures(figures: FiguresReader, type_one: TypeOneReader, evidence: Evidence) -> None:
    """Hold the figures within findings. A finding that has a statement's cue must make the whole statement.

    In a statement, {} stands for its cue.
    """
    for finding in evidence.findings:
        statements = _of_scenario(figures, finding) if finding.scenario else _of_design(figures, type_one, evidence)
        for cue, statement in statements:
            if cue in finding.text and finding.kind != "disagreement":
                figures.proof.says(Passage(plain(finding.text)), statement.replace("{}", cue, 1))


def _of_scenario(figures: FiguresReader, finding: Finding) -> Iterator[tuple[str, str]]:
    scenario = next((one for one in figures.result.scenarios if one.name == finding.scenario), None)
    if scenario is None:
        return
    recorded = scenario.of_record
    for name in ("asymptotic", "refined") if finding.kind == "approximation" else ():
        if (rough := getattr(scenario, name)) and finding.text.startswith(f"The {name} "):
            gaps = {
                side: np.abs(getattr(rough, f"cum_{side}") - getattr(recorded, f"cum_{side}")) for side in ("h1", "h0")
            }
            side = max(gaps, key=lambda side: gaps[side].max())
            where = f"Pr({figures.rule.stop(side)}) by look {gaps[side].argmax() + 1}"
            yield "has an error of ", f"{{}}{decimals(100 * gaps[side].max(), 2)} percentage points in {where}"
            source = f"where the {'exact' if scenario.exact else 'simulated'} one is"
            yield (
                "gives a type I error of ",
                f"{{}}{error_rate(rough.cum_h1[-1])} {source} {error_rate(recorded.cum_h1[-1])}",
            )
    if wrong := [figure for figure in scenario.published if not figure.matches and finding.kind == "published"]:
        yield "(bfseq: ", f"{{}}{any_of(map(_ours, wrong))})"


def with_se(value: float, se: float | None) -> str:
    return error_rate(value) + ("" if se is None else f" (SE {digits(100 * se, 2)} {ANYTHING}points)")


def _of_design(figures: FiguresReader, type_one: TypeOneReader, evidence: Evidence) -> Iterator[tuple[str, str]]:
    error, grid, kind = type_one.error, type_one.error.grid, type_one.design.binding_word()
    alpha = type_one.design.analysis.alpha
    usual = f"{chance(0.025 if figures.terms.side else 0.05, 1)} for a {figures.terms.sidedness} test"
    yield ", which is above the usual level of ", f"{with_se(error.held, error.se_held)}{ANYTHING}{{}}{usual}"
    for departure in evidence.departures:
        scenarios = zip(figures.scenarios, departure.scenarios, strict=True)
        if at_null := [error_rate(run.cum_h1[-1]) for (one, _), run in scenarios if figures.terms.role(one) == "edge"]:
            yield f" under the departure \u201c{departure.name}\u201d", any_of(at_null) + "{}"
    for scenario, recorded in figures.scenarios:
        # Another scenario's name may start with this one's, so the cue includes what follows the name.
        for cue in (f" of studies under scenario {scenario.name}{end}" for end in ("; ", ". A larger")):
            yield cue, chance(recorded.inconclusive, 1) + "{}"
    for cue in ("The binding type I error", "The non-binding type I error"):
        yield cue, f"The {kind} type I error"
    yield ", which exceeds alpha", f"is {with_se(error.held, error.se_held)}{{}} = {digits(alpha or 0, 6)}."
    yield " cannot distinguish from alpha", f"is {with_se(error.held, error.se_held)}, which {ANYTHING}{{}}"
    yield from _of_margin(figures)
    yield "to a relative precision of ", f"{{}}{chance(error.wanted_precision, 0)}"
    if error.trials_for_precision:
        yield "that takes ", "{}" + exactly(error.trials_for_precision)
    if grid:
        errors = grid.binding if kind == "binding" else grid.non_binding
        largest, places = errors.max(), grid.values[errors == errors.max()]
        where = f"at a {in_words(grid.key)} of {any_of(digits(place, 4) for place in places)}"
        span = f"{digits(grid.lowest, 6)} to {digits(grid.highest, 6)}"
        yield f"claimed for a {in_words(grid.key)} from ", "{}" + span
        yield "Outside that range the ", f"{{}}{kind} type I error reaches {error_rate(largest)}, {where}"


def _of_margin(figures: FiguresReader) -> Iterator[tuple[str, str]]:
    """Yield the statements of the warning that a margin in rates is tested as a ratio."""
    if not (terms := figures.terms).margin_in_rates:
        return
    keys, null = dict(terms.design.endpoint), terms.own.analysis.null_value
    planned, margin = keys["control_rate"], digits(100 * abs(terms.margin_in_rates), 4)
    rest = f"{terms.value(null, 3)}. That is {margin} percentage points only at a control rate of {digits(planned, 6)}"
    yield "is tested as a fixed ", f"{{}}{terms.scale} of {rest}"
    misses = [chance(recorded.cum_h1[-1], 1) for one, recorded in figures.scenarios if terms.role(one) == "neither"]
    if misses:
        yield (
            "is no better than the margin of ",
            f"{{}}{margin} percentage points{ANYTHING} Its {any_of(misses)} chance",
        )
    step = min(0.1, planned / 2, (1 - planned) / 2)
    ends = set(keys["control_rate_range"] or ()) - {planned} or {round(planned - step, 6), round(planned + step, 6)}
    for rate in ends:
        for after in (" and ", ". For the same"):
            yield (
                f" percentage points at {rate:g}{after}",
                decimals(100 * abs(terms.difference_of_rates(null, rate)), 1) + "{}",
            )
