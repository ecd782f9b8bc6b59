"""What the checks of one study share: its simulations, and its part of the false alarm rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bfseq.harness.entries import Subject
from bfseq.model.design import Design
from bfseq.model.results.characteristics import Simulation
from bfseq.model.study import Scenario, Study
from bfseq.simulator.blocks import Job, start_cohort
from bfseq.simulator.endpoints.base import Cohort
from bfseq.simulator.runner import Runner, plan
from bfseq.simulator.variants import Variant

# The shares add up to one, and each is split among its own comparisons by Bonferroni's rule. So the rate holds for
# the whole run. Checks without Monte Carlo error need no share.
SHARES: dict[str, float] = {
    "scenarios": 0.5,
    "alpha": 0.15,
    "type I error": 0.05,
    "raw data": 0.05,
    "normal model": 0.04,
    "correct stops": 0.01,
    "timing": 0.01,
    "predictions": 0.01,
    "enrolment": 0.02,
    "departures": 0.01,
    "variants": 0.05,
    "curve": 0.05,
    "adjusted": 0.04,
    "prior": 0.01,
}
_FEWEST_TRIALS = 2000


@dataclass
class Audit:
    """The checking of one study. `trials` is the number for each scenario, and `chosen` says that the user set it."""

    study: Study
    name: str
    runner: Runner
    seed: int
    trials: int
    chosen: bool
    false_alarm_rate: float
    _runs: dict[tuple[Job, str], list[Simulation]] = field(default_factory=dict)

    @property
    def design(self) -> Design:
        return self.study.design

    def subject(self, kind: str, scenario: Scenario | None = None, variant: str = "") -> Subject:
        return Subject(self.name, kind, scenario.name if scenario else None, variant)

    def planned(self, scenario: Scenario | None = None) -> Cohort:
        """Return a cohort that only answers for the simulator's planned values: the design's own, or a scenario's."""
        return start_cohort(self.job(scenario or Scenario(effect=self.design.null_value), 1), 0, 1)

    def level(self, family: str, checks: int) -> float:
        """Return the level of one check, where the study has this many checks of a family in `SHARES`."""
        return self.false_alarm_rate * SHARES[family] / max(checks, 1)

    def share_of_trials(self, share: float) -> int:
        """Return the smaller number of trials that serves a check of secondary results."""
        return max(round(share * self.trials), min(self.trials, _FEWEST_TRIALS))

    def job(self, scenario: Scenario, trials: int, departure: str = "", variants: tuple[Variant, ...] = ()) -> Job:
        return plan(self.design, scenario, trials, self.seed, departure, variants)

    def run(self, job: Job, purpose: str = "") -> list[Simulation]:
        """Return the design's results and then its variants'. A job is run only once, so a result has one value."""
        if (key := (job, job.scenario.name)) not in self._runs:
            self._runs[key] = self.runner.run_all(job, purpose)
        return self._runs[key]

    def run_many(self, jobs: Sequence[Job], purpose: str) -> list[list[Simulation]]:
        """Return what `run` gives for each job. The jobs run side by side, which suits many short ones."""
        if new := [job for job in jobs if (job, job.scenario.name) not in self._runs]:
            runs = self.runner.run_many(new, purpose)
            self._runs |= {(job, job.scenario.name): run for job, run in zip(new, runs, strict=True)}
        return [self._runs[job, job.scenario.name] for job in jobs]
