"""The evidence in a dossier, its manifest, and the outcome of verifying one."""

from typing import Literal

from bfseq.model.results.base import Floats, Record, Result, Verdict
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.validation import Finding, Validation
from bfseq.model.study import Route
from bfseq.model.version import RESULT_FORMAT


class Grid(Record):
    """The type I error over the values of a nuisance parameter. alpha is claimed from `lowest` to `highest`."""

    key: str
    values: Floats
    binding: Floats
    non_binding: Floats
    lowest: float
    highest: float


class TypeOneError(Record):
    """At the null value. `scenario` names the simulation of the binding figure. `held` is what alpha is held to."""

    method: Route
    binding: float
    non_binding: float
    numerical_error: float
    grid: Grid | None
    held: float
    scenario: str
    wanted_precision: float
    trials_for_precision: int | None


class Curve(Record):
    """Final figures over fixed effects, for the design and for a single look at its maximum n."""

    numerical_error: float
    effects: Floats
    h1: Floats
    h0: Floats
    expected_n: Floats
    fixed_h1: Floats
    fixed_h0: Floats


class PriorVariant(Record):
    factor: float
    scenarios: tuple[Analytic, ...]


class Departure(Record):
    name: str
    description: str
    scenarios: tuple[Simulated, ...]


class ExampleTrial(Record):
    scenario: str
    decision: Literal["h1", "h0", "inconclusive"]
    log_bf01: Floats
    file: str


class Evidence(Record):
    """What a dossier adds to the validation of one design."""

    file: str
    text: str
    verdict: Verdict
    findings: tuple[Finding, ...]
    type_i_error: TypeOneError
    curve: Curve
    fixed_design: tuple[Analytic, ...]
    prior_variants: tuple[PriorVariant, ...]
    departures: tuple[Departure, ...]
    examples: tuple[ExampleTrial, ...]


class SelfTest(Record):
    name: str
    reference: float
    computed: float
    tolerance: float
    passed: bool


class Dossier(Result):
    """The result of `dossier`, and the content of its results.json. `evidence` follows `validation.designs`."""

    kind: Literal["dossier"] = "dossier"
    verdict: Verdict
    created: str
    requested_trials: int | None
    environment: dict[str, str]
    validation: Validation
    evidence: tuple[Evidence, ...]
    self_test: tuple[SelfTest, ...]


class Manifest(Record):
    """The SHA-256 of each file of a dossier, by its path within the folder."""

    format: int = RESULT_FORMAT
    kind: Literal["manifest"] = "manifest"
    environment: dict[str, str]
    files: dict[str, str]


class Verification(Result):
    """The result of `verify`. `simulation` says how the simulated figures were compared."""

    verdict: Verdict
    simulation: Literal["exact", "statistical", "not compared"]
    files_checked: int
    differences: tuple[str, ...]
    notes: tuple[str, ...]
