"""Bayes factors of single statistics."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfseq.engine.evidence import normal, student
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.composite import for_bayes_factors
from bfseq.engine.evidence.student import degrees_of_freedom
from bfseq.engine.numerics.arrays import Array, Mask
from bfseq.engine.observed import Observed
from bfseq.engine.regions import FARTHEST
from bfseq.model import limits
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints import Estimate, TTest
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.hypotheses import check_against_null


@with_usual_floats
def log_bf01_z(analysis: Analysis, *, estimate: ArrayLike, se: ArrayLike) -> Any:
    """Return the natural logarithm of BF01 for a normally distributed estimate.

    Parameters
    ----------
    analysis : Analysis
        The prior and the hypotheses. Its thresholds are not used.
    estimate : float or array_like
        The estimated effect, on the scale of the prior.
    se : float or array_like
        The standard error of the estimate, which is taken as known.

    Returns
    -------
    float or numpy.ndarray
        log BF01. A negative value is evidence for H1. Arrays are broadcast against each other.

    Raises
    ------
    InputError
        If the analysis has a posterior rule, or if a value is out of range.

    Examples
    --------
    >>> import bfseq
    >>> analysis = bfseq.Analysis(prior=bfseq.Normal(scale=1))
    >>> round(bfseq.log_bf01_z(analysis, estimate=0.66, se=0.3), 6)
    -0.973122
    """
    Estimate(unit_sd=1).check_prior(analysis.prior, "analysis.prior")
    check_against_null(analysis, analysis.null_value)
    estimates, errors = _read(estimate=estimate, se=se)
    _require("se", errors, errors >= 1 / limits.MAX_MAGNITUDE, "must be positive")
    none = np.zeros_like(errors)
    return _log_bf01(normal.NormalEvidence(analysis, analysis.null_value), Observed(none, none, estimates, errors))


@with_usual_floats
def log_bf01_t(analysis: Analysis, *, t: ArrayLike, n: ArrayLike, n_control: ArrayLike | None = None) -> Any:
    """Return the natural logarithm of BF01 for a t statistic.

    Parameters
    ----------
    analysis : Analysis
        The prior on the standardised effect, and the hypotheses. Its thresholds are not used.
    t : float or array_like
        The t statistic. With two groups, it is Student's t with a pooled variance.
    n : int or array_like
        The size of the treatment group or of the one sample, or the number of pairs.
    n_control : int or array_like, optional
        The size of the control group. Leave it out for one sample or for pairs.

    Returns
    -------
    float or numpy.ndarray
        log BF01. A negative value is evidence for H1. Arrays are broadcast against each other.

    Raises
    ------
    InputError
        If the analysis has a posterior rule, or if a value is out of range.

    Examples
    --------
    >>> import bfseq
    >>> analysis = bfseq.Analysis(prior=bfseq.Cauchy(scale=2**-0.5), alternative="greater")
    >>> round(bfseq.log_bf01_t(analysis, t=2.5, n=40, n_control=40), 6)
    -1.882562
    """
    TTest().check_prior(analysis.prior, "analysis.prior")
    TTest().check_design(analysis, [2], None)
    check_against_null(analysis, 0)
    statistics, sizes, controls = _read(t=t, n=n, n_control=0 if n_control is None else n_control)
    for field, values in {"n": sizes, **({} if n_control is None else {"n_control": controls})}.items():
        valid = (values >= 1) & (values <= limits.MAX_N) & (values == np.floor(values))
        _require(field, values, valid, f"must be a whole number from 1 to {limits.MAX_N:,}")
    df = degrees_of_freedom(sizes, controls)
    _require("n", sizes, df >= 1, "must leave at least one degree of freedom")
    # The sizes give the standard error, so with one of 1 the estimate is t itself.
    return _log_bf01(student.StudentEvidence(analysis, 0), Observed(sizes, controls, statistics, np.ones_like(df)))


def _log_bf01(evidence: Evidence, observed: Observed) -> Array | float:
    if not evidence.analysis.stopping_rule.has_bayes_factor:
        remedy = "Give an analysis without it; monitor gives the posterior probabilities."
        raise InputError("analysis.rule", "has no Bayes factor", evidence.analysis.rule, remedy)
    values = -for_bayes_factors(evidence).log_bf10(observed)
    return values if np.ndim(values) else float(values)


def _read(**arguments: ArrayLike) -> tuple[Array, ...]:
    arrays = []
    for field, value in arguments.items():
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(field, "must be a number or an array of numbers", value, "Convert it first.") from None
        _require(field, array, np.abs(array) <= FARTHEST, f"must be finite and at most {FARTHEST:g} in size")
        arrays.append(array)
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = [array.shape for array in arrays]
        raise InputError(", ".join(arguments), "must broadcast together", shapes, "Give equal lengths.") from None


def _require(field: str, values: Array, valid: Mask, rule: str) -> None:
    if not valid.all():
        raise InputError(field, rule, float(values[~valid][0]), "Correct or remove that value.")
