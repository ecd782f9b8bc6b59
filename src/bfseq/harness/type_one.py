"""The type I error that is reported, and its comparison with alpha."""

import math
from typing import Literal

import numpy as np

from bfseq.engine import evaluation, type_one
from bfseq.harness.agreement import exact_interval, z_of
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import NON_BINDING
from bfseq.harness.methods import method_of
from bfseq.model.design import non_binding, null_effects, with_analysis
from bfseq.model.null_set import null_set
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.type_one import Grid, TypeOneError
from bfseq.model.study import Scenario, Study
from bfseq.model.terms import spoken
from bfseq.simulator.blocks import Job
from bfseq.simulator.endpoints import cohort_of

HELD_PRECISION = 0.05  # The error that is compared with alpha is confirmed to this relative precision.
PRECISION = 0.1  # Without an alpha, half of the 95% interval should be at most this share of the error.
WRONGLY_WITHIN = 0.001  # This is the probability that a simulated error above alpha is called within it.
_MOST_TRIALS, _MOST_OBSERVATIONS = 5_000_000, 2_000_000_000
_MORE_FOR_ALPHA = 10
BINDING, IGNORING, HELD = "binding type I error", "non-binding type I error", "held type I error"
IN_SCENARIO = "type I error in this scenario"
Runs = list[list[Simulation]]  # Each truth has a binding run, and then a non-binding one.
_ROUGHLY = 2.5  # To choose a number of trials, an approximate error is taken to be right within this factor.


def null_scenarios(study: Study) -> list[Scenario]:
    """Return a scenario at each effect where the type I error is taken: the study's own, or else a new one."""
    taken, found = {scenario.name for scenario in study.scenarios}, []
    for effect in null_effects(study.design):
        own = [s for s in study.scenarios if as_prior(s.effect) == Point(location=effect) and not s.nuisance]
        name = next(name for count in range(len(taken) + 1) if (name := "null" + " (added)" * count) not in taken)
        found.append(own[0] if own else Scenario(name=name, effect=effect))
        taken.add(found[-1].name)
    return found


def other_truths(audit: Audit) -> list[Scenario]:
    """Return the other scenarios in which the error is taken: those of the study in which H0 is true.

    Without an exact route, the range of a nuisance parameter cannot be searched. Scenarios are then added at its two
    ends, and at the value where the approximation is worst.
    """
    nulls, method = null_set(audit.study), method_of(audit)
    if nulls.grid is None or method.is_exact:
        return list(nulls.scenarios)
    suspect, _ = type_one.errors_of(method.guide, nulls, method.route).over_range().worst(*nulls.range)
    return [
        *nulls.scenarios,
        *(
            truth.replace(name=f"null effect {truth.effect:g} at a {spoken(nulls.grid.key)} of {value:g}")
            for value in sorted({suspect, *nulls.range} - {nulls.planned or 0})
            for truth in nulls.at(value)
        ),
    ]


def largest(runs: Runs, kind: int, level: float) -> tuple[float, float, float]:
    """Return the lower limit, the estimate and the upper limit of the largest type I error in these runs."""
    found = [ends[kind] for ends in runs]
    lower, upper = np.hstack([exact_interval(run.count_h1.sum(keepdims=True), run.trials, level) for run in found])
    return float(lower.max()), max(float(run.count_h1.sum() / run.trials) for run in found), float(upper.max())


def null_positions(study: Study) -> list[int]:
    """Return the positions of the null scenarios, in a study that already has them all."""
    return [study.scenarios.index(scenario) for scenario in null_scenarios(study)]


def two_digits(trials: float) -> int:
    """Round up to two significant digits."""
    unit = int(10 ** max(len(str(math.ceil(trials))) - 2, 0))
    return unit * math.ceil(trials / unit)


def trials_for(error: float, z: float, precision: float) -> int | None:
    """Return the trials at which z standard errors are this share of the error, or None for a negligible error."""
    return None if error < 1e-9 else two_digits((z / precision) ** 2 * max(1 - error, 0.01) / error + 1)


def alpha_level(audit: Audit) -> float:
    return audit.level("alpha", len(null_effects(audit.design)) + len(other_truths(audit)))


def trials_for_alpha(audit: Audit, error: float) -> int | None:
    """Return the trials at which the whole interval is narrower than the wanted precision."""
    return trials_for(error, 2 * z_of(alpha_level(audit)) * 1.01, HELD_PRECISION)


