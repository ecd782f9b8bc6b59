"""Advice on a command or a flag that bfseq does not know."""

from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import Any

from typer.core import TyperCommand, TyperGroup

from bfseq.model import advice
from bfseq.model.errors import NOT_GIVEN, InputError, suggest
from bfseq.model.terms import listed

_COMMANDS = {
    "examples list": "example",
    "init new template": "example paired --out mine.toml",
    "evaluate run calculate oc show": "design FILE",
    "plot": "design FILE --plot design.png",
    "power samplesize sample_size ssd n": "size FILE --power 0.8",
    "sim": "simulate FILE",
    "check test": "validate FILE",
    "report": "dossier FILE",
    "analyse analyze interim": "monitor FILE DATA",
    "gui web serve": "app",
    "help": "--help",
    "version": "--version",
}


class AdvisingGroup(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        word = args[0]
        if word in self.commands or word.startswith("-") or ctx.parent:
            return super().resolve_command(ctx, args)
        meant = [command for words, command in _COMMANDS.items() if advice.folded(word) in words.split()]
        if word.casefold().endswith(".toml"):
            meant.append(f"design {word}")
        remedy = f"Run: bfseq {meant[0]}" if meant else suggest(word, self.commands)
        raise InputError("command", "is not known", word, remedy)


class AdvisingCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = [part for word in args for part in (word.split("=", 1) if word.startswith("--") else [word])]
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            # The class of this error is in click or in a private module of typer, depending on the version.
            if "unexpected extra argument" in str(error) and (columns := _words_after("--outcome", typed))[1:]:
                remedy = f"Join the columns with a comma, and no space: --outcome {','.join(columns)}"
                raise InputError("--outcome", "takes one value", " ".join(columns), remedy) from None
            if type(error).__name__ != "NoSuchOption":
                raise
            flag = vars(error)["option_name"]
        # The parser reports a word with one dash, such as -power, by its first letter.
        pairs = pairwise([*typed, "--"])
        flag, value = next((pair for pair in pairs if flag in (pair[0], pair[0][:2])), (flag, "--"))
        remedy = _on_flag(ctx, flag, None if value.startswith("--") else value)
        raise InputError(flag, f"is not an option of {ctx.command_path}", NOT_GIVEN, remedy)


def _words_after(flag: str, typed: list[str]) -> list[str]:
    later = typed[typed.index(flag) + 1 :] if flag in typed else []
    return [word.strip(",") for word in takewhile(lambda word: not word.startswith("--"), later)]


def _on_flag(ctx: Any, flag: str, value: str | None) -> str:
    own = _flags_of(ctx.command)
    if remedy := advice.here(flag, value, own, lambda key, given: f"{own[key]} {given or ''}".rstrip()):
        return remedy
    owners = [name for name, command in _commands(ctx.find_root().command) if advice.folded(flag) in _flags_of(command)]
    of_others = f"It is an option of {listed([f'bfseq {name}' for name in owners])}." if owners else ""
    number = advice.exact(value)
    in_design = advice.elsewhere(flag, value if number is None or "/" in str(value) else advice.plain(number))
    return f"{of_others} {in_design}".strip() or suggest(flag, own.values())


def _flags_of(command: Any) -> dict[str, str]:
    return {advice.folded(flag): flag for one in command.params for flag in one.opts if flag.startswith("--")}


def _commands(group: Any) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if isinstance(command, TyperGroup):
            yield from ((f"{name} {inner}", one) for inner, one in _commands(command))
        else:
            yield name, command
