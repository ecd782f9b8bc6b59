"""What the engine needs of any endpoint. The defaults are those of a normal estimate."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from bfseq.engine import regions
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.normal import NormalEvidence
from bfseq.engine.numerics.arrays import Array, Mask
from bfseq.engine.observed import Z_95, Looks, Observed, Sample, Summary, ratio
from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint

E = TypeVar("E", bound=Endpoint)


class Parts(NamedTuple):
    """The five parts of each look's partition, on the statistic's scale and on the effect's."""

    lower: Array
    upper: Array
    effect_lower: Array
    effect_upper: Array
    present: Mask


class Meaning(NamedTuple):
    """What an effect on a written scale says about the raw data: a function of the means of these summaries."""

    summaries: tuple[str, ...]
    of: Callable[..., float]
    within: tuple[float, float] = (-np.inf, np.inf)  # where the function can take those means


class Statistics(Generic[E]):
    meanings: ClassVar[Mapping[str, Meaning]] = {}  # There is one meaning for each of the endpoint's `effect_keys`.
    estimates_se = False  # If this is true, a trial's standard error differs from the planned one.
    information_follows_effect = False

    def __init__(self, design: Design, declared: E) -> None:
        self.design, self.declared, self.null = design, declared, design.null_value
        n = np.array(design.n, dtype=float)
        self.looks = Looks(n, np.array(design.control_sizes or np.zeros_like(n), dtype=float), np.arange(len(n)))

    @cached_property
    def enrolled(self) -> Looks:
        """The numbers who have entered at each look. Where the design does not say, they all have an outcome."""
        if (sizes := self.design.enrolled_sizes) is None:
            return self.looks
        return Looks(np.array(sizes[0], dtype=float), np.array(sizes[1] or 0 * self.looks.n, float), self.looks.number)

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        """Return 1 / se^2 at these sizes, as planned for this effect."""
        raise NotImplementedError

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        """Return the estimate and its standard error, from rows of raw data."""
        raise NotImplementedError

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        """Return the estimate and its standard error, from one of the endpoint's summary forms."""
        return Observed(n, n_control, columns["estimate"], columns["se"])

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        """Return what raw data must show if they follow the declaration, given each trial's true effect.

        `samples` holds (trials, participants, columns) for each arm. These hold the simulator's generator to account.
        """
        raise NotImplementedError

    def cautions(self, treatment: Sample, control: Sample | None) -> list[str]:
        """Return warnings about anything in these observed data that could mislead."""
        return []

    def design_cautions(self, effect: float) -> list[str]:
        """Return warnings about a study that is planned at this true effect."""
        return []

    def remarks(self, observed: Observed) -> list[str]:
        """Return remarks for a reader of these observed statistics."""
        return []

    def course(self, samples: Sequence[Array], *, waiting: bool = False) -> dict[str, Array]:
        """Return the duration and enrolment of raw trials, if each ended at each look. The arrays are (trials, looks).

        With `waiting`, each trial stops enrolling at the look, and ends when the last outcome is in.
        """
        if (recruitment := self.design.recruitment) is None:
            return {}
        totals = self.looks.n + self.looks.n_control
        awaiting_outcome = np.minimum(recruitment.outcome_rate * recruitment.delay, totals[-1] - totals)
        if waiting or self.design.enrolled:
            awaiting_outcome = self.enrolled.n + self.enrolled.n_control - totals
        dates = recruitment.delay + (totals + awaiting_outcome if waiting else totals) / recruitment.outcome_rate
        entered = (totals + awaiting_outcome) / (1 - recruitment.dropout)
        return {"expected_duration": dates[None], "expected_enrolment": entered[None]}

    def evidence(self, analysis: Analysis) -> Evidence:
        """Return the likelihood that weighs this endpoint's statistic."""
        return NormalEvidence(analysis, self.declared.null_value(analysis))

    def interval(self, observed: Observed) -> tuple[Array, Array]:
        """Return the naive 95% interval."""
        return observed.estimate - Z_95 * observed.se, observed.estimate + Z_95 * observed.se

    def z(self, observed: Observed) -> Array:
        """Return the statistic of a classical test."""
        return ratio(observed.estimate - self.null, observed.se)

    def z_on_edges_scale(self, z: Array, looks: Looks, se: Array) -> Array:
        """Return the values of `z` at each look, as standard errors `se` from the null value."""
        return z

    def null_tail(self, value: float, side: int, look: int) -> float:
        """Return the probability under the null that a look's statistic is at `value`, or beyond it on this side."""
        return float(special.ndtr(-side * value))

    def planned_information(self, effect: float) -> Array:
        return self.information(self.looks.n, self.looks.n_control, effect)

    def on_both_scales(self, planned: regions.Planned) -> Parts:
        ends = regions.partition(planned.edges)
        effects = self.null + ends / np.sqrt(planned.information)[:, None]
        return Parts(ends[:, :-1], ends[:, 1:], effects[:, :-1], effects[:, 1:], ends[:, :-1] < ends[:, 1:])


class CountStatistics(Statistics[E]):
    """What the lattice needs of an endpoint with counts."""

    information_follows_effect = True

    @property
    def control_rate(self) -> float:
        return 0.5  # The value does not matter without a control group.

    @property
    def measure(self) -> str:
        """The name of the effect. Endpoints that agree in it make the same statistics of the same counts."""
        return self.declared.type

    def rate(self, effects: Array) -> Array:
        """Return the response rate on treatment."""
        raise NotImplementedError

    def treatment_rate(self, effect: Array | float, control_rates: Array | float) -> Array:
        """Return the treatment rate at any control rates. It lies outside 0 to 1 where the effect is impossible."""
        return np.asarray(effect + np.zeros_like(control_rates))

    def from_counts(self, n: Array, n_control: Array, events: Array, events_control: Array) -> Observed:
        raise NotImplementedError
