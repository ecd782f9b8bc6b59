"""Applying a rule as it is printed to simulated trials. Each must end as the simulator's own rule ends it.

The rule in words, and each scale of the boundary table, is parsed and applied alone. A trial that lies within the
rounding of a printed number may fall on either side of it.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.checks.boundaries import Prober
from bfseq.harness.entries import flat
from bfseq.harness.printed import numbers
from bfseq.harness.printed.page import Passage, Table
from bfseq.harness.printed.predictions import STOPS, Predictions
from bfseq.harness.printed.proof import quoted
from bfseq.harness.printed.rules.base import OUTCOMES, Condition
from bfseq.harness.printed.terms import AT_LEAST, AT_MOST
from bfseq.model.results.characteristics import Boundaries
from bfseq.simulator import reading, streams
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.normal_model import planned_effect
from bfseq.simulator.predictive.judge import judge_of

Mask = NDArray[np.bool_]
_TRIALS, _ANALYSES, _OBSERVATIONS = 100, 300, 1_000_000  # These are upper limits, summed over all looks.
_LOOKS_IN_WORDS = 20
_BESIDE = np.array([-0.05, -0.002, 0.002, 0.05])  # These are distances from each boundary, in standard errors.
_EVIDENCE_ERROR = 2e-6  # This covers the error of a log integral, and a threshold's rounding to seven digits.
_TIE = 2e-9  # a predictive probability this close to its threshold may fall on either side
_NUMBER = numbers.NUMBER.pattern
_REGION = re.compile(rf"{AT_LEAST} ({_NUMBER})|{AT_MOST} ({_NUMBER})|({_NUMBER})(?: to ({_NUMBER}))?|always")
_CONDITION = re.compile(
    rf"(?P<quantity>\w+(?:\(.*?\))?) (?P<relation>[<>{AT_MOST}{AT_LEAST}]) "
    rf"(?:(?P<threshold>{_NUMBER})(?: \(only at (?P<only>[^()]*)\))?|"
    r"a threshold that depends on the look(?: \((?P<listed>[^()]*)\))?)"
)


class Met(NamedTuple):
    """The trials that surely meet a printed condition, and those that may meet it."""

    surely: Mask
    possibly: Mask


class Unreadable(Exception):
    """A printed rule that cannot be applied."""


class Trials:
    """Raw trials under the effect of each scenario, each followed to the last look whether or not it stops."""

    def __init__(self, audit: Audit, predictions: Predictions, boundaries: Boundaries) -> None:
        rule = predictions.rule
        self.rule, self.predictions, self.boundaries = rule, predictions, boundaries
        first, terms = audit.study.scenarios[0], rule.terms
        self.prober = Prober(audit, first)
        design = self.prober.design
        centres = [planned_effect(reading.design_prior(design, one), design) for one in audit.study.scenarios]
        most = min(_TRIALS, _ANALYSES // len(design.n), _OBSERVATIONS // cohort_of(design).observations(design))
        self.count = max(most, 2)
        effects = np.resize([*centres, *terms.nulls], self.count)
        cohort = cohort_of(design)(design, effects, streams.stream(audit.seed, first, "printed", 0), "", False)
        self.looks: list[Analysed] = [cohort.look(look) for look in rule.looks]
        self.decided, self.predicted = cache(self._decided), cache(self._predicted)
        self.measured = cache(lambda quantity, look: rule.measure(quantity, self.looks[look].statistics))
        self.at_planned_error = cache(self._at_planned_error)

    def _decided(self, look: int) -> NDArray[np.str_]:
        return np.array(judge_of(self.prober.design).decide(look, self.looks[look], direct=True).labels())

    def _predicted(self, quantity: str, look: int) -> tuple[Array, Array]:
        """Return the logs of two values, between which each trial's predictive probability lies."""
        judge = judge_of(self.prober.design)
        least, most = judge.chance_range(look, self.looks[look], of_enrolled=quantity == "P(enrolled)")
        low, high = (np.log(np.maximum(chances, 1e-300)) for chances in (least - _TIE, most + _TIE))
        return low, high

    def _at_planned_error(self, look: int) -> tuple[Array, Array, NDArray[np.str_]]:
        """Return estimates, their statistics and the simulator's decisions, at the standard error of the boundaries.

        The trials' estimates are joined by others just beside each boundary. One that the checked boundaries decide
        otherwise is left out, as their own entry judges that.
        """
        prober, parts = self.prober, self.boundaries.looks[look]
        cuts, estimates = flat([part.upper or 0.0 for part in parts[:-1]]), self.looks[look].estimate
        if prober.design.endpoint.statistic_is_count:
            n = prober.design.n[look]
            statistics = np.union1d(np.rint(n * estimates), [0, *cuts, *(cuts + 1), n])
            estimates = statistics / n
        else:
            se = prober.se(look)
            statistics = np.append((estimates - prober.null) / se, np.add.outer(cuts, _BESIDE))
            statistics = statistics[[prober.is_within_reach(value, se) for value in statistics]]
            estimates = prober.null + se * statistics
        found = np.array(prober.decisions(look, estimates) if len(estimates) else [], dtype=str)
        agreed = found == np.array([part.decision for part in parts])[np.searchsorted(cuts, statistics)]
        return estimates[agreed], statistics[agreed], found[agreed]


