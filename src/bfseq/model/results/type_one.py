"""A design's type I error."""

from typing import Literal

from bfseq.model.results.base import Floats, Record
from bfseq.model.study import Source


class Grid(Record):
    """The type I error over the values of a nuisance parameter. alpha is claimed from `lowest` to `highest`."""

    key: str
    values: Floats
    binding: Floats
    non_binding: Floats
    lowest: float
    highest: float


class TypeOneError(Record):
    """The values of record, at the null value and the planned nuisance value. `scenario` is the one at the null.

    `held` is what alpha is held to: binding or not as the design says, and at `worst_at` where there is a nuisance
    value. `spent` is the cumulative error by look, of that same kind, as planned. Simulated values come with `trials`
    and standard errors. `against_alpha` is None without an alpha, and "unresolved" where the trials cannot tell.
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
