"""What a document must say of the checks: the results of each method, and how closely each kind is confirmed."""

from collections.abc import Sequence
from decimal import Decimal

from bfseq.harness.printed.figures import FiguresReader
from bfseq.harness.printed.numbers import chance, decimals, digits, exactly, rounded_up, stretch
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Proof, Row, grouped, pass_over
from bfseq.harness.printed.terms import first_upper
from bfseq.model.results.ledger import KINDS, Entry, Unit
from bfseq.model.results.validation import ScenarioValidation, Validation
from bfseq.model.study import Published

_COMPUTED = ("asymptotic", "refined", "exact")
_MAIN = {
    "cumulative": "Cumulative stop probabilities, and so the power",
    "type I error": "Type I error, as planned",
    "moments": "Mean and SD of the sample size",
    "boundaries": "Stopping boundaries",
    "printed rule": "The stopping rule, as this document prints it",
}
_GRAVEST_FIRST = ("fail", "inconclusive", "unchecked", "pass")


def of_agreement(reader: FiguresReader, section: Section, validation: Validation, *, whole: bool) -> None:
    """Read the comparison of the methods. `whole` says whether the tables must have every look."""
    result, proof, rows = reader.result, reader.proof, []
    rate, tolerance = validation.false_alarm_rate, digits(validation.tolerance, 6)
    if exact := [scenario.detectable_error for scenario in result.scenarios if scenario.exact]:
        proof.says(
            section,
            f"is at most {digits(rate, 6)} (Bonferroni)",
            f"within {tolerance} of the exact result",
            f"An error of {decimals(100 * max(exact), 2)} percentage points in any one probability would be detected "
            "95 times in 100. For a probability near 0 or 1",
        )
    simulated = f"(joint confidence {chance(1 - rate, 1)}) to lie within {tolerance} of the simulated result"
    proof.says_if(len(exact) < len(result.scenarios), section, simulated)
    for declared, scenario in zip(result.study.scenarios, result.scenarios, strict=True):
        recorded = "exact" if scenario.exact else "simulated"
        own: list[Row] = [
            {"Source": f"{name} (reported)" if name == recorded else name} | reader.endings(figures)
            for name in (*_COMPUTED, "simulated")
            if (figures := getattr(scenario, name))
        ]
        own += [dict(zip(own[0], _published(figures, scenario), strict=True)) for figures in declared.published]
        rows += grouped("Scenario", scenario.name, own)
        _intervals(reader, section, scenario, whole=whole)
    proof.table(section, f"The results of each method: {result.name}.", rows)


def _published(published: Published, scenario: ScenarioValidation) -> list[str]:
    def cell(name: str) -> str:
        if (written := getattr(published, name)) is None:
            return ""
        own = (f for f in scenario.published if (f.source, f.figure, f.written) == (published.source, name, written))
        is_proportion = name in ("h1", "h0") and not written.endswith("%")
        value = exactly(float(Decimal(written))) if is_proportion else written
        return value if all(figure.matches for figure in own) else f"{value}*"

    trials = f" ({exactly(published.trials)} trials)" if published.trials else ""
    return [published.source + trials, cell("h1"), cell("h0"), "", cell("expected_n"), cell("sd_n")]


def _intervals(reader: FiguresReader, section: Section, scenario: ScenarioValidation, *, whole: bool) -> None:
    run, rows, moments = scenario.simulated, [], []
    for compared in scenario.comparisons:
        if compared.look is None:
            name, figure = "Mean" if compared.figure == "expected_n" else "SD", compared.figure
            moments.append(
                f"{name} of n: exact {decimals(getattr(scenario.best, figure), 3)} against simulated "
                f"{decimals(getattr(run, figure), 3)} (SE {decimals(getattr(run, f'se_{figure}'), 3)}), "
                f"{'which disagree' if compared.verdict == 'fail' else 'with no disagreement'}."
            )
            continue
        look, limits = compared.look - 1, (decimals(100 * (end or 0), 3) for end in (compared.lower, compared.upper))
        row = {
            "Cumulative": first_upper(reader.rule.stop(compared.figure.removeprefix("cum_"))),
            "Look": str(compared.look),
            reader.terms.n: exactly(reader.terms.sizes[0][look]),
            "SE": decimals(100 * getattr(run, f"se_{compared.figure}")[look], 3),
            "Interval (%)": stretch(*limits),
        }
        for name in (*_COMPUTED, "simulated"):
            if figures := getattr(scenario, name):
                row[first_upper(name)] = chance(getattr(figures, compared.figure)[look], 3)
        rows.append(row | {"Verdict": compared.verdict} if scenario.exact else row)
    caption = f"Stop probabilities compared with {exactly(run.trials)} simulated trials: {scenario.name}."
    table = reader.proof.find(section, caption)
    reader.proof.selection(table, rows, whole=whole)
    reader.proof.says(table.note, *moments)


def of_checks(proof: Proof, section: Section, ledger: Sequence[Entry]) -> None:
    """Read the table of how each kind of result was checked. No row may claim more than its checks show."""
    groups: dict[tuple[bool, str], list[Entry]] = {}
    for entry in sorted(ledger, key=lambda entry: entry.checked_by is None):
        groups.setdefault((entry.checked_by is None, str(entry.kind)), []).append(entry)
    rows = [
        _row("Results", first_upper(KINDS[kind].named(checked=not unchecked)), "To within", own)
        for (unchecked, kind), own in groups.items()
    ]
    table = proof.table(section, "How each kind of result was checked.", rows)
    pass_over(row["Checked by"] for row in table.by_heading() if "Checked by" in row)


def of_main_checks(proof: Proof, section: Section, ledger: Sequence[Entry]) -> None:
    rows = [
        _row("Result", name, "Confirmed to within", entries)
        for kind, name in _MAIN.items()
        if (entries := [entry for entry in ledger if entry.kind == kind and entry.checked_by])
    ]
    proof.table(section, "The main checks.", rows)


def _row(heading: str, name: str, precision_heading: str, entries: Sequence[Entry]) -> Row:
    return {
        heading: name,
        precision_heading: resolution(entries, KINDS[str(entries[0].kind)].unit),
        "Verdict": min((entry.verdict for entry in entries), key=_GRAVEST_FIRST.index),
    }


def resolution(entries: Sequence[Entry], unit: Unit) -> str:
    resolutions = [entry.resolution for entry in entries if entry.resolution is not None and entry.unit == unit]
    if not any(resolutions):
        return "exactly" if resolutions else ""
    if unit == "probability":
        return f"{rounded_up(100 * max(resolutions), 2)} percentage points"
    return "varies" if unit == "data" else rounded_up(max(resolutions), 2)
