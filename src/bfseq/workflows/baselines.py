"""Recording and checking baseline files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.claims.rounding import as_printed_by_program
from bfseq.files.designs.loading import Sources, load_all
from bfseq.files.stored import json_text, read_record
from bfseq.harness import baselines
from bfseq.model.claims import Reply, read_tolerance
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.results.baseline import Baseline, BaselineCheck
from bfseq.model.study import Study
from bfseq.running.commands import Command
from bfseq.running.progress import progress_bar
from bfseq.workflows.engines import TIMEOUT, Engine


@with_usual_floats
def record_baseline(
    studies: Sources,
    *,
    file: StrPath,
    engine: Command | None = None,
    replace: bool = False,
    timeout: float = TIMEOUT,
    progress: bool = False,
) -> Baseline:
    """Store the results of these studies in a file, so that `check_baseline` can find later changes.

    Parameters
    ----------
    studies : Study, str, path or a list of these
        A study, a design file, a folder of design files, a bundled example, or a suite such as "paper".
    file : str or path
        The baseline, a JSON file.
    engine : str or list of str, optional
        The command of your own program, as for `compare`. By default, the results of bfseq are stored.
    replace : bool, default False
        Whether to remove the other designs that the file already has.
    timeout : float, default 300
        The seconds that the engine may take for one design.
    progress : bool, default False
        Whether to show progress on standard error.

    Returns
    -------
    Baseline
        The content of the file. If the engine gives an error or no results, the `verdict` is not "pass" and nothing
        is written.

    Raises
    ------
    InputError
        If `file` exists and is not a baseline, or if it has other designs whose results come from another program.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.record_baseline("low-pv", file="baseline.json").designs[0].label
    'low-pv'
    """
    labelled = [(source.label, source.study) for source in load_all(studies)]
    check_writable(file)
    earlier = None
    if Path(file).exists() and Path(file).stat().st_size:
        try:
            earlier = read_record(Path(file), Baseline)
        except InputError:
            rule = "exists, and is not a baseline that this release can read"
            raise InputError("file", rule, str(file), "Delete it first, or choose another name.") from None
    with _outside(engine, timeout, len(labelled), progress) as outside:
        if earlier and not replace and earlier.engine != (outside and outside.name):
            _refuse_mixing(earlier, labelled, file)
        baseline = baselines.record(labelled, outside)
    if baseline.verdict == "pass":
        baseline = baselines.updated(earlier, baseline, replace=replace) if earlier else baseline
        write_atomically(file, json_text(baseline))
    return baseline


def _refuse_mixing(earlier: Baseline, labelled: baselines.Labelled, file: StrPath) -> None:
    """Refuse to keep the designs of another engine, as a baseline holds the results of only one."""
    if others := baselines.matched(labelled, earlier)[1]:
        rule = f"has other designs, whose results are from {earlier.engine or 'bfseq'}"
        remedy = "Record those designs too, choose another file, or give --replace to remove them."
        raise InputError("file", rule, ", ".join(design.label for design in others), remedy, str(file))


@with_usual_floats
def check_baseline(
    studies: Sources,
    *,
    file: StrPath,
    engine: Command | None = None,
    tolerance: float = 0.0,
    timeout: float = TIMEOUT,
    junit: StrPath | None = None,
    progress: bool = False,
) -> BaselineCheck:
    """Find each result that has changed since `record_baseline`, and say if the design or the software changed it.

    Parameters
    ----------
    studies : Study, str, path or a list of these
        A study, a design file, a folder of design files, a bundled example, or a suite such as "paper".
    file : str or path
        The baseline that `record_baseline` wrote.
    engine : str or list of str, optional
        The command of your own program. It is required if the baseline has that program's results, because bfseq
        never runs a command that it reads from a file.
    tolerance : float, default 0
        The change in a probability that is allowed in addition to numerical and Monte Carlo error.
    timeout : float, default 300
        The seconds that the engine may take for one design.
    junit : str or path, optional
        A file for the verdicts as JUnit XML, which most CI services can show.
    progress : bool, default False
        Whether to show progress on standard error.

    Returns
    -------
    BaselineCheck
        Its `verdict` is "pass" if nothing has changed. `designs` has the changes of each design.

    Raises
    ------
    InputError
        If the file is not a baseline, or if `engine` does not fit it.

    Examples
    --------
    >>> import bfseq
    >>> recorded = bfseq.record_baseline("low-pv", file="recorded.json")
    >>> bfseq.check_baseline("low-pv", file="recorded.json").designs[0].status
    'unchanged'
    """
    labelled = [(source.label, source.study) for source in load_all(studies)]
    baseline, tolerance = read_record(Path(file), Baseline), read_tolerance(tolerance)
    if baseline.engine and engine is None:
        rule = "is required, because the baseline has the results of an outside engine"
        raise InputError("engine", rule, NOT_GIVEN, "Give its command with --engine.", str(file))
    if engine is not None and not baseline.engine:
        remedy = "Record one with --engine, or compare the engine with bfseq by `bfseq compare`."
        raise InputError("engine", "does not fit a baseline of bfseq's own results", engine, remedy, str(file))
    if junit is not None:
        check_writable(junit)
    with _outside(engine, timeout, len(labelled), progress) as outside:
        check = baselines.check(labelled, _with_todays_rounding(baseline), outside, tolerance)
    if junit is not None:
        from bfseq.report.views.baseline_views import junit_cases
        from bfseq.report.views.junit import suite_xml

        write_atomically(junit, suite_xml("bfseq baseline check", junit_cases(check)))
    return check


def _with_todays_rounding(baseline: Baseline) -> Baseline:
    """Remove the allowance for rounding that releases before 1.3.0 stored with each 0 and 1. It hides changes."""
    designs = []
    for design in baseline.designs:
        reply = design.reply and design.reply.model_copy(
            update={"claims": tuple(as_printed_by_program(design.reply.claims, design.study.design))}
        )
        designs.append(design.model_copy(update={"reply": reply}))
    return baseline.model_copy(update={"designs": tuple(designs)})


@contextmanager
def _outside(command: Command | None, timeout: float, designs: int, shown: bool) -> Iterator[baselines.Outside | None]:
    if command is None:
        yield None
        return
    engine = Engine(command, timeout)
    with progress_bar("Running the engine", designs, shown=shown) as advance:

        def ask(study: Study) -> Reply:
            reply = engine.ask(study)
            advance(1)
            return reply

        yield baselines.Outside(engine.name, ask)
