"""What the raw data of a design with partial follow-up must show, if they follow its declaration."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.endpoints.survival_population import LARGEST_EFFECT
from bfseq.engine.follow_up.records import arm_sizes, look_dates
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Summary
from bfseq.model.design import Design
from bfseq.model.endpoints import Survival

_ARMS = ("treatment", "control")
_RATES = ("treatment rate", "control rate", "response rate")
Cumulative = Callable[[Any], Array]


def summaries(endpoint: Statistics[Any], samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
    """`samples` holds each arm's (trials, participants, [entry, time, event])."""
    design, declared = endpoint.design, endpoint.declared
    follow_up = design.follow_up
    assert follow_up is not None
    pattern = _integral(follow_up.cuts, follow_up.pattern or [1.0] * (len(follow_up.cuts) + 1))
    if isinstance(declared, Survival):
        found, hazards = _of_survival(declared, pattern, samples, effects)
    else:
        found = endpoint.summaries([arm[:, :, 2:] for arm in samples], effects)
        rates = [np.reshape(summary.expected, (-1, 1)) for name, summary in found.items() if name in _RATES]
        hazards = [_scaled(pattern, -np.log1p(-rate.clip(0, 1 - 1e-16)) / pattern(follow_up.horizon)) for rate in rates]
    # Halving each piece shows a hazard that has the right total and the wrong course.
    pieces = (0, *follow_up.cuts, follow_up.horizon)
    ends = np.interp(np.arange(2 * len(pieces) - 1) / 2, range(len(pieces)), pieces)
    for name, arm, hazard in zip(_ARMS, samples, hazards, strict=False):
        _, time, event = np.moveaxis(arm, 2, 0)
        for start, end in pairwise(ends.tolist()):
            found[f"{name} hazard from {start:g} to {end:g}, over the declared"] = _events(
                time, event, hazard, start, end
            )
        dropouts = ((event == 0) & (time < follow_up.horizon)).sum(axis=1, dtype=float)
        found[f"dropout hazard on {name}"] = Summary(dropouts, time.sum(axis=1), getattr(declared, "dropout_hazard", 0))
        late = (time > follow_up.horizon).sum(axis=1, dtype=float)
        found[f"share on {name} past the horizon"] = Summary(late, time.shape[1], 0.0)
    return found | _of_entries(design, samples)


def _integral(cuts: Sequence[float], heights: Sequence[float]) -> Cumulative:
    """Return the integral from 0 of a step function, whose last step has no end."""
    steps = list(zip((0.0, *cuts), np.diff(heights, prepend=0), strict=True))
    return lambda time: np.asarray(sum(rise * np.maximum(time - start, 0) for start, rise in steps))


def _scaled(cumulative: Cumulative, factor: Array) -> Cumulative:
    return lambda time: factor * cumulative(time)


def _events(time: Array, event: Array, hazard: Cumulative, start: float, end: float, ratio: Any = 1.0) -> Summary:
    """Over any stretch of time, the events less their cumulative hazard have a mean of zero, however censored."""
    events = ((event > 0) & (start <= time) & (time < end)).sum(axis=1, dtype=float)
    return Summary(events, (hazard(time.clip(start, end)) - hazard(start)).sum(axis=1), ratio)


def _of_survival(
    declared: Survival, pattern: Cumulative, samples: Sequence[Array], effects: Array
) -> tuple[dict[str, Summary], list[Cumulative]]:
    ratio = np.exp(effects.clip(-LARGEST_EFFECT, LARGEST_EFFECT))

    def control(time: Any) -> Array:
        return np.asarray(math.log(2) * (pattern(time) / pattern(declared.control_median)) ** declared.shape)

    def treatment(time: Any) -> Array:
        return np.asarray(control(time) + (ratio[:, None] - 1) * np.maximum(control(time) - control(declared.onset), 0))

    after_onset = _events(samples[0][:, :, 1], samples[0][:, :, 2], control, declared.onset, np.inf, ratio)
    return {"hazard ratio": after_onset}, [treatment, control]


def _of_entries(design: Design, samples: Sequence[Array]) -> dict[str, Summary]:
    recruitment = design.recruitment
    assert recruitment is not None
    entries = np.sort(np.concatenate([arm[:, :, 0] for arm in samples], axis=1), axis=1)
    # On the scale of the expected number who have entered, the gaps are one, or standard exponential.
    due, is_random = _integral(recruitment.until, recruitment.rates)(entries), recruitment.arrivals == "poisson"
    gaps, treated, dates = np.diff(due, axis=1), samples[0][:, :, 0], look_dates(design, samples)
    found = {
        "expected entries by the first": Summary(due[:, 0], 1.0, float(not is_random)),
        "mean gap between entries, over the declared": Summary(gaps.sum(axis=1), gaps.shape[1], 1.0),
        "share of gaps below half the declared": Summary(
            (gaps < 0.5).sum(axis=1, dtype=float), gaps.shape[1], -math.expm1(-0.5) * is_random
        ),
    }
    before = on_treatment = 0
    at_looks, halfway = np.zeros(len(dates)), np.zeros((2, len(dates)))
    for look, total in enumerate(design.total_sizes):
        size, half = arm_sizes(design, look)[0], (total - before + 1) // 2
        at_looks += (treated <= dates[:, look, None]).sum(axis=1) == size
        halfway[0] += (treated <= entries[:, before + half - 1, None]).sum(axis=1) - on_treatment
        halfway[1] += half * (size - on_treatment) / (total - before)
        before, on_treatment = total, size
    found["share of looks with the declared number on treatment"] = Summary(at_looks, len(design.n), 1.0)
    found["early entries on treatment, over their share"] = Summary(halfway[0], halfway[1], 1.0)
    return found
