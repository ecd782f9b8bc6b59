"""The evidence in a dossier, its manifest, and the outcome of verifying one."""

from typing import Literal

from pydantic import Field

from bfseq.model.design import Design
from bfseq.model.results.base import Floats, Record, Result, Verdict
from bfseq.model.results.characteristics import Analytic, Estimated, Simulated
from bfseq.model.results.ledger import Entry
from bfseq.model.results.type_one import TypeOneError, WorstCase
from bfseq.model.results.validation import Finding, Validation
from bfseq.model.study import Route, Scenario
from bfseq.model.version import RESULT_FORMAT

Topic = Literal["borrowing", "looks", "planning values"]


class Curve(Record):
    """The final results over a range of fixed effects. With partial follow-up, the curve has no points.

    Attributes
    ----------
    numerical_error : float
        A bound on the numerical error of each probability.
    effects : numpy.ndarray
        The true effects.
    h1, h0, expected_n : numpy.ndarray
        At each effect, the probability of each decision and the expected n.
    fixed_h1, fixed_h0 : numpy.ndarray
        The same probabilities for a single look at the maximum n, with the design's final thresholds.
    method : str or None
        The method that gave the curve.
    trials : int or None
        The number of trials at each effect, if the curve is simulated.
    """

    numerical_error: float
    effects: Floats
    h1: Floats
    h0: Floats
    expected_n: Floats
    fixed_h1: Floats
    fixed_h0: Floats
    method: Literal[Route, "simulation"] | None = None
    trials: int | None = None


class Comparator(Record):
    """A classical design with the same maximum n and type I error, and no stop for H0.

    Attributes
    ----------
    name : str
        "fixed" or "O'Brien-Fleming".
    critical : tuple of float or None
        The critical value of z or t at each look. It is None at a look without a test.
    type_i_error : float
        The type I error of this design.
    scenarios : tuple of Analytic or Simulated
        Its results under each scenario.
    curve_h1, curve_expected_n : numpy.ndarray
        Its power and its expected n, at the effects of the main design's curve.
    """

    name: Literal["fixed", "O'Brien-Fleming"]
    critical: tuple[float | None, ...]
    type_i_error: float
    scenarios: tuple[Analytic | Simulated, ...]
    curve_h1: Floats
    curve_expected_n: Floats


class PriorConflict(Record):
    """The probability of a stop for H1, as a true value moves away from what the prior expects.

    Attributes
    ----------
    scenario : str
        The name of the scenario.
    key : str
        The name of the true value, such as "control_rate".
    values, h1 : numpy.ndarray
        The true values, and the probability at each.
    worst_at, worst : float
        The true value of the worst case, and the probability there.
    """

    scenario: str
    key: str
    values: Floats
    h1: Floats
    worst_at: float
    worst: float


class Discounting(Record):
    """How much of a mixture prior remains after each of several results at the last look.

    Attributes
    ----------
    of : str
        What a result is: "estimate", on the scale of the analysis, or a count such as "control responses".
    n : int
        The size of the data.
    results : numpy.ndarray
        The possible results.
    weights : numpy.ndarray
        The posterior weight of the informative components after each result.
    added_n : numpy.ndarray
        The posterior's effective sample size less `n`. It is negative if a conflict leaves the posterior wider than the
        data alone would.
    """

    of: str
    n: int
    results: Floats
    weights: Floats
    added_n: Floats


class Borrowing(Record):
    """What an informative prior contributes, and what it risks.

    Attributes
    ----------
    effective_n : dict
        The effective sample size of the prior on each parameter.
    conflicts : tuple of PriorConflict
        The type I error, and then the power, if the prior is wrong.
    prior_benefit : float or None
        The prior probability of an effect on H1's side.
    discounting : Discounting or None
        How the data change the weights of a mixture prior.
    """

    effective_n: dict[str, float]
    conflicts: tuple[PriorConflict, ...]
    prior_benefit: float | None = None
    discounting: Discounting | None = None


