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
    """Write a validation dossier for a regulator, as PDF and HTML.

    A dossier describes the design, gives its operating characteristics and its type I error, and says how each result
    was checked. With the default trials, it can take a few minutes.

    Parameters
    ----------
    studies : Study, str, path or a list of these
        A study, a design file, a folder of design files, a bundled example, or a suite such as "paper".
    out : str or path
        The folder for dossier.pdf, index.html, results.json, manifest.json, the design files and the example data.
        An earlier dossier there is replaced once the new one is complete, and other files are not changed. An
        interrupted run resumes from this folder.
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
    progress : bool, default False
        Whether to show progress on standard error.

    Returns
    -------
    Dossier
        All results of the dossier, with its `verdict`.

    Raises
    ------
    InputError
        If a design is not valid, or if `out` has a file of the same name that bfseq did not write.

    See Also
    --------
    verify : Check that a dossier is unchanged, and reproduce its results.

    Examples
    --------
    This example has a wide tolerance so that it is quick. Keep the default for a real dossier.

    >>> import bfseq
    >>> bfseq.dossier("single-arm", out="dossier", tolerance=0.1).verdict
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
    """Return the files of an earlier dossier. Of those in its manifest, only names that a dossier uses are taken."""
    try:
        listed = read_record(folder / MANIFEST, Manifest).files
    except InputError:
        return []
    return [MANIFEST, *(name for name in listed if name in (RESULTS, PAGE, PDF) or _INPUT_NAME.fullmatch(name))]
