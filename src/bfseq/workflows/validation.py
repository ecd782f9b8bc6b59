"""Cross-validating studies, and writing the agreement report."""

from pathlib import Path

from bfseq.files import folders
from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.designs.loading import Sources, load_all
from bfseq.files.stored import json_text, read_record
from bfseq.harness.validation import SEED, TOLERANCE, Settings, audits_for, cross_validate
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.results.validation import Validation
from bfseq.workflows.runners import CHECKPOINTS, runner

_FILES = ("index.html", "results.json")


@with_usual_floats
def validate(
    studies: Sources,
    *,
    out: StrPath | None = None,
    trials: int | None = None,
    seed: int = SEED,
    tolerance: float = TOLERANCE,
    jobs: int | None = 1,
    scheduler: str | None = None,
    junit: StrPath | None = None,
    progress: bool = False,
) -> Validation:
    """Hold the engine's figures against an independent simulation of raw data.

    Parameters
    ----------
    studies
        A study, a design file, a folder of them, an example or the suite "paper"; or a list of these.
    out
        A folder for index.html and results.json. A broken run resumes from it.
    trials
        For each scenario. By default, as many as resolve the tolerance.
    tolerance
        How closely a pass must confirm each probability.
    junit
        A file for the verdicts as JUnit XML.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.validate(bfseq.load("low-pv")).verdict
    'pass'
    >>> bfseq.validate("low-pv", trials=1000).verdict
    'inconclusive'
    """
    sources, settings = load_all(studies), Settings(trials, seed, tolerance)
    folder = None if out is None else Path(out)
    if folder:
        folders.recover(folder)
        folders.claim(folder, _FILES, ours=_earlier_report(folder))
    if junit is not None:
        check_writable(junit)
    with runner(jobs=jobs, scheduler=scheduler, checkpoints=folder and folder / CHECKPOINTS, progress=progress) as run:
        audits = audits_for([source.study for source in sources], settings, run)
        validation = cross_validate(audits, settings, [source.text for source in sources])
        if folder:
            from bfseq.report.document.html import as_page
            from bfseq.report.views.agreement_report import agreement_report

            texts = (as_page(agreement_report(validation)), json_text(validation))
            folders.replace_files(folder, {name: text.encode() for name, text in zip(_FILES, texts, strict=True)})
        if junit is not None:
            from bfseq.report.views.junit import validation_xml

            write_atomically(junit, validation_xml(validation))
    return validation


def _earlier_report(folder: Path) -> list[str]:
    """The files of an earlier agreement report, which may be replaced."""
    ours = []
    page = folder / "index.html"
    if (
        page.is_file()
        and b'content="bfseq"' in (head := page.read_bytes()[:1000])
        and b"<title>Agreement report" in head
    ):
        ours.append("index.html")
    try:
        read_record(folder / "results.json", Validation)
    except InputError:
        return ours
    return [*ours, "results.json"]
