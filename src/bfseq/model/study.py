"""A study: a design, the scenarios under which it is examined, and results that others have given for it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator

from bfseq.model import fields, limits
from bfseq.model.by_name import ByName
from bfseq.model.cuts import check_cut
from bfseq.model.declaration import Declaration
from bfseq.model.design import Design, null_effects, with_endpoint
from bfseq.model.endpoints import ENDPOINTS
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.hypotheses import same_effect, spans_of
from bfseq.model.keys import OPTIONAL, Described, Key
from bfseq.model.layout import Layout, read_data_section
from bfseq.model.named_numbers import NamedNumbers, named_numbers
from bfseq.model.priors import Arms, Effect, Flat, Point, Prior, as_prior, kept_parts, on_scale_of
from bfseq.model.published import (
    PUBLISHED_FIGURES as PUBLISHED_FIGURES,
    Published as Published,
    Route as Route,
    check_against_design,
    value_and_rounding as value_and_rounding,
)
from bfseq.model.written import SCALES, EffectScales, WithEffect

Source = Literal[Route, "simulation"]


class Scenario(WithEffect):
    """One assumption about the truth, under which a design is examined.

    It has a true effect, and any true values of the endpoint that differ from the planned ones. The effect may be given
    on another scale, such as an odds ratio. In Python, a scenario without a name is named after its effect.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.Scenario(name="low control rate", odds_ratio=3, control_rate=0.3).nuisance
    {'control_rate': 0.3}
    >>> uncertain = bfseq.Scenario(name="uncertain", effect=bfseq.Normal(location=0.5, scale=0.1))
    """

    effect_field: ClassVar = "effect"
    takes_design_prior: ClassVar = True

    name: Annotated[str, Key("The name by which results and commands refer to the scenario.", fields.text)]
    effect: Effect
    nuisance: Annotated[
        Mapping[str, float],
        Key("True values of the endpoint that differ from the planned ones, such as control_rate.", named_numbers),
    ] = NamedNumbers()
    published: Annotated[
        Sequence[Published],
        Key("Results that others have given for this scenario, for `validate` to check."),
        AfterValidator(tuple),
    ] = ()
    rationale: Annotated[str, Key("Why the scenario matters. A dossier quotes it.", fields.text)] = ""

    @classmethod
    def described_keys(cls) -> dict[str, Described]:
        keys = super().described_keys()
        keys["name"] = keys["name"]._replace(default=OPTIONAL)
        for endpoint in ENDPOINTS.values():
            own = endpoint.described_keys()
            keys |= {key: own[key]._replace(default=OPTIONAL) for key in endpoint.nuisance_keys}
        return keys

    if TYPE_CHECKING:  # Editors show these arguments, and accept the other scales and the true values too.

        def __init__(
            self,
            *,
            name: str = ...,
            effect: float | Prior = ...,
            nuisance: Mapping[str, float] = ...,
            published: Sequence[Published] = ...,
            rationale: str = ...,
            **other_keys: Any,
        ) -> None: ...

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        true_values = {key for endpoint in ENDPOINTS.values() for key in endpoint.nuisance_keys}
        if beside := {key: values.pop(key) for key in list(values) if key in true_values}:
            values["nuisance"] = named_numbers(values.get("nuisance", {})) | beside
        written = [f"{key.replace('_', ' ')} {values[key]}" for key in SCALES if key in values]
        return super()._as_fields({"name": [*written, "effect"][0]} | values)

    def on_scale_of(self, endpoint: EffectScales) -> Self:
        if isinstance(self.effect, float):
            return super().on_scale_of(endpoint)
        with under("effect"):
            prior = on_scale_of(self.effect, endpoint)
        return self if prior is self.effect else self.replace(effect=prior)


def resolve(design: Design, effect: float | Prior | Scenario) -> tuple[Design, Scenario]:
    """Return the design with a scenario's true values in place, and that scenario. A bare effect gets a name."""
    if not isinstance(design, Design):
        raise InputError("design", "must be a Design", type(design).__name__, "From a study, pass study.design.")
    scenario = effect if isinstance(effect, Scenario) else Scenario(name="effect", effect=effect)
    fields.check_keys(scenario.nuisance, ("effect", *design.endpoint.nuisance_keys))
    if design.follow_up and "accrual_time" in scenario.nuisance:
        remedy = "Remove it. [recruitment] takes its place."
        raise InputError("accrual_time", "does not apply with [follow_up]", scenario.nuisance["accrual_time"], remedy)
    design = with_endpoint(design, **scenario.nuisance)
    scenario = scenario.on_scale_of(design.endpoint)
    prior = as_prior(scenario.effect)
    if isinstance(prior, Flat):
        remedy = "Give a fixed effect, or a proper prior on the effect."
        raise InputError("effect.family", "can be used only as an analysis prior", prior.family, remedy)
    design.endpoint.check_prior(prior, "effect")
    with under("effect"):
        check_cut(prior, design.null_value)
    design.endpoint.check_truth(prior, "effect")
    if isinstance(prior, Arms) and scenario.nuisance:
        key, value = next(iter(scenario.nuisance.items()))
        raise InputError(key, "is already given by the design prior on each arm", value, "Remove one of the two.")
    return design, scenario