def _differing(h1: Met, waits: Met, h0: Met, found: NDArray[np.str_]) -> Mask:
    """Return the trials whose decision the printed rule cannot give. The first stop that is met prevails."""
    allowed = {
        "h1": h1.possibly,
        "stop_enrolment": waits.possibly & ~h1.surely,
        "h0": h0.possibly & ~h1.surely & ~waits.surely,
        "continue": ~h1.surely & ~waits.surely & ~h0.surely,
    }
    return ~np.asarray(np.logical_or.reduce([(found == ending) & may for ending, may in allowed.items()]))


def _verdict(what: str, look: int, differing: Mask) -> Iterator[str]:
    if differing.any():
        count = f"{differing.sum()} of {len(differing)} trials"
        yield f"As printed, {what} gives another decision than the simulation in {count} at look {look + 1}."


def of_words(trials: Trials, text: str, table: Table) -> Iterator[str]:
    """Apply the sentence "The study stops ...", and those on predictive stops.

    `table` has the thresholds that are too many for a sentence to list.
    """
    rule = trials.rule
    text = re.sub(r"stops neither for (\w+) nor for ", r"stops never for \1, and never for ", text)
    sentence = re.search(r"The study stops ((?:never )?for [^;]*?)(?:, and ((?:never )?for [^;]*))?(?:;|$)", text)
    stated = filter(None, sentence.groups() if sentence else ())
    clauses = {clause.removeprefix("never ").split()[1]: clause for clause in stated}
    try:
        if not {rule.names["h1"]} <= clauses.keys() <= set(rule.names.values()):
            raise Unreadable(text)
        for look in np.unique(np.linspace(0, len(rule.looks) - 1, _LOOKS_IN_WORDS).round().astype(int)).tolist():
            predicted = {outcome: _predicted(trials, outcome, text, table, look) for outcome in STOPS}
            h1, h0 = (
                [
                    Met(*np.logical_or(own, predicted[outcome]))
                    for own in _readings(trials, outcome, clauses.get(rule.names[outcome], "never"), table, look)
                ]
                for outcome in OUTCOMES
            )
            waits, found = predicted["stop_enrolment"], trials.decided(look)
            differing = [_differing(for_h1, waits, for_h0, found) for for_h1 in h1 for for_h0 in h0]
            # Data without a standard error allow no test, which the sentence does not need to say.
            testable = np.asarray(trials.looks[look].se) > 0
            yield from _verdict("the rule in words", look, np.logical_or.reduce(differing) & testable)
    except Unreadable as error:
        yield f"The rule cannot be read from {quoted(str(error))}."


def _predicted(trials: Trials, outcome: str, text: str, table: Table, look: int) -> Met:
    """Return the trials that meet the sentence on one predictive stop. Its own "and" or "or" joins its conditions."""
    sentence = re.search(rf"{re.escape(trials.predictions.lead(outcome))}(.*?)\.(?: |$)", text)
    if sentence is None or look == trials.rule.looks[-1]:
        return Met(*np.zeros((2, trials.count), dtype=bool))
    met, declared = [], trials.predictions.conditions(outcome)
    for position, match in enumerate(_CONDITION.finditer(sentence[1])):
        if match["quantity"] not in ("P(max)", "P(enrolled)"):
            raise Unreadable(match[0])
        threshold = _threshold(match, declared[position:], table, look, len(trials.looks))
        met.append(_compared(trials.predicted(match["quantity"], look), match["relation"], threshold))
    if not met:
        raise Unreadable(sentence[0])
    return Met(*(np.logical_and if " and P(" in sentence[1] else np.logical_or).reduce(met))


def _readings(trials: Trials, outcome: str, clause: str, table: Table, look: int) -> Iterator[Met]:
    """Yield the trials that meet all of a clause's conditions, once for each unit that any of them is printed in."""
    if clause.startswith("never"):
        yield Met(*np.zeros((2, trials.count), dtype=bool))
        return
    conditions: list[list[Met]] = []
    for match in _CONDITION.finditer(clause):
        declared = trials.rule.conditions(outcome)[len(conditions) :]
        threshold = _threshold(match, declared, table, look, len(trials.looks))
        units = [_compared(ends, match["relation"], threshold) for ends in trials.measured(match["quantity"], look)]
        if conditions and clause[match.start() - 1] == "(":  # it restates the condition before it
            conditions[-1] += units
        else:
            conditions.append(units)
        if not units:
            raise Unreadable(match[0])
    if not conditions:
        raise Unreadable(clause)
    for unit in range(max(map(len, conditions))):
        yield Met(*np.logical_and.reduce([units[min(unit, len(units) - 1)] for units in conditions]))


