"""The figures that follow from stop probabilities."""

from typing import Any

import numpy as np

from bfseq.engine.numerics.arrays import Array
from bfseq.model.design import Design
from bfseq.model.results.characteristics import QUANTILES


def figures(design: Design, h1: Array, h0: Array) -> dict[str, Any]:
    """The fields of `Figures`, from one row of stop probabilities."""
    h1, h0 = np.maximum(h1, 0), np.maximum(h0, 0)
    # Quadrature can overshoot a certain stop by its error.
    total = max(float(h1.sum() + h0.sum()), 1.0)
    h1, h0 = h1 / total, h0 / total
    inconclusive = max(1 - float(h1.sum() + h0.sum()), 0.0)
    distribution = h1 + h0
    distribution[-1] += inconclusive
    mean, sd = _mean_and_sd(np.array(design.n), distribution)
    mean_total, sd_total = _mean_and_sd(np.array(design.total_sizes), distribution)
    return {
        "n": design.n,
        "stop_h1": h1,
        "stop_h0": h0,
        "cum_h1": np.minimum(np.cumsum(h1), 1),
        "cum_h0": np.minimum(np.cumsum(h0), 1),
        "inconclusive": inconclusive,
        "n_distribution": distribution,
        "expected_n": mean,
        "sd_n": sd,
        "cv_n": sd / mean,
        "expected_n_total": mean_total,
        "sd_n_total": sd_total,
        "n_quantiles": {
            name: design.n[int(np.searchsorted(np.cumsum(distribution)[:-1], share))]
            for name, share in QUANTILES.items()
        },
    }


def _mean_and_sd(sizes: Array, distribution: Array) -> tuple[float, float]:
    mean = float(sizes[0] + (sizes - sizes[0]) @ distribution)
    return mean, float(np.sqrt((sizes - mean) ** 2 @ distribution))
