"""Holding other people's figures against ours."""

import math

from scipy import special

from bfseq.harness.tolerances import size_errors
from bfseq.model.results.characteristics import Analytic
from bfseq.model.results.validation import PublishedComparison
from bfseq.model.study import PUBLISHED_FIGURES, Published, value_and_rounding

# A simulated figure is given its two-sided 99.9% Monte Carlo margin.
_MARGIN = float(special.ndtri(0.9995))


def compare_published(published: Published, analytic: Analytic) -> list[PublishedComparison]:
    comparisons = []
    for figure in PUBLISHED_FIGURES:
        if (written := getattr(published, figure)) is None:
            continue
        value, rounding = value_and_rounding(written)
        computed, spread, numerical = _figure(analytic, figure)
        allowance = rounding + numerical
        if published.trials:
            allowance += _MARGIN * spread / math.sqrt(published.trials)
            # A count of rare stops is skewed, and may exceed the normal margin by this many.
            allowance += (_MARGIN**2 + 2) / 6 / published.trials * (figure in ("h1", "h0"))
        comparisons.append(
            PublishedComparison(
                source=published.source,
                figure=figure,
                written=written,
                method=analytic.method,
                computed=computed,
                allowance=allowance,
                matches=abs(value - computed) <= allowance,
                required=published.required,
            )
        )
    return comparisons


def _figure(analytic: Analytic, figure: str) -> tuple[float, float, float]:
    """Our value, one trial's standard deviation for it, and its numerical error."""
    if figure in ("h1", "h0"):
        probability = float(getattr(analytic, f"cum_{figure}")[-1])
        return probability, math.sqrt(probability * (1 - probability)), analytic.numerical_error
    mean_error, sd_error = size_errors(analytic.numerical_error, int(analytic.n[-1] - analytic.n[0]), analytic.sd_n)
    if figure == "expected_n":
        return analytic.expected_n, analytic.sd_n, mean_error
    squares = (analytic.n - analytic.expected_n) ** 2
    spread = math.sqrt(analytic.n_distribution @ (squares - analytic.sd_n**2) ** 2)
    return analytic.sd_n, spread / (2 * analytic.sd_n) if analytic.sd_n else 0.0, sd_error
