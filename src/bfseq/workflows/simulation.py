"""Simulating a design."""

from pathlib import Path
from typing import TypedDict, Unpack, overload

from bfseq.files.atomic import StrPath
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.design import StudySimulation
from bfseq.model.study import Scenario, Study, scenarios_of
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
@with_usual_floats
def simulate(
    design: Design | Study,
    *,
    effect: float | Prior | Scenario | None = None,
    trials: int = TRIALS,
    seed: int = 1,
    jobs: int | None = 1,
    direct: bool = False,
    scheduler: str | None = None,
    checkpoint: StrPath | None = None,
    progress: bool = False,
) -> Simulation | StudySimulation:
    """Run the design on raw simulated data. The result depends on the design, effect, trials and seed alone.

    Parameters
    ----------
    effect
        A fixed effect, a design prior, or a scenario. Without it, every scenario of a study is run.
    jobs, scheduler
        The number of local workers (-1 for one a core, None for the cores once that pays), or the address of a
        Dask scheduler.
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
    study, design = (design, design.design) if isinstance(design, Study) else (None, design)
    if study is None and effect is None:
        raise InputError("effect", "is required with a design", NOT_GIVEN, "Give one, or pass a study with scenarios.")
    truths = scenarios_of(study) if study and effect is None else [0.0 if effect is None else effect]
    planned = [plan(design, truth, trials, seed) for truth in truths]
    folder = None if checkpoint is None else Path(checkpoint)
    with runner(jobs=jobs, scheduler=scheduler, checkpoints=folder, progress=progress, direct=direct) as run:
        results = tuple(map(run.run, planned))
    if study is None or effect is not None:
        return results[0]
    first = results[0]
    return StudySimulation(name=study.name, design=design, trials=first.trials, seed=first.seed, scenarios=results)
