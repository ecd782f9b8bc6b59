"""The notes on a comparison's looks."""

import math
from collections.abc import Iterator, Sequence

from bfseq.model.design import Design, nuisance_grid
from bfseq.model.numbers import percent
from bfseq.model.observations import Data
from bfseq.model.results.monitoring import ObservedLook
from bfseq.model.terms import ending_name

_ODDS_FOR_REVERSAL = 1000
_ODDS_FOR_SWAP = 100


def _listed(numbers: Sequence[int]) -> str:
    if len(numbers) > 3 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"looks {numbers[0]} to {numbers[-1]}"
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"look{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:8]))}{more}"


def sizes_in_words(n: float, n_control: float | None = None) -> str:
    return f"{n:.0f} and {n_control:.0f}" if n_control else f"{n:.0f}"


def planned_sizes(design: Design, look: int) -> tuple[int, int | None] | None:
    """Return the planned group sizes at a look, or None if the design has no such look."""
    if look > len(design.n):
        return None
    return design.n[look - 1], (design.control_sizes[look - 1] or None) if design.control_sizes else None


def on_sizes(planned: Design, looks: Sequence[ObservedLook]) -> Iterator[str]:
    if departed := [look for look in looks if not (look.as_planned or look.between_looks)]:
        first = departed[0]
        sizes = planned_sizes(planned, first.look)
        plan = f"where {sizes_in_words(*sizes)} were planned" if sizes else "and was not planned"
        yield (
            f"The sizes depart from the plan at {_listed([look.look for look in departed])}: look {first.look} has "
            f"{sizes_in_words(first.n, first.n_control)} {plan}. Each look is analysed with the sizes that it "
            "actually has."
        )
    if (last := looks[-1]).between_looks and (sizes := planned_sizes(planned, last.look)):
        yield (
            f"The data end at {sizes_in_words(last.n, last.n_control)}, before look {last.look} is full at "
            f"{sizes_in_words(*sizes)}. The latest analysis is therefore not a planned look. It uses the thresholds of "
            f"look {last.look}."
        )


def on_assumed_looks(looks: Sequence[ObservedLook]) -> Iterator[str]:
    if rebuilt := [look.look for look in looks if look.reconstructed]:
        yield (
            f"Reconstructed from the first rows of the data, at the planned sizes: {_listed(rebuilt)}. Such an "
            "analysis may never have taken place. If the looks took place at other sizes, give those with --looks."
        )
    if skipped := sorted(set(range(1, looks[-1].look)) - {look.look for look in looks}):
        yield (
            f"The data leave out {_listed(skipped)}. The study is assumed to have continued there, at the planned "
            "sizes."
        )


def on_stops_not_obeyed(design: Design, looks: Sequence[ObservedLook], ended: int, name: str) -> Iterator[str]:
    if passed := [look.look for look in looks if look.decision == "h0" and look.look < ended]:
        broken = (
            " The design's alpha relies on that stop, so the type I error may now exceed alpha."
            if design.analysis.binding
            else ""
        )
        yield f"The {name} at {_listed(passed)} was not obeyed.{broken}"


def on_reversed_codes(design: Design, data: Data) -> Iterator[str]:
    """Warn if the control group's rate is near one minus the planned rate, and chance hardly explains that."""
    grid = nuisance_grid(design)
    if not (grid and grid.key == "control_rate" and data.control and data.account.groups):
        return
    planned, control = getattr(design.endpoint, grid.key), data.account.groups[-1]
    events = control.events or 0
    rate, (lowest, highest) = events / control.n, grid.stated_range or (planned, planned)
    log_odds = (control.n - 2 * events) * math.log(planned / (1 - planned))
    # A planned rate near one half is too like its opposite to tell the two apart.
    is_opposite = not 0.4 < planned < 0.6 and (rate - 0.5) / (0.5 - planned) > 0.5
    if is_opposite and log_odds > math.log(_ODDS_FOR_REVERSAL) and not lowest <= rate <= highest:
        yield (
            f"Warning: the codes of the outcome may be reversed. The control group has a rate of {percent(rate, 1)}, "
            f"but the design plans for {percent(planned, 1)}. Check that --event names the outcome whose rate the "
            "design states."
        )


def on_swapped_groups(design: Design, data: Data) -> Iterator[str]:
    """Warn if the sizes of two groups fit the planned allocation far better the other way round."""
    if not (design.n_control and all(design.n_control) and data.control and len(data.account.groups) == 2):
        return
    n, n_control = (group.n + group.missing for group in data.account.groups)
    planned = min(zip(design.n, design.n_control, strict=True), key=lambda sizes: abs(sum(sizes) - n - n_control))
    # This is the likelihood ratio of the swapped allocation against the planned one, under simple randomisation.
    if (n - n_control) * math.log(planned[1] / planned[0]) > math.log(_ODDS_FOR_SWAP):
        yield (
            f"Warning: the groups may be swapped. The treatment and control groups have {sizes_in_words(n, n_control)} "
            f"participants, but the design plans for {sizes_in_words(*planned)}. Check that --control names the "
            "control group."
        )


def _on_stop_between_looks(design: Design, stop: ObservedLook) -> str:
    full = design.n[stop.look - 1], (design.control_sizes or [0] * stop.look)[stop.look - 1]
    lacking = max(full[0] - stop.n, 0) + (max(full[1] - stop.n_control, 0) if stop.n_control else 0)
    unit = design.units.n or ("participants" if stop.n_control else design.unit)
    if lacking == 1:  # The unit is known only in the plural.
        more = f"1 more to reach {sizes_in_words(*full)} {unit}"
    else:
        more = f"{lacking} more {unit} to reach {sizes_in_words(*full)}" if stop.n_control else f"{lacking} more {unit}"
    text = (
        f"Warning: the threshold is crossed before look {stop.look} is full. This analysis is not a planned look, and "
        f"the design's error rates do not allow for it. To keep to the plan, collect {more}, and then decide."
    )
    if earlier := ",".join(map(str, design.n[: stop.look - 1])):
        text += f' To analyse only the planned looks so far, give --looks "{earlier}".'
    return text


def on_ending(
    design: Design, looks: Sequence[ObservedLook], stop: ObservedLook | None, *, short: bool, non_binding: bool
) -> Iterator[str]:
    """Yield the notes on how the path ends. `short` is true if the data end before the latest look is full."""
    for_h0 = ending_name(design, "h0")
    if stop and stop is looks[-1] and short:
        yield _on_stop_between_looks(design, stop)
    yield from on_stops_not_obeyed(design, looks, (stop or looks[-1]).look, for_h0)
    if stop and stop is not looks[-1]:
        remedy = " If it was not obeyed, give --non-binding." if stop.decision == "h0" else ""
        unused = "An estimate that is adjusted for stopping does not use the later data."
        yield f"The data go on past the stop at look {stop.look}. {unused}{remedy}"
    elif stop and stop.decision == "h0" and non_binding and stop.look < len(design.n):
        yield f"The {for_h0} at look {stop.look} is non-binding: the study may go on."
    if untestable := [look.look for look in looks if look.decision == "none"]:
        yield f"No decision at {_listed(untestable)}: the data are constant or too few, so there is no standard error."
