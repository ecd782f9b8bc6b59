"""The section that specifies a design."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from bfseq.dossiers.prior_curves import prior_curves
from bfseq.dossiers.sections import plots
from bfseq.dossiers.sections.subject import APPENDIX, Subject
from bfseq.model.design import Design, has_boundaries
from bfseq.model.priors import Arms, Flat
from bfseq.model.terms import capitalised, ending_name, may_stop
from bfseq.report.document.blocks import Block, Bullets, Paragraph, Table
from bfseq.report.plots import captioned
from bfseq.report.rules import wording_of
from bfseq.report.views import predictions, protocol, tables, wording
from bfseq.report.views.boundary_table import boundary_table, count_tables, spent_of


def specification(subject: Subject) -> Iterator[Block]:
    design, study = subject.design, subject.result.study
    yield _items(design)
    stated = [("Objective.", study.objective), ("Estimand.", study.estimand), ("Outcome.", study.outcome)]
    stated.append(("Analysis prior.", design.analysis.rationale))
    stated += [(f"Scenario {scenario.name}.", scenario.rationale) for scenario in study.scenarios]
    stated += [("Notes.", study.notes), ("References.", study.references)]
    if stated := [(lead, text.strip()) for lead, text in stated if text.strip()]:
        yield from (Paragraph("The following text is quoted from the design file."), Bullets(stated))
    if (curves := prior_curves(design)) or not isinstance(design.analysis.prior, Flat | Arms):
        yield plots.analysis_prior(design, curves)
    for table in wording_of(design).threshold_tables():
        rows = [table.rows[index] for index in tables.shown_looks(len(table.rows), every=False)]
        note = f"{len(rows)} of {len(table.rows)} thresholds are shown." if len(rows) < len(table.rows) else ""
        yield replace(table, rows=rows, note=note)
    yield boundaries(subject)
    yield from count_tables(design, subject.result.scenarios[0].boundaries)
    if has_boundaries(design):
        yield captioned.boundaries(design, subject.result.scenarios[0].boundaries, wording.statistic_note(design))


def boundaries(subject: Subject, *, every: bool = False) -> Table:
    first, spent = subject.result.scenarios[0], spent_of(subject.design, subject.type_i_error)
    return boundary_table(subject.design, first.boundaries, first.name, APPENDIX, spent, every=every)


def _items(design: Design) -> Table:
    h0, h1 = wording.hypotheses(design)
    names = [
        name if (name := wording_of(design).hypothesis_names[key]) == key.upper() else f"{name} ({key.upper()})"
        for key in ("h0", "h1")
    ]
    rows = [
        [names[0], h0],
        [names[1], f"{h1}; {wording.sidedness(design)}"],
        ["Data", wording.data_phrase(design)],
        ["Planned standard error", design.endpoint.planned_se if has_boundaries(design) else ""],
        ["Analysis prior", wording.prior_phrase(design)],
        ["Looks", wording.looks_phrase(design)],
        ["Allocation", _allocation(design)],
        ["Enrolled at the interim looks", wording.enrolled_phrase(design)],
        ["Rule", wording.rule_phrase(design)],
        ["Predictions", predictions.definition_sentences(design)],
        ["Predictive stops", predictions.stop_sentences(design)],
        [capitalised(ending_name(design, "h0")), _binding(design)],
    ]
    rows = [row for row in rows if row[1]]
    return Table("The design.", ["Item", "Specification"], rows, labels=2)


def _allocation(design: Design) -> str:
    if not (controls := design.control_sizes) or not controls[-1]:
        return ""
    ratio = Fraction(design.n[-1], controls[-1])
    shares = f"{ratio.numerator}:{ratio.denominator}" if ratio.denominator <= 5 else f"{float(ratio):.3g}:1"
    return f"{shares}, treatment to control; at most {design.total_sizes[-1]} participants with an outcome in all"


def _binding(design: Design) -> str:
    if not any(may_stop(design, "h0")):
        return ""
    return f"{protocol.binding_word(design)}: the reported type I error applies {protocol.binding_clause(design)}"
