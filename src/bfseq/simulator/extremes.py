"""The trials with the strongest evidence for H1 at each look, from which any threshold's stops can be counted."""

import math
from typing import NamedTuple

import numpy as np

from bfseq.running.progress import progress_bar
from bfseq.running.workers import Workers
from bfseq.simulator import rules
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.blocks import Job, start_cohort

_TRIALS_PER_TASK = 2048


class Extremes(NamedTuple):
    """The trial numbers and their evidence at each look.

    The evidence is the log of the lowest k1 that would stop the trial there.

    Under a posterior rule it is the log of one minus the highest success probability that would.
    """

    trials: list[Rows]
    evidence: list[Values]


def collect(job: Job, position: int, share: float, workers: Workers, *, progress: bool) -> Extremes:
    """Return at least the strongest `share` of the trials at each look.

    The job's design must never stop for H1. Its stop for H0 is obeyed if it binds. `position` says which threshold
    for H1 is open; the others must be met as declared.
    """
    each = -(-_TRIALS_PER_TASK // job.block_size)
    firsts = range(0, job.blocks, each)
    tasks = ((job, range(first, min(first + each, job.blocks)), position, share) for first in firsts)
    parts = []
    with progress_bar(f"Simulating {job.trials:,} trials: the threshold", len(firsts), shown=progress) as advance:
        for part in workers.map(_in_blocks, tasks, len(firsts)):
            parts.append(part)
            advance(1)
    return _joined(parts)


def _in_blocks(job: Job, blocks: range, position: int, share: float) -> Extremes:
    trials = sum(map(job.trials_in, blocks))
    # These trials' part of the strongest of all is binomial, and eight standard deviations cover it.
    kept = math.ceil(share * trials + 8 * math.sqrt(share * trials) + 8)
    found = _joined([_in_block(job, block, position, kept) for block in blocks])
    rows = [_lowest(evidence, kept) for evidence in found.evidence]
    return Extremes(list(map(np.take, found.trials, rows)), list(map(np.take, found.evidence, rows)))


def _in_block(job: Job, block: int, position: int, kept: int) -> Extremes:
    cohort = start_cohort(job, block, job.trials_in(block))
    design, numbers = cohort.design, block * job.block_size + np.arange(cohort.count)
    rule = rules.rule_of(design)
    found = Extremes([numbers[:0]] * len(design.n), [np.empty(0)] * len(design.n))
    for look in range(len(design.n)):
        statistics = cohort.look(look).statistics
        evidence = rule.log_level(look, statistics, position)
        rows = _lowest(evidence, kept)
        found.trials[look], found.evidence[look] = numbers[rows], evidence[rows]
        if design.analysis.binding:
            if not (going := np.flatnonzero(~rule.decide(look, statistics)[1])).size:
                break
            cohort.keep(going)
            numbers = numbers[going]
    return found


def _lowest(values: Values, count: int) -> Rows:
    return np.argpartition(values, count)[:count] if count < len(values) else np.arange(len(values))


def _joined(parts: list[Extremes]) -> Extremes:
    trials, evidence = zip(*parts, strict=True)
    return Extremes(*([np.concatenate(look) for look in zip(*column, strict=True)] for column in (trials, evidence)))
