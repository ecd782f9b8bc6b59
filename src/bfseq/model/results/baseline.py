"""Stored results, and how they have changed since."""

from typing import Literal

from bfseq.model.claims import Reply
from bfseq.model.results.base import Record, Result, Verdict
from bfseq.model.study import Study
from bfseq.model.version import VERSION


class RecordedRoute(Record):
    """The stored results of one method for one scenario.

    Attributes
    ----------
    scenario, method : str
        The name of the scenario, and that of the method.
    numerical_error : float
        A bound on the numerical error of each probability.
    figures : dict
        The values of each result, by its name.
    """

    scenario: str
    method: str
    numerical_error: float
    figures: dict[str, tuple[float, ...]]


class RecordedDesign(Record):
    """The stored results of one design.

    Attributes
    ----------
    label : str
        The name of the design's file or example.
    study : Study
        The study as it was recorded.
    routes : tuple of RecordedRoute
        The results of bfseq. There are none in the baseline of an outside engine.
    reply : Reply or None
        The reply of an outside engine.
    kept_from : str or None
        The version of bfseq that recorded the design, if it was kept when other designs were recorded.
    """

    label: str
    study: Study
    routes: tuple[RecordedRoute, ...]
    reply: Reply | None = None
    kept_from: str | None = None

    @property
    def has_figures(self) -> bool:
        return bool(self.routes or (self.reply and self.reply.claims))


class Baseline(Result):
    """The result of `record_baseline`, and the content of a baseline file.

    Attributes
    ----------
    kind : str
        Always "baseline".
    verdict : str
        "pass", "fail" if the engine gave an error, or "inconclusive" if it gave no results.
    version : str
        The version of bfseq that made the result.
    engine : str or None
        The command whose results these are, or None for bfseq. It is never run from the file.
    designs : tuple of RecordedDesign
        Each design, with its results.
    notes : tuple of str
        What the last recording did with the designs that the file had before.
    """

    kind: Literal["baseline"] = "baseline"
    verdict: Verdict = "pass"
    version: str = VERSION
    engine: str | None = None
    designs: tuple[RecordedDesign, ...]
    notes: tuple[str, ...] = ()


class Drift(Record):
    """One result that has changed since it was recorded.

    Attributes
    ----------
    scenario, method, figure : str
        The names of the scenario, the method and the result.
    look : int or None
        The look, counted from 1, or None for a result of the whole study.
    recorded, current : float
        The stored value, and today's.
    tolerance : float
        The change that was allowed.
    """

    scenario: str
    method: str
    figure: str
    look: int | None
    recorded: float
    current: float
    tolerance: float


class DesignDrift(Record):
    """The changes in one design since it was recorded.

    Attributes
    ----------
    label : str
        The name of the design's file or example.
    status : str
        "unchanged", "engine changed", "design changed", "design and engine changed" or "not recorded".
    design_changes : tuple of str
        Each key of the design that has changed.
    engine_changes : tuple of str
        The changes that no number shows, such as a crash or a result that is no longer given.
    drifts : tuple of Drift
        Each result that has changed. The recorded design is computed again, so only the software can cause these.
    without_figures : bool
        Whether the baseline has no results for this design.
    """

    label: str
    status: Literal["unchanged", "engine changed", "design changed", "design and engine changed", "not recorded"]
    design_changes: tuple[str, ...] = ()
    engine_changes: tuple[str, ...] = ()
    drifts: tuple[Drift, ...] = ()
    without_figures: bool = False


class BaselineCheck(Result):
    """The result of `check_baseline`.

    Attributes
    ----------
    verdict : str
        "pass" if nothing has changed, "fail" if something has, or "inconclusive" if there were no results.
    recorded_with : str
        The version of bfseq that recorded the baseline.
    version : str
        The version of bfseq that made the result.
    engine : str or None
        The command whose results were recorded, or None for bfseq.
    designs : tuple of DesignDrift
        The changes in each design.
    not_checked : tuple of str
        The recorded designs that were not given.
    simulation_allowance : float or None
        The most that a simulated probability of the engine could change without being noticed.
    """

    verdict: Verdict
    recorded_with: str
    version: str = VERSION
    engine: str | None = None
    designs: tuple[DesignDrift, ...]
    not_checked: tuple[str, ...]
    simulation_allowance: float | None = None
