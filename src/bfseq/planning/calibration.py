"""The most lenient threshold for H1 that holds a type I error."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

from bfseq.engine import evaluation
from bfseq.engine.evaluation import Method
from bfseq.model import fields, limits
from bfseq.model.design import Design, with_analysis, with_endpoint
from bfseq.model.errors import InputError
from bfseq.model.results.planning import Calibration
from bfseq.model.study import Study, redesigned, require_study

_MOST_LENIENT = 0.999999
_DIGITS = 7


def calibrate(
    study: Study,
    *,
    alpha: float,
    binding: bool = False,
    method: Method = "auto",
    control_rates: Sequence[float] | None = None,
) -> Calibration:
    """Find the largest k1 whose type I error, at the null value, is at most `alpha`.

    Thresholds given per look keep their ratios, and looks with k1 = 0 still cannot stop.

    Parameters
    ----------
    binding
        Count on the stop for H0 being obeyed. By default it is ignored, which is the safe assumption.
    control_rates
        The lowest and highest control rate at which `alpha` must hold, searched in steps of 0.01.
        By default, the endpoint's `control_rate_range`, or else its planned rate alone.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.calibrate(bfseq.load("jzs-5-looks"), alpha=0.025)
    >>> f"1/{1 / result.k1:.3f}"
    '1/5.894'
    """
    design = claiming(require_study(study).design, alpha, binding, control_rates)
    route = evaluation.route_for(design, method)
    nuisance = design.endpoint.nuisance_grid()
    truths: list[dict[str, float]] = [{nuisance.key: value} for value in nuisance.claimed] if nuisance else [{}]

    @cache
    def error(truth: int, k1: float) -> float:
        run = with_endpoint(_with_k1(design, k1), **truths[truth])
        return evaluation.type_i_error(run, route, binding=design.analysis.binding)

    # Calibrate at one true value; move on to the worst one for as long as any exceeds alpha.
    k1, worst, alpha = _MOST_LENIENT, len(truths) // 2, design.analysis.alpha or alpha
    while True:
        k1 = _largest_holding(partial(error, worst), alpha, k1)
        worst = max(range(len(truths)), key=lambda truth: error(truth, k1))
        if error(worst, k1) <= alpha:
            break
    calibrated = _with_k1(design, k1)
    return Calibration(
        k1=calibrated.k1 if isinstance(design.analysis.k1, tuple) else k1,
        type_i_error=error(worst, k1),
        alpha=alpha,
        binding=design.analysis.binding,
        method=route,
        nuisance=nuisance.key if nuisance else None,
        nuisance_range=(nuisance.claimed[0], nuisance.claimed[-1]) if nuisance else None,
        worst_at=nuisance.claimed[worst] if nuisance else None,
        limited=k1 == _MOST_LENIENT,
        study=redesigned(study, calibrated),
    )


def claiming(design: Design, alpha: float, binding: bool, nuisance_range: Sequence[float] | None) -> Design:
    """The design, stating what it is calibrated for, so that a dossier holds it to the same claim."""
    design = with_analysis(design, alpha=fields.between(1e-8, 0.999)(alpha, "alpha"), binding=binding)
    nuisance = design.endpoint.nuisance_grid()
    if nuisance is None:
        if nuisance_range is not None:
            raise InputError("control_rates", "needs an endpoint with a control rate", nuisance_range, "Leave it out.")
        return design
    if nuisance_range is None:
        nuisance_range = nuisance.stated_range or [getattr(design.endpoint, nuisance.key)] * 2
    return with_endpoint(design, **{f"{nuisance.key}_range": nuisance_range})


def _with_k1(design: Design, k1: float) -> Design:
    """`k1` is that of the most lenient look."""
    if not isinstance(design.analysis.k1, tuple):
        return with_analysis(design, k1=k1)
    if not (largest := max(design.k1)):
        raise InputError("analysis.k1", "must allow a stop at some look", design.k1, "Give such a look any k1 above 0.")
    return with_analysis(design, k1=[k1 * (threshold / largest) for threshold in design.k1])


def _largest_holding(error: Callable[[float], float], alpha: float, ceiling: float) -> float:
    """The error rises with k1, in steps where the data are counts."""
    from scipy.optimize import brentq

    # Under a point null the error is at most k1, so alpha is a good first guess.
    low = high = min(alpha, ceiling)
    while error(high) <= alpha:
        if high == ceiling:
            return ceiling
        low, high = high, min(4 * high, ceiling)
    while error(low) > alpha:
        low, high = low * min(low, 0.1), low
        if low < 1 / limits.MAX_THRESHOLD**0.9:
            raise InputError(
                "alpha", "cannot be held by any usable k1", alpha, "Raise it, or make the first look later."
            )
    known = {math.log(low): low, math.log(high): high}
    root = brentq(lambda log_k1: error(known.get(log_k1, math.exp(log_k1))) - alpha, *known, xtol=1e-8, maxiter=300)
    unit = 10.0 ** (math.floor(root / math.log(10)) + 1 - _DIGITS)
    units, retreat = math.floor(math.exp(root) / unit), 1
    while error(k1 := float(f"{units * unit:.{_DIGITS}g}")) > alpha:
        units, retreat = units - retreat, 2 * retreat
    return k1
