"""The looks that the user says were held, and the question of which look the data are for."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from bfseq.model import fields
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.observations import Data, RawData, SummaryData
from bfseq.model.results.monitoring import ObservedLook
from bfseq.monitoring.histories import count_events
from bfseq.monitoring.schedule import as_held, read_looks

# Data that pass a planned look by no more than this share, of that look and of the way to the next, may be that look.
_SLIGHT_OVERRUN = 0.1
_OVERRUN_OF_ONE_GROUP = 0.25


class StatedLooks(NamedTuple):
    """The size of each look, and the control group's where it was given.

    `then_all` adds a look at all the data. `final` says whether the latest look is the final one, if that was stated.
    """

    n: tuple[int, ...]
    n_control: tuple[int | None, ...]
    then_all: bool = False
    final: bool | None = None

    @property
    def by_look(self) -> list[tuple[int, int | None]]:
        return list(zip(self.n, self.n_control, strict=True))

    def applied_to(self, design: Design) -> Design:
        if any(self.n_control) and not design.endpoint.has_control_n:
            rule = (
                f"must have one size for each look, as this design counts the {design.endpoint.unit} of all groups "
                "together"
            )
            raise InputError("looks", rule, as_sizes(self.by_look), "Leave out the sizes after the colons.")
        return as_held(design, self.n or None, self.n_control, final=None if self.then_all else self.final)

    def as_flags(self) -> list[str]:
        sizes = ",".join(filter(None, [as_sizes(self.by_look), "all" if self.then_all else ""]))
        role = [] if self.final is None else ["--final" if self.final else "--interim"]
        return [f'--looks "{sizes}"', *role] if sizes else role

    def interim_up_to(self, look: int) -> "StatedLooks":
        """Return the first looks, with the last planned one still ahead."""
        return StatedLooks(self.n[:look], self.n_control[:look], final=False)

    def within(self, design: Design, data: Data) -> "StatedLooks":
        """Return the looks with the data's own sizes for "all". A stated size that the data do not have is refused."""
        if not self.n and not self.then_all:
            return _looks_of_summaries(design, data)._replace(final=self.final)
        reached, reached_control = _sizes_of(design, data)
        for n, n_control in self.by_look:
            if n_control and (n > reached or n_control > (reached_control or 0)):
                rule = f"must not go past the data, which reach {as_sizes([(reached, reached_control)])}"
                remedy = "Give the sizes per group: the treatment group's first, and then the control's."
                raise InputError("looks", rule, f"{n}:{n_control}", remedy)
        if isinstance(data, SummaryData):
            self._check_control_sizes(data)
        if not self.then_all:
            return self
        if self.n and reached <= self.n[-1]:
            rule = f"must rise from look to look, but all the data reach only n = {reached}"
            raise InputError("looks", rule, f"{as_sizes(self.by_look)},all", "Leave out one of the last two.")
        return StatedLooks((*self.n, reached), (*self.n_control, reached_control), final=self.final)

    def _check_control_sizes(self, data: SummaryData) -> None:
        for group in data.groups:
            for look, size in zip(group.looks.tolist(), group.n_control.tolist(), strict=True):
                if look < len(self.n) and self.n_control[look] not in (None, size):
                    rule = f"must be those of the summaries, which have n_control = {size:.0f} at look {look + 1}"
                    raise InputError("looks", rule, self.n_control[look], "Leave them out, or correct the summaries.")


def _looks_of_summaries(design: Design, data: Data) -> StatedLooks:
    """Return the looks that the summaries give. A look that they leave out is taken at its planned size."""
    if isinstance(data, RawData):
        rule = "is required with --final or --interim, as rows of data do not say when they were analysed"
        per_group = ", per group" if design.endpoint.has_control_n else ""
        example = ",".join(map(str, [*(n for n in design.n[:2] if n < _sizes_of(design, data)[0]), "all"]))
        remedy = f'Give the size of each look so far{per_group}, in the form --looks "{example}".'
        raise InputError("looks", rule, NOT_GIVEN, remedy)
    group = max(data.groups, key=lambda group: group.looks[-1])
    given = {look: (int(n), int(m) or None) for look, n, m in zip(group.looks, group.n, group.n_control, strict=True)}
    sizes = [given.get(look) or (design.n[look], None) for look in range(group.looks[-1] + 1)]
    return StatedLooks(tuple(n for n, _ in sizes), tuple(n_control for _, n_control in sizes))


def implied_by(design: Design, data: Data) -> StatedLooks | None:
    """Return "final" for summaries that reach the maximum at an interim look, as nothing is left to predict."""
    if design.predictive and isinstance(data, SummaryData):
        latest = max(data.groups, key=lambda group: group.looks[-1])
        if latest.looks[-1] + 1 < len(design.n) and latest.n[-1] >= design.n[-1]:
            return StatedLooks((), (), final=True)
    return None


def read_stated_looks(looks: object, final: object) -> StatedLooks | None:
    """Read the keywords `looks` and `final`. Return None if neither is given."""
    stated = StatedLooks((), ()) if looks is None else _read_sizes(looks)
    if final is not None:
        return stated._replace(final=fields.flag(final, "final"))
    return None if looks is None else stated


