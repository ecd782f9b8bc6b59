"""Trials of the paper's model: normal estimates with the planned standard errors. They check the asymptotic route."""

import copy
import math
from typing import Self

import numpy as np

from bfseq.model.design import Design
from bfseq.model.priors import Arms, Beta, Mixture, Point, Prior, StretchedBeta
from bfseq.simulator import reading
from bfseq.simulator.arrays import Rows
from bfseq.simulator.cut_priors import ends_of, is_kept
from bfseq.simulator.endpoints.base import Analysed, Cohort
from bfseq.simulator.endpoints.binary import BinaryCohort

NORMAL_MODEL = "the normal model"


def planned_effect(prior: Prior, design: Design) -> float:
    """Return the effect at which a standard error is planned: the centre of the design prior."""
    if isinstance(prior, Arms):
        means = (np.array(planned_effect(arm, design)) for arm in (prior.treatment, prior.control))
        effect, (lower, upper) = float(BinaryCohort.effect_between(design, *means)), ends_of(prior)
        if lower < effect < upper:
            return effect
        halfway = (lower + upper) / 2
        return min(lower + 0.05, halfway) if effect <= lower else max(upper - 0.05, halfway)
    if not isinstance(prior, Mixture):
        return _centre_after_cut(prior, prior, design)
    kept = [pair for pair in zip(prior.weights, prior.components, strict=True) if is_kept(pair[1], prior)]
    centres = [_centre_after_cut(part, prior, design) for _, part in kept]
    return float(np.average(centres, weights=[weight for weight, _ in kept]))


def _centre_after_cut(part: Prior, whole: Prior, design: Design) -> float:
    """A centre that is cut away moves half a scale inside the nearer end, but not past the middle of the range."""
    middle, (lower, upper) = _centre(part, design), ends_of(part, whole)
    if isinstance(part, Point) or lower < middle < upper:
        return middle
    if isinstance(part, Beta):
        scale = math.sqrt(middle * (1 - middle) / (part.a + part.b + 1))
    else:
        scale = math.sqrt(part.width / 2) if isinstance(part, StretchedBeta) else float(dict(part)["scale"])
    halfway = (lower + upper) / 2
    return min(lower + scale / 2, halfway) if middle <= lower else max(upper - scale / 2, halfway)


def _centre(prior: Prior, design: Design) -> float:
    if isinstance(prior, StretchedBeta):
        return 0.0
    if isinstance(prior, Beta):
        return 1 / (1 + prior.b / prior.a)
    return float(getattr(prior, "location", reading.null_value(design)))


class NormalCohort(Cohort):
    """Trials with normal estimates.

    `real` is a cohort of the endpoint itself, which gives their standard errors and statistics.
    """

    real: Cohort
    planned_at: float

    def start(self) -> None:
        self.track("weighted errors")

    def awaiting(self, look: int, rows: Rows) -> Self:
        later = self.real.awaiting(look, np.zeros(1, dtype=np.intp))
        own = copy.copy(self)
        own.real, own.design, own.sizes, own.totals = later, later.design, later.sizes, later.totals
        own.keep(rows)
        return own

    def look(self, look: int) -> Analysed:
        se = self.real.planned_se(look, self.planned_at)
        stage_weight = se**-2 - (self.real.planned_se(look - 1, self.planned_at) ** -2 if look else 0)
        self.state["weighted errors"] += math.sqrt(max(stage_weight, 0)) * self.rng.standard_normal(self.count)
        estimate = self.state["effect"] + self.state["weighted errors"] * se * se
        return Analysed(estimate, se, self.real.statistics_of(look, estimate, se))
