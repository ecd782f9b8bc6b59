"""The analysis prior's density under each hypothesis, for a dossier to draw."""

import numpy as np
from scipy import stats

from bfseq.engine.numerics.arrays import Array
from bfseq.model.analysis import side_of
from bfseq.model.design import Design
from bfseq.model.priors import Beta, Moment, Normal, Point, StretchedBeta, centre


def prior_curves(design: Design) -> dict[str, tuple[Array, Array]]:
    """Effects and densities, for each hypothesis that is not a single point."""
    if isinstance(design.analysis.prior, Point):
        return {}
    effects, density = _density(design)
    side, curves = side_of(design.analysis), {}
    for outcome, sign in {"h1": side, **({"h0": -side} if design.analysis.null == "directional" else {})}.items():
        inside = sign * (effects - design.null_value) >= 0
        curves[outcome] = effects[inside], density[inside] / _mass(design, sign)
    return curves


def _distribution(design: Design) -> "stats.rv_continuous":
    """A moment prior is given by its normal part."""
    prior = design.analysis.prior
    assert not isinstance(prior, Point | StretchedBeta)
    if isinstance(prior, Beta):
        return stats.beta(prior.a, prior.b)
    middle = centre(prior, design.null_value)
    return (
        stats.norm(middle, prior.scale)
        if isinstance(prior, Normal | Moment)
        else stats.t(prior.df, middle, prior.scale)
    )


def _mass(design: Design, side: int) -> float:
    whole = _distribution(design)
    return (
        max(float(whole.sf(design.null_value) if side > 0 else whole.cdf(design.null_value)), 1e-300) if side else 1.0
    )


def _density(design: Design) -> tuple[Array, Array]:
    prior, null = design.analysis.prior, design.null_value
    assert not isinstance(prior, Point | StretchedBeta)
    middle = centre(prior, null)
    if isinstance(prior, Beta):
        effects = np.union1d(np.linspace(0.004, 0.996, 249), null)
    else:
        around = [point + prior.scale * np.linspace(-4.5, 4.5, 121) for point in {middle, null}]
        effects = np.union1d(np.concatenate(around), null)
    density = _distribution(design).pdf(effects)
    return effects, density * ((effects - middle) / prior.scale) ** 2 if isinstance(prior, Moment) else density
