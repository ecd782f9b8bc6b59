"""Writing a dossier."""

import datetime
import re
from pathlib import Path

from bfseq.dossiers import contents
from bfseq.dossiers.contents import MANIFEST, PAGE, PDF, RESULTS
from bfseq.dossiers.gathering import gather
from bfseq.dossiers.publishing import publish
from bfseq.files import folders
from bfseq.files.atomic import StrPath
from bfseq.files.designs.loading import Sources, load_all
from bfseq.files.stored import json_text, read_record
from bfseq.harness.validation import SEED, TOLERANCE, Settings
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.results.dossier import Dossier, Manifest
from bfseq.workflows.runners import CHECKPOINTS, runner

_INPUT_NAME = re.compile(r"design-(\d+)(\.toml|-example-(h1|h0|inconclusive)\.csv)")


@with_usual_floats
def dossier(
    studies: Sources,
    *,
    out: StrPath,
    trials: int | None = None,
    seed: int = SEED,
    tolerance: float = TOLERANCE,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Dossier:
    """Write a validation dossier for a regulator: dossier.pdf, index.html, results.json and manifest.json.

    The arguments are those of `validate`. An earlier dossier in `out` is replaced once the new one is whole;
    other files there are left alone. A broken run resumes when it is run again.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.dossier("single-arm", out="dossier").verdict
    'pass'
    >>> bfseq.verify("dossier").verdict
    'pass'
    """
    sources, folder = load_all(studies), Path(out)
    folders.recover(folder)
    earlier = _earlier_files(folder)
    inputs = filter(None, (_INPUT_NAME.fullmatch(path.name) for path in folder.glob("design-*")))
    in_the_way = [name[0] for name in inputs if int(name[1]) <= len(sources)]
    folders.claim(folder, [MANIFEST, RESULTS, PAGE, PDF, *in_the_way], ours=earlier)
    with runner(jobs=jobs, scheduler=scheduler, checkpoints=folder / CHECKPOINTS, progress=progress) as run:
        texts, today = [(source.study, source.text) for source in sources], datetime.date.today().isoformat()
        gathered = gather(texts, Settings(trials, seed, tolerance), run, today, contents.environment())
        files = contents.input_files(gathered)
        finished, shown = publish(gathered.dossier, contents.hashes(files))
        files |= {RESULTS: json_text(finished).encode(), **shown}
        manifest = Manifest(environment=finished.environment, files=contents.hashes(files))
        folders.replace_files(folder, files | {MANIFEST: json_text(manifest).encode()}, obsolete=earlier)
    return finished


def _earlier_files(folder: Path) -> list[str]:
    """The files of an earlier dossier. Whatever its manifest says, only names that a dossier uses are taken."""
    try:
        listed = read_record(folder / MANIFEST, Manifest).files
    except InputError:
        return []
    return [MANIFEST, *(name for name in listed if name in (RESULTS, PAGE, PDF) or _INPUT_NAME.fullmatch(name))]
