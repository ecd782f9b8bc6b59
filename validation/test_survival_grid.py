"""The refined route for survival keeps to its stated error."""

import numpy as np
import pytest

from validation.survival_grid import GOALS, TRIALS, errors, grid


@pytest.mark.deep
@pytest.mark.parametrize(("first", "ratio", "keys"), list(grid()), ids=str)
def test_every_cumulative_probability_is_within_the_goal(first, ratio, keys):
    for estimator, rule, simulated, refined, _ in errors(first, ratio, keys):
        se = np.sqrt(simulated * (1 - simulated) / TRIALS)
        assert (np.abs(refined) <= GOALS[first] + 2 * se).all(), (estimator, rule, refined)
