"""Simulating a design."""

from pathlib import Path

from bfseq.files.atomic import StrPath
from bfseq.model.design import Design
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.study import Scenario
from bfseq.simulator.runner import plan
from bfseq.workflows.runners import runner

TRIALS = 100_000


def simulate(
    design: Design,
    *,
    effect: float | Prior | Scenario,
    trials: int = TRIALS,
    seed: int = 1,
    jobs: int | None = 1,
    direct: bool = False,
    scheduler: str | None = None,
    checkpoint: StrPath | None = None,
    progress: bool = False,
) -> Simulation:
    """Run the design on raw simulated data. The result depends on the design, effect, trials and seed alone.

    Parameters
    ----------
    effect
        A fixed effect, a design prior, or a scenario.
    jobs, scheduler
        The number of local workers (-1 for one a core), or the address of a Dask scheduler.
    direct
        Integrate every Bayes factor, rather than only those near a threshold. Slower, with the same result.
    checkpoint
        A folder in which finished blocks are kept, so that a broken run resumes.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.simulate(bfseq.load("low-pv").design, effect=0, trials=100_000, seed=1)
    >>> bool(abs(result.cum_h1[-1] - 0.028372) < 4 * result.se_cum_h1[-1])
    True
    """
    job = plan(design, effect, trials, seed)
    folder = None if checkpoint is None else Path(checkpoint)
    with runner(jobs=jobs, scheduler=scheduler, checkpoints=folder, progress=progress, direct=direct) as run:
        return run.run(job)
