"""Who is in the analysis at the latest look, and a summary of each arm."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bfseq.engine.endpoints.survival_data import followed_to_looks
from bfseq.engine.numerics.arrays import Array, Mask
from bfseq.engine.observed import Observed
from bfseq.model.endpoints import Endpoint
from bfseq.model.observations import Group
from bfseq.model.results.committee import ArmSummary, KaplanMeier

_MOST_MARKS = 7


def of_rows(
    endpoint: Endpoint, groups: Sequence[Group], data: Observed, enrolled: Sequence[int | None], *, stated: bool
) -> Iterator[ArmSummary]:
    """Yield a summary of each arm. `data` has the statistics at the look, and `enrolled` any known numbers.

    Numbers that the user `stated` may include those whom --where leaves out. The planned numbers do not.
    """
    if endpoint.is_time_to_event:
        found = _times_to_event(groups, data.n.item())
    else:
        sizes = (int(data.n.item()), int(data.n_control.item()))
        found = [_outcomes(endpoint, group.values[:size]) for group, size in zip(groups, sizes, strict=False)]
    for group, summary, entered in zip(groups, found, enrolled, strict=False):
        in_data = len(group.values) + group.missing
        absent = max((entered or 0) - in_data, 0)
        not_selected = min(absent, group.unselected) if stated else 0
        yield ArmSummary(
            arm=group.label,
            enrolled=max(entered or 0, in_data),
            awaited=entered and absent - not_selected,
            not_selected=not_selected,
            missing=group.missing,
            left_out=len(group.values) - summary["analysed"],
            **summary,
        )


def of_summaries(labels: Sequence[str], data: Observed, enrolled: Sequence[int | None]) -> Iterator[ArmSummary]:
    """Yield a summary of each arm. Summaries cannot distinguish a missing outcome from an awaited one."""
    for arm, (label, entered) in enumerate(zip(labels, enrolled, strict=False)):
        analysed = int((data.n, data.n_control)[arm].item())
        yield ArmSummary(
            arm=label,
            enrolled=entered,
            awaited=entered and max(entered - analysed, 0),
            missing=None,
            left_out=0,
            analysed=analysed,
            events=int(data.counts[arm].item()) if data.counts else None,
        )


def _outcomes(endpoint: Endpoint, values: Array) -> dict[str, Any]:
    """Summarise one arm's outcomes. One or two values get no mean, as it would reveal them."""
    summary: dict[str, Any] = {"analysed": len(values), "moments": {}}
    for declared, column in zip(endpoint.outcome_columns, values.T, strict=False):
        if declared.kind == "binary":
            summary["events"] = int(column.sum())
        elif len(column) > 2:
            summary["moments"][declared.name] = column.mean(), column.std(ddof=1)
    return summary


def _times_to_event(groups: Sequence[Group], events: float) -> list[dict[str, Any]]:
    time, event, treated = next(followed_to_looks(groups[0].values, groups[1].values, np.array([events])))
    marks, arms = _round_times(float(time.max())), [(treated == side) & (time >= 0) for side in (True, False)]
    return [
        {"analysed": int(arm.sum()), "events": int(event[arm].sum()), "curve": _curve(time[arm], event[arm], marks)}
        for arm in arms
    ]


def _round_times(longest: float) -> Array:
    unit = 10 ** math.floor(math.log10((longest or 1) / _MOST_MARKS))
    step = next(size * unit for size in (1, 2, 5, 10, 20) if longest < size * unit * _MOST_MARKS)
    return np.array([float(f"{step * mark:.3g}") for mark in range(int(longest / step) + 1)])


def _curve(time: Array, event: Mask, marks: Array) -> KaplanMeier | None:
    from statsmodels.duration.survfunc import SurvfuncRight

    if not len(time):
        return None
    times, shares = np.zeros((2, 0))
    if event.any():
        with np.errstate(divide="ignore", invalid="ignore"):  # in its standard errors, where the curve reaches zero
            fit = SurvfuncRight(time, event.astype(int))
        times, shares = fit.surv_times, fit.surv_prob
    halved = times[shares <= 0.5 + 1e-12]
    return KaplanMeier(
        times=(0.0, *times.tolist(), float(time.max())),
        shares=(1.0, *shares.tolist(), float(shares[-1]) if len(shares) else 1.0),
        marks=marks.tolist(),
        at_risk=(time >= marks[:, None]).sum(axis=1).tolist(),
        median=float(halved[0]) if len(halved) else None,
    )
