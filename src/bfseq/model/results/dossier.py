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
    """Final figures over fixed effects, for the design and for a single look at its maximum n.

    `fixed_h1` and `fixed_h0` keep the design's final thresholds. The comparators have curves of their own.
    The curve of a design with partial follow-up has no points, as each would take a long simulation.
    """

    numerical_error: float
    effects: Floats
    h1: Floats
    h0: Floats
    expected_n: Floats
    fixed_h1: Floats
    fixed_h0: Floats
    method: Literal[Route, "simulation"] | None = None
    trials: int | None = None  # A simulated curve has this many trials at each effect.


class Comparator(Record):
    """A classical design with the same maximum n and type I error, and no stop for H0.

    It stops where z (or t) passes `critical`, which is None at a look without a test. `curve_h1` and
    `curve_expected_n` are at the effects of the design's own curve.
    """

    name: Literal["fixed", "O'Brien-Fleming"]
    critical: tuple[float | None, ...]
    type_i_error: float
    scenarios: tuple[Analytic | Simulated, ...]
    curve_h1: Floats
    curve_expected_n: Floats


class PriorConflict(Record):
    """Pr(stop for H1) under one scenario, as the true value `key` moves away from where the prior expects it."""

    scenario: str
    key: str
    values: Floats
    h1: Floats
    worst_at: float
    worst: float


class Discounting(Record):
    """What is left of a mixture prior after each of several `results` at the last look, where the data number `n`.

    `of` says what a result is: "estimate", on the scale of the analysis, or a count such as "control responses".
    `weights` are the posterior weights of the informative components. `added_n` is the posterior's effective sample
    size less `n`. It is negative where a conflict leaves the posterior wider than the data alone would.
    """

    of: str
    n: int
    results: Floats
    weights: Floats
    added_n: Floats


class Borrowing(Record):
    """What an informative prior brings: its effective sample size, by what it is a prior of, and its risks."""

    effective_n: dict[str, float]
    conflicts: tuple[PriorConflict, ...]
    prior_benefit: float | None = None  # This is the prior probability of an effect on H1's side.
    discounting: Discounting | None = None


class Drift(Record):
    """The counterpart, for another design, of the line in a `PriorConflict`."""

    values: Floats
    h1: Floats


class Alternative(Record):
    """A design that differs from the main one in one respect, with its results under the same scenarios.

    `key` names what was changed to `value`. The key "alpha" marks the design without borrowing, which is calibrated to
    that level; it alone has `drift`. `type_i_error` is binding or not as the design says, at the planned true values.
    `largest` is its worst case, where borrowing makes it depend on a nuisance parameter.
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
    """The results under a design prior that the dossier adds, to show the power if the planned effect is in doubt."""

    scenario: Scenario
    figures: Analytic | Simulated


class PriorVariant(Record):
    factor: float
    scenarios: tuple[Analytic | Simulated, ...]


class Departure(Record):
    name: str
    description: str
    scenarios: tuple[Simulated, ...]


class ExampleTrial(Record):
    """A simulated trial. `log_bf01` has the evidence at each look, and then at any final test after enrolment."""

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
    """What a dossier adds to the validation of one design."""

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
    # Each scenario has the share of median-unbiased estimates at or "below" the truth, and their "coverage".
    adjusted: dict[str, dict[str, Estimated]] = Field(default_factory=dict)
    # Each scenario has the posterior mean's "bias" and "rmse", and the credible interval's "coverage" and "width".
    posterior_estimates: dict[str, dict[str, Estimated]] = Field(default_factory=dict)
    alternatives: tuple[Alternative, ...] = ()
    design_priors: tuple[DesignPrior, ...] = ()


class SelfTest(Record):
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
