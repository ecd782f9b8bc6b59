"""What `sweep`, `size` and `design` tell their user beside the answer."""

import pytest
from matplotlib.figure import Figure

import bfseq
from bfseq.model.design import with_analysis, with_endpoint
from bfseq.report.plots.result_plots import draw_paths

ADULTS, VAGUE = bfseq.Normal(location=0.5, scale=0.1), bfseq.Normal(scale=1)


def borrowing(prior=None, futility=0.8):
    analysis = bfseq.Analysis(
        rule="posterior",
        prior=prior or bfseq.Mixture(weights=[0.5, 0.5], components=[ADULTS, VAGUE]),
        alternative="greater",
        success=[bfseq.Criterion(effect=0, probability=0.975)],
        futility=[bfseq.Criterion(effect=0.3, probability=futility)],
    )
    design = bfseq.Design(endpoint=bfseq.Mean(sd=1), analysis=analysis, n=[20, 40, 60])
    scenarios = [bfseq.Scenario(name="effect", effect=0.5), bfseq.Scenario(name="null", effect=0)]
    return bfseq.Study(design=design, scenarios=scenarios)


def test_a_sweep_over_the_weight_has_both_ends_and_the_designs_own_type_one_error():
    result = bfseq.sweep(borrowing(), vary={"weight": [0, 1]})
    ends = [bfseq.evaluate(borrowing(prior)).error_spent[-1] for prior in (VAGUE, ADULTS)]
    assert [row["type_i_error"] for row in result.rows[::2]] == pytest.approx(ends, abs=1e-8)
    assert result.rows[1]["h1"] < result.rows[1]["type_i_error"]
    assert "The type I error, if the stop for futility is ignored, ran from" in result.summary()


def test_a_sweep_shows_its_looks_and_can_keep_their_step():
    assert bfseq.sweep(borrowing(), vary={"max_n": [90]}).rows[0]["n"] == "30 60 90"
    assert bfseq.sweep(borrowing(), vary={"max_n": [90]}, step=30).rows[0]["n"] == "20 50 80 90"
    for vary in ({"looks": [2]}, {"max_n": [10]}):
        with pytest.raises(bfseq.InputError, match="max_n"):
            bfseq.sweep(borrowing(), vary=vary, step=10)


def test_size_says_what_it_tried_and_gives_the_type_one_error():
    result = bfseq.size(borrowing(), scenario="effect", evidence="h1", probability=0.8)
    assert result.uncalibrated_error == bfseq.evaluate(result.study).error_spent[-1]
    assert "The designs tried keep the number of looks and their proportions" in result.summary()
    assert f"The first look has moved from 20 to {result.n[0]};" in result.summary()


def test_a_low_probability_for_futility_is_explained():
    warnings = " ".join(bfseq.evaluate(borrowing(futility=0.1)).warnings)
    assert "To stop where Pr(mean effect > 0.3) is at most 0.1, write probability = 0.9." in warnings


def test_no_decision_at_the_edge_of_h0_gets_no_advice():
    study = borrowing(VAGUE, futility=0.9999)
    assert bfseq.evaluate(study).scenarios[1].inconclusive > 0.5
    assert not any("scenario null" in warning for warning in bfseq.evaluate(study).warnings)


def test_a_stated_range_of_control_rates_gets_its_lowest_power():
    study = bfseq.load("low-pv")
    design = with_analysis(with_endpoint(study.design, control_rate_range=[0.4, 0.7]), alpha=0.05)
    result = bfseq.evaluate(study.replace(design=design))
    (line,) = result.power_over_range
    at_worst = bfseq.Scenario(effect=study.scenarios[0].effect, control_rate=line.worst_at)
    assert line.worst == bfseq.evaluate(design, effect=at_worst).cum_h1[-1] < result.scenarios[0].cum_h1[-1]
    assert f"the lowest power under scenario effect is {100 * line.worst:.1f}%" in result.summary()


def test_ticks_are_true_and_round():
    design, ax = bfseq.load("jzs-5-looks").design, Figure().subplots()
    draw_paths(ax, with_analysis(design, k1=1 / 6, k0=6), [("path", [40, 80], [0.3, -0.5])])
    assert {label.get_text() for label in ax.get_yticklabels()} <= {"1/5", "1/3", "1/2", "1", "2", "3", "5"}
    ax = bfseq.plots.n_distribution(bfseq.evaluate(design, effect=0.5), Figure().subplots())
    assert ax.yaxis.get_major_formatter()(0.025, 0) == "2.5%"


@pytest.mark.parametrize(
    ("scenario", "evidence", "probability", "said"),
    [("effect", "h0", 0.001, "A target is a minimum"), ("null", "h1", 0.8, "give --evidence h0")],
)
def test_a_target_for_the_wrong_ending_is_called_a_minimum(scenario, evidence, probability, said):
    def warnings(evidence):
        target = {"scenario": scenario, "evidence": evidence, "probability": probability}
        return " ".join(bfseq.size(bfseq.load("low-pv"), **target, max_n=45).warnings)

    assert said in warnings(evidence)
    assert said not in warnings("h1" if evidence == "h0" else "h0")
