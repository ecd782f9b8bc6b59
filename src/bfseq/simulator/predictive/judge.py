"""What a look's data lead to under the design's own rule and its predictive stops together."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.model.design import Design
from bfseq.model.follow_up import Gamma
from bfseq.model.predictive import Predictive
from bfseq.simulator import reading, rules
from bfseq.simulator.arrays import Mask, Values, at_look
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.tables import LineTable, SurfaceTable
from bfseq.simulator.predictive import counts
from bfseq.simulator.predictive.final_test import FinalTest
from bfseq.simulator.predictive.imputation import CountImputer, Imputed, TimeImputer
from bfseq.simulator.predictive.posterior import condensed, posterior_nodes
from bfseq.simulator.predictive.power import CorrelationPower, Power, TPower

_TIE = 1e-9  # a predictive probability this close to its threshold has not passed it
_POWERS = {"normal": Power, "t": TPower, "correlation": CorrelationPower}
_STEPS, _LARGEST_STEP = 10, 200  # Imputations are made in such steps, which are part of the random stream's definition.
_SURE = 1e-10  # tables hold the normal score of a probability, which is kept this far from 0 and 1


class Verdicts(NamedTuple):
    """The trials that stop for H1, for H0, and those that stop enrolling and wait for the final test."""

    h1: Mask
    h0: Mask
    waits: Mask

    def labels(self) -> list[str]:
        return [str(word) for word in np.select(list(self), ["h1", "h0", "stop_enrolment"], "continue")]


class Judge:
    def __init__(self, design: Design) -> None:
        self.design, self.rule, self.last = design, rules.rule_of(design), len(design.n) - 1
        self._outlook = cache(self._new_outlook)
        self.final_test = cache(self._new_final_test)

    @property
    def _stops(self) -> Predictive:
        assert self.design.predictive is not None
        return self.design.predictive

    def decide(self, look: int, analysed: Analysed, *, direct: bool = False) -> Verdicts:
        h1, h0 = self.rule.decide(look, analysed.statistics, direct=direct)
        waits = np.zeros(len(h1), dtype=bool)
        if (declared := self.design.predictive) is None or look == self.last:
            return Verdicts(h1, h0, waits)

        def passes(key: str, *, is_above: bool) -> Mask:
            level = at_look(getattr(declared, key), look) + (_TIE if is_above else -_TIE)
            if not 0 < level < 1:
                return np.zeros(len(h1), dtype=bool)
            above = self._outlook(look, "enrol" in key).is_above(analysed, level, direct=direct)
            return (above if is_above else ~above) & self._is_testable(analysed)

        return self._in_order(h1, h0, passes)

    def _in_order(self, h1: Mask, h0: Mask, passes: Callable[..., Mask]) -> Verdicts:
        """Add the predictive stops to those of the design's own rule."""
        h1 = h1 | passes("success", is_above=True) | passes("success_enrolled", is_above=True)
        waits, futile = passes("stop_enrolment", is_above=True) & ~h1, passes("futility", is_above=False)
        if self._stops.futility_enrolled is not None and futile.any():
            futile &= passes("futility_enrolled", is_above=False)
        return Verdicts(h1, (h0 | futile) & ~h1 & ~waits, waits)

    def chance(self, look: int, analysed: Analysed, *, of_enrolled: bool) -> Values:
        """Return P(enrolled) or P(max) of each trial."""
        return self._outlook(look, of_enrolled).chances(analysed)

    def chance_range(self, look: int, analysed: Analysed, *, of_enrolled: bool) -> tuple[Values, Values]:
        """Return the least and the most that this probability can be, as far as the decision has worked it out."""
        chances = self.chance(look, analysed, of_enrolled=of_enrolled)
        return chances, chances

    def is_close(self, look: int, analysed: Analysed) -> bool:
        """Return whether some trial's predictive probability is too close to a threshold to tell its side."""
        if (declared := self.design.predictive) is None or look == self.last:
            return False
        levels = {key: at_look(value, look) for key, value in declared if key != "prior" and value is not None}
        return any(
            np.abs(self.chance(look, analysed, of_enrolled="enrol" in key) - level).min() <= self.accuracy + _TIE
            for key, level in levels.items()
            if 0 < level < 1
        )

    @property
    def accuracy(self) -> float:
        """The error that the quadrature may leave in a predictive probability."""
        kind = cohort_of(self.design)
        return 1e-10 if issubclass(kind, RespondingCohort) else _POWERS[kind.predicted_as].accuracy

    def _is_testable(self, analysed: Analysed) -> Mask | bool:
        return issubclass(cohort_of(self.design), RespondingCohort) or np.asarray(analysed.se) > 0

    def _new_final_test(self, look: int) -> FinalTest:
        """Return the final test for those enrolled at a look. At the last look that is everyone."""
        cohort = cohort_of(self.design)(self.design, np.zeros(1), np.random.default_rng(0), "", False)
        if look == self.last:
            return FinalTest(self.rule, self.last, cohort, look)
        return FinalTest(self.rule, self.last, cohort.awaiting(look, np.zeros(1, dtype=np.intp)), look + 1)

    def _new_outlook(self, look: int, of_enrolled: bool) -> "_Outlook":
        test = self.final_test(look if of_enrolled else self.last)
        return (_OfCounts if isinstance(test.cohort, RespondingCohort) else _OfEstimates)(self.design, look, test)


