"""A classical group sequential test, for comparison: stop for H1 where z passes a critical value."""

from typing import Any

import numpy as np

from bfseq.engine import regions
from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.rules.base import Rule


class ClassicalRule(Rule):
    """The classical test is one-sided where the design is, and has no stop for H0."""

    def __init__(self, endpoint: Statistics[Any], critical: Array) -> None:
        super().__init__(endpoint)
        self.critical, self.direction = critical, self.evidence.direction

    def decide(self, observed: Observed, numbers: Indices) -> regions.Decisions:
        z = self.endpoint.z(observed)
        h1 = (self.direction * z if self.direction else np.abs(z)) >= self.critical[numbers]
        return regions.Decisions(h1, np.zeros_like(h1), np.zeros_like(z))

    def edges(self, looks: Looks, se: Array) -> Array:
        cuts = self.endpoint.z_on_edges_scale(self.critical[looks.number], looks, se)
        if self.direction:
            return regions.one_sided(np.stack([cuts, np.full(len(cuts), -np.inf)]), self.direction)
        return np.column_stack([-cuts, -cuts, -cuts, cuts])
