import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest

import bfseq
from bfseq.engine import t_chain
from bfseq.model.design import with_analysis, with_endpoint
from bfseq.planning import schedules
from tests.helpers import edited, study_of, write
from validation.support import clear_caches

PEAKED = study_of(
    bfseq.Mean(groups=1, sd=1),
    [100],
    prior=bfseq.Normal(location=0.2, scale=0.3),
    alternative="greater",
    effect=bfseq.Normal(location=-0.2, scale=0.3),
)


@pytest.mark.parametrize(
    ("method", "scenario", "evidence", "n"),
    [
        ("asymptotic", "effect", "h1", 102),
        ("asymptotic", "null", "h0", 87),
        ("exact", "effect", "h1", 99),
        ("exact", "null", "h0", 90),
    ],
)
def test_low_pv_sample_sizes(cli, method, scenario, evidence, n):
    run = cli(
        "size",
        "low-pv",
        "--scenario",
        scenario,
        "--evidence",
        evidence,
        "--probability",
        0.9,
        "--method",
        method,
        "--out",
        "sized.toml",
        "--json",
    )
    assert (run.status, run.json["n"]) == (0, [n // 3, 2 * n // 3, n])
    read_back = {s["name"]: s for s in cli("design", "sized.toml", "--method", method, "--json").json["scenarios"]}
    assert read_back[scenario][f"cum_{evidence}"][-1] == run.json["probability"] >= 0.9


def test_several_targets_must_all_be_met():
    result = bfseq.size(bfseq.load("low-pv"), scenario=["null", "effect"], evidence=["h0", "h1"], probability=0.9)
    assert result.n[-1] == 99
    assert result.probability == min(target.probability for target in result.targets) >= 0.9


def test_a_saw_tooth_that_falls_below_the_target_again():
    result = bfseq.size(bfseq.load("low-pv"), scenario="null", evidence="h0", probability=0.895)
    assert (result.n[-1], result.falls_below_at) == (84, 87)


def test_a_probability_that_peaks(cli):
    def at(n):
        return bfseq.evaluate(PEAKED.design.replace(n=[n]), effect=PEAKED.scenarios[0]).cum_h0[-1]

    first = bfseq.size(PEAKED, scenario="effect", evidence="h0", probability=0.8)
    assert first.n == (182,)
    assert at(first.falls_below_at) < 0.8 <= at(first.falls_below_at - 1)
    narrowly = bfseq.size(PEAKED, scenario="effect", evidence="h0", probability=at(273))
    assert (narrowly.reached, narrowly.n) == (True, (273,))
    bfseq.save(PEAKED, "peaked.toml")
    run = cli(
        "size",
        "peaked.toml",
        "--scenario",
        "effect",
        "--evidence",
        "h0",
        "--probability",
        0.81,
        "--out",
        "no.toml",
        "--json",
    )
    assert (run.status, run.json["n"], Path("no.toml").exists()) == (1, [274], False)
    assert run.json["probability"] == pytest.approx(0.80176, abs=5e-6)


@pytest.mark.parametrize(
    ("study", "step"),
    [
        (study_of(bfseq.TTest(), [10, 25, 60], n_control=[5, 12, 30], effect=0.9), None),
        (study_of(bfseq.Mean(sd=1), [13, 20, 47]), None),
        (study_of(bfseq.Mean(sd=1), [20, 25, 30], k0=10), 5),
        (study_of(bfseq.Binary(control_rate=0.1), [40, 80], n_control=[20, 40], effect=1.8), None),
        (study_of(bfseq.Proportion(null_rate=0.2), [17, 37], prior=bfseq.Beta(a=1, b=1), effect=0.4, k0=30), None),
    ],
)
def test_the_search_finds_what_trying_every_size_finds(study, step):
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.8, step=step)
    schedule = schedules.stepped(study.design, step, 1000) if step else schedules.proportional(study.design, 1000)
    for number in range(1, schedule.last):
        try:
            design = schedules.with_looks(study.design, schedule.looks(number))
        except bfseq.InputError:
            continue
        if bfseq.evaluate(design, effect=study.scenarios[0]).cum_h1[-1] >= 0.8:
            break
    assert result.study.design == design


def test_allocation_and_equal_steps_are_kept():
    result = bfseq.size(
        study_of(bfseq.Mean(sd=1), [30, 45, 60], n_control=[20, 30, 40]),
        scenario="effect",
        evidence="h1",
        probability=0.8,
    )
    assert len(set(np.diff(result.n))) == 1
    assert [2 * n for n in result.n] == [3 * n for n in result.n_control]


@pytest.mark.parametrize(("flags", "k10"), [([], 5.8935), (["--binding"], 5.8831)])
def test_calibrating_the_five_look_design(cli, flags, k10):
    result = cli("calibrate", "jzs-5-looks", "--alpha", 0.025, *flags, "--out", "held.toml", "--json").json
    assert 1 / result["k1"] == pytest.approx(k10, abs=1e-4)
    design = bfseq.load("held.toml").design
    read_back = bfseq.evaluate(design if flags else with_analysis(design, k0=math.inf), effect=0).cum_h1[-1]
    assert 0.025 - 1e-7 < read_back == result["type_i_error"] <= 0.025


def test_calibrating_counts_over_a_range_of_control_rates():
    result = bfseq.calibrate(bfseq.load("low-pv"), alpha=0.025, control_rates=(0.2, 0.8))

    def worst(k1):
        design = with_analysis(result.study.design, k1=k1, k0=math.inf)
        return max(
            bfseq.evaluate(with_endpoint(design, control_rate=rate / 100), effect=0).cum_h1[-1]
            for rate in range(20, 81)
        )

    assert worst(result.k1) == result.type_i_error <= 0.025 < worst(result.k1 * (1 + 1e-5))


def test_calibrating_a_directional_null_keeps_the_shape_of_per_look_thresholds():
    result = bfseq.calibrate(bfseq.load("single-arm"), alpha=0.05, binding=True)
    assert result.k1[0] == 0
    assert bfseq.evaluate(result.study.design, effect=0.2).cum_h1[-1] == result.type_i_error <= 0.05


@pytest.mark.parametrize("name", ["single-arm", "low-pv"])
def test_the_threshold_in_a_protocol_paragraph_has_the_stated_error(name):
    """With counts, k1 lies just below a step in the error, which rounding would cross."""
    result = bfseq.calibrate(bfseq.load(name), alpha=0.05)
    top, bottom = re.search(r"for H1 at BF01 \u2264 \D*([\d.]+)(?:/([\d.]+))?", result.summary()).groups("1")
    k1 = [float(top) / float(bottom) * (planned > 0) for planned in result.study.design.k1]
    design = with_analysis(result.study.design, k1=k1, k0=math.inf)
    assert bfseq.evaluate(design, effect=design.null_value).cum_h1[-1] == result.type_i_error


def test_an_alpha_that_any_threshold_holds_is_said_to():
    assert bfseq.calibrate(bfseq.load("jzs-5-looks"), alpha=0.9, method="asymptotic").limited


def test_size_with_alpha_holds_alpha_and_reaches_the_power():
    study = study_of(bfseq.Mean(sd=1), [50], alternative="greater")
    result = bfseq.size(study, scenario="effect", evidence="h1", probability=0.9, alpha=0.025)
    # With one look this is the z-test: 2 (1.96 + 1.2816)^2 / 0.25 = 84.06.
    assert result.n == (85,)
    assert result.type_i_error == pytest.approx(0.025, abs=1e-7)


def test_the_design_file_itself_is_never_overwritten(cli):
    file = write("mine.toml", bfseq.example("low-pv"))
    assert cli("calibrate", file, "--alpha", 0.025, "--out", file).status == 2
    assert file.read_text() == bfseq.example("low-pv")


def test_classical_boundaries():
    design = bfseq.load("jzs-5-looks").design
    np.testing.assert_allclose(bfseq.classical_boundaries(design, kind="pocock"), 2.41318, atol=5e-6)
    expected = [4.561742, 3.225639, 2.633723, 2.280871, 2.040073]
    np.testing.assert_allclose(bfseq.classical_boundaries(design, kind="obrien-fleming"), expected, atol=1e-6)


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
