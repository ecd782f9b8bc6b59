"""Verifying a dossier."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from bfseq.dossiers import contents, other_versions
from bfseq.dossiers.contents import MANIFEST, PAGE, PDF, RESULTS
from bfseq.dossiers.document_checks import differences_from_results, document_differences, excused
from bfseq.dossiers.gathering import gather, with_null
from bfseq.dossiers.publishing import publish
from bfseq.dossiers.reproduction import figure_differences
from bfseq.dossiers.sections.outline import dossier_document
from bfseq.dossiers.withdrawn import withdrawn_passes
from bfseq.files import folders
from bfseq.files.atomic import StrPath
from bfseq.files.designs.toml_format import parse_study
from bfseq.files.stored import NewerFormatError, read_record
from bfseq.files.text import decode, read_bytes
from bfseq.harness.differences import brief, differences, name_of
from bfseq.harness.validation import Settings
from bfseq.model import limits
from bfseq.model.design import with_analysis
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.results.dossier import Dossier, Manifest, Verification
from bfseq.model.study import Study
from bfseq.model.written import without_written
from bfseq.simulator.runner import Runner
from bfseq.workflows.monitoring import monitor
from bfseq.workflows.runners import runner

_DECIDE_STREAMS = {"bfseq", "numpy", "scipy", "platform"}
_MOST_LISTED = 100


@with_usual_floats
def verify(folder: StrPath, *, jobs: int | None = 1, progress: bool = False) -> Verification:
    """Check that a dossier is unchanged, and reproduce its results. Nothing is written.

    With the software that made the dossier, the simulation must be reproduced exactly. Other versions of bfseq, NumPy
    or SciPy may draw other random numbers, so the simulated results are then compared by a statistical test.

    Parameters
    ----------
    folder : str or path
        The folder that `dossier` wrote.
    jobs : int or None, default 1
        The number of worker processes. -1 uses every core, and None uses them if the run is long enough.
    progress : bool, default False
        Whether to show progress on standard error.

    Returns
    -------
    Verification
        Its `verdict` is "pass" if nothing differs. Otherwise `differences` names each difference.

    Raises
    ------
    InputError
        If the folder has no dossier, or if the dossier has a newer format than this release can read.

    Examples
    --------
    >>> import bfseq
    >>> written = bfseq.dossier("single-arm", out="to-verify", tolerance=0.1)
    >>> result = bfseq.verify("to-verify")
    >>> result.verdict, result.simulation
    ('pass', 'exact')
    """
    path = Path(folder)
    if not any((path / name).exists() for name in (MANIFEST, RESULTS, PDF, folders.STAGING)):
        raise InputError(
            "DIR", "must be a dossier's folder", str(folder), "Give the folder that `bfseq dossier` wrote."
        )
    with runner(jobs=jobs, scheduler=None, checkpoints=None, progress=progress) as run:
        verifier = _Verifier(path, run)
        found: list[str] = []
        try:
            found += verifier.differences()
        except NewerFormatError:
            raise
        except InputError as error:
            found.append(str(error))
    if len(found) > _MOST_LISTED:
        found[_MOST_LISTED:] = [f"and {len(found) - _MOST_LISTED:,} more"]
    if (path / folders.STAGING).exists():
        verifier.notes.append(
            f"A run was interrupted while writing here. Any files that it replaced are in {folders.STAGING}/old."
        )
    return Verification(
        verdict="fail" if found else "pass",
        simulation=verifier.simulation,
        files_checked=len(verifier.files),
        differences=tuple(found),
        notes=(*verifier.warnings, *verifier.notes),
        pass_withdrawn=bool(verifier.warnings),
    )


class _Verifier:
    def __init__(self, folder: Path, runner: Runner) -> None:
        self.folder, self.runner = folder, runner
        self.files: dict[str, bytes] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.simulation: Literal["exact", "statistical", "not compared"] = "not compared"

    def differences(self) -> Iterator[str]:
        manifest = read_record(self.folder / MANIFEST, Manifest)
        yield from self._hashes(manifest)
        stored = read_record(self.folder / RESULTS, Dossier)
        inputs = contents.input_names(stored)
        needed = [RESULTS, PAGE, PDF, *inputs]
        yield from (f"{name} is not listed in {MANIFEST}" for name in needed if name not in manifest.files)
        if not stored.ledger:
            self.notes.append(
                "This dossier has no list of checks. Its verdict covers only the stop probabilities and the mean and "
                "SD of n, and not the type I error. Run `bfseq dossier` again to have every result checked."
            )
        if not _is_whole(stored):
            yield f"{RESULTS} lacks a design, a scenario or a look"
            return
        if any(name not in self.files for name in needed):
            return
        texts = [decode(self.files[evidence.file])[0] for evidence in stored.evidence]
        studies = [
            parse_study(text, design.name) for text, design in zip(texts, stored.validation.designs, strict=True)
        ]
        if changed := list(_design_changes(stored, studies)):
            yield from changed
            return
        others = self._other_versions(stored.environment, manifest.environment)
        wrong = list(self._figures(stored, list(zip(studies, texts, strict=True)), others))
        yield from wrong
        if not wrong:
            self.warnings += withdrawn_passes(stored, self.runner)
        yield from self._examples(stored, studies)
        # A document cannot be expected to render from results that are known to be wrong.
        if not wrong and "bfseq" in others:
            yield from differences_from_results(stored, self.files)
        elif not wrong:
            document = dossier_document(stored, contents.hashes({name: self.files[name] for name in inputs}))
            yield from document_differences(document, self.files, others)

    def _hashes(self, manifest: Manifest) -> Iterator[str]:
        for name, recorded in manifest.files.items():
            if not folders.is_plain_name(name):
                yield f"{MANIFEST} names a file outside the dossier: {name}"
            elif not (self.folder / name).is_file():
                yield f"{name} is missing"
            else:
                self.files[name] = content = read_bytes(self.folder / name, limits.MAX_DATA_BYTES)
                # Git on Windows rewrites line ends on checkout, which changes nothing that a reader sees.
                if contents.sha256(content) != recorded == contents.sha256(plain := content.replace(b"\r\n", b"\n")):
                    self.files[name] = plain
                if contents.sha256(self.files[name]) != recorded:
                    yield f"{name} does not match its hash"
        if extra := sorted(
            p.name for p in self.folder.iterdir() if p.name not in (MANIFEST, *manifest.files) and p.name[0] != "."
        ):
            self.notes.append(f"Not part of the dossier, and not checked: {', '.join(extra[:20])}.")

    def _other_versions(self, *recorded: Mapping[str, str]) -> set[str]:
        here = contents.environment()
        others = {name: made.get(name, "unknown") for made in recorded for name in here if made.get(name) != here[name]}
        if others:
            listed = ", ".join(f"{name} {version} (here {here[name]})" for name, version in others.items())
            self.notes.append(f"The dossier was made with other versions: {listed}. {excused(others.keys())}".strip())
        if others.keys() & _DECIDE_STREAMS:
            self.notes.append(
                "The random numbers may differ, so the simulated results are compared by a test at level 0.001."
            )
        return set(others)

    def _figures(self, stored: Dossier, sources: list[tuple[Study, str]], others: set[str]) -> Iterator[str]:
        self.simulation = "statistical" if others & _DECIDE_STREAMS else "exact"
        if self.simulation == "statistical":
            lines = other_versions.figure_differences(stored, self.runner)
        else:
            settings = Settings(stored.requested_trials, stored.validation.seed, stored.validation.tolerance)
            fresh = gather(sources, settings, self.runner, stored.created, stored.environment)
            # The stored documents are compared with those that these results give, so the page alone is read here.
            finished = publish(fresh.dossier, contents.hashes(contents.input_files(fresh)), in_full=False).dossier
            lines = figure_differences(stored, finished)
        yield from (f"{RESULTS}: {line}" for line in lines)

    def _examples(self, stored: Dossier, studies: list[Study]) -> Iterator[str]:
        for study, evidence in zip(studies, stored.evidence, strict=True):
            as_planned = with_analysis(study.design, spending=None)  # The example trials kept the planned thresholds.
            for trial in evidence.examples:
                path = monitor(as_planned, self.folder / trial.file).comparisons[0]
                found = [look.log_bf01 or 0.0 for look in path.looks]
                if path.decision == "continue":  # A trial that ran out of events keeps its last value.
                    found += found[-1:] * (len(trial.log_bf01) - len(found))
                # The simulator's Bayes factors are good to 1e-6.
                same = len(found) == len(trial.log_bf01) and np.allclose(found, trial.log_bf01, rtol=1e-6, atol=1e-6)
                # A survival trial that ran out of events looks, from its data, as if more might come.
                if not same or path.decision.replace("continue", "inconclusive") != trial.decision:
                    yield f"{trial.file} does not give its recorded Bayes factors and decision"


def _is_whole(stored: Dossier) -> bool:
    designs = stored.validation.designs
    arrays = (
        (len(design.study.design.n), value)
        for design in designs
        for scenario in design.scenarios
        for figures in filter(None, (scenario.asymptotic, scenario.exact, scenario.simulated))
        for _, value in figures
    )
    return (
        0 < len(designs) == len(stored.evidence)
        and all(len(design.scenarios) == len(design.study.scenarios) for design in designs)
        and all(len(value) == looks for looks, value in arrays if isinstance(value, np.ndarray))
    )


def _design_changes(stored: Dossier, studies: list[Study]) -> Iterator[str]:
    for study, evidence, design in zip(studies, stored.evidence, stored.validation.designs, strict=True):
        for path, recorded, read in differences(
            *(without_written(declared.model_dump(mode="json")) for declared in (design.study, with_null(study)))
        ):
            yield f"{evidence.file}: {name_of(path)} is {brief(read)}, but the results are for {brief(recorded)}"
