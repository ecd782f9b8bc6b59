"""Recognising a table of summaries by its headings."""

import re
from collections.abc import Iterator

from bfseq.files.data import cells, headings
from bfseq.files.data.tables import Table
from bfseq.model.endpoints import Endpoint
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, EVENTS
from bfseq.model.errors import InputError

Form = dict[str, int]  # the column of each role

# Each arm has its own value in these roles. The control's are in columns such as n_control, or in separate rows.
OF_AN_ARM = ("n", "events", "mean", "sd")
RATIOS = {
    "hazard_ratio": ("hr", "hazardratio", "haz_ratio"),
    "odds_ratio": ("or", "oddsratio"),
    "risk_ratio": ("rr", "relative_risk", "riskratio"),
}
_OTHER_HEADINGS = {
    "look": ("look", "analysis", "stage", "interim"),
    "n": ("n", "sample_size"),
    "mean": ("mean",),
    "sd": ("sd", "std", "standard_deviation", "std_dev"),
    "level": ("level", "confidence_level", "conf_level", "ci_level", "confidence", "coverage"),
}
_EVENT_COUNTS = ("events", "n_events", "nevent", "total_events", "number_of_events", "deaths")
_LEVEL = r"\d\d(?:_\d+)?"
_ABOUT_AN_INTERVAL = re.compile(
    rf"{_LEVEL}|%|confidence|conf|interval|limit|bound|wald|c_?i|cl|hazard|odds|risk|ratio|hr|or|rr|estimate|of|_"
)
_ENDS = {
    "lower": re.compile(r"lower|low|lcl|lci|lo|ll|lb|l(?=\d\d)"),
    "upper": re.compile(r"upper|high|ucl|uci|hi|ul|ub|u(?=\d\d)"),
    "interval": re.compile(r"confidence_interval|c_?i"),
}


def ratio_of(endpoint: Endpoint) -> str | None:
    """Return the name of the ratio whose log is the effect, if the endpoint takes an estimate of it as a summary."""
    if ESTIMATE_AND_SE not in endpoint.summary_forms:
        return None
    return next((key for key in endpoint.effect_keys if f"log_{key}" == cells.heading(endpoint.effect_label)), None)


def role_headings(endpoint: Endpoint) -> dict[str, tuple[str, ...]]:
    names = {column.name: (column.name, *column.aliases) for form in endpoint.summary_forms for column in form}
    names = {role: known for role, known in names.items() if not role.endswith("_control")} | _OTHER_HEADINGS
    if "estimate" in names:
        names["estimate"] += (cells.heading(endpoint.effect_label),)
    if ratio := ratio_of(endpoint):
        others = RATIOS.get(ratio, ())
        logs = [f"{log}{name}" for name in (ratio, *others[:1]) for log in ("log_", "log", "ln_", "ln")]
        names["estimate"] += (*logs, "coef")
        names["ratio"] = (ratio, *others, "exp_coef")
        names["se_of_log"] = tuple(name for log in (*logs, "coef", "log") for name in (f"se_{log}", f"{log}_se"))
        names["se"] += names["se_of_log"]
    if not endpoint.counts_rows:
        names["events"] = _EVENT_COUNTS
    return names


def recognise(table: Table, endpoint: Endpoint, control: str | None) -> Form | None:
    """Return the columns of the first form of summary that the table has in full, with any optional columns."""
    names = role_headings(endpoint)
    has_outcomes = all(table.find(*headings.of_outcome(column)) is not None for column in endpoint.outcome_columns)
    for roles in _forms(endpoint, declared_only=has_outcomes):
        if all(_find(table, role, names, control) is not None for role in roles):
            extra = ["look", "n"] if endpoint.counts_rows else ["look", "n", "events"]
            extra += ["level"] if set(roles) & set(_ENDS) else []
            own = list(dict.fromkeys([*roles, *extra]))
            every = [*own, *(f"{role}_control" for role in own if role in OF_AN_ARM)]
            return {role: index for role in every if (index := _find(table, role, names, control)) is not None}
    if not has_outcomes:
        _refuse_part(table, endpoint)
    return None


