"""Cross-validating studies, and writing the agreement report."""

from bfseq.files import folders
from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.designs.loading import Sources, load_all
from bfseq.files.stored import json_text
from bfseq.harness.validation import SEED, TOLERANCE, Settings, audits_for, cross_validate
from bfseq.model.floats import with_usual_floats
from bfseq.model.results.validation import Validation
from bfseq.workflows.report_folders import PAGE, RESULTS, claimed
from bfseq.workflows.runners import CHECKPOINTS, runner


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
    folder = claimed(out, Validation, b"Agreement report")
    if junit is not None:
        check_writable(junit)
    with runner(jobs=jobs, scheduler=scheduler, checkpoints=folder and folder / CHECKPOINTS, progress=progress) as run:
        audits = audits_for([source.study for source in sources], settings, run)
        validation = cross_validate(audits, settings, [source.text for source in sources])
        if folder:
            from bfseq.report.document.html import as_page
            from bfseq.report.views.agreement_report import agreement_report

            texts = {PAGE: as_page(agreement_report(validation)), RESULTS: json_text(validation)}
            folders.replace_files(folder, {name: text.encode() for name, text in texts.items()})
        if junit is not None:
            from bfseq.report.views.junit import validation_xml

            write_atomically(junit, validation_xml(validation))
    return validation
