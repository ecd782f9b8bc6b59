"""Operating characteristics of a design under one scenario."""

from typing import Literal

from pydantic import Field

from bfseq.model.design import Design
from bfseq.model.priors import Effect
from bfseq.model.results.base import Counts, Floats, PlottedResult, Record
from bfseq.model.study import Route
from bfseq.model.written import Written

QUANTILES = {"median": 0.5, "80%": 0.8, "90%": 0.9}


class Figures(Record):
    """How a study ends and how large it gets, in one scenario. Each array has one value for each look.

    Attributes
    ----------
    name
        The scenario's name.
    n
        The sample size at each look, per group.
    stop_h1, stop_h0
        The probability of a stop for H1, or for H0, at each look. A study that stops enrolling and decides later is
        counted at the look at which it stopped enrolling.
    cum_h1, cum_h0
        The same probabilities up to and including each look. If H1 is true, `cum_h1[-1]` is the power.
    inconclusive
        The probability that the study ends without a decision.
    n_distribution
        The probability that enrolment ends at each look.
    expected_n, sd_n, cv_n
        The mean, the SD and the coefficient of variation of the sample size per group on which the decision rests.
    expected_n_total, sd_n_total
        The mean and the SD of that sample size over both groups.
    n_quantiles
        The "median", "80%" and "90%" quantiles of the sample size per group.
    stop_enrolment
        The probability, at each look, that the study stops enrolling and waits for the outcomes. This and the next
        three are None unless the design has predictive stops or numbers enrolled.
    stop_enrolment_h1, stop_enrolment_h0
        The parts of `stop_enrolment` in which the final test then decides for H1, or for H0.
    expected_enrolled
        The expected number who have entered when the study stops, per group.
    correct_given_h1
        Under a design prior, the probability that the true effect lies beyond the null value, given a stop for H1.
        It is None for a fixed effect, and if the study almost never stops for H1.
    """

    name: str
    n: Counts
    stop_h1: Floats
    stop_h0: Floats
    cum_h1: Floats
    cum_h0: Floats
    inconclusive: float
    n_distribution: Floats
    expected_n: float
    sd_n: float
    cv_n: float
    expected_n_total: float
    sd_n_total: float
    n_quantiles: dict[str, int] = Field(default_factory=dict)
    stop_enrolment: Floats | None = None
    stop_enrolment_h1: Floats | None = None
    stop_enrolment_h0: Floats | None = None
    expected_enrolled: float | None = None
    correct_given_h1: float | None = None


class Interval(Record):
    """A range of the test statistic that leads to one decision.

    Attributes
    ----------
    decision
        "h1", "h0", "continue" or "stop_enrolment".
    lower, upper
        The ends of the range. None means that it has no end on that side.
    effect_lower, effect_upper
        The same ends as estimates of the effect.
    """

    decision: Literal["h1", "h0", "continue", "stop_enrolment"]
    lower: float | None
    upper: float | None
    effect_lower: float | None
    effect_upper: float | None


class CountBoundary(Record):
    """The decisions at one look, for one number of responses in the control group.

    Attributes
    ----------
    look
        The number of the look.
    control_responses
        The number of responses in the control group.
    parts
        The ranges of the number of responses on treatment, each with its decision.
    """

    look: int
    control_responses: int
    parts: tuple[Interval, ...]


class Boundaries(Record):
    """The values of the test statistic at which the study stops.

    Attributes
    ----------
    statistic
        The name of the statistic, such as "z" or "t".
    nominal
        Whether the standard error is estimated, so that the boundaries apply only at its planned value.
    looks
        For each look, the ranges of the statistic, each with its decision.
    nominal_p
        For each look, the probability under H0 of a stop for H1 if that were the only look.
    by_counts
        If the decision rests on the counts of both groups, the boundaries for a selection of control counts.
    final_by_counts
        The same for the final test that follows a stop of enrolment at a look.
    """

    statistic: str
    nominal: bool
    looks: tuple[tuple[Interval, ...], ...]
    nominal_p: tuple[float, ...] = ()  # the null probability of each look's regions for H1, were it the only look
    by_counts: tuple[CountBoundary, ...] = ()  # a selection, where the decision rests on both counts
    final_by_counts: tuple[CountBoundary, ...] = ()  # the same for the final test after a stop of enrolment at a look


class Analytic(Figures):
    """The calculated results of one scenario.

    Attributes
    ----------
    method
        The method that was used: "exact", "refined" or "asymptotic".
    numerical_error
        A bound on the numerical error of each probability. It does not include the error of an approximate method.
    look_dates
        The expected date of each look, if the design says how participants are recruited.
    timing
        In that case, also the "expected_duration" and the "expected_enrolment".
    """

    method: Route
    numerical_error: float
    look_dates: Floats | None = None
    timing: dict[str, float] = Field(default_factory=dict)


class Estimated(Record):
    """A simulated number with its standard error.

    Attributes
    ----------
    value
        The estimate.
    se
        Its Monte Carlo standard error.
    """

    value: float
    se: float


class Simulated(Figures):
    """The simulated results of one scenario.

    Attributes
    ----------
    method
        Always "simulation".
    trials, seed
        The number of simulated trials, and the seed of the random numbers.
    count_h1, count_h0
        The number of trials that stopped for H1, or for H0, at each look.
    se_stop_h1, se_stop_h0, se_cum_h1, se_cum_h0, se_inconclusive, se_n_distribution, se_stop_enrolment
        The Monte Carlo standard errors of the probabilities of those names.
    se_expected_n, se_sd_n, se_cv_n, se_expected_n_total, se_sd_n_total, se_expected_enrolled, se_correct_given_h1
        The Monte Carlo standard errors of the other results.
    estimation
        How the unadjusted estimate and its 95% interval behave at the stop, such as their bias and coverage.
    extras
        Results that only some endpoints have, such as the duration of a survival trial.
    """

    method: Literal["simulation"] = "simulation"
    trials: int
    seed: int
    count_h1: Counts
    count_h0: Counts
    se_stop_h1: Floats
    se_stop_h0: Floats
    se_cum_h1: Floats
    se_cum_h0: Floats
    se_inconclusive: float
    se_n_distribution: Floats
    se_expected_n: float
    se_sd_n: float
    se_cv_n: float
    se_expected_n_total: float
    se_sd_n_total: float
    estimation: dict[str, Estimated]
    extras: dict[str, Estimated]
    se_stop_enrolment: Floats | None = None
    se_expected_enrolled: float | None = None
    se_correct_given_h1: float | None = None


class Evaluation(Analytic, PlottedResult):
    """The result of `evaluate` for one scenario. Each array has one value for each look.

    Attributes
    ----------
    design
        The design, with the scenario's true values in place.
    effect
        The true effect, or the design prior.
    written
        The effect as you gave it, if that was on another scale, such as an odds ratio.
    boundaries
        The values of the test statistic at which the study stops.
    """

    design: Design
    effect: Effect
    written: Written | None = None
    boundaries: Boundaries


class Simulation(Simulated, PlottedResult):
    """The result of `simulate` for one scenario. Each array has one value for each look.

    Attributes
    ----------
    design
        The design, with the scenario's true values in place.
    effect
        The true effect, or the design prior.
    written
        The effect as you gave it, if that was on another scale, such as an odds ratio.
    """

    design: Design
    effect: Effect
    written: Written | None = None
