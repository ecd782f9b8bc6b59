"""How often the median-unbiased estimate lies at or below the truth, and how often its interval covers it."""

from collections.abc import Iterator

import numpy as np

from bfseq.harness import verdicts
from bfseq.harness.after_stopping.confirmation import Confirmation
from bfseq.harness.after_stopping.confirming import confirm, with_known_errors
from bfseq.harness.agreement import exact_interval
from bfseq.harness.audit import Audit
from bfseq.harness.entries import SIMULATION, Subject
from bfseq.model.errors import InputError
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Estimated
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario

_SCENARIOS = 3
_MANY_LOOKS = 30  # Each scenario costs some 15 passes of the route, so a longer design gets one scenario.


def adjusted_estimates(audit: Audit) -> tuple[dict[str, dict[str, Estimated]], list[Entry]]:
    """Return the shares by scenario, and their entries."""
    fixed = [scenario for scenario in audit.study.scenarios if isinstance(as_prior(scenario.effect), Point)]
    fixed = fixed[: _SCENARIOS if len(audit.design.n) <= _MANY_LOOKS else 1]
    trials, level = min(audit.share_of_trials(1 / 8), 50_000), audit.level("adjusted", 2 * len(fixed))
    shares: dict[str, dict[str, Estimated]] = {}
    entries: list[Entry] = []
    for scenario in fixed:
        try:
            found = confirm(audit.design, scenario, trials, audit.seed)
        except InputError:  # The design is past the limits of these estimates, so `monitor` gives none either.
            continue
        grounds = [] if audit.design.endpoint.has_exact_route else _with_known_errors(audit, scenario, trials, level)
        own = list(_entries(audit.subject("adjusted", scenario, "adjusted estimate"), found, level, grounds))
        shares[scenario.name] = {
            entry.figure: Estimated(value=share, se=np.sqrt(share * (1 - share) / found.trials))
            for entry in own
            for share in entry.values
        }
        entries += grounds + own
    return shares, entries


def _with_known_errors(audit: Audit, scenario: Scenario, trials: int, level: float) -> list[Entry]:
    """Check the same rule with known standard errors. There are no entries if theory does not cover that either."""
    try:
        ideal = confirm(*with_known_errors(audit.design, scenario), trials, audit.seed)
    except InputError:
        return []
    subject = audit.subject("adjusted", scenario, "adjusted estimate, known errors")
    return list(_entries(subject, ideal, level, [])) if ideal.covered_range else []


def _entries(subject: Subject, found: Confirmation, level: float, grounds: list[Entry]) -> Iterator[Entry]:
    """Yield the entries of the two shares. Where the estimates are approximate, `grounds` take the place of a check."""
    for name, count, due in (
        ("below", found.at_or_below, found.at_or_below_range),
        ("coverage", found.covered, found.covered_range),
    ):
        share, ((lower,), (upper,)) = count / found.trials, exact_interval(np.array([count]), found.trials, level)
        check: dict[str, object] = {"checked_by": "theory, with known standard errors", "verdict": verdicts.of(grounds)}
        if due:
            verdict = "pass" if lower <= due[1] and due[0] <= upper and not found.problem else "fail"
            check = {"checked_by": found.basis, "against": np.clip(share, *due), "verdict": verdict}
        elif not grounds:
            yield subject.unchecked(name, share, SIMULATION, found.basis)
            continue
        yield subject.within(name, share, SIMULATION, lower, upper, trials=found.trials, note=found.problem, **check)
