"""The page as a Shiny application: it passes the user's actions to a workbench, and shows what that then holds."""

import asyncio
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from htmltools import HTML, TagList
from shiny import App, Inputs, Outputs, Session, reactive, render
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from bfseq.web import panels, uploads
from bfseq.web.downloads import download
from bfseq.web.draft import Draft
from bfseq.web.form_html import form_html
from bfseq.web.forms.controls import Entry
from bfseq.web.layout import layout
from bfseq.web.work import Pool
from bfseq.web.workbench import Workbench

PANELS = (
    panels.start,
    panels.rule_sentence,
    panels.headlines,
    panels.plots,
    panels.tables,
    panels.found_outcome,
    panels.found,
    panels.comparison,
    panels.design_download,
    panels.take_away,
    panels.dossier,
    panels.data_top,
    panels.reading,
    panels.report,
)


def page(first: Draft, pool: Pool) -> App:
    latest: Workbench | None = None

    def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        changed = asyncio.Event()
        bench = Workbench(first, pool, changed.set)
        if latest:
            bench.go_on_from(latest)
        screen = Screen(bench, outputs, session)

        @reactive.effect
        @reactive.event(inputs.action)
        def take_action() -> None:
            screen.answered = inputs.action()["number"]
            act(bench, inputs.action())
            changed.set()

        async def keep_showing() -> None:
            nonlocal latest
            try:
                while await changed.wait():
                    changed.clear()
                    await screen.update()
                    latest = bench
            except Exception:
                # A page that can no longer be updated must not seem to be current.
                traceback.print_exc()
                latest = None
                await session.close()

        showing = asyncio.create_task(keep_showing())

        @session.on_ended
        def end() -> None:
            showing.cancel()
            bench.close()

    return App(layout(), server, static_assets={"/static": Path(__file__).with_name("static")})


def act(bench: Workbench, action: Mapping[str, Any]) -> None:
    """Only these actions exist. None of them takes a path or a command."""
    value = str(action.get("value", ""))

    def upload() -> uploads.Upload:
        return uploads.received(value, int(action["size"]), str(action["content"]))

    actions: dict[str, Callable[[], None]] = {
        "edit": lambda: bench.edit(str(action["control"]), value, int(action["drawing"])),
        "start": partial(bench.start_from, value),
        "design-file": partial(bench.open_design, upload),
        "data-file": partial(bench.open_data, upload),
        "undo": bench.undo,
        "find": partial(bench.find, "size" if value == "size" else "calibrate"),
        "use-found": bench.use_found,
        "keep": bench.keep,
        "return": lambda: bench.return_to(int(value)),
        "forget": lambda: bench.forget(int(value)),
        "dossier": bench.make_dossier,
        "fix-reading": bench.fix_reading,
        "report": bench.make_report,
        "cancel": partial(bench.cancel, value),
        "resume": partial(bench.resume, value),
    }
    actions.get(action["name"], lambda: None)()


def status(bench: Workbench) -> dict[str, Any]:
    """Return what the browser changes in place: messages, progress, sliders, and which results are current."""
    is_valid = bench.source is not None
    return {
        "current": {name: bench.is_current(name) for name in bench.works} | {"design": is_valid, "comparison": True},
        "works": {
            name: {"running": work.is_running, "cancelled": work.is_cancelled, "seconds": work.seconds}
            | work.progress._asdict()
            for name, work in bench.works.items()
        },
        "problems": [
            {"text": one.text, "stopped": one.stopped, "control": one.control and one.control.id, "label": one.label}
            for one in bench.problems()
        ],
        "sliders": {
            one.id: one.slider._asdict()
            for one in bench.forms["design"].walk()
            if isinstance(one, Entry) and one.slider
        },
        "enabled": {
            "undo": bench.can_undo,
            "keep": bench.results is not None,
            "find": is_valid,
            "dossier": is_valid,
            "report": bench.is_current("reading") and not any(one.stopped == "reading" for one in bench.problems()),
        },
        "notice": bench.notice,
        "has_data": bench.data is not None,
    }


class Screen:
    """Sends a region only when it has changed, so that the browser keeps its focus and the text that is being typed."""

    def __init__(self, bench: Workbench, outputs: Outputs, session: Session) -> None:
        self._bench, self._session = bench, session
        # Shiny awaits a handler that is a coroutine, though its annotation does not say so.
        self._downloads = session.dynamic_route("download", self._download)  # type: ignore[arg-type]
        self._versions: dict[str, object] = {}
        self.answered = 0  # the number of the last action that has been taken
        names = [*(panel.__name__ for panel in PANELS), *(f"{name}_form" for name in bench.forms)]
        self._html = {name: reactive.value("") for name in names}
        for name, html in self._html.items():
            outputs(id=name, suspend_when_hidden=False)(_showing(html))

    async def update(self) -> None:
        """The status follows the regions, so that a result is marked as current only once it is on the screen."""
        bench = self._bench
        async with reactive.lock():
            for panel in PANELS:
                html = str(TagList(panel(bench, lambda name: f"{self._downloads}&file={name}")))
                self._show(panel.__name__, html, partial(str, html))
            for name, form in bench.forms.items():
                drawn = partial(form_html, form, bench.draft.unread, bench.drawing)
                self._show(f"{name}_form", bench.version_of(name), drawn)
            message = status(bench) | {"answered": self.answered}
            await reactive.flush()
            await self._session.send_custom_message("status", message)

    def _show(self, region: str, version: object, draw: Callable[[], object]) -> None:
        if self._versions.get(region) != version:
            self._versions[region] = version
            self._html[region].set(str(draw()))

    async def _download(self, request: Request) -> Response:
        file = await download(self._bench, request.query_params.get("file", ""))
        if file is None:
            return PlainTextResponse("This file is not ready for the present design.", 404)
        disposition = f"attachment; filename*=UTF-8''{quote(file.name)}"
        return Response(
            file.content, media_type="application/octet-stream", headers={"Content-Disposition": disposition}
        )


def _showing(html: reactive.Value[str]) -> render.ui:
    def region() -> HTML:
        return HTML(html())

    return render.ui(region)
