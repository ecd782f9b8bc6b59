"""How a design's effects, priors and sizes must read. Each value is the simulator's own reading of the declaration."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from bfseq.harness.agreement import Array
from bfseq.harness.printed.numbers import digits, stretch
from bfseq.model.design import Design
from bfseq.model.priors import Arms, Point
from bfseq.model.study import Scenario
from bfseq.simulator import reading, variants
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.normal_model import planned_effect

BEYOND = {1: ">", -1: "<", 0: "\u2260"}
AT_MOST, AT_LEAST = "\u2264", "\u2265"
MOST_LISTED = 12
RULE_DIGITS = 7  # A number that defines the rule is printed with at least this many digits.
_SAME_EFFECT = 1e-12


def in_words(key: str) -> str:
    return " ".join("SD" if word == "sd" else word for word in key.split("_"))


def first_upper(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_a_list(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def regions(ranges: Iterable[Sequence[float | None]], mark: Callable[[float], str]) -> str:
    """Return the cell that is due for these ranges. An end of None is unbounded."""

    def region(ends: Sequence[float | None]) -> str:
        low, high = (end if end is None else mark(end) for end in ends)
        if low is None or high is None:
            return "always" if low is high else f"{AT_MOST} {high}" if low is None else f"{AT_LEAST} {low}"
        return stretch(low, high)

    return " or ".join(map(region, ranges)) or "never"


class Terms:
    """The words and numbers that are due for one design.

    `design` is as the user wrote it, and `own` has the simulator's conversion of each effect.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.own = design, reading.reread(design, design)
        self.side, self.nulls = variants.side(self.own), reading.null_ends(self.own)
        self.sizes = cohort_of(design).group_sizes(design)
        self.analysed_as = design.endpoint.effect_label
        self.scale = {"Fisher z": "correlation"}.get(self.analysed_as, self.analysed_as.removeprefix("log "))
        self.weighs_both_counts = design.follow_up is not None or any(
            isinstance(getattr(part, "prior", None), Arms) for part in (design.analysis, design.predictive)
        )
        self.unit = design.units.n or ("participants" if design.follow_up else design.endpoint.unit)
        self.people = "pairs" if design.endpoint.unit == "pairs" else "participants"
        self.time = design.units.time or "units of time"
        self.sidedness = "one-sided" if self.side else "two-sided"

    @property
    def is_non_inferiority(self) -> bool:
        """Whether H1 of a comparison of two groups includes no difference, and some harm."""
        null = self.design.endpoint.raw_null_value or self.own.analysis.null_value
        return self.design.endpoint.arms == 2 and len(self.nulls) == 1 and self.side * null < -1e-15

    @cached_property
    def n(self) -> str:
        """The heading of a sample size."""
        if len(self.sizes) == 1:
            return f"n ({self.unit})"
        return "n per group" if self.sizes[0] == self.sizes[1] else "n (treatment group)"

    def on_scale(self, effects: Array | float) -> Array:
        """Move effects from the scale of the analysis to the reader's."""
        if self.scale == self.analysed_as:
            return np.asarray(effects)
        return np.asarray(np.tanh(effects) if self.scale == "correlation" else np.exp(np.minimum(effects, 700)))

    def value(self, effect: float, count: int = 4) -> str:
        return digits(float(self.on_scale(effect)), count)

    def effect(self, declared: Any, relation: str = "", count: int = 4) -> str:
        """Return the phrase for the effect of a prior, a criterion or a scenario, in each unit that is due."""
        effect = getattr(reading.reread(declared, self.design), declared.effect_field)
        sign, written = f"{relation} " if relation else "", declared.written
        if written is None:
            if self.scale == self.analysed_as:
                return f"{self.scale} {sign}{digits(effect, count)}"
            beside = f" ({self.analysed_as} {digits(effect, count)})" if effect else ""
            return f"{self.scale} {sign}{self.value(effect)}{beside}"
        text = f"{in_words(written.scale)} {sign}{digits(written.value, 12)}"
        if in_words(written.scale) == self.scale:
            return text
        against = f" against {digits(written.control_rate, 12)} on control" if written.control_rate else ""
        return f"{text}{against}, or {self.scale} {sign.removeprefix('= ')}{self.value(effect)}"

    def null(self, relation: str = "") -> str:
        analysis = self.design.analysis
        return self.effect(analysis if analysis.written else Point(location=reading.null_value(self.own)), relation, 7)

    def prior(self, prior: Any, count: int = 4, *, common_rate: bool = False) -> str:
        """Return the prior's name. With `common_rate`, a prior on each arm also names that of their common rate."""
        name, word = self._family(prior, count, common_rate), "truncated to"
        for end, relation in ((getattr(prior, "lower", None), AT_LEAST), (getattr(prior, "upper", None), AT_MOST)):
            if end is not None:
                name, word = f"{name} {word} {self.effect(Point(location=end), relation, count)}", "and"
        return name

    def _family(self, prior: Any, count: int, common_rate: bool) -> str:
        def number(name: str) -> str:
            return digits(getattr(prior, name), count)

        match prior.family:
            case "point":
                return self.effect(prior, "", count)
            case "flat":
                return "flat"
            case "beta":
                return f"beta({number('a')}, {number('b')})"
            case "stretched-beta":
                return f"stretched beta(width {number('width')})"
            case "mixture":
                parts = zip(prior.weights, prior.components, strict=True)
                return f"mixture({' + '.join(f'{digits(w, count)} of {self.prior(p, count)}' for w, p in parts)})"
            case "arms":
                treatment, control, common = (
                    f"a value of {digits(p.location, 12)}" if p.family == "point" else self.prior(p, count)
                    for p in (prior.treatment, prior.control, prior.common)
                )
                shared = f", and {common} on their common rate under H0" if common_rate else ""
                of = "rate" if self.design.endpoint.has_counts else "mean"
                return f"{treatment} on the treatment {of}, {control} on the control {of}{shared}"
        spread, is_converted = number("scale"), self.scale != self.analysed_as
        if is_converted:
            spread += f" on the {'log' if self.analysed_as.startswith('log ') else self.analysed_as} scale"
        if prior.family == "moment":
            return f"normal moment(scale {spread})"
        middle = f"{'mean' if prior.family == 'normal' else 'location'} {number('location')}"
        if is_converted or prior.written:
            middle = f"centred at {self.effect(prior, '', count)}"
        return {
            "normal": f"normal({middle}, SD {spread})",
            "cauchy": f"Cauchy({middle}, scale {spread})",
            "t": f"t({middle}, scale {spread}, {digits(getattr(prior, 'df', 1), count)} df)",
        }[prior.family]

    def truth(self, scenario: Scenario, *, below_heading: bool = False) -> str:
        """Return a scenario's effect and its other true values. A heading names the scale already."""
        declared: Any = scenario if isinstance(scenario.effect, float) else scenario.effect
        is_fixed = declared is scenario or isinstance(declared, Point)
        written = declared.written if is_fixed else None
        text = self.effect(declared) if is_fixed else f"{self.scale} drawn from {self.prior(declared)}"
        others = dict(scenario.nuisance)
        if f"against {digits(others.get('control_rate', math.nan), 12)} on control" in text:
            del others["control_rate"]
        if below_heading and written and written.scale == "treatment_rate" and not others:
            effect = planned_effect(reading.design_prior(self.own, scenario), self.own)
            return f"{self.value(effect)} (rates {digits(written.value, 12)} and {digits(written.control_rate, 12)})"
        if below_heading:
            text = text.removeprefix(f"{self.scale} ").removeprefix("drawn from ")
        return ", ".join([text, *(f"{in_words(key)} {digits(value, 6)}" for key, value in others.items())])

    def role(self, scenario: Scenario) -> Literal["edge", "inside", "power", "neither"]:
        """Say whether a stop for H1 is an error at the edge of H0 or inside it, or else the power."""
        prior = reading.design_prior(self.own, scenario)
        effect = planned_effect(prior, self.own)
        at_edge = any(math.isclose(effect, edge, abs_tol=_SAME_EFFECT) for edge in self.nulls)
        beyond = (self.side >= 0 and effect > max(self.nulls)) or (self.side <= 0 and effect < min(self.nulls))
        if beyond and not at_edge:
            return "neither" if isinstance(prior, Point) and self._misses_margin(scenario, effect) else "power"
        return "neither" if not isinstance(prior, Point) else "edge" if at_edge else "inside"

    @cached_property
    def margin_in_rates(self) -> float:
        """The margin as a difference of rates, if it was written in rates but is tested as a ratio; otherwise 0."""
        written = self.design.analysis.written
        if not (written and written.control_rate and self.scale.endswith("ratio")):
            return 0.0
        margins = {"treatment_rate": written.value - written.control_rate, "risk_difference": written.value}
        return margins.get(written.scale, 0.0)

    def difference_of_rates(self, effect: float, control_rate: float) -> float:
        ratio = float(self.on_scale(effect))
        divisor = 1 - control_rate + control_rate * ratio if self.scale == "odds ratio" else 1
        return min(control_rate * ratio / divisor, 1) - control_rate

    def _misses_margin(self, scenario: Scenario, effect: float) -> bool:
        """Say whether the effect passes the tested ratio and yet misses the margin that was written in rates.

        That can happen at a control rate other than the planned one.
        """
        if not (self.side and self.margin_in_rates):
            return False
        control_rate = dict(reading.with_true_values(self.design, scenario).endpoint)["control_rate"]
        return self.side * (self.difference_of_rates(effect, control_rate) - self.margin_in_rates) < _SAME_EFFECT

    @cached_property
    def enrolled(self) -> list[Sequence[int]]:
        """The numbers enrolled in each group. The list is empty if they are unknown or no result depends on them."""
        design = self.design
        is_recruited = design.predictive and design.recruitment and not dict(design.endpoint).get("se")
        return reading.enrolled(design) if design.enrolled or design.follow_up or is_recruited else []

    @property
    def enrolled_heading(self) -> str:
        if len(self.enrolled) == 1:
            return "enrolled"
        return "enrolled per group" if self.enrolled[0] == self.enrolled[1] else "enrolled (treatment group)"

    def enrolled_at_interims(self) -> str:
        interim = [group[:-1] for group in self.enrolled]
        return self._in_groups(interim) if any(interim) and not self.design.follow_up else ""

    def looks(self) -> str:
        count = "one look" if len(self.sizes[0]) == 1 else f"{len(self.sizes[0])} looks"
        return f"{count}, at {self._in_groups(self.sizes)}"

    def _in_groups(self, groups: Sequence[Sequence[int]]) -> str:
        def sizes(values: Sequence[int], unit: str) -> str:
            steps = {later - earlier for earlier, later in pairwise(values)}
            if len(values) > 5 and len(steps) == 1 and 0 not in steps:
                return f"{values[0]} to {values[-1]} {unit} in steps of {steps.pop()}"
            if len(values) > MOST_LISTED:
                return f"{values[0]}, {values[1]}, ..., {values[-1]} {unit}"
            return f"{in_a_list(values)} {unit}"

        if not any(self.sizes[-1]):
            return f"{sizes(groups[0], self.design.units.n or 'participants')} in one arm, against a historical control"
        if groups[0] != groups[-1]:
            return f"{sizes(groups[0], 'on treatment')}, with {sizes(groups[1], 'on control')}"
        return sizes(groups[0], f"{self.design.units.n} per group".lstrip() if len(groups) == 2 else self.unit)

    def time_after(self, *durations: float) -> str:
        """Return the unit of time as it must follow these numbers: "1 month", but "2 months"."""
        return (self.design.units.time.removesuffix("s") or "unit of time") if durations == (1,) else self.time

    def recruitment(self) -> str:
        if (declared := self.design.recruitment) is None or self.design.follow_up:
            return ""
        per = self.design.units.time.removesuffix("s") or "unit of time"
        text = (
            f"Recruitment is {digits(declared.rates[0], 6)} {self.people} per {per}, and each outcome is known "
            f"{digits(declared.delay, 6)} {self.time_after(declared.delay)} after entry."
        )
        return f"{text} Of those who enter, {digits(declared.dropout, 6)} drop out" if declared.dropout else text

    def data(self) -> list[str]:
        """Return the statements on the endpoint's own keys."""
        keys = dict(self.design.endpoint)
        stated = {key for key, value in keys.items() if value or key in ("accrual_time", "dropout_hazard")}
        stated -= {"accrual_time"} if self.design.follow_up else set()
        statements = [
            text.format(digits(keys[key], 6), time=self.time) for key, text in _NUMBERS.items() if key in stated
        ]
        if (control_mean := keys.get("control_mean")) is not None and self.weighs_both_counts:
            statements.append(f"a control mean of {digits(control_mean, 6)}")
        if "allocation" in keys:
            statements.append(f"{digits(keys['allocation'], 6)} allocated to treatment")
        if (correlation := keys.get("baseline_correlation")) is not None:
            del keys["sd_known"]
            statements += [
                "adjusted for baseline by ANCOVA",
                f"a correlation with baseline of {digits(correlation, 6)}",
            ]
        return statements + [words[keys[key]] for key, words in _CHOICES.items() if key in keys]


_NUMBERS = {
    "control_rate": "planned at a control rate of {}",
    "sd": "standard deviation {}",
    "sd_control": "(control {})",
    "unit_sd": "standard error {} / sqrt(n)",
    "test_value": "against a raw value of {}",
    "participants": "assuming {} participants",
    "accrual_time": "entry over {} {time}",
    "control_median": "control median of {}",
    "shape": "Weibull shape {}",
    "dropout_hazard": "dropout hazard {}",
    "onset": "no effect until {} after entry",
}
_CHOICES: dict[str, dict[object, str]] = {
    "sd_known": {True: "with known", False: "estimated (Welch) standard error"},
    "estimator": {"cox": "Cox estimate", "log-rank": "log-rank estimate"},
}
