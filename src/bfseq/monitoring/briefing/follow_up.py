"""What a committee is told of a trial with partial follow-up. Its looks already hold the counts of each arm."""

import numpy as np

from bfseq.engine.observed import Looks, Observed
from bfseq.model.results.committee import Briefing
from bfseq.model.results.monitoring import Monitoring
from bfseq.monitoring.briefing import other_priors, thresholds


def followed_briefing(result: Monitoring, tested: Observed | None) -> Briefing:
    """Return the briefing of the one comparison. `tested` has the data of the final test, if it was made."""
    design, (path,) = result.design, result.comparisons
    last, latest = len(design.n) - 1, path.looks[-1]
    # Each row has a look's sizes, and the planned look whose thresholds it takes.
    rows = [(look.n, look.n_control or 0, look.look - 1 if look.enrolled else last) for look in path.looks]
    waits = tested is None and latest.decision == "stop_enrolment"
    if waits:
        rows.append((latest.n, latest.n_control or 0, last))
    elif tested is None:
        controls = design.control_sizes or [0] * len(design.n)
        rows += [(design.n[number], controls[number], number) for number in range(latest.look, last + 1)]
    n, n_control, numbers = np.array(rows).T
    schedule = [
        look.model_copy(update={"look": at, "final_test": at == len(rows) and (waits or latest.final_test)})
        for at, look in enumerate(thresholds.scheduled(design, Looks(n, n_control, numbers)), 1)
    ]
    deciding = path.deciding_look
    decisive = None if deciding.log_bf01 is None else tested
    return Briefing(
        conditions=tuple(thresholds.conditions(design, schedule[deciding.look - 1], deciding)),
        arms=(),
        enrolled_from="data",
        schedule=tuple(schedule),
        next_look=None,
        chance_of_success=None,
        without_borrowing=other_priors.without_borrowing(design, decisive) if decisive else None,
        by_scale=tuple(other_priors.by_scale(design, decisive)) if decisive else (),
    )
