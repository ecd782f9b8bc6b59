"""The simulator's raw trials, analysed again by the engine: decision by decision, and on to the figures."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Mask
from bfseq.engine.observed import Observed
from bfseq.engine.predictive.rule import PredictiveRule
from bfseq.engine.rules.base import Rule
from bfseq.harness.agreement import Array, z_of
from bfseq.harness.audit import Audit
from bfseq.harness.checks.characteristics import REPLAY, about
from bfseq.harness.checks.engine_endings import Endings, endings, observe, observe_enrolled
from bfseq.harness.entries import SIMULATION, Subject
from bfseq.model.design import Design, non_binding
from bfseq.model.priors import Mixture, as_prior
from bfseq.model.results.characteristics import Estimated, Simulated
from bfseq.model.results.ledger import Entry
from bfseq.model.results.tally import Tally
from bfseq.model.study import Scenario, resolve
from bfseq.model.terms import effects_outside_h1
from bfseq.simulator.blocks import Job
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.predictive.judge import judge_of
from bfseq.simulator.recording import witness
from bfseq.simulator.summary import summarise
from bfseq.simulator.variants import Variant

VALUES_AT_ONCE = 1_000_000
# Where the results are simulated, this many trials are replayed. A fault that changes one decision in 200 is then
# missed with probability 4e-5. Variants differ only in their rules, so a quarter as many trials serve them.
_OF_RECORD = 2000
_INTEGRALS = 2400  # With an exact route, the whole simulation is a check, so the replay needs only this many integrals.
_AGREEMENT = 1e-6  # This is the accuracy of the simulator's integrals. It exceeds the rounding of any statistic.
_TOO_LARGE = "One trial has too many observations to keep in memory."


class Pair(NamedTuple):
    """One variant of a design as each side derives it. `rule` is given the design with the true values in place."""

    variant: Variant
    rule: Callable[[Design], Rule]


def _rule_without_h0(design: Design) -> Rule:
    return assemble(non_binding(design)).rule


NON_BINDING = Pair(Variant(ignores_h0=True), _rule_without_h0)


class Block(NamedTuple):
    """A block of trials, with the simulator's `tally` and the engine's account of the same raw data.

    `stops` has the engine's counts, as (H1, H0 or a stop of enrolment; analyses; looks). `measures` has each trial's
    values at its end. The gaps are the largest differences between the two sides, where they were compared.
    """

    tally: Tally
    stops: Array
    measures: dict[str, Array]
    differing: int
    correct: int
    evidence_gap: float = 0.0
    prediction_gap: float = 0.0


class Replay(NamedTuple):
    """The entry for the decisions, and the names of the measures that the engine confirms."""

    decisions: Entry
    confirmed: Sequence[str] = ()

    def of_measure(self, subject: Subject, name: str, found: Estimated, trials: int, level: float) -> Entry:
        """Return the entry of a simulated mean, such as the bias. On the replayed trials, the engine must agree."""
        problem = "" if name in self.confirmed else "The second analysis gives a different value for these trials."
        precision = {"resolution": z_of(level) * found.se, "trials": trials}
        return about(subject, name).examined(name, found.value, SIMULATION, REPLAY, problem, **precision)


def reach_of(design: Design) -> float:
    """Return how far a drawn effect may lie from its centre before rounding swamps its raw data."""
    se = float(assemble(design).endpoint.planned_information(design.null_value)[0] ** -0.5)
    return 3.0 if design.endpoint.effect_keys else 200 * se


def _replay(job: Job, design: Design, pairs: Sequence[Pair], block: int, count: int) -> Block:
    seen = witness(job, block, count, reach_of(design))
    endpoint, own_rule, _ = assemble(design)
    observed, found = observe(endpoint, seen.samples), []
    accuracy = judge_of(design).accuracy
    for index, rule in enumerate((own_rule, *(pair.rule(design) for pair in pairs))):
        theirs = Endings(seen.h1[index], seen.h0[index], seen.waits[index])
        found.append(endings(rule, observed, seen.followed, theirs, accuracy))
    h1, h0, waits = np.swapaxes([ended for ended, _ in found], 0, 1)
    differing = int(((h1 != seen.h1) | (h0 != seen.h0) | (waits != seen.waits)).any(axis=(0, 2)).sum())
    testable = np.broadcast_to(observed.se > 0, observed.estimate.shape)
    evidence = [(value, found[0][1][place]) for place, value in seen.log_bf01.items() if testable[place]]
    gap = max((abs(theirs - ours) / max(1, abs(ours)) for theirs, ours in evidence), default=0.0)
    predicted = [
        abs(theirs - own_rule.chance(observed.at(look, trial), look, of_enrolled=of_enrolled).item())
        for (trial, look, of_enrolled), theirs in seen.predicted.items()
        if isinstance(own_rule, PredictiveRule)
    ]

    ended = h1[0] | h0[0] | waits[0]
    at_end = np.arange(count), np.where(ended.any(axis=1), ended.argmax(axis=1), len(design.n) - 1)
    by_look = estimation_measures(endpoint, observed, seen.effects) | endpoint.course(seen.samples)
    measures = {name: np.broadcast_to(values, ended.shape)[at_end] for name, values in by_look.items()}
    for later in seen.followed:
        final = estimation_measures(endpoint, observe_enrolled(endpoint, later), seen.effects[later.trials])
        final |= {name: values[:, [later.look]] for name, values in endpoint.course([], waiting=True).items()}
        waited = waits[0][later.trials, later.look]
        for name, values in final.items():
            measures[name][later.trials[waited]] = np.broadcast_to(values[:, 0], waited.shape)[waited]
    stops = np.array([h1.sum(axis=1), h0.sum(axis=1), waits.sum(axis=1)])
    correct = count_correct(design, h1[0], seen.effects)
    return Block(seen.tally, stops, measures, differing, correct, float(gap), max(predicted, default=0.0))


def count_correct(design: Design, h1: Mask, effects: Array) -> int:
    """Count the stops for H1 whose true effect lies in H1."""
    lowest, highest = effects_outside_h1(design)
    return int(h1[(effects < lowest) | (effects > highest)].sum())


def estimation_measures(endpoint: Statistics[Any], observed: Observed, effects: Array) -> dict[str, Array]:
    """Return the error of the naive estimate and the coverage and width of its interval, at each look."""
    (lower, upper), truth = endpoint.interval(observed), effects[:, None]
    error, covered = observed.estimate - truth, (lower <= truth) & (truth <= upper)
    return {"bias": error, "rmse": error**2, "coverage": covered.astype(float), "width": upper - lower}


def _integrals_a_look(design: Design) -> int:
    prior, thresholds = design.analysis.prior, design.stopping_rule.thresholds()
    components = len(prior.components) if isinstance(prior, Mixture) else 1
    return components * (1 + sum(threshold.effect is not None for threshold in thresholds))


def replay(
    audit: Audit, scenario: Scenario, pairs: Sequence[Pair], *, of_record: bool, variant: str = "", departure: str = ""
) -> Replay:
    design, subject = resolve(audit.design, scenario)[0], audit.subject("decisions", scenario, variant)
    size, looks = cohort_of(design).observations(design), len(design.n)
    if size > VALUES_AT_ONCE // 4 and not of_record:
        return Replay(subject.unchecked("decisions", [], SIMULATION, _TOO_LARGE))
    wanted = min(_OF_RECORD // (4 if pairs else 1), audit.trials)
    if not of_record:
        wanted = min(_INTEGRALS // (looks * _integrals_a_look(design)), 200, VALUES_AT_ONCE // size)
    count = int(np.clip(min(VALUES_AT_ONCE // size, 4000 // looks), 1, max(wanted // 2, 1)))
    blocks = max(-(-wanted // count), 2)
    job = audit.job(scenario, blocks * count, departure, tuple(pair.variant for pair in pairs))
    tasks = [(job, design, pairs, block, count) for block in range(blocks)]
    return judged(subject, job, design, list(audit.runner.workers.map(_replay, tasks)))


def judged(subject: Subject, job: Job, design: Design, replayed: Sequence[Block]) -> Replay:
    """Compare the simulator's tally of these blocks with the engine's account of them."""
    tally, stops = reduce(add, (part.tally for part in replayed)), sum(part.stops for part in replayed)
    runs = [summarise(job, tally, analysis) for analysis in range(1 + len(job.variants))]
    waited = [0 * run.count_h1 if run.stop_enrolment is None else run.stop_enrolment * run.trials for run in runs]
    counted = np.array([[run.count_h1 for run in runs], [run.count_h0 for run in runs], waited]).round()
    differing, gap = sum(part.differing for part in replayed), max(part.evidence_gap for part in replayed)
    note = ""
    if differing:
        note = f"The two analyses reach different decisions in {differing:,} of {job.trials:,} simulated trials."
    elif not gap <= _AGREEMENT:
        note = f"The two analyses of the same data differ by {gap:.2g} in the logarithm of the evidence."
    elif not (apart := max(part.prediction_gap for part in replayed)) <= judge_of(design).accuracy:
        note = f"The two analyses of the same data differ by {apart:.2g} in a predictive probability."
    elif runs[0].trials != job.trials or not np.array_equal(counted, stops):
        note = "The simulation's counts of stops do not match its own trials."
    elif tally.correct not in (None, sum(part.correct for part in replayed)):
        note = "The two analyses disagree on which stops for H1 are correct."
    entry = subject.examined("decisions", [differing], SIMULATION, REPLAY, note, against=[0], trials=job.trials)
    measures = {name: np.concatenate([part.measures[name] for part in replayed]) for name in replayed[0].measures}
    centre = design.endpoint.centre_of(as_prior(job.scenario.effect), design.null_value)
    return Replay(entry, [name for name, values in measures.items() if _is_summary_of(runs[0], name, values, centre)])


def of_rare_courses(audit: Audit) -> Iterator[Entry]:
    """Replay trials of the rare kinds that a long simulation meets, but that a short replay would miss."""
    for name, truth in cohort_of(audit.design).rare_courses(audit.design).items():
        scenario = audit.study.scenarios[0].replace(nuisance=truth)
        yield replay(audit, scenario, [], of_record=False, variant=name).decisions


def _is_summary_of(run: Simulated, name: str, values: Array, centre: float) -> bool:
    mean, se = values.mean(), values.std() / np.sqrt(len(values))
    if name == "rmse":
        mean, se = np.sqrt(mean), se / (2 * np.sqrt(mean)) if mean else 0
    found = (run.estimation | run.extras).get(name)
    # A standard error from sums of squares has half the digits of its mean.
    size = np.abs(values).max() ** (0.5 if name == "rmse" else 1)
    rounding = _AGREEMENT * size + 1e-12 * abs(centre)
    return found is not None and bool(np.allclose([found.value, found.se], [mean, se], rtol=_AGREEMENT, atol=rounding))


def of_estimates(subject: Subject, run: Simulated, replayed: Replay, level: float, *, extras: bool) -> Iterator[Entry]:
    """Yield the entries of the bias, the coverage and other means that only a simulation gives."""
    for name, found in (run.estimation | (run.extras if extras else {})).items():
        if replayed.decisions.verdict == "unchecked":
            yield about(subject, name).unchecked(name, found.value, SIMULATION, replayed.decisions.note)
        else:
            yield replayed.of_measure(subject, name, found, run.trials, level)
