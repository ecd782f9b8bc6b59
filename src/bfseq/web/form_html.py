"""A form as HTML. Every control has a label, its help, and a place for a message about it."""

from collections.abc import Mapping, Sequence

from htmltools import Tag, TagAttrs, TagChild, tags

from bfseq.web.draft import Unread
from bfseq.web.forms.controls import Button, Choice, Control, Entry, Group, Tick
from bfseq.web.forms.notations import Numbers
from bfseq.web.forms.questions import PAGE

COLUMNS = "columns"  # the id of the list of a data file's headings
UNBOUND = {"data-shiny-no-bind-input": True}  # The page's own script sends what the user does, so Shiny must not.
_NAMES_A_COLUMN = ("group", "outcome", "id", "pair", "order", "baseline")


def form_html(form: Group, unread: Mapping[str, Unread], drawing: int) -> Tag:
    return tags.div(_control(form, unread), data_drawing=drawing)


def _control(control: Control, unread: Mapping[str, Unread]) -> Tag:
    advice = tags.p(_with_code(control.help), id=f"{control.id}--help", class_="help") if control.help else None
    problem = tags.p(id=f"{control.id}--problem", class_="problem", role="alert")
    if isinstance(control, Group):
        return _group(control, [advice, problem], unread)
    shared: TagAttrs = {"id": control.id, "data-control": True, **UNBOUND}
    shared["aria-describedby"] = f"{control.id}--problem" + (f" {control.id}--help" if advice else "")
    if isinstance(control, Button):
        return tags.div(tags.button(shared, control.label, type="button", class_="btn btn-sm"), advice, class_="field")
    # Messages and the manual call a field by its key, so the form shows that too.
    key = None if control.place[0] == PAGE or control.role else tags.code(control.place[-1], aria_hidden="true")
    label = tags.label(control.label, key, for_=control.id)
    if isinstance(control, Tick):
        box = tags.input(shared, type="checkbox", checked=control.is_ticked, class_="form-check-input")
        return tags.div(tags.div(box, label, class_="tick"), problem, advice, class_="field")
    if isinstance(control, Choice):
        options = [
            tags.option(option.label, value=value, selected=value == control.chosen)
            for value, option in control.options.items()
        ]
        return tags.div(label, tags.select(shared, options, class_="form-select"), problem, advice, class_="field")
    assert isinstance(control, Entry)
    text = unread[control.id].text if control.id in unread else control.text
    return tags.div(label, _box(control, text, shared), problem, advice, class_="field")


def _box(entry: Entry, text: str, shared: TagAttrs) -> Tag:
    # A browser must neither remember what is typed here, nor send it away to have its spelling checked.
    own: TagAttrs = {
        "class": "form-control",
        "autocomplete": "off",
        "spellcheck": "false",
        "placeholder": entry.placeholder,
    }
    if entry.is_long:
        return tags.textarea(shared, own, "\n" + text, rows=3)  # HTML drops a first line end.
    suggests = entry.place[0] == "data" and entry.place[-1] in _NAMES_A_COLUMN
    box = tags.input(shared, own, type="text", value=text, list=COLUMNS if suggests else None)
    if not isinstance(entry.notation, Numbers) or not entry.notation.may_be_single or entry.place[0] == PAGE:
        return box
    slider = tags.input(type="range", id=f"{entry.id}--slider", aria_label=f"{entry.label}: slider", hidden=True)
    return tags.div(box, slider, class_="with-slider")


def _group(group: Group, notes: Sequence[TagChild], unread: Mapping[str, Unread]) -> Tag:
    main = [part for part in group.parts if part.is_main]
    parts = [_control(part, unread) for part in main]
    if folded := [_control(part, unread) for part in group.parts if not part.is_main]:
        summary = tags.summary("More settings" if group.label else "More parts of a design")
        ends_with_button = bool(main) and isinstance(main[-1], Button)
        parts.insert(len(parts) - ends_with_button, tags.details(summary, folded, id=f"{group.id}--more"))
    if not group.label:
        return tags.div(*notes, parts, id=group.id, tabindex=-1)
    return tags.fieldset(tags.legend(group.label), *notes, parts, id=group.id, tabindex=-1)


def _with_code(text: str) -> list[TagChild]:
    """Descriptions put the names of keys in backticks."""
    return [tags.code(part) if position % 2 else part for position, part in enumerate(text.split("`"))]
