"""The distribution of a study's final size, worked out from its stop probabilities alone."""

from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array
from bfseq.model.design import Design
from bfseq.model.results.characteristics import Figures, Simulated
from bfseq.simulator import reading


class FinalSizes(NamedTuple):
    """The sizes at which a study can end, in ascending order: a look's own size, or the number enrolled there.

    `by_look` is the probability that enrolment stops at each look, and `enrolled` the number who have entered by then.
    """

    n: Array
    n_total: Array
    chances: Array
    by_look: Array
    enrolled: Array


def final_sizes(design: Design, figures: Figures) -> FinalSizes:
    """Return the distribution. It takes the sizes as the other side reads them, so that a misreading shows."""
    if isinstance(figures, Simulated):
        totals, groups = design.total_sizes, [sizes for sizes in design.enrolled_sizes or () if sizes]
    else:
        totals, groups = reading.total_sizes(design), reading.enrolled(design)
    enrolled, enrolled_totals = (groups[0], np.sum(groups, axis=0)) if groups else (design.n, totals)
    waits, decides_later = np.zeros((2, len(design.n)))
    if figures.stop_enrolment is not None:
        decided = np.array([figures.stop_enrolment_h1, figures.stop_enrolment_h0])
        waits, decides_later = figures.stop_enrolment, np.sum(decided, axis=0)
    ended = figures.cum_h1 + figures.cum_h0 + np.cumsum(waits - decides_later)
    by_look = np.diff(ended[:-1], prepend=0, append=1)
    ways = np.array([[*design.n, *enrolled], [*totals, *enrolled_totals], [*(by_look - waits), *waits]])
    ways = ways[:, np.append(np.ones(len(waits), dtype=bool), waits > 0)]
    n, n_total, chances = ways[:, np.argsort(ways[0], kind="stable")]
    return FinalSizes(n, n_total, chances, by_look, np.array(enrolled, dtype=float))
