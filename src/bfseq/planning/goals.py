"""Reading the targets of a sample size search."""

from typing import Any, Literal, NamedTuple

from bfseq.model import fields
from bfseq.model.design import Design, null_effects
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.study import Scenario, Study, scenarios_of
from bfseq.model.terms import ending_name, is_under_h0, scale_of, tested_side

_OUTCOMES: dict[str, Literal["h1", "h0"]] = {"h1": "h1", "h0": "h0", "success": "h1", "futility": "h0"}


class Goal(NamedTuple):
    scenario: Scenario
    evidence: Literal["h1", "h0"]
    probability: float


def read_goals(study: Study, *arguments: Any) -> list[Goal]:
    """Read the scenarios, the evidence and the probabilities. Each is given once, or once for each goal."""
    lists = [list(argument) if fields.is_list(argument) else [argument] for argument in arguments]
    count = max(map(len, lists))
    for field, values in zip(Goal._fields, lists, strict=True):
        if not values or len(values) not in (1, count):
            rule = f"must be given once, or once for each of {count} targets"
            raise InputError(field, rule, values, "Give one value, or as many values as there are targets.")
    return [_goal(study, *one) for one in zip(*(values * (count // len(values)) for values in lists), strict=True)]


def _goal(study: Study, name: str | None, evidence: object, probability: object) -> Goal:
    word = fields.choice(*_OUTCOMES)(evidence, "evidence")
    design, outcome = study.design, _OUTCOMES[word]
    scenario = _only_scenario(study, outcome) if name is None else study.scenario(name)
    # A Bayes factor design may aim at evidence for H0, as a test of equivalence does. That would be its success.
    may_aim_at_h0 = design.analysis.null_interval or (outcome == "h1" and is_under_h0(design, scenario))
    if may_aim_at_h0 and word not in (outcome, design.stopping_rule.outcome_names[outcome]):
        rule = "is ambiguous here, because the aim of the study may be evidence for H0"
        raise InputError("evidence", rule, evidence, "Write h1 for a stop for H1, or h0 for a stop for H0.")
    return Goal(scenario, outcome, fields.probability(probability, "probability"))


def _only_scenario(study: Study, outcome: str) -> Scenario:
    """Return the study's only scenario, or else the only one in which this outcome is the correct one."""
    scenarios = scenarios_of(study)
    fitting = [one for one in scenarios if len(scenarios) == 1 or is_under_h0(study.design, one) == (outcome == "h0")]
    if len(fitting) == 1:
        return fitting[0]
    names = ", ".join(one.name for one in fitting or scenarios)
    if not fitting:
        raise _no_scenario_fits(study.design, outcome, names)
    rule = (
        f"is required, because a {ending_name(study.design, outcome)} is the correct result in {len(fitting)} scenarios"
    )
    raise InputError("scenario", rule, NOT_GIVEN, f"Choose from: {names}.")


def _no_scenario_fits(design: Design, outcome: str, names: str) -> InputError:
    """Return an error that shows where H1 lies, because the cause is often a wrong sign or side."""
    scale, side = scale_of(design), tested_side(design)
    above, below = f"above {scale.text(max(null_effects(design)))}", f"below {scale.text(min(null_effects(design)))}"
    h1 = {1: above, -1: below, 0: f"{below} or {above}"}[side]
    found, wanted = ("every scenario lies in H0", "H1") if outcome == "h1" else ("no scenario lies in H0", "H0")
    remedy = (
        f'With alternative = "{design.analysis.alternative}", H1 says that the {scale.label} is {h1}. Check the '
        f"alternative and the sign of the null value, or add a scenario in {wanted}. To use a scenario as it is, "
        f"choose from: {names}."
    )
    return InputError("scenario", f"is required, because {found}", NOT_GIVEN, remedy)
