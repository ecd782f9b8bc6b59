"""The Bayes factor path of each comparison in a set of data."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bfseq.engine.assembly import Assembly, assemble
from bfseq.engine.numerics.arrays import Indices
from bfseq.engine.observed import Observed
from bfseq.model.numbers import counted
from bfseq.model.observations import RawData, SummaryData
from bfseq.model.results.monitoring import GroupPath, Monitoring, ObservedLook
from bfseq.model.study import Study
from bfseq.monitoring.decisions import at_planned_looks, decide
from bfseq.monitoring.forecasts import forecasts, looks_ahead
from bfseq.monitoring.permutations import over_orders


def follow(
    study: Study,
    data: RawData | SummaryData,
    orders: int | None,
    seed: int,
    progress: bool,
    *,
    looks: Sequence[int] | None = None,
    non_binding: bool = False,
) -> Monitoring:
    engine = assemble(study.design)
    paths = list(_raw_paths(study, data) if isinstance(data, RawData) else _summary_paths(study, data))
    saved = None
    if orders is not None:
        shares, saved = over_orders(engine, data, orders, seed, progress)
        paths = [path.model_copy(update={"permutations": share}) for path, share in zip(paths, shares, strict=True)]
    control = data.control if isinstance(data, RawData) else None
    notes = list(data.notes)
    if control and len(paths) > 1:
        notes.append("Each comparison is judged on its own; nothing is adjusted for their number.")
    return Monitoring(
        name=study.name,
        design=study.design,
        control=control.label if control else None,
        missing=sum(path.missing for path in paths) + (control.missing if control else 0),
        comparisons=tuple(paths),
        saved=saved,
        notes=tuple(notes),
    )


def _raw_paths(study: Study, data: RawData) -> Iterator[GroupPath]:
    engine = assemble(study.design)
    for group in data.groups:
        observed = at_planned_looks(engine, group.values[None], data.control.values[None] if data.control else None)
        count = len(observed.n)
        unused = (
            len(group.values)
            - observed.n[-1]
            + (len(data.control.values) if data.control else 0)
            - observed.n_control[-1]
        )
        notes = []
        if unused and study.design.endpoint.counts_rows:
            notes.append(f"Not analysed, as past the last planned look: {counted(int(unused), 'observation')}.")
        # A look that the data have not filled is still to come.
        filled = (
            observed.n[-1] >= engine.endpoint.looks.n[count - 1]
            and observed.n_control[-1] >= engine.endpoint.looks.n_control[count - 1]
        )
        yield _path(study, group.label, observed, np.arange(count), count - (not filled), group.missing, notes)


def _summary_paths(study: Study, data: SummaryData) -> Iterator[GroupPath]:
    for group in data.groups:
        columns = {name: values[None] for name, values in group.columns.items()}
        observed = assemble(study.design).endpoint.from_summary(group.n, group.n_control, columns)
        yield _path(study, group.label, observed, group.looks, int(group.looks[-1]) + 1, 0, [])


def _path(
    study: Study, label: str, observed: Observed, numbers: Indices, next_look: int, missing: int, notes: list[str]
) -> GroupPath:
    engine = assemble(study.design)
    looks = list(_looks(engine, observed, numbers))
    stop = next((look for look in looks if look.decision in ("h1", "h0")), None)
    now = observed.at(len(looks) - 1)
    ahead = looks_ahead(engine, now, next_look)
    decision: Any = stop.decision if stop else "continue" if len(ahead.n) else "inconclusive"
    if departed := [look for look in looks if not look.as_planned]:
        first = departed[0]
        control = study.design.control_sizes
        reached = f"{first.n}" + (f" and {first.n_control}" if control else "")
        planned = f"{study.design.n[first.look - 1]}" + (f" and {control[first.look - 1]}" if control else "")
        notes.append(
            f"The sizes depart from the plan at {_listed(departed)}: look {first.look} has {reached} where {planned} "
            "were planned. Each Bayes factor uses the sizes reached."
        )
    if stop and stop is looks[-1] and next_look < stop.look:
        notes.append(
            f"The threshold is crossed before look {stop.look} is full. The design's error rates assume full looks."
        )
    if untestable := [look for look in looks if look.decision == "none"]:
        notes.append(
            f"No decision at {_listed(untestable)}: the data are constant or too few, so there is no standard error."
        )
    running = decision == "continue" and looks[-1].decision != "none"
    return GroupPath(
        group=label,
        decision=decision,
        stopped_at=stop.look if stop else None,
        missing=missing,
        looks=tuple(looks),
        forecasts=tuple(forecasts(study, now, ahead)) if running else (),
        notes=tuple(notes),
    )


def _looks(engine: Assembly, observed: Observed, numbers: Indices) -> Iterator[ObservedLook]:
    decisions = decide(engine, observed, numbers)
    lower, upper = engine.endpoint.interval(observed)
    columns = {
        "estimate": observed.estimate,
        "se": observed.se,
        "lower": lower,
        "upper": upper,
        "statistic": engine.rule.evidence.statistic(observed),
        "log_bf01": decisions.log_bf01,
    }
    figures = {name: np.broadcast_to(values, observed.estimate.shape)[0].tolist() for name, values in columns.items()}
    for index, number in enumerate(numbers.tolist()):
        testable, n, n_control = decisions.testable[0, index], observed.n[index], observed.n_control[index]
        crossing: Any = "h1" if decisions.h1[0, index] else "h0" if decisions.h0[0, index] else "continue"
        yield ObservedLook(
            look=number + 1,
            n=int(n),
            n_control=int(n_control) or None,
            as_planned=bool(
                n == engine.endpoint.looks.n[number] and n_control == engine.endpoint.looks.n_control[number]
            ),
            decision=crossing if testable else "none",
            **{name: values[index] if testable else None for name, values in figures.items()},
        )


def _listed(looks: list[ObservedLook]) -> str:
    numbers = ", ".join(str(look.look) for look in looks[:8]) + (
        f" and {len(looks) - 8} more" if len(looks) > 8 else ""
    )
    return f"look{'s' * (len(looks) > 1)} {numbers}"
