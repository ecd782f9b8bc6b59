"""What a committee's report must say of a trial with partial follow-up."""

import math
from collections.abc import Iterator

from bfseq.harness.printed.committee.comparison import Comparison, name_of
from bfseq.harness.printed.numbers import decimals, digits, exactly
from bfseq.harness.printed.page import Section


def read_participants(one: Comparison, section: Section) -> None:
    rows = []
    for look in one.path.looks:
        assert look.follow_up
        arms, date = look.follow_up.arms, look.follow_up.date
        counted = sum(arm.events + arm.completed + arm.in_follow_up + arm.dropped_out for arm in arms)
        if counted != look.n + (look.n_control or 0):
            one.proof.problems.append(f"The arms add up to {counted}, which is not the size of {name_of(look)}.")
        rows += [
            {
                "Look": exactly(look.look) if look.enrolled else "Final",
                "Date": date if isinstance(date, str) else digits(date, 6),
                "Group": arm.group,
                "Enrolled": exactly(arm.enrolled),
                "Events": exactly(arm.events),
                "Completed": exactly(arm.completed),
                "In follow-up": exactly(arm.in_follow_up),
                "Dropped out": exactly(arm.dropped_out),
            }
            for arm in arms
        ]
    one.proof.table(section, "The participants at each look.", rows)


def read_predictions(one: Comparison, section: Section, body: Section) -> None:
    """Read the table of predictions, and compute their standard errors anew from the number of imputations."""
    if not (rule := one.design.predictive) or not (draws := rule.imputations):
        return
    rows, seeds = [], set()
    for look in one.path.looks:
        if look.predictive and look.follow_up and look.follow_up.imputed:
            seeds.add(look.follow_up.imputed.seed)
            row = {"Look": exactly(look.look), "At this look": one.action(look)}
            for name, share in look.predictive:
                row[f"P({name})"] = f"{decimals(share, 4)} ({decimals(math.sqrt(share * (1 - share) / draws), 4)})"
            rows.append(row)
    if rows:
        caption = "The predictive probability that the final test succeeds, with its Monte Carlo standard error."
        note = one.proof.table(section, caption, rows).note
        one.proof.says(note, *(f"a share of {exactly(draws)} imputations, with seed {seed}." for seed in seeds))
        one.proof.says(
            note, "A share of 0 or 1 has a standard error of 0, but its probability need not be exactly 0 or 1"
        )
    state = one.look.follow_up
    is_close = state and state.imputed and state.imputed.near_thresholds
    one.proof.says_if(is_close, body, "A prediction is within Monte Carlo error of its threshold.")


def read_outlook(one: Comparison, section: Section) -> None:
    latest, totals = one.path.looks[-1], one.design.total_sizes
    if one.path.decision not in ("continue", "stop_enrolment") or not latest.enrolled:
        return
    if latest.decision == "stop_enrolment":
        due = "the final test, once"
    elif latest.look + 1 == len(totals):
        due = f"look {latest.look + 1}, once"
    else:
        due = f"look {latest.look + 1} ({exactly(totals[latest.look])} participants), on the date"
    one.proof.says(section, f"The next analysis is {due}")


def departures(one: Comparison) -> Iterator[str]:
    path = one.path
    if moved := [look for look in path.looks if not look.as_planned]:
        yield f"At {name_of(moved[-1])}, the numbers enrolled are not the planned ones."
    if path.decision == "stop_enrolment" and path.stopped_at != path.looks[-1].look:
        yield f"The data continue past the stop of enrolment at look {path.stopped_at}."
