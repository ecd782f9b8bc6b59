"""A log hazard ratio, with looks counted in events."""

from collections.abc import Sequence

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array, Mask
from bfseq.engine.observed import Observed, Sample, Summary, ratio
from bfseq.model.endpoints import Survival


class SurvivalStatistics(Statistics[Survival]):
    estimates_se = True

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return n * self.declared.allocation * (1 - self.declared.allocation)

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        """Cut the data at the calendar time of each planned event, and last at the end of the data."""
        assert control is not None
        entry, time, event = np.concatenate([treatment.values[0], control.values[0]]).T
        treated = np.arange(len(entry)) < treatment.values.shape[1]
        exits = entry + time
        event_dates = np.sort(exits[event > 0])
        dates = [event_dates[int(count) - 1] for count in self.looks.n if count <= len(event_dates)]
        if len(dates) < len(self.looks.n) and (not dates or dates[-1] < event_dates[-1]):
            dates.append(np.inf)
        cuts = []
        for date in dates:
            over = exits <= date
            cuts.append(_log_rank(np.where(over, time, date - entry), over & (event > 0), treated))
        events, score, variance = np.array(cuts).T
        return Observed(events, np.zeros_like(events), ratio(score, variance)[None], np.sqrt(ratio(1, variance))[None])

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        """Events less their cumulative hazard have a mean of zero, however they are censored."""
        declared = self.declared
        treated, controls = (
            (np.log(2) * (arm[:, :, 1] / declared.control_median) ** declared.shape) for arm in samples
        )
        entry, time, event = np.moveaxis(np.concatenate(samples, axis=1), 2, 0)
        return {
            "hazard ratio": Summary(
                samples[0][:, :, 2].sum(axis=1), treated.sum(axis=1), np.exp(effects.clip(-30, 30))
            ),
            "control hazard over the declared": Summary(samples[1][:, :, 2].sum(axis=1), controls.sum(axis=1), 1.0),
            "dropout hazard": Summary((1 - event).sum(axis=1), time.sum(axis=1), declared.dropout_hazard),
            "mean entry time": Summary(entry.sum(axis=1), entry.shape[1], declared.accrual_time / 2),
        }


def _log_rank(time: Array, event: Mask, treated: Mask) -> tuple[float, float, float]:
    """The number of events, observed less expected on treatment, and its variance with ties."""
    event_times, deaths = np.unique(time[event], return_counts=True)
    at_risk = (len(time) - np.searchsorted(np.sort(time), event_times)).astype(float)
    share = (treated.sum() - np.searchsorted(np.sort(time[treated]), event_times)) / at_risk
    variance = deaths * share * (1 - share) * ratio(at_risk - deaths, at_risk - 1.0)
    return float(deaths.sum()), float(treated[event].sum() - deaths @ share), float(variance.sum())
