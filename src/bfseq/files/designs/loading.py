"""Finding and loading design files."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, cast

from bfseq.files.atomic import StrPath
from bfseq.files.designs.examples import SUITES, example, example_names
from bfseq.files.designs.json_format import parse_json_study
from bfseq.files.designs.saving import as_item, study_as_toml
from bfseq.files.designs.toml_format import parse_study
from bfseq.files.text import decode, read_bytes
from bfseq.model import fields, limits
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError, in_source
from bfseq.model.predictive import STOPS
from bfseq.model.study import Study

Sources = Study | StrPath | Iterable[Study | StrPath]


class Source(NamedTuple):
    """A study, the text of its file, and a short label: the file's name without its ending."""

    label: str
    text: str
    study: Study


def load(file: StrPath) -> Study:
    """Read a design file.

    Parameters
    ----------
    file
        The path of the file, or the name of a bundled example.

    Returns
    -------
    Study
        The design with its scenarios.

    Raises
    ------
    InputError
        If the file cannot be read or breaks a rule. The message names the key and says what to change.

    Examples
    --------
    >>> import bfseq
    >>> study = bfseq.load("low-pv")
    >>> study.design.n, [scenario.name for scenario in study.scenarios]
    ((25, 50, 75), ['effect', 'null'])
    """
    return load_source(file).study


def load_all(sources: Sources) -> list[Source]:
    """Load studies, files, folders of files, examples and suites, in the order given."""
    # A declaration is iterable too, over its fields.
    several = fields.is_list(sources) and not isinstance(sources, Declaration)
    found = []
    for source in cast("Iterable[Study | StrPath]", sources if several else [sources]):
        found += [Source(source.name, study_as_toml(source), source)] if isinstance(source, Study) else _expand(source)
    if not found:
        raise InputError("FILE", "is required", "none", "Give a design file, a folder, or the suite paper.")
    return found


def _expand(source: StrPath) -> list[Source]:
    path = _as_path(source)
    files = sorted(file for file in path.iterdir() if _is_design_file(file)) if path.is_dir() else []
    if files:
        return [load_source(file) for file in files]
    if str(source) in SUITES and not path.is_file():
        return [_parsed(name, example(name), name) for name in SUITES[str(source)]]
    if path.is_dir() and str(source) not in example_names():
        raise InputError("folder", "must contain design files ending in .toml", str(source), "Check the path.")
    return [load_source(source)]


def _is_design_file(file: Path) -> bool:
    return file.suffix.casefold() == ".toml" and not file.name.startswith(".") and file.name != "pyproject.toml"


def _as_path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        remedy = "Wrap a design as Study(design=..., scenarios=[Scenario(name=..., effect=...)])."
        raise InputError("study", "must be a Study, a path or an example's name", type(source).__name__, remedy)
    return Path(source)


def load_source(source: StrPath) -> Source:
    return _parsed(*_found(source))


def load_open_ended(source: StrPath) -> tuple[Source, int | None]:
    """Load a design whose looks may be `{ from = 20, by = 10 }`, for a search that finds their end.

    Such a design gets as many looks as its thresholds list, and at least two. Their distance is returned with it.
    For any other design that is None.
    """
    import tomlkit

    label, text, origin = _found(source)
    with suppress(tomlkit.exceptions.TOMLKitError, KeyError, TypeError):  # Reading the design reports these faults.
        document: Any = tomlkit.parse(text)
        looks = document["looks"]["n"]
        if set(looks) == {"from", "by"} and isinstance(step := looks["by"], int):
            table = document.unwrap()
            steps = max(_longest_list(table["analysis"]) - 1, _longest_list(table.get("predictive")), 1)
            document["looks"]["n"] = as_item({"from": looks["from"], "to": looks["from"] + steps * step, "by": step})
            return _parsed(label, tomlkit.dumps(document), origin), int(step)
    return _parsed(label, text, origin), None


def _longest_list(part: object) -> int:
    """Return the length of the longest list of thresholds in a part of a design file, or 0 if it has none."""
    if isinstance(part, dict):
        keys = (*STOPS, "k1", "k0", "probability")
        return max((_longest_list(part[key]) for key in keys if key in part), default=0)
    if not isinstance(part, list):
        return 0
    return max(map(_longest_list, part)) if any(isinstance(item, dict) for item in part) else len(part)


def _found(source: StrPath) -> tuple[str, str, str]:
    """Return the label of a design, its text, and the name by which messages refer to it."""
    path, name = _as_path(source), str(source)
    if path.exists() and not path.is_dir():
        with in_source(name):
            text = _design_text(path)
        return path.stem, text, name
    if name in example_names():
        return name, example(name), name
    if path.is_dir() or name in SUITES:
        raise InputError("FILE", "must be one design here, not a folder or a suite", name, "Name one of its designs.")
    nearby = [str(file) for file in path.parent.glob("*.toml")]
    nearest = get_close_matches(name, [*nearby, *example_names(), *SUITES], n=1)
    remedy = f"Did you mean {nearest[0]!r}?" if nearest else "Check the path; `bfseq example` lists the examples."
    raise InputError("FILE", "is neither a file nor a bundled example", name, remedy)


def _design_text(path: Path) -> str:
    text, assumed = decode(read_bytes(path, limits.MAX_DESIGN_BYTES))
    # Western text has an accent here and there. A run of them is some other code page, whose names we would garble.
    if assumed and (garbled := re.search(r"^[^#\n]*[^\0-\x7f]{3}.*", text, flags=re.MULTILINE)):
        line = f"line {len(text[: garbled.end()].splitlines())}"
        raise InputError(line, "is in an unknown character encoding", garbled[0], "Save the file as UTF-8.")
    return text


def _parsed(label: str, text: str, origin: str) -> Source:
    parse = parse_json_study if text.lstrip().startswith("{") else parse_study
    with in_source(origin):
        return Source(label, text, parse(text, default_name=label))
