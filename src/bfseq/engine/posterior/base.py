"""What is reported of a posterior."""

from typing import NamedTuple

from bfseq.engine.numerics.arrays import Array

TAILS = (0.025, 0.975)


class Posteriors(NamedTuple):
    """An entry for each set of data. The limits are those of the equal-tailed 95% interval.

    `weights` has a row for each set of data, and a column for each declared component of a mixture. Under a prior on
    each arm they are the control's, and `treatment_weights` are the other arm's. A single prior has one column.
    """

    mean: Array
    sd: Array
    lower: Array
    upper: Array
    weights: Array
    treatment_weights: Array


def mixture_moments(weights: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    """Return the mean and the variance of a mixture in each row. The columns are its components."""
    mean = (weights * means).sum(axis=1)
    return mean, (weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)
