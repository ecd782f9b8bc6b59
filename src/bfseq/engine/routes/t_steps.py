"""The two steps between one look's t-statistic and the next.

With r = t / sqrt(df) and a^2 = 1 - b^2 the ratio of effective sizes, the earlier statistic follows from the later in
two independent steps, neither of which involves the effect:

    u = a r' cosh(s) + b sinh(s)    sech(s)^2 ~ Beta((df' - 1) / 2, 1 / 2), s of either sign
    r = u cosh(s)                   sech(s)^2 ~ Beta(df / 2, (df' - df - 1) / 2); r = u if df grows by one

The degrees of freedom are independent, so the steps may also be taken in the other order. The variance step then goes
from df' to df + 1, and the mean step from there to df.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array

_SCORES = np.linspace(-6.9, 6.9, 17)  # each average is taken between these normal scores; 5e-12 lies outside


class Step(NamedTuple):
    """The map r -> slope r cosh(s) + shift sinh(s), where s has density sech^sech_power tanh^tanh_power."""

    slope: float
    shift: float
    sech_power: float
    tanh_power: float
    knots: Array  # quantiles of s

    def log_density(self, sinh: Array) -> Array:
        """Return the log density at sinh(s).

        It is shifted to 0 at the middle knot, so that the density cannot underflow.
        """
        middle, square = math.sinh(self.knots[len(self.knots) // 2]) ** 2, sinh * sinh
        # log cosh through log1p keeps its precision when s is tiny and the power huge.
        log_density = np.log1p(square)
        log_density -= math.log1p(middle)
        log_density *= -self.sech_power / 2
        if self.tanh_power:
            log_density -= self.tanh_power / 2 * (np.log1p(1 / square) - math.log1p(1 / middle))
        return np.asarray(log_density)


def _normal_scores(df: float) -> Array:
    return _SCORES[:: 2 if df > 12 else 1]


def mean_step(size: float, next_size: float, next_df: float) -> Step:
    """Return the step back from `next_df` degrees of freedom to one fewer."""
    drop = np.expm1(_normal_scores(next_df) ** 2 / (next_df - 1))
    knots = np.sign(_normal_scores(next_df)) * np.arcsinh(np.sqrt(drop))
    return Step(np.sqrt(size / next_size), np.sqrt((next_size - size) / next_size), next_df - 1, 0, knots)


def variance_step(df: float, added: float) -> Step:
    """Return the step back over `added` degrees of freedom of the variance, which leaves `df` of them."""
    below = special.ndtr(_normal_scores(min(df, 12 if 3 < added < 13 else np.inf)))
    odds = special.betaincinv(added / 2, df / 2, below) / special.betaincinv(df / 2, added / 2, below[::-1])
    knots = np.arcsinh(np.sqrt(odds))
    # The density is smooth at zero, so quantiles that crowd there are of no use.
    crowded = knots < 0.3 * min(knots[len(knots) // 2], 1)
    crowded[0] = False
    return Step(1, 0, df, added - 1, knots[~crowded])


def meets(joints: Array, centre: Array, step: Step) -> Array:
    """Return each s at which the image reaches a joint, with a row for each centre, which is slope times r.

    Where it never does, s is at most the first knot.
    """
    centre = centre[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        if not step.shift:
            return np.asarray(np.arccosh(np.fmax(joints / centre, 1)))
        # A quadratic in exp(s).
        larger = joints + np.copysign(np.sqrt((joints - centre) * (joints + centre) + step.shift**2), joints)
        roots = np.concatenate([larger / (centre + step.shift), (centre - step.shift) / larger], axis=1)
        return np.asarray(np.log(np.fmax(roots, 1e-300)))
