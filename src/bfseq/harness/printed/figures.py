"""What a document must say of how a study ends and how large it gets."""

import math
from collections.abc import Mapping, Sequence

from bfseq.harness.printed.design import DesignReader
from bfseq.harness.printed.numbers import ANYTHING, chance, decimals, digits, error_rate, exactly, rounded_up
from bfseq.harness.printed.page import Passage, Section
from bfseq.harness.printed.proof import Row, grouped
from bfseq.harness.printed.terms import first_upper, in_a_list, in_words
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Analytic, Estimated, Figures, Simulated
from bfseq.model.results.validation import StudyValidation
from bfseq.model.study import Scenario

_QUANTILES = {"median": "Median n", "80%": "80% quantile", "90%": "90% quantile"}
_MOST_POWERS, _MOST_NAMED = 3, 6  # A sentence names at most this many scenarios.


def probability(figures: Figures, name: str, look: int | None = None) -> str:
    """Return a cell for a probability. A simulated one has its standard error in points."""
    value, se = (getattr(figures, key, None) for key in (name, f"se_{name}"))
    assert value is not None
    if look is not None:
        value, se = value[look], None if se is None else se[look]
    return chance(value) if se is None else share(Estimated(value=value, se=se))


def share(figure: Estimated) -> str:
    return f"{chance(figure.value)} ({decimals(100 * figure.se, 2)})"


def size(figures: Figures, name: str) -> str:
    se = getattr(figures, f"se_{name}", None)
    return decimals(getattr(figures, name), 2) + ("" if se is None else f" ({decimals(se, 2)})")


def _amount(value: float) -> str:
    return decimals(value, 2) if value >= 1 else digits(value, 3)


