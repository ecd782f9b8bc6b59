"""A threshold for each look, from the design's spending function."""

from collections.abc import Callable, Sequence
from functools import partial

from bfseq.engine.spending import allowed_by_look
from bfseq.engine.type_one import Errors, errors_of
from bfseq.model.design import Design
from bfseq.model.null_set import NullSet
from bfseq.model.study import Route
from bfseq.planning import levels, schedules
from bfseq.planning.holding import Held, LevelSearch, Start, Tick, Unholdable

_SMALLEST_SHARE = 1e-12  # below this, no route tells a probability from zero

ErrorsUpTo = Callable[[int, Design], Errors]  # the errors of a design up to the look of this index


def spend(design: Design, nulls: NullSet, route: Route, tick: Tick) -> Held:
    """Return the design with the thresholds of its spending function, at its planned looks."""

    def errors(look: int, trial: Design) -> Errors:
        shortened = schedules.first_looks(trial, look + 1) if schedules.shares_earlier_looks(design) else trial
        return errors_of(shortened, nulls, route)

    limits = zip(allowed_by_look(design), levels.shape(design), strict=True)
    allowed = [limit if is_open else 0 for limit, is_open in limits]
    calibrated, spent = spend_by_look(design, allowed, errors, tick)
    worst = errors_of(calibrated, nulls, route).worst()
    return Held(calibrated, worst, (*spent[:-1], worst.error))


def spend_by_look(
    design: Design, allowed: Sequence[float], errors: ErrorsUpTo, tick: Tick, kept: Sequence[float] = ()
) -> tuple[Design, list[float]]:
    """Give each look the highest level that keeps the error so far within what is allowed by then.

    So what a look leaves unspent passes to the next. The first looks keep the levels that are `kept`.
    Return the design, and the error up to each look.
    """
    found: list[float] = []
    spent: list[float] = []
    start = Start(0.0)
    for look, limit in enumerate(allowed):
        level, error = 0.0, spent[-1] if spent else 0.0
        if look < len(kept):
            level, error = kept[look], errors(look, _up_to(design, found, kept[look])).worst().error
        elif limit - error > _SMALLEST_SHARE:
            start = start._replace(level=start.level or limit)
            search = LevelSearch(partial(_up_to, design, found), partial(errors, look), limit, start, lambda _: tick(0))
            try:
                held = search.held()
                level, error, start = levels.of(held.design)[look], held.worst.error, search.next_start
            except Unholdable:
                if look + 1 == len(design.n) and not any(found):
                    raise
        found.append(level)
        spent.append(error)
        tick(1)
    return levels.with_levels(design, found), spent


def _up_to(design: Design, earlier: list[float], level: float) -> Design:
    """Return the design with no stop for H1 after the look that follows `earlier`."""
    known = [*earlier, level]
    return levels.with_levels(design, known + [0.0] * (len(design.n) - len(known)))
