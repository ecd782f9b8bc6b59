"""The sections of a dossier that concern one design."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bfseq.dossiers.prior_curves import prior_curves
from bfseq.model.design import Design
from bfseq.model.numbers import bayes_factor, error_rate, percent, threshold
from bfseq.model.priors import widened
from bfseq.model.results.characteristics import Figures, Simulated
from bfseq.model.results.dossier import Evidence
from bfseq.model.results.validation import ScenarioValidation, StudyValidation, Validation
from bfseq.model.study import Scenario, is_null
from bfseq.report.document.blocks import Block, Bullets, Heading, Paragraph, Table
from bfseq.report.plots import captioned
from bfseq.report.views import agreement, tables, wording

_APPENDIX = "the appendix"


@dataclass(frozen=True)
class DesignSections:
    result: StudyValidation
    evidence: Evidence
    validation: Validation

    @property
    def design(self) -> Design:
        return self.result.study.design

    @property
    def scenarios(self) -> list[tuple[Scenario, ScenarioValidation]]:
        return list(zip(self.result.study.scenarios, self.result.scenarios, strict=True))

    @property
    def at_null(self) -> Simulated:
        return next(s.simulated for s in self.result.scenarios if s.name == self.evidence.type_i_error.scenario)

    def summary(self) -> list[Block]:
        error, alpha = self.evidence.type_i_error, self.design.analysis.alpha
        text = (
            f"The type I error is {error_rate(error.binding)} if the stop for H0 is obeyed, and "
            f"{error_rate(error.non_binding)} if it is ignored."
        )
        if error.grid:
            text += (
                f" Over the {error.grid.key.replace('_', ' ')}s searched, the latter reaches "
                f"{error_rate(error.grid.non_binding.max())}."
            )
        text += " The design file states no alpha." if alpha is None else f" The stated alpha is {alpha:g}."
        powers = [
            f"{percent(v.best.cum_h1[-1], 1)} under scenario {s.name}"
            for s, v in self.scenarios
            if not is_null(self.design, s)
        ]
        if 0 < len(powers) <= 3:
            text += f" The power, the probability of stopping for H1, is {wording.listed(powers)}."
        best = [validated.best for _, validated in self.scenarios]
        return [
            Paragraph(wording.design_paragraph(self.design)),
            Paragraph(text),
            tables.overall(self.design, best, [wording.assumption(scenario) for scenario, _ in self.scenarios]),
        ]

    def body(self, level: int) -> Iterator[Block]:
        parts = {
            "Design": self._design,
            "Operating characteristics": self._characteristics,
            "Type I error": self._type_one,
            "Agreement of the routes": self._agreement,
            "Estimation after stopping": self._estimation,
            "Sensitivity": self._sensitivity,
            "Example trials": self._examples,
        }
        for title, part in parts.items():
            yield Heading(title, level)
            yield from part()

    def long_tables(self) -> Iterator[Block]:
        """In full, the tables of which the body shows a selection."""
        if len(self.design.n) > tables.SHORT_TABLE:
            first = self.result.scenarios[0]
            yield tables.boundaries(self.design, first.boundaries, first.name, "", every=True)
            yield from (tables.by_look(self.design, validated.best, "", every=True) for _, validated in self.scenarios)
            yield from (agreement.intervals(self.result, validated, "", every=True) for _, validated in self.scenarios)

    def _design(self) -> Iterator[Block]:
        design, study, first = self.design, self.result.study, self.result.scenarios[0]
        h0, h1 = wording.hypotheses(design)
        rows = [
            ["Endpoint", design.endpoint.describe()],
            ["Planned standard error", design.endpoint.planned_se],
            ["H0", h0],
            ["H1", h1],
            ["Analysis prior", wording.prior_phrase(design)],
            ["Looks", wording.looks_phrase(design)],
            ["Rule", wording.rule_phrase(design)],
        ]
        yield Table("The design.", ["Item", "Specification"], rows, labels=2)
        stated = [("Objective.", study.objective), ("Analysis prior.", design.analysis.rationale)]
        stated += [(f"Scenario {scenario.name}.", scenario.rationale) for scenario in study.scenarios] + [
            ("Notes.", study.notes)
        ]
        if stated := [(lead, text.strip()) for lead, text in stated if text.strip()]:
            yield from (Paragraph("The design file gives this text, quoted as it stands."), Bullets(stated))
        else:
            yield Paragraph("The design file states no objective, and no rationale for the prior or the scenarios.")
        yield captioned.analysis_prior(design, prior_curves(design))
        if thresholds := self._thresholds():
            header = ["Stop for", "BF01", "BF10", "Posterior probability of H1", "Posterior probability of H0"]
            yield Table("Each threshold as a posterior probability, at even prior odds.", header, thresholds)
        yield tables.boundaries(design, first.boundaries, first.name, _APPENDIX)
        yield captioned.boundaries(design, first.boundaries, "")

    def _thresholds(self) -> list[list[str]]:
        distinct = dict.fromkeys(k for k in (*self.design.k1, *self.design.k0) if 0 < k < math.inf)
        return [
            [
                "H1" if k < 1 else "H0",
                threshold(k),
                bayes_factor(-math.log(k)),
                percent(1 / (1 + k)),
                percent(k / (1 + k)),
            ]
            for k in distinct
        ]

    def _characteristics(self) -> Iterator[Block]:
        design = self.design
        yield Paragraph(
            f"The figures in this section are {self.result.scenarios[0].best.method}. The fixed design has "
            "one look, at the same maximum n and with the same final thresholds."
        )
        pairs = zip(self.result.scenarios, self.evidence.fixed_design, strict=True)
        rows = [
            row
            for s, fixed in pairs
            for row in ([s.name, "sequential", *tables.final_cells(s.best)], ["", "fixed", *tables.final_cells(fixed)])
        ]
        yield Table(
            "The design beside the fixed design.", ["Scenario", "Design", *tables.final_header(design)], rows, labels=2
        )
        yield captioned.stop_curves(self.result)
        yield from (tables.by_look(design, validated.best, _APPENDIX) for _, validated in self.scenarios)
        yield from tables.extras([validated.simulated for _, validated in self.scenarios])
        yield captioned.distributions(self.result)
        yield captioned.curve(design, self.evidence.curve)

    def _type_one(self) -> Iterator[Block]:
        error, analysis, simulated = self.evidence.type_i_error, self.design.analysis, self.at_null
        place = "the boundary of H0" if analysis.null == "directional" else "the null value"
        yield Paragraph(
            f"The type I error is the probability of stopping for H1 at {place}, a "
            f"{self.design.endpoint.effect_label} of {self.design.null_value:.4g}. The binding figure counts on the "
            "stop for H0 being obeyed; the non-binding figure does not."
        )
        share, se = float(simulated.cum_h1[-1]), float(simulated.se_cum_h1[-1])
        found = f"{error_rate(share)} (SE {100 * se:.2g})" if share else "no stop for H1"
        rows = [
            [f"{error.method.capitalize()}, as planned", error_rate(error.binding), error_rate(error.non_binding)],
            [f"Simulated, {simulated.trials:,} trials", found, ""],
        ]
        note = ""
        if grid := error.grid:
            name = grid.key.replace("_", " ")
            worst = [
                f"{error_rate(errors.max())} at {grid.values[errors.round(12).argmax()]:g}"
                for errors in (grid.binding, grid.non_binding)
            ]
            rows.append([f"Largest over the {name}", *worst])
            note = (
                f"The grid has {len(grid.values)} values of the {name}, from {grid.values[0]:g} to "
                f"{grid.values[-1]:g} in steps of 0.01."
            )
        yield Table("The type I error.", ["Source", "Binding", "Non-binding"], rows, note=note)
        if share and simulated.trials >= (error.trials_for_precision or math.inf):
            precision = (
                f"The simulation was sized to give this error within {error.wanted_precision:.0%} of itself, at "
                f"95% confidence; it gives it within {1.96 * se / share:.1%}."
            )
        else:
            precision = f"The simulation has not resolved this error to within {error.wanted_precision:.0%} of itself."
        yield Paragraph(f"{precision} {self._against_alpha()}")
        if error.grid:
            yield captioned.type_one_grid(error.grid, analysis.alpha)

    def _against_alpha(self) -> str:
        error, analysis = self.evidence.type_i_error, self.design.analysis
        if analysis.alpha is None:
            return "The design file states no alpha to hold it to."
        over = f", at its largest from {error.grid.lowest:g} to {error.grid.highest:g}," if error.grid else ""
        outcome = "exceeds" if error.held > analysis.alpha + error.numerical_error else "is within"
        return (
            f"The {'binding' if analysis.binding else 'non-binding'} figure{over} is {error_rate(error.held)}, "
            f"which {outcome} the stated alpha of {analysis.alpha:g}."
        )

    def _agreement(self) -> Iterator[Block]:
        yield from agreement.test_description(self.validation, self.result.scenarios)
        yield agreement.side_by_side(self.result)
        yield captioned.differences(self.result, self.validation)
        yield from (agreement.intervals(self.result, validated, _APPENDIX) for _, validated in self.scenarios)

    def _estimation(self) -> Iterator[Block]:
        yield Paragraph(
            "A study that stops early tends to do so on an extreme estimate. The table shows what that does to the "
            "usual estimate and its naive 95% interval, each held against its own trial's true effect."
        )
        yield tables.estimation(self.design, [validated.simulated for _, validated in self.scenarios])

    def _sensitivity(self) -> Iterator[Block]:
        design, evidence = self.design, self.evidence
        by_prior = {
            f"\u00d7{variant.factor:g}: {self._prior_label(variant.factor)}": variant.scenarios
            for variant in evidence.prior_variants
        }
        note = "A point prior's scale is its distance from the null value." * (design.analysis.prior.family == "point")
        yield Paragraph(
            "The first table changes the analysis prior and keeps the thresholds. The second keeps the "
            "analysis and changes how the data arise."
        )
        yield self._variants("The analysis prior at half and at twice its scale.", "Analysis prior", by_prior, note)
        by_data: dict[str, tuple[Figures, ...]] = {
            "as modelled": tuple(validated.simulated for _, validated in self.scenarios)
        }
        by_data |= {departure.name: departure.scenarios for departure in evidence.departures}
        note = "".join(f"{departure.name.capitalize()}: {departure.description}. " for departure in evidence.departures)
        note += "".join(
            f"{departure.scenarios[0].trials:,} trials each; standard errors are in brackets."
            for departure in evidence.departures[:1]
        )
        yield self._variants("Simulated data that break the model.", "Data", by_data, note)

    def _prior_label(self, factor: float) -> str:
        return wording.prior_name(widened(self.design.analysis.prior, factor, self.design.null_value))

    def _variants(self, caption: str, title: str, variants: Mapping[str, Sequence[Figures]], note: str) -> Table:
        rows = [
            [scenario.name * (not position), label, *tables.final_cells(results[index])[:4]]
            for index, scenario in enumerate(self.result.scenarios)
            for position, (label, results) in enumerate(variants.items())
        ]
        return Table(caption, ["Scenario", title, *tables.final_header(self.design)[:4]], rows, labels=2, note=note)

    def _examples(self) -> Iterator[Block]:
        examples = self.evidence.examples
        if not examples:
            yield Paragraph("One trial of this design has too many observations to keep as an example.")
            return
        absent = [
            wording.ENDINGS[ending]
            for ending in ("h1", "h0", "inconclusive")
            if ending not in {trial.decision for trial in examples}
        ]
        yield Paragraph(
            "Each example is a simulated trial, chosen for its ending. Its raw data are in the dossier, and "
            f"\u201cbfseq monitor {self.evidence.file} {examples[0].file}\u201d reads them back to the same decision."
            + (f" Too rare to appear among the recorded trials: {wording.listed(absent)}." if absent else "")
        )
        rows = [
            [
                wording.ENDINGS[trial.decision],
                trial.scenario,
                trial.file,
                str(len(trial.log_bf01)),
                str(self.design.n[len(trial.log_bf01) - 1]),
                bayes_factor(trial.log_bf01[-1]),
            ]
            for trial in examples
        ]
        yield Table(
            "The example trials.",
            ["Ending", "Scenario", "Data", "Look", wording.n_label(self.design), "BF01"],
            rows,
            labels=3,
        )
        yield captioned.example_paths(self.design, examples)
