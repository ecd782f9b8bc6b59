"""Recording and checking baseline files."""

from pathlib import Path

from bfseq.files.atomic import StrPath, check_writable, write_atomically
from bfseq.files.designs.loading import Sources, load_all
from bfseq.files.stored import json_text, read_record
from bfseq.harness import baselines
from bfseq.model.errors import InputError
from bfseq.model.results.baseline import Baseline, BaselineCheck


def record_baseline(studies: Sources, *, file: StrPath) -> Baseline:
    """Store the engine's figures for these studies in `file`, in place of any earlier baseline there.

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
    baseline = baselines.record(labelled)
    write_atomically(file, json_text(baseline))
    return baseline


def check_baseline(studies: Sources, *, file: StrPath, junit: StrPath | None = None) -> BaselineCheck:
    """Find each figure that has moved since `record_baseline`, and whether the design or the engine moved it.

    `junit` is a file for the verdicts as JUnit XML.
    """
    labelled = [(source.label, source.study) for source in load_all(studies)]
    check = baselines.check(labelled, read_record(Path(file), Baseline))
    if junit is not None:
        from bfseq.report.views.junit import baseline_xml

        write_atomically(junit, baseline_xml(check))
    return check
