"""The commands with their arguments and flags, from the Typer app."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer

from bfseq.cli.main import app

from .markdown import blocks, code, prose, table


def overview() -> str:
    """Return a table with the first sentence of each command's help."""
    rows = [
        (f"[{code(name)}](#{name.replace(' ', '-')})", prose(_paragraphs(command)[0])) for name, command in _commands()
    ]
    return table(("Command", "What it does"), rows)


def sections() -> str:
    """Return a section for each command."""
    return blocks(*(_section(name, command) for name, command in _commands()))


def _commands(group: Any = None, path: str = "bfseq") -> Iterator[tuple[str, Any]]:
    # The commands are typed as Any, because their classes come from Click or from Typer, depending on Typer's version.
    for name, command in (group or typer.main.get_command(app)).commands.items():  # type: ignore[union-attr]
        if hasattr(command, "commands"):
            yield from _commands(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def _paragraphs(command: Any) -> list[str]:
    return inspect.cleandoc(command.help).split("\n\n")


def _section(name: str, command: Any) -> str:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    needed = [_as_typed(parameter) for parameter in shown if parameter.required or _is_argument(parameter)]
    rows = [(code(_as_typed(parameter)), _meaning(parameter)) for parameter in shown]
    return blocks(
        f"## {name}",
        _literal(" ".join([name, *needed, "[FLAGS]"] if len(needed) < len(shown) else [name, *needed])),
        # Click keeps the lines of a paragraph that begins with a backspace.
        *(_literal(text[2:]) if text.startswith("\b\n") else prose(text) for text in _paragraphs(command)),
        table(("Argument or flag", "Meaning"), rows) if rows else "",
    )


def _literal(text: str) -> str:
    return f"```text\n{text}\n```"


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _as_typed(parameter: Any) -> str:
    value: str = parameter.metavar or parameter.name.upper()
    if _is_argument(parameter):
        return value if parameter.required or value.startswith("[") else f"[{value}]"
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {value}"


def _meaning(parameter: Any) -> str:
    meaning = prose(parameter.help or "")  # With a recent Click, older versions of Typer lose the help of an argument.
    if parameter.required:
        return f"{meaning} Required."
    if isinstance(parameter.show_default, str):
        return f"{meaning} Default: {prose(parameter.show_default)}."
    if parameter.default is None or parameter.default is False:
        return meaning
    return f"{meaning} Default: {code(parameter.opts[0] if parameter.default is True else parameter.default)}."
