"""What an outside engine prints: a JSON object in the form of `design --json`, or its refusal."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, get_args

from bfseq.files.claims.numbers import as_written, parse_json, read_value
from bfseq.files.claims.rounding import as_printed_by_program
from bfseq.files.text import decode
from bfseq.model import fields
from bfseq.model.claims import ERROR_SPENT, FIGURES, MAX_STATED_TRIALS, OF_ENROLMENT, Claim, Reply, figure_named
from bfseq.model.errors import NOT_GIVEN, InputError, suggest, under
from bfseq.model.study import Route, Study

_FORM = 'Print {"scenarios": [{"name": ..., "cum_h1": [...]}]}, or {"unsupported": "why"}.'
_MOST_STARTS = 20
# These keys of our own JSON are not results. The user is told of any other key that is not compared.
_NOT_FIGURES = re.compile(
    r"name|format|design|effect|written|method|exact|numerical_error|trials|seed|warnings|unsupported|(se|count)_.*"
)
_ENDS = ("lower", "upper", "effect_lower", "effect_upper")
_MAY_BE_NULL = ("correct_given_h1", "look_dates", "boundaries", "timing", *OF_ENROLMENT)
_DECISIONS = ("h1", "h0", "continue", "stop_enrolment")
Entry = tuple[str, int | None, Any]  # An entry is a figure, its look, and its value as printed.


def read_reply(output: bytes, study: Study) -> Reply:
    try:
        return reply_of(_document(decode(output)[0]), study)
    except InputError as error:
        return Reply(status="malformed", reason=str(error).replace("file must be", "output must be"))


def _document(text: str) -> Any:
    """Find the JSON in the output. It may come below other lines, such as a package's greeting."""
    for start in [0, *(match.start() for match in re.finditer(r"^\{", text, flags=re.MULTILINE))][:_MOST_STARTS]:
        with suppress(ValueError, RecursionError):
            return parse_json(text[start:])
    raise InputError("output", "must end with one JSON object", text.strip(), _FORM)


def reply_of(document: Any, study: Study, *, complete: bool = True) -> Reply:
    """Read a parsed reply. With `complete`, each scenario must be answered or declined."""
    if isinstance(document, dict) and (reason := _refusal(document)):
        return Reply(status="declined", reason=reason)
    if not isinstance(document, dict) or not isinstance(document.get("scenarios"), list):
        raise InputError("scenarios", "is required, as a list", NOT_GIVEN, _FORM)
    waiting, looks = [scenario.name for scenario in study.scenarios], len(study.design.n)
    claims: list[Claim] = []
    refusals, unknown, left_out = {}, set(), []

    def take(name: str, entries: Iterator[Entry], stated: dict[str, Any]) -> None:
        trials, exact = _trials(stated.get("trials")), _exact(stated.get("exact"))
        for figure, look, value in entries:
            if figure not in FIGURES:
                unknown.add(figure)
            # For a boundary, null is a claim too: that there is none.
            elif look and _unboxed(value) in (None, {}) and FIGURES[figure].kind != "boundary":
                left_out.append(figure)
            else:
                claim = _claim(name, figure, look, value, trials)
                claims.append(claim.model_copy(update={"rounding": 0.0}) if exact else claim)

    for position, scenario in enumerate(document["scenarios"], 1):
        with under(f"scenarios[{position}]"):
            name = _name(scenario, waiting)
            waiting.remove(name)
            if reason := _refusal(scenario):
                refusals[name] = reason
            else:
                # R's jsonlite prints single values as lists of one, unless it is told not to.
                take(name, _entries(scenario, looks, isinstance(scenario["name"], list)), document | scenario)
    if document.get(ERROR_SPENT) not in (None, {}):
        take("", figure_entries(ERROR_SPENT, document[ERROR_SPENT], looks), document)
    if waiting and complete:
        raise InputError("scenarios", "must answer for each scenario, and one is missing", waiting[0], _FORM)
    if refusals and len(refusals) == len(study.scenarios):
        return Reply(status="declined", reason=next(iter(refusals.values())))
    passed_over = [f"Scenario {name!r} was declined: {reason}" for name, reason in refusals.items()]
    if unknown:
        passed_over.append(f"These keys are unknown, and were not compared: {', '.join(sorted(unknown)[:20])}.")
    if left_out:
        passed_over.append(f"Looks that are null were not compared, in {', '.join(sorted(set(left_out)))}.")
    # An engine may use this key for words of its own, so an unknown method is no fault.
    method = as_written(_unboxed(document.get("method") or None)).casefold()
    route: Any = method if method in get_args(Route) else None
    if method and not route:
        passed_over.append(f"The method {method[:40]!a} was not used, as it is none of {', '.join(get_args(Route))}.")
    rounded = tuple(as_printed_by_program(claims, study.design))
    return Reply(claims=rounded, method=route, left_out=len(left_out), passed_over=tuple(passed_over))


