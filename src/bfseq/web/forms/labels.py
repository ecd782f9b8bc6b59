"""The page's names for keys and choices. Any other key is labelled with its own name."""

from bfseq.model.terms import capitalised, spoken

STARTS = {
    "paired": "Paired t-test",
    "two-groups": "t-test of two independent groups",
    "correlation-jasp": "Correlation",
    "equivalence": "Equivalence of two means",
    "low-pv": "Two arms with a yes-or-no outcome",
    "non-inferiority": "Two arms, non-inferiority",
    "historical-controls": "Two arms with historical controls",
    "single-arm": "One arm with a response rate",
    "survival": "Two arms with a time to an event",
    "lee-liu": "One arm that stops on a predictive probability",
    "thermocool": "Goldilocks trial with partial follow-up",
}
_KEYS = {
    "type": "Kind of data",
    "groups": "Number of groups",
    "scenario.effect": "True effect",
    "sd_known": "The SD is known",
    "family": "Distribution",
    "df": "Degrees of freedom",
    "alternative": "Direction of the effect",
    "null": "Kind of null hypothesis",
    "rule": "The study stops on",
    "alpha": "Alpha (the largest type I error allowed)",
    "binding": "The stop for H0 or futility is binding",
    "spending": "Error-spending function",
    "n": "Sample size at each look",
    "n_control": "Control group's size at each look",
    "enrolled": "Number enrolled at each look",
    "enrolled_control": "Controls enrolled at each look",
    "from": "First look",
    "to": "Last look (the maximum n)",
    "by": "Step between looks",
    "components": "Component",
    "treatment": "Treatment arm",
    "control": "Control arm",
    "common": "Both arms under H0",
    "units.n": "Unit of the sample size",
    "units.time": "Unit of time",
    "analysis.success": "Criterion for success",
    "analysis.futility": "Criterion for futility",
    "predictive": "Predictive stops",
    "follow_up": "Partial follow-up",
    "data.group": "Column of groups",
    "data.control": "Label or column of the control",
    "data.outcome": "Column of outcomes",
    "data.event": "Code of an event or a response",
    "data.id": "Column of participants",
    "data.pair": "Column of the two conditions",
    "data.order": "Column of the order of arrival",
    "data.baseline": "Column of baseline values",
    "data.missing": "Code of a missing outcome",
    "data.where": "Rows to use",
}
_CHOICES = {
    "type": {
        "t": "Means, by t-test",
        "mean": "Means on their own scale",
        "binary": "Yes or no, in two arms",
        "proportion": "Yes or no, in one arm",
        "survival": "Time to an event",
        "estimate": "Any normal estimate",
    },
    "family": {"t": "Student's t", "arms": "A prior on each arm", "moment": "Normal moment"},
    "rule": {"bayes-factor": "A Bayes factor", "posterior": "Posterior probabilities"},
    "alternative": {"two-sided": "Either (two-sided)", "greater": "Greater (one-sided)", "less": "Less (one-sided)"},
}
# These keys are always in view. Any other is in view only if it is required or has been set.
MAIN_KEYS = frozenset(
    {"name", "groups", "paired", "sd", "sd_known", "unit_sd", "control_median", "control_rate_range", "measure"}
    | {"alternative", "alpha", "rule", "width", "delay", "stop_enrolment", "success", "futility", "time", "n"}
    | {"group", "control", "outcome", "event", "id", "missing"}
)


def key_label(section: object, key: str) -> str:
    return _KEYS.get(f"{section}.{key}") or _KEYS.get(key) or capitalised(spoken(key))


def choice_label(key: str, value: str) -> str:
    return _CHOICES.get(key, {}).get(value) or capitalised(value.replace("-", " "))
