"""Messages for a call whose arguments have the wrong names, or no names."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence

from bfseq.model import advice
from bfseq.model.errors import NOT_GIVEN, InputError, suggest


class CallError(InputError, TypeError):
    """A call that does not fit the signature. Python itself raises a TypeError for it."""


def wrong_call(
    function: Callable[..., object], arguments: Sequence[object], keywords: Mapping[str, object]
) -> CallError | None:
    """Return the error for an unknown keyword or for too many unnamed arguments, if the call has either."""
    parameters = inspect.signature(function).parameters
    if any(one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL) for one in parameters.values()):
        return None
    name = function.__name__
    for key, value in keywords.items():
        if key not in parameters:
            remedy = advice.here(key, value, parameters, advice.in_a_call) or advice.elsewhere(key, value)
            return CallError(key, f"is not an argument of {name}", NOT_GIVEN, remedy or suggest(key, parameters))
    named = [one for key, one in parameters.items() if one.kind is one.KEYWORD_ONLY and key not in keywords]
    leading = [key for key, one in parameters.items() if one.kind is not one.KEYWORD_ONLY]
    further = arguments[len(leading) :]
    return unnamed_arguments(name, named, further, leading) if further else None


def unnamed_arguments(
    name: str, parameters: Sequence[inspect.Parameter], values: Sequence[object], leading: Sequence[str] = ()
) -> CallError:
    """Return the error for `values` without names. Each is taken to mean the next of `parameters` that fits it."""
    left, words = iter(parameters), list(leading)
    for value in values:
        # Text is never taken for a number, or a number for text.
        fitting = (
            one for one in left if isinstance(value, str) == bool(re.search(r"\bstr\b|Literal", str(one.annotation)))
        )
        if parameter := next(fitting, None):
            words.append(advice.in_a_call(parameter.name, value))
    rule = f"takes its {'further ' if leading else ''}arguments by name"
    return CallError(name, rule, NOT_GIVEN, f"Write {name}({', '.join(words)}), if that is what you mean.")
