"""The decision at every table of counts, as runs of treatment responses. Unlike edges, these are exact for two arms."""

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.routes.lattice import stops_at_counts
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.errors import InputError

Run = tuple[str, int, int]  # a decision, and the first and the last count of treatment responses that lead to it
_DECISIONS = ("continue", "h1", "h0")


def count_boundaries(design: Design, look: int) -> dict[int, list[Run]]:
    """The runs for each count of control responses, at a look that is counted from zero."""
    endpoint, rule, _ = assemble(design)
    assert isinstance(endpoint, CountStatistics)
    rows, columns = (np.arange(int(sizes[look]) + 1) for sizes in endpoint.looks[:2])
    if (cells := len(rows) * len(columns)) > limits.MAX_LATTICE_CELLS:
        rule_broken = f"must give at most {limits.MAX_LATTICE_CELLS:,} tables of counts for them all to be listed"
        raise InputError("looks", rule_broken, cells, "Use monitor on the counts of interest.")
    blocks = (
        stops_at_counts(endpoint, rule, endpoint.looks, look, rows[first : first + 256], columns)
        for first in range(0, len(rows), 256)
    )
    codes = np.vstack([h1 + np.int8(2) * h0 for h1, h0 in blocks])
    table = {}
    for controls, column in enumerate(codes.T):
        firsts = np.flatnonzero(np.diff(column, prepend=-1)).tolist()
        ends = zip(firsts, [*firsts[1:], len(column)], strict=True)
        table[controls] = [(_DECISIONS[column[first]], first, after - 1) for first, after in ends]
    return table
