import csv
import math
from pathlib import Path

import numpy as np
import pytest

import bfseq
from bfseq.engine.routes import t_chain
from bfseq.model.design import with_analysis
from tests.helpers import edited, study_of
from tests.planning.designs import posterior
from validation.support import clear_caches


@pytest.mark.slow
def test_a_sweep_gives_each_designs_own_figures(cli):
    file = edited("jzs-5-looks", '"null"', '"=cmd()"')
    run = cli(
        "sweep", file, "--vary", "max_n=30:60:30", "looks=1,3", "--vary", "k0=3,inf", "scale=1", "--jobs", 2, "--json"
    )
    rows = list(csv.DictReader(Path("bfseq-sweep/sweep.csv").read_text().splitlines()))
    assert len(rows) == len(run.json["rows"]) == 16
    design = with_analysis(bfseq.load(file).design.replace(n=[20, 40, 60]), k0=math.inf, prior=bfseq.Cauchy(scale=1))
    assert float(rows[-1]["h1"]) == bfseq.evaluate(design, effect=0).cum_h1[-1]
    assert rows[-1]["scenario"] == "'=cmd()"
    assert Path("bfseq-sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_makes_one_pass_for_all_effects(monkeypatch):
    passes, backward_pass = [], t_chain.backward_pass
    monkeypatch.setattr(t_chain, "backward_pass", lambda *arguments: passes.append(1) or backward_pass(*arguments))
    clear_caches()
    table = bfseq.sweep(
        bfseq.load("jzs-5-looks"), vary={"effect": np.linspace(0, 1, 30), "k1": ["1/10", "1/30"]}
    ).to_frame()
    assert (len(table), len(passes)) == (60, 2)


def test_a_sweep_is_the_same_on_two_workers():
    vary = {"odds_ratio": [1, 3], "max_n": range(30, 60, 3), "control_rate": [0.3, 0.5]}
    assert bfseq.sweep(bfseq.load("low-pv"), vary=vary, jobs=2) == bfseq.sweep(bfseq.load("low-pv"), vary=vary)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("lookz=2", "Did you mean 'looks'"),
        ("k1=0.1,3", "at k1 = 3: k1 must be"),
        ("max_n", "KEY=VALUES"),
        ("max_n=1:10000000", "at most 100,000"),
        ("max_n=2", "at max_n = 2: n must increase"),
    ],
)
def test_a_bad_grid_is_refused(cli, vary, message):
    run = cli("sweep", "low-pv", "--vary", vary)
    assert run.status == 2
    assert message in run.err


def test_a_sweep_of_a_posterior_rule_and_a_mixture():
    def study(success, futility, weight):
        parts = [bfseq.Normal(location=0.4, scale=0.2), bfseq.Normal(scale=2)]
        prior = {"family": "mixture", "weights": [weight, 1 - weight], "components": parts}
        criteria = [{"effect": 0.2, "probability": 0.5}, {"effect": 0, "probability": success}]
        rule = posterior(criteria, futility=[{"effect": 0.5, "probability": futility}], prior=prior)
        return study_of(bfseq.Mean(sd=1), [20, 40], **rule)

    (row,) = bfseq.sweep(study(0.9, 0.9, 0.5), vary={"success": [0.99], "futility": [0.7], "weight": [0.75]}).rows
    figures = bfseq.evaluate(study(0.99, 0.7, 0.75).design, effect=0.5)
    assert (row["h1"], row["h0"]) == (figures.cum_h1[-1], figures.cum_h0[-1])
    with pytest.raises(bfseq.InputError, match="k1 is not a known key"):
        bfseq.sweep(study(0.9, 0.9, 0.5), vary={"k1": [0.1]})


def test_an_effect_that_cannot_be_true_is_refused():
    study = study_of(bfseq.Binary(control_rate=0.5, measure="risk-difference"), [20], effect=0.1)
    with pytest.raises(bfseq.InputError, match=r"at control_rate = 0\.8"):
        bfseq.sweep(study, vary={"effect": [0.1, 0.3], "control_rate": [0.5, 0.8]})


def test_a_sweep_of_the_weight_that_an_arm_borrows():
    def study(weight):
        control = bfseq.Mixture(weights=[weight, 1 - weight], components=[bfseq.Beta(a=9, b=21), bfseq.Beta(a=1, b=1)])
        prior = bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=control)
        return study_of(bfseq.Binary(control_rate=0.3), [20, 40], prior=prior, alternative="greater")

    rows = bfseq.sweep(study(0.5), vary={"weight": [0.1, 0.9], "effect": [1]}).rows
    assert [row["h1"] for row in rows] == pytest.approx(
        [bfseq.evaluate(study(weight).design, effect=1).cum_h1[-1] for weight in (0.1, 0.9)]
    )
    assert rows[0]["h1"] != rows[1]["h1"]


def test_a_sweep_of_the_control_rate_says_what_stays():
    result = bfseq.sweep(bfseq.load("low-pv"), vary={"control_rate": [0.3]})
    assert "keep their odds ratio" in result.summary()
    kept = bfseq.Scenario(odds_ratio=3, control_rate=0.3)
    assert result.rows[0]["h1"] == pytest.approx(bfseq.evaluate(result.study.design, effect=kept).cum_h1[-1])


def test_in_a_larger_mixture_a_sweep_varies_the_informative_weight():
    def study(*weights):
        parts = [bfseq.Beta(a=1, b=1), bfseq.Beta(a=9, b=21), bfseq.Beta(a=4, b=6)]
        prior = bfseq.Arms(treatment=parts[0], control=bfseq.Mixture(weights=weights, components=parts))
        success = [bfseq.Criterion(effect=0, probability=0.95)]
        analysis = bfseq.Analysis(rule="posterior", prior=prior, alternative="greater", success=success)
        design = bfseq.Design(endpoint=bfseq.Binary(control_rate=0.3), analysis=analysis, n=[20])
        return bfseq.Study(design=design, scenarios=[bfseq.Scenario(effect=1)])

    result = bfseq.sweep(study(0.2, 0.6, 0.2), vary={"weight": [0, 0.4]})
    expected = [bfseq.evaluate(one).scenarios[0].cum_h1[-1] for one in (study(1, 0, 0), study(0.6, 0.3, 0.1))]
    assert [row["h1"] for row in result.rows] == pytest.approx(expected)
    assert "all informative components together" in result.summary()


def test_a_look_without_a_stop_does_not_gain_the_varied_one():
    study = bfseq.load("low-pv")
    at_the_end = study.replace(design=with_analysis(study.design, k1=[0, 0, 0.1]))
    row = bfseq.sweep(at_the_end, vary={"k1": [0.2]}).rows[0]
    expected = bfseq.evaluate(with_analysis(study.design, k1=[0, 0, 0.2]), effect=study.scenarios[0])
    assert row["h1"] == expected.cum_h1[-1]
