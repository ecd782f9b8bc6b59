"""Applying a design to a file or a table of observed data."""

from typing import TYPE_CHECKING

from bfseq.files.atomic import StrPath
from bfseq.files.data.observations import Layout, read_observations
from bfseq.model.design import Design
from bfseq.model.results.monitoring import Monitoring
from bfseq.model.study import Study, require_study
from bfseq.monitoring.paths import follow

if TYPE_CHECKING:
    import pandas as pd


def monitor(
    study: Study | Design,
    data: "StrPath | pd.DataFrame",
    *,
    group: str | None = None,
    outcome: str | None = None,
    control: str | int | None = None,
    permutations: int | None = None,
    seed: int = 1,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: bool = False,
) -> Monitoring:
    """Compute the planned Bayes factor and decision at each look of the data so far.

    Parameters
    ----------
    data
        A CSV, TSV or xlsx file, or a DataFrame: a row for each participant in order of arrival, a column for
        each group or member of a pair, or a row of summaries for each look.
    group, outcome
        The columns of group labels and of outcomes. Several outcome columns are written "x,y".
    control
        The control group's label or column; for pairs, the column to subtract.
    permutations, seed
        Also give the share of each decision over this many random orders of arrival.
    sheet, decimal, encoding
        Needed only where the file is ambiguous.

    Examples
    --------
    >>> import bfseq, pandas as pd
    >>> counts = pd.DataFrame({"n": [24, 50], "events": [21, 42], "n_control": [26, 50], "events_control": [15, 30]})
    >>> path = bfseq.monitor(bfseq.load("low-pv"), counts).comparisons[0]
    >>> path.decision, path.stopped_at
    ('h1', 2)
    """
    study = Study(design=study) if isinstance(study, Design) else require_study(study)
    layout = Layout(
        *(None if given is None else str(given) for given in (group, outcome, control, sheet, decimal, encoding))
    )
    return follow(study, read_observations(data, study.design, layout), permutations, seed, progress)
