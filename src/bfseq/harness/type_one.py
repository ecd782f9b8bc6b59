"""The type I error of record, and how it stands against alpha."""

import math
from typing import Literal

import numpy as np

from bfseq.engine import evaluation, type_one
from bfseq.engine.assembly import assemble
from bfseq.engine.rules.base import Rule
from bfseq.harness.agreement import exact_interval
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import Pair
from bfseq.harness.entries import z_of
from bfseq.model.design import Design, non_binding, nuisance_grid, null_effects
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.type_one import Grid, TypeOneError
from bfseq.model.study import Route, Scenario, Study
from bfseq.simulator.blocks import Job
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.variants import Variant

HELD_PRECISION = 0.05  # the figure held to alpha is confirmed to this share of itself
PRECISION = 0.1  # without an alpha: half the 95% interval, over the figure
WRONGLY_WITHIN = 0.001  # the chance that a simulated error above alpha is called within it
_MOST_TRIALS, _MOST_OBSERVATIONS = 5_000_000, 2_000_000_000
_MORE_FOR_ALPHA = 10
BINDING, IGNORING, HELD = "binding type I error", "non-binding type I error", "held type I error"
Runs = list[list[Simulation]]  # at each null effect: binding, then non-binding


def _rule_without_h0(design: Design) -> Rule:
    return assemble(non_binding(design)).rule


NON_BINDING = Pair(Variant(ignores_h0=True), _rule_without_h0)


def null_scenarios(study: Study) -> list[Scenario]:
    """At each effect where the type I error is taken: the study's own scenario, or a new one."""
    taken, found = {scenario.name for scenario in study.scenarios}, []
    for effect in null_effects(study.design):
        own = [s for s in study.scenarios if as_prior(s.effect) == Point(location=effect) and not s.nuisance]
        name = next(name for count in range(len(taken) + 1) if (name := "null" + " (added)" * count) not in taken)
        found.append(own[0] if own else Scenario(name=name, effect=effect))
        taken.add(found[-1].name)
    return found


def largest(runs: Runs, kind: int, level: float) -> tuple[float, float, float]:
    """An interval for the largest error over the null effects, with the largest share between its ends."""
    counts, trials = np.array([run[kind].count_h1.sum() for run in runs]), runs[0][kind].trials
    lower, upper = exact_interval(counts, trials, level)
    return float(lower.max()), float(counts.max() / trials), float(upper.max())


def null_positions(study: Study) -> list[int]:
    """Among the scenarios of a study that has them all."""
    return [study.scenarios.index(scenario) for scenario in null_scenarios(study)]


def two_digits(trials: float) -> int:
    """Rounded up."""
    unit = int(10 ** max(len(str(math.ceil(trials))) - 2, 0))
    return unit * math.ceil(trials / unit)


def trials_for(error: float, z: float, precision: float) -> int | None:
    """For z standard errors to be this share of the error. Below 1e-9 the figure is too small to plan by."""
    return None if error < 1e-9 else two_digits((z / precision) ** 2 * max(1 - error, 0.01) / error + 1)


def alpha_level(audit: Audit) -> float:
    return audit.level("alpha", len(null_effects(audit.design)))


def trials_for_alpha(audit: Audit, error: float) -> int | None:
    """The whole interval is then narrower than the precision, so one that covers the figure confirms it."""
    return trials_for(error, 2 * z_of(alpha_level(audit)) * 1.01, HELD_PRECISION)


