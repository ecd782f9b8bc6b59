"""Forecasts beside simulated continuations. `python -m validation.forecast_trials` measures the approximate ones."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import bfseq
from bfseq.simulator import reading, rules
from bfseq.simulator.blocks import Job, start_cohort


class Comparison(NamedTuple):
    """A forecast of the stops for H1 and for H0, and their counts among simulated trials."""

    method: str
    forecast: np.ndarray
    counts: np.ndarray
    trials: int

    @property
    def gap(self):
        return float(np.abs(self.forecast - self.counts / self.trials).max())


def _job(design, scenario, trials, seed):
    scenario = bfseq.Study(design=design, scenarios=[scenario]).scenarios[0]
    return Job(reading.with_true_values(design, scenario), scenario, trials, seed)


def _forecast(design, scenario, data):
    """None where the study has stopped."""
    path = bfseq.monitor(bfseq.Study(design=design, scenarios=[scenario]), pd.DataFrame(data)).comparisons[0]
    return next(iter(path.forecasts), None)


def _later_stops(cohort):
    """A row for H1 and a row for H0, with a column for each trial."""
    stops = np.zeros((2, cohort.count), dtype=bool)
    for look in range(1, len(cohort.design.n)):
        stops |= np.array(rules.rule_of(cohort.design).decide(look, cohort.look(look).statistics)) & ~stops.any(axis=0)
    return stops


def from_one_trial(design, scenario, trials, seed=1):
    """The first trial that passes its first look is continued many times over.

    Its data so far have the design's own SD or control rate; those to come have the scenario's.
    """
    for block in range(1000):
        past = start_cohort(_job(design, scenario.replace(nuisance={}), 1, seed), block, 1, record=True)
        past.look(0)
        if forecast := _forecast(design, scenario, past.raw_data(0, 0)):
            break
    future = start_cohort(_job(design, scenario, trials, seed), 0, trials)
    future.state = {name: values.repeat(trials, axis=0) for name, values in past.state.items()}
    if "control_mean" in scenario.nuisance:  # the sums are counted from the true means, and those have moved
        for arm, sizes in enumerate(future.sizes):
            future.state[f"sum{arm}"] += sizes[0] * (design.endpoint.control_mean - scenario.nuisance["control_mean"])
    counts = _later_stops(future).sum(axis=1)
    return Comparison(forecast.method, np.array([forecast.h1, forecast.h0]), counts, trials)


def by_first_estimate(design, scenario, trials, classes=3, points=4):
    """Whole trials that pass their first look, in classes of its estimate. This serves any endpoint and design prior.

    A class's forecast is the mean of those at a few points across it.
    """
    job, parts = _job(design, scenario, trials, 1), []
    for block in range(job.blocks):
        cohort = start_cohort(job, block, min(job.block_size, trials - block * job.block_size))
        first = cohort.look(0)
        going = ~np.any(rules.rule_of(cohort.design).decide(0, first.statistics), axis=0) & (first.se > 0)
        parts.append(np.vstack([*np.broadcast_arrays(first.estimate, first.se), _later_stops(cohort)])[:, going])
    table = np.hstack(parts)
    for members in np.array_split(table[:, table[0].argsort()], classes, axis=1):
        summaries = [part[:2].mean(axis=1) for part in np.array_split(members, points, axis=1)]
        found = [_forecast(design, scenario, {"n": design.n[:1], "estimate": [e], "se": [se]}) for e, se in summaries]
        # A point on a class's very edge can lie just inside a stopping region.
        if all(found):
            forecast = np.mean([(one.h1, one.h0) for one in found], axis=0)
            yield Comparison(found[0].method, forecast, members[2:].sum(axis=1), members.shape[1])


def design_of(endpoint, first, scale, alternative="greater"):
    analysis = bfseq.Analysis(prior=bfseq.Normal(scale=scale), alternative=alternative, k1=0.1, k0=6)
    return bfseq.Design(endpoint=endpoint, analysis=analysis, n=[first, 2 * first, 3 * first])


SURVIVAL_VALUES = [
    {},
    {"accrual_time": 3},
    {"control_median": 40},
    {"shape": 2},
    {"dropout_hazard": 0.015},
    {"onset": 4},
]


def _measurements():
    for n in (10, 50):
        design = design_of(bfseq.Mean(sd=1, sd_control=1, sd_known=False), n, 1)
        true_values = [{"sd": 1}, {"sd": 2}, {"sd_control": 0.5}]
        scenarios = [bfseq.Scenario(effect=z / n**0.5, **values) for z, values in product((0, 2), true_values)]
        found = [from_one_trial(design, scenario, 40_000, seed) for scenario in scenarios for seed in range(3)]
        yield f"Welch, {n} per group", found
    for n in (10, 50):
        scenarios = [bfseq.Scenario(effect=z * 3 / n**0.5, control_rate=rate) for z in (0, 1) for rate in (0.2, 0.5)]
        design = design_of(bfseq.Binary(control_rate=0.5), n, 1)
        found = [one for scenario in scenarios for one in by_first_estimate(design, scenario, 150_000)]
        yield f"binary from estimate and se, {n} per group", found
    for n in (30, 100):
        found = []
        for (estimator, share), values in product([("cox", 0.5), ("log-rank", 2 / 3)], SURVIVAL_VALUES):
            design = design_of(bfseq.Survival(estimator=estimator, allocation=share), n, 0.5, "less")
            found += by_first_estimate(design, bfseq.Scenario(effect=-3.5 / n**0.5, **values), 40_000)
            prior = bfseq.Normal(location=-3.5 / n**0.5, scale=0.2)
            if "onset" in values:
                found += by_first_estimate(design, bfseq.Scenario(effect=prior, **values), 40_000)
        yield f"survival, {n} events", found


if __name__ == "__main__":
    for name, found in _measurements():
        gaps, error = [100 * one.gap for one in found], 50 / min(one.trials for one in found) ** 0.5
        print(f"{name}: median {np.median(gaps):.1f}, largest {max(gaps):.1f} points (standard error <= {error:.1f})")
