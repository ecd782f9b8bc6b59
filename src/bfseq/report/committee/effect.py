"""The size of the effect, and how much the result owes to the prior."""

from collections.abc import Iterator

from bfseq.model import terms
from bfseq.model.numbers import bayes_factor, percent
from bfseq.model.priors import Arms, Mixture
from bfseq.model.results.monitoring import ObservedLook
from bfseq.report.committee import plots
from bfseq.report.committee.plots import Estimate
from bfseq.report.committee.subject import Subject, name_of, value_text
from bfseq.report.document.blocks import Block, Paragraph, Plot, Table
from bfseq.report.views import monitoring_parts as parts
from bfseq.report.views.prior_names import prior_name

_TABLED_FACTORS = (0.25, 0.5, 1, 2, 4)


def blocks(subject: Subject) -> Iterator[Block]:
    design, path, look = subject.design, subject.path, subject.path.deciding_look
    if look.log_bf01 is None:
        reason = "" if look.decision == "none" else " The design estimates the effect only once follow-up is complete."
        yield Paragraph(f"The data at {name_of(look)} allow no estimate.{reason}")
        return
    scale, estimates = terms.scale_of(design), list(_estimates(subject))
    rows = [
        [one.name, scale.text(one.value), f"{scale.text(one.lower)} to {scale.text(one.upper)}"] for one in estimates
    ]
    note = "An estimate from the data alone has a confidence interval, which ignores the prior and the stopping rule."
    if look.posterior:
        note += " A posterior mean has an equal-tailed credible interval."
        note += f" That mean is computed for the {design.endpoint.effect_label}." if scale.is_converted else ""
    yield Paragraph(_direction(subject))
    later = "" if look is path.looks[-1] else f", and at {subject.name(path.looks[-1])} in the rows that say so"
    header = ["Source", terms.capitalised(scale.label), "95% interval"]
    yield Table(f"The effect at {subject.name(look)}{later}.", header, rows, note=note)
    if len(rows) > 1:
        caption = "The estimates and intervals of the table above. The vertical line is the null value."
        height = 0.7 + 0.27 * len(rows)
        yield Plot(caption, lambda figure: plots.draw_estimates(figure.subplots(), design, estimates), height)
    if not look.posterior:
        yield Paragraph(parts.posterior_sentence(design, look))
    if path.adjusted:
        yield Paragraph(parts.adjusted_sentence(design, path.adjusted))
    for one in dict.fromkeys([path.looks.index(look), len(path.looks) - 1]):
        yield from _weights(subject, path.looks[one])
    yield from _without_borrowing(subject, look)
    yield from _robustness(subject)


def _direction(subject: Subject) -> str:
    label = terms.scale_of(subject.design).label
    if subject.is_coded:
        return f"The effect is the {label} between the two arms. The report does not say which arm is which."
    if control := subject.result.control:
        return f"The effect is the {label} of {subject.path.group} against {control}, which is the control."
    between = " of treatment against control" if subject.design.endpoint.arms == 2 else ""
    return f"The table gives estimates of the {label}{between}."


def _estimates(subject: Subject) -> Iterator[Estimate]:
    look, latest = subject.path.deciding_look, subject.path.looks[-1]
    assumed = ", assuming H1" if subject.design.analysis.has_point_null else ""
    for one, when in [(look, ""), *([(latest, f", at {subject.name(latest)}")] if latest is not look else [])]:
        if one.estimate is not None and one.lower is not None and one.upper is not None:
            yield Estimate(f"The data alone{when}", one.estimate, one.lower, one.upper)
        if posterior := one.posterior:
            yield Estimate(f"Posterior mean{assumed}{when}", posterior.mean, posterior.lower, posterior.upper)
        if one is look and (flat := subject.briefing.without_borrowing):
            yield Estimate("Posterior mean without borrowing", flat.mean, flat.lower, flat.upper)


def _weights(subject: Subject, look: ObservedLook) -> Iterator[Block]:
    design, prior = subject.design, subject.design.analysis.prior
    if look.posterior is None:
        return
    mixtures = [("the prior", prior, look.posterior.weights)]
    if isinstance(prior, Arms):
        mixtures = [
            ("the control's prior", prior.control, look.posterior.weights),
            ("the treatment's prior", prior.treatment, look.posterior.treatment_weights),
        ]
    for name, mixture, weights in mixtures:
        if isinstance(mixture, Mixture) and weights:
            rows = [
                [prior_name(design, part), percent(before, 1), percent(after, 1)]
                for part, before, after in zip(mixture.components, mixture.weights, weights, strict=True)
            ]
            note = "A component gains weight where the data agree with it."
            header = ["Component", "Declared weight", "Posterior weight"]
            yield Table(f"The components of {name}, at {subject.name(look)}.", header, rows, 1, note)


def _without_borrowing(subject: Subject, look: ObservedLook) -> Iterator[Block]:
    if not (flat := subject.briefing.without_borrowing) or not look.probabilities:
        return
    levels = {condition.key: condition.threshold for condition in subject.briefing.conditions}
    rows = [
        [
            terms.capitalised(subject.stop_name(subject.quantities[key].outcome)),
            label,
            f"\u2265 {levels[key]:.12g}" if key in levels else "no stop",
            *(value_text(label, found[key], levels.get(key)) for found in (look.probabilities, flat.probabilities)),
        ]
        for key, label in parts.criteria(subject.design).items()
    ]
    header = ["Decision", "Evidence", "Needed", "With the analysis prior", "Without borrowing"]
    note = (
        "Without borrowing, the prior is flat. The stopping rule uses the analysis prior, and its thresholds apply "
        "only to that prior."
    )
    yield Table(f"The evidence at {subject.name(look)}, with and without borrowing.", header, rows, 2, note)


def _robustness(subject: Subject) -> Iterator[Block]:
    if len(by_scale := subject.briefing.by_scale) < 2:
        return
    look = subject.name(subject.path.deciding_look)
    rows = [
        [f"{factor:g}{' (as planned)' if factor == 1 else ''}", bayes_factor(value), parts.bf10(value)]
        for factor, value in by_scale
        if factor in _TABLED_FACTORS
    ]
    note = "The decision uses only the planned prior."
    if not subject.path.deciding_look.posterior:
        note = f"The scale of a point prior is its distance from the null value. {note}"
    header = ["Factor on the prior's scale", "BF01", "BF10"]
    yield Table(f"The Bayes factor at {look}, under narrower and wider priors.", header, rows, note=note)
    yield Plot(
        "The Bayes factor as a function of the prior's scale.",
        lambda figure: plots.draw_robustness(figure.subplots(), subject),
        2.3,
    )
