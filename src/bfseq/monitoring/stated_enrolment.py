"""The numbers who had really entered at the looks held."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from bfseq.engine.predictive.base import Sizes
from bfseq.model import fields, limits
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.predictive import STOPS
from bfseq.model.results.monitoring import ObservedLook
from bfseq.monitoring.histories import History
from bfseq.monitoring.notes import sizes_in_words
from bfseq.monitoring.stated_looks import as_sizes, by_look_and_group

_FORM = "Write them like 70,110 or 70:68,110:107, with the control second."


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
        raise InputError("enrolled", rule, enrolled, "Give the number in each group, and not the total.")
    return stated


def check_against_looks(stated: Sequence[Sizes], looks: Sequence[ObservedLook], needed: int) -> None:
    """Refuse numbers enrolled that do not fit the looks. `needed` counts the interim looks up to the stop."""
    if stated and not needed <= len(stated) <= looks[-1].look:
        rule = f"must have a number for each look held, from the first on, and the data have {looks[-1].look}"
        raise InputError("enrolled", rule, len(stated), "List the earlier looks too, and no look that is to come.")
    for look, sizes in ((look, stated[look.look - 1]) for look in looks if look.look <= len(stated)):
        if sizes.n < look.n or sizes.n_control < (look.n_control or 0):
            rule = f"must be at least the {sizes_in_words(look.n, look.n_control)} with an outcome at look {look.look}"
            remedy = "Count everyone who has entered, with or without an outcome."
            raise InputError("enrolled", rule, sizes_in_words(*sizes), remedy)


def on_numbers_used(
    design: Design, stated: Sequence[Sizes], history: History, looks: Sequence[ObservedLook]
) -> Iterator[str]:
    """Say which numbers enrolled were assumed, and where the data show others than those that were used."""
    decides = design.predictive and any(design.predictive.uses(key) for key, stop in STOPS.items() if stop.of_enrolled)
    lead, look, listed = "Warning: the" if decides else "The", looks[-1], history.listed
    is_stated = look.look <= len(stated)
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


def _shows_other_numbers(history: History, look: ObservedLook, *, is_stated: bool) -> bool:
    """Return whether the data contradict the numbers enrolled at this look.

    Data with fewer participants may just omit those whose outcomes are awaited. Data with more may be from a later
    date, if enrolment went on.
    """
    gaps = history.listed.n - (look.enrolled or 0), history.listed.n_control - (look.enrolled_control or 0)
    is_later = is_stated and bool(history.unused) and look.decision != "stop_enrolment"
    return (max(gaps) > 0 and not is_later) or (min(gaps) < 0 and history.lists_missing)


def _planned(design: Design, stated: Sequence[Sizes], look: int) -> Sizes:
    """Return the numbers enrolled at a look that the summaries leave out."""
    if look <= len(stated):
        return stated[look - 1]
    groups = design.enrolled_sizes or (design.n, design.control_sizes)
    return Sizes(*(group[look - 1] if group else 0 for group in groups))
