"""Setting up the runner that the simulating workflows share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bfseq.files.atomic import check_writable
from bfseq.files.checkpoints import CheckpointFolder
from bfseq.running.workers import workers
from bfseq.simulator.runner import Runner

CHECKPOINTS = ".bfseq-checkpoints"


@contextmanager
def runner(
    *, jobs: int | None, scheduler: str | None, checkpoints: Path | None, progress: bool, direct: bool = False
) -> Iterator[Runner]:
    """Yield a runner. Its checkpoints are kept if the block fails, and discarded once the block has succeeded."""
    store = None
    if checkpoints is not None:
        check_writable(checkpoints / "checkpoint.json")
        store = CheckpointFolder(checkpoints)
    with workers(jobs, scheduler) as pool:
        yield Runner(pool, store, progress, direct)
    if store:
        store.discard()
