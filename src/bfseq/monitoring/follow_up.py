"""Monitoring a trial with partial follow-up: predictions at the interim looks, and one test on complete data."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.follow_up.prediction import interim_stops, successes
from bfseq.engine.follow_up.records import arm_sizes, observed
from bfseq.engine.observed import Observed
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.numbers import counted
from bfseq.model.observations import RawData
from bfseq.model.predictive import STOPS
from bfseq.model.results.monitoring import GroupPath, Imputed, Monitoring, ObservedLook, Predicted
from bfseq.monitoring import follow_up_notes
from bfseq.monitoring.cohort import Cohort, Snapshot, cohort_of
from bfseq.monitoring.dated_looks import DatedLook, Held, interim_looks, read_dates
from bfseq.monitoring.observed_looks import final_figures
from bfseq.monitoring.paths import Inputs

_NEAR = 2  # A prediction is near a threshold if it is within this many Monte Carlo standard errors of it.
_NO_TEST: dict[str, Any] = dict.fromkeys(("estimate", "se", "lower", "upper", "statistic", "log_bf01"))
_REMEDIES = {
    "looks": "Give the numbers enrolled at the looks with --enrolled, or their dates with --cut-off.",
    "code_arms": "Leave it out. The report then names the arms.",
    "permutations": "Leave it out. The dates of entry fix the order of arrival.",
}


def refuse_options(**given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise InputError(name, "is not available for a design with [follow_up]", str(value), _REMEDIES[name])


def follow(inputs: Inputs, held: Held) -> tuple[Monitoring, Observed | None]:
    """Return the result, and the data of the final test if it was made."""
    study, data, non_binding = inputs.study, inputs.data, inputs.non_binding
    assert isinstance(data, RawData)
    design, tested = study.design, None
    cohort = cohort_of(design, data, last_contact=held.last_contact)
    dates = read_dates(cohort, held)
    now = cohort.on(dates[-1], cohort.entered_by(dates[-1]))
    _check(design, now, held, counts_as_no=data.account.layout.missing_as_no)
    looks = list(_interims(design, cohort, interim_looks(design, cohort, held, dates, now), held.seed))
    has_ended = held.final or sum(now.sizes) >= design.total_sizes[-1]
    # A stop for H0 that does not bind was passed over if the trial went on.
    passed = (looks if has_ended else looks[:-1]) if non_binding else []
    stops = (look for look in looks if look.decision != "continue" and not (look.decision == "h0" and look in passed))
    stop = next(stops, None)
    waits = stop is not None and stop is looks[-1] and stop.decision == "stop_enrolment"
    waits = waits and sum(now.sizes) < design.total_sizes[len(looks)]  # Otherwise enrolment went on.
    decision: Any = stop.decision if stop else "continue"
    if (waits or has_ended) and not now.in_follow_up:
        tested = observed(design, now.arms)
        looks.append(final := _final(design, now, tested, len(looks) + 1, stop if waits else None))
        if waits or not stop:
            decision = final.decision if final.decision in ("h1", "h0") else "inconclusive"
            stop = stop or (final if decision != "inconclusive" else None)
    if not looks:
        rule = f"must come after all follow-up, as there is no interim look, but {now.in_follow_up} are in follow-up"
        raise InputError("cut_off", rule, held.dates[-1], "Run monitor again when the last participant has an outcome.")
    path = GroupPath(
        group=cohort.labels[0],
        decision=decision,
        stopped_at=stop.look if stop else None,
        missing=0,
        looks=tuple(looks),
        forecasts=(),
        notes=tuple(follow_up_notes.on_looks(design, cohort, looks, stop, now, has_ended=has_ended)),
    )
    result = Monitoring(
        name=study.name,
        design=design,
        non_binding=non_binding,
        control=data.control.label if data.control else None,
        **data.account.in_result(),
        missing=0,
        comparisons=(path,),
        notes=(*data.notes, *follow_up_notes.on_data(design, cohort, dates[-1], now)),
    )
    return result, tested


def _check(design: Design, now: Snapshot, held: Held, *, counts_as_no: bool) -> None:
    if sum(now.sizes) > (most := min(limits.MAX_FOLLOWED, design.total_sizes[-1]) * 3 // 2):
        rule = f"must contain at most {most} participants, which is one and a half times the planned maximum"
        raise InputError("data", rule, sum(now.sizes), "Check the design file, or choose the rows with --where.")
    if now.dropped_out and design.endpoint.counts_rows and not counts_as_no:
        rule = (
            f"must say what became of {counted(now.dropped_out, 'participant')} censored before both the cut-off "
            "and the horizon, as the final test needs each one's outcome"
        )
        remedy = (
            "If they are still in follow-up, give --last-contact. If they have dropped out, give --missing-as-no to "
            "count them as having no event, or leave them out with --where. Check the cut-off and the unit of time too."
        )
        raise InputError("data", rule, NOT_GIVEN, remedy)
    if held.final and now.in_follow_up:
        rule = f"needs complete follow-up, but {now.in_follow_up} are still in follow-up at the cut-off"
        raise InputError("final", rule, True, "Run monitor again when they have an outcome.")


def _interims(design: Design, cohort: Cohort, dated: Sequence[DatedLook], seed: int) -> Iterator[ObservedLook]:
    """Yield the interim looks. After a stop of enrolment, a later date counts only if the next size was reached."""
    waits = False
    for index, (date, who, reconstructed) in enumerate(dated):
        if waits and len(who) < design.total_sizes[index]:
            return
        if index + 1 >= len(design.n):
            rule = f"must give at most the {counted(len(design.n) - 1, 'interim look')} of the design"
            remedy = "If enrolment has ended short of the maximum, give --final once follow-up is complete."
            raise InputError("enrolled or cut_off", rule, len(dated), remedy)
        yield (look := _interim(design, cohort.on(date, who), index, seed, reconstructed=reconstructed))
        waits = look.decision == "stop_enrolment"


def _interim(design: Design, then: Snapshot, index: int, seed: int, *, reconstructed: bool) -> ObservedLook:
    decision: Any = "continue"
    predicted, state = None, then.state
    if (rule := design.predictive) and (draws := rule.imputations):
        # Each look has its own random numbers, so a later run repeats the earlier looks.
        chances = successes(design, then.arms, draws, np.random.default_rng([index, seed])) / draws
        stops = zip(("h1", "h0", "stop_enrolment"), interim_stops(rule, index, chances), strict=True)
        decision = next((name for name, does in stops if does[0]), "continue")
        shares = chances[:, 0].tolist()
        se_max, se_enrolled = (math.sqrt(share * (1 - share) / draws) for share in shares)
        near = tuple(
            key
            for key, stop in STOPS.items()
            if 0 < (threshold := rule.at(key, index)) < 1
            and rule.may_end(stop.outcome, index)
            and abs(shares[stop.of_enrolled] - threshold) <= _NEAR * math.sqrt(threshold * (1 - threshold) / draws)
        )
        predicted = Predicted(max=shares[0], enrolled=shares[1])
        imputed = Imputed(imputations=draws, seed=seed, se_max=se_max, se_enrolled=se_enrolled, near_thresholds=near)
        state = state.model_copy(update={"imputed": imputed})
    n, n_control = then.sizes if design.endpoint.has_control_n else (sum(then.sizes), None)
    return ObservedLook(
        look=index + 1,
        n=n,
        n_control=n_control,
        enrolled=n,
        enrolled_control=n_control,
        as_planned=then.sizes == arm_sizes(design, index),
        reconstructed=reconstructed,
        decision=decision,
        predictive=predicted,
        follow_up=state,
        **_NO_TEST,
    )


def _final(design: Design, now: Snapshot, data: Observed, number: int, stop: ObservedLook | None) -> ObservedLook:
    """Return the test on complete data. `stop` is the look that stopped enrolment, if one did."""
    figures = final_figures(assemble(design), data)
    due = [arm.enrolled for arm in stop.follow_up.arms] if stop and stop.follow_up else arm_sizes(design, -1)
    return ObservedLook(look=number, final_test=bool(stop), as_planned=now.sizes == due, follow_up=now.state, **figures)