class Study(Declaration):
    """A design with its scenarios. This is what a design file contains.

    Examples
    --------
    >>> import bfseq
    >>> scenarios = [bfseq.Scenario(name="effect", odds_ratio=3), bfseq.Scenario(name="null", effect=0)]
    >>> study = bfseq.Study(name="My trial", design=bfseq.load("low-pv").design, scenarios=scenarios)
    >>> bfseq.evaluate(study).to_frame(by="scenario")["scenario"].tolist()
    ['effect', 'null']
    """

    name: Annotated[str, Key("The title of every report.", fields.text)] = "Unnamed design"
    design: Annotated[Design, Key("The endpoint, the analysis and the looks.")]
    scenarios: Annotated[
        Sequence[Scenario], Key("The assumed true effects under which the design is examined."), AfterValidator(tuple)
    ] = ()
    objective: Annotated[str, Key("What the study is to show. A dossier quotes it.", fields.text)] = ""
    notes: Annotated[str, Key("Any further text for a dossier.", fields.text)] = ""
    data: Annotated[
        Layout | None, Key("How `monitor` is to read the data.", fields.optional(read_data_section)), fields.ADDED
    ] = None
    sponsor: Annotated[str, Key("Who is responsible for the study. A dossier names it.", fields.text), fields.ADDED] = (
        ""
    )
    protocol: Annotated[str, Key("The number of the protocol, for a dossier.", fields.text), fields.ADDED] = ""
    protocol_version: Annotated[str, Key("The version of the protocol, for a dossier.", fields.text), fields.ADDED] = ""
    estimand: Annotated[str, Key("What the study estimates. A dossier quotes it.", fields.text), fields.ADDED] = ""
    outcome: Annotated[
        str, Key("The name of the outcome, with its unit. A dossier quotes it.", fields.text), fields.ADDED
    ] = ""
    references: Annotated[str, Key("The sources of the design. A dossier quotes them.", fields.text), fields.ADDED] = ""

    public_methods: ClassVar = ("scenario", "replace")

    def _check(self) -> None:
        if len(self.scenarios) > limits.MAX_SCENARIOS:
            rule = f"must be at most {limits.MAX_SCENARIOS:,} in number"
            raise InputError("scenarios", rule, len(self.scenarios), "Use a sweep for a grid of effects.")
        for effect in null_effects(self.design):
            field = "analysis.null_interval" if self.design.analysis.null_interval else "analysis.null_value"
            self.design.endpoint.check_truth(Point(location=effect), field)
        if self.design.predictive and not self._final_test_can_succeed():
            rule = "needs a final test that can succeed"
            raise InputError("predictive", rule, NOT_GIVEN, "Give the last look a threshold for H1 or for success.")
        names: set[str] = set()

        def settled(scenario: Scenario) -> Scenario:
            if scenario.name in names or not scenario.name.strip():
                raise InputError("name", "must be unique and not blank", scenario.name, "Rename the scenario.")
            names.add(scenario.name)
            design, converted = resolve(self.design, scenario)
            with under("published"):
                for published in scenario.published:
                    check_against_design(published, design)
            return converted

        self._settle(scenarios=ByName(fields.each(settled, self.scenarios, "scenario")))

    def _final_test_can_succeed(self) -> bool:
        thresholds = self.design.stopping_rule.thresholds_for("h1")
        return bool(thresholds) and all(one.by_look(len(self.design.n))[-1] != one.never for one in thresholds)

    def scenario(self, name: str) -> Scenario:
        """Return one of the study's scenarios.

        Parameters
        ----------
        name
            The scenario's name.

        Returns
        -------
        Scenario
            The scenario of that name.

        Examples
        --------
        >>> import bfseq
        >>> bfseq.load("paired").scenario("effect").effect
        0.4
        """
        return ByName(scenarios_of(self))[str(name)]


def scenarios_of(study: Study) -> Sequence[Scenario]:
    """Return the study's scenarios, and refuse a study that has none."""
    if not study.scenarios:
        raise InputError(
            "scenario", "is required", NOT_GIVEN, "Add a [[scenario]] with a name and an effect.", study.name
        )
    return study.scenarios


def chosen_truth(
    subject: Design | Study, effect: float | Prior | Scenario | None, scenario: str | None
) -> float | Prior | Scenario | None:
    """Return the one truth that a caller asks about, or None for all the scenarios of a study."""
    if not isinstance(subject, Design | Study):
        raise InputError("design", "must be a Design or a Study", subject, _how_to_load(subject))
    if scenario is not None and effect is not None:
        raise InputError("scenario", "cannot be given together with effect", scenario, "Keep one of the two.")
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(subject, Study):
        return effect if scenario is None else subject.scenario(scenario)
    if effect is None:
        remedy = "Give one, such as effect=0.5. To use the scenarios of a study, pass the whole study."
        raise InputError("effect", "is required with a design", NOT_GIVEN, remedy)
    return effect


def _how_to_load(given: object) -> str:
    if isinstance(given, str | PathLike):
        return f"Write bfseq.load({str(given)!r}) in its place."
    return "Use bfseq.load(file), or Study(design=..., scenarios=[Scenario(name=..., effect=...)])."


def require_study(study: object) -> Study:
    if not isinstance(study, Study):
        raise InputError("study", "must be a Study", type(study).__name__, _how_to_load(study))
    return study


def redesigned(study: Study, design: Design) -> Study:
    """Return the study with another design. Published results are dropped, as they were for the old design."""
    return study.replace(design=design, scenarios=[scenario.replace(published=()) for scenario in study.scenarios])


def at_value(scenario: Scenario, key: str, value: float) -> Scenario:
    """Return the scenario with another true value. Its effect stays the same on the scale of the analysis."""
    return scenario.replace(nuisance={**scenario.nuisance, key: value}, written=None)


def is_null(design: Design, scenario: Scenario) -> bool:
    """Whether the scenario's effect is the null value, or an end of an interval null."""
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
        for _, part in kept_parts(as_prior(scenario.effect))
    )
