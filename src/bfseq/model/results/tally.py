"""What a simulation has counted so far. A checkpoint stores one."""

from bfseq.model.results.base import Counts, Record


class Tally(Record):
    """The first `blocks` blocks: stops at each look, and each measure's sum and sum of squares."""

    blocks: int
    trials: int
    h1: Counts
    h0: Counts
    sums: dict[str, tuple[float, float]]

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            blocks=self.blocks + other.blocks,
            trials=self.trials + other.trials,
            h1=self.h1 + other.h1,
            h0=self.h0 + other.h0,
            sums={name: (a + other.sums[name][0], b + other.sums[name][1]) for name, (a, b) in self.sums.items()},
        )
