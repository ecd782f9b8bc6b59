"""A design's type I error."""

from collections.abc import Mapping
from typing import Literal

from bfseq.model.results.base import Floats, Record
from bfseq.model.study import Source


class Grid(Record):
    """The type I error over the values of a nuisance parameter.

    Attributes
    ----------
    key : str
        The name of the parameter, such as "control_rate".
    values : numpy.ndarray
        The values of the parameter.
    binding, non_binding : numpy.ndarray
        The error at each value, if the stops for H0 or futility are obeyed and if they are ignored.
    lowest, highest : float
        The range in which the error must not exceed alpha.
    """

    key: str
    values: Floats
    binding: Floats
    non_binding: Floats
    lowest: float
    highest: float


class WorstCase(Record):
    """The largest type I error over all null values that alpha must cover.

    Attributes
    ----------
    error : float
        The largest error.
    nuisance : str or None
        The name of the nuisance parameter that was searched, such as "control_rate".
    nuisance_range : tuple of float or None
        The range that was searched.
    worst_at : float or None
        The value in that range at which the error is largest.
    scenarios : tuple of str
        The other scenarios in which H0 is true. They were searched too.
    scenario : str or None
        The one of these scenarios that has the largest error, if one of them has it.
    """

    error: float
    nuisance: str | None = None
    nuisance_range: tuple[float, float] | None = None
    worst_at: float | None = None
    scenarios: tuple[str, ...] = ()
    scenario: str | None = None


class TypeOneError(Record):
    """The type I error of a design.

    Attributes
    ----------
    method : str
        "exact" or "simulation". Results of format 1 may name an approximation.
    binding : float
        The error if every stop is obeyed, at the null value and the planned nuisance value.
    non_binding : float
        The same error if every stop for H0 or futility is ignored.
    numerical_error : float
        A bound on the numerical error of these probabilities.
    grid : Grid or None
        The errors over the range of a nuisance parameter, such as the control rate.
    held : float
        The error that is compared with alpha. It is binding or not as the design says, and it is the largest over all
        null values that alpha must cover.
    scenario : str
        The name of the scenario at the null value.
    wanted_precision : float
        The relative precision to which the simulation should confirm the error.
    trials_for_precision : int or None
        The number of trials that reaches this precision.
    worst_at : float or None
        The value of the nuisance parameter at which `held` occurs.
    spent : numpy.ndarray or None
        The cumulative error at each look, at the planned nuisance value.
    trials : int or None
        The number of trials, if the error is simulated.
    se_binding : float or None
        The standard error of `binding`, if it is simulated.
    se_non_binding : float or None
        The standard error of `non_binding`, if it is simulated.
    se_held : float or None
        The standard error of `held`, if it is simulated.
    against_alpha : str or None
        "within", "exceeds", or "unresolved" if there were too few trials. It is None without an alpha.
    in_scenarios : dict
        The error in each other scenario in which H0 is true.
    worst_scenario : str or None
        The one of these scenarios in which `held` occurs, if there is one.
    """

    method: Source
    binding: float
    non_binding: float
    numerical_error: float
    grid: Grid | None
    held: float
    scenario: str
    wanted_precision: float
    trials_for_precision: int | None
    worst_at: float | None = None
    spent: Floats | None = None
    trials: int | None = None
    se_binding: float | None = None
    se_non_binding: float | None = None
    se_held: float | None = None
    against_alpha: Literal["within", "exceeds", "unresolved"] | None = None
    in_scenarios: Mapping[str, float] = {}
    worst_scenario: str | None = None