def affordable(audit: Audit, wanted: int | None, *, for_alpha: bool) -> int:
    """The wanted trials, where the user has set none and they do not take too long."""
    size = cohort_of(audit.design).observations(audit.design)
    most = min(_MOST_TRIALS, _MOST_OBSERVATIONS // size) * (_MORE_FOR_ALPHA if for_alpha else 1)
    # Half the trials that are sure to confirm a figure still do so nine times in ten.
    if audit.chosen or wanted is None or wanted > most * (2 if for_alpha else 1):
        return audit.trials
    return max(audit.trials, min(wanted, most))


def null_job(audit: Audit, scenario: Scenario, route: Route) -> Job:
    """The simulation of a scenario at the null. Where it is of record, it also gives the non-binding error."""
    design, alpha = audit.design, audit.design.analysis.alpha
    error = evaluation.type_i_error(design, route, binding=design.analysis.binding or route == "exact")
    trials = affordable(audit, trials_for(error, 1.96, PRECISION), for_alpha=False)
    if route == "exact":
        return audit.job(scenario, trials)
    if alpha is not None:
        # The error is known only roughly. Near alpha it must be told from it; far below, merely be resolved.
        trials = affordable(audit, trials_for_alpha(audit, min(alpha, 2.5 * error)), for_alpha=True)
    return audit.job(scenario, trials, variants=(NON_BINDING.variant,))


def type_one_error(audit: Audit) -> TypeOneError:
    route = evaluation.route_for(audit.design, "auto")
    return _exact(audit) if route == "exact" else _simulated(audit, route)


def _exact(audit: Audit) -> TypeOneError:
    design, analysis = audit.design, audit.design.analysis
    scenarios = null_scenarios(audit.study)
    runs = [[evaluation.analytic(run, s, "exact") for s in scenarios] for run in (design, non_binding(design))]
    binding, ignoring = (max(ends, key=lambda end: end.cum_h1[-1]) for ends in runs)
    planned, error = binding if analysis.binding else ignoring, max(binding.numerical_error, ignoring.numerical_error)
    held, grid, worst_at = float(planned.cum_h1[-1]), None, None
    if nuisance := nuisance_grid(design):
        at = {kind: type_one.error_at(design, "exact", binding=kind) for kind in (True, False)}
        lowest, highest = nuisance.claimed[0], nuisance.claimed[-1]
        search = type_one.search(at[analysis.binding], type_one.first_grid(design, lowest, highest), lowest, highest)
        stated = getattr(design.endpoint, nuisance.key)
        values = sorted({*search.values, stated, *(v for v in nuisance.values if not lowest <= v <= highest)})
        errors = {kind: np.array([error_at(value) for value in values]) for kind, error_at in at.items()}
        grid = Grid(
            key=nuisance.key,
            values=np.array(values),
            binding=errors[True],
            non_binding=errors[False],
            lowest=lowest,
            highest=highest,
        )
        worst_at, held = max(search.worst(lowest, highest), (stated, held), key=lambda pair: pair[1])
    alpha = analysis.alpha
    return TypeOneError(
        method="exact",
        binding=binding.cum_h1[-1],
        non_binding=ignoring.cum_h1[-1],
        numerical_error=error,
        grid=grid,
        held=held,
        scenario=binding.name,
        wanted_precision=PRECISION if alpha is None else HELD_PRECISION,
        trials_for_precision=trials_for(binding.cum_h1[-1], 1.96, PRECISION)
        if alpha is None
        else trials_for_alpha(audit, held),
        worst_at=worst_at,
        spent=planned.cum_h1,
        against_alpha=None if alpha is None else "exceeds" if held > alpha + error else "within",
    )


def null_runs(audit: Audit, route: Route) -> Runs:
    """Of a design without an exact route: at each null effect, the binding and the non-binding figures."""
    return [audit.run(null_job(audit, scenario, route)) for scenario in null_scenarios(audit.study)]


def _simulated(audit: Audit, route: Route) -> TypeOneError:
    analysis = audit.design.analysis
    binding, ignoring = (
        max(ends, key=lambda run: run.cum_h1[-1]) for ends in zip(*null_runs(audit, route), strict=True)
    )
    held = binding if analysis.binding else ignoring
    share, alpha = float(held.cum_h1[-1]), analysis.alpha
    standing: Literal["within", "exceeds", "unresolved"] | None = None
    needed = trials_for(share, 1.96, PRECISION)
    if alpha is not None:
        count = held.count_h1.sum(keepdims=True)
        lower, upper = (
            exact_interval(count, held.trials, alpha_level(audit))[0],
            exact_interval(count, held.trials, 2 * WRONGLY_WITHIN)[1],
        )
        standing = "exceeds" if lower[0] > alpha else "within" if upper[0] <= alpha else "unresolved"
        needed = trials_for(max(share, 1 / held.trials), 1.1 * z_of(alpha_level(audit)), HELD_PRECISION)
        if standing == "unresolved":
            distance = float(np.clip(abs(share / alpha - 1), 0.005, 2 * HELD_PRECISION))
            needed = max(needed or 0, trials_for(alpha, z_of(alpha_level(audit)) + 2, distance) or 0, 2 * held.trials)
    return TypeOneError(
        method="simulation",
        binding=binding.cum_h1[-1],
        non_binding=ignoring.cum_h1[-1],
        numerical_error=0.0,
        grid=None,
        held=share,
        scenario=binding.name,
        wanted_precision=PRECISION if alpha is None else HELD_PRECISION,
        trials_for_precision=needed,
        spent=held.cum_h1,
        trials=held.trials,
        se_binding=binding.se_cum_h1[-1],
        se_non_binding=ignoring.se_cum_h1[-1],
        se_held=held.se_cum_h1[-1],
        against_alpha=standing,
    )
