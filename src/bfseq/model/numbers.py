"""How numbers are written in tables and sentences."""

import math


def percent(probability: float, decimals: int = 2) -> str:
    """Write a probability as a percentage. Only 0 and 1 are written as 0% and 100%."""
    least = 10.0**-decimals
    if 0 < 100 * probability < least / 2:
        return f"<{least:.{decimals}f}%"
    if 0 < 100 * (1 - probability) < least / 2:
        return f">{100 - least:.{decimals}f}%"
    return f"{100 * probability:.{decimals}f}%"


def error_rate(probability: float) -> str:
    """Write a type I error with three significant digits, however small it is."""
    if probability < 1e-5:
        return f"{probability:.1e}" if probability > 1e-12 else "<1e-12"
    return f"{100 * probability:#.3g}".removesuffix(".") + "%"


def threshold(value: float) -> str:
    """Write a threshold without rounding, which could change a decision on counts. 0.1 is written as 1/10."""
    if 0 < value < 1 and math.isclose(value * float(denominator := f"{1 / value:.7g}"), 1, rel_tol=1e-12):
        return f"1/{denominator}"
    return f"{value:.12g}"


def bayes_factor(log_value: float) -> str:
    """Write a Bayes factor, given its log. The factor itself may not fit in a float."""
    size = abs(log_value)
    exponent, fraction = divmod(size / math.log(10), 1)
    text = f"{math.exp(size):.4g}" if size < 100 else f"{10**fraction:.2f}e+{exponent:.0f}"
    return f"1/{text}" if log_value < 0 else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def p_value(probability: float) -> str:
    """Write a p-value with three significant digits, and at least four decimals."""
    if probability < 1e-5:
        return f"{probability:.1e}" if probability > 1e-16 else "<1e-16"
    return f"{probability:.{max(4, 2 - math.floor(math.log10(probability)))}f}"
