"""What every stopping rule gives: decisions on data, and the regions that lead to them."""

from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Decisions, Planned
from bfseq.model import limits
from bfseq.model.errors import InputError
from bfseq.model.priors import centre


class Rule:
    def __init__(self, endpoint: Statistics[Any]) -> None:
        self.endpoint, self.analysis = endpoint, endpoint.design.analysis
        self.evidence = endpoint.evidence(self.analysis)
        self._planned: dict[float, Planned] = {}

    def decide(self, observed: Observed, numbers: Indices) -> Decisions:
        """`numbers` says which planned look each column of the data stands for."""
        raise NotImplementedError

    def edges(self, looks: Looks, se: Array) -> Array:
        raise NotImplementedError

    def conditioning_error(self, edges: Array, se: Array) -> float:
        """What planned edges that are ill-conditioned add to the error of a probability."""
        return 0.0

    def planned(self, effect: float) -> Planned:
        key = effect if self.endpoint.information_follows_effect else self.endpoint.null
        if key not in self._planned:
            information = self.endpoint.planned_information(key)
            self._check_scale(information[-1])
            if len(self._planned) > 1000:
                self._planned.clear()
            se = 1 / np.sqrt(information)
            edges = self.edges(self.endpoint.looks, se)
            self._planned[key] = Planned(information, edges, self.conditioning_error(edges, se))
        return self._planned[key]

    def _check_scale(self, information: float) -> None:
        prior, null = self.analysis.prior, self.endpoint.null
        extent = max(abs(centre(prior, null) - null), getattr(prior, "scale", 0.0)) * np.sqrt(information)
        if extent > limits.MAX_STANDARD_ERRORS:
            rule = f"must lie within {limits.MAX_STANDARD_ERRORS:g} standard errors of the null value"
            raise InputError("analysis.prior", rule, f"{extent:.3g}", "Check that it is in the outcome's units.")
