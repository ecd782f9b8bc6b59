"""Cohorts with a continuous outcome."""

from collections.abc import Mapping

import numpy as np

from bfseq.model.design import Design
from bfseq.simulator.arrays import Values
from bfseq.simulator.endpoints.base import Cohort

SHAPES = {"skewed": "gamma errors with skewness 2", "heavy-tailed": "t errors with 4 degrees of freedom"}
LEFT_SKEWED = "skewed to the left"
# The factors are for treatment and for control.
_VARIANCES = {"unequal variances": (1.6, 0.4), "unequal variances, reversed": (0.4, 1.6)}


class MeasuredCohort(Cohort):
    """Sums are kept of each outcome less its true mean, so that a large effect cannot swamp the variance."""

    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        treated, *controls = cls.group_sizes(design)
        # Which way a skew or unequal variances do harm depends on the design, unless two like groups cancel it.
        cancels = controls == [treated] and cls.has_one_spread(design)
        mirrored = {} if cancels else {LEFT_SKEWED: "gamma errors with skewness -2"}
        unequal = {
            name: f"treatment variance {treatment} times, control variance {control} times the planned one"
            for name, (treatment, control) in list(_VARIANCES.items())[: 1 if cancels else 2]
        }
        return {"skewed": SHAPES["skewed"]} | mirrored | SHAPES | (unequal if controls and controls[0][-1] else {})

    @classmethod
    def has_one_spread(cls, design: Design) -> bool:
        return True

    def errors(self, participants: int) -> Values:
        """Draw errors with mean 0 and variance 1, with a row for each participant and a column for each trial."""
        shape = (participants, self.count)
        if self.departure == "skewed":
            return self.rng.standard_exponential(shape) - 1
        if self.departure == LEFT_SKEWED:
            return 1 - self.rng.standard_exponential(shape)
        if self.departure == "heavy-tailed":
            return np.asarray(self.rng.standard_t(4, shape) / np.sqrt(2))
        return self.rng.standard_normal(shape)

    def start(self) -> None:
        self.track(*(f"sum{arm}" for arm in range(len(self.sizes))))

    def true_mean(self, arm: int) -> Values | float:
        control_mean: float = getattr(self.design.endpoint, "control_mean", None) or 0.0
        return control_mean if arm else control_mean + self.state["effect"]

    def true_sd(self, arm: int, sd: float) -> float:
        """Return the true SD of an arm's data, where `sd` is the planned one."""
        if self.departure in _VARIANCES:
            sd *= _VARIANCES[self.departure][arm] ** 0.5
        return sd

    def recruit(self, arm: int, look: int, sd: float, squares: Values | None = None) -> Values:
        """Return the arm's mean less its true mean.

        The new errors are squared and added to `squares`, if that is given.
        """
        sd = self.true_sd(arm, sd)
        total = self.state[f"sum{arm}"]
        for participants in self.arrivals(arm, look):
            errors = self.errors(len(participants))
            if sd != 1:
                errors *= sd
            if self.record:
                self.recorded[arm].append(errors + self.true_mean(arm))
            total += errors[0] if len(errors) == 1 else errors.sum(axis=0)
            if squares is not None:
                is_one = len(errors) == 1
                squares += np.square(errors[0], out=errors[0]) if is_one else np.einsum("pt,pt->t", errors, errors)
        mean: Values = total * (1 / self.sizes[arm][look])
        return mean
