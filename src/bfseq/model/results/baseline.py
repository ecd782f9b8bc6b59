"""Stored engine figures, and what has moved since."""

from typing import Literal

from bfseq.model.results.base import Record, Result, Verdict
from bfseq.model.study import Study
from bfseq.model.version import VERSION


class RecordedRoute(Record):
    """One route's figures for one scenario."""

    scenario: str
    method: str
    numerical_error: float
    figures: dict[str, tuple[float, ...]]


class RecordedDesign(Record):
    label: str
    study: Study
    routes: tuple[RecordedRoute, ...]


class Baseline(Result):
    """The result of `record_baseline`, and the content of a baseline file."""

    kind: Literal["baseline"] = "baseline"
    verdict: Verdict = "pass"
    version: str = VERSION
    designs: tuple[RecordedDesign, ...]


class Drift(Record):
    scenario: str
    method: str
    figure: str
    look: int | None
    recorded: float
    current: float
    tolerance: float


class DesignDrift(Record):
    """`drifts` come from the recorded design on today's engine, so they are the engine's alone."""

    label: str
    status: Literal["unchanged", "engine changed", "design changed", "design and engine changed", "not recorded"]
    design_changes: tuple[str, ...] = ()
    drifts: tuple[Drift, ...] = ()


class BaselineCheck(Result):
    """The result of `check_baseline`. `not_checked` lists recorded designs that were not given."""

    verdict: Verdict
    recorded_with: str
    version: str = VERSION
    designs: tuple[DesignDrift, ...]
    not_checked: tuple[str, ...]
