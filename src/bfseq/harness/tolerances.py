"""How a numerical error in the stop probabilities carries over to the mean and SD of n."""

import math


def size_errors(probability_error: float, span: float, sd: float) -> tuple[float, float]:
    """Return bounds on the errors of the mean and the SD of n. `span` is the distance from the first n to the last."""
    rounding = 1e-12 * max(span, 1)
    in_variance = 6 * probability_error * span * span
    in_sd = min(math.sqrt(in_variance), in_variance / sd if sd else math.inf)
    return 2 * probability_error * span + rounding, in_sd + rounding
