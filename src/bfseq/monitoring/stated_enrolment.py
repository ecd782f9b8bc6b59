"""The numbers who had really entered at the looks so far."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from bfseq.engine.predictive.base import Sizes
from bfseq.model import fields, limits
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.numbers import counted
from bfseq.model.predictive import STOPS
from bfseq.model.results.monitoring import ObservedLook
from bfseq.monitoring.histories import History
from bfseq.monitoring.notes import sizes_in_words
from bfseq.monitoring.stated_looks import as_sizes, by_look_and_group
from bfseq.monitoring.targets import Targets

_FORM = "Give the numbers per group, like 70,110. If the groups differ, write 70:68,110:107, with the control second."
# Above this multiple of the expected total, half of the stated total is nearer to it than the whole.
_FAR_ABOVE_EXPECTED = 4 / 3


def read_enrolled(enrolled: Any, design: Design) -> tuple[Sizes, ...]:
    """Read "70,110" or "70:68,110:107", or the same as a list."""
    if enrolled is None:
        return ()
    if not design.endpoint.counts_rows or design.endpoint.fixes_looks:
        rule = "needs looks that count participants, and a standard error that follows from their number"
        raise InputError("enrolled", rule, enrolled, "Leave it out.")
    both, groups = by_look_and_group(enrolled), 1 + design.endpoint.has_control_n
    if not both or any(not 1 <= len(sizes) <= groups for sizes in both):
        rule = f"must have {'one number or two' if groups == 2 else 'one number'} for each look"
        raise InputError("enrolled", rule, enrolled, _FORM if groups == 2 else "Write them like 70,110.")
    if design.control_sizes not in (None, design.n) and any(len(sizes) == 1 for sizes in both):
        raise InputError("enrolled", "must give both groups, as they differ in size", enrolled, _FORM)
    numbers = [[fields.whole(size, "enrolled", highest=limits.MAX_N) for size in sizes] for sizes in both]
    stated = tuple(Sizes(float(sizes[0]), float(sizes[-1] * (groups - 1))) for sizes in numbers)
    if any(later.n < earlier.n or later.n_control < earlier.n_control for earlier, later in pairwise(stated)):
        raise InputError("enrolled", "must not fall from look to look", enrolled, "Give cumulative numbers in order.")
    if stated[-1].n > 1.5 * design.n[-1] or stated[-1].n_control > 1.5 * (design.control_sizes or [0])[-1]:
        rule = "must be at most one and a half times the planned maximum"
        raise InputError("enrolled", rule, enrolled, "Give the number per group, and not the total.")
    return stated


def check_against_looks(stated: Sequence[Sizes], looks: Sequence[ObservedLook], needed: int) -> None:
    """Refuse numbers enrolled that do not fit the looks. `needed` counts the interim looks up to the stop."""
    if stated and not needed <= len(stated) <= looks[-1].look:
        rule = f"must have a number for each look so far, from the first on, and the data have {looks[-1].look}"
        raise InputError("enrolled", rule, len(stated), "List the earlier looks too, and no look that is to come.")
    for look, sizes in ((look, stated[look.look - 1]) for look in looks if look.look <= len(stated)):
        if sizes.n < look.n or sizes.n_control < (look.n_control or 0):
            rule = f"must be at least the {sizes_in_words(look.n, look.n_control)} with an outcome at look {look.look}"
            per_group = " Give the numbers per group." if look.n_control else ""
            remedy = f"Count everyone who has entered, with or without an outcome.{per_group}"
            raise InputError("enrolled", rule, sizes_in_words(*sizes), remedy)


def on_numbers_used(targets: Targets, history: History, looks: Sequence[ObservedLook]) -> Iterator[str]:
    """Say which numbers enrolled were assumed, and where the data show others than those that were used."""
    design, stated = targets.planned, targets.stated
    decides = design.predictive and any(design.predictive.uses(key) for key, stop in STOPS.items() if stop.of_enrolled)
    lead, look, listed = "Warning: the" if decides else "The", looks[-1], history.listed
    is_stated = look.look <= len(stated)
    if is_stated:
        yield from _on_implausible_numbers(targets, history, look)
        yield from _on_unselected(design, stated[: look.look], history)
    if look.enrolled and design.endpoint.counts_rows and _shows_other_numbers(history, look, is_stated=is_stated):
        # The flag needs a number for each earlier look too, and none of them may be above the latest.
        by_look = {one.look: Sizes(one.enrolled or one.n, one.enrolled_control or 0) for one in looks}
        earlier = [by_look.get(number) or _planned(design, stated, number) for number in range(1, look.look)]
        flag = as_sizes([*(Sizes(*map(min, sizes, listed)) for sizes in earlier), listed])
        yield (
            f"{lead} data have {sizes_in_words(*listed)} "
            f"participants{', with or without an outcome' if history.lists_missing else ''}, but look {look.look} "
            f"counts {sizes_in_words(look.enrolled, look.enrolled_control)} enrolled, "
            f"{'as --enrolled says' if is_stated else 'as the plan says'}. If the data contain only those who had "
            f"entered by that look, give --enrolled {flag}."
            + (" Correct the numbers of the earlier looks in it too." if len(stated) < look.look - 1 else "")
        )
    elif assumed := [look for look in looks if look.enrolled and look.look > len(stated)]:
        lead = "The" if all(look.as_planned for look in assumed) else lead
        yield f"{lead} numbers enrolled are taken from the plan. If the real ones differ, give them with --enrolled."


def _on_implausible_numbers(targets: Targets, history: History, look: ObservedLook) -> Iterator[str]:
    """Warn of numbers far above what the data and the plan suggest. The user may have given the total."""
    given, analysed = targets.stated[look.look - 1], Sizes(look.n, look.n_control or 0)
    planned = targets._replace(stated=()).enrolled(look.look - 1, analysed)
    in_data = sum(history.listed) + sum(history.unselected)
    may_be_total = given.n == given.n_control and given.n >= sum(analysed)
    if (planned or may_be_total) and sum(given) > _FAR_ABOVE_EXPECTED * max(in_data, sum(planned or ())):
        by_plan = f", and the plan expects about {sum(planned):.0f} to be enrolled by this look" if planned else ""
        read = f"{given.n:.0f} per group, which is {sum(given):.0f}" if may_be_total else f"{sum(given):.0f}"
        remedy = f"If {given.n:.0f} is the total, give each group's number, as TREATMENT:CONTROL."
        yield (
            f"Warning: --enrolled was read as {read} in all. The data have only {in_data:.0f}{by_plan}. "
            f"{remedy if may_be_total else 'Check the numbers.'}"
        )


def _on_unselected(design: Design, stated: Sequence[Sizes], history: History) -> Iterator[str]:
    """Say where the numbers enrolled may include participants whom --where leaves out."""
    latest = stated[-1]
    absent = (max(entered - listed, 0) for entered, listed in zip(latest, history.listed, strict=True))
    unselected = Sizes(*map(min, absent, history.unselected))
    if not any(unselected):
        return
    fact = f"--where leaves out {counted(int(sum(history.unselected)), 'participant')}"
    if not design.predictive:
        yield f"{fact}. Their outcomes are not counted as awaited."
        return
    rest = Sizes(latest.n - unselected.n, latest.n_control - unselected.n_control)
    yield (
        f"Warning: {fact}. P(enrolled), and the final test after a stop of enrolment, expect an outcome from all the "
        f"{sizes_in_words(*latest)} in --enrolled. If that includes participants who will never be analysed, both are "
        f"wrong. Then give --enrolled {as_sizes(Sizes(*map(min, sizes, rest)) for sizes in stated)}."
        + (" Correct the numbers of the earlier looks in it too." if stated[1:] else "")
    )


def _shows_other_numbers(history: History, look: ObservedLook, *, is_stated: bool) -> bool:
    """Return whether the data contradict the numbers enrolled at this look.

    Data with fewer participants may just omit those whose outcomes are awaited. Data with more may be from a later
    date, if enrolment went on.
    """
    gaps = history.listed.n - (look.enrolled or 0), history.listed.n_control - (look.enrolled_control or 0)
    is_later = is_stated and bool(history.unused) and look.decision != "stop_enrolment"
    unselected = history.unselected if is_stated else Sizes(0, 0)
    has_fewer = any(gap + left_out < 0 for gap, left_out in zip(gaps, unselected, strict=True))
    return (max(gaps) > 0 and not is_later) or (has_fewer and history.lists_missing)


def _planned(design: Design, stated: Sequence[Sizes], look: int) -> Sizes:
    """Return the numbers enrolled at a look that the summaries leave out."""
    if look <= len(stated):
        return stated[look - 1]
    groups = design.enrolled_sizes or (design.n, design.control_sizes)
    return Sizes(*(group[look - 1] if group else 0 for group in groups))
