"""Calibration by simulation, for a design without an exact route.

One set of null trials serves every threshold: each trial's strongest evidence says at which level it would stop for
H1, so the level is a quantile of those. Fresh trials, run by the ordinary simulator, then confirm the design. Where
predictions move with the level, each level is run on the same random streams instead.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.spending import allowed_by_look
from bfseq.engine.type_one import errors_of
from bfseq.model.design import Design, as_one_look
from bfseq.model.errors import ComputationError, InputError
from bfseq.model.null_set import NullSet
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.type_one import WorstCase
from bfseq.model.study import Scenario
from bfseq.planning import levels
from bfseq.planning.holding import Held, unholdable
from bfseq.running.workers import Workers
from bfseq.simulator import extremes, runner
from bfseq.simulator.extremes import Extremes

# A dossier passes a simulated error only if it is some 2% of alpha below alpha. With a standard error of 1% of alpha,
# aiming at 94% leaves four standard errors to that, and as many to 90%, below which power is given away.
AIM = 0.94
_RELATIVE_SE = 0.01
_AGREEMENT = 0.03  # Fresh trials may put the error this share of alpha away from the search's.
_ROUNDS = 4
_MOST_RUNS, _SHORTER = 16, 16
_NEAR = 0.06  # This distance is in the log of the error. A correction this small hardly depends on the slope.
_ON_A_STEP = 1.05  # two levels this close, on both sides of the aim, enclose a step of the error
_FEWEST_STOPS = 25  # a share of alpha that stands for fewer trials is not resolved
DIGITS = 4
LEAST_PROBABILITY = 1e-4  # An alpha this small takes 100 million trials to find, and as many to confirm.


@dataclass(frozen=True)
class Simulator:
    """Trials for planning. Their streams are not those that a dossier draws from the same seed."""

    nulls: NullSet
    seed: int
    workers: Workers
    progress: bool

    def truths(self, design: Design) -> list[Scenario]:
        """Return the truths that alpha must cover.

        A range cannot be searched by simulation, so a few of its values stand for it.

        They are those that a validation takes: the two ends, and the worst value for the final test alone.
        """
        nulls, values = self.nulls, list[float]()
        if design.follow_up and nulls.grid and nulls.range != (nulls.planned, nulls.planned):
            guide = as_one_look(design)
            suspect, _ = errors_of(guide, nulls, evaluation.route_for(guide, "auto")).over_range().worst(*nulls.range)
            values = [value for value in sorted({suspect, *nulls.range}) if value != nulls.planned]
        in_range = [truth for value in values for truth in nulls.at(value)]
        return [*nulls.at(), *in_range, *nulls.scenarios]

    def run(self, design: Design, scenario: Scenario, trials: int, purpose: str) -> Simulation:
        job = runner.plan(design, scenario, trials, self._seed_for(purpose))
        label = f"{purpose}, up to n = {design.n[-1]:,}"
        return runner.Runner(self.workers, progress=self.progress).run_all(job, label)[0]

    def null_runs(self, design: Design, trials: int, purpose: str) -> list[Simulation]:
        """Simulate under each truth that alpha must cover, binding or not as the design says."""
        run = evaluation.as_claimed(design)
        return [self.run(run, truth, trials, purpose) for truth in self.truths(design)]

    def strongest(self, design: Design, trials: int) -> list[Extremes]:
        """For each truth that alpha must cover, return the trials that come nearest to a stop for H1."""
        share, closed = alpha_of(design), levels.with_levels(design, 0.0)
        position = design.stopping_rule.thresholds_for("h1").index(levels.moved(design))
        jobs = [runner.plan(closed, null, trials, self._seed_for("search")) for null in self.truths(design)]
        return [extremes.collect(job, position, share, self.workers, progress=self.progress) for job in jobs]

    def _seed_for(self, purpose: str) -> int:
        return int.from_bytes(hashlib.sha256(f"planning {self.seed} {purpose}".encode()).digest()[:16])


def alpha_of(design: Design) -> float:
    assert design.analysis.alpha is not None
    return design.analysis.alpha


def or_approximate(design: Design) -> str:
    """Return the end of a remedy, where an approximation is on offer."""
    return "" if design.follow_up else ", or accept an approximation by choosing the method asymptotic"


def null_trials(design: Design) -> int:
    """Return the number of trials that gives the type I error a standard error of 1% of alpha."""
    alpha = alpha_of(design)
    if alpha < LEAST_PROBABILITY:
        rule = f"must be at least {LEAST_PROBABILITY:g} where the threshold is found by simulation"
        raise InputError("alpha", rule, alpha, f"Raise it{or_approximate(design)}.")
    return max(math.ceil(round((1 - alpha) / alpha / _RELATIVE_SE**2, 6)), 10_000)


def calibrated(guide: Design, trials: int, simulator: Simulator) -> Design:
    """Return the design whose simulated error is the aim.

    `guide` is calibrated on the approximation, if there is spending.
    """
    if guide.endpoint.has_counts:
        return _below_a_step(guide, trials, simulator)
    if guide.follow_up or (guide.predictive and (guide.analysis.binding or guide.predictive.without("h0"))):
        return _by_repeated_runs(guide, trials, simulator)
    found = simulator.strongest(guide, trials)
    if guide.analysis.spending is None:
        shape, stops = np.array(levels.shape(guide)), int(AIM * alpha_of(guide) * trials)
        level = _usable(min(_highest_common(each, shape, stops) for each in found), guide)
        if not level:
            raise unholdable(guide, alpha_of(guide))
        return levels.scaled(guide, level)
    stopped = [np.zeros(trials, dtype=bool) for _ in found]
    by_look = []
    for look, (allowed, approximate) in enumerate(zip(allowed_by_look(guide), levels.of(guide), strict=True)):
        stops = int(AIM * allowed * trials)
        log_levels = [
            _first_too_many(each.evidence[look][~done[each.trials[look]]], stops - int(done.sum()))
            for each, done in zip(found, stopped, strict=True)
        ]
        level = _usable(min(log_levels), guide)
        if stops < _FEWEST_STOPS or not approximate:
            level = min(level, levels.rounded_down(approximate, DIGITS))
        for each, done in zip(found, stopped, strict=True):
            done[each.trials[look][each.evidence[look] <= (math.log(level) if level else -math.inf)]] = True
        by_look.append(level)
    return levels.with_levels(guide, by_look)


def largest_error(runs: Iterable[Simulation]) -> tuple[float, float]:
    """Return the largest probability of a stop for H1 among these runs, and its standard error."""
    return max((float(run.cum_h1[-1]), float(run.se_cum_h1[-1])) for run in runs)


def _by_repeated_runs(design: Design, trials: int, simulator: Simulator) -> Design:
    """Predictive stops move with the level, so each level needs a run of its own. All runs start from one seed.

    The log of the error is nearly linear in the log of the level. Short runs find its slope, and full ones the level.
    """
    lowest, highest = levels.lowest(design), levels.highest(design)
    level, slope, tried = min(max(*levels.of(design), lowest), highest), 1.0, []
    count = _short_run(trials)
    for _ in range(_MOST_RUNS):
        excess = _excess(design, level, count, simulator)
        tried.append((math.log(level), excess))
        if (farthest := max(tried, key=lambda other: abs(other[0] - tried[-1][0])))[0] != tried[-1][0]:
            rise, run = farthest[1] - excess, farthest[0] - tried[-1][0]
            slope = min(max(rise / run, 0.3), 3.0) if abs(run) > 0.3 else slope
        is_settled = abs(excess) < (_NEAR if count == trials else 3 * _NEAR) or (excess < 0 and level == highest)
        level = min(max(level * math.exp(-excess / slope), lowest), highest)
        if is_settled and count == trials:
            break
        count = trials if is_settled else count
    return levels.scaled(design, level if level == highest else levels.rounded_down(level, DIGITS))


def _below_a_step(design: Design, trials: int, simulator: Simulator) -> Design:
    """With counts the error rises in steps, so no level is interpolated: the answer is one that was run.

    Short runs come near it, and full ones end just below the aim, or just below the step that passes the aim.
    """
    lowest, highest = levels.lowest(design), levels.highest(design)
    level = min(max(*levels.of(design), lowest), highest)
    for count in dict.fromkeys((_short_run(trials), trials)):
        low, high, boldness = 0.0, math.inf, 1.0
        while True:
            excess = _excess(design, level, count, simulator)
            low, high = (level, high) if excess <= 0 else (low, level)
            if -_NEAR < excess <= 0 or low == highest or high <= _ON_A_STEP * low:
                break
            if low and high < math.inf:
                level = math.sqrt(low * high)
            else:  # the moves grow, as the error may be flat for a long way
                level *= math.exp(-min(max(boldness * (excess + _NEAR / 2), -3), 3))
                boldness *= 2
            level = highest if level >= highest else max(levels.rounded_down(level, DIGITS), lowest)
        level = low
    return levels.scaled(design, level)


def _short_run(trials: int) -> int:
    return max(trials // _SHORTER, min(trials, 2000))


def _excess(design: Design, level: float, trials: int, simulator: Simulator) -> float:
    """Return the log of the largest error at this level, divided by the aim."""
    runs = simulator.null_runs(levels.scaled(design, level), trials, "search")
    excess = math.log(max(largest_error(runs)[0], 0.5 / trials) / (AIM * alpha_of(design)))
    if excess > 0 and level == levels.lowest(design):
        raise unholdable(design, alpha_of(design))
    return excess


def confirmed(design: Design, guide: Design, simulator: Simulator, purpose: str) -> Held:
    """Estimate the error in fresh trials. If they contradict the search, repeat it on twice as many."""
    alpha, trials = alpha_of(design), null_trials(design)
    for attempt in range(1, _ROUNDS + 1):
        results = simulator.null_runs(design, trials, purpose + " again" * (attempt - 1))
        truth, worst = max(zip(simulator.truths(design), results, strict=True), key=lambda pair: pair[1].cum_h1[-1])
        error = float(worst.cum_h1[-1])
        spent = tuple(np.max([result.cum_h1 for result in results], axis=0).tolist())
        # The error may be out of the aim's reach: at the most lenient threshold, or where the statistic has few values.
        may_be_low = attempt > 1 or design.endpoint.has_counts or _cannot_spend_all(design)
        if error <= (AIM + _AGREEMENT) * alpha and (may_be_low or error >= (AIM - _AGREEMENT) * alpha):
            found = _worst_case(error, truth, simulator.nulls)
            return Held(design, found, spent, float(worst.se_cum_h1[-1]), trials)
        if attempt < _ROUNDS:
            design = calibrated(guide, trials * 2**attempt, simulator)
    raise ComputationError("Fresh trials did not confirm the calibrated threshold. Please report this design.")


def _worst_case(error: float, truth: Scenario, nulls: NullSet) -> WorstCase:
    names = tuple(scenario.name for scenario in nulls.scenarios)
    found = WorstCase(error=error, scenarios=names, scenario=truth.name if truth in nulls.scenarios else None)
    if not (nulls.design.follow_up and nulls.grid):
        return found
    place = {"nuisance": nulls.grid.key, "nuisance_range": nulls.range, "worst_at": nulls.value_in(truth)}
    return found.model_copy(update=place)


def _cannot_spend_all(design: Design) -> bool:
    by_look = levels.of(design)
    if design.analysis.spending:
        return by_look[-1] in (0, levels.highest(design))
    return max(by_look) == levels.highest(design)


def _highest_common(found: Extremes, shape: Array, stops: int) -> float:
    """Return the log level of the most lenient look at which one trial more than `stops` would stop."""
    looks = np.flatnonzero(shape)
    trials, rows = np.unique(np.concatenate([found.trials[look] for look in looks]), return_inverse=True)
    needed = np.full(len(trials), np.inf)
    np.minimum.at(needed, rows, np.concatenate([found.evidence[look] - np.log(shape[look]) for look in looks]))
    return _first_too_many(needed, stops)


def _first_too_many(evidence: Array, stops: int) -> float:
    return float(np.partition(evidence, stops)[stops]) if stops < len(evidence) else math.inf


def _usable(log_level: float, design: Design) -> float:
    """Return a short level just below this one, or zero if it is too low to declare."""
    if log_level >= math.log(levels.highest(design)):
        return levels.highest(design)
    level = levels.rounded_down(math.exp(log_level - 1e-9), DIGITS)
    return level if level >= levels.lowest(design) else 0.0
