"""What the workers do for the page. Each task calls the public functions, and returns their own views and files."""

import io
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import bfseq
from bfseq import views
from bfseq.files.data.layout import flags
from bfseq.files.data.observations import top_of
from bfseq.files.designs.loading import Source, load_source
from bfseq.files.designs.revising import revised
from bfseq.harness.type_one import null_scenarios
from bfseq.model.design import has_boundaries
from bfseq.model.errors import InputError
from bfseq.model.layout import Layout
from bfseq.model.results.design import StudyEvaluation, StudySimulation
from bfseq.model.study import Study
from bfseq.report.document import html
from bfseq.report.document.blocks import Block, Bullets, Document, Plot
from bfseq.report.plots import captioned
from bfseq.report.views.prior_names import truth_phrase
from bfseq.web.headlines import Headline, headlines
from bfseq.web.uploads import Upload

StudyResult = StudyEvaluation | StudySimulation
Arguments = Mapping[str, Any]


class Picture(NamedTuple):
    caption: str
    svg: str


class Results(NamedTuple):
    """`shown` includes any null scenario that was `added`. The paragraph, like the command, leaves those out."""

    shown: StudyResult
    added: Sequence[str]
    headlines: Sequence[Headline]
    warnings: Sequence[str]
    tables: str
    paragraph: str
    command: str


class Found(NamedTuple):
    """The end of a search from `before`. `after` is None where the target cannot be reached."""

    before: Source
    after: Source | None
    view: str
    picture: Picture | None
    command: str


class Documents(NamedTuple):
    """A folder that bfseq wrote: its PDF, and all of it as a zip archive."""

    view: str
    pdf: bytes
    archive: bytes
    command: str


class Reading(NamedTuple):
    """A data file's top, and either what `monitor` made of it or why it was refused."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    refusal: InputError | None = None
    view: str = ""
    picture: Picture | None = None
    layout: Arguments | None = None
    command: str = ""


def warm_up() -> None:
    pictures(results(bfseq.load("low-pv"), "", None).shown)


def command(name: str, *files: str, **options: object) -> str:
    """Write a command line. The names of files are safe ones, and so need quotes at most."""
    names = [file if file.replace(".", "").replace("-", "_").isidentifier() else f'"{file}"' for file in files]
    given = {key: value if isinstance(value, bool) else str(value) for key, value in options.items() if value}
    return " ".join(filter(None, ["bfseq", name, *names, flags(**given)]))


def _as_html(blocks: Sequence[Block]) -> str:
    return html.as_fragment(Document("", blocks=list(blocks)))


def results(study: Study, file: str, trials: int | None) -> Results:
    added = [scenario for scenario in null_scenarios(study) if scenario not in study.scenarios]
    if study.design.analysis.null_interval:
        added = [one.replace(name=f"{truth_phrase(study.design, one)} (added)") for one in added]
    if not study.scenarios:
        study, added = study.replace(scenarios=added), []
    own: StudyResult
    if trials:
        own = bfseq.simulate(study, trials=trials, jobs=None, progress=True)
        more: list[Any] = [bfseq.simulate(study, effect=one, trials=trials, jobs=None, progress=True) for one in added]
    else:
        own, more = bfseq.evaluate(study), [bfseq.evaluate(study, effect=one) for one in added]
    shown = own.model_copy(update={"scenarios": (*own.scenarios, *more)})
    return Results(
        shown,
        [scenario.name for scenario in added],
        headlines(shown, [*study.scenarios, *added]),
        own.warnings if isinstance(own, StudyEvaluation) else (),
        _as_html([block for block in views.document(shown).blocks if not isinstance(block, Bullets)]),
        own.summary(),
        command("simulate" if trials else "design", file, trials=trials),
    )


def pictures(result: StudyResult) -> list[Picture]:
    design, found = result.design, []
    if isinstance(result, StudyEvaluation) and has_boundaries(design):
        plot = captioned.boundaries(design, result.scenarios[0].boundaries, "")
        found.append(Picture(plot.caption, plot.svg))
    caption = "For each scenario: the probability of each ending by look (left), and the final sample size (right)."
    return [*found, Picture(caption, captioned.overview(design, result.scenarios, None).svg)]


def plot_file(result: StudyResult, file_format: str) -> bytes:
    regions = result.scenarios[0].boundaries if isinstance(result, StudyEvaluation) else None
    return captioned.overview(result.design, result.scenarios, regions).rendered(file_format)


def _picture_of(result: Any, caption: str) -> Picture:
    return Picture(caption, Plot(caption, lambda figure: result.plot(figure.subplots()), 3).svg)


def _after(before: Source, study: Study) -> Source:
    return Source(before.label, revised(before, study), study)


def size(source: Source, file: str, arguments: Arguments) -> Found:
    result = bfseq.size(source.study, **arguments, progress=True)
    return Found(
        source,
        _after(source, result.study) if result.reached else None,
        _as_html(views.document(result).blocks),
        _picture_of(result, "The probability of the wanted ending, at each maximum sample size that was tried."),
        command("size", f"before-{file}", **arguments) + " " + flags(out=file),
    )


def calibrate(source: Source, file: str, arguments: Arguments) -> Found:
    result = bfseq.calibrate(source.study, **arguments, progress=True)
    repeat = command("calibrate", f"before-{file}", **arguments) + " " + flags(out=file)
    return Found(source, _after(source, result.study), _as_html(views.document(result).blocks), None, repeat)


def _documents(folder: Path, pdf: str, view: str, repeat: str) -> Documents:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for path in folder.iterdir() if path.is_file()):
            archive.write(path, f"{folder.name}/{path.name}")
    return Documents(view, (folder / pdf).read_bytes(), packed.getvalue(), repeat)


def dossier(design: Upload) -> Documents:
    """The dossier is made from the file itself, so that it holds the user's own text."""
    with design.as_file() as path, tempfile.TemporaryDirectory() as scratch:
        result = bfseq.dossier(path, out=(folder := Path(scratch, "dossier")), jobs=None, progress=True)
        repeat = command("dossier", design.name, out=folder.name)
        return _documents(folder, "dossier.pdf", _as_html(views.document(result).blocks), repeat)


def _monitor_command(file: str, data: Upload, arguments: Arguments, **more: object) -> str:
    flag = {"true": "final", "false": "interim"}.get(arguments.get("final", ""))
    return command("monitor", file, data.name, **{**arguments, "final": None, **({flag: True} if flag else {}), **more})


def reading(study: Study, file: str, data: Upload, arguments: Arguments) -> Reading:
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    try:
        with data.as_file() as path:
            with suppress(InputError):
                headings, rows = top_of(path, study.design, study.data or Layout())
            result = bfseq.monitor(study, path, **arguments, progress=True)
    except InputError as error:
        return Reading(headings, rows, error)
    return Reading(
        headings,
        rows,
        view=_as_html(views.document(result).blocks),
        picture=_picture_of(result, "The evidence at each look, with the thresholds."),
        layout=result.data.model_dump(mode="json") if result.data else None,
        command=_monitor_command(file, data, arguments),
    )


def committee_report(study: Study, file: str, data: Upload, arguments: Arguments) -> Documents:
    with data.as_file() as path, tempfile.TemporaryDirectory() as scratch:
        bfseq.monitor(study, path, **arguments, out=(folder := Path(scratch, "report")), progress=True)
        return _documents(folder, "report.pdf", "", _monitor_command(file, data, arguments, out=folder.name))


def opened(design: Upload) -> Source:
    with design.as_file() as path:
        return load_source(path)
