"""What gives a design's results: an exact calculation, or else the simulation. Each kind has its own checks."""

from collections.abc import Iterator

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble
from bfseq.harness.audit import Audit
from bfseq.harness.checks import follow_up, replay
from bfseq.model.design import Design, as_one_look
from bfseq.model.priors import Arms
from bfseq.model.results.characteristics import Evaluation
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Route, Scenario, resolve

Calculations = dict[Route, Evaluation]  # The best one comes first.


class Method:
    """The method of a design that the engine can calculate, exactly or approximately.

    The type I error of the design `guide`, by its best `route`, says where to simulate and for how long.
    """

    calculates = True

    def __init__(self, audit: Audit, guide: Design) -> None:
        self.audit, self.guide, self.route = audit, guide, evaluation.route_for(guide, "auto")
        self.is_exact = self.calculates and self.route == "exact"

    def calculations(self, scenario: Scenario) -> Calculations:
        design = resolve(self.audit.design, scenario)[0]
        wanted = "exact" if any(published.method == "exact" for published in scenario.published) else "auto"
        best = evaluation.route_for(design, wanted)
        # Two uncertain rates have no planned standard error, which the asymptotic route needs.
        shown = (best,) if isinstance(scenario.effect, Arms) else (best, "asymptotic")
        names = (name for name in assemble(design).routes if name in shown)
        return {name: evaluation.evaluate(self.audit.design, effect=scenario, method=name) for name in names}

    def replayed(self, scenario: Scenario, *, ignoring_h0: bool = False) -> replay.Replay:
        pairs, variant = ([replay.NON_BINDING], "non-binding") if ignoring_h0 else ([], "")
        return replay.replay(self.audit, scenario, pairs, of_record=not self.is_exact, variant=variant)

    def scenario_checks(self, scenario: Scenario) -> Iterator[Entry]:
        """Yield the checks of a scenario's simulation, other than the replay and those of the raw data."""
        yield from ()

    def design_checks(self) -> Iterator[Entry]:
        return replay.of_rare_courses(self.audit)


class _SimulationAlone(Method):
    """The method of a design with partial follow-up. Its guide is the final test alone."""

    calculates = False

    def calculations(self, scenario: Scenario) -> Calculations:
        return {}

    def replayed(self, scenario: Scenario, *, ignoring_h0: bool = False) -> replay.Replay:
        return follow_up.replay(self.audit, scenario, ignoring_h0=ignoring_h0)

    def scenario_checks(self, scenario: Scenario) -> Iterator[Entry]:
        yield from follow_up.of_predictions(self.audit, scenario)
        yield from follow_up.of_complete_data(self.audit, scenario)

    def design_checks(self) -> Iterator[Entry]:
        return follow_up.of_calibration(self.audit)


def method_of(audit: Audit) -> Method:
    design = audit.design
    return _SimulationAlone(audit, as_one_look(design)) if design.follow_up else Method(audit, design)
