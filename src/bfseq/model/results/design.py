"""The results of a study under all of its scenarios."""

from typing import TYPE_CHECKING, ClassVar, Literal

from bfseq.model import fields, showing
from bfseq.model.by_name import ByName
from bfseq.model.design import Design
from bfseq.model.results.base import Floats, PlottedResult
from bfseq.model.results.characteristics import Evaluation, Figures, Simulation
from bfseq.model.results.dossier import PriorConflict
from bfseq.model.results.type_one import WorstCase
from bfseq.model.study import Route

if TYPE_CHECKING:
    import pandas as pd


class StudyResult(PlottedResult):
    """What the calculation and the simulation of a whole study have in common."""

    name: str
    design: Design
    public_methods: ClassVar = ("scenario", *PlottedResult.public_methods)

    if not TYPE_CHECKING:  # A type checker would otherwise accept every attribute.

        def __getattr__(self, name):
            if name in Figures.model_fields and (scenarios := vars(self).get("scenarios")):
                remedy = f"Write result.scenarios[{scenarios[0].name!r}].{name}."
                raise AttributeError(
                    f"{name} belongs to one scenario, and this is the result of a whole study. {remedy}"
                )
            return super().__getattr__(name)

    def to_frame(self, by: Literal["look", "scenario"] = "look") -> "pd.DataFrame":
        """Return the results as a table.

        Parameters
        ----------
        by
            With "look" there is a row for each scenario and look. With "scenario" there is one row for each
            scenario, with the final probabilities `h1`, `h0` and `inconclusive`, and the expected sample size.

        Returns
        -------
        pandas.DataFrame
            The table. A simulation's standard errors are in the columns that start with `se_`.

        Examples
        --------
        >>> import bfseq
        >>> table = bfseq.evaluate(bfseq.load("low-pv")).to_frame(by="scenario")
        >>> table[["scenario", "expected_n"]].round(1).to_numpy().tolist()
        [['effect', 47.9], ['null', 44.9]]
        """
        if fields.choice("look", "scenario")(by, "by") == "look":
            return super().to_frame()
        return showing.views().frame_by_scenario(self)


class StudyEvaluation(StudyResult):
    """The result of `evaluate` for a whole study.

    Attributes
    ----------
    name
        The study's title.
    design
        The design that was evaluated.
    scenarios
        An `Evaluation` for each scenario, by position or by name: `scenarios[0]` or `scenarios["effect"]`.
    error_spent
        The type I error up to each look, at the planned true values. It relies on the stop for H0 only if the design
        says that this stop is binding.
    error_spent_method
        The method that gave `error_spent`.
    warnings
        Sentences on anything in the design that needs attention.
    worst_case
        The largest type I error over the null values, if the design states an alpha or a range of control rates.
    power_over_range
        If the design states such a range, each scenario's power over that range.
    """

    scenarios: ByName[Evaluation]
    error_spent: Floats | None = None
    error_spent_method: Route | None = None
    warnings: tuple[str, ...] = ()
    worst_case: WorstCase | None = None
    power_over_range: tuple[PriorConflict, ...] = ()

    def scenario(self, name: str) -> Evaluation:
        """Return the result of one scenario.

        Parameters
        ----------
        name
            The scenario's name.

        Returns
        -------
        Evaluation
            The same as `scenarios[name]`.

        Examples
        --------
        >>> import bfseq
        >>> round(bfseq.evaluate(bfseq.load("low-pv")).scenario("null").expected_n, 1)
        44.9
        """
        return self.scenarios[name]


class StudySimulation(StudyResult):
    """The result of `simulate` for a whole study.

    Attributes
    ----------
    name
        The study's title.
    design
        The design that was simulated.
    trials
        The number of simulated trials in each scenario.
    seed
        The seed of the random numbers.
    scenarios
        A `Simulation` for each scenario, by position or by name: `scenarios[0]` or `scenarios["effect"]`.
    """

    trials: int
    seed: int
    scenarios: ByName[Simulation]

    def scenario(self, name: str) -> Simulation:
        """Return the result of one scenario.

        Parameters
        ----------
        name
            The scenario's name.

        Returns
        -------
        Simulation
            The same as `scenarios[name]`.

        Examples
        --------
        >>> import bfseq
        >>> bfseq.simulate(bfseq.load("low-pv"), trials=200).scenario("null").trials
        200
        """
        return self.scenarios[name]
