"""How a running correlation study will end, exactly.

The effect-free pass is started from a spike at the present Fisher z, in place of a continuation region. Its stops are
then the joint density of the present data and each ending. Dividing by the density of the data gives the forecast. That
magnifies the error where the data are far from the assumed effect, and past a point the forecast is given up.
"""

from functools import lru_cache

import numpy as np

from bfseq.engine.evidence.pearson import log_density
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.numerics.piecewise import constant_one
from bfseq.engine.routes import averaging, correlation_chain, correlation_marginal, correlation_steps
from bfseq.engine.routes.stops import Stops
from bfseq.engine.routes.t_chain import Chain
from bfseq.model.priors import Prior

_SPIKE = 1e-4  # its half width, in SDs of the first step
_PANEL_TOLERANCE = 2e-10
_LARGEST_ERROR = 2e-4


def endings(prior: Prior, null: float, z: float, n: Array, ends: Array) -> Stops | None:
    """`n` starts with the present size; `ends` has a row for each look ahead. The result has one column for all."""
    chain, fit_error, area = _from_spike(z, tuple(n.tolist()), ends.tobytes())

    def joint(effects: Array) -> Stops:
        """Return the stops, with a second column that carries the two other densities through the same average."""
        effects = effects.clip(-correlation_marginal.LARGEST_EFFECT, correlation_marginal.LARGEST_EFFECT)
        h1, h0, undecided = correlation_marginal.endings(chain, n, effects)
        data = area * np.exp(np.maximum(log_density(np.array(z), n[0], effects), -600))
        return Stops(np.column_stack([h1.sum(axis=1), undecided]), np.column_stack([h0.sum(axis=1), data]), 0.0)

    # The likelihood is part of the joint density already. The average is told only where the data lie.
    se = 1 / np.sqrt(n[[0, -1]] - 3)
    found = averaging.average(prior, null, se, joint, averaging.DataSoFar(np.zeros_like, z, se[0]))
    (h1, undecided), (h0, data) = found.h1[0], found.h0[0]
    # The steps' own errors are relative ones, which the division leaves as they are.
    error = fit_error + found.error + abs(h1 + h0 + undecided - data)
    if not error < _LARGEST_ERROR * data:
        return None
    return Stops(np.array([[h1 / data]]), np.array([[h0 / data]]), error / data + chain.error + _SPIKE)


@lru_cache(maxsize=4)
def _from_spike(z: float, n: tuple[float, ...], ends: bytes) -> tuple[Chain, float, float]:
    """Return the pass that all scenarios share, the error of its fits, and the spike's area.

    That area leaves q near one.
    """
    area = correlation_steps.spread(n[0], n[1])
    low, high = z - _SPIKE * area, z + _SPIKE * area
    spike = constant_one(np.array([low, high]))
    spike.powers[0] = area / (high - low)
    ahead = np.frombuffer(ends).reshape(len(n) - 1, -1)
    all_ends = np.vstack([[*[low] * (ahead.shape[1] - 1), high], ahead])
    return *correlation_chain.carry(spike, np.array(n), all_ends, _PANEL_TOLERANCE), area
