"""Placing an error beside the field that it is about, in words that suit a form."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bfseq.model.errors import BfseqError, InputError
from bfseq.web.forms.controls import BLANK, Button, Control, Group


class Problem(NamedTuple):
    """An error, the control beside which it belongs, and the work that it stopped."""

    error: BfseqError
    control: Control | None
    stopped: str

    @property
    def label(self) -> str:
        """The name of the control, for a message that stands elsewhere on the page."""
        return f"{self.control.label or self.control.field}:" if self.control else ""

    @property
    def text(self) -> str:
        error, control = self.error, self.control
        if not isinstance(error, InputError) or control is None or isinstance(control, Group):
            return str(error)
        if error.value == BLANK or error.remedy.startswith(f"Add {control.place[-1]}"):
            return "Fill in this field."
        is_whole = not error.field.endswith("]")
        subject = "This field" if is_whole else f"Value {error.field.rpartition('[')[2][:-1]} of this field"
        return str(InputError(subject, error.rule, error.value, _without_flag(error.remedy, str(control.place[-1]))))


def _without_flag(remedy: str, key: str) -> str:
    """A remedy that offers "--control A" is followed in that field by typing A. One with other flags stays as it is."""
    flag = f"--{key.replace('_', '-')}"
    if set(re.findall(r"--[a-z-]+", remedy)) != {flag}:
        return remedy
    return re.sub(rf"(: | or |[Gg]ive |\n  ){flag} ", r"\1", remedy).replace(f"with {flag}", "in this field")


def control_at_fault(error: InputError, forms: Sequence[Group], prefixes: Sequence[str] = ()) -> Control | None:
    """Return the control that an error is about, or else the smallest group around it.

    A function names its own arguments, so its errors lack the `prefixes` under which the form has them.
    """
    controls = [
        control for form in forms for control in form.walk() if control.field and not isinstance(control, Button)
    ]
    for field in (*(f"{prefix}.{error.field}" for prefix in prefixes), error.field):
        around = [one for one in controls if f"{field}.".startswith((f"{one.field}.", f"{one.field}["))]
        around = [one for one in around if one.field not in prefixes or field == error.field]
        if around:
            return max(around, key=lambda control: (len(control.field), not control.role))
    return None
