"""How the posterior mean and the credible interval behave at the end of a study.

The simulator runs the trials, and the engine gives each trial's posterior. For a few trials, the simulator's own
posterior probabilities must give the same limits and the same mean. With a prior on each arm the engine's limits
take too long, so the roles are swapped: the simulator draws from each posterior, and the engine checks one of them.
"""

import copy
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.observed import Observed
from bfseq.engine.posterior.base import TAILS, Posteriors
from bfseq.engine.posterior.summary import posteriors
from bfseq.harness.agreement import Array, z_of
from bfseq.harness.audit import Audit
from bfseq.harness.checks.characteristics import about
from bfseq.harness.checks.replay import reach_of
from bfseq.harness.entries import SIMULATION
from bfseq.model.design import Design
from bfseq.model.errors import ComputationError
from bfseq.model.priors import Arms, Point, parts_of
from bfseq.model.results.characteristics import Estimated
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario, resolve
from bfseq.simulator import posterior_draws, streams
from bfseq.simulator.arrays import Mask, Rows
from bfseq.simulator.blocks import run_cohort, start_cohort
from bfseq.simulator.endpoints.base import Analysed, Cohort
from bfseq.simulator.rules.posterior import about_effect
from bfseq.simulator.variants import Decisions

_SCENARIOS = 3
_TRIALS = 3000
_DRAWS, _DRAWS_TO_CHECK = 400, 200_000  # These are the numbers of draws from one trial's posterior.
_STEPS = np.linspace(-8, 8, 49)  # The steps are in posterior standard deviations.
_INTEGRATION_ERROR = 2e-6  # This is the error of a posterior probability from the simulator.
_BY = "a second calculation of the posterior, in a few of the trials"


class _Ended(NamedTuple):
    """The trials that end with one analysis: their `rows` in it, their data as the engine takes them, and the truth."""

    analysed: Analysed
    rows: Rows
    observed: Observed
    truth: Array


def posterior_estimates(audit: Audit) -> tuple[dict[str, dict[str, Estimated]], list[Entry]]:
    """Return the results by scenario, and their entries. With a point null, a posterior would have to assume H1."""
    prior, found, entries = audit.design.analysis.prior, {}, []
    has_density = not any(isinstance(part, Point) for _, part in parts_of(prior))
    is_covered = audit.design.endpoint.has_counts or not isinstance(prior, Arms)
    if audit.design.analysis.has_point_null or not (has_density and is_covered):
        return {}, []
    for scenario in audit.study.scenarios[:_SCENARIOS]:
        with suppress(ComputationError):  # A posterior can be too wide to compute.
            found[scenario.name], own = _of_scenario(audit, scenario)
            entries += own
    return {name: figures for name, figures in found.items() if figures}, entries


def _of_scenario(audit: Audit, scenario: Scenario) -> tuple[dict[str, Estimated], list[Entry]]:
    design, (simulated, ends) = resolve(audit.design, scenario)[0], _run(audit, scenario)
    if not ends:
        return {}, []
    if isinstance(design.analysis.prior, Arms):
        (mean, lower, upper), is_right = _by_drawing(audit, scenario, design, ends)
    else:
        found = [_computed(design, ended.observed) for ended in ends]
        mean, lower, upper = np.hstack([(one.mean, one.lower, one.upper) for one in found])
        is_right = all(_has_limits(simulated, ends[at], found[at]) for at in (0, -1))
        is_right &= _has_mean(simulated, ends[-1], found[-1])
    truth = np.concatenate([ended.truth for ended in ends])
    by_trial = {
        "bias": mean - truth,
        "rmse": (mean - truth) ** 2,
        "coverage": (lower <= truth) & (truth <= upper),
        "width": upper - lower,
    }
    figures = {
        name: Estimated(value=values.mean(), se=values.std() / math.sqrt(len(truth)))
        for name, values in by_trial.items()
    }
    root = math.sqrt(figures["rmse"].value)
    figures["rmse"] = Estimated(value=root, se=figures["rmse"].se / (2 * root))
    problem = "" if is_right else "The two calculations give different posteriors for the same trial."
    subject, z = audit.subject("posterior estimates", scenario, "posterior"), z_of(audit.false_alarm_rate)
    return figures, [
        about(subject, name).examined(
            name, one.value, SIMULATION, _BY, problem, resolution=z * one.se, trials=len(truth)
        )
        for name, one in figures.items()
    ]


def _computed(design: Design, observed: Observed) -> Posteriors:
    found = posteriors(design, observed)
    assert found is not None
    return found


