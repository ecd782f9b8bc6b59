"""A design's figures on data that break the model, with their checks."""

from collections.abc import Iterator

from bfseq.harness import type_one, verdicts
from bfseq.harness.audit import Audit
from bfseq.harness.checks.characteristics import about, as_simulated
from bfseq.harness.checks.raw_data import of_raw_data
from bfseq.harness.checks.replay import replay
from bfseq.harness.entries import SIMULATION
from bfseq.model.numbers import error_rate
from bfseq.model.results.dossier import Departure, Evidence
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import Finding
from bfseq.model.study import Scenario
from bfseq.simulator.endpoints import cohort_of

_TRIALS = 40_000  # These trials give a standard error of at most 0.25 percentage points.
_RAISED = 1.5


def simulated(audit: Audit) -> Iterator[Departure]:
    trials = min(audit.trials, _TRIALS) if audit.chosen else _TRIALS
    for name, description in cohort_of(audit.design).departures(audit.design).items():
        runs = tuple(audit.run(audit.job(scenario, trials, name))[0] for scenario in audit.study.scenarios)
        yield Departure(name=name, description=description, scenarios=runs)


def entries(audit: Audit, evidence: Evidence) -> Iterator[Entry]:
    """Check each departure once, at a fixed effect away from the null. The same generator serves every scenario."""
    farthest = max(evidence.curve.effects[[1, -2]], key=lambda at: abs(at - audit.design.null_value))
    probe = Scenario(name="departures", effect=float(farthest))
    for departure in evidence.departures:
        name = departure.name
        grounds = [replay(audit, probe, [], of_record=False, variant=name, departure=name).decisions]
        if is_checked := grounds[0].checked_by is not None:
            grounds += of_raw_data(audit, probe, of_record=False, departure=name)
            yield from grounds
        for scenario, run in zip(audit.study.scenarios, departure.scenarios, strict=True):
            subject = audit.subject("departures", scenario, name)
            if is_checked:
                yield from as_simulated(subject, audit.design, run, verdicts.of(grounds), audit.level("departures", 1))
                continue
            for figure in ("cum_h1", "cum_h0", "inconclusive", "expected_n"):
                yield about(subject, figure).unchecked(figure, getattr(run, figure), SIMULATION, grounds[0].note)


def raised_errors(audit: Audit, evidence: Evidence) -> Iterator[Finding]:
    """Yield a warning if a departure clearly raises the type I error by half or more."""
    error, at_null, raised = evidence.type_i_error, type_one.null_positions(audit.study), []
    for departure in evidence.departures:
        run = max((departure.scenarios[index] for index in at_null), key=lambda run: run.cum_h1[-1])
        if run.cum_h1[-1] - 3 * run.se_cum_h1[-1] > _RAISED * error.binding:
            named = f"\u201c{departure.name}\u201d ({departure.description})"
            raised.append(f"{error_rate(run.cum_h1[-1])} under the departure {named}")
    if raised:
        text = f"The type I error depends on the model. Even if every stop is obeyed, it rises to {'; '.join(raised)}."
        yield Finding(kind="warning", design=audit.name, scenario=None, text=text)