class Drift(Record):
    """The line of a `PriorConflict`, for the design without borrowing.

    Attributes
    ----------
    values, h1 : numpy.ndarray
        The true values, and the probability of a stop for H1 at each.
    """

    values: Floats
    h1: Floats


class Alternative(Record):
    """A design that differs from the main one in one respect.

    Attributes
    ----------
    topic : str
        "borrowing", "looks" or "planning values".
    key : str
        What was changed. "alpha" marks the design without borrowing, which is calibrated to that level.
    value : float
        Its new value.
    design : Design
        The changed design.
    scenarios : tuple of Analytic or Simulated
        Its results under each scenario.
    type_i_error : float
        Its type I error at the planned true values. It is binding or not as the design says.
    se_type_i_error : float or None
        The standard error of that error, if it is simulated.
    largest : WorstCase or None
        Its largest type I error, if borrowing makes the error depend on a nuisance parameter.
    drift : tuple of Drift
        For the design without borrowing, a line for each conflict of the main design.
    """

    topic: Topic
    key: str
    value: float
    design: Design
    scenarios: tuple[Analytic | Simulated, ...]
    type_i_error: float
    se_type_i_error: float | None = None
    largest: WorstCase | None = None
    drift: tuple[Drift, ...] = ()


class DesignPrior(Record):
    """A design prior that the dossier adds, to show the power if the planned effect is in doubt.

    Attributes
    ----------
    scenario : Scenario
        The scenario with this design prior.
    figures : Analytic or Simulated
        The results under it.
    """

    scenario: Scenario
    figures: Analytic | Simulated


class PriorVariant(Record):
    """The design with a wider or a narrower analysis prior.

    Attributes
    ----------
    factor : float
        The factor on the prior's scale.
    scenarios : tuple of Analytic or Simulated
        The results under each scenario.
    """

    factor: float
    scenarios: tuple[Analytic | Simulated, ...]


class Departure(Record):
    """The design on simulated data that violate an assumption of its model.

    Attributes
    ----------
    name, description : str
        The name of the violation, and how the data were simulated.
    scenarios : tuple of Simulated
        The results under each scenario.
    """

    name: str
    description: str
    scenarios: tuple[Simulated, ...]


class ExampleTrial(Record):
    """One simulated trial, which a dossier gives with its raw data.

    Attributes
    ----------
    scenario : str
        The name of its scenario.
    decision : str
        "h1", "h0" or "inconclusive".
    log_bf01 : numpy.ndarray
        The evidence at each look, and then at the final test if enrolment stopped early.
    file : str
        The name of its data file.
    stopped_enrolling : bool
        Whether it stopped enrolment and waited for a final test.
    """

    scenario: str
    decision: Literal["h1", "h0", "inconclusive"]
    log_bf01: Floats
    file: str
    stopped_enrolling: bool = False

    @property
    def last_look(self) -> int:
        """The look at which enrolment ended, counted from zero."""
        return len(self.log_bf01) - (2 if self.stopped_enrolling else 1)

    def sizes(self, design: Design) -> tuple[list[int], list[int]]:
        """Return n and the total n of each analysis."""
        look = self.last_look
        n, totals = list(design.n[: look + 1]), list(design.total_sizes[: look + 1])
        if self.stopped_enrolling and (enrolled := design.enrolled_sizes):
            return [*n, enrolled[0][look]], [*totals, sum(group[look] for group in enrolled if group)]
        return n, totals


