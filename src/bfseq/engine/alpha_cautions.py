"""How a study stands against the alpha that it states."""

from typing import NamedTuple

from bfseq.engine.spending import departure_from_function
from bfseq.engine.type_one import errors_of
from bfseq.model.null_set import null_set, place_of
from bfseq.model.numbers import error_rate
from bfseq.model.results.characteristics import Analytic
from bfseq.model.results.type_one import WorstCase
from bfseq.model.study import Study

_CALIBRATE = "The command bfseq calibrate finds a threshold that keeps it within alpha."


class Standing(NamedTuple):
    worst: WorstCase | None = None
    warnings: tuple[str, ...] = ()


def against_alpha(study: Study, planned: Analytic, remedy: str = _CALIBRATE) -> Standing:
    """Compare the type I error with alpha. `planned` is the error at the planned values, and gives the method."""
    design, nulls = study.design, null_set(study)
    if (alpha := design.analysis.alpha) is None:
        states_range = nulls.grid and nulls.grid.stated_range
        return Standing(errors_of(design, nulls, planned.method).worst() if states_range else None)
    worst, warning = errors_of(design, nulls, planned.method).worst(), ""
    figure = f"{error_rate(worst.error)}{place_of(worst.nuisance, worst.worst_at, worst.scenario)}"
    if worst.error > alpha + planned.numerical_error and planned.method == "exact":
        warning = f"The stated alpha of {alpha:g} is exceeded: the type I error is {figure}. {remedy}"
    elif worst.error > alpha + planned.numerical_error:
        warning = (
            f"The stated alpha of {alpha:g} may be exceeded: the type I error is about {figure}. "
            "That number is an approximation. The command bfseq validate checks it by simulation."
        )
    return Standing(worst, tuple(filter(None, (warning, departure_from_function(design, nulls, planned.method)))))
