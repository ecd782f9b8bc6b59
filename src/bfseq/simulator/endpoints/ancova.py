"""Normal outcomes with a baseline value. Each trial's regression is fitted by solving its normal equations."""

import math

import numpy as np

from bfseq.simulator.arrays import Values
from bfseq.simulator.endpoints.base import Analysed, Columns
from bfseq.simulator.endpoints.mean import MeanCohort
from bfseq.simulator.evidence.statistics import EstimatedScale


class AncovaCohort(MeanCohort):
    """The regressors are a constant, the treatment and the baseline. Sums are of the outcome less its true mean."""

    @property
    def _correlation(self) -> float:
        assert self.endpoint.baseline_correlation is not None
        return self.endpoint.baseline_correlation

    def start(self) -> None:
        self.track("y0", "y1", "x0", "x1", "xx", "xy", "yy")

    def _recruit(self, arm: int, look: int) -> None:
        sd, correlation, state = self.endpoint.sd, self._correlation, self.state
        for participants in self.arrivals(arm, look):
            errors = self.errors(len(participants))
            x = correlation * errors + math.sqrt(1 - correlation**2) * self.rng.standard_normal(errors.shape)
            y = errors * self.true_sd(arm, sd)
            if self.record:  # each participant has two rows
                outcomes = y + self.true_mean(arm)
                self.recorded[arm].append(np.stack([outcomes, x], axis=1).reshape(-1, self.count))
            state[f"y{arm}"] += y.sum(axis=0)
            state[f"x{arm}"] += x.sum(axis=0)
            for name, one, other in (("xx", x, x), ("xy", x, y), ("yy", y, y)):
                state[name] += np.einsum("pt,pt->t", one, other)

    def look(self, look: int) -> Analysed:
        for arm in range(2):
            self._recruit(arm, look)
        state, n, total = self.state, self.sizes[0][look], self.totals[look]
        ones, all_x = np.ones(self.count), state["x0"] + state["x1"]
        products = [
            [total * ones, n * ones, all_x],
            [n * ones, n * ones, state["x0"]],
            [all_x, state["x0"], state["xx"]],
        ]
        with_outcome = np.column_stack([state["y0"] + state["y1"], state["y0"], state["xy"]])
        inverse = np.linalg.inv(np.transpose(products, (2, 0, 1)))
        coefficients = np.einsum("tij,tj->ti", inverse, with_outcome)
        residual = np.maximum(state["yy"] - np.einsum("ti,ti->t", coefficients, with_outcome), 0)
        estimate, se = state["effect"] + coefficients[:, 1], np.sqrt(residual / (total - 3) * inverse[:, 1, 1])
        return Analysed(estimate, se, EstimatedScale(estimate, se))

    def planned_se(self, look: int, effect: float) -> float:
        return super().planned_se(look, effect) * math.cos(math.asin(self._correlation))

    def rows(self) -> tuple[int, int]:
        return 2 * self.sizes[0][-1], 2 * self.sizes[1][-1]

    def samples(self) -> list[Values]:
        return [rows.reshape(len(rows), -1, 2) for rows in super().samples()]

    def raw_data(self, trial: int, look: int) -> Columns:
        arms = [self._outcomes(arm)[: 2 * sizes[look], trial].reshape(-1, 2) for arm, sizes in enumerate(self.sizes)]
        outcome, baseline = np.concatenate(arms).T.tolist()
        groups = ["treatment"] * len(arms[0]) + ["control"] * len(arms[1])
        return {"group": groups, "outcome": outcome, "baseline": baseline}
