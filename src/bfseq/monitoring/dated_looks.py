"""When the interim looks of a trial with partial follow-up were held, and who had entered by then."""

from itertools import pairwise
from typing import NamedTuple

from bfseq.engine.numerics.arrays import Indices
from bfseq.model import fields
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.monitoring.cohort import Cohort, Snapshot
from bfseq.monitoring.stated_looks import as_sizes, by_look_and_group, items_of


class Held(NamedTuple):
    """The user's account of the analyses: their dates, ending with the cut-off, and the numbers enrolled."""

    dates: list[object]
    enrolled: list[list[int]]
    final: bool
    seed: int
    last_contact: bool

    def as_flags(self) -> list[str]:
        enrolled = as_sizes(self.enrolled)
        flags = {f'--enrolled "{enrolled}"': enrolled, "--final": self.final, "--last-contact": self.last_contact}
        dates = ",".join(str(date).strip() for date in self.dates)
        return [f'--cut-off="{dates}"', f"--seed {self.seed}", *(flag for flag, given in flags.items() if given)]


class DatedLook(NamedTuple):
    """An interim look. It is `reconstructed` if its date is that of its last entry, and not given by the user."""

    date: float
    who: Indices
    reconstructed: bool


def read_held(
    design: Design, cut_off: object, enrolled: object, final: object, seed: object, last_contact: object
) -> Held:
    held = Held([], [], bool(final), fields.seed(seed), fields.flag(last_contact, "last_contact"))
    if cut_off is None or not (dates := items_of(cut_off)):
        remedy = (
            "Give the date up to which the data are complete, such as --cut-off 2026-03-31. If the entries are "
            "numbers, give a number."
        )
        raise InputError("cut_off", "is required, as the design has [follow_up]", NOT_GIVEN, remedy)
    if final is not None and not fields.flag(final, "final"):
        rule = "cannot be false with [follow_up], where a look is an interim one until enrolment ends"
        raise InputError("final", rule, final, "Leave out --interim.")
    if enrolled is None:
        return held._replace(dates=dates)
    if len(dates) > 1:
        raise InputError(
            "enrolled",
            "is not needed, as it follows from the dates of the looks in --cut-off",
            enrolled,
            "Leave it out.",
        )
    both, has_two = by_look_and_group(enrolled), design.endpoint.has_control_n
    if not both or any(len(sizes) != 1 + has_two for sizes in both):
        rule = "must give both groups at each look" if has_two else "must have one number for each look"
        remedy = (
            "Write them like 52:50,77:75, with the control second."
            if has_two
            else "Give the total of all groups, such as 104,152."
        )
        raise InputError("enrolled", rule, enrolled, remedy)
    numbers = [[fields.whole(size, "enrolled") for size in sizes] for sizes in both]
    if any(sum(b) <= sum(a) or min(y - x for x, y in zip(a, b, strict=True)) < 0 for a, b in pairwise(numbers)):
        raise InputError("enrolled", "must rise from look to look", enrolled, "Give cumulative numbers in order.")
    return held._replace(dates=dates, enrolled=numbers)


def read_dates(cohort: Cohort, held: Held) -> list[float]:
    dates = [cohort.read_date(date) for date in held.dates]
    if any(later <= earlier for earlier, later in pairwise(dates)):
        raise InputError("cut_off", "must rise from look to look", held.dates, "Give the dates in order.")
    if 0 in cohort.sizes(cohort.entered_by(dates[0])):
        remedy = f"The entries run from {cohort.text(cohort.entry[0])} to {cohort.text(cohort.entry[-1])}."
        raise InputError("cut_off", "must come after the first entry in each group", held.dates[0], remedy)
    return dates


def interim_looks(design: Design, cohort: Cohort, held: Held, dates: list[float], now: Snapshot) -> list[DatedLook]:
    """Return the looks that fell before enrolment reached its maximum. `now` has the data at the cut-off."""
    planned, total = design.total_sizes, sum(now.sizes)
    if len(dates) > 1:
        looks = [DatedLook(date, cohort.entered_by(date), False) for date in dates[: -1 if held.final else None]]
        return [look for look in looks if len(look.who) < planned[-1]]
    stated = held.enrolled or [[size] for size in planned if size <= total]
    is_open = bool(now.in_follow_up) and total < planned[-1] and not held.final
    if not held.enrolled and total not in planned and (is_open or (total < planned[0] and not held.final)):
        if stated:
            raise _unplanned(design, cohort, now, len(stated))
        stated = [[total]]
    looks = [_by_entries(cohort, sizes, now) for sizes in stated]
    looks = [look for look in looks if len(look.who) < planned[-1]]
    # Once follow-up is complete, the cut-off is that of a final test, and the look lies further back.
    if looks and len(looks[-1].who) == total and (is_open or total < planned[0]) and not held.final:
        looks[-1] = DatedLook(dates[-1], looks[-1].who, False)
    return looks


def _by_entries(cohort: Cohort, sizes: list[int], now: Snapshot) -> DatedLook:
    written, reached = ":".join(map(str, sizes)), now.sizes if len(sizes) > 1 else [sum(now.sizes)]
    if any(size > most for size, most in zip(sizes, reached, strict=True)):
        rule = f"must not go past the {':'.join(map(str, reached))} who had entered by the cut-off"
        raise InputError("enrolled", rule, written, "List only the looks that were held.")
    who = cohort.first(sizes)
    date = float(cohort.entry[who[-1]])
    if (cohort.entry < date).sum() > (cohort.entry[who] < date).sum() or 0 in cohort.sizes(who):
        found = ":".join(map(str, cohort.sizes(cohort.first([sum(sizes)]))))
        rule = f"must be numbers that the groups had on one date, and above 0; the first {sum(sizes)} are {found}"
        raise InputError("enrolled", rule, written, "Correct it, or give the date of each look in --cut-off.")
    return DatedLook(date, who, True)


def _unplanned(design: Design, cohort: Cohort, now: Snapshot, passed: int) -> InputError:
    """Return the refusal of an enrolment between two planned looks. `passed` counts the planned looks reached."""

    def flag(earlier: int) -> str:
        looks = [*(cohort.sizes(cohort.first([size])) for size in design.total_sizes[:earlier]), now.sizes]
        by_group = design.endpoint.has_control_n
        return "--enrolled " + ",".join(":".join(map(str, sizes if by_group else [sum(sizes)])) for sizes in looks)

    rule = (
        f"is required, as {sum(now.sizes)} had entered by the cut-off, while look {passed} is planned at "
        f"{design.total_sizes[passed - 1]} and the next at {design.total_sizes[passed]}"
    )
    early = f" For look {passed + 1} held early, give {flag(passed)}." if passed + 1 < len(design.n) else ""
    remedy = f"For look {passed} held late, give {flag(passed - 1)}.{early} Or list each look's date in --cut-off."
    return InputError("enrolled", rule, NOT_GIVEN, remedy)
