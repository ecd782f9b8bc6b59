import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from tests.helpers import HOSTILE, study_of


def words(result):
    return " ".join(str(result).split())


def test_the_users_scale_and_both_bayes_factors_are_shown():
    study = study_of(bfseq.Survival(), [100, 200], alternative="less")
    result = bfseq.monitor(study, pd.DataFrame({"estimate": [math.log(0.5)], "se": [0.2]}))
    bf10 = math.exp(-result.comparisons[0].looks[0].log_bf01)
    assert f"BF01 = 1/{bf10:.4g} (BF10 = {bf10:.4g})" in words(result)
    assert "median-unbiased hazard ratio is 0.5, with 95% interval 0.3379 to 0.74 " in words(result)
    assert "normal approximation" in words(result)
    assert "0.693" not in words(result)


def test_of_many_looks_those_around_the_stop_are_shown():
    study = study_of(bfseq.Mean(groups=1, sd=1), range(1, 61), k0=math.inf)
    result = bfseq.monitor(study, pd.DataFrame({"outcome": np.full(60, 0.5)}), looks=range(1, 61))
    stop = result.comparisons[0].stopped_at
    shown = [int(line.split()[0]) for line in str(result).splitlines() if line.endswith(("continue", "stop for H1"))]
    assert {1, stop - 1, stop, 60} <= set(shown)
    assert f"{len(shown)} of 60 looks are shown" in words(result)
    assert len(shown) <= 10
    assert len(result.to_frame()) == 60


def test_a_posterior_rule_shows_each_criterion_and_no_bayes_factor():
    analysis = bfseq.Analysis(
        rule="posterior",
        prior=bfseq.Flat(),
        alternative="less",
        success=[{"effect": 0, "probability": [0.999, 0.99, 0.975]}, {"hazard_ratio": 0.8, "probability": 0.5}],
        futility=[{"hazard_ratio": 0.8, "probability": 0.9}],
    )
    design = bfseq.Design(endpoint=bfseq.Survival(), analysis=analysis, n=[100, 200, 300])
    result = bfseq.monitor(design, pd.DataFrame({"estimate": [-0.5], "se": [0.14]}), looks=[205])
    below = stats.norm.cdf([0, math.log(0.8)], -0.5, 0.14)
    assert list(result.comparisons[0].looks[0].probabilities.values()) == pytest.approx([*below, 1 - below[1]])
    assert list(result.design_as_held.analysis.success[0].probability) == [0.999, 0.975]
    assert "stop for success at look 1" in words(result)
    assert f"Pr(hazard ratio < 0.8) = {below[1]:.4f}" in words(result)
    assert "BF" not in words(result) + result.summary()
    assert result.to_frame()["futility[1]"][0] == pytest.approx(1 - below[1])


def test_a_correlation_of_one_is_not_called_constant():
    result = bfseq.monitor(study_of(bfseq.Correlation(), [6, 12]), pd.DataFrame({"x": range(6), "y": range(0, 12, 2)}))
    assert result.comparisons[0].decision == "h1"
    assert "constant" not in words(result)


def test_the_columns_are_named_in_every_view_as_text():
    data = pd.DataFrame({HOSTILE: [0.1, 0.5, 0.2]})
    result = bfseq.monitor(study_of(bfseq.TTest(groups=1), [3]), data, outcome=HOSTILE)
    assert [use.column for use in result.columns] == [HOSTILE]
    assert "[red]" in words(result)
    assert "[red]" in result.summary()
    assert "&lt;script&gt;" in result._repr_html_()


def test_a_threshold_is_drawn_at_the_size_where_it_was_applied():
    study = study_of(bfseq.Mean(groups=1, sd=1), [30, 60, 90], k1=[0.01, 0.02, 0.1])
    late = pd.DataFrame({"n": [30, 70], "estimate": [0.2, 0.2], "se": [30**-0.5, 70**-0.5]})
    drawn = [
        [list(line.get_xdata()) for line in bfseq.monitor(study, late, looks=given).plot().lines]
        for given in (None, [30, 70])
    ]
    assert drawn[0] == drawn[1]
    assert [30, 70, 90] in drawn[0]
    assert "All data" in bfseq.monitor(study, late).plot().get_legend_handles_labels()[1]


def two_groups(n, n_control, effect):
    outcomes = np.concatenate([np.linspace(-1, 1, n) + effect, np.linspace(-1, 1, n_control)])
    return pd.DataFrame({"group": ["drug"] * n + ["control"] * n_control, "outcome": outcomes})


@pytest.mark.parametrize(("effect", "tested"), [(0.1, "at most 0.25"), (-0.1, "at least -0.25")])
def test_under_an_interval_null_the_p_value_names_its_margin_and_is_not_doubled(effect, tested):
    study = study_of(bfseq.Mean(sd=1), [50], null="interval", null_interval=[-0.25, 0.25])
    result = bfseq.monitor(study, two_groups(50, 50, effect), out="report")
    assert result.comparisons[0].adjusted.p_value == pytest.approx(stats.norm.sf((0.1 - 0.25) / 0.2), abs=1e-6)
    assert f"is {tested}. That is one end of the null interval" in words(result)
    assert "double it" not in words(result)
    assert json.loads(Path("report", "results.json").read_text(encoding="utf-8"))["report"]["unchecked"] == []
    assert "double it" in words(bfseq.monitor(study_of(bfseq.Mean(sd=1), [50]), two_groups(50, 50, effect)))


@pytest.mark.parametrize(("sizes", "warns"), [((16, 32), True), ((8, 16), True), ((32, 16), False), ((9, 10), False)])
def test_groups_whose_sizes_fit_the_other_way_round_may_be_swapped(sizes, warns):
    study = study_of(bfseq.Mean(sd=1), [16, 32, 48], n_control=[8, 16, 24])
    assert ("the groups may be swapped" in words(bfseq.monitor(study, two_groups(*sizes, 0.1)))) is warns


def test_one_lacking_participant_is_not_in_the_plural():
    result = bfseq.monitor(study_of(bfseq.Mean(sd=1), [20, 40]), two_groups(20, 19, 2))
    assert "collect 1 more to reach 20 and 20 participants" in words(result)
