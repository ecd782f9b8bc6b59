"""NumPy's handling of floating-point errors, which a caller may have changed."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")


def with_usual_floats(function: Callable[P, R]) -> Callable[P, R]:
    """For each public function. Far tails underflow to zero on purpose, which `np.errstate(all="raise")` forbids."""

    @wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> R:
        with np.errstate(divide="warn", over="warn", under="ignore", invalid="warn"):
            return function(*arguments, **keywords)

    return wrapped