def _by_drawing(audit: Audit, scenario: Scenario, design: Design, ends: list[_Ended]) -> tuple[Array, bool]:
    """Return rows of the means and the limits, and whether the engine confirms one trial's posterior."""
    rng = streams.stream(audit.seed, scenario, "posterior", 0)

    def summaries(data: Observed, draws: int) -> tuple[Array, Array]:
        assert data.counts is not None
        effects = posterior_draws.effects(design, (data.n[0], data.n_control[0]), data.counts, draws, rng)
        # With these plotting positions, the limits have the right tail probabilities on average.
        return np.array([effects.mean(axis=1), *np.quantile(effects, TAILS, axis=1, method="weibull")]), effects

    one = ends[-1].observed.flat(slice(1))
    exact, ((mean, _, _), effects) = _computed(design, one), summaries(one, _DRAWS_TO_CHECK)
    margin = z_of(audit.level("prior", 9 * _SCENARIOS)) / math.sqrt(_DRAWS_TO_CHECK)
    shares = np.array([np.mean(effects < exact.lower[0]), np.mean(effects < exact.upper[0])])
    is_right = abs(mean[0] - exact.mean[0]) <= margin * exact.sd[0]
    is_right &= np.abs(shares - TAILS).max() <= margin * math.sqrt(TAILS[0] * TAILS[1])
    return np.hstack([summaries(ended.observed, _DRAWS)[0] for ended in ends]), bool(is_right)


def _run(audit: Audit, scenario: Scenario) -> tuple[Design, list[_Ended]]:
    """Return the design as the simulator reads it, and the last analysis of each trial that allows a test."""
    job = audit.job(scenario, _TRIALS)
    cohort = start_cohort(job, 0, min(job.trials, job.block_size, audit.trials), reach=reach_of(audit.design))
    ends, is_of_counts = [], audit.design.endpoint.statistic_is_count or isinstance(audit.design.analysis.prior, Arms)

    def keep(source: Cohort, look: int, analysed: Analysed, ending: Mask) -> None:
        se = np.broadcast_to(analysed.se, ending.shape)
        if (rows := np.flatnonzero(ending & ((se > 0) | is_of_counts))).size:
            n, n_control, *_ = (
                np.full(len(rows), float(size)) for size in (*(group[look] for group in source.sizes), 0)
            )
            counts = analysed.counts and (analysed.counts[0][rows], analysed.counts[1][rows])
            if source.design.endpoint.statistic_is_count:
                counts = np.rint(n * analysed.estimate[rows]), n_control
            observed = Observed(n, n_control, analysed.estimate[rows], se[rows], counts)
            ends.append(_Ended(copy.deepcopy(analysed), rows, observed, source.state["effect"][rows]))

    def watch(look: int, analysed: Analysed, decisions: list[Decisions]) -> None:
        (own,) = decisions
        keep(cohort, look, analysed, (own.enrolment_ends & ~own.waits) | (look + 1 == len(cohort.design.n)))
        if later := own.follow_up:
            keep(later.cohort, look + 1, later.analysed, later.trials[later.rows])

    run_cohort(cohort, (), watcher=watch)
    return cohort.design, ends


def _below(design: Design, ended: _Ended, effects: Array) -> Array:
    """Return the simulator's posterior probability, in the first of these trials, of lying below each effect."""
    lowest, highest = (0, 1) if design.endpoint.statistic_is_count else (-math.inf, math.inf)

    def at(effect: float) -> float:
        if not lowest < effect < highest:
            return float(effect >= highest)
        question = about_effect(design.analysis.prior, design.analysis.null_value, effect, "greater")
        return float(special.expit(ended.analysed.statistics.direct(question, ended.rows[:1])[0]))

    return np.array([at(effect) for effect in effects.tolist()])


def _has_limits(design: Design, ended: _Ended, found: Posteriors) -> bool:
    return bool(
        np.abs(_below(design, ended, np.array([found.lower[0], found.upper[0]])) - TAILS).max() <= _INTEGRATION_ERROR
    )


def _has_mean(design: Design, ended: _Ended, found: Posteriors) -> bool:
    """Check the mean as an integral of the distribution function. A coarser grid and the tails bound the error."""
    below = _below(design, ended, found.mean[0] + found.sd[0] * _STEPS)
    step = _STEPS[1] - _STEPS[0]
    fine = step * (below.sum() - (below[0] + below[-1]) / 2)
    coarse = 2 * step * below[1::2].sum()
    error = abs(fine - coarse) + np.ptp(_STEPS) * (below[0] + 1 - below[-1] + _INTEGRATION_ERROR)
    return bool(abs(_STEPS[-1] - fine) <= max(error, step**2 / 8 * _bend(below)))


def _bend(below: Array) -> float:
    """Return the largest curvature of the distribution function.

    A density with a jump or a pole at an end of its range leaves an error that both grids can share.
    """
    return float(np.abs(np.diff(below, 2)).max() / (_STEPS[1] - _STEPS[0]))
