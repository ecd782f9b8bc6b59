"""Comparing the values that other people published with ours: results, boundaries, Bayes factors and probabilities."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from bfseq.engine.assembly import assemble
from bfseq.engine.observed import Observed
from bfseq.engine.predictive.rule import PredictiveRule
from bfseq.harness.tolerances import size_errors
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.published import Published, value_and_rounding
from bfseq.model.results.characteristics import Boundaries, Evaluation, Simulated, Simulation
from bfseq.model.results.validation import PublishedComparison
from bfseq.model.study import PUBLISHED_FIGURES

Ours = Evaluation | Simulation
_EVIDENCE_ERROR = 1e-9  # This is the relative error of a Bayes factor, a probability or a boundary.
# A simulated figure is given its two-sided 99.9% Monte Carlo margin.
_MARGIN = float(special.ndtri(0.9995))


def compare_published(published: Published, ours: Ours) -> Iterator[PublishedComparison]:
    """Compare the final stop probabilities, and the mean and SD of n."""
    for figure in PUBLISHED_FIGURES:
        if (written := getattr(published, figure)) is None:
            continue
        computed, spread, error = _figure(ours, figure)
        if published.trials:
            error += _MARGIN * spread / math.sqrt(published.trials)
            # A count of rare stops is skewed, and may exceed the normal margin by this many.
            error += (_MARGIN**2 + 2) / 6 / published.trials if figure in ("h1", "h0") else 0
        yield _comparison(published, ours, figure, written, computed, error)


def compare_values(published: Published, ours: Ours, boundaries: Boundaries) -> Iterator[PublishedComparison]:
    """Compare all other values. The `figure` of each comparison is a phrase that names it."""
    return (_comparison(published, ours, *value) for value in _values(published, ours, boundaries))


def _comparison(
    published: Published, ours: Ours, figure: str, written: str, computed: float, error: float
) -> PublishedComparison:
    value, rounding = value_and_rounding(written)
    return PublishedComparison(
        source=published.source,
        figure=figure,
        written=written,
        method=ours.method,
        computed=computed,
        allowance=rounding + error,
        matches=abs(value - computed) <= rounding + error,
        required=published.required,
    )


def _error_of(ours: Ours) -> float:
    """Return the error of our probabilities. That of a simulation is a two-sided 99.9% margin."""
    if isinstance(ours, Simulated):
        return 3.3 * float(max(ours.se_cum_h1.max(), ours.se_cum_h0.max())) + 7 / ours.trials
    return ours.numerical_error


def _figure(ours: Ours, figure: str) -> tuple[float, float, float]:
    """Return our value, its standard deviation in a single trial, and its error."""
    if figure in ("h1", "h0"):
        probability = float(getattr(ours, f"cum_{figure}")[-1])
        return probability, math.sqrt(probability * (1 - probability)), _error_of(ours)
    mean_error, sd_error = size_errors(_error_of(ours), int(ours.n[-1] - ours.n[0]), ours.sd_n)
    if figure == "expected_n":
        return ours.expected_n, ours.sd_n, mean_error
    squares = (ours.n - ours.expected_n) ** 2
    spread = math.sqrt(ours.n_distribution @ (squares - ours.sd_n**2) ** 2)
    return ours.sd_n, spread / (2 * ours.sd_n) if ours.sd_n else 0.0, sd_error


def _values(published: Published, ours: Ours, boundaries: Boundaries) -> Iterator[tuple[str, str, float, float]]:
    """Yield each value's name, its text, our value, and the error that is allowed in addition to its rounding."""
    design = ours.design
    if published.expected_n_total:
        error, _ = size_errors(_error_of(ours), design.total_sizes[-1] - design.total_sizes[0], ours.sd_n_total)
        error += _MARGIN * ours.sd_n_total / math.sqrt(published.trials or math.inf)
        yield "the expected total n", published.expected_n_total, ours.expected_n_total, error
    for decision, name in design.stopping_rule.outcome_names.items():
        for look, written in enumerate(getattr(published, f"{decision}_bounds") or ()):
            if written:
                bound = _bound(design, boundaries, decision, look)
                yield f"the bound for {name} at look {look + 1}", written, bound, _EVIDENCE_ERROR * abs(bound)
    if published.data:
        rule, observed = assemble(design).rule, _observed(design, published.data)
        against = float(rule.decide(observed, np.array(len(design.n) - 1)).log_bf01.item())
        if published.bf10:
            bf10 = math.exp(min(-against, 700))
            yield "BF10", published.bf10, bf10, _EVIDENCE_ERROR * bf10
        if published.posterior:
            yield "the posterior probability", published.posterior, float(special.expit(-against)), _EVIDENCE_ERROR
        if published.predictive:
            assert isinstance(rule, PredictiveRule)
            chance = float(rule.chance(observed, 0, of_enrolled=False).item())
            yield "the predictive probability", published.predictive, chance, _EVIDENCE_ERROR


def _bound(design: Design, boundaries: Boundaries, decision: str, look: int) -> float:
    """Return the end of the decision's region that faces the other decisions."""
    is_upper_region = (decision == "h1") == (design.analysis.alternative == "greater")
    end = ("" if design.endpoint.statistic_is_count else "effect_") + ("lower" if is_upper_region else "upper")
    ends = [getattr(part, end) for part in boundaries.looks[look] if part.decision == decision]
    if not ends or ends[0] is None:
        rule = "gives a bound where the design has none"
        raise InputError(f"published.{decision}_bounds[{look + 1}]", rule, decision, 'Check the design, or write "".')
    return float(ends[0])


def _observed(design: Design, data: Mapping[str, float]) -> Observed:
    endpoint = assemble(design).endpoint
    columns = {key: np.array([value]) for key, value in data.items()}
    observed = endpoint.from_summary(columns["n"], columns.get("n_control", np.zeros(1)), columns)
    if not observed.se.item() > 0:
        raise InputError("published.data", "must have enough data for a test", dict(data), "Check the sizes.")
    return observed
