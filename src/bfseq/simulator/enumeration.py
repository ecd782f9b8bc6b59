"""Every likely table of counts in place of a sample of them, so a check without Monte Carlo error.

The chance of each table is carried forward from look to look by adding each arm's binomial gain. The simulator's own
rule decides at each table, once for all rates.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.blocks import Job, start_cohort
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.predictive.judge import judge_of

ERROR = 1e-9  # A sum of chances has this error, from rounding in the log factorials and from the tables left out.
_RARE = 1e-17  # a count or a table less likely than this is left out
_MOST_TABLES = 60_000_000  # This limit covers all looks, at a byte for each table.
_MOST_WORK = 2e11  # multiplications
_WORK_OF_A_LOOK = 4e6  # A look costs this much, however small its tables are.
_UNDECIDED, _GOES_ON, _FOR_H1, _FOR_H0, _WAITS = range(5)


class Reached(NamedTuple):
    """One look's tables, with the chance of reaching each."""

    treated: Values
    controls: Values
    chances: Values
    h1: Mask
    h0: Mask
    later_h1: float = 0.0  # the chance of stopping enrolment here, and then passing the final test


class Enumeration:
    def __init__(self, job: Job) -> None:
        cohort = start_cohort(job, 0, 1)
        assert isinstance(cohort, RespondingCohort)
        self.cohort, self._judge = cohort, judge_of(cohort.design)
        # A single arm is the case of an empty control group.
        self._sizes = np.array([*cohort.sizes, np.zeros(len(cohort.design.n), dtype=int)][:2]).T
        self._decisions: dict[int, NDArray[np.int8]] = {}

    def is_affordable(self, passes: int) -> bool:
        """Return whether so many passes take seconds at most. The likely counts span 17 standard deviations."""
        rows, columns = np.minimum(self._sizes + 1.0, 8.5 * np.sqrt(self._sizes) + 1).T
        work = passes * (rows * columns * (rows + columns + 200) + 200 * (rows**2 + columns**2) + _WORK_OF_A_LOOK)
        return bool((self._sizes + 1.0).prod(axis=1).sum() <= _MOST_TABLES and work.sum() <= _MOST_WORK)

    def looks(self, effect: float, control_rate: float, *, binding: bool) -> Iterator[Reached]:
        """Without `binding`, trials go on past a stop for H0."""
        rates = np.hstack(self.cohort.rates(np.array([effect]), control_rate)).tolist()
        going: Values = np.ones((1, 1))
        counts, before = [np.zeros(1, dtype=np.intp)] * 2, (0, 0)
        for look, sizes in enumerate(self._sizes.tolist()):
            likely = [np.flatnonzero(_binomial(n, rate) > _RARE) for n, rate in zip(sizes, rates, strict=True)]
            treatment, control = (
                _gains(sizes[arm] - before[arm], rates[arm], counts[arm], likely[arm]) for arm in range(2)
            )
            chances = treatment @ going @ control.T
            rows, columns = np.nonzero(chances > _RARE)
            treated, controls, found = likely[0][rows], likely[1][columns], chances[rows, columns]
            decisions = self._decide(look, treated, controls)
            h1, h0 = decisions == _FOR_H1, (decisions == _FOR_H0) & binding
            waits, later_h1 = decisions == _WAITS, 0.0
            if waits.any():
                test = self._judge.final_test(look)
                steps = [
                    _gains(size - sizes[arm], rates[arm], likely[arm], np.arange(size + 1))
                    for arm, size in enumerate([*test.sizes, 0][:2])
                ]
                later_h1 = float(found[waits] @ (steps[0].T @ test.tables @ steps[1])[rows[waits], columns[waits]])
            yield Reached(treated.astype(float), controls.astype(float), found, h1, h0, later_h1)
            going, counts, before = np.zeros(chances.shape), likely, sizes
            going[rows, columns] = found * ~(h1 | h0 | waits)

    def chance_of_h1(self, effect: float, control_rate: float, *, binding: bool) -> float:
        looks = self.looks(effect, control_rate, binding=binding)
        return sum(float(look.chances @ look.h1) + look.later_h1 for look in looks)

    def is_h1(self, look: int, treated: Rows, controls: Rows) -> Mask:
        return np.asarray(self._decide(look, treated, controls) == _FOR_H1)

    def _decide(self, look: int, treated: Rows, controls: Rows) -> NDArray[np.int8]:
        if look not in self._decisions:
            self._decisions[look] = np.zeros(self._sizes[look] + 1, dtype=np.int8)
        known = self._decisions[look]
        if (new := known[treated, controls] == _UNDECIDED).any():
            analysed = self.cohort.of_counts(look, treated[new].astype(float), controls[new].astype(float))
            verdicts = self._judge.decide(look, analysed)
            known[treated[new], controls[new]] = np.select(list(verdicts), [_FOR_H1, _FOR_H0, _WAITS], _GOES_ON)
        return known[treated, controls]


def _binomial(n: int, rate: float) -> Values:
    """Return the chance of each count from 0 to n."""
    counts = np.arange(n + 1)
    ways = -special.betaln(counts + 1, n - counts + 1) - np.log(n + 1)
    logs = ways + special.xlogy(counts, rate) + special.xlog1py(n - counts, -rate)
    return np.where(logs > -100, np.exp(np.maximum(logs, -100)), 0)  # products of tinier ones are slow


def _gains(added: int, rate: float, counts: Rows, next_counts: Rows) -> Values:
    """Return Pr(next count | count), with a row for each next count."""
    return np.pad(_binomial(added, rate), 1).take(next_counts[:, None] - counts + 1, mode="clip")
