"""What follows a stop of enrolment: the outcomes are awaited, and the final test on all enrolled then decides."""

from typing import NamedTuple

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.observed import Observed
from bfseq.engine.predictive.base import Sizes
from bfseq.monitoring.decisions import decide, samples
from bfseq.monitoring.histories import History
from bfseq.monitoring.notes import sizes_in_words
from bfseq.monitoring.stated_looks import as_sizes
from bfseq.monitoring.targets import sizes_of


class Awaited(NamedTuple):
    """The state of the final test. `data` is None while outcomes are awaited; `has_surplus` means unused later data."""

    data: Observed | None
    has_surplus: bool
    notes: list[str]


def awaited(
    engine: Assembly, history: History, stop: int, enrolled: Sizes, *, stated: bool, final: bool | None
) -> Awaited:
    """Return the data of the final test, after enrolment stopped at column `stop` of the history.

    `stated` is true if the user gave the sizes of the looks.
    """
    look, analyses = history.numbers[stop] + 1, [history.observed.at(at) for at in range(stop, len(history.numbers))]
    reached = sizes_of(analyses[-1])
    if history.rows and not stated:
        reached = Sizes(*(0 if group is None else group.shape[1] for group in history.rows))
        analyses = [_first_rows(engine, history, enrolled)] if _covers(reached, enrolled) else []
    complete = next((data for data in analyses if _covers(sizes_of(data), enrolled)), None)
    if complete is None and not final:
        remedy = (
            'list the looks so far in --looks, and add "all" at the end' if history.rows else "add a row of summaries"
        )
        note = (
            f"Enrolment stops at look {look}, and no later interim look applies. The final test needs the outcomes of "
            f"the {sizes_in_words(*enrolled)} enrolled, and {sizes_in_words(*reached)} are analysed so far."
        )
        if stated or not history.rows:
            note += f" When they are known, {remedy}."
        flags = "--final"
        if history.rows and not stated:
            held = [sizes_of(history.observed.at(at)) for at in range(stop + 1)]
            flags = f'--looks "{as_sizes(held)}{",all" if reached.n > held[-1].n else ""}" --final'
        note += (
            f" If the other outcomes will never be known, give {flags}. The final test then uses the known outcomes."
        )
        return Awaited(None, False, [note])
    data = complete or analyses[-1]
    tested, notes = sizes_of(data), []
    taken, entered = sizes_in_words(*tested), sizes_in_words(*enrolled)
    if not _covers(tested, enrolled):
        notes.append(f"The final test has the outcomes of {taken} of the {entered} enrolled.")
        if tested == sizes_of(history.observed.at(stop)):
            notes.append(
                f"The data of look {look} stop enrolment, so --final is taken to mean that no further outcome will "
                "come. The type I error is that of the design with this stop. It counts every stop of enrolment at "
                "this look as a success, so it is an upper bound."
            )
    elif tested != enrolled:
        notes.append(f"The final test takes all {taken} outcomes, though {entered} were enrolled.")
    if reached != tested:
        notes.append(
            f"Warning: the data reach {sizes_in_words(*reached)}, though enrolment was to stop at look {look}. "
            f"The final test takes the first {taken}."
        )
        whole = _first_rows(engine, history, reached) if history.rows and not stated else analyses[-1]
        if (succeeds := _succeeds(engine, whole)) != _succeeds(engine, data):
            notes[-1] += f" The decision depends on this: on all data, the test {'succeeds' if succeeds else 'fails'}."
    return Awaited(data, reached != tested, notes)


def _succeeds(engine: Assembly, data: Observed) -> bool:
    return bool(decide(engine, data, engine.endpoint.looks.number[-1:]).h1.item())


def _covers(sizes: Sizes, needed: Sizes) -> bool:
    return sizes.n >= needed.n and sizes.n_control >= needed.n_control


def _first_rows(engine: Assembly, history: History, sizes: Sizes) -> Observed:
    assert history.rows
    return engine.endpoint.observe(*samples(*history.rows, np.array([sizes.n]), np.array([sizes.n_control])))
