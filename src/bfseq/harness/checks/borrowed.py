"""The checks of what a dossier says of an informative prior: what it is worth, and what it costs if it is wrong."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.checks import prior_sizes
from bfseq.harness.type_one import BINDING, IGNORING
from bfseq.model.borrowing import borrowed_mixture
from bfseq.model.design import null_effects
from bfseq.model.priors import Arms, Beta, Mixture, Normal
from bfseq.model.results.dossier import Borrowing, Discounting, Evidence, PriorConflict
from bfseq.model.results.ledger import Entry, entry
from bfseq.model.terms import spoken
from bfseq.simulator import reading, streams, variants
from bfseq.simulator.endpoints.responses import RespondingCohort

_DRAWS = 400_000
_ROUNDING = 1e-9
_OFFSETS = np.linspace(-12, 12, 481)  # At this spacing, the trapezoid rule is exact to rounding for a normal curve.


def entries(audit: Audit, stated: Borrowing) -> Iterator[Entry]:
    if stated.prior_benefit is not None:
        yield _of_benefit(audit, stated.prior_benefit, audit.level("prior", 3))
    if stated.discounting:
        yield from _of_discounting(audit, stated.discounting)


def _of_benefit(audit: Audit, probability: float, level: float) -> Entry:
    """Compare the prior probability of benefit with draws from the prior."""
    cohort = audit.planned()
    design, null = cohort.design, reading.null_value(cohort.design)
    prior, rng = design.analysis.prior, streams.stream(audit.seed, audit.study.scenarios[0], "analysis prior", 0)
    if isinstance(prior, Arms):
        assert isinstance(cohort, RespondingCohort)
        treated, controls = (streams.draw_effects(arm, 0, _DRAWS, rng) for arm in (prior.treatment, prior.control))
        gains = treated - cohort.rates(np.full(_DRAWS, null), controls.clip(1e-300, 1 - 1e-16))[0]
    else:
        gains = streams.draw_effects(prior, null, _DRAWS, rng) - null
    count, subject = np.count_nonzero(variants.side(design) * gains > 0), audit.subject("prior benefit")
    by = "draws from the prior"
    return subject.probabilities(
        "prior probability of benefit", probability, "exact", _ROUNDING, [count], _DRAWS, level, checked_by=by
    )


def _of_discounting(audit: Audit, stated: Discounting) -> Iterator[Entry]:
    """Find each posterior again without the conjugate formula for its weights, and compare the two."""
    cohort = audit.planned()
    design, null = cohort.design, reading.null_value(cohort.design)
    mixture = borrowed_mixture(design)
    assert mixture is not None
    n, se = cohort.sizes[1 if mixture.arm == "control" else 0][-1], cohort.planned_se(len(design.n) - 1, null)
    weights, sizes = [], []
    for result in stated.results.tolist():
        is_estimate = stated.of == "estimate"
        updated = [
            _after_estimate(part, result, se) if is_estimate else _after_count(part, round(result), n)
            for part in mixture.prior.components
        ]
        logs = np.array([log for log, _ in updated])
        shares = np.array(mixture.prior.weights) * np.exp(logs - logs.max())
        posterior = Mixture(weights=(shares / shares.sum()).tolist(), components=[part for _, part in updated])
        weights.append(1 - posterior.weights[mixture.vague])
        sizes.append(
            prior_sizes.of_an_effect(posterior, null, n * se**2) if is_estimate else prior_sizes.of_a_rate(posterior)
        )
    (total, error), subject, by = (
        np.array(sizes).T,
        audit.subject("posterior weight"),
        "numerical integration of each posterior",
    )
    yield subject.matched("posterior weight", stated.weights, "exact", by, weights, _ROUNDING)
    allowed, miscounted = error + prior_sizes.ROUNDING * total, {} if stated.n == n else {"verdict": "fail"}
    yield audit.subject("prior size").matched(
        "size that the prior adds", stated.added_n, "exact", by, total - n, allowed, **miscounted
    )


def _after_estimate(part: Any, estimate: float, se: float) -> tuple[float, Normal]:
    """Return the log marginal likelihood of a normal component, and its posterior."""

    def log_joint(effects: Array) -> Array:
        log_prior = stats.norm.logpdf(effects, part.location, part.scale)
        return np.asarray(log_prior + stats.norm.logpdf(estimate, effects, se))

    # The log density is a parabola, so three of its values place the grid.
    step = min(part.scale, se)
    low, middle, high = log_joint(estimate + step * np.array([-1, 0, 1]))
    effects = estimate + step * ((high - low) / (2 * (2 * middle - low - high)) + _OFFSETS)
    logs = log_joint(effects)
    density = np.exp(logs - logs.max())
    mean = float(np.average(effects, weights=density))
    scale = float(np.sqrt(np.average((effects - mean) ** 2, weights=density)))
    return float(logs.max() + np.log(density.sum() * step)), Normal(location=mean, scale=scale)


def _after_count(part: Any, responses: int, n: int) -> tuple[float, Beta]:
    """Return the log marginal likelihood of a beta component, and its posterior.

    The likelihood is the product of each outcome's probability, given the outcomes before it.
    """
    favourable = np.append(part.a + np.arange(responses), part.b + np.arange(n - responses))
    chances = favourable / (part.a + part.b + np.arange(n))
    return float(np.log(chances).sum()), Beta(a=part.a + responses, b=part.b + n - responses)


def worst_cases(
    audit: Audit, evidence: Evidence, conflicts: Sequence[PriorConflict], ledger: Sequence[Entry]
) -> Iterator[Entry]:
    """Check that each worst case, where the truth drifts away from the prior, is the worst point of its line.

    The first line must also be that of the type I error, or of the curve over the effect.
    """
    error, first, grid = evidence.type_i_error, conflicts[0], evidence.type_i_error.grid
    line = evidence.curve.effects, evidence.curve.h1
    if first.key != "effect" and grid:
        line = grid.values, grid.binding if audit.design.analysis.binding else grid.non_binding
    for conflict in conflicts:
        points = list(zip(conflict.h1.tolist(), conflict.values.tolist(), strict=True))
        if conflict.key == "effect":
            points = [(error.binding, end) for end in null_effects(audit.design)]
        worst = (max if conflict is first else min)(chance for chance, _ in points)
        holds = conflict.worst == worst and any(
            chance == worst and np.isclose(value, conflict.worst_at, rtol=1e-12) for chance, value in points
        )
        holds &= conflict is not first or np.array_equal((first.values, first.h1), line)
        name = spoken(conflict.key)
        if conflict is not first:
            source = entry(ledger, f"h1 over the {name}", conflict.scenario)
        elif conflict.key == "effect":
            source = entry(ledger, BINDING)
        else:  # The simulated points include the largest.
            source = entry(ledger, f"{BINDING if audit.design.analysis.binding else IGNORING} over the {name}")
        yield audit.subject("prior conflict", audit.study.scenario(conflict.scenario)).entry(
            "worst case as the truth drifts",
            [conflict.worst, conflict.worst_at],
            error.method,
            checked_by="the curve from which it is taken",
            resolution=source.resolution,
            verdict="pass" if holds else "fail",
        )
