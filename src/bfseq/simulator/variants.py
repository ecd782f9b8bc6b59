"""Other analyses of the same raw trials. The simulator derives each from the design for itself."""

from typing import Any, NamedTuple

import numpy as np

from bfseq.model.design import Design
from bfseq.model.priors import Arms, Beta, Flat, Mixture, Point, StretchedBeta
from bfseq.simulator import reading
from bfseq.simulator.arrays import Mask, Rows
from bfseq.simulator.endpoints.base import Analysed, Cohort
from bfseq.simulator.predictive.judge import Verdicts, judge_of


class Variant(NamedTuple):
    """An analysis of the trials, by default the design as declared.

    With `critical`, it is a classical test that stops where z passes that value.
    """

    ignores_h0: bool = False
    last_look_only: bool = False
    prior_factor: float = 1.0
    critical: tuple[float | None, ...] | None = None


class FollowUp(NamedTuple):
    """The trials that stop enrolling at a look, and decide later on the outcomes of all who have entered.

    `cohort` holds those at the positions `rows`, which include every such trial, and `analysed` is its final analysis.
    """

    trials: Mask
    rows: Rows
    cohort: Cohort
    analysed: Analysed


class Decisions(NamedTuple):
    """The final decisions of the trials whose enrolment stops at a look. Those in `follow_up` may reach neither."""

    h1: Mask
    h0: Mask
    follow_up: FollowUp | None = None

    @property
    def waits(self) -> Mask:
        return self.follow_up.trials if self.follow_up else np.zeros_like(self.h1)

    @property
    def enrolment_ends(self) -> Mask:
        decided = self.h1 | self.h0
        return decided | self.follow_up.trials if self.follow_up else decided

    def among(self, trials: Mask) -> "Decisions":
        later = self.follow_up and self.follow_up._replace(trials=self.follow_up.trials & trials)
        return Decisions(self.h1 & trials, self.h0 & trials, later)


class Decider:
    """Decides for several variants at once, and weighs the evidence only once under each prior."""

    def __init__(self, cohort: Cohort, variants: tuple[Variant, ...], *, direct: bool = False) -> None:
        self._cohort, self._variants, self._direct = cohort, variants, direct
        factors = {variant.prior_factor for variant in variants}
        self._judges = {factor: judge_of(_with_wider_prior(cohort.design, factor)) for factor in factors}

    def __call__(self, look: int, analysed: Analysed) -> list[Decisions]:
        cohort, weighed, found = self._cohort, {}, []
        never = np.zeros(cohort.count, dtype=bool)
        for variant in self._variants:
            if variant.critical:
                critical = variant.critical[look]
                h1 = never if critical is None else _towards_h1(cohort, look, analysed) >= critical
                found.append(Verdicts(h1, never, never))
            elif variant.last_look_only and look + 1 < len(cohort.design.n):
                found.append(Verdicts(never, never, never))
            else:
                if (factor := variant.prior_factor) not in weighed:
                    weighed[factor] = self._judges[factor].decide(look, analysed, direct=self._direct)
                found.append(weighed[factor])
        pairs = zip(self._variants, self._followed_up(look, found), strict=True)
        return [each._replace(h0=never) if variant.ignores_h0 else each for variant, each in pairs]

    def _followed_up(self, look: int, found: list[Verdicts]) -> list[Decisions]:
        """The trials that wait under any variant get their awaited outcomes once, and each variant's final test."""
        if not (self._cohort.design.predictive and any(one.waits.any() for one in found)):
            return [Decisions(*one[:2]) for one in found]
        rows = np.flatnonzero(np.any([one.waits for one in found], axis=0))
        later, decisions = self._cohort.awaiting(look, rows), []
        analysed = later.look(look + 1)
        for variant, (h1, h0, waits) in zip(self._variants, found, strict=True):
            judge, final = self._judges[variant.prior_factor], np.zeros((2, len(waits)), dtype=bool)
            if waits.any():
                final[:, rows] = judge.rule.decide(judge.last, analysed.statistics, direct=self._direct)
            follow_up = FollowUp(waits, rows, later, analysed)
            decisions.append(Decisions(h1 | (waits & final[0]), h0 | (waits & final[1]), follow_up))
        return decisions


def side(design: Design) -> int:
    """Return 1 if the design looks for an effect above the null value, -1 if below, and 0 if on both sides."""
    analysis = design.analysis
    if isinstance(analysis.prior, Point):
        return 1 if analysis.prior.location > reading.null_value(design) else -1
    return (analysis.alternative == "greater") - (analysis.alternative == "less")


def _towards_h1(cohort: Cohort, look: int, analysed: Analysed) -> Any:
    z = cohort.z(look, analysed)
    return side(cohort.design) * z if side(cohort.design) else np.abs(z)


def _with_wider_prior(design: Design, factor: float) -> Design:
    if factor == 1:
        return design
    prior = wider(design.analysis.prior, factor, reading.null_value(design))
    return design.model_copy(update={"analysis": design.analysis.model_copy(update={"prior": prior})})


def wider(prior: Any, factor: float, null: float) -> Any:
    changes: dict[str, Any]
    if isinstance(prior, Flat):  # Only one arm's prior can be flat here.
        return prior
    if isinstance(prior, Mixture):
        changes = {"components": tuple(wider(part, factor, null) for part in prior.components)}
    elif isinstance(prior, Arms):
        changes = {arm: wider(getattr(prior, arm), factor, null) for arm in ("treatment", "control")}
    elif isinstance(prior, Point):
        changes = {"location": factor * prior.location + (1 - factor) * null}
    elif isinstance(prior, Beta):
        changes = {"a": prior.a * factor**-2, "b": prior.b * factor**-2}
    elif isinstance(prior, StretchedBeta):
        changes = {"width": prior.width * factor}
    else:
        changes = {"scale": prior.scale * factor}
    return prior.model_copy(update=changes)
