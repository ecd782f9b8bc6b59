"""The Bayes factor rule in words and in plots."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bfseq.model.numbers import bayes_factor, percent, threshold
from bfseq.model.terms import tested_side
from bfseq.report.document.blocks import Table
from bfseq.report.rules.base import NO_STOP, RuleWording, ThresholdLine, by_look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHOD = (
    "BF10 is the marginal likelihood under H1, divided by that under H0. A marginal likelihood is the likelihood "
    "averaged over the prior; under a point null it is the likelihood at the null value. BF01 is 1 / BF10."
)
_BY_LIKELIHOOD = {
    "z": (
        "Normal and moment priors give closed forms. A Cauchy or t prior is a scale mixture of normals, summed by "
        "the trapezoid rule in the log variance."
    ),
    "t": (
        "The Bayes factor for t is computed as the Bayes factor for a normal likelihood, averaged over R ~ chi(v + 1) "
        "at z = R t / sqrt(v + t\u00b2)."
    ),
    "two means": "BF10 is the posterior odds of H1's side of the null value, divided by its prior odds.",
    "arms": (
        "With m the beta-binomial marginals, and Q and Q0 the posterior and prior probabilities of H1's side, BF10 is "
        "m(treatment) m(control) / m(common) against a point null, times Q / Q0 where H1 has one side. Against a "
        "directional null it is the odds of Q divided by the odds of Q0."
    ),
}


def _needed(value: float) -> str:
    return threshold(value) if 0 < value < math.inf else NO_STOP


class BayesFactorWording(RuleWording):
    evidence_name = "The Bayes factor"
    decides_by = "BF01"
    prior_caption = "The analysis prior under each hypothesis."
    futility_caution = (
        "The stops for H0 include those for futility, which a prediction makes. Such a stop means that a final "
        "decision for H1 is unlikely. The data need not favour H0."
    )
    axis_sign = 1
    boundary_method = (
        "The log Bayes factor crosses each threshold at most twice. The crossings come from closed forms where those "
        "exist, and otherwise from a bracketed search."
    )

    calibrated_lead = "k1 ="
    calibrated_range = "k1 below one"
    rounding_caution = "k1 up"
    size_lead = "There,"

    def aim(self, h0: str, h1: str, sidedness: str) -> str:
        return f"The Bayes factor BF01 weighs H0 ({h0}) against H1 ({h1}), in a {sidedness} test."

    def prior_cut(self) -> str:
        if self.design.analysis.null != "point":
            return ", truncated to each hypothesis"
        return ", truncated to H1" if tested_side(self.design) else ""

    def stop_condition(self, outcome: str) -> str:
        values, relation = (self.design.k1, "\u2264") if outcome == "h1" else (self.design.k0, "\u2265")
        text = f"at BF01 {relation} {by_look([_needed(value) for value in values])}"
        # Evidence for H1 is spoken of as BF10.
        return f"{text} (BF10 \u2265 {1 / values[0]:.7g})" if outcome == "h1" and len(set(values)) == 1 else text

    def threshold_columns(self) -> dict[str, list[str]]:
        return {"k1": list(map(_needed, self.design.k1)), "k0": list(map(_needed, self.design.k0))}

    def threshold_tables(self) -> list[Table]:
        distinct = dict.fromkeys(k for k in (*self.design.k1, *self.design.k0) if 0 < k < math.inf)
        rows = [
            [
                "H1" if k < 1 else "H0",
                threshold(k),
                bayes_factor(-math.log(k)),
                percent(1 / (1 + k)),
                percent(k / (1 + k)),
            ]
            for k in distinct
        ]
        caption = "Each threshold as a posterior probability, if H0 and H1 are equally likely beforehand."
        header = ["Stop for", "BF01", "BF10", "Posterior probability of H1", "Posterior probability of H0"]
        return [Table(caption, header, rows)] if rows else []

    def method(self, likelihood: str) -> list[str]:
        return [text for text in (_METHOD, _BY_LIKELIHOOD.get(likelihood)) if text]

    def evidence_cells(self, evidence: float) -> dict[str, str]:
        return {"BF01": bayes_factor(evidence), "BF10": bayes_factor(-evidence)}

    def calibrated_value(self, value: float) -> str:
        return f"{value:.7g} (BF10 about {1 / value:.3g})"

    def calibrated_cells(self, value: float) -> dict[str, str]:
        return {"k1": _needed(value), "As BF10": f"{1 / value:.4g}" if value else NO_STOP}

    def threshold_lines(self) -> Iterator[ThresholdLine]:
        for declared in self.design.stopping_rule.thresholds():
            label, values = declared.name, declared.by_look(len(self.design.n))
            if len(set(values)) == 1:
                label += f" = {threshold(values[0])}" + (f" (BF10 = {1 / values[0]:.4g})" if 0 < values[0] < 1 else "")
            yield ThresholdLine(declared.outcome, label, [math.log10(k) if 0 < k < math.inf else None for k in values])

    def label_axis(self, ax: "Axes") -> None:
        from matplotlib.ticker import MaxNLocator

        from bfseq.report.plots.effect_axis import round_ratios

        low, high = ax.get_ylim()
        if high - low > 3 or max(-low, high) > 4:
            ticks = list(MaxNLocator(7, integer=True, min_n_ticks=1).tick_values(low, high))
        else:  # A Bayes factor below one is written as a fraction, so it is its inverse that must be round.
            ticks = [math.log10(k) for k in round_ratios(10**low, 10**high) if k >= 1]
            ticks += [-math.log10(k) for k in round_ratios(10**-high, 10**-low) if k > 1]
        ticks = [power for power in ticks if low <= power <= high]
        ax.set_yticks(ticks, [threshold(10**power) if abs(power) < 5 else f"1e{power:.0f}" for power in ticks])
        ax.set_ylabel("BF01 (above 1 favours H0)")
