"""Quadrature rules and array helpers."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Return the nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panel_rule(breaks: Array) -> tuple[Array, Array]:
    """Return the nodes and weights of a Gauss-Legendre rule on each panel between these breaks."""
    points, weights = gauss_legendre(16)
    return (breaks[:-1, None] + np.outer(np.diff(breaks), points)).ravel(), np.outer(np.diff(breaks), weights).ravel()


def flushed_exp(exponent: Array, least: float = -150) -> Array:
    """Return exp, with zero for an exponent below `least`. Underflow is slow, in exp and in later products."""
    return np.asarray(np.exp(np.maximum(exponent, least)) * (exponent > least))


def log_sum_exp(terms: Array) -> Array:
    """Sum over the last axis, in logs. SciPy's version costs more in overhead than these sums do."""
    largest = terms.max(axis=-1, keepdims=True)
    return np.asarray(largest[..., 0] + np.log(np.exp(terms - largest).sum(axis=-1)))


def in_chunks(function: Callable[..., Array], size: int, *arguments: Array) -> Array:
    """Apply an elementwise function to broadcast arguments, `size` elements at a time, to bound memory."""
    broadcast = np.broadcast_arrays(*arguments)
    flat = [argument.ravel() for argument in broadcast]
    result = np.empty(broadcast[0].size)
    for start in range(0, result.size, size):
        result[start : start + size] = function(*(values[start : start + size] for values in flat))
    return result.reshape(broadcast[0].shape)


def spans(values: Array, width: float) -> list[Indices]:
    """Return the indices of `values`, in groups that each span at most `width`."""
    order = np.argsort(values)
    ascending = values[order]
    groups, start = [], 0
    while start < len(order):
        end = int(np.searchsorted(ascending, ascending[start] + width, side="right"))
        groups.append(order[start:end])
        start = end
    return groups
