"""Simulating a design."""

from pathlib import Path
from typing import TypedDict, Unpack, overload

from bfseq.files.atomic import StrPath
from bfseq.model.by_name import ByName
from bfseq.model.design import Design
from bfseq.model.floats import with_usual_floats
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.design import StudySimulation
from bfseq.model.study import Scenario, Study, chosen_truth, require_study, scenarios_of
from bfseq.simulator.runner import plan
from bfseq.workflows.runners import runner

TRIALS = 100_000


class _Options(TypedDict, total=False):
    trials: int
    seed: int
    jobs: int | None
    direct: bool
    scheduler: str | None
    checkpoint: StrPath | None
    progress: bool


@overload
def simulate(
    design: Design | Study, *, effect: float | Prior | Scenario, **options: Unpack[_Options]
) -> Simulation: ...
@overload
def simulate(design: Study, **options: Unpack[_Options]) -> StudySimulation: ...
@overload
def simulate(design: Study, *, scenario: str, **options: Unpack[_Options]) -> Simulation: ...
@with_usual_floats
def simulate(
    design: Design | Study,
    *,
    effect: float | Prior | Scenario | None = None,
    scenario: str | None = None,
    trials: int = TRIALS,
    seed: int = 1,
    jobs: int | None = 1,
    direct: bool = False,
    scheduler: str | None = None,
    checkpoint: StrPath | None = None,
    progress: bool = False,
) -> Simulation | StudySimulation:
    """Simulate the raw data of many trials, and apply the design to each of them.

    The result depends only on the design, the effect, the number of trials and the seed.

    Parameters
    ----------
    design
        A design, or a whole study as `load` returns it.
    effect
        The true effect: a number, a design prior, or a `Scenario`. It is required with a design.
    scenario
        The name of one of the study's scenarios, in place of `effect`.
    trials
        The number of trials to simulate in each scenario.
    seed
        The seed of the random numbers.
    jobs
        The number of worker processes. -1 uses every core, and None uses every core if the run is long enough.
    direct
        Whether to integrate every Bayes factor, and not only those near a threshold. This is slower, and gives the
        same result.
    scheduler
        The address of a Dask scheduler, to run on a cluster.
    checkpoint
        A folder in which finished trials are kept, so that an interrupted run can continue.
    progress
        Whether to show the progress on the terminal.

    Returns
    -------
    Simulation or StudySimulation
        With `effect` or `scenario`, a `Simulation`. Otherwise a `StudySimulation`, with the results of all scenarios.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.simulate(bfseq.load("low-pv").design, effect=0, trials=100_000, seed=1)
    >>> bool(abs(result.cum_h1[-1] - 0.028372) < 4 * result.se_cum_h1[-1])
    True
    """
    truth = chosen_truth(design, effect, scenario)
    truths = scenarios_of(require_study(design)) if truth is None else [truth]
    planned = [plan(design.design if isinstance(design, Study) else design, one, trials, seed) for one in truths]
    folder = None if checkpoint is None else Path(checkpoint)
    with runner(jobs=jobs, scheduler=scheduler, checkpoints=folder, progress=progress, direct=direct) as run:
        results = ByName(map(run.run, planned))
    first = results[0]
    if truth is not None:
        return first
    study = require_study(design)
    return StudySimulation(
        name=study.name, design=study.design, trials=first.trials, seed=first.seed, scenarios=results
    )
