"""Simulating trials to their ends, for the estimates after stopping."""

from bfseq.engine.after_stopping import counts
from bfseq.engine.after_stopping.orderings import require_an_ordering, rule_that_counts
from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.harness.after_stopping.confirmation import Confirmation
from bfseq.harness.after_stopping.continuous import of_continuous
from bfseq.harness.after_stopping.counts import of_counts
from bfseq.model import fields, limits
from bfseq.model.design import Design
from bfseq.model.endpoints import read_endpoint
from bfseq.model.errors import InputError
from bfseq.model.priors import Point, as_prior, centre
from bfseq.model.study import Scenario, resolve
from bfseq.simulator import reading
from bfseq.simulator.blocks import Job
from bfseq.simulator.endings import endings


def confirm(design: Design, scenario: Scenario, trials: int, seed: int) -> Confirmation:
    """Count the median-unbiased estimates at or below a fixed effect, and the intervals that cover it."""
    true_design, scenario = resolve(design, scenario)
    if not isinstance(truth := as_prior(scenario.effect), Point):
        raise InputError("scenario.effect", "must be a fixed effect", truth.family, "Give a number.")
    trials = fields.whole(trials, "trials", highest=limits.MAX_N)
    job = Job(reading.with_true_values(design, scenario), scenario, trials, seed)
    rule = rule_that_counts(true_design, binding=design.analysis.binding)
    require_an_ordering(rule)
    if isinstance(rule.endpoint, CountStatistics) and counts.fits(rule.endpoint.looks):
        return of_counts(rule, truth.location, job)
    return of_continuous(rule, truth.location, endings(job))


def with_known_errors(design: Design, scenario: Scenario) -> tuple[Design, Scenario]:
    """Return the same rule and truth, on normal estimates with known standard errors. Theory is exact there."""
    true_design, scenario = resolve(design, scenario)
    effect = centre(as_prior(scenario.effect), design.null_value)
    se = assemble(true_design).endpoint.planned_information(effect) ** -0.5
    analysis = reading.reread(design.analysis, design)
    endpoint = read_endpoint({"type": "estimate", "se": se})
    # Listed standard errors have no numbers enrolled, so only the predictions for the last look are kept.
    predictive = design.predictive and reading.reread(design.predictive, design)
    predictive = predictive and predictive.replace(success_enrolled=1, futility_enrolled=None).without()
    return Design(endpoint=endpoint, analysis=analysis, n=design.n, predictive=predictive), Scenario(effect=effect)
