"""The state of one open page, and all that its user can do. It knows nothing of the browser or of HTML."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import bfseq
from bfseq.files.designs.loading import Source
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.web import tasks
from bfseq.web.draft import Draft, Table, Unread, edited, removed_by
from bfseq.web.forms import questions
from bfseq.web.forms.controls import Button, Change, Choice, Control, Entry, Group
from bfseq.web.forms.design_form import data_form, design_form, effect_name
from bfseq.web.forms.questions import PAGE
from bfseq.web.problems import Problem, control_at_fault
from bfseq.web.uploads import Upload
from bfseq.web.work import Pool, Work

_MOST_UNDONE = 100
MOST_KEPT = 4
_RESPELT = (
    "The form shows this file in the usual spelling of its keys. If you change anything, the file that you save "
    "will have that spelling, and none of your comments."
)
_OTHER_EFFECT = (
    "The effect is now the {}, and no longer the {}. Check each number that you gave on that scale: in the prior, "
    "the stopping rule and the scenarios."
)


class Kept(NamedTuple):
    draft: Draft
    results: tasks.Results


class Workbench:
    """`on_change` is called whenever the page may need to show something else.

    `drawing` counts the changes after which the forms must be drawn again. Typing in a box is not one of them.
    """

    def __init__(self, draft: Draft, pool: Pool, on_change: Callable[[], None]) -> None:
        self._pool, self._on_change = pool, on_change
        assert isinstance(draft.source, Source)
        self.draft, self._valid = draft, draft.source
        self.drawing = self._asking = 0
        self._is_closed = False
        self.forms: Mapping[str, Group] = {}
        self._history: list[Draft] = []
        self._last_typed = ""
        self._answers: Table = {}
        self._set_aside: dict[tuple[str, str], Sequence[Change]] = {}
        self._refused: dict[str, InputError] = {}
        self.notice = ""
        self.data: Upload | None = None
        self.kept: list[Kept] = []
        self.numbers: Work[tasks.Results] = Work(pool, self._follow)
        self.plots: Work[list[tasks.Picture]] = Work(pool, self._follow)
        self.search: Work[tasks.Found] = Work(pool, self._take_found)
        self.dossier: Work[tasks.Documents] = Work(pool, self._follow)
        self.reading: Work[tasks.Reading] = Work(pool, self._follow)
        self.report: Work[tasks.Documents] = Work(pool, self._follow)
        self.works: Mapping[str, Work[Any]] = {
            name: work for name, work in vars(self).items() if isinstance(work, Work)
        }
        self._searched_for, self._taken = "size", self.search.done
        self._open(draft)
        self._history.clear()

    @property
    def source(self) -> Source | None:
        """The design, if all of its form is valid."""
        source = self.draft.source
        is_unread = any(not name.startswith(PAGE) for name in self.draft.unread)
        return None if isinstance(source, InputError) or is_unread else source

    @property
    def results(self) -> tasks.Results | None:
        """The results of the design as it now stands, once they are known."""
        return self.numbers.value_for(self.inputs_of("numbers"))

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    @property
    def design(self) -> Design:
        """The last design that was valid."""
        return self._valid.study.design

    def version_of(self, form: str) -> object:
        """Return a value that changes whenever this form must be drawn again."""
        return self.drawing, self._asking if self.forms[form].place[:1] == (PAGE,) else 0

    def inputs_of(self, work: str) -> object:
        """Return all that the result of this work depends on, as it is now. None stands for inputs that are invalid."""
        if self.source is None:
            return None
        if work in ("reading", "report"):
            return self.draft.table, self.data, questions.arguments(self.forms["monitor"])
        asked = {"numbers": ["method"], "plots": ["method"], "search": ["size", "calibrate"], "dossier": []}[work]
        return self.draft.identity, [questions.arguments(self.forms[name]) for name in asked]

    def is_current(self, name: str) -> bool:
        """Whether what this work last gave belongs to the present inputs."""
        work = self.works[name]
        is_failed = work.error is not None and name in ("search", "dossier", "report")
        return work.value_for(self.inputs_of(name)) is not None and not is_failed

    def problems(self) -> Iterator[Problem]:
        forms = list(self.forms.values())
        controls = {control.id: control for form in forms for control in form.walk()}
        for name, unread in self.draft.unread.items():
            yield Problem(unread.error, controls[name], "search" if name.startswith(PAGE) else "numbers")
        if isinstance(error := self.draft.source, InputError):
            yield Problem(error, control_at_fault(error, forms), "numbers")
        for name, error in self._refused.items():
            yield Problem(error, None, name)
        within = {
            "search": [f"{PAGE}.{self._searched_for}", f"{PAGE}.calibrate"],
            "reading": [f"{PAGE}.monitor", "data"],
            "report": [f"{PAGE}.monitor", "data"],
        }
        for name, work in self.works.items():
            value = work.value_for(self.inputs_of(name))
            failure = work.error if work.inputs == self.inputs_of(name) else None
            if failure := failure or (value.refusal if isinstance(value, tasks.Reading) else None):
                prefixes = within.get(name, ["looks"])
                at_fault = control_at_fault(failure, forms, prefixes) if isinstance(failure, InputError) else None
                yield Problem(failure, at_fault, name)

    def edit(self, name: str, given: str, drawing: int) -> None:
        """Take what the user did to a control. Where the browser had an earlier drawing, it gets a new one."""
        control = next((one for form in self.forms.values() for one in form.walk() if one.id == name), None)
        is_typed = isinstance(control, Entry)
        self.drawing += not is_typed or drawing != self.drawing
        draft = replace(self.draft, unread={key: one for key, one in self.draft.unread.items() if key != name})
        try:
            changes = self._changes(control, given) if control else ()
        except InputError as error:
            changes, draft = (), replace(draft, unread={**draft.unread, name: Unread(given, error)})
        answers = [Change(change.place[1:], change.value) for change in changes if change.place[0] == PAGE]
        self._answers = edited(self._answers, answers)
        if changes and not answers:
            draft = draft.changed(changes)
        is_new_step = not name.startswith(PAGE) and not (is_typed and name == self._last_typed)
        before, after = (effect_name(one.table) for one in (self.draft, draft))
        if before != after:
            self.notice = _OTHER_EFFECT.format(after, before)
        self._set(draft, is_new_step=is_new_step)
        self._last_typed = name

    def _changes(self, control: Control, given: str) -> Sequence[Change]:
        """What one option of a choice removes comes back with that option, as when the arrow keys pass over others."""
        changes = control.changes(given)
        if isinstance(control, Button):  # The tables of a list may move to other places.
            self._set_aside.clear()
        if not isinstance(control, Choice) or not changes:
            return changes
        self._set_aside[control.id, control.chosen] = removed_by(changes, self.draft.table)
        return [*changes, *self._set_aside.get((control.id, given), ())]

    def go_on_from(self, earlier: "Workbench") -> None:
        """A page that is loaded again keeps all but the data file."""
        self._valid, self._answers, self.kept = earlier._valid, earlier._answers, earlier.kept
        self._history = list(earlier._history)
        self._redraw(earlier.draft, is_new_step=False)

    def differences(self, draft: Draft) -> list[str]:
        """Return each field of another draft that differs from the form, with its text there."""
        now = {control.id: control.shown for control in self.forms["design"].walk()}
        other = design_form(draft.table, self._answers).walk()
        return [f"{one.label}: {one.shown or 'empty'}" for one in other if one.shown != now.get(one.id, "")]

    def start_from(self, example: str) -> None:
        if example in bfseq.example():
            self._open(Draft.of_example(example))

    def open_design(self, upload: Callable[[], Upload]) -> None:
        """A file that is refused leaves the design as it is."""
        try:
            self._open(Draft.of_source(tasks.opened(upload())))
        except InputError as error:
            is_design = error.source.casefold().endswith((".toml", ".json"))
            advice = "A design file ends in .toml. Give a data file in the tab Monitor."
            self._refused["open"] = (
                error if is_design else InputError(error.source, "is no design file", NOT_GIVEN, advice)
            )
            self._on_change()

    def open_data(self, upload: Callable[[], Upload]) -> None:
        self._refused.pop("upload", None)
        self.data, self.reading.done, self.report.done = None, None, None
        self.report.drop()
        try:
            self.data = upload()
        except InputError as error:
            self._refused["upload"] = error
        self._follow()

    def undo(self) -> None:
        if self._history:
            self._redraw(self._history.pop(), is_new_step=False)

    def find(self, target: str) -> None:
        """Search for the sample size, or for the threshold."""
        if not (source := self.source) or self.draft.unread:
            return
        self._searched_for, inputs = target, self.inputs_of("search")
        wanted, level = (questions.arguments(self.forms[name]) for name in ("size", "calibrate"))
        try:
            if target == "calibrate" or wanted.pop("with_alpha", False):
                alpha, binding = questions.required_probability(level, "alpha"), source.study.design.analysis.binding
                level |= {"alpha": alpha, "binding": binding}
            else:
                level = {}
            if target == "size":
                level |= wanted | {"probability": questions.required_probability(wanted, "probability")}
        except InputError as error:
            self.search.drop()
            self.search.inputs, self.search.error = inputs, error
        else:
            task = tasks.size if target == "size" else tasks.calibrate
            self.search.start(inputs, partial(task, source, self.draft.file_name, level))
        self._on_change()

    def use_found(self) -> None:
        if (done := self.search.done) and done.value.after:
            self._redraw(replace(Draft.of_source(done.value.after), example=self.draft.example))
            self.search.done = self._taken = done._replace(inputs=self.inputs_of("search"))
            self._on_change()

    def keep(self) -> None:
        if (results := self.results) and self.source and all(one.results is not results for one in self.kept):
            self.kept = [*self.kept, Kept(self.draft, results)][-MOST_KEPT:]
            self._on_change()

    def return_to(self, position: int) -> None:
        if 0 <= position < len(self.kept):
            self._redraw(self.kept[position].draft)

    def forget(self, position: int) -> None:
        self.kept = [one for index, one in enumerate(self.kept) if index != position]
        self._on_change()

    def make_dossier(self) -> None:
        if self.source:
            design = Upload(self.draft.file_name, self.draft.text.encode())
            self.dossier.start(self.inputs_of("dossier"), partial(tasks.dossier, design))
            self._on_change()

    def fix_reading(self) -> None:
        """Put the way in which the data were read into the design file, so that later files are read alike."""
        if (reading := self.reading.value_for(self.inputs_of("reading"))) and reading.layout:
            self._redraw(self.draft.changed(Change(("data", key), value) for key, value in reading.layout.items()))

    def make_report(self) -> None:
        if (source := self.source) and self.data:
            arguments = questions.arguments(self.forms["monitor"])
            call = partial(tasks.committee_report, source.study, self.draft.file_name, self.data, arguments)
            self.report.start(self.inputs_of("report"), call)
            self._on_change()

    def cancel(self, name: str) -> None:
        if name in self.works:
            self.works[name].cancel()
            self._on_change()

    def resume(self, name: str) -> None:
        """Start again what follows the inputs by itself, after it was cancelled."""
        if name in self.works:
            self.works[name].drop()
            self._follow()

    async def plot_file(self, file_format: str) -> bytes | None:
        if not (results := self.results):
            return None
        work: Work[bytes] = Work(self._pool, lambda: None)
        work.start(file_format, partial(tasks.plot_file, results.shown, file_format))
        await work.finished()
        return work.value_for(file_format)

    def close(self) -> None:
        self._is_closed = True
        self.data = self.reading.done = self.report.done = None
        for work in self.works.values():
            work.drop()

    def _open(self, draft: Draft) -> None:
        """Another study has nothing in common with what the page shows, so that goes at once."""
        for work in (self.numbers, self.plots, self.reading):
            work.drop()
            work.done = None
        self._answers = {key: value for key, value in self._answers.items() if not isinstance(value, Mapping)}
        self._redraw(draft)
        self.notice = "" if draft.keeps_its_comments else _RESPELT

    def _redraw(self, draft: Draft, *, is_new_step: bool = True) -> None:
        self.drawing += 1
        self._last_typed, self.notice, self._set_aside = "", "", {}
        self._set(draft, is_new_step=is_new_step)

    def _set(self, draft: Draft, *, is_new_step: bool) -> None:
        if is_new_step and draft != self.draft:
            self._history = [*self._history, self.draft][-_MOST_UNDONE:]
        self._refused.pop("open", None)
        self._valid = draft.source if isinstance(draft.source, Source) else self._valid
        study, looks = self._valid.study, draft.table["looks"].get("n")
        step = looks.get("by", 1) if isinstance(looks, Mapping) else None
        asked = {
            "method": questions.method_form(study, self._answers),
            "size": questions.size_form(study, self._answers, step),
            "calibrate": questions.threshold_form(study, self._answers),
            "monitor": questions.looks_form(study, self._answers),
        }
        # What the page asks depends on the design, as its choice of scenarios does.
        self._asking += draft.table != self.draft.table and any(self.forms.get(name) != asked[name] for name in asked)
        self.forms = {"design": design_form(draft.table, self._answers), "data": data_form(draft.table), **asked}
        shown = {control.id for form in self.forms.values() for control in form.walk()}
        gone = draft.unread.keys() - shown
        self.draft = replace(draft, unread={k: v for k, v in draft.unread.items() if k in shown}) if gone else draft
        self._follow()

    def _follow(self) -> None:
        """Start what follows the inputs by itself: the numbers, their plots, and the analysis of the data."""
        if self._is_closed:
            return
        source, file = self.source, self.draft.file_name
        if source:
            trials = int(questions.arguments(self.forms["method"]).get("trials", 0))
            self.numbers.follow(self.inputs_of("numbers"), partial(tasks.results, source.study, file, trials))
        else:
            self.numbers.drop()
        if results := self.results:
            self.plots.follow(self.inputs_of("plots"), partial(tasks.pictures, results.shown))
        else:
            self.plots.drop()
        if source and self.data:
            arguments = questions.arguments(self.forms["monitor"])
            if not source.study.design.follow_up:  # The date then serves the report alone.
                arguments.pop("cut_off", None)
            self.reading.follow(
                self.inputs_of("reading"), partial(tasks.reading, source.study, file, self.data, arguments)
            )
        else:
            self.reading.drop()
        self._on_change()

    def _take_found(self) -> None:
        """What a search found goes into the form, unless the user has changed something meanwhile."""
        if self.search.done is not self._taken:
            self._taken = self.search.done
            if self.is_current("search"):
                self.use_found()
        self._on_change()
