"""A study: a design, the scenarios to examine it under, and figures that others have given for it."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, PlainSerializer

from bfseq.model import fields, limits
from bfseq.model.declaration import Declaration
from bfseq.model.design import Design, null_effects, with_endpoint
from bfseq.model.endpoints import ENDPOINTS, Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError, suggest, under
from bfseq.model.hypotheses import same_effect, spans_of
from bfseq.model.priors import Arms, Effect, Flat, Point, Prior, as_prior, on_scale_of, parts_of
from bfseq.model.written import SCALES, WithEffect

# "refined" is an approximation that is closer than the paper's asymptotic one.
Route = Literal["exact", "refined", "asymptotic"]
Source = Literal[Route, "simulation"]
PUBLISHED_FIGURES = ("h1", "h0", "expected_n", "sd_n")


def _written_figure(value: object) -> str:
    written = str(value).strip()
    if not re.fullmatch(r"([0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20})([eE][-+]?[0-9]{1,2})? ?%?", written):
        raise InputError("", "must be a figure as it was printed", value, 'Write it like "0.84" or "84.0%".')
    return written


def value_and_rounding(written: str) -> tuple[float, float]:
    """A printed figure, and half a unit of its last digit."""
    figure = Decimal(written.rstrip("% ")).scaleb(-2 if written.endswith("%") else 0)
    return float(figure), 0.5 * 10.0 ** int(figure.as_tuple().exponent)


_Written = Annotated[str | None, fields.reader(fields.optional(_written_figure))]


class Published(Declaration):
    """Someone else's figures for a scenario. The digits written give their rounding.

    `method` is the route that they are held against (default: the best there is), `trials` their number of
    trials if they were simulated. With `required`, a mismatch fails the validation.
    """

    source: fields.Text
    method: Annotated[Route | None, fields.reader(fields.optional(fields.choice("exact", "asymptotic")))] = None
    h1: _Written = None
    h0: _Written = None
    expected_n: _Written = None
    sd_n: _Written = None
    trials: Annotated[int | None, fields.reader(fields.optional(lambda v: fields.whole(v, highest=10**12)))] = None
    required: fields.Flag = False
    note: fields.Text = ""

    def _check(self) -> None:
        if all(getattr(self, figure) is None for figure in PUBLISHED_FIGURES):
            raise InputError("h1", "or another figure is required", NOT_GIVEN, "Add h1, h0, expected_n or sd_n.")
        for field, written in (("h1", self.h1), ("h0", self.h0)):
            if written is not None and value_and_rounding(written)[0] > 1:
                raise InputError(field, "must be a probability", written, 'Write "0.84", or "84%" with the sign.')


class _Overrides(dict[str, float]):
    """A dict that cannot change, so that a scenario stays hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def _refuse(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError("a scenario is immutable; use scenario.replace(nuisance=...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def _overrides(value: object) -> _Overrides:
    if not isinstance(value, Mapping):
        raise InputError("", "must map names to values", value, 'Write {"control_rate": 0.3}.')
    return _Overrides({key: fields.number(item, key) for key, item in value.items()})


class Scenario(WithEffect):
    """An assumed truth: a fixed `effect` or a design prior, and in `nuisance` any true values of the endpoint.

    As in a design file, the effect may be on another scale, and true values may stand beside it:
    `Scenario(name="low", odds_ratio=3, control_rate=0.3)`. Without a name, it is named after its effect.
    """

    effect_field: ClassVar = "effect"

    name: fields.Text
    effect: Effect
    nuisance: Annotated[Mapping[str, float], fields.reader(_overrides), PlainSerializer(lambda v: dict(v))] = (
        _Overrides()
    )
    published: Annotated[Sequence[Published], AfterValidator(tuple)] = ()
    rationale: fields.Text = ""

    def __init__(self, /, **values: Any) -> None:
        true_values = {key for endpoint in ENDPOINTS.values() for key in endpoint.nuisance_keys}
        if beside := {key: values.pop(key) for key in list(values) if key in true_values}:
            values["nuisance"] = _overrides(values.get("nuisance", {})) | beside
        written = [f"{key.replace('_', ' ')} {values[key]}" for key in SCALES if key in values]
        super().__init__(**{"name": [*written, "effect"][0]} | values)

    def on_scale_of(self, endpoint: Endpoint) -> Self:
        if isinstance(self.effect, float):
            return super().on_scale_of(endpoint)
        with under("effect"):
            prior = on_scale_of(self.effect, endpoint)
        return self if prior is self.effect else self.replace(effect=prior)


def resolve(design: Design, effect: float | Prior | Scenario) -> tuple[Design, Scenario]:
    """The design with a scenario's true values in place, and that scenario. A bare effect is given a name."""
    if not isinstance(design, Design):
        raise InputError("design", "must be a Design", type(design).__name__, "From a study, pass study.design.")
    scenario = effect if isinstance(effect, Scenario) else Scenario(name="effect", effect=effect)
    fields.check_keys(scenario.nuisance, ("effect", *design.endpoint.nuisance_keys))
    design = with_endpoint(design, **scenario.nuisance)
    scenario = scenario.on_scale_of(design.endpoint)
    prior = as_prior(scenario.effect)
    if isinstance(prior, Flat | Arms):
        remedy = "Give a fixed effect, or a proper prior on the effect."
        raise InputError("effect.family", "serves as an analysis prior only", prior.family, remedy)
    design.endpoint.check_prior(prior, "effect")
    design.endpoint.check_truth(prior, "effect")
    return design, scenario


class Study(Declaration):
    """A design with its scenarios: what a design file holds. `objective` and `notes` are quoted in a dossier."""

    name: fields.Text = "Unnamed design"
    design: Design
    scenarios: Annotated[Sequence[Scenario], AfterValidator(tuple)] = ()
    objective: fields.Text = ""
    notes: fields.Text = ""

    def _check(self) -> None:
        if len(self.scenarios) > limits.MAX_SCENARIOS:
            rule = f"must number at most {limits.MAX_SCENARIOS:,}"
            raise InputError("scenarios", rule, len(self.scenarios), "Use a sweep for a grid of effects.")
        for effect in null_effects(self.design):
            field = "analysis.null_interval" if self.design.analysis.null_interval else "analysis.null_value"
            self.design.endpoint.check_truth(Point(location=effect), field)
        names: set[str] = set()
        settled = []
        for position, scenario in enumerate(self.scenarios, 1):
            try:
                if scenario.name in names or not scenario.name.strip():
                    raise InputError("name", "must be unique and not blank", scenario.name, "Rename the scenario.")
                names.add(scenario.name)
                design, converted = resolve(self.design, scenario)
                settled.append(converted)
                if not design.endpoint.has_exact_route and any(p.method == "exact" for p in scenario.published):
                    rule = "names a route that this endpoint does not have"
                    raise InputError("published.method", rule, "exact", 'Write "asymptotic", or leave it out.')
            except InputError as error:
                raise error.under(f"scenario[{position}]") from None
        self._settle(scenarios=tuple(settled))

    def scenario(self, name: str) -> Scenario:
        """The scenario of this name."""
        by_name = {scenario.name: scenario for scenario in scenarios_of(self)}
        if name not in by_name:
            raise InputError("scenario", "is not in the design file", name, suggest(name, by_name))
        return by_name[name]


def scenarios_of(study: Study) -> Sequence[Scenario]:
    """The scenarios, for work that cannot do without."""
    if not study.scenarios:
        raise InputError(
            "scenario", "is required", NOT_GIVEN, "Add a [[scenario]] with a name and an effect.", study.name
        )
    return study.scenarios


def require_study(study: object) -> Study:
    if not isinstance(study, Study):
        remedy = "Use bfseq.load(file), or Study(design=..., scenarios=[Scenario(name=..., effect=...)])."
        raise InputError("study", "must be a Study", type(study).__name__, remedy)
    return study


def redesigned(study: Study, design: Design) -> Study:
    """The study with another design. Published figures were for the old one, so they are left behind."""
    return study.replace(design=design, scenarios=[scenario.replace(published=()) for scenario in study.scenarios])


def is_null(design: Design, scenario: Scenario) -> bool:
    """Whether the scenario is where the type I error is taken: at the null value, or at an end of an interval null."""
    prior = as_prior(scenario.effect)
    return isinstance(prior, Point) and any(same_effect(prior.location, null) for null in null_effects(design))


def lies_in_null(design: Design, scenario: Scenario) -> bool:
    """Whether H0 is true in the scenario, so that a stop for H1 is an error. That includes where `is_null` holds."""
    spans = spans_of(design.analysis, design.null_value)["h0"]
    return all(
        isinstance(part, Point)
        and (
            any(span.holds(part.location) for span in spans) if spans else same_effect(part.location, design.null_value)
        )
        for _, part in parts_of(as_prior(scenario.effect))
    )
