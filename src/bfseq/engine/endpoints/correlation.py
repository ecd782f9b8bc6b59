"""Fisher's z."""

from collections.abc import Mapping, Sequence

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed, Sample, Summary, mean_and_squares, moments, ratio, shifted, sums
from bfseq.model.endpoints import Correlation
from bfseq.model.errors import InputError


class CorrelationStatistics(Statistics[Correlation]):
    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return n - 3

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        n = treatment.taken.astype(float)
        x, y = shifted(treatment, 0), shifted(treatment, 1)
        products = sums(treatment, x * y) - sums(treatment, x) * sums(treatment, y) / n
        spread = np.sqrt(mean_and_squares(treatment, 0)[1] * mean_and_squares(treatment, 1)[1])
        return _transformed(n, np.where(spread > 0, ratio(products, spread), 1))

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        if "correlation" not in columns:
            return super().from_summary(n, n_control, columns)
        if (largest := np.abs(columns["correlation"]).max()) > 1:
            raise InputError("correlation", "must be from -1 to 1", largest, "Give Fisher's z as estimate, with se.")
        return _transformed(n, columns["correlation"])

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        x, y = samples[0][:, :, 0], samples[0][:, :, 1]
        products = Summary((x * y).sum(axis=1), x.shape[1], np.tanh(effects))
        return {"correlation": products} | moments("x", x, 0.0, 1.0) | moments("y", y, 0.0, 1.0)


def _transformed(n: Array, correlation: Array) -> Observed:
    """Points on one line, to rounding, have no finite z and so allow no test."""
    finite = np.abs(correlation) < 1 - 1e-14
    return Observed(n, np.zeros_like(n), np.arctanh(correlation * finite), np.sqrt(ratio(1, n - 3)) * finite)
