"""The fixed frame of the page. Its regions are filled as the results arrive."""

from htmltools import HTMLDependency, Tag, TagChild, tags
from shiny import ui

from bfseq.model import limits
from bfseq.web.form_html import UNBOUND
from bfseq.web.panels import button
from bfseq.web.workbench import MOST_KEPT

_MEGABYTES = limits.MAX_UPLOAD_BYTES // 1_000_000
# Shiny loads these on every page. Two of them bring inline scripts, which the page's security policy forbids.
_UNUSED_LIBRARIES = ("shiny-busy-indicators", "bootstrap-datepicker", "selectize", "ionrangeslider", "strftime")
_PARTS_OF_THE_FORM = {
    "Data": "endpoint--group",
    "Prior": "analysis--group",
    "Rule": "--rule",
    "Looks": "looks--group",
    "Scenarios": "scenario--group",
}


def _result(region: str, work: str) -> Tag:
    """A region that is dimmed and marked whenever what it shows belongs to earlier inputs."""
    mark = tags.p(tags.span("Out of date: this belongs to earlier inputs."), class_="stale-mark")
    return tags.div(mark, ui.output_ui(region), class_="result", data_work=work)


def _activity(work: str, label: str, *, follows: bool = False) -> Tag:
    """The progress of a work, and what stopped it. One that `follows` the inputs starts without a button."""
    running = tags.div(
        tags.progress(aria_label=label, max=1),
        tags.span(class_="step", data_label=label),
        button("Cancel", "cancel", work),
        class_="running",
        hidden=True,
    )
    again = button("Start again", "resume", work) if follows else None
    cancelled = tags.div(tags.span("Cancelled."), again, class_="cancelled", hidden=True)
    return tags.div(running, cancelled, _problems(work), id=f"activity-{work}", class_="activity")


def _problems(name: str) -> Tag:
    return tags.div(id=f"problems-{name}", class_="problems", role="alert")


def _file(name: str, label: str) -> Tag:
    box = tags.input({**UNBOUND}, id=name, type="file", class_="form-control", data_limit=limits.MAX_UPLOAD_BYTES)
    return tags.div(tags.label(label, for_=name), box, class_="file")


def _tab(title: str, *parts: TagChild) -> ui._navs.NavPanel:
    return ui.nav_panel(title, tags.h2(title, class_="visually-hidden"), *parts)


def _tabs() -> TagChild:
    results = _tab(
        "Results",
        _activity("plots", "Drawing the plots", follows=True),
        _result("plots", "plots"),
        _result("tables", "numbers"),
    )
    find = _tab(
        "Find",
        tags.div(
            tags.div(ui.output_ui("size_form"), button("Find the sample size", "find", "size", is_main=True)),
            tags.div(ui.output_ui("calibrate_form"), button("Find the threshold", "find", "calibrate", is_main=True)),
            class_="two-columns",
        ),
        _activity("search", "Searching"),
        ui.output_ui("found_outcome"),
        _result("found", "search"),
    )
    compare = _tab(
        "Compare",
        tags.div(button("Keep this design", "keep", is_main=True), f"The last {MOST_KEPT} are kept.", class_="buttons"),
        _result("comparison", "comparison"),
    )
    take_away = _tab(
        "Take away",
        tags.h3("Design file"),
        tags.p("The file holds the whole design. You can open it here again, or give it to the bfseq command."),
        _result("design_download", "design"),
        _result("take_away", "numbers"),
        tags.h3("Dossier"),
        tags.p(
            "A dossier checks the results against an independent simulation, and writes them up for a regulator. "
            "It takes from ten seconds to many minutes."
        ),
        button("Make the dossier", "dossier", is_main=True),
        _activity("dossier", "Making the dossier"),
        _result("dossier", "dossier"),
    )
    monitor = _tab(
        "Monitor",
        _file("data-file", f"Data file (CSV, Excel, SPSS, Stata or SAS; at most {_MEGABYTES} MB)"),
        tags.p("The data stay on this computer. The page forgets them when you close it.", class_="help"),
        _problems("upload"),
        tags.div(
            _activity("reading", "Analysing the data", follows=True),
            ui.output_ui("data_top"),
            tags.details(
                tags.summary("Correct how the file is read, or describe the looks so far"),
                tags.div(ui.output_ui("data_form"), ui.output_ui("monitor_form"), class_="two-columns"),
                id="corrections",
            ),
            _result("reading", "reading"),
            tags.h3("Report for the data monitoring committee"),
            button("Make the report", "report", is_main=True),
            _activity("report", "Making the report"),
            _result("report", "report"),
            id="with-data",
            hidden=True,
        ),
    )
    return ui.navset_tab(results, find, compare, take_away, monitor, id="tab").tagify()


def layout() -> Tag:
    head = ui.head_content(
        tags.title("bfseq: plan and monitor a sequential study"),
        tags.link(rel="stylesheet", href="static/page.css"),
        tags.link(rel="icon", href="data:,"),
        tags.script(src="static/page.js", defer=True),
    )
    header = tags.header(
        tags.a("Skip to the results", href="#answers", class_="visually-hidden-focusable"),
        tags.h1("bfseq"),
        tags.div(tags.label("Start from", for_="example"), ui.output_ui("start"), class_="start"),
        _file("design-file", "or open a design file"),
        button("Undo", "undo"),
    )
    jumps = [tags.button(name, type="button", data_goes_to=part) for name, part in _PARTS_OF_THE_FORM.items()]
    form = tags.section(
        tags.h2("Design", class_="visually-hidden"),
        tags.nav(jumps, aria_label="Parts of the design"),
        ui.output_ui("design_form"),
        id="form",
    )
    answers = tags.section(
        tags.h2("Main results", class_="visually-hidden"),
        _problems("open"),
        tags.p(id="notice", class_="warning"),
        _result("rule_sentence", "design"),
        tags.div(_result("headlines", "numbers"), aria_live="polite"),
        tags.div(ui.output_ui("method_form"), _activity("numbers", "Calculating", follows=True), class_="method-row"),
        _tabs(),
        id="answers",
        tabindex=-1,
    )
    ended = tags.p(
        "The page has lost its connection, so nothing here is current. If bfseq app still runs, reload the page.",
        id="ended",
        role="alert",
        hidden=True,
    )
    # An empty dependency with a higher version takes the place of one of Shiny's.
    unused = [HTMLDependency(name, "9999") for name in _UNUSED_LIBRARIES]
    return ui.page_fluid(head, unused, ended, header, tags.main(form, answers), lang="en")
