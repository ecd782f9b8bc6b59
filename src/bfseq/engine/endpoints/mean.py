"""A mean, or a difference of means."""

import numpy as np

from bfseq.engine.endpoints.base import Model
from bfseq.engine.numerics import Array
from bfseq.engine.observed import Observed, Sample, mean_and_squares, ratio
from bfseq.model.design import Design
from bfseq.model.endpoints import Mean


class EndpointModel(Model):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.endpoint, Mean)
        self.endpoint = design.endpoint
        self.nominal_boundaries = not self.endpoint.sd_known

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        sd_control = self.endpoint.sd_control or self.endpoint.sd
        return 1 / (self.endpoint.sd**2 / n + ratio(sd_control**2, n_control))

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        n = treatment.taken.astype(float)
        n_control = control.taken.astype(float) if control else np.zeros_like(n)
        estimate, squares = mean_and_squares(treatment)
        variance, estimable = ratio(squares, n * (n - 1)), n > 1
        if control:
            mean, squares = mean_and_squares(control)
            estimate, variance = estimate - mean, variance + ratio(squares, n_control * (n_control - 1))
            estimable &= n_control > 1
        if self.endpoint.sd_known:
            return Observed(n, n_control, estimate, 1 / np.sqrt(self.information(n, n_control, 0)))
        return Observed(n, n_control, estimate, np.sqrt(variance) * estimable)
