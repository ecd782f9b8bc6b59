"""The public surface as a list of lines. `python -m tests.surface` adds what is new to surface.txt."""

import inspect
import typing
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import bfseq
from bfseq.cli.main import app
from bfseq.model.results.base import Result

PINNED = Path(__file__).with_name("surface.txt")


def _python(module):
    for name in module.__all__:
        member, path = getattr(module, name), f"{module.__name__}.{name}"
        yield path
        if inspect.isfunction(member):
            for position, parameter in enumerate(inspect.signature(member).parameters.values()):
                place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
                default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
                yield f"{path}({parameter.name}: {place}{default})"
        elif inspect.isclass(member) and issubclass(member, BaseModel):
            for key, field in member.model_fields.items():
                if key == "written":  # filled in from keys such as odds_ratio
                    continue
                yield f"{path}({key}{'' if field.is_required() else f' = {field.default!r}'})"


def _commands(command, path):
    yield path
    for parameter in command.params:
        yield f"{path} {parameter.opts[0]}" + " (required)" * parameter.required
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _records(annotation):
    if inspect.isclass(annotation) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from _records(field.annotation)
    for argument in typing.get_args(annotation):
        yield from _records(argument)


def _json_keys():
    for module in (
        "baseline",
        "characteristics",
        "design",
        "dossier",
        "monitoring",
        "comparing",
        "planning",
        "validation",
    ):
        for member in vars(import_module(f"bfseq.model.results.{module}")).values():
            if inspect.isclass(member) and issubclass(member, Result):
                for record in _records(member):
                    if ".results." in record.__module__:
                        yield f"json {record.__name__}", record.model_fields


def surface():
    lines = {*_python(bfseq), *_python(bfseq.plots), *_commands(typer.main.get_command(app), "$ bfseq")}
    return lines | {f"{name}.{key}" for name, keys in _json_keys() for key in keys}


if __name__ == "__main__":
    earlier = set(PINNED.read_text().splitlines()) if PINNED.exists() else set()
    PINNED.write_text("".join(f"{line}\n" for line in sorted(earlier | surface())))
