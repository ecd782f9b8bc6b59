"""The power under design priors that doubt the planned effect, and how often a success is then correct."""

from collections.abc import Iterator
from contextlib import suppress

from bfseq.engine import evaluation
from bfseq.harness import verdicts
from bfseq.harness.audit import Audit
from bfseq.harness.checks import characteristics
from bfseq.harness.checks.replay import replay
from bfseq.harness.methods import method_of
from bfseq.model.design import Design, null_effects
from bfseq.model.errors import InputError
from bfseq.model.priors import Beta, Normal, Point, Prior, as_prior
from bfseq.model.results.characteristics import Analytic
from bfseq.model.results.dossier import DesignPrior
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario, Study, resolve
from bfseq.model.terms import role_of


def _prior(design: Design, mean: float, sd: float) -> Prior:
    """Return a prior with this mean and SD: a beta for a rate, and else a normal that is cut to what is possible."""
    if design.endpoint.statistic_is_count:
        size = mean * (1 - mean) / sd**2 - 1
        return Beta(a=float(f"{mean * size:.3g}"), b=float(f"{(1 - mean) * size:.3g}"))
    lowest, highest = design.endpoint.effect_range
    ends = {key: end for key, end in (("lower", lowest), ("upper", highest)) if abs(end - mean) < 8 * sd}
    return Normal(location=mean, scale=float(f"{sd:.4g}")).replace(**ends)


def scenarios(study: Study) -> Iterator[Scenario]:
    """Yield the design priors. They follow from the first fixed effect that gives a power, and its distance to H0."""
    design = study.design
    fixed = [one for one in study.scenarios if isinstance(as_prior(one.effect), Point) and not one.nuisance]
    if (planned := next((one for one in fixed if role_of(design, one) == "power"), None)) is None:
        return
    effect = dict(as_prior(planned.effect))["location"]
    null = min(null_effects(design), key=lambda end: abs(end - effect))
    halfway, sd, cut = (effect + null) / 2, abs(effect - null) / 2, {"lower" if effect > null else "upper": null}
    for name, mean, ends in (
        ("uncertain", effect, {}),
        ("pessimistic", halfway, {}),
        ("pessimistic, cut", halfway, cut),
    ):
        with suppress(InputError):  # For example, no beta has this SD if the rate is near 0 or 1.
            yield resolve(design, Scenario(name=name, effect=_prior(design, mean, sd).replace(**ends)))[1]


def design_priors(audit: Audit) -> Iterator[tuple[DesignPrior, list[Entry]]]:
    found, design = list(scenarios(audit.study)), audit.design
    level, is_exact = audit.level("prior", 6 * len(found)), method_of(audit).is_exact
    for scenario in found:
        subject = audit.subject("design priors", None, f"design prior: {scenario.name}")
        (run,) = audit.run(audit.job(scenario, audit.share_of_trials(1 / 8)), "the design priors")
        if is_exact:
            result = evaluation.evaluate(design, effect=scenario)
            figures = Analytic(**{key: value for key, value in result if key in Analytic.model_fields})
            entries = characteristics.against_simulation(subject, design, figures, run, level)
        else:
            decisions = replay(audit, scenario, [], of_record=False, variant=subject.variant).decisions
            entries = [decisions.model_copy(update={"scenario": None})]
            entries += characteristics.as_simulated(subject, design, run, verdicts.of(entries), level)
        reported = figures if is_exact else run
        entries += characteristics.of_correct_stops(subject, reported, run, verdicts.of(entries), level)
        yield DesignPrior(scenario=scenario, figures=reported), entries
