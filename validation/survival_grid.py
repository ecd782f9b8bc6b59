"""The error of the analytic routes for survival, over a grid of trials: python -m validation.survival_grid

Each trial of the grid is simulated once, and analysed by both estimators under every rule.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np

import bfseq
from bfseq.simulator import rules
from bfseq.simulator.blocks import start_cohort
from bfseq.simulator.endpoints import survival_analysis
from bfseq.simulator.evidence.statistics import EstimatedScale
from bfseq.simulator.runner import plan

TRIALS = 400_000
ESTIMATORS = {"log-rank": survival_analysis.log_rank, "cox": survival_analysis.cox}
GOALS = {100: 0.004, 30: 0.01}  # by the events at the first look
COURSES = {
    "Weibull, dropout": {"shape": 1.5, "dropout_hazard": 0.01, "accrual_time": 12},
    "falling hazard": {"shape": 0.6, "accrual_time": 48},
    "delayed effect": {"onset": 4},
    "all enter at once": {"accrual_time": 0},
    "most have an event": {"enrolled": 1.15},
    "few have an event": {"enrolled": 4, "control_median": 200},
}


def grid():
    """The first look's events, the hazard ratio and the endpoint's keys."""
    for first in GOALS:
        yield from ((first, ratio, {"allocation": share}) for ratio, share in product((1, 0.8, 0.6), (1 / 2, 2 / 3)))
        yield first, 0.6, {"allocation": 1 / 3}
        yield from ((first, 0.6 if "onset" in keys else 0.7, {"allocation": 2 / 3} | keys) for keys in COURSES.values())


def analyses(first):
    """Rules under which trials of this size end at every look."""
    target = math.log(0.7 if first >= 100 else 0.55)
    return {
        "point": bfseq.Analysis(prior=bfseq.Point(location=target), k1=1 / 10, k0=10),
        "normal": bfseq.Analysis(prior=bfseq.Normal(location=target, scale=0.2), alternative="less", k1=1 / 10, k0=6),
        "two-sided": bfseq.Analysis(prior=bfseq.Normal(scale=-2 * target), k1=1 / 6, k0=3),
    }


def design_of(first, keys, analysis, estimator):
    keys = dict(keys)
    participants = round(3 * first * keys.pop("enrolled", 5 / 3))
    endpoint = bfseq.Survival(estimator=estimator, participants=participants, **keys)
    return bfseq.Design(endpoint=endpoint, analysis=analysis, n=[first, 2 * first, 3 * first])


def simulated_estimates(first, ratio, keys, trials):
    """(estimators, looks, 2, trials): each estimate and its standard error."""
    job = plan(design_of(first, keys, analyses(first)["point"], "cox"), math.log(ratio), trials, seed=1)
    parts = []
    for block in range(job.blocks):
        cohort = start_cohort(job, block, job.block_size)
        at_risk = [cohort.risk_sets(slice(0, None), look) for look in range(3)]
        parts.append([[analyse(look) for look in at_risk] for analyse in ESTIMATORS.values()])
    return np.concatenate(parts, axis=3)[..., :trials]


def cumulative_stops(design, estimates):
    running, stops = np.arange(estimates.shape[2]), []
    for look, values in enumerate(estimates):
        h1, h0 = rules.rule_of(design).decide(look, EstimatedScale(*values[:, running]))
        stops.append([h1.sum(), h0.sum()])
        running = running[~(h1 | h0)]
    return np.cumsum(stops, axis=0).T / estimates.shape[2]


def errors(first, ratio, keys, trials=TRIALS):
    """For each estimator and rule: the simulated cumulative probabilities, and each route's differences from them."""
    for estimator, estimates in zip(ESTIMATORS, simulated_estimates(first, ratio, keys, trials), strict=True):
        for rule, analysis in analyses(first).items():
            design = design_of(first, keys, analysis, estimator)
            simulated = cumulative_stops(design, estimates)
            results = (bfseq.evaluate(design, effect=math.log(ratio), method=m) for m in ("refined", "asymptotic"))
            yield estimator, rule, simulated, *(np.array([r.cum_h1, r.cum_h0]) - simulated for r in results)


def timing_errors(first, ratio, keys):
    """The relative errors of the expected duration and enrolment, and their standard errors."""
    design = design_of(first, keys, analyses(first)["point"], "log-rank")
    timing = bfseq.evaluate(design, effect=math.log(ratio)).timing
    extras = bfseq.simulate(design, effect=math.log(ratio), trials=TRIALS // 10, jobs=1).extras
    return np.array([[value / extras[key].value - 1, extras[key].se / value] for key, value in timing.items()]).T


def main():
    largest = defaultdict(lambda: np.zeros(2))
    for first, ratio, keys in grid():
        for estimator, rule, _, *differences in errors(first, ratio, keys):
            points = 100 * np.abs(differences).max(axis=(1, 2))
            print(first, ratio, keys, estimator, rule, points.round(2), flush=True)
            largest[first, estimator, rule] = np.maximum(largest[first, estimator, rule], points)
        percent = 100 * np.abs(timing_errors(first, ratio, keys)[0])
        largest[first, "duration and enrolment, %"] = np.maximum(largest[first, "duration and enrolment, %"], percent)
    print(f"Largest error in points, refined and asymptotic, against {TRIALS:,} trials:")
    for key, points in largest.items():
        print(*key, points.round(2))


if __name__ == "__main__":
    main()
