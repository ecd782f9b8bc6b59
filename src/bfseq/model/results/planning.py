"""Results of planning a design."""

from typing import Literal

from bfseq.model.results.base import Counts, Floats, PlottedResult, Record, Result
from bfseq.model.study import Route, Study


class Calibration(Result):
    """The result of `calibrate`. `study` has the calibrated k1.

    Where `nuisance` names a value such as the control rate, `type_i_error` is the largest over `nuisance_range`,
    and is reached at `worst_at`. `limited` is true where any k1 below one would hold alpha.
    """

    k1: float | tuple[float, ...]
    type_i_error: float
    alpha: float
    binding: bool
    method: Route
    nuisance: str | None
    nuisance_range: tuple[float, float] | None
    worst_at: float | None
    limited: bool
    study: Study


class Target(Record):
    """A wanted probability of evidence, what the design attains, and its value at each maximum n that was tried."""

    scenario: str
    evidence: Literal["h1", "h0"]
    target: float
    probability: float
    curve: Floats


class SampleSize(PlottedResult):
    """The result of `size`. Unless `reached`, it describes the best design found.

    With several targets, `probability` is that of the one with the least to spare. `falls_below_at` is a larger
    maximum n that misses a target again.
    """

    reached: bool
    n: tuple[int, ...]
    n_control: tuple[int, ...] | None
    probability: float
    method: Route
    targets: tuple[Target, ...]
    tried: Counts
    falls_below_at: int | None
    k1: float | tuple[float, ...]
    type_i_error: float | None
    study: Study


class Sweep(PlottedResult):
    """The result of `sweep`: a row for each point of the grid and scenario."""

    name: str
    varied: tuple[str, ...]
    rows: tuple[dict[str, str | int | float], ...]
    study: Study
