"""The estimate, the posterior, the evidence and the decision at each look that was held."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.observed import Observed
from bfseq.engine.posterior.summary import posteriors
from bfseq.engine.predictive.base import Sizes
from bfseq.model.design import Design
from bfseq.model.errors import ComputationError
from bfseq.model.priors import Arms, Mixture
from bfseq.model.results.monitoring import ObservedLook, Posterior
from bfseq.monitoring import notes
from bfseq.monitoring.decisions import Decisions, decide
from bfseq.monitoring.histories import History
from bfseq.monitoring.targets import Targets, sizes_of


def looks_of(engine: Assembly, targets: Targets, history: History, decisions: Decisions) -> Iterator[ObservedLook]:
    figures = figures_of(engine, history.observed, decisions)
    for index, (number, found) in enumerate(zip(history.numbers.tolist(), figures, strict=True)):
        now, is_interim = history.observed.at(index), number + 1 < len(targets.numbers)
        # Without a prediction, only numbers that the user gave are of interest.
        is_known = number < len(targets.stated) or (is_interim and targets.planned.predictive)
        enrolled = (targets.enrolled(number, sizes_of(now)) if is_known else None) or Sizes(0, 0)
        yield ObservedLook(
            look=number + 1,
            as_planned=(found["n"], found["n_control"]) == notes.planned_sizes(targets.planned, number + 1),
            reconstructed=bool(history.reconstructed[index]),
            predictive=targets.predicted(number, now) if decisions.testable[0, index] else None,
            enrolled=int(enrolled.n) or None,
            enrolled_control=int(enrolled.n_control) or None,
            **found,
        )


def final_figures(engine: Assembly, data: Observed) -> dict[str, Any]:
    """Return the fields of an `ObservedLook` for the final test, which has the thresholds of the last look."""
    return next(figures_of(engine, data, decide(engine, data, engine.endpoint.looks.number[-1:])))


def final_look(engine: Assembly, data: Observed, stop: ObservedLook, *, rebuilt: bool) -> ObservedLook:
    """Return the final test that follows a stop of enrolment."""
    found = final_figures(engine, data)
    as_planned = (found["n"], found["n_control"]) == (stop.enrolled, stop.enrolled_control)
    return ObservedLook(look=stop.look + 1, final_test=True, as_planned=as_planned, reconstructed=rebuilt, **found)


def figures_of(engine: Assembly, observed: Observed, decisions: Decisions) -> Iterator[dict[str, Any]]:
    def by_look(**columns: Any) -> dict[str, list[float]]:
        return {name: np.broadcast_to(values, observed.estimate.shape)[0].tolist() for name, values in columns.items()}

    lower, upper = engine.endpoint.interval(observed)
    figures = by_look(estimate=observed.estimate, se=observed.se, lower=lower, upper=upper)
    figures |= by_look(statistic=engine.rule.evidence.statistic(observed), log_bf01=decisions.log_bf01)
    criteria = by_look(**engine.rule.probabilities(observed))
    posteriors = posterior_by_look(engine.endpoint.design, observed)
    for index, crossing in enumerate(decisions.labels()[0].tolist()):
        testable = decisions.testable[0, index]
        yield {
            "n": int(observed.n.item(index)),
            "n_control": int(observed.n_control.item(index)) or None,
            "decision": crossing,
            "posterior": posteriors[index],
            "probabilities": {name: row[index] for name, row in criteria.items()} if testable and criteria else None,
            **{name: values[index] if testable else None for name, values in figures.items()},
        }


def posterior_by_look(design: Design, observed: Observed) -> list[Posterior | None]:
    """Return each look's posterior. It is None without a test, for a prior of points, or if too wide to compute."""
    try:
        return _posteriors_of_all(design, observed)
    except ComputationError:
        if (count := observed.estimate.size) == 1:
            return [None]
        return [posterior_by_look(design, observed.flat(np.array([look])))[0] for look in range(count)]


def _posteriors_of_all(design: Design, observed: Observed) -> list[Posterior | None]:
    prior, testable = design.analysis.prior, np.flatnonzero(observed.flat(slice(None)).se > 0)
    of_control, of_treatment = (prior.control, prior.treatment) if isinstance(prior, Arms) else (prior, None)
    by_look: list[Posterior | None] = [None] * observed.estimate.size
    if testable.size and (found := posteriors(design, observed.flat(testable))):
        for look, mean, sd, lower, upper, weights, treatment_weights in zip(testable, *found, strict=True):
            by_look[look] = Posterior(
                mean=mean,
                sd=sd,
                lower=lower,
                upper=upper,
                weights=weights.tolist() if isinstance(of_control, Mixture) else None,
                treatment_weights=treatment_weights.tolist() if isinstance(of_treatment, Mixture) else None,
            )
    return by_look
