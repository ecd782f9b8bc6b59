"""What every endpoint declares about itself, so that the layers above need not know which one it is."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple

from pydantic import Field

from bfseq.model import fields, limits
from bfseq.model.analysis import Analysis
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Beta, Mixture, Prior, StretchedBeta, centre
from bfseq.model.written import SCALES, Written


class Column(NamedTuple):
    """A column of observed data, and the other headings that it goes by.

    A "count" is any whole number from 0, and "responses" are a count that is at most the group's n.
    """

    name: str
    kind: Literal["number", "duration", "binary", "count", "responses"] = "number"
    aliases: tuple[str, ...] = ()


class NuisanceGrid(NamedTuple):
    """The values of the field `key` to search. `stated_range` is where the design says that alpha must hold."""

    key: str
    values: tuple[float, ...]
    stated_range: Sequence[float] | None
    unit_sd: float | None = None  # the SD of one outcome, if the values are means and not rates

    @property
    def claimed(self) -> tuple[float, ...]:
        lowest, highest = self.stated_range or (-math.inf, math.inf)
        return tuple(value for value in self.values if lowest <= value <= highest)


_OUTCOME_ALIASES = ("value", "y", "response", "result", "score")
MEASUREMENT = Column("outcome", "number", (*_OUTCOME_ALIASES, "difference"))
BASELINE = Column("baseline", "number", ("base", "baseline_value", "pre", "pretest", "before"))
RESPONSE = Column("outcome", "binary", (*_OUTCOME_ALIASES, "event", "responder", "success"))
EVENTS = Column("events", "responses", ("responders", "responses", "successes", "count", "x"))
ESTIMATE_AND_SE = (Column("estimate", aliases=("est",)), Column("se", aliases=("standard_error", "std_error")))


class Endpoint(Declaration):
    """The kind of data that a study collects."""

    type: str = Field(repr=False)

    public_methods: ClassVar = ("replace", "effect_from", "effect_as")
    effect_label: ClassVar[str]
    planned_se: ClassVar[str]  # the standard error that the asymptotic route takes, in words
    statistic: ClassVar[str] = "z"  # the name of what the boundaries are drawn on
    statistic_is_count: ClassVar[bool] = False  # whether the boundaries are whole numbers, with both ends included
    classical_statistic: ClassVar[str] = "z"  # the statistic of a classical test of these data, in words
    best_route: ClassVar[str] = "recursion"  # the name of the route that the engine runs and a dossier describes
    # Whether that route follows the analysis as it is really run. If not, the reported results come from simulation.
    has_exact_route: ClassVar[bool] = False
    nuisance_keys: ClassVar[tuple[str, ...]] = ()  # true values that a scenario may override
    effect_keys: ClassVar[tuple[str, ...]] = ()  # other scales that an effect may be written on
    effect_range: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    outcome_columns: ClassVar[tuple[Column, ...]] = (MEASUREMENT,)
    summary_forms: ClassVar[tuple[tuple[Column, ...], ...]] = (ESTIMATE_AND_SE,)
    takes_means: ClassVar[bool] = False  # whether each group's mean, SD and n are a summary too
    counts_rows: ClassVar[bool] = True  # whether n counts participants, and not their events
    may_be_followed: ClassVar[bool] = False  # whether the outcome is an event, so that a design may have [follow_up]

    arms: ClassVar[int] = 1  # the number of groups in the data
    unit: ClassVar[str] = "observations"  # what n counts
    known_sds: ClassVar[tuple[float, ...]] = ()  # each group's SD, if the analysis uses it in place of the observed one
    raw_null_value: ClassVar[float] = 0.0  # the raw mean or difference from which a standardised effect is counted
    fixes_looks: ClassVar[bool] = False  # whether it has a value for each look, so that the looks cannot be moved

    def analysed_as(self, analysis: Analysis) -> str:
        """Return the name under which the engine and the simulator each list their analysis of these data."""
        return self.type

    @property
    def has_control_n(self) -> bool:
        """Whether the control group has a sample size of its own."""
        return self.arms == 2 and self.counts_rows

    @property
    def has_counts(self) -> bool:
        """Whether every outcome is a whole number. The power then does not rise smoothly with n."""
        return all(column.kind in ("binary", "count") for column in self.outcome_columns)

    @property
    def is_time_to_event(self) -> bool:
        return any(column.kind == "duration" for column in self.outcome_columns)

    @property
    def tie(self) -> float:
        """The distance in log BF01 within which a threshold counts as reached. Counts can meet one exactly."""
        return 1e-9 if self.has_counts else 0.0

    def describe(self) -> str:
        """Return the endpoint and its analysis, as a phrase for a protocol."""
        raise NotImplementedError

    def describe_under(self, analysis: Analysis) -> str:
        """Return the phrase for a protocol. An endpoint overrides this if the prior decides the likelihood."""
        return self.describe()

    def route_under(self, analysis: Analysis) -> str:
        """Return the name of the best route. An endpoint overrides this if the prior decides the route."""
        return self.best_route

    def describe_followed(self, analysis: Analysis) -> str:
        """Return the phrase for a design with partial follow-up, which describes its recruitment separately."""
        return self.describe_under(analysis)

    def effect_as(self, scale: str, effect: float) -> float:
        """Convert an effect from the scale of the analysis to another scale. This is the inverse of `effect_from`.

        Parameters
        ----------
        scale
            Another scale that the endpoint has, such as "odds_ratio" or "treatment_rate".
        effect
            The effect on the scale of the analysis.

        Returns
        -------
        float
            The effect on that scale.

        Examples
        --------
        >>> import bfseq
        >>> round(bfseq.Binary(control_rate=0.5).effect_as("treatment_rate", 1.0986), 3)
        0.75
        """
        if scale not in self.effect_keys:
            remedy = f"Choose from: {', '.join(self.effect_keys)}." if self.effect_keys else "It has no other scale."
            raise InputError("scale", "is not a scale of this endpoint", scale, remedy)
        return self._shown_as(scale, effect)

    def _shown_as(self, scale: str, effect: float) -> float:
        return math.exp(min(effect, 700))

    def null_value(self, analysis: Analysis) -> float:
        return analysis.null_value

    def centre_of(self, prior: Prior, null_value: float) -> float:
        """Return the one effect that represents a design prior."""
        return centre(prior, null_value)

    def as_one_arm(self) -> "Endpoint":
        """Return the endpoint that describes the data of a study without a control group."""
        raise NotImplementedError

    def implied_values(self, n: Sequence[int]) -> dict[str, float]:
        """Return the fields that are not stated and whose defaults follow from other values, with those defaults."""
        return {}

    def nuisance_grid(self, analysis: Analysis) -> NuisanceGrid | None:
        """Return the values to search of the nuisance parameter that the type I error depends on, if any."""
        return None

    def where_possible(self, grid: NuisanceGrid, effects: Sequence[float]) -> NuisanceGrid:
        """Return the part of the grid at which some effect in the range of `effects` can be true."""
        return grid

    def effect_from(self, **written: float) -> float:
        """Convert an effect to the scale of the analysis.

        Parameters
        ----------
        **written
            One value on another scale that the endpoint has, such as `odds_ratio=3`.

        Returns
        -------
        float
            The effect on the scale of the analysis.

        Examples
        --------
        >>> import bfseq
        >>> round(bfseq.Binary(control_rate=0.5).effect_from(treatment_rate=0.75), 4)  # This is log(3).
        1.0986
        """
        fields.check_keys(written, self.effect_keys)
        if len(written) != 1:
            raise InputError("effect", "must be given once", list(written), f"Give one of {self.effect_keys}.")
        ((key, value),) = written.items()
        return self._converted(key, value)

    def converted(self, written: Written) -> tuple[float, float | None]:
        """Return a written effect on the scale of the analysis, with the control rate that the conversion rests on."""
        return self.effect_from(**{written.scale: written.value}), None

    def _converted(self, scale: str, value: object) -> float:
        read, convert = SCALES[scale]
        return convert(read(value, scale))

    def check_margin(self, written: Written | None, prefix: str) -> None:
        """Refuse a null value or a criterion on a scale whose conversion would hold only at the planned values."""

    def check_named_effect(self, effect: float, field: str) -> None:
        """Refuse a null value or a criterion that no data could lie on both sides of."""

    def check_true_values(self, true_values: Mapping[str, object]) -> None:
        """Refuse a scenario's true values that would change the kind of analysis."""

    def check_truth(self, prior: Prior, field: str) -> None:
        """Refuse a true effect that the endpoint's other true values make impossible."""

    def check_prior(self, prior: Prior, field: str) -> None:
        if isinstance(prior, Mixture):
            for position, part in enumerate(prior.components, 1):
                self.check_prior(part, f"{field}.components[{position}]")
        if isinstance(prior, Arms):
            raise InputError(
                f"{field}.family", "needs the binary or the mean endpoint", "arms", "Put a prior on the effect."
            )
        if isinstance(prior, Beta):
            raise InputError(f"{field}.family", "needs the proportion endpoint", "beta", "Use a normal prior.")
        if isinstance(prior, StretchedBeta):
            rule = "needs the correlation endpoint"
            raise InputError(f"{field}.family", rule, prior.family, "Use a normal prior.")

    def check_prediction(self, prior: Prior, n: int, n_control: int) -> None:
        """Refuse a predictive prior, or a last look, that no prediction can be made with."""
        self.check_prior(prior, "prior")
        self.check_predicted_sizes(n, n_control)

    def check_predicted_sizes(self, n: int, n_control: int) -> None:
        """Refuse a last look whose tables of counts are too many to predict."""
        if self.has_counts and (tables := (n + 1) * (n_control + 1)) > limits.MAX_PREDICTED_TABLES:
            rule = f"needs a last look with at most {limits.MAX_PREDICTED_TABLES:,} possible tables of counts"
            raise InputError("", rule, tables, 'Use a smaller study, or an endpoint of type "estimate".')
        if self.has_counts and max(n, n_control) > limits.MAX_PREDICTED_COUNT:
            rule = f"needs at most {limits.MAX_PREDICTED_COUNT:,} participants in a group, where it predicts counts"
            raise InputError("", rule, max(n, n_control), 'Use a smaller study, or an endpoint of type "estimate".')

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        """Refuse an analysis or looks that this endpoint cannot have."""


def require_first_look(field: str, size: int, least: int, reason: str) -> None:
    if size < least:
        remedy = f"Make the first look later. {field} is the sample size at each look, and not the number of looks."
        raise InputError(field, f"must start at {least} or more, {reason}", size, remedy)


def refuse_moved_null(analysis: Analysis, remedy: str) -> None:
    if analysis.null_value:
        raise InputError("analysis.null_value", "does not apply to this endpoint", analysis.null_value, remedy)
