"""The TOML design file, to a study and back."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bfseq.model import fields
from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint, read_endpoint
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.study import Scenario, Study
from bfseq.model.version import DESIGN_FORMAT, VERSION

Table = dict[str, Any]
_TEXTS = ("name", "objective", "notes")
_SECTIONS = ("endpoint", "analysis", "looks")


def parse_study(text: str, default_name: str) -> Study:
    table = _parse_toml(text)
    with _under("format"):
        version = fields.whole(table.get("format", DESIGN_FORMAT))
    if version > DESIGN_FORMAT:
        rule = f"is newer than format {DESIGN_FORMAT}, the latest that bfseq {VERSION} reads"
        raise InputError("format", rule, version, "Upgrade bfseq.")
    fields.check_keys(table, ("format", *_TEXTS, "alpha", *_SECTIONS, "scenario"))
    for section in _SECTIONS:
        if not isinstance(table.get(section), dict):
            remedy = f"Add a [{section}] section; `bfseq example low-pv` prints a whole file."
            raise InputError(section, "is required, as a table", table.get(section, NOT_GIVEN), remedy)
    if "alpha" in table and table["analysis"].setdefault("alpha", table["alpha"]) != table["alpha"]:
        raise InputError("alpha", "differs from analysis.alpha", table["alpha"], "Keep one of the two.")
    with _under("endpoint"):
        endpoint = read_endpoint(table["endpoint"])
    with _under("analysis"):
        analysis = _analysis(table["analysis"], endpoint)
    with _under("looks"):
        fields.check_keys(table["looks"], ("n", "n_control"), required=("n",))
    try:
        design = Design(endpoint=endpoint, analysis=analysis, **table["looks"])
    except InputError as error:
        raise (error if error.field.startswith(_SECTIONS) else error.under("looks")) from None
    scenarios = []
    for position, scenario in enumerate(_tables(table.get("scenario", []), "scenario"), 1):
        with _under(f"scenario[{position}]"):
            scenarios.append(_scenario(scenario, endpoint))
    texts = {"name": default_name} | {key: table[key] for key in _TEXTS if table.get(key, "") != ""}
    return Study(design=design, scenarios=scenarios, **texts)


def _parse_toml(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if "\u00a0" in text:  # as in text copied from a web page
            return _parse_toml(text.replace("\u00a0", " "))
        lines = text.split("\n")
        place = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(place[1]), len(lines)) - 1].strip() if place else NOT_GIVEN
        raise InputError("file", f"is not valid TOML: {error}", line, _syntax_remedy(str(line))) from None


def _syntax_remedy(line: str) -> str:
    hints = {
        r"[\u201c\u201d\u2018\u2019\u201e]": 'Replace the curly quotes with plain ones (").',
        r"[\u200b\u202f]": "Replace the invisible or non-breaking space with a plain one.",
        r"[\u2212\u2013]": "Replace the long dash with a plain minus sign (-).",
        r"[=\[,]\s*\d+\s*/\s*\d": 'Put a fraction in quotes: "1/10".',
        r"=\s*-?\d+,\d+\s*(#|$|[,}])": "Write decimals with a point: 0.5.",
        r"[=\[,]\s*-?\.\d": "Write a zero before the decimal point: 0.5.",
        r"=\s*(True|False|TRUE|FALSE|Inf|INF)\b": "Write true, false and inf in lower case.",
        r"=\s*[A-Za-z]": "Put text in double quotes.",
    }
    general = "Correct that line; `bfseq example low-pv` prints a valid file."
    return next((hint for pattern, hint in hints.items() if re.search(pattern, line)), general)


@contextmanager
def _under(parent: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.under(parent) from None


def _tables(value: object, field: str) -> list[Table]:
    tables: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError(field, "must be a list of tables", value, f"Start each with a [[{field}]] line.")
    return tables


def _on_effect_scale(table: Table, target: str, endpoint: Endpoint, prefix: str = "") -> Table:
    """The table with a key such as `odds_ratio` turned into `target`."""
    written = [key for key in endpoint.effect_keys if prefix + key in table]
    if not written:
        return table
    given = [prefix + key for key in written] + [target] * (target in table)
    if len(given) > 1:
        raise InputError(given[0], f"says the same as {given[1]}", table[given[0]], "Keep one of the two.")
    rest = {key: value for key, value in table.items() if key != given[0]}
    return rest | {target: endpoint.effect_from(**{written[0]: table[given[0]]})}


def _with_prior(table: Table, key: str, endpoint: Endpoint) -> Table:
    if not isinstance(table.get(key), Mapping):
        return table
    with _under(key):
        fields.check_keys(table[key], ("family", "location", "scale", "df", "a", "b", *endpoint.effect_keys))
        return table | {key: _on_effect_scale(table[key], "location", endpoint)}


def _analysis(table: Table, endpoint: Endpoint) -> Analysis:
    fields.check_keys(table, (*Analysis.model_fields, *(f"null_{key}" for key in endpoint.effect_keys)))
    analysis = Analysis(**_with_prior(_on_effect_scale(table, "null_value", endpoint, "null_"), "prior", endpoint))
    # In a file, a threshold that is left out is more likely forgotten than meant.
    for key, never in (("k1", "0 never to stop for H1"), ("k0", "inf never to stop for H0")):
        if key not in table:
            raise InputError(key, "is required", NOT_GIVEN, f"Add it; write {key} = {never}.")
    return analysis


def _scenario(table: Table, endpoint: Endpoint) -> Scenario:
    own = ("name", "effect", "rationale", "published")
    fields.check_keys(table, (*own, *endpoint.effect_keys, *endpoint.nuisance_keys))
    nuisance = {key: table[key] for key in endpoint.nuisance_keys if key in table}
    truth = endpoint.replace(**nuisance)
    values = _with_prior(_on_effect_scale(table, "effect", truth), "effect", truth)
    values["published"] = _tables(values.get("published", []), "scenario.published")
    return Scenario(nuisance=nuisance, **{key: values[key] for key in own if key in values})


def study_as_toml(study: Study) -> str:
    import tomli_w

    def stated(table: Table) -> Table:
        return {key: value for key, value in table.items() if value not in ("", [], None)}

    design = study.design.model_dump(mode="json")
    table = {"format": DESIGN_FORMAT} | stated({key: getattr(study, key) for key in _TEXTS}) | {"name": study.name}
    table |= {"endpoint": design["endpoint"], "analysis": stated(design["analysis"])}
    table["looks"] = stated({key: _as_range(design[key]) for key in ("n", "n_control")})
    scenarios = [scenario.model_dump(mode="json", exclude_none=True) for scenario in study.scenarios]
    # tomli-w gives each entry of a list a line of its own.
    text = re.sub(r"\[\n((?: +.*,\n)+)\]", lambda match: f"[{' '.join(match[1].split())[:-1]}]", tomli_w.dumps(table))
    # Written one by one, so that each gets the [[scenario]] heading that people know from the examples.
    for scenario in scenarios:
        published, effect = scenario.pop("published"), scenario.pop("effect")
        text += "\n[[scenario]]\n" + tomli_w.dumps(stated(scenario.pop("nuisance") | scenario))
        if isinstance(effect, dict):
            text += "effect = { " + ", ".join(tomli_w.dumps(effect).splitlines()) + " }\n"
        else:
            text += tomli_w.dumps({"effect": effect})
        text += "".join("\n[[scenario.published]]\n" + tomli_w.dumps(stated(figures)) for figures in published)
    return text


def _as_range(sizes: list[int] | None) -> list[int] | Table | None:
    if (
        sizes
        and len(sizes) > 5
        and (step := sizes[1] - sizes[0])
        and sizes == list(range(sizes[0], sizes[-1] + 1, step))
    ):
        return {"from": sizes[0], "to": sizes[-1], "by": step}
    return sizes
