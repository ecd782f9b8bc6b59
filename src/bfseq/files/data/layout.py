"""Reading the user's flags, and writing flags in a remedy."""

import re
from collections.abc import Iterable, Sequence

from bfseq.model.errors import InputError
from bfseq.model.layout import Condition, Layout, conditions_in

_MOST_CHOICES = 12


def read_layout(declared: Layout | None = None, /, **given: object) -> Layout:
    """Return the design's [data] section, with each key replaced where its flag is given."""
    return (declared or Layout()).replace(**{name: value for name, value in given.items() if value is not None})


def named_columns(layout: Layout) -> list[str]:
    """Return the headings that the flags may name. A whole list is one of them, as a heading may contain a comma."""
    lists = [names for names in (layout.outcome, None if layout.denies_ids else layout.id) if names]
    parts = [name for names in lists for name in names.split(",")]
    selecting = [condition.column for written in layout.where for condition in conditions_in(written)]
    return [
        name for name in (layout.group, layout.baseline, layout.pair, layout.order, *lists, *parts, *selecting) if name
    ]


def refuse_unused(layout: Layout, reason: str, *names: str) -> None:
    """Refuse any of these flags that was given. A flag that has no effect must never be silently ignored."""
    for name in names:
        if (value := getattr(layout, name)) and not (name == "id" and layout.denies_ids):
            shown = ",".join(value) if isinstance(value, tuple) else value
            raise InputError(name, f"does not apply {reason}", shown, f"Leave out --{name.replace('_', '-')}.")


def flags(**given: str | bool | Sequence[str] | None) -> str:
    """Write flags as they are typed. They are meant to replace any that the user gave under the same names."""
    words = []
    for name, value in given.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool) or value is None:
            words += [flag] if value else []
        else:
            words += [f"{flag} {_quoted(item)}" for item in ([value] if isinstance(value, str) else value)]
    return " ".join(words)


def where_also(layout: Layout, *conditions: Condition) -> str:
    """Write further conditions beside those in force, as --where overrides the whole of its key in [data]."""
    narrowed = {each.column.casefold() for each in conditions if not each.negated}
    kept = [
        written for written in layout.where if narrowed.isdisjoint(c.column.casefold() for c in conditions_in(written))
    ]
    return flags(where=[*kept, *map(str, conditions)])


def _quoted(word: str) -> str:
    """Quote a value for any shell. Single quotes are used only where a shell would expand text in double quotes."""
    if re.fullmatch(r"-?\w+", word):
        return word
    if re.search(r'["`]|\$[^= ]|![^= ]|\\$', word):
        return "'" + word.replace("'", "'\"'\"'") + "'"
    return f'"{word}"'


def choices(lead: str, options: Iterable[str]) -> str:
    """Write a remedy with its choices: in one sentence if each is one short flag, or else each on its own line."""
    lines = list(dict.fromkeys(options))
    are_single = all(line.startswith("--") and " --" not in line for line in lines)
    if lines and are_single and len(sentence := " or ".join(lines)) <= 100:
        return f"{lead} {sentence}."
    more = [f"and {len(lines) - _MOST_CHOICES:,} more"] if len(lines) > _MOST_CHOICES else []
    return "\n  ".join([lead, *lines[:_MOST_CHOICES], *more])
