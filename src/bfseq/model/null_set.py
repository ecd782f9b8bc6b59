"""Where alpha must hold. Every command takes the type I error as the largest over this one set.

The set has three parts: the null effects at the planned true values; the null effects at every value in the range of
a nuisance parameter; and every scenario of the study in which H0 is true. Only a stated range takes a scenario out.
"""

from dataclasses import dataclass, replace
from typing import Self

from bfseq.model.design import Design, nuisance_grid, null_effects
from bfseq.model.endpoints.base import NuisanceGrid
from bfseq.model.priors import Point, as_prior, kept_parts
from bfseq.model.study import Scenario, Study, is_null
from bfseq.model.terms import is_under_h0, spoken


@dataclass(frozen=True)
class NullSet:
    """The truths under which a stop for H1 is a type I error. They depend on neither the thresholds nor the looks.

    `scenarios` are the study's own null scenarios, apart from those that repeat the null at the planned values.
    `left_out` are the null scenarios that lie outside the stated range.
    """

    design: Design
    grid: NuisanceGrid | None
    scenarios: tuple[Scenario, ...] = ()
    left_out: tuple[Scenario, ...] = ()

    @property
    def planned(self) -> float | None:
        """The planned value of the nuisance parameter, if there is one."""
        return float(getattr(self.design.endpoint, self.grid.key)) if self.grid else None

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest value of the nuisance parameter at which alpha must hold."""
        assert self.grid is not None
        return self.grid.claimed[0], self.grid.claimed[-1]

    def at(self, value: float | None = None) -> list[Scenario]:
        """Return the null effects at one value of the nuisance parameter, by default the planned one.

        An end of an interval null that is impossible at this value is moved to the last effect that is possible.
        """
        if self.grid is None or value is None or value == self.planned:
            return [Scenario(name="type I error", effect=effect) for effect in null_effects(self.design)]
        truth = {self.grid.key: value}
        lowest, highest = self.design.endpoint.model_copy(update=truth).effect_range
        effects = (min(max(effect, lowest), highest) for effect in null_effects(self.design))
        return [Scenario(name="type I error", effect=effect, nuisance=truth) for effect in effects]

    def value_in(self, scenario: Scenario) -> float | None:
        """Return the value that the nuisance parameter has in a scenario."""
        return scenario.nuisance.get(self.grid.key, self.planned) if self.grid else None

    def without_default_range(self) -> Self:
        """Return the part of the set that the study states itself. Only this part is used to calibrate."""
        if self.grid is None or self.grid.stated_range or self.planned is None:
            return self
        return replace(self, grid=self.grid._replace(stated_range=(self.planned, self.planned)))

    def with_default_range(self) -> Self:
        """Return the set over every usual value of the nuisance parameter, whatever range is stated."""
        return replace(self, grid=self.grid._replace(stated_range=None)) if self.grid else self


def null_set(study: Study) -> NullSet:
    design = study.design
    nulls = NullSet(design, nuisance_grid(design))
    found = [one for one in study.scenarios if _h0_is_true(design, one) and not _repeats_the_plan(design, one)]
    left_out = tuple(one for one in found if _is_outside_range(nulls, one))
    return replace(nulls, scenarios=tuple(one for one in found if one not in left_out), left_out=left_out)


def place_of(nuisance: str | None, value: float | None, scenario: str | None) -> str:
    """Return the words that say where a type I error occurs. At the planned true values there are none."""
    if scenario is not None:
        return f" in scenario {scenario}"
    return f" at a {spoken(nuisance)} of {value:.3g}" if nuisance and value is not None else ""


def _h0_is_true(design: Design, scenario: Scenario) -> bool:
    """Whether H0 is true. A design prior counts if it is a mixture of fixed effects that all lie in H0."""
    return all(
        isinstance(part, Point) and is_under_h0(design, Scenario(effect=part.location))
        for _, part in kept_parts(as_prior(scenario.effect))
    )


def _repeats_the_plan(design: Design, scenario: Scenario) -> bool:
    return is_null(design, scenario) and all(
        value == getattr(design.endpoint, key) for key, value in scenario.nuisance.items()
    )


def _is_outside_range(nulls: NullSet, scenario: Scenario) -> bool:
    value = nulls.value_in(scenario)
    if nulls.grid is None or nulls.grid.stated_range is None or value is None or value == nulls.planned:
        return False
    lowest, highest = nulls.grid.stated_range
    return not lowest <= value <= highest
