"""What the page asks besides the design: the targets of a search, the method, and the looks that were held.

The answers are kept in a table of their own, as they are no part of the design file.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from bfseq.model import fields
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.study import Study
from bfseq.model.terms import capitalised, ending_name, is_under_h0, role_of, usual_alpha
from bfseq.web.forms.controls import BLANK, Change, Choice, Control, Entry, Group, Option, Tick
from bfseq.web.forms.notations import Notation, Numbers

PAGE = "page"  # the first part of the place of every answer
Answers = Mapping[str, Any]
_PROBABILITY = Numbers({"minimum": 0, "maximum": 1})
_USUAL_POWER = 0.8
_SPENDING = {"": "As in the design", "obrien-fleming": "O'Brien-Fleming type", "pocock": "Pocock type"}
_TRIALS = (1_000, 10_000, 100_000)


class _Asking:
    """Makes the controls of one form. Each key is the argument of the function that the form feeds."""

    def __init__(self, name: str, answers: Answers) -> None:
        self._name, self.given = name, answers.get(name, {})

    def entry(
        self, key: str, label: str, advice: str, default: object = BLANK, notation: Notation | None = None
    ) -> Entry:
        notation, place = notation or Notation(), (PAGE, self._name, key)
        text = notation.show(self.given.get(key, default))
        return Entry(place=place, label=label, help=advice, text=text, notation=notation, if_empty=BLANK)

    def choice(self, key: str, label: str, labels: Mapping[str, str], advice: str = "") -> Choice:
        """The first option is the default."""
        place, given = (PAGE, self._name, key), self.given.get(key)
        options = {value: Option(text, [Change(place, value)]) for value, text in labels.items()}
        chosen = given if given in options else next(iter(options))
        return Choice(place=place, label=label, help=advice, options=options, chosen=chosen)

    def tick(self, key: str, label: str, advice: str = "") -> Tick:
        return Tick(place=(PAGE, self._name, key), label=label, help=advice, is_ticked=self.given.get(key, False))

    def form(self, label: str, parts: Sequence[Control]) -> Group:
        return Group(place=(PAGE, self._name), label=label, parts=parts)


def arguments(form: Group) -> dict[str, Any]:
    """Return what a form shows, by key. Empty fields are left out."""
    found: dict[str, Any] = {}
    for control in form.parts:
        if isinstance(control, Entry):
            value = control.changes(control.text)[0].value
        else:
            value = control.chosen if isinstance(control, Choice) else isinstance(control, Tick) and control.is_ticked
        if value is not False and value != BLANK:
            found[str(control.place[-1])] = value
    return found


def required_probability(given: Answers, key: str) -> float:
    if key not in given:
        raise InputError(key, "is required", NOT_GIVEN, "Give a probability, such as 0.8 or 80%.")
    return fields.probability(given[key], key)


def method_form(study: Study, answers: Answers) -> Group:
    """A design with partial follow-up can only be simulated."""
    asking, calculated = _Asking("method", answers), {} if study.design.follow_up else {"": "Calculation"}
    options = calculated | {str(trials): f"Simulation of {trials:,} trials" for trials in _TRIALS}
    return asking.form("", [asking.choice("trials", "Results from", options)])


def size_form(study: Study, answers: Answers, step: int | None) -> Group:
    """`step` is the distance between the looks, where the design gives them in equal steps."""
    asking, design = _Asking("size", answers), study.design
    scenarios = sorted(study.scenarios, key=lambda scenario: role_of(design, scenario) != "power")
    names = {one.name: one.name for one in scenarios} or {"": "None yet"}
    scenario = asking.choice("scenario", "In the scenario", names)
    # The ending that is correct in the chosen scenario comes first, and so is the default.
    is_null = bool(scenarios) and is_under_h0(design, study.scenario(scenario.chosen))
    endings = {key: capitalised(ending_name(design, key)) for key in (("h0", "h1") if is_null else ("h1", "h0"))}
    looks = {str(step): f"Keep the first look and steps of {step}"} if step else {}
    parts = [
        asking.entry("probability", "Power", "The least probability of the wanted ending.", _USUAL_POWER, _PROBABILITY),
        scenario,
        asking.choice("evidence", "Wanted ending", endings),
        asking.choice("step", "Looks", looks | {"": "Keep their number and proportions"}),
        asking.tick(
            "with_alpha",
            "Also keep the type I error within alpha",
            "The search then also finds the threshold. It uses the alpha of \u201cThreshold for an alpha\u201d.",
        ),
    ]
    return asking.form("Sample size for a power", parts)


def threshold_form(study: Study, answers: Answers) -> Group:
    asking, design = _Asking("calibrate", answers), study.design
    alpha = design.analysis.alpha or usual_alpha(design)
    parts = [
        asking.entry("alpha", "Alpha", "The largest type I error allowed.", alpha, _PROBABILITY),
        asking.choice(
            "spending", "Error spending", _SPENDING, "A spending function gives each look its own threshold."
        ),
    ]
    return asking.form("Threshold for an alpha", parts)


def looks_form(study: Study, answers: Answers) -> Group:
    asking = _Asking("monitor", answers)
    kinds = {"": "As planned", "true": "The final analysis", "false": "An interim analysis"}
    held = "Per group, if they differ from the plan: 32,70, or 34:17,70:39 for treatment:control."
    cut_off = "Such as 2026-03-31. " + (
        "Everyone is censored on this date." if study.design.follow_up else "The report states it."
    )
    parts = [
        asking.tick("last_contact", "Those censored before the cut-off are still in follow-up")
        if study.design.follow_up
        else asking.entry("looks", "Sizes at which the looks were held", held),
        asking.entry(
            "enrolled",
            "Numbers enrolled at each look",
            "Per group, with or without an outcome: 70,110.",
        ),
        asking.entry("cut_off", "Cut-off date of the data", cut_off),
        asking.choice("final", "The latest look is", kinds),
        asking.tick("non_binding", "Go on past a stop for H0 or futility that was not obeyed"),
    ]
    return asking.form("The looks so far", parts)
