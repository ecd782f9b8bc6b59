"""Gathering what a committee is told of one comparison."""

from collections.abc import Sequence

import numpy as np

from bfseq.engine.observed import Looks, Observed
from bfseq.model.observations import Data, RawData
from bfseq.model.results.committee import ArmSummary, Briefing
from bfseq.model.results.monitoring import Monitoring
from bfseq.monitoring.briefing import arms, other_priors, outlook, thresholds
from bfseq.monitoring.paths import Followed


def briefing(followed: Followed, data: Data, *, coded: bool) -> Briefing:
    path, design, targets, history, ahead, tested = followed
    held = Looks(history.observed.n, history.observed.n_control, history.numbers)
    schedule, last = list(thresholds.scheduled(design, held)), np.array([len(design.n) - 1])
    if stop := path.enrolment_stop:
        final = path.looks[-1]
        sizes = (final.n, final.n_control) if tested else (stop.enrolled or stop.n, stop.enrolled_control)
        ahead = Looks(np.array([float(sizes[0])]), np.array([float(sizes[1] or 0)]), last)
    schedule += thresholds.scheduled(design, ahead, final_test_of=stop.look + 1 if stop else None)

    deciding = path.looks.index(path.deciding_look)
    now = tested or history.observed.at(len(history.numbers) - 1)
    decisive, is_testable = tested or history.observed.at(deciding), path.deciding_look.decision != "none"
    may_go_on = path.decision in ("continue", "stop_enrolment") or (path.decision == "h0" and not stop)
    next_look = chance = None
    if may_go_on and len(ahead.n) and path.looks[-1].decision != "none":
        engine, first = targets.engine_of(design), ahead.take(np.arange(1))
        next_look = outlook.next_look(engine, now, first, schedule[len(held.n)], coded=coded)
        chance = None if targets.planned.predictive else outlook.chance_of_success(targets.planned, now)

    counted = stop or path.looks[-1]
    is_stated = counted.look <= len(targets.stated)
    summaries = _arms(followed, data, now, (counted.enrolled, counted.enrolled_control), stated=is_stated)
    return Briefing(
        conditions=tuple(thresholds.conditions(design, schedule[deciding], path.deciding_look)),
        arms=tuple(sorted(summaries, key=lambda arm: arm.arm) if coded else summaries),
        enrolled_from="data" if not counted.enrolled else "user" if is_stated else "plan",
        schedule=tuple(schedule),
        next_look=next_look,
        chance_of_success=chance,
        without_borrowing=other_priors.without_borrowing(targets.planned, decisive) if is_testable else None,
        by_scale=tuple(other_priors.by_scale(targets.planned, decisive)) if is_testable else (),
    )


def _arms(
    followed: Followed, data: Data, now: Observed, enrolled: Sequence[int | None], *, stated: bool
) -> list[ArmSummary]:
    endpoint, label = followed.design.endpoint, followed.path.group
    if isinstance(data, RawData):
        group = next(group for group in data.groups if group.label == label)
        return list(arms.of_rows(endpoint, [group, *filter(None, [data.control])], now, enrolled, stated=stated))
    if not endpoint.counts_rows:
        return []
    labels = ["treatment" if label == "all" else label, data.control or "control"] if now.n_control.item() else [label]
    return list(arms.of_summaries(labels, now, enrolled))


def followed_briefing(result: Monitoring, tested: Observed | None) -> Briefing:
    """Return the briefing of a trial with partial follow-up. Its looks already hold the counts of each arm.

    `tested` has the data of the final test, if it was made.
    """
    design, (path,) = result.design, result.comparisons
    last, latest = len(design.n) - 1, path.looks[-1]
    # Each row has a look's sizes, and the planned look whose thresholds it takes.
    rows = [(look.n, look.n_control or 0, look.look - 1 if look.enrolled else last) for look in path.looks]
    waits = tested is None and latest.decision == "stop_enrolment"
    if waits:
        rows.append((latest.n, latest.n_control or 0, last))
    elif tested is None:
        controls = design.control_sizes or [0] * len(design.n)
        rows += [(design.n[number], controls[number], number) for number in range(latest.look, last + 1)]
    n, n_control, numbers = np.array(rows).T
    schedule = [
        look.model_copy(update={"look": at, "final_test": at == len(rows) and (waits or latest.final_test)})
        for at, look in enumerate(thresholds.scheduled(design, Looks(n, n_control, numbers)), 1)
    ]
    deciding = path.deciding_look
    decisive = None if deciding.log_bf01 is None else tested
    return Briefing(
        conditions=tuple(thresholds.conditions(design, schedule[deciding.look - 1], deciding)),
        arms=(),
        enrolled_from="data",
        schedule=tuple(schedule),
        next_look=None,
        chance_of_success=None,
        without_borrowing=other_priors.without_borrowing(design, decisive) if decisive else None,
        by_scale=tuple(other_priors.by_scale(design, decisive)) if decisive else (),
    )
