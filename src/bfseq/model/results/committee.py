"""What the report for a data monitoring committee adds to the path of the evidence."""

from collections.abc import Mapping
from typing import Literal

from bfseq.model.layout import Layout
from bfseq.model.observations import ColumnUse
from bfseq.model.results.base import Record
from bfseq.model.study import Scenario
from bfseq.model.version import RESULT_FORMAT, VERSION

Stop = Literal["h1", "stop_enrolment", "h0"]


class Condition(Record):
    """One threshold at the look that decides, compared with the evidence.

    Attributes
    ----------
    key
        The threshold's name, such as "k1", "success[1]" or "predictive.futility".
    outcome
        The stop that the threshold belongs to.
    threshold, value
        The threshold and the evidence. For k1 and k0, `value` is log BF01.
    met, decides
        Whether the threshold is met, and whether it also causes the stop that is made.
    """

    key: str
    outcome: Stop
    threshold: float
    value: float
    met: bool
    decides: bool


class ScheduledLook(Record):
    """A look that was held or is still to come.

    Attributes
    ----------
    look, n, n_control
        The look's number and its group sizes.
    thresholds
        The thresholds that apply at this look, by their names.
    final_test
        Whether this is the final test after a stop of enrolment.
    """

    look: int
    n: int
    n_control: int | None
    thresholds: Mapping[str, float]
    final_test: bool = False


class Part(Record):
    """A range of values that lead to one decision.

    Attributes
    ----------
    decision
        The decision.
    lower, upper
        The ends of the range. None means unbounded.
    """

    decision: Literal[Stop, "continue"]
    lower: float | None
    upper: float | None


class BoundaryLine(Record):
    """The decisions at the next look, over all values of the estimate or of the treatment's responses.

    Attributes
    ----------
    control_responses
        The number of responses in the control group that this line assumes, if any.
    parts
        The range of values for each decision.
    """

    control_responses: int | None = None
    parts: tuple[Part, ...]


class NextLook(Record):
    """The boundaries of the next look.

    Attributes
    ----------
    look
        The look.
    in_responses
        Whether the boundaries count responses, with both ends included. Otherwise they are on the estimate.
    lines
        The boundaries, with a line for each number of responses in the control group that is shown.
    """

    look: ScheduledLook
    in_responses: bool
    lines: tuple[BoundaryLine, ...]


class KaplanMeier(Record):
    """A Kaplan-Meier curve.

    Attributes
    ----------
    times, shares
        The times of the steps, and the share without an event after each.
    marks, at_risk
        A few round times, and the number at risk at each.
    median
        The median time to an event, or None if it is not reached.
    """

    times: tuple[float, ...]
    shares: tuple[float, ...]
    marks: tuple[float, ...]
    at_risk: tuple[int, ...]
    median: float | None


class ArmSummary(Record):
    """One arm at the latest look. A number is None if the data do not give it.

    Attributes
    ----------
    arm
        The arm's label or code.
    enrolled, awaited, missing
        The numbers who have entered, who have no row in the data yet, and whose row has no outcome. An outcome that
        `missing` counts may still be awaited. With summaries, `awaited` counts everyone without an outcome.
    not_selected
        The number of those enrolled who have rows in the data, but none that `where` selects.
    left_out, analysed
        The numbers with an outcome who came after the look, and who are in its analysis.
    events
        The number of events or responses.
    moments
        The mean and standard deviation of each measurement.
    curve
        The Kaplan-Meier curve, for times to an event.
    """

    arm: str
    enrolled: int | None
    awaited: int | None
    missing: int | None
    left_out: int
    analysed: int
    not_selected: int = 0
    events: int | None = None
    moments: Mapping[str, tuple[float, float]] = {}
    curve: KaplanMeier | None = None


class WithoutBorrowing(Record):
    """The analysis of the look that decides, under a flat prior.

    Attributes
    ----------
    mean, lower, upper
        The posterior mean and the 95% credible interval.
    probabilities
        The posterior probability of each criterion.
    """

    mean: float
    lower: float
    upper: float
    probabilities: Mapping[str, float]


class ChanceOfSuccess(Record):
    """The predictive probability of success at the planned maximum, for a design without predictive stops.

    Attributes
    ----------
    probability
        The probability.
    by_analysis_prior
        Whether it uses the analysis prior. Otherwise it uses a uniform prior on each arm.
    """

    probability: float
    by_analysis_prior: bool


class Briefing(Record):
    """What the committee is told about one comparison.

    Attributes
    ----------
    conditions
        The thresholds at the look that decides.
    arms
        A summary of each arm.
    enrolled_from
        The source of the numbers enrolled: "user", "plan" or "data".
    schedule, next_look
        All looks with their thresholds, and the boundaries of the next look.
    chance_of_success
        The predictive probability of success, while the study may go on.
    without_borrowing
        The result under a flat prior, if a posterior rule has an informative prior.
    by_scale
        Pairs of a factor on the prior's scale and the log BF01 that it gives, at the look that decides.
    """

    conditions: tuple[Condition, ...]
    arms: tuple[ArmSummary, ...]
    enrolled_from: Literal["user", "plan", "data"]
    schedule: tuple[ScheduledLook, ...]
    next_look: NextLook | None
    chance_of_success: ChanceOfSuccess | None
    without_borrowing: WithoutBorrowing | None
    by_scale: tuple[tuple[float, float], ...]


class Source(Record):
    """The data and the command that made a report.

    Attributes
    ----------
    sha256
        The hash of the file, or of a DataFrame's CSV text.
    file
        The file's name. It is None for a DataFrame.
    command
        The command that makes the report again.
    """

    sha256: str
    file: str | None
    command: str | None


class CommitteeReport(Record):
    """The content that a report for a data monitoring committee adds to the result of `monitor`.

    Attributes
    ----------
    version, created
        The version of bfseq, and the date of the report.
    cut_off
        The cut-off date of the data, if it was stated.
    source
        The data and the command. With coded arms, the file's name and the command are in the key file instead.
    coded
        Whether the arms are called by letters.
    design_file, scenarios
        The design as the text of a design file, and the study's scenarios.
    withheld
        The number of notes on the data that are left out, because they could identify a participant or an arm.
    briefings
        A briefing for each comparison.
    unchecked
        Any printed numbers that the check of the finished report did not cover.
    """

    version: str = VERSION
    created: str
    cut_off: str | None
    source: Source
    coded: bool
    design_file: str
    scenarios: tuple[Scenario, ...]
    withheld: int
    briefings: tuple[Briefing, ...]
    unchecked: tuple[str, ...] = ()


class CodedReading(Record):
    """What a coded report leaves out of its account of the data."""

    source: Source
    data: Layout | None
    columns: tuple[ColumnUse, ...]
    notes: tuple[str, ...]


class ArmKey(Record):
    """The content of a key file: each arm's code by its label, and how the data of each report were read."""

    format: int = RESULT_FORMAT
    kind: Literal["key to the arms"]
    codes: Mapping[str, str]
    readings: tuple[CodedReading, ...] = ()
