"""Trials with their raw data kept: the examples of a dossier, and the material of an audit."""

from typing import Literal, NamedTuple

import numpy as np

from bfseq.simulator import rules
from bfseq.simulator.blocks import Job, start_cohort
from bfseq.simulator.endpoints.base import Analysed, Cohort, Columns

Ending = Literal["h1", "h0", "inconclusive"]


class Recording(NamedTuple):
    """Every trial is followed to the last look; `last_look` is where it would have ended."""

    cohort: Cohort
    looks: list[Analysed]
    endings: list[Ending]
    last_look: list[int]

    def path(self, trial: int) -> list[float]:
        """log BF01 at each look up to the trial's end."""
        analysis, rows = self.cohort.design.analysis, np.array([trial])
        return [float(look.statistics.direct(analysis, rows)[0]) for look in self.looks[: self.last_look[trial] + 1]]

    def data(self, trial: int) -> Columns:
        return self.cohort.raw_data(trial, self.last_look[trial])


def record(job: Job) -> Recording:
    cohort = start_cohort(job, 0, job.trials, record=True)
    design = cohort.design
    endings: list[Ending] = ["inconclusive"] * job.trials
    last_look = [len(design.n) - 1] * job.trials
    looks, running = [], np.ones(job.trials, dtype=bool)
    for look in range(len(design.n)):
        looks.append(cohort.look(look))
        h1, h0 = rules.decide(design, look, looks[-1].statistics)
        for trial in np.flatnonzero(running & (h1 | h0)):
            endings[trial], last_look[trial], running[trial] = "h1" if h1[trial] else "h0", look, False
    return Recording(cohort, looks, endings, last_look)
