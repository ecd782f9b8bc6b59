"""The parts of the page that show results. Only bfseq's own views are taken as HTML; all other text is escaped."""

import base64
from collections.abc import Callable, Sequence
from functools import cache
from itertools import zip_longest

from htmltools import HTML, Tag, TagChild, tags

import bfseq
from bfseq.model.results.design import StudySimulation
from bfseq.report.views import predictions, wording
from bfseq.web import tasks
from bfseq.web.form_html import COLUMNS, UNBOUND
from bfseq.web.forms.labels import STARTS
from bfseq.web.headlines import Headline
from bfseq.web.workbench import Workbench

Link = Callable[[str], str]  # gives the address from which a file is downloaded
_HEADINGS = ("Power", "Type I error", "Expected size", "Correct claim of equivalence", "False claim of equivalence")
PLOT_FORMATS = ("png", "svg", "pdf")


def button(label: str, action: str, value: object = "", *, is_main: bool = False) -> Tag:
    name, look = f"do-{action}-{value}".strip("-"), "btn btn-primary" if is_main else "btn"
    return tags.button(label, id=name, type="button", class_=look, data_action=action, data_value=str(value))


def _download(label: str, name: str, link: Link) -> Tag:
    return tags.a(label, id=f"download-{name.replace('.', '-')}", href=link(name), download=True, class_="btn")


def _row(*parts: TagChild) -> Tag:
    return tags.div(*parts, class_="buttons")


def _view(html: str) -> Tag:
    return tags.div(HTML(html), class_="view")


def _picture(picture: tasks.Picture | None) -> TagChild:
    if picture is None:
        return None
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.svg.encode()).decode()
    return tags.figure(tags.img(src=source, alt=picture.caption), tags.figcaption(picture.caption))


def _warnings(texts: Sequence[str]) -> list[Tag]:
    return [tags.p(tags.strong("Warning."), " ", text, class_="warning") for text in texts]


def _commands(lead: str, *lines: str) -> list[Tag]:
    return [tags.p(lead), tags.pre("\n".join(lines), class_="command")]


@cache
def _titles() -> dict[str, str]:
    """Listing the examples reads each of their files, and the page is updated several times a second."""
    return bfseq.example()


def start(bench: Workbench, link: Link) -> TagChild:
    titles, chosen = _titles(), bench.draft.example
    groups = {"Kinds of study": STARTS, "Other examples": {name: titles[name] for name in titles if name not in STARTS}}
    own = None if chosen in titles else tags.option(f"The file {bench.draft.file_name}", value="", selected=True)
    options = [
        tags.optgroup(
            [tags.option(text, value=name, selected=name == chosen) for name, text in of.items()], label=label
        )
        for label, of in groups.items()
    ]
    return tags.select({**UNBOUND}, own, options, id="example", class_="form-select", data_action="start")


def rule_sentence(bench: Workbench, link: Link) -> TagChild:
    design = bench.design
    sentence = tags.p(f"{wording.rule_phrase(design)}. {predictions.stop_sentences(design)}".strip())
    terms = predictions.definition_sentences(design)
    return [sentence, tags.details(tags.summary("What is predicted"), terms, id="predicted") if terms else None]


def _method(results: tasks.Results) -> Tag:
    if isinstance(results.shown, StudySimulation):
        text = f"These results come from {results.shown.trials:,} simulated trials. \u00b1 is one standard error."
        return tags.p(tags.strong("Simulated", class_="mark rough"), " ", text, class_="method")
    if all(
        method == "exact" for method in (results.shown.error_spent_method, *(s.method for s in results.shown.scenarios))
    ):
        return tags.p(tags.strong("Exact", class_="mark"), " No simulation or approximation is used.", class_="method")
    text = "This design has no exact calculation. Choose a simulation, or make a dossier, before you rely on these."
    return tags.p(tags.strong("Approximate", class_="mark rough"), " ", text, class_="method")


def headlines(bench: Workbench, link: Link) -> TagChild:
    if not (done := bench.numbers.done):
        return None
    cards = [
        tags.div(tags.dt(label), tags.dd(value, class_="value"), tags.dd(note, class_="help"))
        for label, value, note in done.value.headlines
    ]
    return [tags.dl(cards, class_="cards"), _method(done.value), *_warnings(done.value.warnings)]


def plots(bench: Workbench, link: Link) -> TagChild:
    return [_picture(picture) for picture in bench.plots.done.value] if bench.plots.done else None


def tables(bench: Workbench, link: Link) -> TagChild:
    if not (done := bench.numbers.done):
        return None
    added = [
        tags.p(f'The page has added the scenario "{name}", which your design file lacks.') for name in done.value.added
    ]
    return [*added, _view(done.value.tables)]


def found_outcome(bench: Workbench, link: Link) -> TagChild:
    if not (done := bench.search.done) or bench.search.is_running or bench.search.error:
        return None
    if done.value.after is None:
        return tags.p("The last search did not reach its target, and left your design alone.", class_="warning")
    if bench.draft.text != done.value.after.text:
        return _row(button("Put the design that was found into the form", "use-found"))
    return tags.p(
        "The form now has the design that was found. Check both the power and the type I error above, because a search "
        "for one changes the other. To meet both targets, find the sample size with \u201cAlso keep the type I error "
        "within alpha\u201d. Undo brings back the earlier design.",
        class_="success",
    )


