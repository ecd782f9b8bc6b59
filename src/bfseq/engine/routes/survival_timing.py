"""When a survival trial reaches each look, and how many it has enrolled by then.

The events by any date are taken as binomial, which they are where the arms do not differ. A look comes after a date
if they are still too few by then.
"""

import numpy as np
from scipy import special

from bfseq.engine.endpoints.survival_population import Population
from bfseq.engine.numerics.arrays import Array

_POINTS = 65


def dates_and_enrolment(population: Population) -> tuple[Array, Array]:
    """Return the mean dates and enrolment, as (effects, looks).

    A trial that runs out of events ends when its last participant leaves.
    """
    total, typical, cells = population.total, population.dates, population.fine
    # The dates crowd about the typical one, on the scale of its standard deviation.
    growth = (population.events_by(typical * 1.01) - population.events_by(typical / 1.01)) / (2 * np.log(1.01))
    spread = np.sqrt(population.events * np.maximum(1 - population.events / total, 0) + 0.5)
    width = (spread / np.maximum(growth, spread * population.shape))[:, :, None]
    ends = (np.minimum(population.earliest, typical) / 1e4, population.latest + population.accrual)
    first, last = (np.arcsinh(np.log(end / typical)[:, :, None] / width) for end in ends)
    steps = first + (last - first) * np.linspace(0, 1, _POINTS)
    dates = typical[:, :, None] * np.exp(width * np.sinh(steps))

    flat = dates.reshape(len(dates), -1)
    leaving = cells.events + cells.at_risk * population.dropout * np.diff(cells.ends)[:, None]
    gone = (population.by_date(population.curve(population.sizes @ leaving), flat) / total).clip(1e-300, 1)
    gone, chance = gone.reshape(dates.shape), (population.events_by(flat) / total).clip(0, 1).reshape(dates.shape)
    needed = np.minimum(population.counts, total)[:, None]

    def too_few(chance: Array) -> Array:
        return np.asarray(1 - special.betainc(needed, total - needed + 1, chance))

    waiting = too_few(chance)
    running = waiting - gone**total * too_few(np.minimum(chance / gone, 1))
    slices = running * dates * width * np.cosh(steps)
    mean_date = dates[:, :, 0] + np.trapezoid(slices, steps, axis=2)

    # At a look, those without an event have entered with this chance.
    entered = np.minimum(dates / max(population.accrual, 1e-200), 1)
    enrolled = needed + (total - needed) * ((entered - chance) / np.maximum(1 - chance, 1e-12)).clip(0, 1)
    mean_enrolled = enrolled[:, :, 0] + np.trapezoid(waiting, enrolled, axis=2)
    return mean_date, np.minimum(mean_enrolled, total)
