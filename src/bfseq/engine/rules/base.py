"""What every stopping rule gives: decisions on data, and the regions that lead to them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.evidence.arms import no_boundaries
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Decisions, Planned, Quantity, labels_of
from bfseq.model import limits
from bfseq.model.analysis import interval_ends, named_margins
from bfseq.model.design import has_boundaries
from bfseq.model.errors import InputError
from bfseq.model.priors import centre, parts_of

# The width is in standard errors. An interval's mass is a difference of two tails, which cancels.
_NARROWEST_INTERVAL = 1e-5


class Rule:
    def __init__(self, endpoint: Statistics[Any]) -> None:
        self.endpoint, self.analysis = endpoint, endpoint.design.analysis
        self.evidence = endpoint.evidence(self.analysis)
        self._planned: dict[float, Planned] = {}
        self.quantities: Sequence[Quantity] = ()
        # A rule that is applied at other looks than planned says here what it stands for.
        self.origin, self.schedule = self, endpoint.looks
        self.stated_information: Array | None = None

    def decide(self, observed: Observed, numbers: Indices) -> Decisions:
        """`numbers` says which planned look each column of the data stands for."""
        raise NotImplementedError

    def quantities_at(self, number: int) -> Sequence[Quantity]:
        """Return what a look compares with its thresholds, so that a route can remember it apart from them."""
        return self.quantities

    def judge(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask]:
        """Return which data stop for H1 and which for H0, from the value of each quantity."""
        raise NotImplementedError

    def may_wait(self, number: int) -> bool:
        """Return whether a look can stop enrolment and leave the decision to the final test."""
        return False

    def partition(self, effect: float) -> tuple[Planned, tuple[str, ...]]:
        """Return the planned regions as a reader is to see them, with the decision in each part."""
        return self.planned(effect), labels_of(self.planned(effect).edges)

    def labelled_edges(self, looks: Looks, se: Array) -> tuple[Array, tuple[str, ...]]:
        """Return the edges at any looks and standard errors, with the decision in each part."""
        return (edges := self.edges(looks, se)), labels_of(edges)

    def probabilities(self, observed: Observed) -> dict[str, Array]:
        """Return the posterior probability that each criterion asks about, by its field.

        Only a posterior rule has any.
        """
        return {}

    def edges(self, looks: Looks, se: Array) -> Array:
        raise NotImplementedError

    def conditioning_error(self, edges: Array, se: Array) -> float:
        """Return the error that ill-conditioned planned edges add to a probability."""
        return 0.0

    def planned(self, effect: float) -> Planned:
        if not has_boundaries(self.endpoint.design):
            raise no_boundaries()
        key = effect if self.endpoint.information_follows_effect else self.endpoint.null
        if key not in self._planned:
            information = self.endpoint.planned_information(key)
            self._check_scale(information)
            if len(self._planned) > 1000:
                self._planned.clear()
            se = 1 / np.sqrt(information)
            edges = self.edges(self.endpoint.looks, se)
            self._planned[key] = Planned(information, edges, self.conditioning_error(edges, se))
        return self._planned[key]

    def _quantity(self, name: Hashable, function: Callable[[Observed], Array]) -> Quantity:
        analysis = self.analysis
        hypotheses = analysis.alternative, analysis.null, self.endpoint.null, interval_ends(analysis)
        # As text, since a mixture is slow to hash.
        return Quantity((name, analysis.prior.model_dump_json(), hypotheses), function, self.evidence.counts_at_once)

    def _check_scale(self, information: Array) -> None:
        null = self.endpoint.null
        parts = [part for _, part in parts_of(self.analysis.prior)]
        extents = {"prior": max(max(abs(centre(part, null) - null), getattr(part, "scale", 0.0)) for part in parts)}
        extents |= {field: abs(effect - null) for field, effect in named_margins(self.analysis).items()}
        for field, extent in extents.items():
            if (errors := extent * np.sqrt(information[-1])) > limits.MAX_STANDARD_ERRORS:
                rule = f"must lie within {limits.MAX_STANDARD_ERRORS:g} standard errors of the null value"
                raise InputError(f"analysis.{field}", rule, f"{errors:.3g}", "Check that it is in the outcome's units.")
        ends = interval_ends(self.analysis)
        # An extreme true rate can make the planned information vanish, which is no fault of the interval.
        if ends and (ends[1] - ends[0]) ** 2 * self.endpoint.planned_information(null)[0] < _NARROWEST_INTERVAL**2:
            rule = f"must be at least {_NARROWEST_INTERVAL:g} standard errors wide at the first look"
            raise InputError("analysis.null_interval", rule, ends, 'Widen it, or set null = "point".')
