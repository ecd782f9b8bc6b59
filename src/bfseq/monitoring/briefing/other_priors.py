"""The same data under other priors: without borrowing, and with the prior's scale changed."""

from collections.abc import Iterator
from contextlib import suppress

from bfseq.engine.assembly import assemble
from bfseq.engine.effective_size import effective_sizes
from bfseq.engine.observed import Observed
from bfseq.model.design import Design, with_analysis
from bfseq.model.errors import BfseqError
from bfseq.model.priors import Arms, Beta, Flat, Prior, widened
from bfseq.model.results.committee import WithoutBorrowing
from bfseq.monitoring.observed_looks import posterior_by_look


def _under(design: Design, prior: Prior) -> Design:
    return with_analysis(design.replace(predictive=None), prior=prior)


def without_borrowing(design: Design, data: Observed) -> WithoutBorrowing | None:
    """Return the result under a flat prior, if a posterior rule has an informative prior.

    With a prior on each arm and no concurrent controls, there is no such result.
    """
    prior = design.analysis.prior
    if not assemble(design).rule.probabilities(data) or not effective_sizes(design):
        return None
    if isinstance(prior, Arms) and not data.n_control.item():
        return None
    uniform = Beta(a=1, b=1) if design.endpoint.has_counts else Flat()
    flat = _under(design, prior.replace(treatment=uniform, control=uniform) if isinstance(prior, Arms) else Flat())
    if (posterior := posterior_by_look(flat, data)[0]) is None:
        return None
    probabilities = {key: value.item() for key, value in assemble(flat).rule.probabilities(data).items()}
    return WithoutBorrowing(**posterior.model_dump(include={"mean", "lower", "upper"}), probabilities=probabilities)


def by_scale(design: Design, data: Observed) -> Iterator[tuple[float, float]]:
    """Yield log BF01 for each factor on the prior's scale that leaves a valid design."""
    for factor in design.stopping_rule.prior_scales:
        with suppress(BfseqError):
            engine = assemble(_under(design, widened(design.analysis.prior, factor, design.null_value)))
            yield factor, engine.rule.decide(data, engine.endpoint.looks.number[:1]).log_bf01.item()
