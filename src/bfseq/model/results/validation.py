"""The result of comparing the calculation with the simulation."""

from typing import Literal

from bfseq.model.results.base import Record, Result, Verdict
from bfseq.model.results.characteristics import Analytic, Boundaries, Simulated
from bfseq.model.results.ledger import Entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import Source, Study, value_and_rounding
from bfseq.model.version import VERSION


class Comparison(Record):
    """One calculated value beside its simulated counterpart.

    Attributes
    ----------
    figure : str
        "cum_h1", "cum_h0", "expected_n" or "sd_n".
    look : int or None
        The look of a probability, counted from 1.
    analytic, simulated : float
        The calculated value and the simulated one. A design without a calculation has the simulated value twice.
    se, z : float
        The Monte Carlo standard error, and the difference in standard errors.
    lower, upper : float or None
        The simultaneous confidence interval of a simulated probability.
    p_value : float or None
        An upper bound on the p-value, for the mean and SD of n.
    verdict : str
        "pass", "fail" or "inconclusive".
    """

    figure: Literal["cum_h1", "cum_h0", "expected_n", "sd_n"]
    look: int | None
    analytic: float
    simulated: float
    se: float
    z: float
    lower: float | None = None
    upper: float | None = None
    p_value: float | None = None
    verdict: Verdict


class PublishedComparison(Record):
    """A published value beside ours.

    Attributes
    ----------
    source : str
        Who published the value.
    figure : str
        The name of the value.
    written : str
        The value as the design file has it.
    method : str
        The method that gave our value.
    computed : float
        Our value.
    allowance : float
        The difference that rounding, numerical error and Monte Carlo error can explain.
    matches : bool
        Whether the difference is within the allowance.
    required : bool
        Whether a larger difference makes the verdict "fail".
    """

    source: str
    figure: str
    written: str
    method: Source
    computed: float
    allowance: float
    matches: bool
    required: bool

    @property
    def is_probability(self) -> bool:
        return self.figure in ("h1", "h0")

    @property
    def gap(self) -> float:
        """The distance from our value. It is absolute for a probability, and otherwise relative."""
        gap = abs(value_and_rounding(self.written)[0] - self.computed)
        return gap if self.is_probability else gap / max(abs(self.computed), 1)


class Finding(Record):
    """Something that the reader of a report must know.

    Attributes
    ----------
    kind : str
        The topic, such as "disagreement", "published" or "type I error".
    design : str
        The name of the design.
    scenario : str or None
        The name of the scenario, or None if the finding is about the whole design.
    text : str
        The finding, in words.
    fails : bool
        Whether the finding makes the verdict "fail".
    size : float or None
        The size of the difference, if the finding is about one. Reports put larger differences first.
    """

    kind: Literal[
        "disagreement",
        "resolution",
        "approximation",
        "weaker check",
        "published",
        "type I error",
        "self-test",
        "warning",
    ]
    design: str
    scenario: str | None
    text: str
    fails: bool = False
    size: float | None = None


class ScenarioValidation(Record):
    """The validation of one scenario. The property `of_record` gives the results that a report states.

    Attributes
    ----------
    name : str
        The name of the scenario.
    verdict : str
        "pass", "fail" or "inconclusive".
    test : str
        "agreement" if an exact calculation was compared with the simulation. "replay" if there is none, so that
        simulated trials were analysed a second time. "equivalence" occurs only in results of format 1.
    asymptotic : Analytic or None
        The results of the normal approximation, if the design has one.
    exact : Analytic or None
        The results of the exact calculation, if the design has one.
    simulated : Simulated
        The results of the simulation, with their standard errors.
    boundaries : Boundaries
        The stopping boundaries at each look.
    comparisons : tuple of Comparison
        The test of each cumulative stop probability, and of the mean and SD of n.
    published : tuple of PublishedComparison
        Each published value of the design file, beside ours.
    trials_needed : int or None
        The number of trials that reaches the tolerance, if there were too few.
    detectable_error : float
        An error of this size in any one probability is detected at least 95 times in 100.
    refined : Analytic or None
        The results of the refined approximation, for a survival design.
    """

    name: str
    verdict: Verdict
    test: Literal["agreement", "replay", "equivalence"]
    asymptotic: Analytic | None
    exact: Analytic | None
    simulated: Simulated
    boundaries: Boundaries
    comparisons: tuple[Comparison, ...]
    published: tuple[PublishedComparison, ...]
    trials_needed: int | None
    detectable_error: float
    refined: Analytic | None = None

    @property
    def calculated(self) -> Analytic | None:
        """The most accurate calculated results. A design with partial follow-up has none."""
        return self.exact or self.refined or self.asymptotic

    @property
    def best(self) -> Analytic:
        """The most accurate calculated results, for a design that is known to have some."""
        assert self.calculated is not None
        return self.calculated

    @property
    def of_record(self) -> Analytic | Simulated:
        """The results that a report states: the exact ones, or else the simulated ones."""
        return self.exact or self.simulated


class StudyValidation(Record):
    """The validation of one design.

    Attributes
    ----------
    name : str
        The name of the design.
    verdict : str
        "pass", "fail" or "inconclusive".
    study : Study
        The study that was validated.
    scenarios : tuple of ScenarioValidation
        The validation of each scenario.
    findings : tuple of Finding
        All that a reader must know, such as a failed check or a poor approximation.
    type_i_error : TypeOneError or None
        The type I error. It is given if the design states an alpha, and in a dossier.
    """

    name: str
    verdict: Verdict
    study: Study
    scenarios: tuple[ScenarioValidation, ...]
    findings: tuple[Finding, ...]
    type_i_error: TypeOneError | None = None


class Validation(Result):
    """The result of `validate`. The property `findings` has the findings of all designs.

    Attributes
    ----------
    verdict : str
        "pass", "fail", or "inconclusive" if there were too few trials.
    version : str
        The version of bfseq that made the result.
    seed : int
        The seed of the simulation.
    tolerance : float
        How precisely a pass confirms each stop probability.
    false_alarm_rate : float
        The highest probability that the whole run fails by chance, if all results are correct.
    comparisons : int
        The number of tests of stop probabilities and of the mean and SD of n.
    designs : tuple of StudyValidation
        The validation of each design.
    ledger : tuple of Entry
        Every single check, with its values and its verdict.
    level : float or None
        The significance level of each of the `comparisons`. The other checks share the rest of the false alarm rate.
    """

    verdict: Verdict
    version: str = VERSION
    seed: int
    tolerance: float
    false_alarm_rate: float
    comparisons: int
    designs: tuple[StudyValidation, ...]
    ledger: tuple[Entry, ...] = ()
    level: float | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for design in self.designs for finding in design.findings)
