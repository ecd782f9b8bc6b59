"""NumPy's handling of floating-point errors, which a caller may have changed."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from bfseq.model.calls import wrong_call

P = ParamSpec("P")
R = TypeVar("R")


def with_usual_floats(function: Callable[P, R]) -> Callable[P, R]:
    """Wrap a public function, so that it runs with NumPy's usual settings and explains a wrong call.

    Far tails underflow to zero on purpose, which a caller's `np.errstate(all="raise")` would forbid.
    """

    @wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            with np.errstate(divide="warn", over="warn", under="ignore", invalid="warn"):
                return function(*arguments, **keywords)
        except TypeError as error:
            raise (wrong_call(function, arguments, keywords) or error) from error.__cause__

    return wrapped
