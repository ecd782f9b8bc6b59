"""Priors and assumed truths in words, on the reader's scale."""

import re

from bfseq.model.design import Design
from bfseq.model.priors import (
    Arms,
    Beta,
    Cauchy,
    Flat,
    Mixture,
    Moment,
    Normal,
    Point,
    Prior,
    StretchedBeta,
    as_prior,
)
from bfseq.model.study import Scenario
from bfseq.model.terms import effect_phrase, scale_of, spoken


def prior_name(design: Design, prior: Prior, digits: int = 4, *, common_rate: bool = True) -> str:
    """Return a prior in words. Only an analysis prior has a `common_rate`, which the arms share under a point null."""
    ends = [
        effect_phrase(design, end, relation=relation, digits=digits)
        for key, relation in (("lower", "\u2265"), ("upper", "\u2264"))
        if (end := getattr(prior, key, None)) is not None
    ]
    name = _uncut_name(design, prior, digits, common_rate)
    return f"{name} truncated to {' and '.join(ends)}" if ends else name


def _uncut_name(design: Design, prior: Prior, digits: int, common_rate: bool) -> str:
    def number(value: float) -> str:
        return f"{value:.{digits}g}"

    def name(part: Prior) -> str:
        if isinstance(prior, Arms) and isinstance(part, Point):
            return f"a value of {part.location:.12g}"
        return prior_name(design, part, digits)

    if isinstance(prior, Point):
        return effect_phrase(design, prior.location, prior.written, digits=digits)
    if isinstance(prior, Flat):
        return "flat"
    if isinstance(prior, Mixture):
        parts = zip(prior.weights, prior.components, strict=True)
        return f"mixture({' + '.join(f'{number(weight)} of {name(part)}' for weight, part in parts)})"
    if isinstance(prior, Arms):
        has_common_rate = design.analysis.has_point_null and common_rate
        common = f", and {name(prior.common)} on their common rate under H0" if has_common_rate else ""
        noun = "rate" if design.endpoint.has_counts else "mean"
        return f"{name(prior.treatment)} on the treatment {noun}, {name(prior.control)} on the control {noun}{common}"
    if isinstance(prior, Beta):
        return f"beta({number(prior.a)}, {number(prior.b)})"
    if isinstance(prior, StretchedBeta):
        return f"stretched beta(width {number(prior.width)})"

    converted, own = scale_of(design).is_converted, design.endpoint.effect_label
    spread = number(prior.scale)
    if converted:
        spread += f" on the {'log' if own.startswith('log ') else own} scale"
    if isinstance(prior, Moment):
        return f"normal moment(scale {spread})"
    middle = f"{'mean' if isinstance(prior, Normal) else 'location'} {number(prior.location)}"
    if converted or prior.written:
        middle = f"centred at {effect_phrase(design, prior.location, prior.written, digits=digits)}"
    if isinstance(prior, Normal):
        return f"normal({middle}, SD {spread})"
    if isinstance(prior, Cauchy):
        return f"Cauchy({middle}, scale {spread})"
    return f"t({middle}, scale {spread}, {number(prior.df)} df)"


def truth_phrase(design: Design, scenario: Scenario) -> str:
    """Return a scenario's true values in words, such as "hazard ratio 0.7, control median 9"."""
    prior = as_prior(scenario.effect)
    if isinstance(prior, Point):
        written = scenario.written or prior.written
        effect = effect_phrase(design, prior.location, written)
    else:
        effect = f"{scale_of(design).label} drawn from {prior_name(design, prior, common_rate=False)}"
    others = [
        f"{spoken(key)} {value:g}"
        for key, value in scenario.nuisance.items()
        if not (key == "control_rate" and f"against {value:.12g} on control" in effect)
    ]
    return ", ".join([effect, *others])


def truth_cell(design: Design, scenario: Scenario) -> str:
    """Return a scenario's true values for a table whose heading already names the scale."""
    label, phrase = scale_of(design).label, truth_phrase(design, scenario)
    if rates := re.fullmatch(rf"treatment rate (\S+) against (\S+) on control, or {label} (\S+)", phrase):
        return f"{rates[3]} (rates {rates[1]} and {rates[2]})"
    return phrase.removeprefix(f"{label} ").removeprefix("drawn from ")
