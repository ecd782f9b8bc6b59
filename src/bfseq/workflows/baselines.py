"""Recording and checking baseline files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bfseq.files.atomic import StrPath, check_writable, write_atomically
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
    timeout: float = TIMEOUT,
    progress: bool = False,
) -> Baseline:
    """Store the figures for these studies in `file`, in place of any earlier baseline there.

    They are bfseq's, or those of the command `engine`, as for `compare`. If that engine fails on a design or gives no
    figures, the verdict is no pass and nothing is written.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.record_baseline("low-pv", file="baseline.json").designs[0].label
    'low-pv'
    >>> bfseq.check_baseline("low-pv", file="baseline.json").verdict
    'pass'
    """
    labelled = [(source.label, source.study) for source in load_all(studies)]
    check_writable(file)
    if Path(file).exists() and Path(file).stat().st_size:
        try:
            read_record(Path(file), Baseline)
        except InputError:
            rule = "exists, and is not a baseline that this release can read"
            raise InputError("file", rule, str(file), "Delete it first, or choose another name.") from None
    with _outside(engine, timeout, len(labelled), progress) as outside:
        baseline = baselines.record(labelled, outside)
    if baseline.verdict == "pass":
        write_atomically(file, json_text(baseline))
    return baseline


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
    """Find each figure that has moved since `record_baseline`, and whether the design or the engine moved it.

    A baseline of an outside engine needs `engine` again: no command is ever taken from a file. `tolerance` is an
    absolute allowance on probabilities, and `junit` a file for the verdicts as JUnit XML.
    """
    labelled = [(source.label, source.study) for source in load_all(studies)]
    baseline, tolerance = read_record(Path(file), Baseline), read_tolerance(tolerance)
    if baseline.engine and engine is None:
        rule = "is required, as the baseline holds an outside engine's figures"
        raise InputError("engine", rule, NOT_GIVEN, "Give its command with --engine.", str(file))
    if engine is not None and not baseline.engine:
        remedy = "Record one with --engine, or hold the engine against bfseq with `bfseq compare`."
        raise InputError("engine", "does not fit a baseline of bfseq's own figures", engine, remedy, str(file))
    if junit is not None:
        check_writable(junit)
    with _outside(engine, timeout, len(labelled), progress) as outside:
        check = baselines.check(labelled, baseline, outside, tolerance)
    if junit is not None:
        from bfseq.report.views.baseline_views import junit_cases
        from bfseq.report.views.junit import suite_xml

        write_atomically(junit, suite_xml("bfseq baseline check", junit_cases(check)))
    return check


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
