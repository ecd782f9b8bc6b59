"""Stop probabilities of a correlation design: the chain's q, integrated against each look's density of Fisher's z."""

import numpy as np

from bfseq.engine.evidence.pearson import log_density
from bfseq.engine.numerics.arrays import Array, spans
from bfseq.engine.numerics.piecewise import Piecewise, condensed
from bfseq.engine.routes.stops import Stops, audited
from bfseq.engine.routes.t_chain import Chain
from bfseq.model import pulse

_ORDER = 10
_FALL = 28.0  # a density is followed until it has fallen by exp(-28)
LARGEST_EFFECT = 30.0  # From this effect on, every observed correlation is 1 to rounding.
_LOOK_ERROR = 2e-9
_MANY_EFFECTS = 8


def stop_probabilities(chain: Chain, n: Array, effects: Array) -> Stops:
    h1, h0, undecided = endings(chain, n, effects)
    defect = np.abs(h1.sum(axis=1) + h0.sum(axis=1) + undecided - 1).max()
    return audited(h1, h0, chain.error + _LOOK_ERROR * len(n), float(defect))


def endings(chain: Chain, n: Array, effects: Array) -> tuple[Array, Array, Array]:
    """Return each effect's stops for H1 and for H0 at each look, and what is undecided at the end."""
    effects, repeats = np.unique(np.clip(effects, -LARGEST_EFFECT, LARGEST_EFFECT), return_inverse=True)
    h1, h0 = np.zeros((2, len(effects), len(n)))
    for look, size in enumerate(n.tolist()):
        pulse.beat()
        h1[:, look] = _expectation(chain.h1[look], size, effects)
        h0[:, look] = _expectation(chain.h0[look], size, effects)
    return h1[repeats], h0[repeats], _expectation(chain.undecided, n[-1], effects)[repeats]


def _expectation(q: Piecewise, n: float, effects: Array) -> Array:
    # The density falls at least as fast as sech(z - effect)^(n - 2).
    reach = float(np.arccosh(np.exp(_FALL / (n - 2))))
    cell = 2.4 / np.sqrt(n + 2)
    result = np.zeros(len(effects))
    # Effects near each other share their nodes.
    for group in spans(effects, 2 * reach):
        cells = np.arange(effects[group[0]] - reach, effects[group[-1]] + reach + cell, cell)
        if not len(q.lows) or cells[-1] <= q.lows[0] or cells[0] >= q.highs[-1]:
            continue
        z, mass = q.quadrature(cells, _ORDER)
        if len(group) > _MANY_EFFECTS:
            z, mass = condensed(z, mass, cells)
        for rows in np.array_split(group, 1 + len(group) * len(z) // 30_000):
            result[rows] = np.exp(np.maximum(log_density(z, n, effects[rows, None]), -600)) @ mass
    return result
