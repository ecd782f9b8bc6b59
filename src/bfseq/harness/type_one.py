"""The type I error of a design, as a dossier reports it."""

import math
from collections.abc import Iterator

import numpy as np

from bfseq.engine import evaluation
from bfseq.harness.agreement import exact_interval
from bfseq.model.design import Design, with_analysis, with_endpoint
from bfseq.model.numbers import error_rate
from bfseq.model.results.characteristics import Simulated
from bfseq.model.results.type_one import Grid, TypeOneError
from bfseq.model.results.validation import Finding
from bfseq.model.study import Scenario, Study, is_null
from bfseq.simulator.endpoints import cohort_of

RELATIVE_PRECISION = 0.1  # half the 95% interval, over the figure
_MOST_TRIALS = 5_000_000
_MOST_OBSERVATIONS = 2_000_000_000


def null_scenario(study: Study) -> Scenario:
    """The study's own scenario at the null value, or a new one."""
    for scenario in study.scenarios:
        if is_null(study.design, scenario) and not scenario.nuisance:
            return scenario
    taken = {scenario.name for scenario in study.scenarios}
    name = next(name for count in range(len(taken) + 1) if (name := "null" + " (added)" * count) not in taken)
    return Scenario(name=name, effect=study.design.null_value)


def type_one_error(study: Study) -> TypeOneError:
    design = study.design
    route = evaluation.route_for(design, "auto")
    binding = evaluation.analytic(design, design.null_value, route)
    non_binding = evaluation.analytic(with_analysis(design, k0=math.inf), design.null_value, route)
    held = float((binding if design.analysis.binding else non_binding).cum_h1[-1])
    grid = None
    if nuisance := design.endpoint.nuisance_grid():
        designs = [with_endpoint(design, **{nuisance.key: value}) for value in nuisance.values]
        errors = {
            flag: np.array([evaluation.type_i_error(d, route, binding=flag) for d in designs]) for flag in (True, False)
        }
        grid = Grid(
            key=nuisance.key,
            values=np.array(nuisance.values),
            binding=errors[True],
            non_binding=errors[False],
            lowest=nuisance.claimed[0],
            highest=nuisance.claimed[-1],
        )
        held = max(held, float(errors[design.analysis.binding][np.isin(nuisance.values, nuisance.claimed)].max()))
    return TypeOneError(
        method=route,
        binding=binding.cum_h1[-1],
        non_binding=non_binding.cum_h1[-1],
        numerical_error=max(binding.numerical_error, non_binding.numerical_error),
        grid=grid,
        held=held,
        scenario=null_scenario(study).name,
        wanted_precision=RELATIVE_PRECISION,
        trials_for_precision=_trials_for_precision(float(binding.cum_h1[-1])),
    )


def _trials_for_precision(error: float) -> int | None:
    """Rounded up to two digits. Below 1e-9 the figure is too small to plan by."""
    if error < 1e-9:
        return None
    trials = math.ceil((1.96 / RELATIVE_PRECISION) ** 2 * (1 - error) / error) + 1
    unit = int(10 ** max(len(str(trials)) - 2, 0))
    return unit * math.ceil(trials / unit)


def affordable_trials(design: Design, result: TypeOneError) -> int:
    """The trials that the wanted precision needs, or 0 where they would take too long."""
    trials = result.trials_for_precision or math.inf
    affordable = trials <= _MOST_TRIALS and trials * cohort_of(design).observations(design) <= _MOST_OBSERVATIONS
    return int(trials) if affordable else 0


def type_one_findings(study: Study, result: TypeOneError, simulated: Simulated, level: float) -> Iterator[Finding]:
    def finding(text: str, fails: bool = False) -> Finding:
        return Finding(kind="type I error", design=study.name, scenario=None, text=text, fails=fails)

    analysis = study.design.analysis
    if any(study.design.k1) and simulated.trials < (result.trials_for_precision or math.inf):
        needed = f"{result.trials_for_precision:,}" if result.trials_for_precision else "over 100 billion"
        yield finding(
            f"The simulation has not resolved the type I error to a relative precision of {RELATIVE_PRECISION:.0%}: "
            f"that takes {needed} trials, and {simulated.trials:,} were run. The figure rests on the "
            f"{result.method} route."
        )
    if analysis.alpha is None:
        return
    kind = "binding" if analysis.binding else "non-binding"
    limit, stated = analysis.alpha + result.numerical_error, f"alpha = {analysis.alpha:g}"
    if result.held > limit:
        where = f", at its largest over the {result.grid.key.replace('_', ' ')}," if result.grid else ""
        yield finding(f"The {kind} type I error{where} is {error_rate(result.held)}, which exceeds {stated}.", True)
    elif exact_interval(simulated.count_h1.sum(keepdims=True), simulated.trials, level)[0][0] > limit:
        yield finding(
            f"The simulated type I error is {error_rate(simulated.cum_h1[-1])}, which exceeds {stated}.", True
        )
    elif (
        result.grid
        and (largest := (result.grid.binding if analysis.binding else result.grid.non_binding).max()) > limit
    ):
        yield finding(
            f"{stated} is claimed for a {result.grid.key.replace('_', ' ')} from {result.grid.lowest:g} to "
            f"{result.grid.highest:g} only. Outside that range the {kind} type I error reaches {error_rate(largest)}."
        )
