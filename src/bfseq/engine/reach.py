"""How strong a Bayes factor can get at a sample size, whatever the data."""

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.numerics.roots import bisect
from bfseq.engine.observed import Observed
from bfseq.model.design import Design

_WIDEST = 1e3  # At this many standard errors, a t Bayes factor has almost reached its limit.
_POINTS = 61
_LARGEST_GROWTH = 1000


def strongest_evidence(design: Design, outcome: str, look: int, n: int) -> float:
    """Return the largest BF10 ("h1") or BF01 ("h0") at size `n`, with the groups in the same ratio as at this look."""
    endpoint, rule, _ = assemble(design)
    size = np.array([float(n)])
    control = np.ceil(size * endpoint.looks.n_control[look] / design.n[look])
    se = 1 / np.sqrt(endpoint.information(size, control, endpoint.null))

    def observed(points: Array) -> Observed:
        """Return the data at points from 0 to 1, which run from the lowest result to the highest."""
        column = points[:, None]
        if isinstance(endpoint, CountStatistics):
            controls = np.round(control * endpoint.control_rate) + 0 * column
            return endpoint.from_counts(size, control, np.round(size * column), controls)
        z = np.sinh((2 * column - 1) * np.arcsinh(_WIDEST))
        return Observed(size, control, endpoint.null + z * se, se + 0 * z)

    # log BF10 is quasi-convex in the statistic, so a grid that closes in on its best point finds the extreme.
    low, high = 0.0, 1.0
    for _ in range(4):
        points = np.linspace(low, high, _POINTS)
        strength = rule.evidence.log_bf10(observed(points))[:, 0] * (1 if outcome == "h1" else -1)
        best = int(strength.argmax())
        low, high = points[max(best - 1, 0)], points[min(best + 1, _POINTS - 1)]
    return float(np.exp(min(strength[best], 700)))


def first_size_to_reach(design: Design, outcome: str, look: int, wanted: float) -> int | None:
    """Return the first size past this look's at which the Bayes factor can be `wanted`, or None if it is far off."""
    if design.endpoint.fixes_looks:
        return None

    def is_reached(n: int) -> bool:
        return strongest_evidence(design, outcome, look, n) >= wanted

    enough = 2 * design.n[look]
    while not is_reached(enough):
        if enough > _LARGEST_GROWTH * design.n[look]:
            return None
        enough *= 2
    return bisect(is_reached, enough // 2, enough)