def _threshold(match: re.Match[str], declared: Sequence[Condition], table: Table, look: int, looks: int) -> str:
    """Return the printed threshold of a look: from the sentence, or else from the table's column.

    The first of `declared` is the condition that the match should state.
    """
    if match["threshold"]:
        numbers = [int(number) for number in re.findall(r"\d+", match["only"] or "")] or [looks]
        named = range(numbers[0], numbers[-1] + 1) if " to " in (match["only"] or "") else numbers
        return match["threshold"] if not match["only"] or look + 1 in named else "no stop"
    if match["listed"]:
        thresholds = match["listed"].split(", ")
    else:
        heading = declared[0].heading.replace(declared[0].quantity, match["quantity"]) if declared else ""
        thresholds = [row[heading].text for row in table.by_heading() if heading in row]
    if look >= len(thresholds):
        raise Unreadable(match[0])
    return thresholds[look]


def _compared(ends: tuple[Array, Array], relation: str, threshold: str) -> Met:
    if threshold == "no stop":
        return Met(*np.zeros((2, len(ends[0])), dtype=bool))
    if not numbers.NUMBER.fullmatch(threshold) or (value := numbers.reading(threshold).value) <= 0:
        raise Unreadable(threshold)
    excess = (np.array(ends) - float(value.ln())) * (1 if relation in (">", AT_LEAST) else -1)
    return Met(excess.min(axis=0) > _EVIDENCE_ERROR, excess.max(axis=0) > -_EVIDENCE_ERROR)


def _regions(cell: Passage | None) -> list[tuple[str | None, str | None]]:
    """Return the printed ends of each region in a cell, such as "2 to 5" or "never". None is an open end."""
    matches = [_REGION.fullmatch(part) for part in cell.text.split(" or ")] if cell and cell.text != "never" else []
    if cell and not all(matches):
        raise Unreadable(cell.text)
    return [(match[1] or match[3], match[2] or match[4] or match[3]) for match in matches if match]


def _within(cell: Passage | None, values: Array, *, counts: bool) -> Met:
    """Return which values lie in the regions of a cell.

    A stop whose column is absent never occurs. Counts are not rounded, so their regions include both ends.
    """

    def end(printed: str | None, unbounded: float) -> tuple[float, float]:
        value, rounding = map(float, numbers.reading(printed)) if printed else (unbounded, 0)
        return value, 0 if counts or not printed else rounding + 1e-9 * abs(value)

    surely, possibly = np.zeros((2, len(values)), dtype=bool)
    for lower, upper in _regions(cell):
        (low, below), (high, above) = end(lower, -math.inf), end(upper, math.inf)
        surely |= (low + below <= values) & (values <= high - above)
        possibly |= (low - below <= values) & (values <= high + above)
    return Met(surely, possibly)


def _whole_number(cell: Passage | None, allowed: Sequence[int]) -> int:
    first = cell.text.partition(" ")[0] if cell else ""
    if not (first.isascii() and first.isdigit() and int(first) in allowed):
        raise Unreadable(first)
    return int(first)


def of_boundaries(trials: Trials, table: Table) -> Iterator[str]:
    """Apply each row of the boundary table, on the scale of the statistic and on that of the effect."""
    rule, statistic = trials.rule, trials.boundaries.statistic
    try:
        for row in table.by_heading():
            look = _whole_number(row.get("Look"), range(1, len(trials.looks) + 1)) - 1
            estimates, statistics, found = trials.at_planned_error(look)
            for scale, values in ((statistic, statistics), (rule.terms.scale, rule.terms.on_scale(estimates))):
                cells = (row.get(rule.heading(outcome, scale)) for outcome in STOPS)
                counts = scale == statistic and rule.terms.design.endpoint.statistic_is_count
                h1, waits, h0 = (_within(cell, values, counts=counts) for cell in cells)
                yield from _verdict(f"the boundary table's {scale}", look, _differing(h1, waits, h0, found))
    except Unreadable as error:
        yield f"The boundary table cannot be read at {quoted(str(error))}."


def of_counts(trials: Trials, table: Table) -> Iterator[str]:
    """Apply each row of the table of both counts: at the ends of its runs, beside them, and at counts between."""
    cohort = trials.prober.cohort
    assert isinstance(cohort, RespondingCohort)
    try:
        for row in table.by_heading():
            look = _whole_number(row.get("Look"), range(1, len(trials.looks) + 1)) - 1
            n, n_control = (sizes[look] for sizes in cohort.sizes)
            controls = _whole_number(row.get("Control events"), range(n_control + 1))
            cells = [row.get(trials.rule.heading(outcome, "treatment events")) for outcome in STOPS]
            ends = [float(numbers.reading(end).value) for cell in cells for run in _regions(cell) for end in run if end]
            treated = np.union1d(np.add.outer(ends, [-1, 0, 1]), np.linspace(0, n, 5)).round().clip(0, n)
            analysed = cohort.of_counts(look, treated, np.full(len(treated), float(controls)))
            found = np.array(judge_of(cohort.design).decide(look, analysed, direct=True).labels())
            h1, waits, h0 = (_within(cell, treated, counts=True) for cell in cells)
            yield from _verdict("the table of counts", look, _differing(h1, waits, h0, found))
    except Unreadable as error:
        yield f"The table of counts cannot be read at {quoted(str(error))}."