def found(bench: Workbench, link: Link) -> TagChild:
    if not (done := bench.search.done):
        return None
    result = done.value
    return [
        _view(result.view),
        _picture(result.picture),
        *_commands("To repeat this search, save the design as it was before, and run:", result.command),
        _row(_download("Save the design before the search", "before.toml", link)),
    ]


def _compared(headline: Headline | None, heading: str) -> Tag:
    if headline is None:
        return tags.td()
    note = headline.note if headline.label == heading else f"{headline.label}. {headline.note}"
    return tags.td(tags.strong(headline.value), tags.p(note, class_="help"))


def comparison(bench: Workbench, link: Link) -> TagChild:
    """The present design has a column only while its results are current."""
    if not bench.kept:
        return tags.p("No design is kept yet. Keep this one, change the form, and see both here.")
    columns = {f"Kept design {number}": one.results for number, one in enumerate(bench.kept, 1)}
    if results := bench.results:
        columns["Present design"] = results
    lines = zip_longest(*(results.headlines for results in columns.values()))
    rows = [
        tags.tr(tags.th(heading, scope="row"), [_compared(headline, heading) for headline in line])
        for heading, line in zip(_HEADINGS, lines, strict=False)
    ]
    cells: dict[str, list[TagChild]] = {
        "What differs": [
            tags.ul([tags.li(line) for line in bench.differences(one.draft)] or tags.li("Nothing"))
            for one in bench.kept
        ],
        "Method": [[_method(results), *_warnings(results.warnings)] for results in columns.values()],
        "Design": [wording.design_paragraph(results.shown.design) for results in columns.values()],
        "Actions": [
            _row(button("Return to it", "return", position), button("Forget it", "forget", position))
            for position in range(len(bench.kept))
        ],
    }
    rows += [tags.tr(tags.th(label, scope="row"), [tags.td(one) for one in row]) for label, row in cells.items()]
    header = tags.tr(tags.td(), [tags.th(title, scope="col") for title in columns])
    return tags.table(tags.thead(header), tags.tbody(rows), class_="comparison")


def design_download(bench: Workbench, link: Link) -> TagChild:
    return _row(_download("Save the design file", "design.toml", link))


def take_away(bench: Workbench, link: Link) -> TagChild:
    if not (done := bench.numbers.done):
        return None
    results = done.value
    apart = ", apart from the null scenario that the page has added" if results.added else ""
    return [
        tags.h3("Paragraph for a protocol or a preregistration"),
        tags.p(results.paragraph, id="paragraph"),
        _row(_download("Save the paragraph", "paragraph.txt", link)),
        tags.h3("Plots"),
        _row([_download(f"Save as {ending.upper()}", f"plots.{ending}", link) for ending in PLOT_FORMATS]),
        tags.h3("Commands"),
        *_commands(
            f"With the design file, these commands give the same tables, paragraph and plots{apart}:",
            *(f"{results.command}{flags}" for flags in ("", " --summary", " --plot plots.png")),
        ),
    ]


def _documents(name: str, noun: str, work_done: tasks.Documents, warnings: Sequence[str], link: Link) -> TagChild:
    return [
        _row(
            _download(f"Save the {noun} (PDF)", f"{name}.pdf", link),
            _download("Save all its files (zip)", f"{name}.zip", link),
        ),
        *_warnings(warnings),
        _view(work_done.view),
        *_commands(f"With the design file, this command makes the same {noun}:", work_done.command),
    ]


def dossier(bench: Workbench, link: Link) -> TagChild:
    return _documents("dossier", "dossier", done.value, done.warnings, link) if (done := bench.dossier.done) else None


def report(bench: Workbench, link: Link) -> TagChild:
    return _documents("report", "report", done.value, done.warnings, link) if (done := bench.report.done) else None


def data_top(bench: Workbench, link: Link) -> TagChild:
    if not (bench.data and (done := bench.reading.done) and done.value.headings):
        return None
    headings, rows = done.value.headings, done.value.rows
    table = tags.table(
        tags.caption(f"The first rows of {bench.data.name}"),
        tags.thead(tags.tr([tags.th(heading, scope="col") for heading in headings])),
        tags.tbody([tags.tr([tags.td(cell) for cell in row]) for row in rows]),
    )
    suggestions = tags.datalist([tags.option(value=heading) for heading in headings if heading], id=COLUMNS)
    return tags.div(tags.div(table, class_="scroll", tabindex=0), suggestions, class_="view")


def reading(bench: Workbench, link: Link) -> TagChild:
    if not (done := bench.reading.done) or done.value.refusal:
        return None
    result = done.value
    return [
        _view(result.view),
        _row(button("Fill in the fields with this reading, so that later files are read alike", "fix-reading"))
        if result.layout
        else None,
        _picture(result.picture),
        *_commands("With the design file, this command makes the same analysis:", result.command),
    ]
