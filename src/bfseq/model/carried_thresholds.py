"""What becomes of thresholds that are listed look by look when the number of looks changes.

A list keeps its meaning if all interim looks share one value. New interim looks take that value, and the last look
keeps its own. The list of a predictive stop covers only the interim looks, so all of its values must be equal.
"""

from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.predictive import STOPS
from bfseq.model.rules.base import Threshold

_REMEDY = (
    "To keep these thresholds, keep the number of looks: do not use --step, n = { from, by } or --vary looks. "
    "You can also give all interim looks the same value, but that is a different stopping rule."
)


def _listed_thresholds(design: Design) -> list[Threshold]:
    """Return the rule's listed thresholds. With partial follow-up, those of the final test serve any looks."""
    return [] if design.follow_up else [t for t in design.stopping_rule.thresholds() if isinstance(t.value, tuple)]


def _listed_predictions(design: Design) -> dict[str, tuple[float, ...]]:
    return {key: value for key, value in design.predictive or () if key in STOPS and isinstance(value, tuple)}


def obstacle_to_other_looks(design: Design) -> InputError | None:
    """Return the refusal of a threshold that has no single meaning with another number of looks, if there is one."""
    rule = "must have one value for all interim looks when the number of looks changes"
    for threshold in _listed_thresholds(design):
        key, values = f"analysis.{threshold.field}", threshold.by_look(len(design.n))
        if len(values) == 1:
            remedy = "List two looks, and give a value for each. A plain number would apply at every look."
            return InputError(key, rule, values, remedy)
        if len(set(values[:-1])) > 1:
            return InputError(key, rule, values, _REMEDY)
        if design.analysis.spending and threshold.outcome == "h1" and values[0] != threshold.never:
            remedy = "Give one number, and run size with --alpha and --spending. That sets each look's threshold anew."
            return InputError(key, "comes from error spending, and fits only this number of looks", values, remedy)
    for key, values in _listed_predictions(design).items():
        if len(set(values)) > 1:
            return InputError(f"predictive.{key}", rule, values, _REMEDY)
    return None


def last_look_differs(design: Design) -> bool:
    """Return whether the last look has a threshold that some interim look does not have."""
    return any(len(set(threshold.by_look(len(design.n)))) > 1 for threshold in _listed_thresholds(design))


def carried_over(design: Design, looks: int) -> dict[str, object]:
    """Return the fields of the design whose lists of thresholds change with this number of looks."""
    if looks == len(design.n):
        return {}
    if refusal := obstacle_to_other_looks(design):
        raise refusal
    changes: dict[str, object] = {}
    if listed := {threshold.name: threshold.by_look(len(design.n)) for threshold in _listed_thresholds(design)}:
        carried = {name: [values[0]] * (looks - 1) + [values[-1]] for name, values in listed.items()}
        changes["analysis"] = design.analysis.replace(**design.stopping_rule.with_values(carried).as_keys())
    if design.predictive and looks > 1:
        stops = {key: [values[0]] * (looks - 1) for key, values in _listed_predictions(design).items()}
        changes["predictive"] = design.predictive.replace(**stops)
    return changes
