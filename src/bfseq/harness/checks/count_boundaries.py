"""The check of boundaries in counts: the simulator's own rule is asked at both ends of each run, and in its middle."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from bfseq.harness.audit import Audit
from bfseq.model.results.characteristics import Boundaries
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario
from bfseq.simulator.endpoints.binary import BinaryCohort
from bfseq.simulator.predictive.judge import judge_of


def of_counts(audit: Audit, scenario: Scenario, boundaries: Boundaries) -> Iterator[Entry]:
    if not boundaries.by_counts:
        return
    cohort, wrong, values = audit.planned(scenario), [], []
    assert isinstance(cohort, BinaryCohort)
    cases = [(line, False) for line in boundaries.by_counts] + [(line, True) for line in boundaries.final_by_counts]
    for (look, is_final), lines in groupby(cases, lambda case: (case[0].look, case[1])):
        # After a stop of enrolment, the next look has all enrolled, and the thresholds of the last look.
        trials = cohort.awaiting(look - 1, np.arange(0)) if is_final else cohort
        at, judged_as = (look, len(cohort.design.n) - 1) if is_final else (look - 1, look - 1)
        place = f"the final test after look {look}" if is_final else f"look {look}"
        tables, stated = [], []
        for line, _ in lines:
            runs = [(int(part.lower or 0), int(part.upper or 0)) for part in line.parts]
            # The runs must cover every count from 0 to n.
            if [0, *(last + 1 for _, last in runs)] != [*(first for first, _ in runs), trials.sizes[0][at] + 1]:
                wrong.append(place)
            for part, (first, last) in zip(line.parts, runs, strict=True):
                tables += [(treated, line.control_responses) for treated in (first, (first + last) // 2, last)]
                stated += [part.decision] * 3
                values += [first, last]
        analysed = trials.of_counts(at, *np.array(tables, dtype=float).T)
        if judge_of(cohort.design).decide(judged_as, analysed, direct=True).labels() != stated:
            wrong.append(place)
    problem = f"The simulation decides differently at the counts of {wrong[0]}." if wrong else ""
    subject = audit.subject("boundaries", scenario)
    yield subject.examined("boundaries in counts", values, "exact", "the simulation's own rule", problem)
