"""The ledger: every figure that a report prints, with what checked it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from bfseq.model.results.base import Record, Verdict

# "n" is the design's own sample size, "effect" the scale of the analysis, and "data" that of a summary of raw outcomes.
Unit = Literal[
    "probability", "n", "ratio", "time", "effect", "statistic", "as written", "data", "log Bayes factor", "count"
]


class Kind(NamedTuple):
    """A kind of result: its name in a report, and the unit of its main values.

    If one part of the kind is always checked and another never is, `unchecked_part` names the second.
    """

    label: str
    unit: Unit
    unchecked_part: str = ""

    def named(self, *, checked: bool) -> str:
        return self.label if checked else self.unchecked_part or self.label


KINDS = {
    "file": Kind("the reading of the design file", "count"),
    "cumulative": Kind("cumulative stop probabilities", "probability"),
    "by look": Kind("stops at each look, and the distribution of n", "probability"),
    "enrolment": Kind("stops of enrolment, and their final tests", "probability"),
    "correct stops": Kind("the probability that a stop for H1 is correct", "probability"),
    "moments": Kind("mean and SD of n", "n"),
    "quantiles": Kind("quantiles of n", "n"),
    "standard errors": Kind("simulated standard errors", "probability"),
    "timing": Kind("dates, duration and enrolment", "time"),
    "estimation": Kind("bias, RMSE and interval width", "effect"),
    "coverage": Kind("coverage", "probability"),
    "raw data": Kind("the simulated raw data", "data"),
    "written effects": Kind("effects on the scale of the design file", "as written"),
    "boundaries": Kind("boundaries, on each scale", "statistic"),
    "decisions": Kind("decisions of simulated trials", "count"),
    "predictions": Kind("predictive probabilities, by imputation", "probability"),
    "without predictions": Kind("the design without its predictive stops", "probability"),
    "asymptotic": Kind("the asymptotic approximation", "probability", "approximate dates and enrolment"),
    "refined": Kind("the refined approximation", "probability"),
    "type I error": Kind("type I error, in total and by look", "probability"),
    "worst type I error": Kind("type I error, worst case", "probability"),
    "alpha": Kind("type I error compared with alpha", "probability"),
    "simulated range": Kind("type I error at some values of the nuisance parameter", "probability"),
    "whole range": Kind("type I error at every value of the nuisance parameter", "probability"),
    "worst value": Kind("the worst value of the nuisance parameter", "as written"),
    "other designs": Kind("the classical and one-look designs", "probability"),
    "classical error": Kind("the classical designs' type I error", "probability"),
    "critical values": Kind("the classical designs' critical values", "statistic"),
    "other priors": Kind("other scales of the prior", "probability"),
    "alternatives": Kind("other weights, looks and planning values", "probability"),
    "design priors": Kind("the power under other design priors", "probability"),
    "prior benefit": Kind("the prior probability of benefit", "probability"),
    "posterior weight": Kind("the posterior weight of the informative prior", "probability"),
    "curves": Kind("curves over the effect", "probability"),
    "prior size": Kind("the prior's effective sample size", "n"),
    "power over range": Kind("the power over the nuisance parameter", "probability"),
    "prior conflict": Kind("the worst case if the prior is wrong", "probability"),
    "departures": Kind("data that violate the model's assumptions", "probability"),
    "posterior estimates": Kind("the posterior mean and the credible interval", "probability"),
    "adjusted": Kind("adjusted estimates", "probability"),
    "examples": Kind("example trials", "log Bayes factor"),
    "printed rule": Kind("the rule and boundaries as printed", "count"),
    "printed numbers": Kind("the numbers as printed", "count"),
}
TYPE_ONE_KINDS = ("type I error", "worst type I error", "alpha", "simulated range", "whole range", "worst value")


class Entry(Record):
    """One check of a result. The result is a single value, or one value for each look or each point of a curve.

    Attributes
    ----------
    figure : str
        The name of the result, such as "cum_h1".
    kind : str or None
        The group of checks, such as "cumulative" or "boundaries". It is None before release 1.3.0.
    unit : str or None
        The unit of the values, such as "probability". It is None before release 1.3.0.
    design : str
        The name of the design.
    scenario : str or None
        The name of the scenario, or None for a result of the whole design.
    variant : str
        The name of the changed design or analysis that the result belongs to. It is empty for the design itself.
    values : tuple of float
        The values that were checked.
    route : str
        The method that gave the values, such as "exact" or "simulation".
    checked_by : str or None
        The independent check, in words. It is None if the result was not checked.
    against : tuple of float
        The values that the check gave.
    resolution : float or None
        A pass confirms each value to within this amount, in the same unit.
    verdict : str
        "pass", "fail", "inconclusive" or "unchecked".
    trials : int or None
        The number of simulated trials in the check.
    trials_needed : int or None
        The number of trials that would settle an inconclusive check.
    note : str
        Why the check failed, or why the result was not checked.
    """

    figure: str
    kind: str | None = None
    unit: Unit | None = None
    design: str
    scenario: str | None = None
    variant: str = ""
    values: tuple[float, ...]
    route: str
    checked_by: str | None
    against: tuple[float, ...] = ()
    resolution: float | None = None
    verdict: Literal[Verdict, "unchecked"]
    trials: int | None = None
    trials_needed: int | None = None
    note: str = ""


def entry(ledger: Iterable[Entry], figure: str, scenario: str | None = None, variant: str = "") -> Entry:
    """Find an entry among those of one design."""
    return next(e for e in ledger if (e.figure, e.scenario, e.variant) == (figure, scenario, variant))
