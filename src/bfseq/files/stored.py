"""Reading and writing bfseq's own JSON documents."""

import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bfseq.files.text import decode, read_bytes
from bfseq.model import limits
from bfseq.model.errors import InputError
from bfseq.model.version import RESULT_FORMAT, VERSION

R = TypeVar("R", bound=BaseModel)
_WIDTH = 160


class NewerFormatError(InputError):
    """A document that a later release wrote."""


def as_json(data: Any, indent: str = "") -> str:
    """Return strict JSON. Only parts that are too long for a line are indented, so that files stay short."""
    flat = json.dumps(data, allow_nan=False)
    items = data.values() if isinstance(data, dict) else data if isinstance(data, list) else []
    if len(flat) <= _WIDTH or not any(isinstance(item, dict | list | str) for item in items):
        return flat
    inner = indent + " "
    if isinstance(data, list):
        return "[\n" + ",\n".join(inner + as_json(item, inner) for item in data) + f"\n{indent}]"
    return (
        "{\n"
        + ",\n".join(f"{inner}{json.dumps(key)}: {as_json(item, inner)}" for key, item in data.items())
        + f"\n{indent}}}"
    )


def json_text(record: BaseModel) -> str:
    return as_json(record.model_dump(mode="json")) + "\n"


def read_json(path: Path) -> dict[str, Any]:
    remedy = "Restore the file, or make it again."
    try:
        data = json.loads(decode(read_bytes(path, limits.MAX_DATA_BYTES))[0])
    except InputError as error:
        raise error.within(str(path)) from None
    except (ValueError, RecursionError) as error:
        raise InputError("file", "must be JSON that bfseq wrote", str(error), remedy, str(path)) from None
    version = data.get("format") if isinstance(data, dict) else None
    if not isinstance(version, int):
        raise InputError("format", "is required in JSON that bfseq wrote", version, remedy, str(path))
    refuse_newer(version, RESULT_FORMAT, str(path))
    return dict(data)


def refuse_newer(version: int, latest: int, source: str = "") -> None:
    if version > latest:
        rule = f"is newer than format {latest}, the latest that bfseq {VERSION} reads"
        raise NewerFormatError("format", rule, version, "Upgrade bfseq.", source)


def read_record(path: Path, kind: type[R]) -> R:
    try:
        return kind.model_validate(read_json(path))
    except ValidationError as error:
        problem = error.errors()[0]
        field = ".".join(map(str, problem["loc"]))
        rule = f"does not belong in a {kind.__name__.lower()} file: {problem['msg']}"
        raise InputError(field, rule, problem["input"], "Restore the file, or make it again.", str(path)) from None
