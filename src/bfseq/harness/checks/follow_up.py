"""Checks of a design with partial follow-up, for which no calculation gives the results.

The raw data have their own check. The rest is checked here: each decision, the predictions against the engine's, the
predictions against what then happens, and the design without its predictive stops against exact results.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble
from bfseq.engine.follow_up import prediction, records
from bfseq.engine.numerics.arrays import Indices, Mask
from bfseq.engine.observed import Observed
from bfseq.harness.agreement import Array, z_of
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import NON_BINDING, Block, Replay, count_correct, estimation_measures, judged, reach_of
from bfseq.harness.entries import SIMULATION, Subject
from bfseq.model.design import Design, as_one_look, non_binding
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario, resolve
from bfseq.simulator.blocks import Job, run_cohort, start_cohort
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.followed import FROM_THE_PRIOR
from bfseq.simulator.predictive.judge import ImputingJudge, judge_of
from bfseq.simulator.runner import plan
from bfseq.simulator.variants import Decisions

_QUESTIONS = ("P(max)", "P(enrolled)")
_BLOCKS = 4
_REPLAYED, _CALIBRATED = 2000, 6000  # These are the numbers of trials in the two checks.
_DRAWS = 100  # The engine makes this many draws for each prediction.
_PREDICTED_VALUES = 8_000_000  # The engine completes about this many participants for one scenario.
_IMPUTED_VALUES = 200_000_000  # The simulator imputes at most about this many participants for one check.
_TILTS = np.geomspace(1e-3, 5, 30)


def _imputations(design: Design) -> int:
    return (design.predictive and design.predictive.imputations) or 1


def _judge(design: Design) -> ImputingJudge:
    judge = judge_of(design)
    assert isinstance(judge, ImputingJudge)
    return judge


def _replay(job: Job, design: Design, block: int, count: int) -> Block:
    """Run a block by the usual loop. The engine then ends each trial from its raw data and its imputations' counts."""
    cohort = start_cohort(job, block, count, record=True, reach=reach_of(design))
    samples, effects, looks = cohort.samples(), cohort.state["effect"], len(design.n)
    cohort.state["trial"], imputations = np.arange(count), _imputations(design)
    theirs = np.zeros((3, 1 + len(job.variants), count, looks), dtype=bool)
    shares = np.zeros((2, 2, count, looks))  # These are the least and the most that all imputations could give.

    def watch(look: int, analysed: Analysed, decisions: list[Decisions]) -> None:
        trials = cohort.state["trial"]
        theirs[:, :, trials, look] = np.swapaxes([(each.h1, each.h0, each.waits) for each in decisions], 0, 1)
        if design.predictive and look + 1 < looks:
            successes, made = _judge(cohort.design).imputed(look, analysed, until_settled=True)
            shares[..., trials, look] = np.array([successes, successes + imputations - made]) / imputations

    tally = run_cohort(cohort, job.variants, watcher=watch)
    complete = [records.observed(design, records.enrolled_at(design, samples, i, complete=True)) for i in range(looks)]
    ours, differs = np.zeros_like(theirs), np.zeros(count, dtype=bool)
    for analysis, rule in enumerate([design, *(non_binding(design) for _ in job.variants)]):
        running = np.ones(count, dtype=bool)
        for look in range(looks):
            final, never = records.final_test(rule, complete[look]), np.zeros(count, dtype=bool)
            h1, h0, waits = (final.h1, final.h0, never) if look + 1 == looks else (never, never, never)
            if rule.predictive and look + 1 < looks:
                corners = [shares[ends, (0, 1), :, look] for ends in product((0, 1), repeat=2)]
                stops = np.array([prediction.interim_stops(rule.predictive, look, corner) for corner in corners])
                differs |= running & (stops != stops[0]).any(axis=(0, 1))  # The imputations ended too soon.
                h1, h0, waits = stops[0]
            ours[:, analysis, :, look] = running & np.array([h1 | (waits & final.h1), h0 | (waits & final.h0), waits])
            running &= ~(h1 | h0 | waits)
    differs |= (ours != theirs).any(axis=(0, 1, 3))
    measures = _measures(design, samples, effects, complete, ours[:, 0])
    return Block(tally, ours.sum(axis=2), measures, int(differs.sum()), count_correct(design, ours[0, 0], effects))


