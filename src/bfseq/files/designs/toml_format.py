"""Reading the TOML of a design file."""

import re
import tomllib
from typing import Any

from bfseq.files.stored import refuse_newer
from bfseq.model import advice, fields
from bfseq.model.analysis import Analysis
from bfseq.model.design import ENROLLED_KEYS, LOOKS, Design
from bfseq.model.endpoints import Endpoint, read_endpoint
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.study import Scenario, Study
from bfseq.model.version import DESIGN_FORMAT

Table = dict[str, Any]
TEXTS = ("name", "sponsor", "protocol", "protocol_version", "objective", "estimand", "outcome", "notes", "references")
# Each required section has its main key, with an example of a value.
_SECTIONS = {"endpoint": ("type", "t"), "analysis": ("k1", "1/10"), "looks": ("n", [20, 40, 60])}
_OPTIONAL = ("recruitment", "predictive", "follow_up", "units")


def parse_study(text: str, default_name: str) -> Study:
    table = _parse_toml(text)
    refuse_newer(fields.whole(table.get("format", DESIGN_FORMAT), "format"), DESIGN_FORMAT)
    fields.check_design_keys(table, ("format", *TEXTS, "alpha", *_SECTIONS, *_OPTIONAL, "data", "scenario"))
    for section, (key, example) in _SECTIONS.items():
        if not isinstance(given := table.get(section, NOT_GIVEN), dict):
            line = f"{key} = {advice.as_toml(given if isinstance(given, type(example)) else example)}"
            remedy = (
                f"Add a line [{section}], and below it keys such as {line}. `bfseq example paired` prints a whole file."
            )
            raise InputError(section, "is required, as a table", given, remedy)
    if "alpha" in table and table["analysis"].setdefault("alpha", table["alpha"]) != table["alpha"]:
        raise InputError("alpha", "differs from analysis.alpha", table["alpha"], "Keep one of the two.")
    with under("endpoint"):
        endpoint = read_endpoint(table["endpoint"])
    with under("analysis"):
        analysis = _analysis(table["analysis"], endpoint)
    _check_looks(table)
    try:
        optional: Table = {section: table[section] for section in _OPTIONAL if section in table}
        design = Design(endpoint=endpoint, analysis=analysis, **optional, **table["looks"])
    except InputError as error:
        if "follow_up" in table and error.field in ENROLLED_KEYS:
            error = InputError(ENROLLED_KEYS[error.field], error.rule, error.value, error.remedy)
        raise (error if error.field.startswith((*_SECTIONS, *_OPTIONAL)) else error.under("looks")) from None
    scenarios = fields.each(
        lambda one: _scenario(one, endpoint), _tables(table.get("scenario", []), "scenario"), "scenario"
    )
    texts = {"name": default_name} | {key: table[key] for key in TEXTS if table.get(key, "") != ""}
    return Study(design=design, scenarios=scenarios, data=table.get("data"), **texts)


def _check_looks(table: Table) -> None:
    looks, is_followed = table["looks"], "follow_up" in table
    for size, key in ENROLLED_KEYS.items() if is_followed else ():
        if size in looks:
            remedy = f"Give only `{key}`: a look falls when that many have entered."
            raise InputError(f"looks.{size}", "does not apply with [follow_up]", looks[size], remedy)
    with under("looks"):
        needed = "enrolled" if is_followed else "n"
        fields.check_design_keys(looks, LOOKS, {needed: f"Add the size at each look, such as {needed} = [20, 40, 60]."})
    if is_followed and "accrual_time" in table["endpoint"]:  # The design cannot tell a stated default from none.
        remedy = "Remove it. [recruitment] takes its place."
        rule, value = "does not apply with [follow_up]", table["endpoint"]["accrual_time"]
        raise InputError("endpoint.accrual_time", rule, value, remedy)


def _parse_toml(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if "\u00a0" in text:  # Text that is copied from a web page has non-breaking spaces.
            return _parse_toml(text.replace("\u00a0", " "))
        lines = text.split("\n")
        place = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(place[1]), len(lines)) - 1].strip() if place else NOT_GIVEN
        raise InputError("file", f"is not valid TOML: {error}", line, _syntax_remedy(str(line))) from None


def _syntax_remedy(line: str) -> str:
    if percentage := re.search(r"[=\[,]\s*([\d.]+ ?%)", line):
        return advice.on_proportion(percentage[1], 0.05)
    hints = {
        r"[\u201c\u201d\u2018\u2019\u201e]": 'Replace the curly quotes with plain ones (").',
        r"[\u200b\u202f]": "Replace the invisible or non-breaking space with a plain one.",
        r"[\u2212\u2013]": "Replace the long dash with a plain minus sign (-).",
        r"[=\[,]\s*\d+\s*/\s*\d": 'Put a fraction in quotes: "1/10".',
        r"=\s*-?\d+,\d+\s*(#|$|[,}])": "Write decimals with a point: 0.5.",
        r"[=\[,]\s*-?\.\d": "Write a zero before the decimal point: 0.5.",
        r"=\s*(True|False|TRUE|FALSE|Inf|INF)\b": "Write true, false and inf in lower case.",
        r"=\s*(seq\(|range\(|\d+\s*:\s*\d)": "Write a range like { from = 20, to = 200, by = 10 }.",
        r"=\s*sqrt\(": "Write the number itself, such as 0.707 for sqrt(2)/2.",
        r"^```": "Remove the lines of backticks. They are no part of the design.",
        r"<-": "Write = in place of <-.",
        r"=\s*c\(": "Write a list in square brackets: [20, 40, 60].",
        r"=\s*[A-Za-z]": "Put text in double quotes.",
    }
    general = "Correct that line; `bfseq example low-pv` prints a valid file."
    return next((hint for pattern, hint in hints.items() if re.search(pattern, line)), general)


def _tables(value: object, field: str) -> list[Table]:
    tables: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError(field, "must be a list of tables", value, f"Start each with a [[{field}]] line.")
    return tables


def _analysis(table: Table, endpoint: Endpoint) -> Analysis:
    fields.check_design_keys(table, (*Analysis.model_fields, *(f"null_{key}" for key in endpoint.effect_keys)))
    analysis = Analysis(**table)
    analysis.stopping_rule.check_stated(table)
    return analysis


def _scenario(table: Table, endpoint: Endpoint) -> Scenario:
    own = ("name", "effect", "rationale", "published")
    known = (*own, *endpoint.effect_keys, *endpoint.nuisance_keys)
    fields.check_design_keys(table, known, {"name": 'Add it, such as name = "effect".'})
    values: Table = table | {"published": _tables(table.get("published", []), "scenario.published")}
    return Scenario(**values)
