"""The most lenient threshold for H1 that holds a type I error."""

from collections.abc import Sequence
from typing import Any

from bfseq.engine import evaluation
from bfseq.engine.evaluation import Method
from bfseq.engine.spending import allowed_by_look, information_shares
from bfseq.engine.type_one import errors_of
from bfseq.model import fields
from bfseq.model.design import Design, with_analysis, with_endpoint
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.null_set import NullSet, null_set
from bfseq.model.results.planning import Calibration, Spent
from bfseq.model.spending import spending_name
from bfseq.model.study import Route, Study, redesigned, require_study
from bfseq.planning import holding, levels, simulated
from bfseq.planning.holding import Held, Start
from bfseq.planning.spending import spend
from bfseq.running.progress import progress_bar
from bfseq.running.workers import workers


@with_usual_floats
def calibrate(
    study: Study,
    *,
    alpha: float | None = None,
    binding: bool = False,
    method: Method = "auto",
    control_rates: Sequence[float] | None = None,
    spending: str | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Calibration:
    """Find the largest k1, or the lowest success probability, whose type I error is at most `alpha`.

    The type I error is controlled at the null value, and in every scenario of the study in which H0 is true.
    Thresholds that are given for each look keep their ratios, and a look with k1 = 0 still cannot stop for H1.

    Parameters
    ----------
    study : Study
        The design to calibrate, with its scenarios.
    alpha : float, optional
        The largest type I error allowed. The default is the alpha that the design states, binding or not as it says.
    binding : bool, default False
        Assume that the stop for H0, or for futility, is always obeyed. By default that stop is ignored, which is the
        safe assumption. Where `alpha` is given, this argument replaces the design's own `binding`.
    method : {"auto", "exact", "refined", "asymptotic"}, default "auto"
        "auto" is exact where possible. Otherwise it simulates, and aims at 94% of `alpha` to allow for simulation
        error. "refined" and "asymptotic" are approximations.
    control_rates : pair of float, optional
        The lowest and the highest control rate at which the type I error must not exceed `alpha`. The default is the
        endpoint's `control_rate_range`. Without either, the threshold is calibrated at the planned rate only, and
        the result gives the worst case at the other rates.
    spending : str, optional
        "obrien-fleming", "pocock" or "power:RHO". Each look then gets its own threshold from this error-spending
        function. The default is the function that the design states, if it states one.
    seed : int, default 1
        The seed of any simulation. The result does not depend on the number of workers.
    jobs : int, optional
        The number of worker processes for a simulation. By default, all cores are used if that saves time.
    scheduler : str, optional
        The address of a Dask scheduler, to simulate on a cluster.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    Calibration
        The threshold is `k1`, or `success_probability` under a posterior rule. The calibrated study is `study`.

    Raises
    ------
    InputError
        If no alpha is given or stated, or if no usable threshold keeps the type I error within it.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.calibrate(bfseq.load("jzs-5-looks"), alpha=0.025)
    >>> f"1/{1 / result.k1:.3f}"
    '1/5.894'
    """
    design = require_study(study).design
    if alpha is None:
        alpha, binding = design.analysis.alpha, binding or design.analysis.binding
    if alpha is None:
        remedy = "Give it with the call, as in --alpha 0.025, or write alpha = 0.025 under [analysis]."
        raise InputError("alpha", "is required, because the design states none", NOT_GIVEN, remedy)
    design = claiming(design, alpha, binding, control_rates, spending)
    nulls = nulls_to_hold(study, design)
    function, seed = design.analysis.spending, fields.seed(seed)
    route, simulates = route_if_any(design, method), needs_simulation(design, method)
    with workers(jobs, scheduler) as pool:
        if simulates or route is None:
            simulator, trials = simulated.Simulator(nulls, seed, pool, progress), simulated.null_trials(design)
            guide = _analytic(design, nulls, "asymptotic", progress).design if function else design
            found = simulated.calibrated(guide, trials, simulator)
            held = simulated.confirmed(found, guide, simulator, "confirmation")
        else:
            held = _analytic(design, nulls, route, progress)
    by_look = levels.of(held.design)
    return Calibration(
        **levels.result_fields(held.design),
        **error_fields(held, nulls, route),
        alpha=simulated.alpha_of(design),
        binding=design.analysis.binding,
        method="simulation" if simulates or route is None else route,
        nuisance=held.worst.nuisance,
        nuisance_range=held.worst.nuisance_range,
        limited=(by_look[-1] if function else max(by_look)) == levels.highest(design),
        study=planned(study, held.design),
        spending=function,
        looks=_spent(held) if function else (),
        trials=held.trials,
        seed=seed if simulates else None,
    )


def needs_simulation(design: Design, method: str) -> bool:
    """Return whether simulation must finish the search. An approximation that is asked for by name is not corrected."""
    has_exact_route = design.endpoint.has_exact_route and not design.follow_up
    return not has_exact_route and method.strip().casefold() == "auto"


def route_if_any(design: Design, method: str) -> Route | None:
    """Return the route that `method` asks for, or None where every figure must be simulated."""
    if not design.follow_up:
        return evaluation.route_for(design, method)
    if str(method).strip().casefold() != "auto":
        rule = 'must be "auto" with [follow_up], as only simulation gives the results of such a design'
        raise InputError("method", rule, method, "Leave it out.")
    return None


def claiming(
    design: Design, alpha: float, binding: bool, nuisance_range: Sequence[float] | None, spending: str | None
) -> Design:
    """Return the design, stating what it is calibrated for, so that a dossier checks the same claim."""
    design = with_analysis(design, alpha=fields.between(1e-8, 0.999)(alpha, "alpha"), binding=binding)
    if spending is not None:
        design = with_analysis(design, spending=spending_name(spending, "spending"))
    levels.shape(design)  # refuses a design that has no threshold to move
    if nuisance_range is None:
        return design
    if (nuisance := design.endpoint.nuisance_grid(design.analysis)) is None or nuisance.key != "control_rate":
        remedy = f"Give {nuisance.key}_range under [endpoint] instead." if nuisance else "Leave it out."
        raise InputError("control_rates", "needs an endpoint with a control rate", nuisance_range, remedy)
    return with_endpoint(design, **{f"{nuisance.key}_range": nuisance_range})


def nulls_to_hold(study: Study, design: Design) -> NullSet:
    """Return the truths for which a threshold is calibrated, once the study has this design."""
    return null_set(redesigned(study, design)).without_default_range()


def error_fields(held: Held, nulls: NullSet, route: Route | None) -> dict[str, Any]:
    """Return the result's fields on the calibrated type I error, and on the worst case where nothing was calibrated."""
    usual = nulls.with_default_range()
    is_wider = nulls.grid is not None and usual.range != nulls.range
    return {
        "type_i_error": held.worst.error,
        "se_type_i_error": held.se,
        "worst_at": held.worst.worst_at,
        "worst_scenario": held.worst.scenario,
        "over_usual_range": errors_of(held.design, usual, route).worst() if is_wider and route else None,
    }


def planned(study: Study, design: Design) -> Study:
    """Return the study with the planned design. Published figures stay only if its looks and rule are as they were."""
    old = study.design
    unclaimed = with_analysis(
        design, alpha=old.analysis.alpha, binding=old.analysis.binding, spending=old.analysis.spending
    )
    same = (unclaimed.analysis, design.n, design.n_control) == (old.analysis, old.n, old.n_control)
    return study.replace(design=design) if same else redesigned(study, design)


def _analytic(design: Design, nulls: NullSet, route: Route, progress: bool) -> Held:
    spending = design.analysis.spending
    label = f"Calibrating {levels.name(design)}"
    with progress_bar(label, len(design.n) if spending else None, shown=progress) as tick:
        if spending:
            return spend(design, nulls, route, tick)
        # Under a point null the error is at most k1, so alpha is a good first guess.
        return holding.scaling(design, nulls, route, Start(simulated.alpha_of(design)), tick).held()


def _spent(held: Held) -> tuple[Spent, ...]:
    design = held.design
    columns = design.n, information_shares(design), allowed_by_look(design), held.spent, levels.of(design)
    return tuple(
        Spent(n=n, information=information, allowed=allowed, spent=spent, limited=level == levels.highest(design))
        for n, information, allowed, spent, level in zip(*columns, strict=True)
    )