def _unboxed(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _refusal(table: dict[str, Any]) -> str:
    reason = _unboxed(table.get("unsupported"))
    if reason is None or reason is False or reason in ([], {}):
        return ""
    words = as_written(reason).encode(errors="replace").decode()[:500]
    return words if words and reason is not True else "no reason was given"


def _name(scenario: Any, waiting: list[str]) -> str:
    if not isinstance(scenario, dict) or "name" not in scenario:
        raise InputError("name", "is required", NOT_GIVEN, _FORM)
    if (name := _unboxed(scenario["name"])) not in waiting:
        remedy = suggest(name, waiting) if waiting else "Remove it."
        raise InputError("name", "must name a scenario of the design, once", name, remedy)
    return str(name)


def _trials(value: Any) -> int | None:
    stated = _unboxed(value)
    return None if stated in (None, {}) else fields.whole(stated, "trials", highest=MAX_STATED_TRIALS)


def _exact(value: Any) -> bool:
    if (stated := _unboxed(value)) in (None, {}):
        return False
    if not isinstance(stated, bool):
        raise InputError("exact", "must be true or false", stated, 'Print "exact": true, with no quotes around true.')
    return stated


def _entries(scenario: dict[str, Any], looks: int, boxed: bool) -> Iterator[Entry]:
    for key, value in scenario.items():
        figure = figure_named(key)
        if _NOT_FIGURES.fullmatch(key) or (value in (None, {}) and key in _MAY_BE_NULL):
            continue
        if figure == "boundaries" and is_partition(value):
            yield from boundary_entries(value, looks)
            if isinstance(value, dict) and value.get("nominal_p"):
                yield from _entries({"nominal_p": value["nominal_p"]}, looks, boxed)
        elif isinstance(value, dict) and key in ("n_quantiles", "timing", "boundaries"):
            yield from _entries({f"{key}.{inner}": item for inner, item in value.items()}, looks, boxed)
        elif figure is None:
            yield ascii(key[:40]), None, None
        elif value in (None, {}) and looks > 1 and FIGURES[figure].kind != "boundary":
            remedy = "Leave this key out. To leave out single looks, give a list with null at those looks."
            raise InputError(figure, "must not be null as a whole", NOT_GIVEN, remedy)
        else:
            yield from figure_entries(figure, _unboxed(value) if boxed else value, looks)


def figure_entries(figure: str, value: Any, looks: int) -> Iterator[Entry]:
    """Yield the values of a figure. A list has one for each look, and a single value belongs to the last look."""
    if not FIGURES[figure].per_look:
        yield figure, None, _unboxed(value)
    elif not isinstance(value, list):
        yield figure, looks, value
    else:
        _check_length(figure, value, looks)
        yield from ((figure, look, item) for look, item in enumerate(value, 1))


def _check_length(figure: str, values: list[Any], looks: int) -> None:
    if len(values) != looks:
        rule = f"must have a value for each of the {looks} looks"
        raise InputError(figure, rule, f"{len(values)}", "Give one for each look.")


def is_partition(value: Any) -> bool:
    """Say whether the value has the form of `boundaries` in `design --json`, or of its key `looks`."""
    return "looks" in value if isinstance(value, dict) else isinstance(value, list) and list in map(type, value)


def boundary_entries(value: Any, looks: int) -> Iterator[Entry]:
    partitions = value["looks"] if isinstance(value, dict) else value
    form = 'Give each look a list such as [{"decision": "h1", "lower": 2.3, "upper": null}].'
    if not isinstance(partitions, list) or not all(
        isinstance(parts, list) and all(isinstance(part, dict) for part in parts) for parts in partitions
    ):
        raise InputError("boundaries", "must list the intervals of each look", NOT_GIVEN, form)
    if not partitions:
        return
    _check_length("boundaries", partitions, looks)
    ends = [end for end in _ENDS if any(end in part for parts in partitions for part in parts)]
    waits = any(_unboxed(part.get("decision")) == "stop_enrolment" for parts in partitions for part in parts)
    for look, parts in enumerate(partitions, 1):
        decisions = [_unboxed(part.get("decision")) for part in parts]
        if wrong := [decision for decision in decisions if decision not in _DECISIONS]:
            raise InputError("boundaries.decision", "must be h1, h0, continue or stop_enrolment", wrong[0], form)
        for decision in _DECISIONS if waits else _DECISIONS[:-1]:
            for end in ends:
                figure = f"boundaries.{decision}.{end}"
                given = [_unboxed(p.get(end)) for p, its in zip(parts, decisions, strict=True) if its == decision]
                finite = [item for item in given if read_value(figure, as_written(item), figure)[0] is not None]
                # A stopping region that is left out is a claim too: that there is none.
                yield from ((figure, look, item) for item in finite or ([] if decision == "continue" else [None]))


def _claim(scenario: str, figure: str, look: int | None, printed: Any, trials: int | None) -> Claim:
    written = as_written(_unboxed(printed))
    value, rounding = read_value(figure, written, figure + (f"[{look}]" if look else ""))
    return Claim(
        scenario=scenario, figure=figure, look=look, value=value, written=written, rounding=rounding, trials=trials
    )
