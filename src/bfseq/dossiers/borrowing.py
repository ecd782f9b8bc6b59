"""What an informative prior is worth, and how a design's figures respond where it is wrong."""

from collections.abc import Collection

from bfseq.engine import borrowed, drift
from bfseq.engine.effective_size import effective_sizes
from bfseq.model.priors import as_prior, centre
from bfseq.model.results.dossier import Borrowing, Curve, PriorConflict
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import Study


def borrowing(study: Study, error: TypeOneError, curve: Curve) -> Borrowing | None:
    """Return what an informative prior is worth, and what it costs if it is wrong. Any other prior gives None."""
    design = study.design
    if not (sizes := effective_sizes(design)):
        return None
    return Borrowing(
        effective_n=sizes,
        conflicts=tuple(_conflicts(study, sizes, error, curve)),
        prior_benefit=borrowed.prior_benefit(design),
        discounting=borrowed.discounting(design),
    )


def _conflicts(study: Study, sizes: Collection[str], error: TypeOneError, curve: Curve) -> list[PriorConflict]:
    design, grid = study.design, error.grid
    if grid is None or not any(grid.key.replace("_", " ") == name or name == "treatment rate" for name in sizes):
        key, values, errors = "effect", curve.effects, curve.h1
        worst_at, worst, powers = centre(as_prior(study.scenario(error.scenario).effect), 0), error.binding, []
    else:
        key, values, errors = grid.key, grid.values, grid.binding if design.analysis.binding else grid.non_binding
        worst_at, worst = grid.values[errors.argmax()], errors.max()
        powers = list(drift.powers(study, grid.key, grid.lowest, grid.highest, "exact"))
    first = PriorConflict(scenario=error.scenario, key=key, values=values, h1=errors, worst_at=worst_at, worst=worst)
    return [first, *powers]
