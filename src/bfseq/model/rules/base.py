"""What every stopping rule declares about itself, so that the layers above need not know which one it is."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from bfseq.model.declaration import Declaration
from bfseq.model.fields import Schema
from bfseq.model.priors import Prior
from bfseq.model.written import EffectScales

OnceOrByLook = float | Sequence[float]


class Threshold(NamedTuple):
    """A value that the evidence must reach for a stop. A stop needs all the thresholds of its outcome."""

    name: str  # such as "k1" or "success[2]"
    field: str  # where the value is declared, such as "success[2].probability"
    outcome: str  # "h1" or "h0"
    value: OnceOrByLook
    never: float  # the value that no evidence reaches
    effect: float | None = None  # the effect that it asks about, if that is not left to the hypotheses

    def by_look(self, looks: int) -> tuple[float, ...]:
        return tuple(self.value) if isinstance(self.value, Sequence) else (self.value,) * looks


class Calibrated(NamedTuple):
    """The threshold that `calibrate` moves, as a level. The type I error rises with it, and level 0 never stops."""

    label: str
    result_key: str
    lowest: float  # the range of levels to search
    highest: float
    to_level: Callable[[float], float]  # This function is its own inverse.
    example: str  # a value that allows a stop, in words


class StoppingRule(Declaration):
    """The thresholds at which a study stops. Users give a rule's fields as keys of `Analysis`."""

    name: ClassVar[str]  # the value of `analysis.rule`
    plural: ClassVar[str]  # the rule's kind in a message, such as "Bayes factors"
    stop_keys: ClassVar[Mapping[str, str]]  # for "h1" and "h0", the field that declares the stop
    outcome_names: ClassVar[Mapping[str, str]]  # for "h1" and "h0", what the study stops for
    per_look_keys: ClassVar[tuple[str, ...]]  # the keys, at any depth, that may hold a value for each look
    has_bayes_factor: ClassVar[bool]  # if so, the prior is cut to each hypothesis, and `analysis.null` applies
    prior_scales: ClassVar[tuple[float, ...]] = ()  # factors on the prior's scale, for a committee's sensitivity plot
    evidence_key: ClassVar[str]  # the key under which a published figure gives the evidence
    stated_in_a_file: ClassVar[Schema]  # what `check_stated` demands, as JSON Schema
    calibrated: ClassVar[Calibrated]

    def thresholds(self) -> list[Threshold]:
        """Return the thresholds for H1, and then those for H0."""
        raise NotImplementedError

    def with_values(self, values: Mapping[str, OnceOrByLook]) -> Self:
        """Return a copy with new values for the thresholds of these names."""
        raise NotImplementedError

    def check_test(self, prior: Prior, alternative: str, null: str) -> None:
        """Refuse a prior or hypotheses that the rule cannot work with."""
        raise NotImplementedError

    def check_stated(self, stated: Collection[str]) -> None:
        """Refuse a design file whose `stated` keys lack a threshold, as it was most likely forgotten."""
        raise NotImplementedError

    def main_threshold(self, outcome: str, null_value: float) -> Threshold:
        """Return the threshold that a calibration or a sweep moves."""
        return self.thresholds_for(outcome)[0]

    def on_scale_of(self, endpoint: EffectScales) -> Self:
        """Return the rule with each written effect converted to the endpoint's own."""
        return self

    def thresholds_for(self, outcome: str) -> list[Threshold]:
        return [threshold for threshold in self.thresholds() if threshold.outcome == outcome]

    def without_stop(self, outcome: str) -> Self:
        key = self.stop_keys[outcome]
        return self.model_copy(update={key: type(self).model_fields[key].default})

    def as_keys(self) -> dict[str, Any]:
        """Return the keys of `Analysis` that state this rule."""
        return {"rule": self.name, **dict(self)}
