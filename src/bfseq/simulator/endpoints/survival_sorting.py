"""Putting survival times in order, which is most of a simulation's work.

Single precision sorts several times faster than double. So each sort is first made roughly, and the few trials
whose order that leaves open are sorted again: the results are those of double precision.

Positive floats sort as their bits do. A *key* is a time's bits with a *label* in the last two, which tells the
participant's arm and whether the time is censored. At equal times events come first.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bfseq.simulator.arrays import Mask, Rows, Values

TREATED, CENSORED = 1, 2
Keys = NDArray[np.signedinteger[Any]]
Labels = NDArray[np.uint8]
_MOST_SEARCHES = 12  # For more ranks than this, one sort in double precision is quicker.


def rough_keys(time: Values, labels: Keys) -> Keys:
    keys = _single(time).view(np.int32)
    keys &= ~3
    keys |= labels
    return keys


def roughly_ordered(keys: Keys) -> tuple[Labels, Mask]:
    """Return each trial's labels in order of time, and whether an event's place is in doubt.

    This sorts `keys` in place.
    """
    keys.sort(axis=1)
    labels, flat = keys.astype(np.uint8), keys.ravel()
    close = np.flatnonzero((flat[1:] ^ flat[:-1]).view(np.uint32) < 4)
    in_doubt = np.zeros(len(keys), dtype=bool)
    in_doubt[close[flat[close] & CENSORED == 0] // keys.shape[1]] = True
    return labels, in_doubt


def ordered(time: Values, event: Mask, treated: Mask) -> Labels:
    """Return each trial's labels in order of time."""
    keys = time.view(np.int64) & ~3 | treated * TREATED | ~event * CENSORED
    return np.sort(keys, axis=1).astype(np.uint8)


def at_ranks(values: Values, ranks: Rows) -> Values:
    """Return the values that would stand at these places if each row were sorted."""
    if len(ranks) > _MOST_SEARCHES:
        return np.sort(values, axis=1)[:, ranks]
    rough = _single(values)
    ascending = np.sort(rough, axis=1)
    wanted = ascending[:, ranks]
    columns = (rough[:, None] == wanted[:, :, None]).argmax(axis=2)
    found: Values = values[np.arange(len(values))[:, None], columns]
    neighbours = np.concatenate([ranks - 1, (ranks + 1) % values.shape[1]])
    if (again := np.flatnonzero((ascending[:, neighbours] == np.tile(wanted, 2)).any(axis=1))).size:
        found[again] = np.sort(values[again], axis=1)[:, ranks]
    return found


def _single(values: Values) -> NDArray[np.float32]:
    with np.errstate(over="ignore", under="ignore"):
        return values.astype(np.float32)
