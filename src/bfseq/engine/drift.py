"""The power as a nuisance parameter, such as the control rate, moves away from its planned value."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bfseq.engine import evaluation
from bfseq.model.errors import InputError
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.dossier import PriorConflict
from bfseq.model.study import Route, Study, at_value, lies_in_null

_POINTS = 15


def powers(study: Study, key: str, lowest: float, highest: float, route: Route) -> Iterator[PriorConflict]:
    """Yield a line for each scenario with a fixed effect outside H0, and with no true values of its own."""
    for scenario in study.scenarios:
        is_fixed = isinstance(as_prior(scenario.effect), Point)
        if not is_fixed or scenario.nuisance or lies_in_null(study.design, scenario):
            continue
        power = {}
        for value in np.unique(np.linspace(lowest, highest, _POINTS).round(6)).tolist():
            # Some values are impossible, such as those that give a treatment rate above one.
            with suppress(InputError):
                power[value] = evaluation.analytic(study.design, at_value(scenario, key, value), route).cum_h1[-1]
        if power:
            weakest, (values, h1) = min(power, key=power.__getitem__), np.array(list(power.items())).T
            yield PriorConflict(
                scenario=scenario.name, key=key, values=values, h1=h1, worst_at=weakest, worst=power[weakest]
            )
