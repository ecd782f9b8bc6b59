"""The analysis prior's density, for a dossier to draw."""

import numpy as np

from bfseq.engine.evidence.prior_densities import landmarks, log_density, spread
from bfseq.engine.evidence.prior_masses import log_mass
from bfseq.engine.numerics.arrays import Array
from bfseq.model.design import Design
from bfseq.model.hypotheses import Span, spans_of
from bfseq.model.priors import Arms, Beta, Flat, Point, Prior, parts_of

Curve = tuple[Array, Array]  # A curve has effects or rates, and their densities.

_OFFSETS = np.linspace(-4.5, 4.5, 121)


def prior_curves(design: Design) -> dict[str, Curve]:
    """Return the continuous part of the prior under "h1" and "h0", where there is one.

    A posterior rule's prior is not renormalised: its two curves are the sides with and without benefit. A prior on
    each arm has "treatment" and "control" instead, and under a point null also "common". A flat prior has none.
    """
    analysis, null = design.analysis, design.null_value
    prior = analysis.prior
    if isinstance(prior, Arms):
        arms = {"treatment": prior.treatment, "control": prior.control}
        if analysis.has_point_null:
            arms["common"] = prior.common
        proper = {name: arm for name, arm in arms.items() if not isinstance(arm, Flat)}
        at = {
            name: _rates(arm) if design.endpoint.has_counts else landmarks(arm, 0, _OFFSETS)
            for name, arm in proper.items()
        }
        return {name: (at[name], np.exp(log_density(arm, at[name], 0))) for name, arm in proper.items()}
    if all(isinstance(part, Point | Flat) for _, part in parts_of(prior)):
        return {}
    hypotheses = {name: spans for name, spans in spans_of(analysis, null).items() if spans}
    ends = [end for spans in hypotheses.values() for span in spans for end in span[:2] if np.isfinite(end)]
    effects, curves = _effects(prior, null, ends), {}
    for name, spans in hypotheses.items():
        is_cut = design.stopping_rule.has_bayes_factor
        mass = np.logaddexp.reduce([log_mass(prior, span, null) for span in spans]) if is_cut else 0
        curves[name] = _joined([_within(prior, effects, span, null, float(mass)) for span in spans])
    return curves


def _rates(prior: Prior) -> Array:
    near_modes = landmarks(prior, 0, _OFFSETS)
    # A shape below one has a pole at the end of the range, which would flatten all else.
    has_pole = any(isinstance(part, Beta) and min(part.a, part.b) < 1 for _, part in parts_of(prior))
    margin = 0.004 if has_pole else 1e-9
    return np.union1d(np.linspace(0.004, 0.996, 249), near_modes[np.abs(near_modes - 0.5) < 0.5 - margin])


def _effects(prior: Prior, null: float, ends: list[float]) -> Array:
    parts = [part for _, part in parts_of(prior)]
    if any(isinstance(part, Beta) for part in parts):
        return np.union1d(_rates(prior), [null, *ends])
    around = np.add.outer([null, *ends], max(map(spread, parts)) * _OFFSETS)
    return np.union1d(np.append(around, landmarks(prior, null, _OFFSETS)), [null, *ends])


def _within(prior: Prior, effects: Array, span: Span, null: float, log_normaliser: float) -> Curve:
    inside = effects[(span.low <= effects) & (effects <= span.high)]
    return inside, np.exp(log_density(prior, inside, null) - log_normaliser)


def _joined(curves: list[Curve]) -> Curve:
    """Join the curves into one, which drops to zero between the spans."""
    if len(curves) == 1:
        return curves[0]
    (left, left_density), (right, right_density) = curves
    return np.concatenate([left, left[-1:], right[:1], right]), np.concatenate([left_density, [0, 0], right_density])
