"""Checks of the simulator's raw data against closed forms, and against the effect as the user wrote it."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import special

from bfseq.engine.assembly import assemble
from bfseq.engine.evidence.arms import mass_of_range
from bfseq.engine.follow_up import expectations
from bfseq.engine.routes import averaging
from bfseq.engine.routes.stops import Stops
from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.checks import departed_data
from bfseq.harness.checks.replay import VALUES_AT_ONCE, reach_of
from bfseq.harness.entries import Subject, flat, margin_of_mean
from bfseq.model.design import Design
from bfseq.model.priors import Arms, Point, as_prior, within
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario, resolve
from bfseq.model.written import Written
from bfseq.running.progress import progress_bar
from bfseq.simulator import reading, streams
from bfseq.simulator.blocks import Job, start_cohort
from bfseq.simulator.endpoints import cohort_of

BY = "the simulated raw data"
_BY_EFFECTS = "the simulated effects"
_FIRST_BLOCK = 2**20  # These blocks come after those of a replay.


def _sums(job: Job, design: Design, effect: float | None, block: int, count: int) -> dict[str, Array]:
    """Return, for each summary, the sums of totals, weights, expectations and squared residuals, and their scale."""
    cohort = start_cohort(job, block, count, record=True, reach=reach_of(design))
    # A fixed effect is the engine's own reading of it.
    effects = cohort.state["effect"].copy() if effect is None else np.full(count, effect)
    found = {}
    endpoint = assemble(design).endpoint
    if has_own_rates := isinstance(job.scenario.effect, Arms):
        own = design.endpoint.model_copy(update={"control_rate": cohort.state["control rate"]})
        endpoint = type(endpoint)(design, own)
    if design.follow_up:
        summaries = expectations.summaries(endpoint, cohort.fresh_samples(), effects)
    elif has_own_rates:
        summaries = endpoint.summaries(cohort.fresh_samples(), effects)
    else:
        summaries = departed_data.BY_DEPARTURE[job.departure](design, cohort.fresh_samples(), effects)
    for name, (total, weight, expected) in summaries.items():
        weights = np.broadcast_to(weight, total.shape)
        residuals = total - weights * expected
        # A count that has not occurred yet could still have been one.
        largest = max(np.abs(residuals).max(), float((total == np.round(total)).all()))
        found[name] = flat([total.sum(), weights.sum(), (weights * expected).sum(), residuals @ residuals, largest])
    return found


def of_raw_data(audit: Audit, scenario: Scenario, *, of_record: bool, departure: str = "") -> Iterator[Entry]:
    """Check the means of the raw data.

    If the reported results are simulated, no other check would see a fault in the generator, so many more are drawn.
    """
    design, prior = resolve(audit.design, scenario)[0], as_prior(scenario.effect)
    subject = audit.subject("raw data", scenario, departure)
    size = cohort_of(design).observations(design)
    trials = min((1 if departure else 2) * VALUES_AT_ONCE // size, max(audit.trials, 20), 20_000)
    if of_record:
        # Half a percentage point of power is an 80th of a standard error. Event times that are followed to their end
        # have three times the information of a look.
        trials = max(audit.trials * (1 if design.endpoint.is_time_to_event or design.follow_up else 3) // 2, 20)
    if departure and isinstance(prior, Arms):
        yield subject.unchecked("raw data", [], "declared", "Departures are checked at a fixed control rate only.")
        return
    if trials < 20:
        yield subject.unchecked("raw data", [], "declared", "One trial has too many observations to keep in memory.")
        return
    count = int(np.clip(VALUES_AT_ONCE // 4 // size, 1, max(trials // 8, 1)))
    blocks, effect = -(-trials // count), prior.location if isinstance(prior, Point) else None
    job, trials = audit.job(scenario, trials, departure), blocks * count
    tasks = ((job, design, effect, _FIRST_BLOCK + block, count) for block in range(blocks))
    parts, shown = [], audit.runner.progress and of_record
    with progress_bar(f"Checking raw data: {scenario.name}", blocks, shown=shown) as advance:
        for part in audit.runner.workers.map(_sums, tasks, blocks):
            parts.append(part)
            advance(1)
    level = audit.level("raw data", len(audit.study.scenarios) * (len(parts[0]) + 1))
    if departure:
        level = audit.level("departures", len(cohort_of(design).departures(design)) * len(parts[0]))
    plain = {}
    for name in parts[0]:
        sums = np.array([part[name] for part in parts])
        total, weight, expected, squares = sums[:, :4].sum(axis=0)
        if weight <= 0:
            continue
        by_chance = trials * margin_of_mean(np.sqrt(squares) / trials, sums[:, 4].max(), trials, level)[0]
        margin, check = by_chance + 1e-9 * abs(total), {"checked_by": BY, "trials": trials}
        low, found, high = plain[name] = (total - margin) / weight, total / weight, (total + margin) / weight
        yield subject.within(f"raw data: {name}", expected / weight, "declared", low, high, against=found, **check)
    written = prior.written if isinstance(prior, Point) and prior.written else scenario.written
    # A rate that was written against another control rate stands for its odds ratio, which is checked above.
    if written and written.control_rate in (None, getattr(design.endpoint, "control_rate", None)):
        yield from _as_written(audit, scenario, written, plain, trials)
    if isinstance(prior, Arms):
        yield _design_prior_on_arms(audit, subject.measured_in("probability"), scenario, prior, level)
    elif effect is None:
        yield _design_prior(audit, subject.measured_in("probability"), scenario, design, level)


def _as_written(
    audit: Audit, scenario: Scenario, written: Written, plain: dict[str, tuple[float, float, float]], trials: int
) -> Iterator[Entry]:
    names, meaning, within = assemble(audit.design).endpoint.meanings[written.scale]
    if not plain.keys() >= set(names):  # For example, a hazard ratio may set in after every trial has ended.
        return
    limits = [np.clip(plain[name], *within) for name in names]
    corners = [meaning(*corner) for corner in product(*limits)]
    figure, found = f"{written.scale.replace('_', ' ')} as written", meaning(*(values[1] for values in limits))
    yield audit.subject("written effects", scenario).within(
        figure, written.value, "declared", min(corners), max(corners), checked_by=BY, against=found, trials=trials
    )


def _design_prior(audit: Audit, subject: Subject, scenario: Scenario, design: Design, level: float) -> Entry:
    """Check the share of drawn effects below three points. The points are blurred so that quadrature converges."""
    own = reading.reread(design, design)
    prior, null, trials = reading.design_prior(own, scenario), reading.null_value(own), 400_000
    effects = streams.draw_effects(prior, null, trials + 1000, streams.stream(audit.seed, scenario, "effects", 0))
    points = np.quantile(effects[:1000], [0.15, 0.5, 0.85])
    blur = max(float(np.ptp(points)) / 8, 1e-9 * float(np.abs(points).max()), 1e-12)

    def below(values: Array) -> Array:
        return np.asarray(special.ndtr((points - values[:, None]) / blur))

    def as_stops(values: Array) -> Stops:
        return Stops(below(values), np.zeros((len(values), 3)), 0.0)

    due = averaging.average(as_prior(scenario.effect), design.null_value, np.full(3, blur), as_stops)
    found = below(effects[1000:]).mean(axis=0)
    margin = margin_of_mean(0.5 / np.sqrt(trials), 1, trials, level / 3) + 2 * due.error
    return subject.near("design prior", due.h1, "declared", found, margin, checked_by=_BY_EFFECTS, trials=trials)


def _design_prior_on_arms(audit: Audit, subject: Subject, scenario: Scenario, prior: Arms, level: float) -> Entry:
    """Check the share of drawn effects below three points, where each arm has a design prior."""
    trials, measure = 100_000, dict(audit.design.endpoint)["measure"]
    effects = start_cohort(audit.job(scenario, trials), _FIRST_BLOCK, trials + 1000).state["effect"]
    # The points keep away from the extremes, where the rates of a U-shaped prior are rounded to 0 and 1.
    reach = 0.999 if measure == "risk-difference" else 10
    points = (np.quantile(effects[:1000], [0.15, 0.5, 0.85]) + 1e-6).clip(-reach, reach)
    below = (within(prior, -np.inf, point) for point in points.tolist())
    due = flat([mass_of_range(cut, measure) if isinstance(cut, Arms) else 0 for cut in below])
    counts = (effects[1000:, None] <= points).sum(axis=0)
    due /= mass_of_range(prior, measure)
    return subject.probabilities("design prior", due, "declared", 1e-8, counts, trials, level, checked_by=_BY_EFFECTS)
