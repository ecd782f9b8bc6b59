"""The public evaluation of a design or a study, which gives its results, its boundaries and its warnings."""

from typing import overload

from bfseq.engine import drift, evaluation
from bfseq.engine.alpha_cautions import against_alpha
from bfseq.engine.cautions import cautions
from bfseq.engine.evaluation import Method, error_spent, route_for
from bfseq.model.by_name import ByName
from bfseq.model.design import Design, nuisance_grid
from bfseq.model.floats import with_usual_floats
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Evaluation
from bfseq.model.results.design import StudyEvaluation
from bfseq.model.study import Scenario, Study, chosen_truth, require_study, scenarios_of


@overload
def evaluate(design: Study, *, effect: None = None, method: Method = "auto") -> StudyEvaluation: ...
@overload
def evaluate(design: Design | Study, *, effect: float | Prior | Scenario, method: Method = "auto") -> Evaluation: ...
@overload
def evaluate(design: Study, *, scenario: str, method: Method = "auto") -> Evaluation: ...
@with_usual_floats
def evaluate(
    design: Design | Study,
    *,
    effect: float | Prior | Scenario | None = None,
    scenario: str | None = None,
    method: Method = "auto",
) -> Evaluation | StudyEvaluation:
    """Calculate how often a design stops for H1 and for H0, and how large the study gets.

    Parameters
    ----------
    design
        A design, or a whole study as `load` returns it.
    effect
        The true effect: a number, a design prior, or a `Scenario`. It is required with a design.
    scenario
        The name of one of the study's scenarios, in place of `effect`.
    method
        "exact" follows the analysis as it is really run. "asymptotic" treats the test statistics as normal.
        "refined" is a closer approximation for survival. "auto" takes the best method that the design has.

    Returns
    -------
    Evaluation or StudyEvaluation
        With `effect` or `scenario`, an `Evaluation`. Otherwise a `StudyEvaluation`, which is what `bfseq design`
        prints: the results of all scenarios, the type I error, and any warnings.

    Raises
    ------
    InputError
        If the effect is not possible for the design, or the design does not have that method.

    Examples
    --------
    >>> import bfseq
    >>> analysis = bfseq.Analysis(prior=bfseq.Cauchy(scale=2**-0.5), alternative="greater", k1=1 / 10, k0=6)
    >>> design = bfseq.Design(endpoint=bfseq.TTest(groups=2), analysis=analysis, n=range(20, 101, 20))
    >>> result = bfseq.evaluate(design, effect=bfseq.Normal(location=0.5, scale=0.05))
    >>> result.method, f"{result.cum_h1[-1]:.5f}", f"{result.expected_n:.1f}"
    ('exact', '0.80875', '64.0')
    >>> [round(scenario.expected_n, 1) for scenario in bfseq.evaluate(bfseq.load("low-pv")).scenarios]
    [47.9, 44.9]
    """
    truth = chosen_truth(design, effect, scenario)
    if truth is None:
        return _evaluate_study(require_study(design), method)
    return evaluation.evaluate(design.design if isinstance(design, Study) else design, effect=truth, method=method)


def _evaluate_study(study: Study, method: Method) -> StudyEvaluation:
    design = study.design
    results = tuple(evaluation.evaluate(design, effect=scenario, method=method) for scenario in scenarios_of(study))
    spent = error_spent(design, route_for(design, method))
    standing = against_alpha(study, spent)
    grid = nuisance_grid(design) if standing.worst else None
    powers = (
        drift.powers(study, grid.key, grid.claimed[0], grid.claimed[-1], spent.method)
        if grid and grid.stated_range
        else ()
    )
    return StudyEvaluation(
        name=study.name,
        design=design,
        scenarios=ByName(results),
        error_spent=spent.cum_h1,
        error_spent_method=spent.method,
        warnings=(*standing.warnings, *cautions(study, results)),
        worst_case=standing.worst,
        power_over_range=tuple(powers),
    )
