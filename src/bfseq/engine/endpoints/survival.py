"""A log hazard ratio, with looks counted in events."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy import special

from bfseq.engine.endpoints.base import Meaning, Statistics
from bfseq.engine.endpoints.survival_data import Estimate, Events, cut_at_looks, maximise_partial_likelihood
from bfseq.engine.endpoints.survival_population import LARGEST_EFFECT, Population, group_sizes
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed, Sample, Summary
from bfseq.model.endpoints import Survival

_MATERIAL = 0.25  # Estimates this many standard errors apart can move a probability by ten percentage points.
_FEW_EVENTS = 5.0  # expected in an arm at a look
_EARLY = 0.2  # a stretch of cumulative hazard, short enough to show a wrong shape or onset
_USE_COX = 'Set estimator = "cox" under [endpoint]'


class SurvivalStatistics(Statistics[Survival]):
    meanings: ClassVar = {"hazard_ratio": Meaning(("hazard ratio",), float)}
    estimates_se = True

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return n * self.declared.allocation * (1 - self.declared.allocation)

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        """Cut the data at the calendar time of each planned event, and last at the end of the data."""
        looks = self._cut(treatment, control)
        estimate, se = np.array([self._estimate(events) for events in looks]).T
        counts = np.array([events.number.sum() for events in looks])
        return Observed(counts, np.zeros_like(counts), estimate[None], se[None])

    def _cut(self, treatment: Sample, control: Sample | None) -> list[Events]:
        assert control is not None
        return cut_at_looks(treatment.values[0], control.values[0], self.looks.n)

    def _estimate(self, events: Events) -> Estimate:
        return (self.declared.estimator == "cox" and events.cox()) or events.log_rank()

    def cautions(self, treatment: Sample, control: Sample | None) -> list[str]:
        """Warn where the log-rank estimate was used, and Cox's estimate is far from it or infinite."""
        unbounded, apart = [], []
        for look, events in enumerate(self._cut(treatment, control), 1):
            log_rank, cox = events.log_rank(), events.cox()
            if cox is None and log_rank.se:
                unbounded.append(look)
            elif cox and log_rank.se and self.declared.estimator != "cox":
                apart.append((abs(cox.value - log_rank.value) / min(cox.se, log_rank.se), look, log_rank, cox))
        sentences = []
        if unbounded:
            sentences.append(
                f"At {_listed(unbounded)} one group has no event while the other is at risk, so the Cox estimate is "
                "infinite. The log-rank estimate is used there, and can be far from the true log hazard ratio."
            )
        if apart := [found for found in apart if found[0] > _MATERIAL]:
            _, look, log_rank, cox = max(apart)
            sentences.append(
                f"The log-rank and Cox estimates differ enough to matter at {_listed([found[1] for found in apart])}: "
                f"at look {look} the log hazard ratio is {log_rank.value:.2f} (SE {log_rank.se:.2f}) by the log-rank "
                f"estimate, which was used, and {cox.value:.2f} (SE {cox.se:.2f}) by Cox's. (O - E) / V distorts large "
                f"effects. {_USE_COX} to see what the Cox estimate gives."
            )
        return sentences

    def design_cautions(self, effect: float) -> list[str]:
        """Warn if the trial is expected to distort this effect, to have few events in an arm, or to run out of them."""
        population = Population(self.declared, self.looks.n, np.array([effect]))
        cells, ratio = population.fine, f"At a hazard ratio of {np.exp(np.clip(effect, -700, 700)):.3g}"
        followed = population.followed(cells, population.dates)[0][0]
        treated, controls = population.sizes[:, None, None] * cells.events[0][:, None] * followed
        sentences = []
        share, events = special.expit(cells.log_odds[0]), treated[-1] + controls[-1]
        variance = float(events @ (share * (1 - share)))
        if self.declared.estimator != "cox" and variance > 1e-6:
            log_rank = (treated[-1].sum() - events @ share) / variance
            cox, information = maximise_partial_likelihood(cells.log_odds[0], events, treated[-1].sum())
            if abs(cox - log_rank) * max(variance, float(information)) ** 0.5 > _MATERIAL:
                sentences.append(
                    f"{ratio} the log-rank estimate of the log hazard ratio tends to {log_rank:.2f} where Cox's tends "
                    f"to {cox:.2f}: (O - E) / V distorts large effects, and the Bayes factor with them. {_USE_COX}."
                )
        if (fewest := min(treated[0].sum(), controls[0].sum())) < _FEW_EVENTS:
            sentences.append(
                f"{ratio} one group expects only {fewest:.1f} events by the first look. With so few events the "
                "calculated results are rough, so rely on the simulated ones."
            )
        if (short := 1 - population.reached[0, -1]) > 0.01:
            sentences.append(
                f"{ratio} dropout leaves about {short:.0%} of trials too few participants ever to reach "
                f"{self.looks.n[-1]:.0f} events. Enrol more, or wait for fewer events."
            )
        return sentences

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        """Over any stretch of time, events less their cumulative hazard have a mean of zero, however censored."""
        declared, ratio = self.declared, np.exp(effects.clip(-LARGEST_EFFECT, LARGEST_EFFECT))
        sizes = group_sizes(declared, int(self.looks.n[-1]))
        participants, each = sum(arm.shape[1] for arm in samples), np.ones(len(effects))
        found = {
            "participants": Summary(participants * each, 1.0, float(sum(sizes))),
            "participants on treatment": Summary(samples[0].shape[1] * each, 1.0, float(sizes[0])),
        }
        onset = np.log(2) * min(declared.onset / declared.control_median, 1e15) ** declared.shape
        # Each stretch is given in the control group's cumulative hazard.
        stretches: list[dict[str, tuple[float, float, Array | float]]] = [
            {"hazard ratio": (onset, np.inf, ratio), "early hazard ratio": (onset, onset + _EARLY, ratio)}
            | ({"hazard ratio before the onset": (0, onset, 1.0)} if onset else {}),
            {
                "control hazard over the declared": (0, np.inf, 1.0),
                "early control hazard over the declared": (0, _EARLY, 1.0),
                "late control hazard over the declared": (1, np.inf, 1.0),
            },
        ]
        for arm, name, of_arm in zip(samples, ("treatment", "control"), stretches, strict=True):
            entry, time, event = np.ascontiguousarray(np.moveaxis(arm, 2, 0))
            hazard = np.log(2) * (time / declared.control_median) ** declared.shape
            for label, (start, end, expected) in of_arm.items():
                events = np.count_nonzero((event > 0) & (start < hazard) & (hazard <= end), axis=1).astype(float)
                found[label] = Summary(events, (hazard.clip(start, end) - start).sum(axis=1), expected)
            size, middle = entry.shape[1], declared.accrual_time / 2
            found |= {
                f"dropout hazard on {name}": Summary(
                    size - event.sum(axis=1), time.sum(axis=1), declared.dropout_hazard
                ),
                f"mean entry time on {name}": Summary(entry.sum(axis=1), size, middle),
                f"variance of entry time on {name}": Summary(((entry - middle) ** 2).sum(axis=1), size, middle**2 / 3),
            }
            # Entry must not depend on what follows it.
            early = hazard < np.log(2)
            found[f"mean entry time of early exits on {name}"] = Summary(
                (entry * early).sum(axis=1), early.sum(axis=1).astype(float), middle
            )
        return found

    def course(self, samples: Sequence[Array], *, waiting: bool = False) -> dict[str, Array]:
        """Return the duration and enrolment of each trial, had it ended at each look, as (trials, looks)."""
        entry, time, event = np.moveaxis(np.concatenate(samples, axis=1), 2, 0)
        exits = entry + time
        dates = np.sort(np.where(event > 0, exits, np.inf), axis=1)[:, self.looks.n.astype(np.intp) - 1]
        enrolled = [np.count_nonzero(entry <= date[:, None], axis=1) for date in dates.T]
        return {
            "expected_duration": np.minimum(dates, exits.max(axis=1, keepdims=True)),
            "expected_enrolment": np.column_stack(enrolled).astype(float),
            "share_short_of_events": np.isinf(dates).astype(float),
        }


def _listed(looks: list[int]) -> str:
    more = f" and {len(looks) - 8} more" if len(looks) > 8 else ""
    return f"{'looks' if len(looks) > 1 else 'look'} {', '.join(map(str, looks[:8]))}{more}"
