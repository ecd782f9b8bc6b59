"""The path of the evidence in observed data."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from bfseq.model.design import Design
from bfseq.model.layout import Layout
from bfseq.model.observations import ColumnUse, GroupData, RowCount
from bfseq.model.results.base import PlottedResult, Record
from bfseq.model.results.committee import CommitteeReport
from bfseq.model.study import Route

if TYPE_CHECKING:
    import pandas as pd

# The notes and the refusals of `monitor` write their remedies as flags of the command.
FLAG = re.compile(r"\s--[a-z]")
FLAGS_IN_PYTHON = (
    'In Python, each flag is a keyword of bfseq.monitor. For example, --outcome score is outcome="score", '
    "--missing-as-no is missing_as_no=True, and --interim is final=False. For a repeated flag, give a list."
)


class Predicted(Record):
    """The predictive probability that the final test succeeds.

    Attributes
    ----------
    max
        The probability if the study goes on to the planned maximum.
    enrolled
        The probability if enrolment stops now. It is None if the numbers enrolled are not known.
    """

    max: float
    enrolled: float | None


class Imputed(Record):
    """The imputations that give a look's predictions under partial follow-up.

    Attributes
    ----------
    imputations, seed
        The number of imputations, and their random seed.
    se_max, se_enrolled
        The Monte Carlo standard errors of the two predictive probabilities.
    near_thresholds
        The keys of `[predictive]` whose threshold is within Monte Carlo error of its prediction.
    """

    imputations: int
    seed: int
    se_max: float
    se_enrolled: float
    near_thresholds: tuple[str, ...]


class ArmFollowed(Record):
    """The participants of one arm on the date of a look.

    Attributes
    ----------
    group
        The arm's label.
    enrolled
        The number who had entered. It is the sum of the next four numbers.
    events, completed
        The numbers who had an event, and who reached the horizon without one.
    in_follow_up, dropped_out
        The numbers who were still being followed, and who had left before the horizon.
    """

    group: str
    enrolled: int
    events: int
    completed: int
    in_follow_up: int
    dropped_out: int


class FollowedUp(Record):
    """The state of partial follow-up at a look.

    Attributes
    ----------
    date
        The date of the look. It is a number if the entries are numbers.
    arms
        The counts in each arm.
    imputed
        The imputations, if the look has predictions.
    """

    date: str | float
    arms: tuple[ArmFollowed, ...]
    imputed: Imputed | None = None


class Posterior(Record):
    """The posterior of the effect under the analysis prior. With a point null, it assumes H1.

    Attributes
    ----------
    mean, sd
        The posterior mean and standard deviation, on the scale of the analysis.
    lower, upper
        The equal-tailed 95% credible interval.
    weights
        The posterior weights of a mixture's components. With a prior on each arm, these are the control's.
    treatment_weights
        The same for the treatment arm's prior.
    """

    mean: float
    sd: float
    lower: float
    upper: float
    weights: tuple[float, ...] | None = None
    treatment_weights: tuple[float, ...] | None = None


class ObservedLook(Record):
    """The analysis at one look. If the data allow no test, the estimate and the evidence are None.

    Attributes
    ----------
    look
        The look's number, from 1.
    n, n_control
        The sizes analysed. `n_control` is None if the design does not count the control group separately. At an interim
        look with partial follow-up, they count those enrolled, and the look has only predictions.
    as_planned
        Whether these are the planned sizes.
    estimate, se, lower, upper
        The estimate, its standard error and its naive 95% interval, on the scale of the analysis.
    statistic
        The test statistic, such as t or z.
    log_bf01
        The natural log of BF01. Under a posterior rule, it is the log posterior odds against benefit.
    decision
        "h1", "h0", "continue" or "stop_enrolment". It is "none" if the data allow no test.
    reconstructed
        Whether later data were cut back to the planned size to make this look.
    probabilities
        Under a posterior rule, the probability of each criterion, by keys such as "success[1]".
    posterior
        The posterior of the effect.
    predictive
        The predictive probabilities, if the design has predictive stops.
    enrolled, enrolled_control
        The numbers who had entered, with or without an outcome.
    final_test
        Whether this is the final test after a stop of enrolment. It has the thresholds of the last look.
    follow_up
        The state of partial follow-up.
    between_looks
        Whether the data end before this look is full. This analysis then comes before look number `look`.
    """

    look: int
    n: int
    n_control: int | None
    as_planned: bool
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    statistic: float | None
    log_bf01: float | None
    decision: Literal["h1", "h0", "continue", "none", "stop_enrolment"]
    reconstructed: bool = False
    probabilities: Mapping[str, float] | None = None
    posterior: Posterior | None = None
    predictive: Predicted | None = None
    enrolled: int | None = None
    enrolled_control: int | None = None
    final_test: bool = False
    follow_up: FollowedUp | None = None
    between_looks: bool = False


class Adjusted(Record):
    """The estimate and p-value of a study that has ended, adjusted for the stopping rule.

    Attributes
    ----------
    look
        The look at which the study ended.
    method
        "exact", or the approximation that was used.
    estimate, lower, upper
        The median-unbiased estimate and 95% limits, on the scale of the analysis. None means unbounded.
    p_value, side
        The one-sided p-value, and its side: "greater" or "less".
    binding
        Whether the stops for H0 were counted.
    """

    look: int
    method: Route
    estimate: float | None
    lower: float | None
    upper: float | None
    p_value: float
    side: Literal["greater", "less"]
    binding: bool


class ErrorAtLooks(Record):
    """The type I error of the study as it was run.

    Attributes
    ----------
    n
        The sizes of the looks held, and of the planned looks that are still to come.
    method
        "exact", or the approximation that was used.
    binding
        Whether the stops for H0 were counted.
    type_i_error, as_planned
        The type I error with these looks, and with the looks as planned.
    worst
        The largest type I error, if alpha must also cover other control rates or null scenarios.
    worst_at, worst_scenario
        The control rate or the scenario that gives `worst`.
    at_observed_se
        Whether the observed standard errors replaced the planned ones.
    exceeds_alpha
        Whether the type I error is above alpha. It is None if the design states no alpha.
    """

    n: tuple[int, ...]
    method: Route
    binding: bool
    type_i_error: float
    as_planned: float
    worst: float | None = None
    worst_at: float | None = None
    worst_scenario: str | None = None
    at_observed_se: bool = False
    exceeds_alpha: bool | None = None


class SpentAtLook(Record):
    """The threshold that a spending function gives to a look, which was held or is still to come.

    Attributes
    ----------
    look, n
        The look's number and size.
    information
        The information, as a share of the planned maximum.
    allowed, spent
        The type I error up to this look: what the function allows, and what the thresholds spend.
    threshold
        The threshold k1, or the posterior probability that success needs.
    method
        "exact", or the approximation that was used.
    """

    look: int
    n: int
    information: float
    allowed: float
    spent: float
    threshold: float
    method: Route


class Forecast(Record):
    """The probability of each ending of a running study, given its data so far.

    Attributes
    ----------
    under
        The scenario's name, or "the present estimate". The data first update a scenario's design prior.
    method
        "exact", or the approximation that was used.
    h1, h0, inconclusive
        The probabilities that the study stops for H1, stops for H0, or ends without a decision.
    """

    under: str
    method: Route
    h1: float
    h0: float
    inconclusive: float


class Permutations(Record):
    """The decisions that the same data give in random orders of arrival.

    Attributes
    ----------
    orders, seed
        The number of orders, and their random seed.
    h1, h0, inconclusive
        The share of orders with each decision.
    mean_saved
        The mean number of observations that stopping saves.
    se_h1, se_h0, se_inconclusive, se_mean_saved
        The Monte Carlo standard errors of these four.
    """

    orders: int
    seed: int
    h1: float
    h0: float
    inconclusive: float
    se_h1: float
    se_h0: float
    se_inconclusive: float
    mean_saved: float
    se_mean_saved: float


class GroupPath(Record):
    """The looks and the decision of one comparison: one group, against the control if there is one.

    Attributes
    ----------
    group
        The group's label. It is "all" for data without groups, and such as "post - pre" for pairs.
    decision
        "h1", "h0", "continue" or "inconclusive". After a stop of enrolment it is "stop_enrolment", until the final test
        decides.
    stopped_at
        The number of the look that stopped the study or its enrolment, or None.
    missing
        The number of missing outcomes in this group.
    looks
        The analysis at each look.
    forecasts
        The forecast under each scenario, while the study may go on.
    permutations
        The decisions in random orders of arrival, if they were asked for.
    adjusted
        The estimate that is adjusted for stopping, once the study has ended.
    actual_looks
        The type I error at the looks held, if these were stated or depart from the plan.
    spending
        The thresholds at each look, if the design has a spending function.
    notes
        Notes and warnings on this comparison.
    """

    group: str
    decision: Literal["h1", "h0", "continue", "inconclusive", "stop_enrolment"]
    stopped_at: int | None
    missing: int
    looks: tuple[ObservedLook, ...]
    forecasts: tuple[Forecast, ...]
    permutations: Permutations | None = None
    adjusted: Adjusted | None = None
    actual_looks: ErrorAtLooks | None = None
    spending: tuple[SpentAtLook, ...] = ()
    notes: tuple[str, ...]

    @property
    def enrolment_stop(self) -> ObservedLook | None:
        """The look that stopped enrolment and left the decision to the final test, if there is one."""
        stops = (look for look in self.looks if look.look == self.stopped_at and look.decision == "stop_enrolment")
        return next(stops, None)

    @property
    def deciding_look(self) -> ObservedLook:
        """The look whose data give `decision`."""
        stop = next((look for look in self.looks if look.look == self.stopped_at), None)
        return self.looks[-1] if stop is None or self.looks[-1].final_test else stop


class Saved(Record):
    """The observations that stopping saves in all groups together, over random orders of arrival.

    The control group is needed until the last comparison stops.

    Attributes
    ----------
    observations
        The number of observations in the data.
    mean, se_mean
        The mean number saved, and its Monte Carlo standard error.
    quartiles
        The three quartiles of the number saved.
    """

    observations: int
    mean: float
    se_mean: float
    quartiles: tuple[int, int, int]


class Monitoring(PlottedResult):
    """The result of `monitor`. With one treatment, the decision is `result.comparisons[0].decision`.

    Attributes
    ----------
    name, design
        The study's name, and its design as planned.
    control
        The control group's label, or None.
    missing
        The number of missing outcomes in all groups.
    comparisons
        The looks and the decision of each comparison.
    saved
        The observations saved in random orders of arrival, if those were asked for.
    columns, unused_columns
        How each column was used, and the headings of the columns that were not used.
    rows, groups
        The numbers of rows read and left out, and each group's size and range.
    data
        The keys that read a later file in the same way. `study.replace(data=result.data)` puts them into the study.
    design_as_held
        The design with the looks as they were held, if they were stated.
    non_binding
        Whether a stop for H0 was ignored where a later look follows it.
    type_i_error
        The largest type I error at the looks held, over the comparisons that have one.
    notes
        Notes and warnings on the data. A warning starts with "Warning".
    report
        The further content of a committee's report. It is given only in that report's results.json.
    """

    name: str
    design: Design
    control: str | None
    missing: int
    comparisons: tuple[GroupPath, ...]
    saved: Saved | None = None
    columns: tuple[ColumnUse, ...] = ()
    unused_columns: tuple[str, ...] = ()
    rows: RowCount | None = None
    groups: tuple[GroupData, ...] = ()
    data: Layout | None = None
    design_as_held: Design | None = None
    non_binding: bool = False
    type_i_error: float | None = None
    notes: tuple[str, ...]
    report: CommitteeReport | None = None

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each look of each comparison.

        Returns
        -------
        pandas.DataFrame
            The columns `estimate`, `se`, `lower`, `upper` and `posterior_*` are on the scale of the analysis, such as
            Fisher's z, the log odds ratio or the log hazard ratio. The column `scale` names it. The columns that start
            with `reported_` have the estimates and limits as they are printed, such as a correlation, an odds ratio or
            a hazard ratio. The column `reported_scale` names that scale.

        Examples
        --------
        >>> import bfseq, pandas as pd
        >>> counts = pd.DataFrame({"n": [25], "events": [20], "n_control": [25], "events_control": [10]})
        >>> look = bfseq.monitor(bfseq.load("low-pv"), counts).to_frame().iloc[0]
        >>> print(look["scale"], round(look["estimate"], 2))
        log odds ratio 1.79
        >>> print(look["reported_scale"], round(look["reported_estimate"], 2))
        odds ratio 6.0
        """
        return super().to_frame()
