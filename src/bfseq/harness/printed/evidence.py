"""What a dossier must say of the evidence that it adds to a validation."""

from typing import Any

from bfseq.harness.printed.design import DesignReader
from bfseq.harness.printed.figures import FiguresReader, probability, share, size
from bfseq.harness.printed.numbers import ANYTHING, decimals, error_rate, exactly
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.terms import first_upper, in_a_list
from bfseq.model.results.dossier import Evidence
from bfseq.simulator import reading, variants

_SCALES = {0.5: "half the scale", 1: "as planned", 2: "twice the scale"}


class EvidenceReader:
    def __init__(self, design: DesignReader, figures: FiguresReader, evidence: Evidence) -> None:
        self.design, self.figures, self.evidence = design, figures, evidence
        self.proof, self.terms, self.rule = design.proof, design.terms, design.rule

    def comparators(self, section: Section) -> None:
        evidence, error = self.evidence, self.evidence.type_i_error
        if trials := evidence.curve.trials:
            self.proof.says(
                section,
                f"Each of the {len(evidence.curve.effects)} plotted values is based on {exactly(trials)} simulated",
            )
        if not evidence.fixed_design:
            return
        if not evidence.comparators:
            rows = {"this design": self.figures.recorded, "one look": list(evidence.fixed_design)}
            self.figures.variants(section, "The design compared with one that has no interim looks.", "Design", rows)
            return
        rows = {"this design": self.figures.recorded} | {one.name: list(one.scenarios) for one in evidence.comparators}
        note = self.figures.variants(section, "The design compared with classical designs.", "Design", rows)
        matched = "the type I error that this design has"
        if self.terms.weighs_both_counts:
            matched = f"this design's largest type I error over the {ANYTHING}, {error_rate(error.held)}"
        elif self.design.may_stop("h0"):
            matched += f" {self.design.binding_clause()}"
        self.proof.says(section, f"are calibrated to {matched}", f"They are {self.terms.sidedness} tests")
        for one in evidence.comparators:
            self.proof.says(
                note,
                f"The {one.name} design has a {'simulated ' if error.trials else ''}type I error of "
                f"{error_rate(one.type_i_error)}, and a final critical value of {decimals(one.critical[-1] or 0, 4)}",
            )
        self.proof.says(note, self.design.moved_null())

    def adjusted(self, section: Section) -> None:
        self.proof.says(section, "naive 95% interval")
        rows = [
            {
                "Scenario": scenario.name,
                "Naive coverage": share(scenario.simulated.estimation["coverage"]),
                "Adjusted coverage": share(found["coverage"]),
                "Adjusted estimate at or below the truth": share(found["below"]),
            }
            for scenario in self.figures.result.scenarios
            if (found := self.evidence.adjusted.get(scenario.name))
        ]
        if rows:
            table = self.proof.table(section, f"The estimate and interval adjusted{ANYTHING}", rows)
            self.proof.says(table.note, "nominal coverage of 95%")

    def sensitivity(self, section: Section) -> None:
        evidence, own = self.evidence, self.terms.own
        if len(evidence.prior_variants) > 1:
            rows = {_SCALES[variant.factor]: variant.scenarios for variant in evidence.prior_variants}
            note = self.figures.variants(section, f"The analysis prior at half{ANYTHING}", "Analysis prior", rows)
            for factor in {variant.factor for variant in evidence.prior_variants} - {1}:
                prior = self._as_written(variants.wider(own.analysis.prior, factor, reading.null_value(own)))
                name = self.terms.prior(prior, common_rate=self.rule.has_point_null)
                self.proof.says(note, f"{first_upper(_SCALES[factor])}: {name}.")
        doubts = [
            {
                "Design prior": one.scenario.name,
                f"True {self.terms.scale}": self.terms.truth(one.scenario, below_heading=True),
                first_upper(self.rule.stop("h1")): probability(one.figures, "cum_h1", -1),
                f"Expected {self.terms.n}": size(one.figures, "expected_n"),
            }
            | self.figures.correct(one.figures)
            for one in evidence.design_priors
        ]
        if doubts:
            self.proof.table(section, "The power if the true effect is uncertain.", doubts)
        if departures := evidence.departures:
            by_data = {"as modelled": self.figures.recorded} | {one.name: list(one.scenarios) for one in departures}
            note = self.figures.variants(section, f"Data that violate the model{ANYTHING}", "Data", by_data)
            self.proof.says(note, *(f"{first_upper(one.name)}: {one.description}." for one in departures))
            self.proof.says(note, f"simulated with {exactly(departures[0].scenarios[0].trials)} trials")

    def _as_written(self, wider: Any, declared: Any = None) -> Any:
        """Return the wider prior with its centre in the unit that the user wrote.

        A point prior is left as it is, because widening moves its centre.
        """
        declared = declared or self.design.analysis.prior
        if wider.family == "mixture":
            parts = tuple(map(self._as_written, wider.components, declared.components))
            return wider.model_copy(update={"components": parts})
        is_kept = wider.family != "point" and getattr(declared, "written", None)
        return wider.model_copy(update={"written": declared.written}) if is_kept else wider

    def examples(self, section: Section) -> None:
        rows = [
            {
                "Ending": self.rule.stop(trial.decision) if trial.decision in self.rule.names else trial.decision,
                "Scenario": trial.scenario,
                "Data": trial.file,
                "Look": exactly(look + 1),
                self.terms.n: exactly((self.terms.enrolled if trial.stopped_enrolling else self.terms.sizes)[0][look]),
                **self.rule.evidence_cells(trial.log_bf01[-1]),
            }
            for trial in self.evidence.examples
            for look in [len(trial.log_bf01) - (2 if trial.stopped_enrolling else 1)]
        ]
        if rows:
            note = self.proof.table(section, "The example trials.", rows).note
            if waited := [trial.file for trial in self.evidence.examples if trial.stopped_enrolling]:
                self.proof.says(note, f"In {in_a_list(waited)}, enrolment stopped at the look shown.")
            self.proof.says(section, f"bfseq monitor {self.evidence.file} {self.evidence.examples[0].file}")
