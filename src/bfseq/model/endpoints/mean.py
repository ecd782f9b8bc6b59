"""A normal outcome, analysed on its own scale."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bfseq.model import fields, limits
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints.base import BASELINE, MEASUREMENT, Column, Endpoint, NuisanceGrid, require_first_look
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.keys import Key
from bfseq.model.priors import Arms, Flat, Prior
from bfseq.model.written import correlation

_GRID_STEPS = 10  # The grid has this many steps in one SD, on each side of the planned control mean.


class Mean(Endpoint):
    """A normal outcome. The effect is a mean, or the difference of two means, in the outcome's own unit.

    Examples
    --------
    >>> import bfseq
    >>> known_sd = bfseq.Mean(sd=15)
    >>> ancova = bfseq.Mean(sd=15, sd_known=False, baseline_correlation=0.6)
    """

    type: Literal["mean"] = Field(default="mean", repr=False)
    groups: Annotated[int, Key("1 for a single mean, and 2 for treatment against control.", fields.whole_up_to(2))] = 2
    sd: Annotated[
        float,
        Key(
            "The standard deviation of the outcome, or for pairs of their differences. It is required if `sd_known` is "
            "true, and otherwise "
            "it is used only for planning.",
            fields.positive,
        ),
    ] = 1.0
    sd_control: Annotated[
        float | None,
        Key("The standard deviation in the control group, where it differs.", fields.optional(fields.positive)),
    ] = None
    sd_known: Annotated[
        bool,
        Key(
            "Whether the analysis takes `sd` as known. If not, it uses Welch's standard error, and the results have no "
            "exact calculation.",
            fields.flag,
        ),
    ] = True
    baseline_correlation: Annotated[
        float | None,
        Key(
            "The true correlation of the outcome with its baseline value. With it, the analysis is an ANCOVA.",
            fields.optional(correlation),
        ),
        fields.ADDED,
    ] = None
    control_mean: Annotated[
        float | None,
        Key(
            "The true mean in the control group. It matters where each arm has a prior.", fields.optional(fields.number)
        ),
        fields.ADDED,
    ] = None
    control_mean_range: Annotated[
        Sequence[float] | None,
        Key(
            "The lowest and the highest control mean at which the type I error must stay within alpha.",
            fields.optional(fields.lowest_and_highest(fields.number, "mean", "[30, 70]")),
        ),
        fields.ADDED,
    ] = None

    effect_label: ClassVar = "mean effect"
    nuisance_keys: ClassVar = ("sd", "sd_control", "baseline_correlation", "control_mean")

    def _check(self) -> None:
        if self.sd_known and "sd" not in self.model_fields_set:
            raise InputError("sd", "is required", NOT_GIVEN, "Give the outcome's SD, or set sd_known = false.")
        for key in ("sd_control", "control_mean", "control_mean_range", "baseline_correlation"):
            if self.groups == 1 and getattr(self, key) is not None:
                raise InputError(key, "needs two groups", getattr(self, key), "Remove it, or set groups = 2.")
        if self.is_adjusted:
            self._check_ancova()

    def _check_ancova(self) -> None:
        value = self.baseline_correlation
        if self.sd_known:
            remedy = "Set sd_known = false, as ANCOVA estimates the residual variance."
            raise InputError("baseline_correlation", "needs an estimated standard deviation", value, remedy)
        if self.sd_control not in (None, self.sd):
            rule = "must be the same as sd, as ANCOVA has one slope and one residual variance"
            raise InputError("sd_control", rule, self.sd_control, "Remove it, or remove baseline_correlation.")

    def check_true_values(self, true_values: Mapping[str, object]) -> None:
        if "baseline_correlation" in true_values and not self.is_adjusted:
            rule, value = "applies only where the analysis is an ANCOVA", true_values["baseline_correlation"]
            raise InputError("baseline_correlation", rule, value, "Give it under [endpoint] too, or remove it.")

    @property
    def is_adjusted(self) -> bool:
        """Whether the analysis adjusts for the baseline value."""
        return self.baseline_correlation is not None

    def analysed_as(self, analysis: Analysis) -> str:
        return "ancova" if self.is_adjusted else "two means" if isinstance(analysis.prior, Arms) else self.type

    @property
    def outcome_columns(self) -> tuple[Column, ...]:  # type: ignore[override]
        return (MEASUREMENT, BASELINE) if self.is_adjusted else (MEASUREMENT,)

    @property
    def takes_means(self) -> bool:  # type: ignore[override]
        return not self.is_adjusted

    @property
    def planned_se(self) -> str:  # type: ignore[override]
        variance = "SD\u00b2 (1 - correlation\u00b2)" if self.is_adjusted else "SD\u00b2"
        return f"sqrt({variance} / n), summing the variances over the groups"

    @property
    def arms(self) -> int:  # type: ignore[override]
        return self.groups

    @property
    def has_exact_route(self) -> bool:  # type: ignore[override]
        return self.sd_known

    @property
    def known_sds(self) -> tuple[float, ...]:  # type: ignore[override]
        return (self.sd, self.sd_control or self.sd)[: self.groups] if self.sd_known else ()

    def describe(self) -> str:
        what = "a difference of two normal means" if self.groups == 2 else "a normal mean"
        spread = f"standard deviation {self.sd:g}" + (f" (control {self.sd_control:g})" if self.sd_control else "")
        if self.is_adjusted:
            planned = f"{spread} and a correlation with baseline of {self.baseline_correlation:g}"
            return f"{what}, adjusted for baseline by ANCOVA, planned at {planned}"
        if self.sd_known:
            return f"{what} with known {spread}"
        return f"{what} with an estimated (Welch) standard error, planned at {spread}"

    def describe_under(self, analysis: Analysis) -> str:
        if self.control_mean is None or not isinstance(analysis.prior, Arms):
            return self.describe()
        return f"{self.describe()}, planned at a control mean of {self.control_mean:g}"

    def route_under(self, analysis: Analysis) -> str:
        return "two means" if isinstance(analysis.prior, Arms) else self.best_route

    def as_one_arm(self) -> Endpoint:
        return Mean(groups=1, sd=self.sd)

    def nuisance_grid(self, analysis: Analysis) -> NuisanceGrid | None:
        """Return control means that reach one SD to either side of the planned one, and to any stated range."""
        if self.control_mean is None or not isinstance(analysis.prior, Arms):
            return None
        sds = self.known_sds
        usual = (self.control_mean + sds[1] * step / _GRID_STEPS for step in range(-_GRID_STEPS, _GRID_STEPS + 1))
        values = {self.control_mean, *(float(f"{value:.15g}") for value in usual), *(self.control_mean_range or ())}
        return NuisanceGrid("control_mean", tuple(sorted(values)), self.control_mean_range, min(sds))

    def check_prior(self, prior: Prior, field: str) -> None:
        if not isinstance(prior, Arms):
            super().check_prior(prior, field)
        elif field != "analysis.prior":
            remedy = "Put this prior on the effect. A scenario gives the true control mean as control_mean."
            raise InputError(f"{field}.family", "can be used only as the analysis prior of two means", "arms", remedy)
        elif not prior.of_means:
            rule = "must be flat, normal or a mixture of normals for an arm's mean"
            remedy = 'Write { family = "flat" }.'
            raise InputError(f"{field}.treatment.family", rule, prior.treatment.family, remedy)
        elif self.groups == 1 or not self.sd_known:
            rule = "needs two groups and a known standard deviation"
            raise InputError(f"{field}.family", rule, "arms", "Change the endpoint, or put the prior on the effect.")

    def _check_arms(self, analysis: Analysis, prior: Arms, n_control: Sequence[int]) -> None:
        flat = [isinstance(arm, Flat) for arm in (prior.treatment, prior.control)]
        if analysis.has_point_null:
            rule = "cannot be a point with a prior on each arm's mean, which gives the means no common prior"
            raise InputError("analysis.null", rule, "point", 'Set null = "directional", or use a posterior rule.')
        if any(flat) and analysis.stopping_rule.has_bayes_factor:
            remedy = "Give both arms a normal prior, or use a posterior rule."
            raise InputError("analysis.prior", "must be proper for a Bayes factor to exist", "flat", remedy)
        if flat[1] and not n_control[0]:
            remedy = "Give it a normal prior that describes what is known of the historical mean."
            raise InputError("analysis.prior.control", "must be proper where there are no controls", "flat", remedy)
        if self.control_mean is None and not all(flat):
            rule = "is required with a prior on each arm, as the results depend on it"
            raise InputError("endpoint.control_mean", rule, NOT_GIVEN, "Give the true mean of the control group.")
        lowest, highest = self.control_mean_range or (0, 0)
        if highest - lowest > limits.MAX_CONTROL_MEAN_RANGE * min(self.known_sds):
            rule = f"must span at most {limits.MAX_CONTROL_MEAN_RANGE} standard deviations of the outcome"
            raise InputError("endpoint.control_mean_range", rule, self.control_mean_range, "Narrow it.")

    def implied_values(self, n: Sequence[int]) -> dict[str, float]:
        return {"sd_control": self.sd} if self.groups == 2 and self.sd_control is None and not self.is_adjusted else {}

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        if isinstance(analysis.prior, Arms):
            self._check_arms(analysis, analysis.prior, n_control or n)
        if not self.sd_known:
            require_first_look("n", n[0], 2, "to estimate a variance")
            require_first_look("n_control", (n_control or n)[0], 2, "to estimate a variance")
