"""The outcome of holding the engine against the simulator."""

from typing import Literal

from bfseq.model.results.base import Record, Result, Verdict
from bfseq.model.results.characteristics import Analytic, Boundaries, Simulated
from bfseq.model.study import Route, Study
from bfseq.model.version import VERSION


class Comparison(Record):
    """One analytic figure against its simulated counterpart.

    A probability has a simultaneous interval. The mean and SD of n have a bound on their p-value instead.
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
    source: str
    figure: str
    written: str
    method: Route
    computed: float
    allowance: float
    matches: bool
    required: bool


class Finding(Record):
    """Something that a reader must know. Only those with `fails` decide the verdict."""

    kind: Literal[
        "disagreement", "resolution", "approximation", "weaker check", "published", "type I error", "self-test"
    ]
    design: str
    scenario: str | None
    text: str
    fails: bool = False


class ScenarioValidation(Record):
    """`test` is "agreement" with the exact route, or "equivalence" with the asymptotic one where there is none."""

    name: str
    verdict: Verdict
    test: Literal["agreement", "equivalence"]
    asymptotic: Analytic
    exact: Analytic | None
    simulated: Simulated
    boundaries: Boundaries
    comparisons: tuple[Comparison, ...]
    published: tuple[PublishedComparison, ...]
    trials_needed: int | None
    detectable_error: float

    @property
    def best(self) -> Analytic:
        return self.exact or self.asymptotic


class StudyValidation(Record):
    name: str
    verdict: Verdict
    study: Study
    scenarios: tuple[ScenarioValidation, ...]
    findings: tuple[Finding, ...]


class Validation(Result):
    """The result of `validate`."""

    verdict: Verdict
    version: str = VERSION
    seed: int
    tolerance: float
    false_alarm_rate: float
    comparisons: int
    designs: tuple[StudyValidation, ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for design in self.designs for finding in design.findings)
