"""Random streams, and the effects drawn from a design prior."""

import hashlib
import json

import numpy as np

from bfseq.model.priors import Beta, Moment, Normal, Point, Prior, as_prior
from bfseq.model.study import Scenario
from bfseq.simulator.arrays import Values

_LARGEST_EFFECT = 1e13


def stream(seed: int, scenario: Scenario, purpose: str, block: int) -> np.random.Generator:
    """A scenario is keyed by what it assumes, so that renaming or reordering scenarios changes no result."""
    assumptions = [as_prior(scenario.effect).model_dump(), dict(scenario.nuisance), purpose]
    digest = hashlib.sha256(json.dumps(assumptions, sort_keys=True).encode()).digest()
    key = (int.from_bytes(digest[:4]), int.from_bytes(digest[4:8]), block)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def draw_effects(prior: Prior, null_value: float, count: int, rng: np.random.Generator) -> Values:
    if isinstance(prior, Point):
        return np.full(count, prior.location)
    if isinstance(prior, Beta):
        return rng.beta(prior.a, prior.b, count)
    if isinstance(prior, Normal):
        return rng.normal(prior.location, prior.scale, count)
    if isinstance(prior, Moment):
        signs: Values = rng.choice([-1.0, 1.0], count)
        return null_value + prior.scale * signs * np.sqrt(rng.chisquare(3, count))
    return np.clip(prior.location + prior.scale * rng.standard_t(prior.df, count), -_LARGEST_EFFECT, _LARGEST_EFFECT)
