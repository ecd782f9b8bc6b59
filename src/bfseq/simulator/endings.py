"""Where each simulated trial ends, with its data there."""

from typing import NamedTuple

import numpy as np

from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.blocks import Job, start_cohort
from bfseq.simulator.variants import Decider, Variant


class Endings(NamedTuple):
    """An entry for each trial. Its responses in each group are zero where the outcome is no count."""

    look: Rows
    for_h1: Mask
    estimate: Values
    se: Values
    responses: Values
    control_responses: Values


def endings(job: Job) -> Endings:
    """Simulate each trial to its end. Trials go on past a stop for H0 unless the design says that it binds."""
    parts = []
    for block in range(job.blocks):
        cohort = start_cohort(job, block, job.trials_in(block))
        design = cohort.design
        decide = Decider(cohort, (Variant(ignores_h0=not design.analysis.binding),))
        for look in range(len(design.n)):
            analysed = cohort.look(look)
            (decisions,) = decide(look, analysed)
            ends = decisions.enrolment_ends | (look + 1 == len(design.n))
            counts = [cohort.state.get(f"responses{arm}", 0.0) for arm in range(2)]
            columns = np.broadcast_arrays(look, decisions.h1, analysed.estimate, analysed.se, *counts)
            parts.append([values[ends] for values in columns])
            if ends.all():
                break
            cohort.keep(np.flatnonzero(~ends))
    return Endings(*(np.concatenate(column) for column in zip(*parts, strict=True)))
