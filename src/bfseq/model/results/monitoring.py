"""The Bayes factor path of observed data."""

from typing import Literal

from bfseq.model.design import Design
from bfseq.model.results.base import PlottedResult, Record
from bfseq.model.study import Route


class ObservedLook(Record):
    """One look. Where the data allow no test, its figures are None and its decision is "none"."""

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
    decision: Literal["h1", "h0", "continue", "none"]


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
    """One group against the control. `decision` is that of the first crossing, at look `stopped_at`."""

    group: str
    decision: Literal["h1", "h0", "continue", "inconclusive"]
    stopped_at: int | None
    missing: int
    looks: tuple[ObservedLook, ...]
    forecasts: tuple[Forecast, ...]
    permutations: Permutations | None = None
    notes: tuple[str, ...]


class Saved(Record):
    """Observations saved over all groups, where the control is needed until the last comparison stops."""

    observations: int
    mean: float
    se_mean: float
    quartiles: tuple[int, int, int]


class Monitoring(PlottedResult):
    """The result of `monitor`."""

    name: str
    design: Design
    control: str | None
    missing: int
    comparisons: tuple[GroupPath, ...]
    saved: Saved | None = None
    notes: tuple[str, ...]
