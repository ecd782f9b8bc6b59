"""The reader's own terms: the scale on which effects are spoken of, and the names of a study's endings."""

from typing import NamedTuple

from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.written import Written


class Scale(NamedTuple):
    """The scale that people use for an endpoint's effect: a hazard ratio, not its log. `key` is None for its own."""

    endpoint: Endpoint
    key: str | None

    @property
    def label(self) -> str:
        return spoken(self.key) if self.key else self.endpoint.effect_label

    @property
    def is_converted(self) -> bool:
        """Whether the analysis works on another scale."""
        return self.label != self.endpoint.effect_label

    def of(self, effect: float) -> float:
        """An effect, moved here from the scale of the analysis."""
        return self.endpoint.effect_as(self.key, effect) if self.key and self.is_converted else effect

    def text(self, effect: float, digits: int = 4) -> str:
        return f"{self.of(effect) + 0.0:.{digits}g}"


def scale_of(design: Design) -> Scale:
    endpoint = design.endpoint
    named = [key for key in endpoint.effect_keys if endpoint.effect_label.endswith(spoken(key))]
    return Scale(endpoint, next(iter([*named, *endpoint.effect_keys]), None))


def spoken(key: str) -> str:
    """A key of the design file, as words."""
    return " ".join("SD" if word == "sd" else word for word in key.split("_"))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def effect_phrase(
    design: Design, effect: float, written: Written | None = None, *, relation: str = "", digits: int = 4
) -> str:
    """Such as "hazard ratio 0.7". What the user wrote comes first and unrounded, with the usual scale beside it."""
    scale, sign = scale_of(design), f"{relation} " * bool(relation)
    if written is None:
        if not scale.is_converted:
            return f"{scale.label} {sign}{scale.text(effect, digits)}"
        own = f" ({design.endpoint.effect_label} {effect:.{digits}g})" * bool(effect)
        return f"{scale.label} {sign}{scale.text(effect)}{own}"
    text = f"{spoken(written.scale)} {sign}{written.value:.12g}"
    if written.scale == scale.key:
        return text
    against = f" against {written.control_rate:.12g} on control" if written.control_rate else ""
    return f"{text}{against} ({scale.label} {scale.text(effect)})"


def is_posterior(design: Design) -> bool:
    """Whether the study stops on posterior probabilities, and not on a Bayes factor."""
    return getattr(design.analysis, "rule", "") == "posterior"


def outcome_name(design: Design, outcome: str) -> str:
    """What the study stops for, given the key "h1" or "h0"."""
    return {"h1": "success", "h0": "futility"}[outcome] if is_posterior(design) else outcome.upper()


def ending_name(design: Design, ending: str) -> str:
    """A decision's key in words, such as "stop for H1" or "stop for futility"."""
    if ending in ("h1", "h0"):
        return f"stop for {outcome_name(design, ending)}"
    return "no test" if ending == "none" else ending
