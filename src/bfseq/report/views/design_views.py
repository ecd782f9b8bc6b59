"""Showing evaluations and simulations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from bfseq.model.design import Design, nuisance_grid
from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.characteristics import Evaluation, Simulation
from bfseq.model.results.design import StudyEvaluation, StudySimulation
from bfseq.model.study import Scenario
from bfseq.model.terms import capitalised, may_stop, scale_of, spoken
from bfseq.report.document.blocks import Block, Bullets, Document, Paragraph
from bfseq.report.views import enrolment, protocol, tables, wording
from bfseq.report.views.boundary_table import Spent, boundary_table, count_tables
from bfseq.report.views.view import Rows, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Outcome = Evaluation | Simulation
OutcomeT = TypeVar("OutcomeT", Evaluation, Simulation)
StudyT = TypeVar("StudyT", StudyEvaluation, StudySimulation)
_ELSEWHERE = "the JSON and in to_frame()"


def _scenario(design: Design, result: Outcome) -> Scenario:
    """Rebuild the scenario behind a result, whose own design has the scenario's true values in place."""
    true_values = {key: getattr(result.design.endpoint, key) for key in design.endpoint.nuisance_keys}
    nuisance = {key: value for key, value in true_values.items() if value != getattr(design.endpoint, key)}
    return Scenario(name=result.name, effect=result.effect, written=result.written, nuisance=nuisance)


def _document(title: str, design: Design, results: Sequence[Outcome], study: StudyEvaluation | None = None) -> Document:
    blocks: list[Block] = [*wording.design_blocks(design), *map(Paragraph, _on_equivalence(design))]
    if study and study.worst_case:
        blocks.append(Paragraph(protocol.worst_case_sentence(design, study.worst_case, study.error_spent_method or "")))
        blocks += map(Paragraph, _lowest_powers(study))
    if study and study.warnings:
        blocks.append(Bullets([("Warning.", text) for text in study.warnings]))
    blocks += [
        tables.overall(design, [_scenario(design, result) for result in results], results),
        tables.sizes(design, results),
        *enrolment.tables(design, results),
    ]
    if simulations := [result for result in results if isinstance(result, Simulation)]:
        blocks.append(tables.estimation(design, simulations))
    elif isinstance(first := results[0], Evaluation):
        blocks.append(boundary_table(design, first.boundaries, first.name, "the JSON", _spent(study)))
        blocks += count_tables(design, first.boundaries)
    blocks += [
        tables.by_look(design, result, _ELSEWHERE, dated_by=result if isinstance(result, Evaluation) else None)
        for result in results
    ]
    return Document(title, blocks=blocks)


def _on_equivalence(design: Design) -> list[str]:
    sentences = (
        "A stop for H0 is a claim of equivalence. The power and the type I error are about a stop for H1, so the type "
        "I error is not the risk of a false claim of equivalence. That risk is the probability of a stop for H0 when "
        "the true effect lies at or beyond an end of the interval."
    )
    return [sentences] if design.analysis.null_interval and any(may_stop(design, "h0")) else []


def _lowest_powers(study: StudyEvaluation) -> list[str]:
    return [
        f"Over {spoken(line.key)}s from {line.values[0]:g} to {line.values[-1]:g}, the lowest power under scenario "
        f"{line.scenario} is {percent(line.worst, 1)}, at a {spoken(line.key)} of {line.worst_at:.3g}. The true "
        f"{scale_of(study.design).label} is taken to be the same at every {spoken(line.key)}."
        for line in study.power_over_range
    ]


def _spent(study: StudyEvaluation | None) -> Spent | None:
    if study is None or study.error_spent is None or study.error_spent_method is None:
        return None
    return Spent(study.error_spent.tolist(), study.error_spent_method)


def _paragraph(design: Design, results: Sequence[Outcome], study: StudyEvaluation | None = None) -> str:
    parts = [wording.design_paragraph(design)]
    parts += [protocol.figures_sentence(design, _scenario(design, result), result) for result in results]
    if spent := _spent(study):
        condition = f"{capitalised(protocol.binding_clause(design))}, the" if any(may_stop(design, "h0")) else "The"
        parts.append(f"{condition} type I error is {error_rate(spent.values[-1])}, at {wording.planned_place(design)}.")
        if study and (worst := study.worst_case):
            parts += [protocol.worst_case_sentence(design, worst, spent.method), *_lowest_powers(study)]
        elif grid := nuisance_grid(design):
            parts.append(f"Other {spoken(grid.key)}s can give a larger one; \u201cbfseq dossier\u201d searches them.")
    parts += [*_on_equivalence(design), protocol.source_sentence(results)]
    return " ".join(parts + [f"Warning: {text}" for text in (study.warnings if study else ())])


def _rows(result: Outcome) -> Rows:
    names = ["stop_h1", "stop_h0", "cum_h1", "cum_h0", "n_distribution"]
    waits = enrolment.may_wait(result.design)
    names += ["stop_enrolment"] if waits else []
    names += [f"se_{name}" for name in names] if isinstance(result, Simulation) else []
    names += ["stop_enrolment_h1", "stop_enrolment_h0"] if waits else []
    enrolled, enrolled_control = enrolment.shown_enrolled(result.design) or (None, None)
    sizes = {"n_control": result.design.control_sizes, "enrolled": enrolled, "enrolled_control": enrolled_control}
    return [
        {"look": look + 1, "n": n}
        | {name: values[look] for name, values in sizes.items() if values}
        | {name: getattr(result, name)[look] for name in names}
        for look, n in enumerate(result.design.n)
    ]


def final_row(result: Outcome) -> dict[str, Any]:
    """Return how the study ends in one scenario, as the row of a table."""
    names = ["inconclusive", "expected_n", "sd_n", "expected_n_total", "expected_enrolled", "correct_given_h1"]
    names = [name for name in names if getattr(result, name) is not None]
    row = {"scenario": result.name, "method": result.method, "h1": result.cum_h1[-1], "h0": result.cum_h0[-1]}
    row |= {name: getattr(result, name) for name in names}
    if isinstance(result, Simulation):
        row |= {"se_h1": result.se_cum_h1[-1], "se_h0": result.se_cum_h0[-1]}
        row |= {f"se_{name}": getattr(result, f"se_{name}") for name in names}
    return row


def _plot_study(study: StudyEvaluation | StudySimulation, ax: "Axes") -> "Axes":
    from bfseq.report.plots.design_plots import draw_scenarios

    return draw_scenarios(ax, study.design, study.scenarios)


def _plot(result: Outcome, ax: "Axes") -> "Axes":
    from bfseq.report.plots.design_plots import draw_stops

    return draw_stops(ax, result.design, result, None)


def _of_one(kind: type[OutcomeT]) -> View[OutcomeT]:
    return View(
        kind,
        lambda result: _document("Operating characteristics", result.design, [result]),
        lambda result: _paragraph(result.design, [result]),
        _rows,
        _plot,
    )


def _of_study(kind: type[StudyT]) -> View[StudyT]:
    def evaluated(study: StudyT) -> StudyEvaluation | None:
        return study if isinstance(study, StudyEvaluation) else None

    return View(
        kind,
        lambda study: _document(study.name, study.design, study.scenarios, evaluated(study)),
        lambda study: _paragraph(study.design, study.scenarios, evaluated(study)),
        lambda study: [{"scenario": result.name} | row for result in study.scenarios for row in _rows(result)],
        _plot_study,
    )


VIEWS: list[View[Any]] = [
    _of_one(Evaluation),
    _of_one(Simulation),
    _of_study(StudyEvaluation),
    _of_study(StudySimulation),
]
