"""The path of the evidence in observed data."""

import re
from collections.abc import Mapping
from typing import Literal

from bfseq.model.design import Design
from bfseq.model.layout import Layout
from bfseq.model.observations import ColumnUse, GroupData, RowCount
from bfseq.model.results.base import PlottedResult, Record
from bfseq.model.results.committee import CommitteeReport
from bfseq.model.study import Route

# The notes and the refusals of `monitor` write their remedies as flags of the command.
FLAG = re.compile(r"\s--[a-z]")
FLAGS_IN_PYTHON = (
    'In Python, each flag is a keyword of bfseq.monitor. For example, --outcome score is outcome="score", '
    "--missing-as-no is missing_as_no=True, and --interim is final=False. For a repeated flag, give a list."
)


class Predicted(Record):
    """The predictive probability that the final test succeeds: at the planned maximum, and on those enrolled.

    `enrolled` is None where the numbers enrolled are not known.
    """

    max: float
    enrolled: float | None


class Imputed(Record):
    """The imputations behind a look's predictions, and the Monte Carlo standard errors of these.

    `near_thresholds` names the keys of `[predictive]` whose threshold is within Monte Carlo error of its prediction.
    """

    imputations: int
    seed: int
    se_max: float
    se_enrolled: float
    near_thresholds: tuple[str, ...]


class ArmFollowed(Record):
    """One arm on the date of a look. `completed` counts those who reached the horizon without an event."""

    group: str
    enrolled: int
    events: int
    completed: int
    in_follow_up: int
    dropped_out: int


class FollowedUp(Record):
    """The state of partial follow-up at a look. `date` is written as the entries are: as a date, or as a number."""

    date: str | float
    arms: tuple[ArmFollowed, ...]
    imputed: Imputed | None = None


class Posterior(Record):
    """The posterior of the effect under the analysis prior, with its equal-tailed 95% interval.

    Under a point null it assumes H1. `weights` are those of a mixture's components. With a prior on each arm they are
    the control's, and `treatment_weights` are the treatment's.
    """

    mean: float
    sd: float
    lower: float
    upper: float
    weights: tuple[float, ...] | None = None
    treatment_weights: tuple[float, ...] | None = None


class ObservedLook(Record):
    """One look. Where the data allow no test, its figures are None and its decision is "none".

    A look is `reconstructed` where later data were cut back to its planned size. Under a posterior rule,
    `probabilities` holds that of each criterion, and `log_bf01` is the log posterior odds against benefit.
    The `final_test` follows a stop of enrolment, and has the thresholds of the last look.
    Under partial follow-up, an interim look has only predictions, and `n` counts those enrolled.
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
    """The median-unbiased estimate, 95% limits and one-sided p-value at the look where the study ended.

    They are on the scale of the analysis; None is unbounded. `side` is that of the p-value, and `binding` says whether
    stops for H0 were counted.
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
    """The type I error at the looks held and the planned ones still to come, and at the looks as planned.

    Where alpha must also hold at other control rates or in null scenarios, `worst` is the largest error. It occurs at
    the control rate `worst_at`, or in `worst_scenario`. `at_observed_se` is true where the observed standard errors
    replaced the planned ones. `exceeds_alpha` is None if the design states no alpha.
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
    """The threshold that a spending function gives a look, which was held or is still to come.

    `threshold` is k1, or the probability that success needs. `information` is a share of the planned maximum.
    `allowed` and `spent` are the type I error up to this look.
    """

    look: int
    n: int
    information: float
    allowed: float
    spent: float
    threshold: float
    method: Route


class Forecast(Record):
    """How a running study will end, given its data so far, under a prior that those data update."""

    under: str
    method: Route
    h1: float
    h0: float
    inconclusive: float


class Permutations(Record):
    """Shares of each decision over random orders of arrival, and the mean number of observations saved."""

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
    """One group against the control. `decision` is that of the first crossing that counts, at look `stopped_at`.

    After a stop of enrolment at that look, it is "stop_enrolment" until the final test decides.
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
    """Observations saved over all groups, where the control is needed until the last comparison stops."""

    observations: int
    mean: float
    se_mean: float
    quartiles: tuple[int, int, int]


class Monitoring(PlottedResult):
    """The result of `monitor`.

    `design_as_held` has the looks that were stated as held. `type_i_error` is the largest of the comparisons' own at
    their actual looks, where those were stated or are given by summaries that depart from the plan.
    `columns`, `unused_columns`, `rows` and `groups` say how the data were read. `data` holds the keys that would read
    a later file in the same way; `study.replace(data=result.data)` puts them into the study.
    `report` is given only in the results.json of a committee's report.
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
