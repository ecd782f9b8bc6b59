"""The evidence at each table of counts, kept from one design to the next.

It depends on neither the true rates nor the thresholds. So a search over control rates, or for a threshold, weighs
each table once.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from itertools import groupby
from threading import Lock

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices

Weigh = Callable[[Array, Array], Array]  # Its arguments are a column of treatment counts and a row of control counts.

_MOST_CELLS = 30_000_000  # This limit covers all tables that are kept. Memory is taken only as cells are filled.
_MOST_TABLES = 4_096


class _Table:
    """One quantity at one look, filled in squares as they are asked for."""

    def __init__(self, n: int, n_control: int, side: int) -> None:
        self.values, self._side = np.empty((n + 1, n_control + 1)), side
        self._known = np.zeros((n // side + 1, n_control // side + 1), dtype=bool)

    def read(self, rows: Indices, columns: Indices, weigh: Weigh) -> Array:
        top, left = rows[0] // self._side, columns[0] // self._side
        known = self._known[top : rows[-1] // self._side + 1, left : columns[-1] // self._side + 1]
        if not known.all():
            # Neighbouring rows of squares that lack the same columns are weighed together.
            lacking = [np.flatnonzero(~row) + left for row in known]
            for ends, run in groupby((int(row[0]), int(row[-1]) + 1) if len(row) else None for row in lacking):
                bottom = top + len(list(run))
                if ends:
                    self._fill(top, bottom, *ends, weigh)
                top = bottom
            known[:] = True
        return self.values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]

    def _fill(self, top: int, bottom: int, left: int, right: int, weigh: Weigh) -> None:
        part = self.values[top * self._side : bottom * self._side, left * self._side : right * self._side]
        rows, columns = np.ogrid[: part.shape[0], : part.shape[1]]
        part[:] = weigh(rows + float(top * self._side), columns + float(left * self._side))


_tables: OrderedDict[Hashable, _Table] = OrderedDict()
_lock = Lock()


def remembered(
    key: Hashable, sizes: tuple[int, int], side: int, rows: Indices, columns: Indices, weigh: Weigh
) -> Array:
    """`weigh` at these consecutive counts. `key` must hold all else that it depends on."""
    if (sizes[0] + 1) * (sizes[1] + 1) > _MOST_CELLS // 3:
        return weigh(rows[:, None].astype(float), columns[None, :].astype(float))
    with _lock:
        if (table := _tables.get((key, sizes))) is None:
            table = _tables[key, sizes] = _Table(*sizes, side)
            cells = sum(kept.values.size for kept in _tables.values())
            while cells > _MOST_CELLS or len(_tables) > _MOST_TABLES:
                cells -= _tables.popitem(last=False)[1].values.size
        _tables.move_to_end((key, sizes))
    return table.read(rows, columns, weigh)


def forget() -> None:
    """Empty the memory. Benchmarks need this, and so do tests that change how evidence is weighed."""
    _tables.clear()