def _read_sizes(looks: Any) -> StatedLooks:
    """Read "34:17,70:39,all", or the list [(34, 17), (70, 39), "all"]. A look may have one size or two."""
    if not isinstance(looks, str) and not (fields.is_list(looks) and not isinstance(looks, range)):
        return StatedLooks(sizes := read_looks(looks), (None,) * len(sizes))
    items = items_of(looks)
    then_all = bool(items) and isinstance(items[-1], str) and items[-1].strip().casefold() == "all"
    both = by_look_and_group(items[:-1] if then_all else items)
    if any(len(sizes) not in (1, 2) or str(sizes[0]).strip().casefold() == "all" for sizes in both):
        remedy = 'Write them like 32,70, or per group like 34:17,70:39. Only the last may be "all".'
        raise InputError("looks", "must have one size or two for each look", looks, remedy)
    n = read_looks([sizes[0] for sizes in both]) if both or not then_all else ()
    n_control = tuple(fields.whole(sizes[1], "looks") if sizes[1:] else None for sizes in both)
    if (given := [size for size in n_control if size]) != sorted(given):
        raise InputError("looks", "must not fall in the control group", looks, "Give cumulative sizes in order.")
    return StatedLooks(n, n_control, then_all)


def items_of(value: Any, separator: str = ",") -> list[Any]:
    """Return the items of a list, of a text with this separator, or of a single value."""
    return value.split(separator) if isinstance(value, str) else list(value) if fields.is_list(value) else [value]


def by_look_and_group(looks: Any) -> list[list[Any]]:
    """Split "34:17,70", or the list [(34, 17), 70], into the group sizes of each look."""
    return [items_of(item, ":") for item in items_of(looks)]


def as_sizes(looks: Iterable[Iterable[float | None]]) -> str:
    """Write the group sizes of each look in the form that --looks and --enrolled take."""
    return ",".join(":".join(f"{size:.0f}" for size in sizes if size) for sizes in looks)


def _sizes_of(design: Design, data: Data) -> tuple[int, int | None]:
    """Return the sizes of all the data. Of several treatment groups, the largest counts."""
    if isinstance(data, SummaryData):
        return max(int(group.n[-1]) for group in data.groups), max(int(g.n_control[-1]) for g in data.groups) or None
    if not design.endpoint.counts_rows:
        return max(count_events(design.endpoint, group, data.control) for group in data.groups), None
    return max(len(group.values) for group in data.groups), len(data.control.values) if data.control else None


def on_rows_left_out(stated: StatedLooks, design: Design, data: Data) -> list[str]:
    """Warn if one size for both groups cuts only one of them short. `design` has the looks as held."""
    if isinstance(data, SummaryData) or not data.control or not design.control_sizes or stated.n_control[-1]:
        return []
    reached, reached_control = _sizes_of(design, data)
    spare = reached - stated.n[-1], len(data.control.values) - design.control_sizes[len(stated.n) - 1]
    if min(spare) > 0 or max(spare) <= 0:
        return []
    label = data.control.label if spare[1] > 0 else max(data.groups, key=lambda group: len(group.values)).label
    whole = as_sizes([*stated.by_look[:-1], (reached, reached_control)])
    return [
        f"Warning: the last look leaves out {max(spare):,} of the participants of {label}, though it takes all of the "
        f'other group. If they were part of that look, give --looks "{whole}".'
    ]


def on_numbers_of_looks(stated: StatedLooks, planned: Design, data: Data) -> list[str]:
    """Warn a user who seems to have written --looks 2 for the second look."""
    latest = stated.n[-1]
    if latest > len(planned.n) or latest >= min(planned.n[0], _sizes_of(planned, data)[0]):
        return []
    return [
        f"Warning: --looks lists sample sizes, so the latest look has only n = {latest}. If you meant look number "
        f'{latest} at its planned size, give --looks "{",".join(map(str, planned.n[:latest]))}".'
    ]


def refuse_doubtful_look(design: Design, looks: Sequence[ObservedLook], ended_at: int) -> None:
    """Refuse rows that only just pass a planned look. They may be that look, held late, or a further look."""
    if len(looks) > 1 and ended_at >= len(looks) - 1 and _just_passes(design, *looks[-2:]):
        raise _which_look(looks)


def _just_passes(design: Design, before: ObservedLook, last: ObservedLook) -> bool:
    size, planned = before.n + (before.n_control or 0), design.total_sizes
    overrun = last.n + (last.n_control or 0) - size
    is_one_group = last.n == before.n or (last.n_control is not None and last.n_control == before.n_control)
    share = _OVERRUN_OF_ONE_GROUP if is_one_group else _SLIGHT_OVERRUN
    # A group that ran out at an earlier look shows that the data are not those of this one.
    is_near = size >= (1 - share) * planned[before.look - 1]
    return is_near and overrun <= share * min(size, planned[last.look - 1] - planned[before.look - 1])


def _which_look(looks: Sequence[ObservedLook]) -> InputError:
    def flag(taken: Sequence[ObservedLook]) -> str:
        return f'--looks "{as_sizes((look.n, look.n_control) for look in taken)}"'

    *earlier, before, last = looks
    lines = [
        f"if these data are look {before.look}: {flag([*earlier, last])}",
        f"if look {before.look} had fewer participants, and the others came later: {flag([*earlier, before])}",
        *([f"if these data are one more look, after look {before.look}: {flag(looks)}"] if last.n > before.n else []),
    ]
    rule = f"is required, as the data ({as_sizes([(last.n, last.n_control)])}) only just pass look {before.look}"
    return InputError("looks", rule, NOT_GIVEN, "\n  ".join(["Say at which sizes the looks took place:", *lines]))
