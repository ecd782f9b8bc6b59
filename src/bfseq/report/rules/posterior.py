"""The posterior rule in words and in plots. The evidence of a trial is its log posterior odds against benefit."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from scipy import special

from bfseq.model.hypotheses import same_effect
from bfseq.model.numbers import percent
from bfseq.model.rules.posterior import Criterion
from bfseq.model.terms import effect_phrase, listed, outcome_name, rule_digits, tested_side, tests_non_inferiority
from bfseq.report.rules.base import NO_STOP, RuleWording, ThresholdLine, by_look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHOD = (
    "The posterior is the likelihood times the whole prior, normalised; the prior is not truncated. The study stops "
    "for success where every success criterion is met, and otherwise for futility where every futility criterion is. "
    "In results.json, success is h1 and futility is h0."
)


def _needed(value: float) -> str:
    return NO_STOP if value == 1 else f"{value:.12g}"


class PosteriorWording(RuleWording):
    evidence_name = "The posterior probability of benefit"
    decides_by = "the posterior"
    prior_caption = "The analysis prior."
    axis_sign = -1
    boundary_method = (
        "A posterior probability rises with the statistic under any prior. So each criterion gives one critical value "
        "of the statistic. The boundary for success or for futility is the strictest of its critical values."
    )

    calibrated_lead = "a success probability of"
    calibrated_range = "success probability from one half up"
    rounding_caution = "this probability down"
    size_lead = "There, the rule needs"

    @property
    def hypothesis_names(self) -> Mapping[str, str]:
        if tests_non_inferiority(self.design):
            return {"h1": "Non-inferiority", "h0": "Inferiority"}
        return {"h1": "Benefit", "h0": "No benefit"}

    def aim(self, h0: str, h1: str, sidedness: str) -> str:
        if tests_non_inferiority(self.design):
            return (
                f"The study seeks to show non-inferiority ({h1}) by its posterior probability. In the results, "
                "\u201cbenefit\u201d means non-inferiority."
            )
        return f"The study seeks to show benefit ({h1}) by its posterior probability."

    def stop_condition(self, outcome: str) -> str:
        criteria = self._criteria(outcome).items()
        return "where " + listed([f"{name} \u2265 {by_look(needed)}" for name, needed in criteria])

    def threshold_columns(self) -> dict[str, list[str]]:
        return {
            f"{name} for {outcome_name(self.design, outcome)}": needed
            for outcome in ("h1", "h0")
            for name, needed in self._criteria(outcome).items()
        }

    def _criteria(self, outcome: str) -> dict[str, list[str]]:
        """Return each criterion, such as "Pr(hazard ratio < 1)", with the probability that it needs at each look."""
        design, rule = self.design, self.design.stopping_rule
        relation = ">" if (tested_side(design) > 0) == (outcome == "h1") else "<"
        criteria: list[Criterion] = getattr(rule, rule.stop_keys[outcome])
        found: dict[str, tuple[float, ...]] = {}
        for one, declared in zip(criteria, rule.thresholds_for(outcome), strict=True):
            name = (
                f"Pr({effect_phrase(design, one.effect, one.written, relation=relation, digits=rule_digits(design))})"
            )
            needed = declared.by_look(len(design.n))
            found[name] = tuple(map(max, needed, found.get(name, needed)))
        return {name: list(map(_needed, needed)) for name, needed in found.items()}

    def method(self, likelihood: str) -> list[str]:
        return [_METHOD]

    def evidence_cells(self, evidence: float) -> dict[str, str]:
        return {"Pr(benefit)": percent(float(special.expit(-evidence)))}

    def calibrated_value(self, value: float) -> str:
        return repr(value)

    def calibrated_cells(self, value: float) -> dict[str, str]:
        return {"Success probability": NO_STOP if value == 1 else repr(value)}

    def threshold_lines(self) -> Iterator[ThresholdLine]:
        """Yield a line for each criterion at the null value. The others do not bound the probability of benefit."""
        design = self.design
        for one in design.stopping_rule.thresholds():
            if one.effect is not None and same_effect(one.effect, design.null_value):
                sign = 1 if one.outcome == "h1" else -1
                heights = [sign * math.log10(p / (1 - p)) if p < 1 else None for p in one.by_look(len(design.n))]
                yield ThresholdLine(one.outcome, f"Needed for {outcome_name(design, one.outcome)}", heights)

    def label_axis(self, ax: "Axes") -> None:
        from bfseq.report.plots import odds_axis

        odds_axis.set_ticks(ax)
        ax.set_ylabel("Posterior probability of benefit")
