"""One design of a dossier, with all that its sections print."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from bfseq.model.design import Design
from bfseq.model.results.characteristics import Analytic, Figures, Simulated
from bfseq.model.results.dossier import Dossier, Evidence
from bfseq.model.results.ledger import Entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.results.validation import StudyValidation
from bfseq.model.study import Scenario
from bfseq.report.document.blocks import Table
from bfseq.report.views import ledger_views, tables

APPENDIX = "the appendix"


@dataclass(frozen=True)
class Subject:
    dossier: Dossier
    result: StudyValidation
    evidence: Evidence

    @property
    def design(self) -> Design:
        return self.result.study.design

    @property
    def scenarios(self) -> Sequence[Scenario]:
        return self.result.study.scenarios

    @cached_property
    def ledger(self) -> list[Entry]:
        return ledger_views.of_design(self.dossier.ledger, self.result)

    @cached_property
    def recorded(self) -> list[Analytic | Simulated]:
        """The reported results of each scenario."""
        return ledger_views.of_record(self.ledger, self.result)

    @cached_property
    def type_i_error(self) -> TypeOneError:
        return ledger_views.type_one_of_record(self.ledger, self.result, self.evidence.type_i_error)

    def variants(self, caption: str, title: str, variants: Mapping[str, Sequence[Figures]], note: str) -> Table:
        """Return a table with a row for each variant of the design under each scenario."""
        rows = [
            ["" if position else scenario.name, label, *tables.final_cells(results[index])[:4]]
            for index, scenario in enumerate(self.scenarios)
            for position, (label, results) in enumerate(variants.items())
        ]
        shown = [figures for results in variants.values() for figures in results]
        simulated = any(isinstance(figures, Simulated) for figures in shown)
        approximate = any(isinstance(figures, Analytic) and figures.method != "exact" for figures in shown)
        note = tables.sentences(
            note,
            "Simulated results have their standard errors in brackets." if simulated else "",
            "Results without a standard error are approximate." if approximate else "",
        )
        return Table(caption, ["Scenario", title, *tables.final_header(self.design)[:4]], rows, labels=2, note=note)


def subjects(dossier: Dossier) -> list[Subject]:
    return [Subject(dossier, *pair) for pair in zip(dossier.validation.designs, dossier.evidence, strict=True)]
