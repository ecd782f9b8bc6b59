"""Pocock's and O'Brien and Fleming's boundaries, from the engine's recursion."""

from typing import Literal

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.routes import recursion
from bfseq.model import fields
from bfseq.model.design import Design
from bfseq.model.floats import with_usual_floats
from bfseq.model.study import resolve


@with_usual_floats
def classical_boundaries(design: Design, *, kind: Literal["pocock", "obrien-fleming"], alpha: float = 0.025) -> Array:
    """Return the critical z value at each look of a classical group sequential test.

    The test has the design's looks, and no stop for futility. It is two-sided if the design is.

    Parameters
    ----------
    design : Design
        The design that gives the looks and the information at each.
    kind : {"pocock", "obrien-fleming"}
        The shape of the boundary.
    alpha : float, default 0.025
        The type I error. In a two-sided test it covers both sides together.

    Returns
    -------
    numpy.ndarray
        The absolute value that z must reach at each look.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.classical_boundaries(bfseq.load("jzs-5-looks").design, kind="obrien-fleming").round(3).tolist()
    [4.562, 3.226, 2.634, 2.281, 2.04]
    """
    from scipy.optimize import brentq

    engine = assemble(resolve(design, design.null_value)[0])
    level = fields.between(1e-8, 0.5)(alpha, "alpha")
    information = engine.endpoint.planned_information(design.null_value)
    flat = fields.choice("pocock", "obrien-fleming")(kind, "kind") == "pocock"
    shape: Array = np.ones(len(information)) if flat else np.sqrt(information[-1] / information)
    one_sided = engine.rule.evidence.direction != 0

    def excess(constant: float) -> float:
        lower = np.full(len(shape), -np.inf) if one_sided else -constant * shape
        edges = np.column_stack([lower, lower, lower, constant * shape])
        return float(recursion.stop_probabilities(information, edges, np.zeros(1)).h1.sum()) - level

    return float(brentq(excess, -0.1 if one_sided else 0.1, 8, xtol=1e-10)) * shape
