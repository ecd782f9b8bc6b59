"""The estimates after stopping in trials of counts.

Theory gives their median and coverage only roughly, so the engine's tails are taken at every table where a trial can
end. The simulated trials must agree with the shares that follow, and `tails_by_definition` vouches for the tails.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bfseq.engine.after_stopping import counts
from bfseq.engine.after_stopping.base import side_of_effect
from bfseq.engine.after_stopping.orderings import has_endings_between
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed
from bfseq.engine.rules.base import Rule
from bfseq.harness.after_stopping import tails_by_definition
from bfseq.harness.after_stopping.confirmation import COVERAGE, LEFT_OUT, Confirmation
from bfseq.harness.after_stopping.tails_by_definition import Outcome
from bfseq.harness.entries import ENUMERATION
from bfseq.model.errors import ComputationError
from bfseq.simulator.blocks import Job
from bfseq.simulator.endings import Endings, endings
from bfseq.simulator.enumeration import Enumeration

_RARE = 1e-10  # A table that is less likely than this is left out.
_MOST_LEFT_OUT = 1e-3  # Ten million such tables leave out this much.
# These tails lie to either side of each level.
_PROBED_TAILS = (0.003, 0.012, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.988, 0.997)
_TABLE = np.dtype(
    [
        *((name, int) for name in ("look", "side", "treated", "controls", "trials")),
        *((name, float) for name in ("chance", "tail")),
        *((name, bool) for name in ("between", "at_or_below", "covered")),
    ]
)


def of_counts(rule: Rule, effect: float, job: Job) -> Confirmation:
    looks, ended = rule.endpoint.looks, endings(job)
    sides = [rule.evidence.direction] if rule.evidence.direction else [1, -1]
    orderings = {side: counts.CountOrdering(rule, looks, side) for side in sides}
    tables = np.concatenate([part for one in orderings.values() for part in _ending_tables(rule, one, effect, ended)])
    left_out = abs(1 - float(tables["chance"].sum())) + _RARE
    if tables["trials"].sum() != job.trials or left_out > _MOST_LEFT_OUT:
        raise ComputationError(LEFT_OUT)
    verdicts = np.stack([tables["at_or_below"], tables["covered"]])
    at_or_below, covered = (verdicts @ tables["trials"]).tolist()
    below, coverage = (verdicts @ tables["chance"]).tolist()
    found = Confirmation(
        job.trials, at_or_below, covered, "exact", None, None, "There are too many tables of counts for an exact check."
    )

    problems = (
        ["Some simulated trials have an impossible ending."] if tables["trials"] @ (tables["chance"] == 0) else []
    )
    grounds = []
    if not looks.n_control.any() and not has_endings_between(rule):
        grounds.append("theory")
        # The likeliest single outcome is the most by which a share can miss its level.
        slack = float(tables["chance"].max())
        if abs(below - 0.5) > slack / 2 + left_out or not -left_out <= coverage - COVERAGE <= 2 * slack + left_out:
            problems.append("The estimates do not have the median or the coverage that theory requires.")
    if (enumeration := Enumeration(job)).is_affordable(len(_PROBED_TAILS)):
        grounds.append(ENUMERATION)
        probed = np.unique([np.abs(tables["tail"] - tail).argmin() for tail in _PROBED_TAILS])
        outcomes = (_outcome(rule, orderings[table["side"]], effect, table) for table in tables[probed])
        problems += [tails_by_definition.problem(enumeration, job, outcome) for outcome in outcomes]
    if not grounds:
        return found
    return found._replace(
        at_or_below_range=(max(below - left_out, 0), min(below + left_out, 1)),
        covered_range=(max(coverage - left_out, 0), min(coverage + left_out, 1)),
        basis="; ".join(grounds),
        problem=next(filter(None, problems), ""),
    )


def _endpoint(rule: Rule) -> CountStatistics[Any]:
    assert isinstance(rule.endpoint, CountStatistics)
    return rule.endpoint


def _observed(rule: Rule, look: int, treated: Array, controls: Array) -> Observed:
    looks = rule.endpoint.looks
    return _endpoint(rule).from_counts(looks.n[look], looks.n_control[look], treated, controls)


def _ending_tables(
    rule: Rule, ordering: counts.CountOrdering, effect: float, ended: Endings
) -> Iterator[NDArray[np.void]]:
    """Yield, in groups, the tables on the ordering's side at which a trial can end."""
    rates = ordering.rates(effect, _endpoint(rule).control_rate)
    for look, tables in enumerate(ordering.tables_near(rates)):
        chances, trials = tables.chances(rates) * tables.reached * tables.ends, np.zeros(tables.ends.shape, dtype=int)
        here = ended.look == look
        cells = (ended.responses[here], tables.rows), (ended.control_responses[here], tables.columns)
        np.add.at(trials, tuple(np.searchsorted(kept[:-1], values) for values, kept in cells), 1)
        sides = side_of_effect(rule, _observed(rule, look, tables.rows[:, None], tables.columns).estimate)
        is_between = ~tables.h1 & has_endings_between(rule)
        for between in (False, True):
            wanted = ((chances > _RARE) | (trials > 0)) & (sides == ordering.side) & (is_between == between)
            if not wanted.any():
                continue
            rows, columns = np.nonzero(wanted)
            treated, controls = tables.rows[rows], tables.columns[columns]
            tails = ordering.tails_of_many(effect, _observed(rule, look, treated, controls), None if between else look)
            near, middle, far = tails.against_levels()
            found = np.empty(len(rows), _TABLE)
            found["look"], found["side"], found["between"] = look, ordering.side, between
            found["treated"], found["controls"] = treated, controls
            found["trials"], found["chance"], found["tail"] = trials[wanted], chances[wanted], np.mean(tails, axis=0)
            found["at_or_below"], found["covered"] = ordering.side * middle >= 0, (near >= 0) & (far <= 0)
            yield found


def _outcome(rule: Rule, ordering: counts.CountOrdering, effect: float, table: np.void) -> Outcome:
    """Return a table's outcome with the tails that monitoring would take, which are not interpolated."""
    look, treated, controls = (int(table[name]) for name in ("look", "treated", "controls"))
    observed = _observed(rule, look, np.array([treated], dtype=float), np.array([controls], dtype=float))
    at_least, beyond = ordering.tails_of_many(effect, observed, None if table["between"] else look)
    control_rate = counts.likeliest_control_rates(_endpoint(rule), effect, observed).item()
    verdicts = bool(table["at_or_below"]), bool(table["covered"])
    return Outcome(look, treated, controls, control_rate, at_least.item(), beyond.item(), *verdicts)