def _measures(
    design: Design, samples: list[Array], effects: Array, complete: list[Observed], stops: Mask
) -> dict[str, Array]:
    """Return each trial's measures at its end. `stops` is (H1, H0 or a stop of enrolment; trials; looks)."""
    assert design.follow_up is not None
    ended, trials, last = np.asarray(stops.any(axis=0)), np.arange(len(effects)), len(design.n) - 1
    look = np.where(ended.any(axis=1), ended.argmax(axis=1), last)
    by_look = [estimation_measures(assemble(design).endpoint, data, effects) for data in complete]
    measures = {name: np.hstack([each[name] for each in by_look])[trials, look] for name in by_look[0]}
    has_final_test = stops[2].any(axis=1) | (look == last)
    duration = records.look_dates(design, samples)[trials, look] + design.follow_up.horizon * has_final_test
    return measures | {"expected_duration": duration, "expected_enrolment": np.array(design.total_sizes, float)[look]}


def replay(audit: Audit, scenario: Scenario, *, ignoring_h0: bool) -> Replay:
    design, variants = resolve(audit.design, scenario)[0], (NON_BINDING.variant,) if ignoring_h0 else ()
    count = _block_size(design, min(_REPLAYED // (4 if ignoring_h0 else 1), audit.trials))
    job = audit.job(scenario, _BLOCKS * count, variants=variants)
    blocks = list(audit.runner.workers.map(_replay, [(job, design, block, count) for block in range(_BLOCKS)]))
    return judged(audit.subject("decisions", scenario, "non-binding" if ignoring_h0 else ""), job, design, blocks)


def _block_size(design: Design, trials: int) -> int:
    """Return one block's share of the wanted trials, or of fewer where each makes very many imputations."""
    each = design.total_sizes[-1] * _imputations(design) * max(len(design.n) - 1, 1)
    return math.ceil(min(trials, max(_IMPUTED_VALUES // each, 20 * _BLOCKS)) / _BLOCKS)


def _predicted(job: Job, design: Design, block: int, count: int) -> Indices:
    """Return the successes by the simulator and by the engine, as (side, question, predictions)."""
    cohort = start_cohort(job, block, count, record=True, reach=reach_of(design))
    samples, rng, found = cohort.samples(), np.random.default_rng([job.seed, block]), []
    for look in range(len(design.n) - 1):
        theirs = _judge(cohort.design).imputed(look, cohort.look(look), until_settled=False).successes
        so_far = records.enrolled_at(design, samples, look, complete=False)
        found.append([theirs, prediction.successes(design, so_far, _DRAWS, rng)])
    return np.concatenate(found, axis=2)


def of_predictions(audit: Audit, scenario: Scenario) -> Iterator[Entry]:
    """Check that the simulator's counts of successful imputations are binomial at the engine's probabilities."""
    if (design := resolve(audit.design, scenario)[0]).predictive is None:
        return
    each = design.total_sizes[-1] * _DRAWS * (len(design.n) - 1) // (3 if design.endpoint.has_counts else 1)
    count = _block_size(design, min(max(_PREDICTED_VALUES // each, 40), max(audit.trials // 5, 20)))
    job = audit.job(scenario, _BLOCKS * count)
    tasks = [(job, design, _BLOCKS + block, count) for block in range(_BLOCKS)]
    theirs, ours = np.concatenate(list(audit.runner.workers.map(_predicted, tasks)), axis=2)
    level = audit.level("predictions", 2 * len(_QUESTIONS) * (len(audit.study.scenarios) + 1))
    subject = audit.subject("predictions", scenario)
    for question, name in enumerate(_QUESTIONS):
        pair = _Pair(theirs[question], _imputations(design), ours[question], _DRAWS)
        yield pair.entry(subject, f"mean of {name}", "a second, independent prediction", level)


def _calibrated(job: Job, block: int, count: int) -> Indices:
    """Return the imputations' successes, and whether the trial itself succeeds, as (side, question, looks, trials)."""
    cohort = start_cohort(job, block, count, record=True)
    judge, looks = _judge(cohort.design), [cohort.look(look) for look in range(len(cohort.design.n))]
    succeeds = [judge.rule.decide(judge.last, analysed.statistics)[0] for analysed in looks]
    imputed = [judge.imputed(look, analysed, until_settled=False).successes for look, analysed in enumerate(looks[:-1])]
    return np.array([np.swapaxes(imputed, 0, 1), [[succeeds[-1]] * len(imputed), succeeds[:-1]]])


def of_calibration(audit: Audit) -> Iterator[Entry]:
    """Compare the predictions with what then happens in the same trials.

    The true hazards are drawn from the predictive prior, so that a trial's own future is one more imputation.
    """
    if (design := audit.design).predictive is None:
        return
    count = _block_size(design, min(_CALIBRATED, audit.trials))
    job = audit.job(Scenario(effect=design.null_value), _BLOCKS * count, FROM_THE_PRIOR)
    tasks = [(job, block, count) for block in range(_BLOCKS)]
    imputed, real = np.concatenate(list(audit.runner.workers.map(_calibrated, tasks)), axis=3)
    level = audit.level("predictions", 2 * len(_QUESTIONS) * (len(design.n) - 1))
    for (question, name), look in product(enumerate(_QUESTIONS), range(len(design.n) - 1)):
        pair = _Pair(imputed[question, look], _imputations(design), real[question, look], 1)
        subject, by = audit.subject("predictions", variant=FROM_THE_PRIOR), "the same trials, run to their end"
        yield pair.entry(subject, f"mean of {name} at look {look + 1}", by, level)


class _Pair(NamedTuple):
    """Two binomial counts for each of many independent cases. Within a case they must have the same probability."""

    first: Indices
    first_tries: int
    second: Indices
    second_tries: int

    def entry(self, subject: Subject, figure: str, by: str, level: float) -> Entry:
        shares, others = self.first / self.first_tries, self.second / self.second_tries
        problem = next((text for text, bound in self._p_values().items() if bound < level / 6), "")
        resolution = abs(shares.mean() - others.mean()) + z_of(level) * (shares - others).std() / len(shares) ** 0.5
        check = {"against": others.mean(), "resolution": float(resolution), "trials": len(shares)}
        return subject.examined(figure, shares.mean(), SIMULATION, by, problem, **check)

    def _p_values(self) -> dict[str, float]:
        """Return a Chernoff bound on the p-value of each kind of misfit, by the sentence that describes it.

        Given the sum of its two counts, the second count of a case is hypergeometric.
        """
        tries, possible = self.first_tries + self.second_tries, np.arange(self.second_tries + 1)
        distinct, cases, repeats = np.unique(self.first + self.second, return_inverse=True, return_counts=True)
        sums = distinct[:, None]
        log_chances = special.log_softmax(
            _log_choose(self.second_tries, possible) + _log_choose(self.first_tries, sums - possible), axis=1
        )
        excess = possible - sums * self.second_tries / tries
        side = np.sign(sums / tries - 0.5)
        # A case near 0 or 1 has a small variance, so that a small excess there says much.
        spread = np.sqrt((np.exp(log_chances) * excess**2).sum(axis=1, keepdims=True))
        scaled = excess / np.maximum(spread, 0.25)
        statistics = {
            "The simulated predictions are too high.": -scaled,
            "The simulated predictions are too low.": scaled,
            "The simulated predictions are too near 0 and 1.": -side * scaled,
            "The simulated predictions are too near one half.": side * scaled,
            "The simulated predictions vary too much for their number of imputations.": scaled**2,
            "The simulated predictions vary too little for their number of imputations.": -(scaled**2),
        }
        bounds = {}
        for text, values in statistics.items():
            cumulants = special.logsumexp(log_chances + _TILTS[:, None, None] * values, axis=2) @ repeats
            logs = cumulants - _TILTS * values[cases, self.second].sum()
            bounds[text] = float(np.exp(min(logs.min(), 0)))
        return bounds


def _log_choose(n: int, k: Indices) -> Array:
    within = k.clip(0, n)
    return np.where(k == within, -special.betaln(within + 1, n - within + 1), -np.inf)


def of_complete_data(audit: Audit, scenario: Scenario) -> Iterator[Entry]:
    """Simulate a design on counts without its predictive stops, and compare it with an exact single look."""
    design = as_one_look(audit.design)
    if evaluation.route_for(design, "auto") != "exact":
        return
    exact = evaluation.analytic(design, scenario, "exact")
    (run,) = audit.run(plan(audit.design.replace(predictive=None), scenario, audit.share_of_trials(1 / 2), audit.seed))
    yield audit.subject("without predictions", scenario, "without predictive stops").probabilities(
        "final test",
        [exact.cum_h1[-1], exact.cum_h0[-1]],
        "exact",
        exact.numerical_error,
        [run.count_h1.sum(), run.count_h0.sum()],
        run.trials,
        audit.level("normal model", len(audit.study.scenarios)),
    )