class ImputingJudge(Judge):
    """The judge of a design with partial follow-up.

    Its own rule acts only on complete data, and imputations predict it.
    """

    @property
    def _imputations(self) -> int:
        return (self.design.predictive and self.design.predictive.imputations) or 1

    def decide(self, look: int, analysed: Analysed, *, direct: bool = False) -> Verdicts:
        if look == self.last:
            return super().decide(look, analysed, direct=direct)
        if self.design.predictive is None:
            return Verdicts(*np.zeros((3, len(analysed.estimate)), dtype=bool))
        return self.verdicts(look, self.imputed(look, analysed, until_settled=True))

    def chance_range(self, look: int, analysed: Analysed, *, of_enrolled: bool) -> tuple[Values, Values]:
        total = self._imputations
        successes, made = (values[int(of_enrolled)] for values in self.imputed(look, analysed, until_settled=True))
        return successes / total, (successes + total - made) / total

    def imputed(self, look: int, analysed: Analysed, *, until_settled: bool) -> Imputed:
        """With `until_settled`, a trial makes no more imputations once they could change none of its comparisons."""
        prior = self._stops.prior
        assert isinstance(prior, Gamma)
        total, tests = self._imputations, [self.final_test(self.last), self.final_test(look)]
        needed_by_key = self._needed(look)

        def is_open(found: Imputed) -> Mask:
            still = np.full(found.successes.shape, not until_settled)
            for key, needed in needed_by_key.items():
                count, made = (values[int("enrol" in key)] for values in found)
                still[int("enrol" in key)] |= (count < needed) & (needed <= count + total - made)
            return still

        kind = CountImputer if isinstance(tests[0].cohort, RespondingCohort) else TimeImputer
        return kind(analysed.so_far, prior, tests).run(total, min(-(-total // _STEPS), _LARGEST_STEP), is_open)

    def verdicts(self, look: int, found: Imputed) -> Verdicts:
        needed, never = self._needed(look), np.zeros(found.successes.shape[1], dtype=bool)

        def passes(key: str, *, is_above: bool) -> Mask:
            return (found.successes[int("enrol" in key)] >= needed[key]) == is_above if key in needed else never

        return self._in_order(never, never, passes)

    def _needed(self, look: int) -> dict[str, int]:
        """For each threshold in use, return the fewest successes whose share passes it, or for futility escapes it."""
        declared = self._stops
        shares, needed = np.arange(self._imputations + 1) / self._imputations, {}
        for key in ("success", "success_enrolled", "stop_enrolment"):
            if (level := at_look(getattr(declared, key), look)) < 1:
                needed[key] = int(np.count_nonzero(shares <= level + _TIE))
        for key in ("futility", "futility_enrolled") if at_look(declared.futility, look) else ():
            if getattr(declared, key) is not None:
                needed[key] = int(np.count_nonzero(shares < at_look(getattr(declared, key), look) - _TIE))
        return needed


@lru_cache(maxsize=16)
def judge_of(design: Design) -> Judge:
    """Return the design's judge. It is cached, so that all blocks and scenarios share the tables."""
    return (ImputingJudge if design.follow_up else Judge)(design)


class _Outlook:
    """The prediction from one look to one final test."""

    def __init__(self, design: Design, look: int, test: FinalTest) -> None:
        assert design.predictive is not None
        self.look, self.test, self.null = look, test, reading.null_value(design)
        assert not isinstance(design.predictive.prior, Gamma)
        self.prior = design.analysis.prior if design.predictive.prior is None else design.predictive.prior
        self.sizes = [sizes[look] for sizes in test.cohort.sizes]

    def chances(self, analysed: Analysed) -> Values:
        raise NotImplementedError

    def is_above(self, analysed: Analysed, level: float, *, direct: bool) -> Mask:
        return self.chances(analysed) > level


class _OfCounts(_Outlook):
    def __init__(self, design: Design, look: int, test: FinalTest) -> None:
        super().__init__(design, look, test)
        self._table = counts.chances_of_tables(self.prior, self.sizes, test)

    def chances(self, analysed: Analysed) -> Values:
        """The normal model of a single arm gives fractions of a response, which count as the nearest whole number."""
        treated, controls = analysed.counts or ((analysed.estimate * self.sizes[0]).clip(0, self.sizes[0]), np.zeros(1))
        return np.asarray(self._table[np.rint(treated).astype(np.intp), controls.astype(np.intp)])


class _OfEstimates(_Outlook):
    """The predictive probability is conditional power, averaged over the posterior."""

    def __init__(self, design: Design, look: int, test: FinalTest) -> None:
        super().__init__(design, look, test)
        self._power = _POWERS[test.cohort.predicted_as](tuple(self.sizes), tuple(test.sizes))
        self._shrinkage = test.cohort.predicted_se(test.look) / test.cohort.predicted_se(look)
        self._lines: Callable[[float], LineTable] = cache(lambda se: LineTable(partial(self._scores, se=se)))
        self._surfaces: Callable[[float], SurfaceTable] = cache(lambda floor: SurfaceTable(self._scores, floor))

    def chances(self, analysed: Analysed) -> Values:
        se = np.broadcast_to(analysed.se, analysed.estimate.shape)
        chances, usable = np.zeros(len(se)), se > 0
        chances[usable] = self._integrated((analysed.estimate[usable] - self.null) / se[usable], se[usable])
        return chances

    def is_above(self, analysed: Analysed, level: float, *, direct: bool) -> Mask:
        if direct or self.sizes == self.test.sizes or not 10 * _SURE < level < 1 - 10 * _SURE:
            return self.chances(analysed) > level
        score, distance = float(special.ndtri(level)), analysed.estimate - self.null
        if isinstance(analysed.se, float):
            return ~self._lines(analysed.se).at_most(distance / analysed.se, (score,))[0]
        above, usable = np.zeros(len(distance), dtype=bool), np.flatnonzero(analysed.se > 0)
        floors = np.floor(np.log(analysed.se[usable]))
        for floor in np.unique(floors).tolist():
            rows = usable[floors == floor]
            z, se = distance[rows] / analysed.se[rows], analysed.se[rows]
            scores, bounds = self._surfaces(floor).read(z, np.log(se))
            doubtful = np.abs(scores - score) <= bounds
            scores[doubtful] = self._scores(z[doubtful], se[doubtful])
            above[rows] = scores > score
        return above

    def _scores(self, z: Values, se: Values | float) -> Values:
        return np.asarray(special.ndtri(self._integrated(z, se + 0 * z).clip(_SURE, 1 - _SURE)))

    def _integrated(self, z: Values, se: Values) -> Values:
        if not len(z):
            return np.zeros(0)
        cuts = self.test.cuts(se * self._shrinkage)
        if self.sizes == self.test.sizes:
            return np.where((z <= cuts[0]) | (z >= cuts[1]), 1.0, 0.0)
        batches = np.array_split(np.arange(len(z)), math.ceil(len(z) / (1 if self._power.is_dear else 256)))
        return np.concatenate([self._average(z[rows, None], se[rows, None], cuts[:, rows, None]) for rows in batches])

    def _average(self, z: Values, se: Values, cuts: Values) -> Values:
        power, final_se, largest = self._power, se * self._shrinkage, self.test.cohort.largest_estimate
        estimate = (self.null + z * se).clip(-largest, largest)
        step = final_se / math.sqrt(1 - self._shrinkage**2)  # the effect that moves the final statistic by one SD
        likelihood, spread = partial(power.log_likelihood, estimate, se), power.spread(estimate, se)
        effects, weights = posterior_nodes(
            self.prior, self.null, likelihood, estimate, spread, step, power.nodes_a_panel
        )
        if power.is_dear:
            effects, weights = condensed(effects, weights, step.item(), power.accuracy)
        powers = power.at(estimate, se, final_se, self.null + cuts * final_se, effects)
        return np.asarray((powers * weights).sum(axis=1))