def _forms(endpoint: Endpoint, *, declared_only: bool) -> Iterator[tuple[str, ...]]:
    for form in endpoint.summary_forms:
        roles = tuple(column.name for column in form if not column.name.endswith("_control"))
        yield roles if form == ESTIMATE_AND_SE else (*roles, "n")
    if declared_only:
        return
    if ESTIMATE_AND_SE in endpoint.summary_forms:
        for centre in ("ratio", "estimate") if ratio_of(endpoint) else ("estimate",):
            yield from ((centre, "lower", "upper"), (centre, "interval"))
    if ratio_of(endpoint):
        yield "ratio", "se_of_log"
    if endpoint.takes_means:
        yield "mean", "sd", "n"


def _find(table: Table, role: str, names: dict[str, tuple[str, ...]], control: str | None) -> int | None:
    if role in _ENDS:
        return _find_end(table, role)
    if role.endswith("_control"):
        labels = (*filter(None, [control]), *headings.CONTROL)
        return table.find(*_for_arm(names[role.removesuffix("_control")], labels))
    # Beside n_treatment, a plain n is the total.
    index = table.find(*_for_arm(names[role], headings.TREATED), *names[role])
    if index is None and role == "ratio":  # one cell for all three, as in "0.74 (0.54, 1.01)"
        whole = _find_end(table, "interval")
        starts = tuple(f"{name}_" for name in names[role])
        return whole if whole is not None and table.names[whole].startswith(starts) else None
    return index


def _for_arm(names: tuple[str, ...], labels: tuple[str, ...]) -> list[str]:
    return [joined for label in labels for name in names for joined in (f"{name}_{label}", f"{label}_{name}")]


def _find_end(table: Table, role: str) -> int | None:
    """Find the column of a confidence limit, by headings like lower, conf.low, "HR upper 95%" and "95% CI"."""

    def is_end(name: str) -> bool:
        return any(
            not _ABOUT_AN_INTERVAL.sub("", name[: word.start()] + "_" + name[word.end() :])
            for word in _ENDS[role].finditer(name)
        )

    found = [index for index, name in enumerate(table.names) if is_end(name)]
    if len(found) > 1 and role != "interval":
        titles = [table.header[index] for index in found]
        raise InputError("header", f"must have one {role} limit", titles, "Keep one interval.")
    return found[0] if len(found) == 1 else None


def level_in(name: str) -> float | None:
    """Return the confidence level in percent, if the heading states one."""
    stated = re.search(_LEVEL, name)
    return float(stated[0].replace("_", ".")) if stated else None


def _refuse_part(table: Table, endpoint: Endpoint) -> None:
    """Refuse an incomplete summary, so that estimates or statistics are not read as participants' outcomes."""
    ratio = ratio_of(endpoint)
    telling = {"estimate", "se", *(column.name for form in endpoint.summary_forms for column in form), *RATIOS}
    telling |= {ratio} if ratio else set()
    # Without an interval beside it, HR may be a heart rate.
    if ratio and _find_end(table, "lower") is not None:
        telling |= {name for names in RATIOS.values() for name in names}
    elif ratio and endpoint.is_time_to_event:
        telling |= set(RATIOS.get(ratio, ()))
    telling |= {"mean", "sd"} if {"mean", "sd"} <= set(table.names) or {"mean", "n"} <= set(table.names) else set()
    telling |= set(EVENTS.aliases) - {"x"} if {"n", "look"} <= set(table.names) else set()
    if present := [title for title, name in zip(table.header, table.names, strict=True) if name in telling]:
        forms = [form for form in _forms(endpoint, declared_only=False) if "interval" not in form]
        needed = "; or ".join(", ".join(ratio or "" if role == "ratio" else role for role in form) for form in forms)
        needed = needed.replace("se_of_log", f"se_log_{ratio}")
        remedy = (
            f"Summaries of the {endpoint.effect_label} need the columns {needed}. If each row is a participant, name "
            "the column of outcomes with --outcome."
        )
        raise InputError("data", "has only part of a summary", present, remedy)
