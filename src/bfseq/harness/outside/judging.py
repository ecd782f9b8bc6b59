"""The verdict on each of a design's claims, and on the design."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from bfseq.engine import evaluation
from bfseq.harness.agreement import Standard
from bfseq.harness.outside.references import computed, lacks, range_for
from bfseq.model.claims import FIGURES, OF_ENROLMENT, Claim, Reply
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.priors import Prior
from bfseq.model.results.base import Verdict
from bfseq.model.results.characteristics import Evaluation, Simulation
from bfseq.model.results.comparing import FAILING, ComparedDesign, ComparedFigure
from bfseq.model.study import Route, Scenario, Study
from bfseq.model.terms import may_stop

FALSE_ALARM_RATE = 0.001
Simulate = Callable[[Design, float | Prior | Scenario], Simulation]


class Case(NamedTuple):
    """A design, and what was said of it."""

    label: str
    study: Study
    reply: Reply
    origin: str = "given"


def shared_level(claims: Iterable[Claim]) -> float:
    """Return the level of each simulated claim. By Bonferroni's rule, a run's claims share one false alarm rate."""
    simulated = sum(bool(claim.trials) and FIGURES[claim.figure].is_random for claim in claims)
    return FALSE_ALARM_RATE / max(simulated, 1)


def held_against(claim: Claim, ours: Evaluation | Simulation, standard: Standard) -> ComparedFigure:
    found = range_for(claim, ours, standard)
    found = found and found.widened(claim.rounding)
    if found is None or claim.value is None:
        agrees = found is None and claim.value is None
    else:
        agrees = found.lowest <= claim.value <= found.highest
    return ComparedFigure(
        scenario=claim.scenario,
        figure=claim.figure,
        look=claim.look,
        theirs=claim.value,
        ours=found and found.ours,
        written=claim.written,
        trials=claim.trials,
        method=ours.method,
        lowest=found and found.lowest,
        highest=found and found.highest,
        verdict="pass" if agrees else "fail",
    )


class Judge(NamedTuple):
    method: str
    standard: Standard
    simulate: Simulate
    of_engine: bool = False

    def design(self, case: Case) -> ComparedDesign:
        study, reply = case.study, case.reply
        known: dict[str, Any] = {"name": study.name, "label": case.label, "study": study, "origin": case.origin}
        if reply.status != "answered":
            return ComparedDesign(**known, status=reply.status, reason=reply.reason)
        known["left_out"] = reply.left_out
        if not reply.claims:
            reason = " ".join(reply.passed_over) or "No result is given."
            return ComparedDesign(**known, status="not compared", reason=reason)
        # The user's choice of route comes before the engine's.
        method = reply.method if reply.method and self.method == "auto" else self.method
        if method != self.method and not has_route(study.design, method):
            reason = f"The reply names the {method} method, which bfseq does not have for this design."
            return ComparedDesign(**known, status="not compared", reason=reason)
        route = evaluation.route_for(study.design, method)
        figures, notes = self._replace(method=method)._figures(study, reply.claims, route)
        if reply.method not in (None, route):
            notes.append(f"The reply names the {reply.method} method, but --method {route} overrides it.")
        verdicts = {figure.verdict for figure in figures}
        if "fail" in verdicts or "inconclusive" in verdicts:
            known["status"] = "differs" if "fail" in verdicts else "unsettled"
        elif self.of_engine and study.design.predictive and self._fits_without_predictions(study, reply.claims, route):
            reason = "The results also fit this design without its predictive stops, so the engine may ignore those."
            known |= {"status": "not compared", "reason": f"{reason} Give stop_enrolment to show that it does not."}
        elif any(_could_fail(figure, study.design) for figure in figures):
            known["status"] = "agrees"
        else:
            known |= {"status": "not compared", "reason": "The results only repeat the design, so they test nothing."}
        return ComparedDesign(
            **known, method=route, approximate=route != "exact", figures=figures, notes=(*reply.passed_over, *notes)
        )

    def _fits_without_predictions(self, study: Study, claims: Sequence[Claim], route: Route) -> bool:
        """Say whether the claims could come from an engine that ignores the predictive stops."""
        if any(claim.figure in OF_ENROLMENT for claim in claims):
            return False
        plain = study.replace(design=study.design.replace(predictive=None))
        figures, _ = self._figures(plain, claims, route)
        return all(figure.verdict != "fail" for figure in figures)

    def _figures(
        self, study: Study, claims: Sequence[Claim], route: Route
    ) -> tuple[tuple[ComparedFigure, ...], list[str]]:
        by_route = cache(lambda scenario: computed(study, scenario, route))

        @cache
        def simulated(scenario: str) -> Simulation:
            ours = by_route(scenario)
            return self.simulate(ours.design, study.scenario(scenario) if scenario else ours.effect)

        figures, lacking = [], set()
        # Where the user has left the route to us and it is an approximation, missing it proves no fault.
        appeals = self.method == "auto" and route != "exact"
        on_appeal = self.standard._replace(level=min(self.standard.level, FALSE_ALARM_RATE / len(claims)))
        for claim in claims:
            ours = by_route(claim.scenario)
            if reason := lacks(ours, claim):
                lacking.add(f"{claim.figure.partition('.')[0]} was not compared, as {reason}.")
                continue
            figure = held_against(claim, ours, self.standard)
            if appeals and figure.verdict == "fail" and FIGURES[claim.figure].is_random:
                figure = _appealed(figure, held_against(claim, simulated(claim.scenario), on_appeal))
            figures.append(figure)
        return tuple(figures), sorted(lacking)


def _appealed(by_route: ComparedFigure, by_simulation: ComparedFigure) -> ComparedFigure:
    """Judge by our simulation a claim that misses our approximation.

    A simulated claim may agree with our simulation. A calculated one is more precise than a simulation can confirm.
    """
    if by_simulation.ours is not None and (by_simulation.verdict == "fail" or by_simulation.trials):
        return by_simulation
    return by_route.model_copy(update={"verdict": "inconclusive"})


def _could_fail(figure: ComparedFigure, design: Design) -> bool:
    """Say whether the comparison tested anything.

    The sizes of the looks only repeat the design, and so does a zero for a stop that the design does not have. A range
    that covers every probability tests nothing either.
    """
    kind = FIGURES[figure.figure].kind
    if any(figure.figure in (f"cum_{end}", f"stop_{end}") and not any(may_stop(design, end)) for end in ("h1", "h0")):
        return False
    if kind == "probability":
        return (figure.lowest or 0) > 0 or (figure.highest or 0) < 1
    return kind != "look size"


def has_route(design: Design, method: str) -> bool:
    try:
        evaluation.route_for(design, method)
    except InputError:
        return False
    return True


def verdict_of(designs: Sequence[ComparedDesign], random: int) -> Verdict:
    """Return the verdict. A pass needs a design that agrees, and a random one if any were asked for."""
    statuses = {design.status for design in designs}
    if statuses & set(FAILING):
        return "fail"
    compared = any(design.status == "agrees" and (design.origin == "random" or not random) for design in designs)
    return "pass" if compared and "unsettled" not in statuses else "inconclusive"
