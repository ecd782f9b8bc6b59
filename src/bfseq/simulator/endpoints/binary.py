"""Binary outcomes in two groups: a log odds ratio, a risk difference or a log risk ratio, with its Wald error."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.endpoints import Binary
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Beta
from bfseq.model.written import Written
from bfseq.simulator import streams
from bfseq.simulator.arrays import Values
from bfseq.simulator.cut_priors import ends_of
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.hypotheses import components
from bfseq.simulator.evidence.statistics import EstimatedScale, Statistics
from bfseq.simulator.evidence.two_rates import TwoArms

_FEWEST_DRAWS = 20_000  # enough to tell the share of a prior that a cut keeps from half of that


def _declared(design: Design) -> Binary:
    assert isinstance(design.endpoint, Binary)
    return design.endpoint


class BinaryCohort(RespondingCohort):
    endpoint: Binary
    nuisance = "control_rate"

    @classmethod
    def groups(cls, design: Design) -> int:
        return 2

    @classmethod
    def effect_of(cls, written: Written, design: Design) -> float:
        """Every scale names a treatment rate. Of two rates, each measure is a difference."""
        value, control, measure = written.value, written.control_rate, _declared(design).measure
        assert control is not None
        if (written.scale, measure) in (("odds_ratio", "log-odds-ratio"), ("risk_ratio", "log-risk-ratio")):
            return math.log(value)
        if (written.scale, measure) == ("risk_difference", "risk-difference"):
            return value
        rate = {
            "treatment_rate": value,
            "risk_difference": control + value,
            "risk_ratio": control * value,
            "odds_ratio": control * value / (1 - control + control * value) if value > 0 else math.nan,
        }[written.scale]
        if measure == "risk-difference":
            return rate - control
        if measure == "log-risk-ratio":
            return math.log(rate) - math.log(control)
        return math.log(rate / (1 - rate)) - math.log(control / (1 - control))

    @classmethod
    def possible_effects(cls, design: Design, nuisance_value: float) -> tuple[float, float]:
        """Return the range of effects that leave the treatment rate from 0 to 1."""
        measure = _declared(design).measure
        if measure == "risk-difference":
            return -nuisance_value, 1 - nuisance_value
        return -math.inf, -float(np.log(nuisance_value)) if measure == "log-risk-ratio" else math.inf

    @classmethod
    def values_that_allow(cls, design: Design, effects: Sequence[float]) -> tuple[float, float]:
        measure = _declared(design).measure
        if measure == "risk-difference":
            return -effects[-1], 1 - effects[0]
        return 0, math.exp(-effects[0]) if measure == "log-risk-ratio" else 1

    def start(self) -> None:
        """A design prior may reach past a treatment rate of 0 or 1. The truth is then the effect at that end."""
        super().start()
        possible = self.possible_effects(self.design, self.endpoint.control_rate)
        self.state["effect"] = self.state["effect"].clip(*possible)

    def draw_rates(self, prior: Arms) -> None:
        """Give each trial two true rates of its own. A pair whose effect lies outside the cut is drawn again."""
        (lower, upper), kept, drawn = ends_of(prior), np.empty((3, 0)), 0
        while kept.shape[1] < self.count:
            size = max(self.count, _FEWEST_DRAWS)
            arms = (streams.draw_effects(arm, 0.0, size, self.rng) for arm in (prior.treatment, prior.control))
            treated, controls = (rates.clip(1e-300, 1 - 2**-53) for rates in arms)
            effects = self.effect_between(self.design, treated, controls)
            inside = (lower <= effects) & (effects <= upper)
            kept, drawn = np.hstack([kept, [effects[inside], treated[inside], controls[inside]]]), drawn + size
            if kept.shape[1] < limits.LEAST_MASS_OF_CUT_ARMS / 2 * drawn:
                rule = f"must keep at least {limits.LEAST_MASS_OF_CUT_ARMS:.0%} of the prior within lower and upper"
                raise InputError("effect", rule, f"{kept.shape[1] / drawn:.2g}", "Widen the range, or move the priors.")
        self.state |= zip(("effect", "treatment rate", "control rate"), kept[:, : self.count], strict=True)

    @classmethod
    def effect_between(cls, design: Design, treated: Values, controls: Values) -> Values:
        measure = _declared(design).measure
        link = {"risk-difference": np.positive, "log-risk-ratio": np.log, "log-odds-ratio": special.logit}[measure]
        return np.asarray(link(treated) - link(controls))

    def rates(self, effect: Values, control_rate: Values | float) -> list[Values | float]:
        if self.endpoint.measure == "log-odds-ratio":
            return [special.expit(special.logit(control_rate) + effect), control_rate]
        difference = self.endpoint.measure == "risk-difference"
        treatment_rate = control_rate + effect if difference else control_rate * np.exp(np.minimum(effect, 700))
        return [np.clip(treatment_rate, 0, 1), control_rate]

    def _on_measure(self, responses: Values, failures: Values) -> tuple[Values, Values]:
        """Return one arm's rate on the measure's scale, and its variance."""
        size = responses + failures
        if self.endpoint.measure == "risk-difference":
            return responses / size, responses / size * (failures / size) / size
        if self.endpoint.measure == "log-risk-ratio":
            return np.log(responses / size), 1 / responses - 1 / size
        return np.log(responses / failures), 1 / responses + 1 / failures

    def of_counts(self, look: int, treated: Values, controls: Values) -> Analysed:
        n, n_control = self.sizes[0][look], self.sizes[1][look]
        cells = np.array([treated, n - treated, controls, n_control - controls], dtype=float)
        counts = TwoArms(self.endpoint.measure, cells[0], cells[2], n, n_control)
        if n_control:
            cells = cells + 0.5 * (cells.min(axis=0) == 0)
        else:
            cells = cells + 0.5 * (cells[:2].min(axis=0) == 0)
            cells[2:] = self._historical_cells()[:, None]
        (treatment, variance), (control, control_variance) = self._on_measure(*cells[:2]), self._on_measure(*cells[2:])
        estimate, se = treatment - control, np.sqrt(variance + control_variance)
        statistics = counts if self._has_arms_prior else EstimatedScale(estimate, se)
        return Analysed(estimate, se, statistics, (counts.treated, counts.controls))

    def _historical_cells(self) -> Values:
        """Without controls, the usual estimate compares with the beta that has the control prior's two moments."""
        prior = self.design.analysis.prior
        assert isinstance(prior, Arms)
        parts = [
            (math.exp(share), part.a, part.b) for share, part in components(prior.control) if isinstance(part, Beta)
        ]
        shares, a, b = np.array(parts).T
        # With p the rate, the cells are E[p] and E[1 - p], each times E[p (1 - p)] over the variance of p.
        means, products = a / (a + b), a * b / ((a + b) * (a + b + 1))
        mean = shares @ means
        variance = shares @ (products / (a + b) + (means - mean) ** 2)
        return np.asarray(np.array([mean, 1 - mean]) * (shares @ products) / variance)

    @property
    def _has_arms_prior(self) -> bool:
        return isinstance(self.design.analysis.prior, Arms)

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        if self._has_arms_prior:
            rule = "weighs both counts, which an estimate does not give"
            raise InputError("analysis.prior", rule, "arms", "Simulate the responses themselves.")
        return super().statistics_of(look, estimate, se)

    def planned_se(self, look: int, effect: float) -> float:
        rates = np.hstack(self.rates(np.array([effect]), self.endpoint.control_rate))
        rates, sizes = rates.clip(special.expit(-35), special.expit(35)), np.array([arm[look] for arm in self.sizes])
        cells = np.array([sizes * rates, sizes * (1 - rates)])
        if not sizes[1]:
            cells[:, 1] = self._historical_cells()
        return float(np.sqrt(self._on_measure(*cells)[1].sum()))
