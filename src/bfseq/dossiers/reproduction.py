"""Holding a stored dossier's figures against newly computed ones."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from bfseq.harness.agreement import Standard, exact_interval
from bfseq.harness.differences import Path, brief, differences, name_of
from bfseq.harness.tolerances import size_errors
from bfseq.harness.validation import Simulate, judge
from bfseq.model.results.characteristics import Simulated
from bfseq.model.results.dossier import Dossier
from bfseq.model.results.tally import Tally
from bfseq.simulator.blocks import Job
from bfseq.simulator.summary import summarise

_ROUNDING = 1e-9
_BOUNDARY = 1e-6
_DERIVED = ("comparisons", "published")


def figure_differences(stored: Dossier, fresh: Dossier, *, same_streams: bool) -> Iterator[str]:
    """Analytic figures may move within their numerical error, and all else within rounding."""
    old, new = stored.to_dict(), fresh.to_dict()
    reworded = stored.validation.version != fresh.validation.version
    for path, before, now in differences(old, new, lambda path, value: _tolerance(new, path, value)):
        rejudged = (
            path[:2] == ("validation", "designs")
            and path[3:4] == ("scenarios",)
            and path[5:6] in [(key,) for key in _DERIVED]
        )
        prose = reworded and (path[-1] in ("version", "description") or ("findings" in path and path[-1] == "text"))
        if not (rejudged or prose or (not same_streams and path[0] == "evidence" and "examples" in path)):
            yield _line(path, before, now)
    # The comparisons must follow from the stored figures, whatever today's are.
    validation = stored.validation
    standard = Standard(fresh.validation.false_alarm_rate / fresh.validation.comparisons, validation.tolerance)
    for number, design in enumerate(validation.designs):
        for position, (scenario, result) in enumerate(zip(design.study.scenarios, design.scenarios, strict=True)):
            again = judge(scenario, result.asymptotic, result.exact, result.simulated, result.boundaries, standard)
            trees = (record.model_dump(mode="json", include=set(_DERIVED)) for record in (result, again))
            place = ("validation", "designs", number, "scenarios", position)
            for path, before, now in differences(
                next(trees), next(trees), lambda _, value: _ROUNDING * max(1, abs(value)), place
            ):
                yield _line(path, before, now)


def _line(path: Path, before: Any, now: Any) -> str:
    return f"{name_of(path)} is {brief(before)}, but recomputes to {brief(now)}"


def _tolerance(tree: Any, path: Path, value: float) -> float:
    """From the numerical error of the nearest enclosing result."""
    owner: dict[str, Any] = {}
    for part in path:
        if isinstance(tree, dict) and "numerical_error" in tree:
            owner = tree
        tree = tree[part]
    rounding = _ROUNDING * max(1, abs(value))
    if "boundaries" in path:
        return _BOUNDARY * max(1, value * value)
    if "self_test" in path and path[-1] == "computed":
        return _BOUNDARY
    name = next(part for part in reversed(path) if isinstance(part, str))
    if not owner or name == "effects":
        return rounding
    error = 2 * float(owner["numerical_error"])
    if not name.startswith(("expected_n", "sd_n", "cv_n")):
        return error + 1e-12
    sizes = owner.get("n") or owner["expected_n"]
    groups = owner.get("expected_n_total", 1) / owner["expected_n"] if name.endswith("total") else 1
    in_mean, in_sd = size_errors(error, groups * max(sizes), owner.get("sd_n", 0))
    return rounding + (
        in_mean if name.startswith("expected") else in_sd / (owner["expected_n"] if name == "cv_n" else 1)
    )


class Replay:
    """For other random streams: runs each job anew, tests the stored tallies against it, and hands those on."""

    def __init__(self, stored: Dossier, simulate: Simulate) -> None:
        self._simulate = simulate
        self._stored = [scenario.simulated for design in stored.validation.designs for scenario in design.scenarios]
        self._stored += [
            run for evidence in stored.evidence for departure in evidence.departures for run in departure.scenarios
        ]
        figures = sum(2 * len(run.n) + len(run.estimation) + len(run.extras) for run in self._stored)
        self._level = 0.001 / max(figures, 1)
        self.differences: list[str] = []

    def __call__(self, job: Job) -> Simulated:
        fresh = self._simulate(job)
        old = self._stored.pop(0) if self._stored else None
        if old is None or (old.trials, len(old.count_h1), len(old.count_h0)) != (
            fresh.trials,
            len(fresh.n),
            len(fresh.n),
        ):
            return fresh
        if min(old.count_h1.min(), old.count_h0.min()) < 0 or old.count_h1.sum() + old.count_h0.sum() > old.trials:
            return fresh
        place = f"scenario {job.scenario.name}" + f" ({job.departure})" * bool(job.departure)
        self.differences += [
            f"{place}: simulated {name} differs from a new simulation" for name in self._rejected(old, fresh)
        ]
        tally = Tally(
            blocks=job.blocks,
            trials=old.trials,
            h1=old.count_h1,
            h0=old.count_h0,
            sums=dict.fromkeys(fresh.estimation, (0, 0)),
        )
        return summarise(job, tally).model_copy(update={"estimation": old.estimation, "extras": old.extras})

    def _rejected(self, old: Simulated, fresh: Simulated) -> Iterator[str]:
        for name in ("h1", "h0"):
            # Two exact intervals at half the level each, which must overlap.
            (low, high), (new_low, new_high) = (
                exact_interval(getattr(run, f"count_{name}").cumsum(), run.trials, self._level / 2)
                for run in (old, fresh)
            )
            yield from (
                f"cum_{name} at look {look + 1}" for look in np.flatnonzero((low > new_high) | (new_low > high))
            )
        limit = -special.ndtri(self._level / 2)
        for name, now in (fresh.estimation | fresh.extras).items():
            before = (old.estimation | old.extras).get(name)
            if before is None or abs(before.value - now.value) > limit * math.hypot(
                before.se, now.se
            ) + _ROUNDING * max(1, abs(now.value)):
                yield name
