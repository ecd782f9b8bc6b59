"""Making the entries of the ledger. Each entry is a result, with the check that confirms it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfseq.harness.agreement import Array, exact_interval, z_of
from bfseq.model.results.ledger import KINDS, Entry, Unit

SIMULATION = "simulation"
ENUMERATION = "every table of counts, decided by the simulation's own rule"


def flat(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float).ravel()


def margin_of_mean(se: ArrayLike, span: ArrayLike, trials: int, level: float) -> Array:
    """Return how far a mean may stray by chance. The second term allows for skew, as in Bernstein's inequality."""
    return z_of(level) * flat(se) + z_of(level) ** 2 * flat(span) / trials


@dataclass(frozen=True)
class Subject:
    """What a group of entries is about. Their unit is that of their kind, unless `unit` gives another."""

    design: str
    kind: str
    scenario: str | None = None
    variant: str = ""
    unit: Unit | None = None

    def measured_in(self, unit: Unit) -> "Subject":
        return replace(self, unit=unit)

    def entry(self, figure: str, values: ArrayLike, route: str, **check: Any) -> Entry:
        check["against"] = tuple(flat(check.get("against", ())))
        if (check.get("resolution") or 0) < 0:
            check |= {"verdict": "fail", "note": "Its check states a negative precision."}
        about: dict[str, Any] = vars(self) | {"unit": self.unit or KINDS[self.kind].unit}
        return Entry(figure=figure, values=tuple(flat(values)), route=route, **about, **check)

    def examined(self, figure: str, values: ArrayLike, route: str, by: str, problem: str, **check: Any) -> Entry:
        """Return an entry that fails if its check has found a `problem`."""
        verdict = {"checked_by": by, "resolution": 0.0, "verdict": "fail" if problem else "pass", "note": problem}
        return self.entry(figure, values, route, **verdict | check)

    def unchecked(self, figure: str, values: ArrayLike, route: str, why: str) -> Entry:
        return self.entry(figure, values, route, checked_by=None, verdict="unchecked", note=why)

    def matched(
        self, figure: str, values: ArrayLike, route: str, by: str, against: ArrayLike, allowed: ArrayLike, **more: Any
    ) -> Entry:
        """Return an entry that passes if each value lies within `allowed` of its counterpart in `against`."""
        ours, theirs, margin = flat(values), flat(against), flat(allowed)
        agree = ours.shape == theirs.shape and bool((np.abs(ours - theirs) <= margin).all())
        check = {"checked_by": by, "against": theirs, "resolution": float(margin.max(initial=0))}
        return self.entry(figure, ours, route, **check | {"verdict": "pass" if agree else "fail"} | more)

    def within(
        self, figure: str, values: ArrayLike, route: str, lower: ArrayLike, upper: ArrayLike, **check: Any
    ) -> Entry:
        """Return an entry that passes if each value lies in its interval. The farthest end gives the resolution."""
        ours = flat(values)
        agree = bool(((flat(lower) <= ours) & (ours <= flat(upper))).all())
        reach = float(np.maximum(ours - flat(lower), flat(upper) - ours).max())
        defaults = {"checked_by": SIMULATION, "resolution": reach, "verdict": "pass" if agree else "fail"}
        return self.entry(figure, ours, route, **defaults | check)

    def near(
        self, figure: str, values: ArrayLike, route: str, found: ArrayLike, margin: ArrayLike, **check: Any
    ) -> Entry:
        """Return an entry that passes if each value lies within `margin` of what a simulation found."""
        return self.within(
            figure, values, route, np.subtract(found, margin), np.add(found, margin), against=found, **check
        )

    def probabilities(
        self,
        figure: str,
        values: ArrayLike,
        route: str,
        error: float,
        counts: ArrayLike,
        trials: int,
        level: float,
        **check: Any,
    ) -> Entry:
        """Test probabilities against simulated counts, by exact binomial tests that share `level`.

        `error` is the numerical error of the probabilities.
        """
        found = flat(counts)
        lower, upper = exact_interval(found.astype(np.int64), trials, level / len(found))
        return self.within(
            figure, values, route, lower - error, upper + error, against=found / trials, trials=trials, **check
        )
