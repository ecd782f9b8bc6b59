"""What a numerical error in the probabilities allows in the figures made from them."""

import math


def size_errors(probability_error: float, span: float, sd: float) -> tuple[float, float]:
    """Bounds on the errors of the mean and the SD of n, where the looks cover `span`."""
    rounding = 1e-12 * max(span, 1)
    in_variance = 6 * probability_error * span * span
    in_sd = min(math.sqrt(in_variance), in_variance / sd if sd else math.inf)
    return 2 * probability_error * span + rounding, in_sd + rounding
