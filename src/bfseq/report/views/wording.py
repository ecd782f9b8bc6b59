"""Designs and their figures in words."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from bfseq.model.design import Design
from bfseq.model.numbers import error_rate, percent, threshold
from bfseq.model.priors import Beta, Cauchy, Moment, Normal, Point, Prior, StretchedBeta, as_prior
from bfseq.model.results.characteristics import Figures
from bfseq.model.study import Scenario, is_null
from bfseq.model.terms import effect_phrase

ENDINGS = {
    "h1": "stop for H1",
    "h0": "stop for H0",
    "continue": "continue",
    "inconclusive": "inconclusive",
    "none": "no test",
}


def n_label(design: Design) -> str:
    if not design.endpoint.has_control_n:
        return f"n ({design.endpoint.unit})"
    return "n per group" if design.control_sizes == design.n else "n (treatment group)"


def setting(key: str, value: Any) -> str:
    """One value of a swept key."""
    return value if isinstance(value, str) else threshold(value) if key == "k1" else f"{value:.7g}"


def listed(items: Sequence[object]) -> str:
    words = [str(item) for item in items]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def prior_name(prior: Prior, digits: int = 4) -> str:
    if isinstance(prior, Point):
        return f"{prior.location:.{digits}g}"
    if isinstance(prior, Normal):
        return f"normal(mean {prior.location:.{digits}g}, SD {prior.scale:.{digits}g})"
    if isinstance(prior, Moment):
        return f"normal moment(scale {prior.scale:.{digits}g})"
    if isinstance(prior, Beta):
        return f"beta({prior.a:.{digits}g}, {prior.b:.{digits}g})"
    if isinstance(prior, StretchedBeta):
        return f"stretched beta(width {prior.width:.{digits}g})"
    shape = f"location {prior.location:.{digits}g}, scale {prior.scale:.{digits}g}"
    return f"Cauchy({shape})" if isinstance(prior, Cauchy) else f"t({shape}, {prior.df:.{digits}g} df)"


def assumption(scenario: Scenario) -> str:
    others = "".join(f", {key.replace('_', ' ')} {value:g}" for key, value in scenario.nuisance.items())
    return prior_name(as_prior(scenario.effect)) + others


def truth_phrase(design: Design, scenario: Scenario) -> str:
    """Such as "hazard ratio 0.7"."""
    prior = as_prior(scenario.effect)
    others = "".join(f", {key.replace('_', ' ')} {value:g}" for key, value in scenario.nuisance.items())
    if isinstance(prior, Point):
        return effect_phrase(design, prior.location, scenario.written or prior.written) + others
    return f"{design.endpoint.effect_label} drawn from {prior_name(prior)}{others}"


def _rule_digits(design: Design) -> int:
    """The rule as written must be the rule that was evaluated. With counts, rounding can move a table across k1."""
    return 12 if design.endpoint.has_counts else 7


def hypotheses(design: Design) -> tuple[str, str]:
    analysis, label, digits = design.analysis, design.endpoint.effect_label, _rule_digits(design)
    null = f"{design.null_value:.{digits}g}"
    relation, opposite = {"greater": (">", "\u2264"), "less": ("<", "\u2265"), "two-sided": ("\u2260", "")}[
        analysis.alternative
    ]
    h0 = f"{label} {opposite if analysis.null == 'directional' else '='} {null}"
    if isinstance(analysis.prior, Point):
        return h0, f"{label} = {prior_name(analysis.prior, digits)}"
    return h0, f"{label} {relation} {null}"


def prior_phrase(design: Design) -> str:
    analysis = design.analysis
    if isinstance(analysis.prior, Point):
        return "a point prior at H1's value"
    cut = (
        ""
        if analysis.alternative == "two-sided"
        else ", cut to each hypothesis"
        if analysis.null == "directional"
        else ", cut to H1"
    )
    return f"a {prior_name(analysis.prior, _rule_digits(design))} prior{cut}"


def _sizes(sizes: Sequence[int]) -> str:
    steps = {later - earlier for earlier, later in pairwise(sizes)}
    if len(sizes) > 5 and len(steps) == 1:
        return f"{sizes[0]} to {sizes[-1]} in steps of {steps.pop()}"
    return listed(sizes) if len(sizes) <= 12 else f"{sizes[0]}, {sizes[1]}, ..., {sizes[-1]}"


def looks_phrase(design: Design) -> str:
    count = "One look, at" if len(design.n) == 1 else f"{len(design.n)} looks, at"
    if not design.endpoint.has_control_n:
        return f"{count} {_sizes(design.n)} {design.endpoint.unit}"
    if design.n_control is None or design.n_control == design.n:
        return f"{count} {_sizes(design.n)} per group"
    return f"{count} {_sizes(design.n)} on treatment, with {_sizes(design.n_control)} on control"


def rule_phrase(design: Design) -> str:
    def clause(name: str, sign: str, values: Sequence[float], never: float) -> str:
        if set(values) == {never}:
            return f"never for {name}"
        if len(set(values)) == 1:
            return f"for {name} at BF01 {sign} {threshold(values[0])}"
        by_look = ", ".join("no stop" if value == never else threshold(value) for value in values)
        return f"for {name} at BF01 {sign} the look's own threshold" + f" ({by_look})" * (len(values) <= 12)

    h1, h0 = clause("H1", "\u2264", design.k1, 0), clause("H0", "\u2265", design.k0, math.inf)
    return f"The study stops {h1}, and {h0}"


def design_paragraph(design: Design) -> str:
    h0, h1 = hypotheses(design)
    looks = looks_phrase(design)
    return (
        f"The study tests {design.endpoint.describe()}. The Bayes factor BF01 weighs H0 ({h0}) against H1 ({h1}), "
        f"with {prior_phrase(design)}. It is computed at {looks[0].lower()}{looks[1:].replace(', at', ':', 1)}. "
        f"{rule_phrase(design)}; if it has not stopped by the last look, it is inconclusive."
    )


def figures_sentence(design: Design, scenario: Scenario, figures: Figures) -> str:
    fixed = isinstance(as_prior(scenario.effect), Point)
    truth = f"If the true {design.endpoint.effect_label} {'is' if fixed else 'follows'} {assumption(scenario)}"
    h1 = (
        f"{error_rate(figures.cum_h1[-1])} (the type I error)"
        if is_null(design, scenario)
        else percent(figures.cum_h1[-1], 1)
    )
    return (
        f"{truth}, the study stops for H1 with probability {h1} and for H0 with probability "
        f"{percent(figures.cum_h0[-1], 1)}, and the expected {n_label(design)} is {figures.expected_n:.1f} "
        f"(SD {figures.sd_n:.1f})."
    )


def method_sentence(method: str) -> str:
    how = "exactly, by numerical integration or enumeration" if method == "exact" else "by a normal approximation"
    return f"These figures were computed {how}, with bfseq."
