"""Any normal estimate."""

from collections.abc import Sequence

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.endpoints.known_sd import larger_than_declared
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed, Sample, Summary, mean_and_squares, moments
from bfseq.model.endpoints import Estimate
from bfseq.model.errors import InputError

# The information for each unit of n may vary this much. A standard error that is three times off is likely a slip.
_UNEVEN = 9


class EstimateStatistics(Statistics[Estimate]):
    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        if self.declared.unit_sd is not None:
            return n / self.declared.unit_sd**2
        return np.asarray(np.interp(n, np.append(0, self.looks.n), np.append(0, 1 / np.array(self.declared.se) ** 2)))

    def design_cautions(self, effect: float) -> list[str]:
        se, n = self.declared.se, self.looks.n
        each = self.planned_information(effect) / n
        if se is None or each.max() < _UNEVEN * each.min():
            return []
        first, second = sorted((int(each.argmin()), int(each.argmax())))
        return [
            f"The standard errors do not follow n. That of look {first + 1}, {se[first]:g}, would become "
            f"{se[first] * np.sqrt(n[first] / n[second]):.3g} at look {second + 1}, which lists {se[second]:g}. "
            "Check both lists."
        ]

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        if self.declared.fixes_looks:
            rule = "must be summaries where the design lists its standard errors"
            raise InputError("data", rule, "rows of outcomes", "Give a row for each look, with estimate and se.")
        n = treatment.taken.astype(float)
        none = np.zeros_like(n)
        return Observed(n, none, mean_and_squares(treatment)[0], 1 / np.sqrt(self.information(n, none, 0)))

    def cautions(self, treatment: Sample, control: Sample | None) -> list[str]:
        return larger_than_declared(treatment, self.declared.unit_sd, "unit_sd") if self.declared.unit_sd else []

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        values = samples[0][:, :, 0]
        if self.declared.unit_sd:
            return moments("outcome", values, effects, self.declared.unit_sd)
        # These are each look's estimate. What a look adds to the score is independent of all before it.
        information = self.planned_information(0)
        gains = np.diff((values - effects[:, None]) * information, prepend=0)
        return moments("stage error", gains / np.sqrt(np.diff(information, prepend=0)), np.zeros(len(values)), 1)
