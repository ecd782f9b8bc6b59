"""The example trials of a dossier, each analysed again by the engine."""

from collections.abc import Iterator

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.harness.audit import Audit
from bfseq.harness.checks.characteristics import REPLAY
from bfseq.harness.checks.engine_endings import Endings, endings, observe, observe_enrolled
from bfseq.harness.checks.replay import reach_of
from bfseq.harness.entries import SIMULATION
from bfseq.model.priors import as_prior
from bfseq.model.results.dossier import ExampleTrial
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import StudyValidation
from bfseq.simulator import recording
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.endpoints.base import Columns
from bfseq.simulator.predictive.judge import judge_of

_RECORDED_VALUES = 2_000_000


def examples(audit: Audit, result: StudyValidation, number: int) -> Iterator[tuple[ExampleTrial, Columns, Entry]]:
    """Yield an example trial for each ending, with its data and its entry.

    The trial comes from the scenario that makes this ending likeliest. It has a middling effect, and goes past the
    first look if any trial does.
    """
    design = result.study.design
    trials = min(_RECORDED_VALUES // max(cohort_of(design).observations(design), 8 * len(design.n)), 2000)
    # A scenario with other true values may be analysed with them too, which monitoring by the file would not be.
    usable = [pair for pair in zip(result.study.scenarios, result.scenarios, strict=True) if not pair[0].nuisance]
    recordings: dict[str, recording.Recording] = {}
    for ending in ("h1", "h0", "inconclusive") if trials else ():
        chances = [
            simulated.inconclusive if ending == "inconclusive" else getattr(simulated, f"cum_{ending}")[-1]
            for simulated in (validated.simulated for _, validated in usable)
        ]
        scenario = usable[int(np.argmax(chances))][0]
        if scenario.name not in recordings:
            recordings[scenario.name] = recording.record(audit.job(scenario, trials))
        recorded = recordings[scenario.name]
        # Far out in a design prior's tails, rounding swamps the raw data.
        middle = design.endpoint.centre_of(as_prior(scenario.effect), design.null_value)
        is_near = np.abs(recorded.cohort.state["effect"] - middle) <= reach_of(design)
        if alike := [trial for trial, found in enumerate(recorded.endings) if found == ending and is_near[trial]]:
            candidates = [trial for trial in alike if recorded.last_look[trial]] or alike
            # One example shows a stop of enrolment, if the design has any.
            candidates = [trial for trial in alike if trial in recorded.waited and ending == "h1"] or candidates
            by_effect = np.argsort(recorded.cohort.state["effect"][candidates], kind="stable")
            trial = candidates[by_effect[len(candidates) // 2]]
            file = f"design-{number}-example-{ending}.csv"
            example = ExampleTrial(
                scenario=scenario.name,
                decision=ending,
                log_bf01=np.array(recorded.path(trial)),
                file=file,
                stopped_enrolling=trial in recorded.waited,
            )
            yield example, recorded.data(trial), _replayed(audit, example, recorded, trial)


def _replayed(audit: Audit, example: ExampleTrial, recorded: recording.Recording, trial: int) -> Entry:
    subject = audit.subject("examples", audit.study.scenario(example.scenario), example.file)
    path, last = example.log_bf01, recorded.last_look[trial]
    endpoint, rule, _ = assemble(audit.design)
    observed = observe(endpoint, [arm[[trial]] for arm in recorded.cohort.samples()])
    at_last, waited = (endpoint.looks.number == last)[None], recorded.waited.get(trial)
    stated = Endings(*(at_last & kind for kind in (example.decision == "h1", example.decision == "h0", bool(waited))))
    followed = [waited[0].only(waited[1])] if waited else []
    found, by_look = endings(rule, observed, followed, stated, judge_of(audit.design).accuracy)
    evidence = np.where(observed.se > 0, by_look, 0)[0, : last + 1].tolist()
    for later in followed:
        evidence.append(rule.decide(observe_enrolled(endpoint, later), endpoint.looks.number[-1:]).log_bf01.item())
    allowed, astray = 1e-6 * np.abs(path).clip(1), {} if np.array_equal(found, stated) else {"verdict": "fail"}
    return subject.matched("log_bf01", path, SIMULATION, REPLAY, evidence, allowed, **astray)
