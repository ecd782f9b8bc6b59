"""Results of planning a design."""

from typing import Literal

from bfseq.model.results.base import Counts, Floats, PlottedResult, Record, Result
from bfseq.model.results.type_one import WorstCase
from bfseq.model.study import Source, Study


class Spent(Record):
    """The type I error up to one look of a design with an error-spending function.

    Attributes
    ----------
    n : int
        The sample size at the look.
    information : float
        The information at the look, as a fraction of that at the last look.
    allowed : float
        The cumulative type I error that the spending function allows.
    spent : float
        The cumulative type I error of the design.
    limited : bool
        Whether even the least strict threshold spends less than is allowed.
    """

    n: int
    information: float
    allowed: float
    spent: float
    limited: bool


class Calibration(Result):
    """The result of `calibrate`.

    Attributes
    ----------
    k1 : float or tuple of float
        Under a Bayes factor rule, the calibrated threshold: one value, or one for each look.
    type_i_error : float
        The largest type I error over the null values and null scenarios for which the threshold was calibrated.
    alpha : float
        The largest type I error allowed.
    binding : bool
        Whether the type I error assumes that the stop for H0 is obeyed.
    method : str
        "exact", "simulation", or one of the approximations "refined" and "asymptotic".
    nuisance : str or None
        The nuisance parameter on which the type I error depends, such as "control_rate".
    nuisance_range : tuple of float or None
        The range of that parameter for which the threshold was calibrated.
    worst_at : float or None
        The value of that parameter at which the type I error is largest.
    limited : bool
        Whether even the least strict threshold keeps the type I error within alpha.
    study : Study
        The study with the calibrated threshold.
    success_probability : float, tuple of float or None
        Under a posterior rule, the calibrated threshold.
    spending : str or None
        The error-spending function, if one was used.
    looks : tuple of Spent
        With a spending function, the type I error that is allowed and spent up to each look.
    se_type_i_error : float or None
        The standard error of a simulated type I error.
    trials : int or None
        The number of trials behind a simulated type I error. They were not used to find the threshold.
    seed : int or None
        The seed of the simulation.
    worst_scenario : str or None
        The scenario with the largest type I error, if that error occurs in a scenario.
    over_usual_range : WorstCase or None
        The worst case over all usual values of the nuisance parameter, if the calibration covered fewer.
    """

    k1: float | tuple[float, ...]
    type_i_error: float
    alpha: float
    binding: bool
    method: Source
    nuisance: str | None
    nuisance_range: tuple[float, float] | None
    worst_at: float | None
    limited: bool
    study: Study
    success_probability: float | tuple[float, ...] | None = None
    spending: str | None = None
    looks: tuple[Spent, ...] = ()
    se_type_i_error: float | None = None
    trials: int | None = None
    seed: int | None = None
    worst_scenario: str | None = None
    over_usual_range: WorstCase | None = None


class Target(Record):
    """One target of a sample size search, and how the chosen design meets it.

    Attributes
    ----------
    scenario : str
        The name of the scenario.
    evidence : {"h1", "h0"}
        The wanted ending.
    target : float
        The wanted probability of that ending.
    probability : float
        The probability of that ending in the chosen design.
    curve : numpy.ndarray
        The probability at each maximum n in `SampleSize.tried`.
    se_probability : float or None
        The standard error of a simulated `probability`.
    trials : int or None
        The number of trials behind a simulated `probability`.
    """

    scenario: str
    evidence: Literal["h1", "h0"]
    target: float
    probability: float
    curve: Floats
    se_probability: float | None = None
    trials: int | None = None


class SampleSize(PlottedResult):
    """The result of `size`. The property `max_n` is the maximum sample size that was found.

    Attributes
    ----------
    reached : bool
        Whether the design meets every target. If not, the result describes the best design that was found.
    n : tuple of int
        The sample size at each look. With two groups, it is that of the treatment group. For survival it counts
        what the design's `n` counts.
    n_control : tuple of int or None
        The size of the control group at each look.
    probability : float
        The probability of the wanted ending. With several targets, it belongs to the one that is hardest to meet.
    method : str
        "exact", "simulation", or one of the approximations "refined" and "asymptotic".
    targets : tuple of Target
        Each target, with its probability at every size that was tried.
    tried : numpy.ndarray
        Every maximum n that was tried, in rising order.
    falls_below_at : int or None
        A larger maximum n at which a target is missed again, if one was found.
    k1 : float or tuple of float
        Under a Bayes factor rule, the threshold for H1.
    type_i_error : float or None
        As in `Calibration`, if `alpha` was given.
    study : Study
        The study with the new looks, and with any calibrated threshold.
    success_probability : float, tuple of float or None
        Under a posterior rule, the threshold for success.
    spending : str or None
        As in `Calibration`.
    worst_at : float or None
        As in `Calibration`.
    se_probability : float or None
        The standard error of a simulated `probability`.
    se_type_i_error : float or None
        The standard error of a simulated `type_i_error`.
    seed : int or None
        The seed of the simulation.
    curve_method : str or None
        Where `method` is "simulation", the method behind the targets' curves. It is the approximation that guided
        the search, or "simulation" with partial follow-up.
    search_end : int or None
        The largest maximum n that the search could try.
    search_limit : str or None
        The reason why no larger design is possible, if that is so.
    warnings : tuple of str
        Warnings about the chosen design.
    worst_scenario : str or None
        As in `Calibration`.
    over_usual_range : WorstCase or None
        As in `Calibration`.
    uncalibrated_error : float or None
        If `alpha` was not given, the type I error of the chosen design at the planned values.
    uncalibrated_method : str or None
        The method behind `uncalibrated_error`.
    n_before : tuple of int
        The looks of the design that the search started from.
    step : int or None
        The distance between looks, if one was given.
    se_uncalibrated_error : float or None
        The standard error of a simulated `uncalibrated_error`.
    """

    reached: bool
    n: tuple[int, ...]
    n_control: tuple[int, ...] | None
    probability: float
    method: Source
    targets: tuple[Target, ...]
    tried: Counts
    falls_below_at: int | None
    k1: float | tuple[float, ...]
    type_i_error: float | None
    study: Study
    success_probability: float | tuple[float, ...] | None = None
    spending: str | None = None
    worst_at: float | None = None
    se_probability: float | None = None
    se_type_i_error: float | None = None
    seed: int | None = None
    curve_method: Source | None = None
    search_end: int | None = None
    search_limit: str | None = None
    warnings: tuple[str, ...] = ()
    worst_scenario: str | None = None
    over_usual_range: WorstCase | None = None
    uncalibrated_error: float | None = None
    uncalibrated_method: Source | None = None
    n_before: tuple[int, ...] = ()
    step: int | None = None
    se_uncalibrated_error: float | None = None

    @property
    def max_n(self) -> int:
        """The maximum sample size: that of the last look, in the unit of `n`."""
        return self.n[-1]


class Sweep(PlottedResult):
    """The result of `sweep`.

    Attributes
    ----------
    name : str
        The name of the study.
    varied : tuple of str
        The settings that were varied.
    rows : tuple of dict
        One row for each combination of settings and each scenario. `h1`, `h0` and `inconclusive` are the
        probabilities of the three endings. Where the looks vary, `n` lists them. `type_i_error` is taken at the
        planned values, and is binding if the design says so. A simulated row also has `trials`, `seed`, and
        standard errors under keys such as `se_h1`.
    study : Study
        The study before anything was varied.
    """

    name: str
    varied: tuple[str, ...]
    rows: tuple[dict[str, str | int | float], ...]
    study: Study