class Evidence(Record):
    """What a dossier adds to the validation of one design.

    Attributes
    ----------
    file, text : str
        The name of the design file in the dossier, and its content.
    verdict : str
        "pass", "fail" or "inconclusive".
    findings : tuple of Finding
        All that a reader must know about this design.
    type_i_error : TypeOneError
        The type I error.
    curve : Curve
        The power and the expected n over the effect.
    fixed_design : tuple of Analytic or Simulated
        Under each scenario, the results of a single look at the maximum n.
    prior_variants : tuple of PriorVariant
        The results with other scales of the analysis prior.
    departures : tuple of Departure
        The results on data that violate the model's assumptions.
    examples : tuple of ExampleTrial
        A simulated trial for each ending.
    comparators : tuple of Comparator
        The classical designs.
    borrowing : Borrowing or None
        The effect of an informative prior.
    adjusted : dict
        For each scenario, the share of median-unbiased estimates at or "below" the truth, and the "coverage" of their
        interval.
    posterior_estimates : dict
        For each scenario, the "bias" and "rmse" of the posterior mean, and the "coverage" and "width" of the credible
        interval.
    alternatives : tuple of Alternative
        The designs with another weight of the prior, other looks or other planning values.
    design_priors : tuple of DesignPrior
        The results under design priors that doubt the planned effect.
    """

    file: str
    text: str
    verdict: Verdict
    findings: tuple[Finding, ...]
    type_i_error: TypeOneError
    curve: Curve
    fixed_design: tuple[Analytic | Simulated, ...]
    prior_variants: tuple[PriorVariant, ...]
    departures: tuple[Departure, ...]
    examples: tuple[ExampleTrial, ...]
    comparators: tuple[Comparator, ...] = ()
    borrowing: Borrowing | None = None
    adjusted: dict[str, dict[str, Estimated]] = Field(default_factory=dict)
    posterior_estimates: dict[str, dict[str, Estimated]] = Field(default_factory=dict)
    alternatives: tuple[Alternative, ...] = ()
    design_priors: tuple[DesignPrior, ...] = ()


class SelfTest(Record):
    """One test of this installation against a known value.

    Attributes
    ----------
    name : str
        What was computed.
    reference, computed : float
        The known value, and the value that this installation gives.
    tolerance : float
        The difference that is allowed.
    passed : bool
        Whether the difference is within the tolerance.
    """

    name: str
    reference: float
    computed: float
    tolerance: float
    passed: bool


class Dossier(Result):
    """The result of `dossier`, and the content of its results.json. The property `findings` has all findings.

    Attributes
    ----------
    kind : str
        Always "dossier".
    verdict : str
        "pass", "fail" or "inconclusive".
    created : str
        The date on which the dossier was written.
    requested_trials : int or None
        The number of trials that the user asked for, if any.
    environment : dict
        The versions of bfseq, Python and the libraries, and the platform.
    validation : Validation
        The validation of the designs.
    evidence : tuple of Evidence
        The further results of each design, in the order of `validation.designs`. They include the type I error, the
        power curve, the classical designs and the sensitivity analyses.
    self_test : tuple of SelfTest
        The tests of this installation against known values.
    ledger : tuple of Entry
        Every single check: those of the validation, and those of the further results.
    """

    kind: Literal["dossier"] = "dossier"
    verdict: Verdict
    created: str
    requested_trials: int | None
    environment: dict[str, str]
    validation: Validation
    evidence: tuple[Evidence, ...]
    self_test: tuple[SelfTest, ...]
    ledger: tuple[Entry, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for design in self.evidence for finding in design.findings)


class Manifest(Record):
    """The SHA-256 of each file of a dossier, by its path within the folder."""

    format: int = RESULT_FORMAT
    kind: Literal["manifest"] = "manifest"
    environment: dict[str, str]
    files: dict[str, str]


class Verification(Result):
    """The result of `verify`.

    Attributes
    ----------
    verdict : str
        "pass" if nothing differs, and otherwise "fail". This is not the verdict of the dossier itself.
    simulation : str
        How the simulated results were compared: "exact", "statistical" or "not compared".
    files_checked : int
        The number of files whose hash was checked.
    differences : tuple of str
        Each difference, in words.
    notes : tuple of str
        Other remarks, such as the versions that differ from those which made the dossier.
    pass_withdrawn : bool
        Whether the dossier is intact, but its PASS rests on a fault of the release that wrote it.
    """

    verdict: Verdict
    simulation: Literal["exact", "statistical", "not compared"]
    files_checked: int
    differences: tuple[str, ...]
    notes: tuple[str, ...]
    pass_withdrawn: bool = False