def affordable(audit: Audit, wanted: int | None, *, for_alpha: bool) -> int:
    """Return the wanted trials, unless the user has set their number or they would take too long."""
    size = cohort_of(audit.design).observations(audit.design)
    most = min(_MOST_TRIALS, _MOST_OBSERVATIONS // size) * (_MORE_FOR_ALPHA if for_alpha else 1)
    # Half the trials that are sure to confirm a figure still do so nine times in ten.
    if audit.chosen or wanted is None or wanted > most * (2 if for_alpha else 1):
        return audit.trials
    return max(audit.trials, min(wanted, most))


def null_job(audit: Audit, scenario: Scenario) -> Job:
    """Return the simulation of a scenario in which H0 is true.

    Without an exact route, the same trials also give the non-binding error.
    """
    method, alpha = method_of(audit), audit.design.analysis.alpha
    design, variants = method.guide, () if method.is_exact else (NON_BINDING.variant,)
    is_binding = design.analysis.binding or method.is_exact
    error = float(evaluation.error_spent(with_analysis(design, binding=is_binding), method.route).cum_h1[-1])
    if scenario not in null_scenarios(audit.study):
        own = float(
            evaluation.analytic(design if is_binding else non_binding(design), scenario, method.route).cum_h1[-1]
        )
        if method.is_exact or _ROUGHLY * own < error:  # This simulation will not give the largest error.
            return audit.job(scenario, audit.trials, variants=variants)
        error = own
    trials = affordable(audit, trials_for(error, 1.96, PRECISION), for_alpha=False)
    if alpha is not None and not method.is_exact:
        # The error is known only roughly. If it is near alpha, the trials must tell the two apart.
        trials = affordable(audit, trials_for_alpha(audit, min(alpha, _ROUGHLY * error)), for_alpha=True)
    return audit.job(scenario, trials, variants=variants)


def type_one_error(audit: Audit) -> TypeOneError:
    return _exact(audit) if method_of(audit).is_exact else _simulated(audit)


def _exact(audit: Audit) -> TypeOneError:
    design, analysis = audit.design, audit.design.analysis
    scenarios = null_scenarios(audit.study)
    runs = [[evaluation.analytic(run, s, "exact") for s in scenarios] for run in (design, non_binding(design))]
    binding, ignoring = (max(ends, key=lambda end: end.cum_h1[-1]) for ends in runs)
    planned, error = binding if analysis.binding else ignoring, max(binding.numerical_error, ignoring.numerical_error)
    nulls = null_set(audit.study)
    errors = {kind: type_one.errors_of(design, nulls, "exact", binding=kind) for kind in (True, False)}
    worst, grid = errors[analysis.binding].worst(), None
    if nulls.grid and nulls.planned is not None:
        lowest, highest = nulls.range
        outside = (value for value in nulls.grid.values if not lowest <= value <= highest)
        values = sorted({*errors[analysis.binding].over_range().values, nulls.planned, *outside})
        grid = Grid(
            key=nulls.grid.key,
            values=np.array(values),
            binding=np.array([errors[True].at(value) for value in values]),
            non_binding=np.array([errors[False].at(value) for value in values]),
            lowest=lowest,
            highest=highest,
        )
    held, alpha = worst.error, analysis.alpha
    needed = trials_for(binding.cum_h1[-1], 1.96, PRECISION) if alpha is None else trials_for_alpha(audit, held)
    return TypeOneError(
        method="exact",
        binding=binding.cum_h1[-1],
        non_binding=ignoring.cum_h1[-1],
        numerical_error=error,
        grid=grid,
        held=held,
        scenario=binding.name,
        wanted_precision=PRECISION if alpha is None else HELD_PRECISION,
        trials_for_precision=needed,
        worst_at=worst.worst_at,
        worst_scenario=worst.scenario,
        in_scenarios=errors[analysis.binding].in_scenarios(),
        spent=planned.cum_h1,
        against_alpha=None if alpha is None else "exceeds" if held > alpha + error else "within",
    )


def null_runs(audit: Audit, truths: list[Scenario]) -> Runs:
    """Simulate the binding and the non-binding results under each truth, for a design without an exact route."""
    return [audit.run(null_job(audit, truth)) for truth in truths]


def _simulated(audit: Audit) -> TypeOneError:
    analysis, truths = audit.design.analysis, other_truths(audit)
    kind = 0 if analysis.binding else 1
    planned, others = null_runs(audit, null_scenarios(audit.study)), null_runs(audit, truths)
    binding, ignoring = (max(ends, key=lambda run: run.cum_h1[-1]) for ends in zip(*planned, strict=True))
    as_planned = (binding, ignoring)[kind]
    by_name = {truth.name: runs[kind] for truth, runs in zip(truths, others, strict=True)}
    worst_scenario, held = max([(None, as_planned), *by_name.items()], key=lambda pair: pair[1].cum_h1[-1])
    share, alpha = float(held.cum_h1[-1]), analysis.alpha
    standing: Literal["within", "exceeds", "unresolved"] | None = None
    needed = trials_for(share, 1.96, PRECISION)
    if alpha is not None:
        lower = largest([*planned, *others], kind, alpha_level(audit))[0]
        upper = largest([*planned, *others], kind, 2 * WRONGLY_WITHIN)[2]
        standing = "exceeds" if lower > alpha else "within" if upper <= alpha else "unresolved"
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
        spent=as_planned.cum_h1,
        worst_scenario=worst_scenario,
        in_scenarios={name: run.cum_h1[-1] for name, run in by_name.items()},
        trials=as_planned.trials,
        se_binding=binding.se_cum_h1[-1],
        se_non_binding=ignoring.se_cum_h1[-1],
        se_held=held.se_cum_h1[-1],
        against_alpha=standing,
    )
