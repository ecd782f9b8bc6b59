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
    """Check the calculated results of a design against an independent simulation of raw data.

    Parameters
    ----------
    studies : Study, str, path or a list of these
        A study, a design file, a folder of design files, a bundled example, or a suite such as "paper".
    out : str or path, optional
        A folder for the report index.html and for results.json. An interrupted run resumes from this folder.
    trials : int, optional
        The number of simulated trials for each scenario. By default, as many as the tolerance needs.
    seed : int, default 1
        The seed of the simulation. The same seed gives the same result, on any number of workers.
    tolerance : float, default 0.01
        How precisely a pass must confirm each stop probability. The default is 1 percentage point.
    jobs : int or None, default 1
        The number of worker processes. -1 uses every core, and None uses them if the run is long enough.
    scheduler : str, optional
        The address of a Dask scheduler on which to simulate.
    junit : str or path, optional
        A file for the verdicts as JUnit XML, which most CI services can show.
    progress : bool, default False
        Whether to show progress on standard error.

    Returns
    -------
    Validation
        Its `verdict` is "pass", "fail", or "inconclusive" if there were too few trials to reach the tolerance.

    Raises
    ------
    InputError
        If a design is not valid, or if `out` has a file of the same name that bfseq did not write.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.validate("low-pv", tolerance=0.05).verdict
    'pass'

    Too few trials cannot confirm the results to the default tolerance.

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
