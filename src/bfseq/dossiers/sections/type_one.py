"""The section on the type I error."""

from collections.abc import Iterator

from bfseq.dossiers.sections import plots
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.numbers import error_rate
from bfseq.model.results.ledger import Entry
from bfseq.model.terms import ending_name, may_stop, spoken
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.views import ledger_views, protocol, tables, wording


def type_one_error(subject: Subject) -> Iterator[Block]:
    design, error = subject.design, subject.type_i_error
    text = f"The type I error is the probability of a {ending_name(design, 'h1')} at {wording.null_place(design)}."
    if any(may_stop(design, "h0")):
        text += (
            f" This design's {ending_name(design, 'h0')} is {protocol.binding_word(design)}, so its reported type I "
            f"error applies {protocol.binding_clause(design)}. The table gives the other kind for comparison only."
        )
    yield Paragraph(text)
    yield _table(subject)
    yield Paragraph(tables.sentences(protocol.alpha_sentence(design, error), _confirmation(subject)))
    if error.grid:
        yield plots.type_one_grid(design, error.grid)


def _checks(subject: Subject) -> dict[str, Entry]:
    """Return, by field, the checks in which a simulation confirmed an exact type I error."""
    found = ledger_views.type_one_entries(subject.ledger, subject.result)
    return {field: entry for field, entry in found.items() if entry.route == "exact" and entry.against and entry.trials}


def _confirmation(subject: Subject) -> str:
    if (held := _checks(subject).get("held")) is None:
        return ""
    error = subject.type_i_error
    text = (
        f"A simulation of {held.trials:,} trials gave {protocol.error_with_se(held.against[0])} for the "
        f"exact {protocol.error_with_se(error.held)}"
    )
    if held.verdict == "fail":
        return f"{text}, which contradicts it."
    return f"{text}, which confirms it to within {protocol.in_points(tables.rounded_up(held.resolution or 0, 2))}."


def _table(subject: Subject) -> Table:
    error = subject.type_i_error
    source = f"Simulated, as planned, {error.trials:,} trials" if error.trials else "Exact, as planned"
    planned = (error.binding, error.se_binding), (error.non_binding, error.se_non_binding)
    rows = [[source, *(protocol.error_with_se(*pair) for pair in planned)]]
    if (checks := _checks(subject)).keys() >= {"binding", "non_binding"}:
        shares = [protocol.error_with_se(checks[field].against[0]) for field in ("binding", "non_binding")]
        rows.append([f"Check with {checks['binding'].trials:,} simulated trials", *shares])
    note = ""
    if grid := error.grid:
        name, inside = spoken(grid.key), (grid.values >= grid.lowest) & (grid.values <= grid.highest)
        for among in [inside] if inside.all() else [inside, inside | True]:
            values = grid.values[among]
            worst = [
                f"{error_rate(errors.max())} at {values[errors.round(13).argmax()]:.3g}"
                for errors in (grid.binding[among], grid.non_binding[among])
            ]
            rows.append([f"Largest over {name}s from {values[0]:g} to {values[-1]:g}", *worst])
        note = (
            f"The search used {len(grid.values)} values of the {name}. They form a grid that is fine enough for the "
            "sample size, with more values near each peak of the error."
        )
    for scenario, value in error.in_scenarios.items():
        cells = ["", protocol.error_with_se(value)]
        rows.append([f"In scenario {scenario}", *(cells[::-1] if subject.design.analysis.binding else cells)])
    return Table("The type I error.", ["Source", "Binding", "Non-binding"], rows, note=note)