class FiguresReader:
    def __init__(self, design: DesignReader, result: StudyValidation) -> None:
        self.proof, self.terms, self.rule, self.result = design.proof, design.terms, design.rule, result
        self.may_wait = design.may_stop("stop_enrolment")
        self._ignores_a_stop = design.may_stop("h0") and not design.analysis.binding
        self.recorded = [one.of_record for one in result.scenarios]
        self.scenarios = list(zip(result.study.scenarios, self.recorded, strict=True))

    def endings(self, figures: Figures, *, with_sd: bool = True) -> dict[str, str]:
        cells = {
            first_upper(self.rule.stop("h1")): probability(figures, "cum_h1", -1),
            first_upper(self.rule.stop("h0")): probability(figures, "cum_h0", -1),
            "Inconclusive": probability(figures, "inconclusive"),
            f"Expected {self.terms.n}": size(figures, "expected_n"),
        }
        return cells | {"SD of n": size(figures, "sd_n")} if with_sd else cells

    def correct(self, figures: Figures) -> dict[str, str]:
        cell = "" if figures.correct_given_h1 is None else probability(figures, "correct_given_h1")
        return {f"A {self.rule.stop('h1')} is correct": cell}

    def _meaning(self, scenario: Scenario) -> str:
        power = "the power" if _is_fixed(scenario) else "the power averaged over the design prior"
        error, planned = "a type I error", dict(self.terms.design.endpoint)
        if planned != planned | dict(scenario.nuisance):
            edge = error = "a type I error at true values other than the planned ones"
        else:
            edge = "the type I error" if len(self.terms.nulls) == 1 else error
        names = {"edge": edge, "inside": error, "power": power, "neither": ""}
        return "" if self._ignores_a_stop and self._is_null(scenario) else names[self.terms.role(scenario)]

    def _is_null(self, scenario: Scenario) -> bool:
        return self.terms.role(scenario) in ("edge", "inside")

    def overall(self, section: Section) -> None:
        rows = [
            {"Scenario": scenario.name, f"True {self.terms.scale}": self.terms.truth(scenario, below_heading=True)}
            | self.endings(figures)
            | (self.correct(figures) if any(one.correct_given_h1 is not None for one in self.recorded) else {})
            for scenario, figures in self.scenarios
        ]
        note = self.proof.table(section, "How the study ends, and its sample size.", rows).note
        named: dict[str, list[str]] = {}
        for scenario, _ in self.scenarios:
            named.setdefault(self._meaning(scenario), []).append(f"\u201c{scenario.name}\u201d")
        meanings = [f"{what} in scenario{ANYTHING} {in_a_list(names)}" for what, names in named.items() if what]
        if meanings and len(self.scenarios) <= _MOST_NAMED:
            self.proof.says(note, f"The probability of a {self.rule.stop('h1')} is {ANYTHING.join(meanings)}.")
        differs = self._ignores_a_stop and any(self._is_null(scenario) for scenario, _ in self.scenarios)
        self.proof.says_if(differs, note, f"every stop is obeyed. The type I error ignores the {self.rule.stop('h0')},")
        self._source(note)

    def _source(self, note: Passage) -> None:
        if errors := [figures.numerical_error for figures in self.recorded if isinstance(figures, Analytic)]:
            self.proof.says(note, f"exact. The numerical error is below {rounded_up(max(*errors, 1e-16), 1)}.")
        if runs := [figures for figures in self.recorded if isinstance(figures, Simulated)]:
            fewest, most = min(run.trials for run in runs), max(run.trials for run in runs)
            count = exactly(fewest) + (f" to {exactly(most)}" if most > fewest else "")
            self.proof.says(note, f"There were {count} simulated trials for each scenario, with seed {runs[0].seed}.")

    def source_sentence(self, place: Section) -> None:
        runs = [figures for figures in self.recorded if isinstance(figures, Simulated)]
        if not runs:
            self.proof.says(place, "These results were computed exactly")
            return
        counts = {run.trials for run in runs}
        count = f"{'at least ' if len(counts) > 1 else ''}{exactly(min(counts))}"
        self.proof.says(place, f"These results come from {count} simulated trials (bfseq, seed {runs[0].seed}).")

    def powers(self, place: Section) -> None:
        powers = [
            chance(figures.cum_h1[-1], 1)
            + (
                f" (SE {decimals(100 * figures.se_cum_h1[-1], 2)} percentage points)"
                if isinstance(figures, Simulated)
                else ""
            )
            + " under scenario "
            f"\u201c{scenario.name}\u201d{'' if _is_fixed(scenario) else ' (averaged over its design prior)'}"
            for scenario, figures in self.scenarios
            if self.terms.role(scenario) == "power"
        ]
        if 0 < len(powers) <= _MOST_POWERS:
            self.proof.says(place, f"The power, the probability of a {self.rule.stop('h1')}, is {in_a_list(powers)}.")
        else:
            self.proof.says_if(False, place, "The power, the probability of")

    def sentences(self, place: Section) -> None:
        """Read each scenario's figures in the paragraph for a protocol."""
        for scenario, figures in self.scenarios:
            is_error, meaning = self._is_null(scenario), self._meaning(scenario)
            h1 = error_rate(figures.cum_h1[-1]) if is_error else chance(figures.cum_h1[-1], 1)
            median, *upper = (figures.n_quantiles[name] for name in _QUANTILES)
            statement = (
                f"Assuming {self.terms.truth(scenario)}, the study stops for {self.rule.names['h1']} with probability "
                f"{h1}{f' ({meaning})' if meaning else ''} and for {self.rule.names['h0']} with probability "
                f"{chance(figures.cum_h0[-1], 1)}, and ends inconclusive, with no decision, with probability "
                f"{chance(figures.inconclusive, 1)}. The expected {self.terms.n} is {decimals(figures.expected_n, 1)} "
                f"(SD {decimals(figures.sd_n, 1)}; median {median}, 80% quantile {upper[0]}, 90% quantile {upper[1]})."
            )
            if self.may_wait:
                stops, succeeds = _stops_of_enrolment(figures)
                statement += (
                    f" Enrolment stops early with probability {chance(stops, 1)}; it stops and the final test then "
                    f"fails with probability {chance(stops - succeeds, 1)}."
                )
            if self.terms.enrolled:
                enrolled = decimals(figures.expected_enrolled or 0, 1)
                statement += f" The expected number {self.terms.enrolled_heading} is {enrolled}."
            if (correct := figures.correct_given_h1) is not None:
                stop = self.rule.stop("h1")
                statement += f" Under this design prior, a {stop} is correct with probability {chance(correct, 1)}."
            if isinstance(figures, Analytic) and figures.timing:
                statement += (
                    f" The study is expected to last {digits(figures.timing['expected_duration'], 4)} "
                    f"{self.terms.time}, and to enrol {decimals(figures.timing['expected_enrolment'], 1)} "
                    f"{self.terms.people}"
                )
            self.proof.says(place, statement)

    def by_look(self, section: Section, *, whole: bool) -> None:
        time = self.terms.design.units.time
        for scenario in self.result.scenarios:
            figures, rows = scenario.of_record, []
            dates = scenario.calculated.look_dates if scenario.calculated else None
            for look in self.rule.looks:
                row = {"Look": str(look + 1), self.terms.n: exactly(self.terms.sizes[0][look])}
                if dates is not None:
                    row[f"Expected date ({time})" if time else "Expected date"] = _amount(dates[look])
                if self.may_wait:
                    row["Enrolment stops at this look"] = probability(figures, "stop_enrolment", look)
                for outcome, name in self.rule.names.items():
                    row[f"{first_upper(name)} at this look"] = probability(figures, f"stop_{outcome}", look)
                    row[f"{first_upper(name)} so far"] = probability(figures, f"cum_{outcome}", look)
                going = 1 - figures.stop_h1[: look + 1].sum() - figures.stop_h0[: look + 1].sum()
                rows.append(row | {"No decision yet": chance(max(going, 0))})
            table = self.proof.find(section, f"Stop probabilities by look: {scenario.name}.")
            self.proof.selection(table, rows, whole=whole)

    def sizes(self, section: Section) -> None:
        rows = []
        for scenario, figures in self.scenarios:
            row = {"Scenario": scenario.name, "Maximum n": exactly(self.terms.sizes[0][-1])}
            row |= {heading: exactly(figures.n_quantiles[name]) for name, heading in _QUANTILES.items()}
            if len(self.terms.sizes) == 2:
                row["Maximum total n"] = exactly(sum(group[-1] for group in self.terms.sizes))
                row["Expected total n"] = size(figures, "expected_n_total")
            rows.append(row | {first_upper(in_words(name)): cell for name, cell in timing(figures).items()})
        note = self.proof.table(section, f"The final {self.terms.n}.", rows).note
        self.proof.says(
            note,
            self.terms.recruitment(),
            f"{self.terms.design.units.time}" if timing(self.scenarios[0][1]) and not self.terms.recruitment() else "",
        )

    def enrolment(self, section: Section) -> None:
        if not self.terms.enrolled:
            return
        rows = []
        for scenario, figures in self.scenarios:
            row = {"Scenario": scenario.name}
            if self.may_wait:
                stops, succeeds = _stops_of_enrolment(figures)
                row["Enrolment stops early"] = _of_trials(figures, stops)
                row["Enrolment stops, and the final test succeeds"] = _of_trials(figures, succeeds)
                row["Enrolment stops, and the final test fails"] = _of_trials(figures, stops - succeeds)
            rows.append(row | {f"Expected number {self.terms.enrolled_heading}": size(figures, "expected_enrolled")})
        self.proof.table(section, "Enrolment.", rows)

    def variants(self, section: Section, caption: str, title: str, rows: Mapping[str, Sequence[Figures]]) -> Passage:
        """Read a table that has a row for each variant under each scenario, and return its note."""
        due: list[Row] = []
        for index, (scenario, _) in enumerate(self.scenarios):
            own = ({title: name} | self.endings(figures[index], with_sd=False) for name, figures in rows.items())
            due += grouped("Scenario", scenario.name, own)
        return self.proof.table(section, caption, due).note

    def estimation(self, section: Section, bayesian: Mapping[str, Mapping[str, Estimated]]) -> None:
        usual = {one.name: one.simulated.estimation for one in self.result.scenarios}
        self._estimates(section, f"The usual estimate of the {self.terms.analysed_as} at the end{ANYTHING}", usual)
        if bayesian:
            self._estimates(section, f"The posterior mean of the {self.terms.analysed_as},{ANYTHING}", bayesian)

    def _estimates(self, section: Section, caption: str, by_scenario: Mapping[str, Mapping[str, Estimated]]) -> None:
        def cell(figure: Estimated, rmse: float) -> str:
            if not 1e-3 < rmse < 1e6:
                return f"{digits(figure.value, 3)} ({digits(figure.se, 2)})"
            places = min(1 - math.floor(math.log10(figure.se or 1e-3)), 5)  # two digits of the standard error
            return f"{decimals(figure.value, places)} ({decimals(figure.se, places)})"

        rows = [
            {"Scenario": scenario, "Coverage of the 95% interval": share(found["coverage"])}
            | {
                heading: cell(found[name], found["rmse"].value)
                for name, heading in (("bias", "Bias"), ("rmse", "RMSE"), ("width", "Mean width"))
            }
            for scenario, found in by_scenario.items()
        ]
        self.proof.table(section, caption, rows)


def _stops_of_enrolment(figures: Figures) -> tuple[float, float]:
    """Return the probability of any, and that of one whose final test succeeds."""
    stops, succeeds = (math.fsum(getattr(figures, name)) for name in ("stop_enrolment", "stop_enrolment_h1"))
    return stops, min(succeeds, stops)


def _of_trials(figures: Figures, value: float) -> str:
    if not isinstance(figures, Simulated):
        return chance(value)
    return share(Estimated(value=value, se=math.sqrt(abs(value - value**2) / figures.trials)))


def _is_fixed(scenario: Scenario) -> bool:
    return isinstance(as_prior(scenario.effect), Point)


def timing(figures: Analytic | Simulated) -> dict[str, str]:
    if isinstance(figures, Analytic):
        return {name: _amount(value) for name, value in figures.timing.items()}
    return {
        name: share(figure)
        if name == "share_short_of_events"
        else f"{_amount(figure.value)} ({decimals(figure.se, 2) if figure.value >= 1 else digits(figure.se, 2)})"
        for name, figure in figures.extras.items()
    }
