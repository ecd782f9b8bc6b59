"""The part of a mixture prior that carries outside information, and the vague part that makes it robust."""

from typing import Any, NamedTuple

from bfseq.model.design import Design, with_analysis
from bfseq.model.priors import Arms, Beta, Mixture, Prior


class BorrowedMixture(NamedTuple):
    """A mixture whose widest component counts as vague, and all others as informative.

    `arm` names the arm that has this prior, and is None for a prior on the effect.
    """

    prior: Mixture
    arm: str | None

    @property
    def vague(self) -> int:
        """The position of the widest component."""
        widths = [_width(part) for part in self.prior.components]
        return widths.index(max(widths))

    @property
    def weight(self) -> float:
        """The prior weight of the informative components together."""
        return sum(weight for position, weight in enumerate(self.prior.weights) if position != self.vague)

    def with_weight(self, weight: float) -> Mixture:
        """Return the mixture with this informative weight. The informative components keep their proportions."""
        weights = [own * weight / self.weight for own in self.prior.weights]
        weights[self.vague] = 1 - weight
        return self.prior.replace(weights=weights)


def _width(part: Any) -> float:
    return 1 / (part.a + part.b) if isinstance(part, Beta) else float(getattr(part, "scale", getattr(part, "width", 0)))


def borrowed_mixture(design: Design) -> BorrowedMixture | None:
    """Return the analysis prior's mixture, if it has a widest component. Of two arms, the control arm comes first."""
    for found in _mixtures(design):
        widths = sorted(map(_width, found.prior.components))
        if len(widths) > 1 and widths[-2] < widths[-1] and found.weight > 0:
            return found
    return None


def mixture_of_two(design: Design) -> BorrowedMixture | None:
    """Return the analysis prior's mixture, if it has two components. Of two arms, the control arm comes first."""
    return next((found for found in _mixtures(design) if len(found.prior.components) == 2), None)


def _mixtures(design: Design) -> list[BorrowedMixture]:
    prior = design.analysis.prior
    parts = {"control": prior.control, "treatment": prior.treatment} if isinstance(prior, Arms) else {None: prior}
    return [BorrowedMixture(part, arm) for arm, part in parts.items() if isinstance(part, Mixture)]


def with_prior_on(design: Design, arm: str | None, prior: Prior) -> Design:
    """Return the design with a new analysis prior on one arm, or on the effect."""
    return with_analysis(design, prior=design.analysis.prior.replace(**{arm: prior}) if arm else prior)
