"""What a figure is allowed, and why it is said to differ."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.files.designs.examples import SUITES
from bfseq.files.designs.loading import load_all
from bfseq.harness.agreement import Standard
from bfseq.harness.outside.references import range_for, share_limits
from bfseq.model.claims import Claim, figure_named
from tests.helpers import edited, study_of, write


def row(figure, value, scenario="effect", **more):
    return {"scenario": scenario, "figure": figure, "value": value} | more


def verdict(*rows, design="low-pv", **options):
    return bfseq.compare(design, figures=rows, **options).verdict


@pytest.mark.parametrize(
    ("claim", "options", "expected"),
    [
        # The exact figures are 0.8404315, 0.0303796 and 47.9357.
        (row("cum_h1", "0.8404"), {}, "pass"),
        (row("cum_h1", "0.8400"), {}, "fail"),
        (row("cum_h1", "84%"), {}, "pass"),
        (row("cum_h1", "55%"), {}, "fail"),
        (row("cum_h1", "1"), {}, "fail"),
        (row("cum_h0", "0"), {}, "fail"),
        (row("cum_h0", "0.0"), {}, "fail"),
        (row("cum_h1", "0.8404313"), {}, "fail"),
        (row("cum_h1", "0.8404313"), {"tolerance": 1e-6}, "pass"),
        (row("cum_h1", "0.8404313", tolerance=1e-6), {}, "pass"),
        (row("cum_h1", "0.8404313", tolerance=0), {"tolerance": 0.1}, "fail"),
        (row("cum_h1", "0.8404", look=2), {}, "fail"),
        (row("cum_h1", "0.8267"), {"method": "asymptotic"}, "pass"),
        (row("cum_h1", "0.820", trials=1000), {}, "pass"),
        (row("cum_h1", "0.820", trials=100_000), {}, "fail"),
        (row("expected_n", "47.94"), {}, "pass"),
        (row("expected_n", "47.95"), {}, "fail"),
        (row("expected_n", "47.95"), {"tolerance": 0.001}, "pass"),
        (row("expected_n", "48.50"), {"tolerance": 0.001}, "fail"),
        (row("expected_n", "49.0", trials=1000), {}, "pass"),
        (row("expected_n", "51.0", trials=1000), {}, "fail"),
        (row("n_quantiles.median", "75"), {}, "fail"),
    ],
)
def test_allowances(claim, options, expected):
    assert verdict(claim, **options) == expected


def test_a_difference_is_named_and_exits_with_1(cli):
    write("t.csv", "scenario,figure,value\neffect,cum_h1,55%\nnull,cum_h1,0.0284\n")
    run = cli("compare", "low-pv", "--figures", "t.csv", "--json")
    (found,) = run.json["differences"]
    assert (run.status, run.json["verdict"]) == (1, "fail")
    assert [found[key] for key in ("design", "scenario", "figure", "look")] == ["Low-PV trial", "effect", "cum_h1", 3]
    assert (found["theirs"], round(found["ours"], 7)) == (0.55, 0.8404315)
    assert json.loads(Path("bfseq-comparison/results.json").read_text()) == run.json
    assert re.search(r"effect +cum_h1 +3 +55% +84.04%", cli("compare", "low-pv", "--figures", "t.csv").out)


@pytest.mark.parametrize(("p", "trials"), [(0.3, 50), (1e-5, 1000), (0.999, 10**6), (0.0, 10), (1.0, 10)])
def test_limits_on_a_share_are_the_binomial_quantiles(p, trials):
    expected = np.array(stats.binom.interval(1 - 1e-4, trials, p)) / trials
    assert share_limits(p, p, trials, 1e-4) == pytest.approx([min(expected[0], p), max(expected[1], p)], abs=1e-12)


@pytest.mark.parametrize(("name", "trials"), [("low-pv", 30), ("low-pv", 5000), ("rare-stops", 200)])
def test_limits_on_a_simulated_size_keep_their_level_and_are_not_idle(name, trials):
    study, level, runs = bfseq.load(name), 0.01, 20_000
    ours = bfseq.evaluate(study.design, effect=study.scenarios[0])
    shares = np.random.default_rng(1).multinomial(trials, ours.n_distribution, runs) / trials
    means = shares @ ours.n
    sds = np.sqrt(np.maximum(shares @ ours.n**2 - means**2, 0) * trials / (trials - 1))
    medians = ours.n[(shares.cumsum(axis=1) >= 0.5).argmax(axis=1)]
    simulated = {"expected_n": means, "sd_n": sds, "cv_n": sds / means, "n_quantiles.median": medians}
    for figure, values in simulated.items():
        claim = Claim(scenario="", figure=figure, value=0, written="", trials=trials)
        _, lowest, highest = range_for(claim, ours, Standard(level, 0))
        assert np.mean((values < lowest) | (values > highest)) <= level + 4 * math.sqrt(level / runs), figure
        if figure == "expected_n":
            assert highest - lowest <= 2 * np.ptp(np.quantile(values, [level / 2, 1 - level / 2]))


def test_monte_carlo_error_is_joint_over_the_table():
    # Three and a half standard errors are too many for one figure, but not for the worst of fifty.
    off = row("cum_h1", f"{0.8404315 + 3.5 * math.sqrt(0.8404 * 0.1596 / 1e6):.7f}", trials=10**6)
    assert (verdict(off), verdict(off, *[row("cum_h0", "0.03038", trials=10**6)] * 49)) == ("fail", "pass")


def test_boundaries_by_side_and_scale():
    # A normal prior with scale 1 and n = 99 give BF01 = 10 exp(-0.495 z^2). With n = 3, BF01 is at most 2.
    study = study_of(bfseq.Mean(groups=1, sd=1), [3, 99])
    h1, h0 = (math.sqrt(math.log(10 / k) / 0.495) for k in (0.1, 3))
    right = [("boundaries.h1", h1), ("H1 boundary", -h1), ("boundaries.h1.upper", -h1), ("boundaries", h0)]
    right += [("boundaries.h0.effect_lower", -h0 / math.sqrt(99)), ("nominal_p", 2 * stats.norm.sf(h1))]
    rows = [row(figure, f"{value:.5f}") for figure, value in right]
    assert verdict(*rows, row("boundaries.h0", "NA", look=1), design=study) == "pass"
    wrong = [
        ("boundaries.h1.upper", h1, 2),
        ("boundaries.h0", h1, 2),
        ("boundaries.h0", 0, 1),
        ("boundaries", "Inf", 2),
    ]
    result = bfseq.compare(study, figures=[row(figure, value, look=look) for figure, value, look in wrong])
    assert len(result.differences) == 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-like", "survival", "conformance", "peers"])
def test_every_figure_of_the_design_command_can_be_compared(name):
    recruiting = bfseq.example("low-pv") + "\n[recruitment]\nrate = 10\ndelay = 2\n"
    for source in load_all(write("low-pv.toml", recruiting) if name == "paper-like" else name):
        figures = bfseq.evaluate(source.study).to_dict()
        (design,) = bfseq.compare(source.study, figures=write("ours.json", json.dumps(figures))).designs
        assert (design.status, design.notes) == ("agrees", ()), source.label
        numeric = {key for key, value in figures.items() if isinstance(value, list) and float in map(type, value)}
        assert all(map(figure_named, numeric))


def test_the_suite_is_all_exact_and_holds_what_it_says():
    ours = {name: bfseq.load(name) for name in SUITES["conformance"]}
    assert all(study.design.endpoint.has_exact_route for study in ours.values())
    assert bfseq.evaluate(ours["unreachable-h0"].design, effect=0).cum_h0[:2].tolist() == [0, 0]
    assert bfseq.evaluate(ours["unreachable-h1"].design, effect=2).cum_h1[:2].tolist() == [0, 0]
    assert 0 < bfseq.evaluate(ours["rare-stops"].design, effect=0).cum_h1[-1] < 1e-6
    assert bfseq.evaluate(ours["tied-threshold"].design, effect=0.5).cum_h1[0] == pytest.approx(1 / 8)


@pytest.mark.slow
class TestWithoutAnExactRoute:
    """With four observations a group, an estimated variance makes far more stops than the normal model does."""

    study = study_of(bfseq.Mean(sd=1, sd_known=False), [4, 8], effect=0)

    def compared(self, value, method="auto", **more):
        return bfseq.compare(self.study, figures=[row("cum_h1", f"{value:.4f}", **more)], method=method)

    def test_a_correct_simulation_passes_though_it_misses_the_approximation(self):
        true = bfseq.simulate(self.study.design, effect=0, trials=20_000, seed=7).cum_h1[-1]
        (figure,) = self.compared(true, trials=20_000).designs[0].figures
        assert (figure.verdict, figure.method) == ("pass", "simulation")
        assert self.compared(true, "asymptotic", trials=20_000).verdict == "fail"
        assert self.compared(true).verdict == "inconclusive"
        assert self.compared(2 * true, trials=20_000).verdict == "fail"

    def test_a_match_is_not_passed_off_as_the_truth(self):
        result = self.compared(bfseq.evaluate(self.study.design, effect=0).cum_h1[-1])
        assert (result.verdict, result.designs[0].approximate) == ("pass", True)
        assert "only approximates" in result.summary()


SAME = ("k0 = 6", "k0 = 6")
SIZES = "from = 20, to = 100, by = 20"


@pytest.mark.parametrize(
    ("edit", "taken_from", "method", "kinds"),
    [
        (SAME, {}, "asymptotic", ["asymptotic"]),
        (SAME, {"cum_h1": "stop_h1", "cum_h0": "stop_h0"}, "exact", ["per-look"]),
        (SAME, {"expected_n": "expected_n_total"}, "exact", ["total-n"]),
        (SAME, {"expected_n": "expected_n_total", "cum_h1": "stop_h1"}, "exact", ["per-look", "total-n"]),
        (SAME, {"cum_h1": "cum_h0", "cum_h0": "cum_h1"}, "exact", ["bf10"]),
        (('"1/10"            # stop for H1 at BF01 <= k1\nk0 = 6', '"1/6"\nk0 = 10'), {}, "exact", ["bf10"]),
        (("k0 = 6", "k0 = inf"), {}, "exact", ["h0-ignored"]),
        (("k0 = 6", "k0 = inf"), {}, "asymptotic", ["h0-ignored"]),
        ((SIZES, "from = 10, to = 50, by = 10"), {"expected_n": "expected_n_total"}, "exact", ["total-n"]),
        ((SIZES, "from = 40, to = 200, by = 40"), {}, "exact", ["total-n"]),
        (('alternative = "greater"', 'alternative = "two-sided"'), {}, "exact", ["alternative"]),
        (("k0 = 6", "k0 = 4"), {}, "exact", []),
    ],
)
@pytest.mark.slow
def test_a_slip_is_recognised(edit, taken_from, method, kinds):
    theirs = bfseq.evaluate(bfseq.load(edited("jzs-5-looks", *edit)), method=method).scenarios
    rows = [
        row(figure, np.round(getattr(scenario, taken_from.get(figure, figure)), 5), scenario.name)
        for scenario in theirs
        for figure in ("cum_h1", "cum_h0", "expected_n")
    ]
    result = bfseq.compare("jzs-5-looks", figures=rows)
    assert (result.verdict, [diagnosis.kind for diagnosis in result.designs[0].diagnoses]) == ("fail", kinds)


def replied(design, *scenarios, **keys):
    def compared(**options):
        file = write("reply.json", json.dumps({"scenarios": scenarios} | keys))
        return bfseq.compare(design, figures=file, **options)

    return compared


def test_a_programs_zero_is_not_excused_as_rounding():
    prior = bfseq.StudentT(location=0.35, scale=0.102, df=3)
    design = bfseq.Design(endpoint=bfseq.TTest(), analysis=bfseq.Analysis(prior=prior, k1=0.1, k0=1.5), n=[4])
    study = bfseq.Study(design=design, scenarios=[bfseq.Scenario(name="effect", effect=1.48)])
    result = replied(study, {"name": "effect", "cum_h1": [0], "cum_h0": [0]})(method="asymptotic", tolerance=0.0005)
    (found,) = result.differences
    assert (result.verdict, found.figure, found.ours) == ("fail", "cum_h0", pytest.approx(0.00385, abs=5e-6))
    assert result.designs[0].diagnoses == ()


def test_an_exact_reply_has_no_allowance_for_rounding():
    rounded = {"name": "effect", "cum_h1": 0.84}
    assert (replied("low-pv", rounded)().verdict, replied("low-pv", rounded, exact=True)().verdict) == ("pass", "fail")
    eighth = {"name": "null", "cum_h1": [0.125, *[None] * (len(bfseq.load("tied-threshold").design.n) - 1)]}
    result = replied("tied-threshold", eighth, exact=True)()
    assert (result.verdict, "The engine left out" in result.summary()) == ("pass", True)


def test_a_reply_names_its_route_unless_the_user_does():
    compared = replied("low-pv", {"name": "effect", "cum_h1": 0.8267}, method="asymptotic")
    assert (compared().verdict, "only approximates" in compared().summary()) == ("pass", True)
    overruled = compared(method="exact")
    assert (overruled.verdict, "--method exact overrides" in overruled.designs[0].notes[0]) == ("fail", True)
    lacking = replied("low-pv", {"name": "effect", "cum_h1": 0.8267}, method="refined")()
    assert (lacking.verdict, lacking.designs[0].status) == ("inconclusive", "not compared")


def with_noise(file, method, noise):
    """The figures of a correct program whose integration is off by up to `noise`."""
    rng = np.random.default_rng(1)
    return [
        {"name": one.name, "expected_n": one.expected_n}
        | {key: list(getattr(one, key) + rng.uniform(0, noise, len(one.n))) for key in ("cum_h1", "cum_h0")}
        for one in bfseq.evaluate(bfseq.load(file), method=method).scenarios
    ]


@pytest.mark.parametrize(("noise", "tolerance"), [(3e-5, 5e-5), (1.9e-3, 2e-3)])
def test_the_asymptotic_route_is_recognised_through_numerical_error_and_the_advice_works(noise, tolerance):
    compared = replied("jzs-5-looks", *with_noise("jzs-5-looks", "asymptotic", noise))
    (diagnosis,) = compared().designs[0].diagnoses
    assert (diagnosis.kind, diagnosis.text.endswith(f"--tolerance {tolerance:g}.")) == ("asymptotic", True)
    assert compared(method="asymptotic", tolerance=tolerance).verdict == "pass"


def test_a_slip_is_recognised_through_numerical_error():
    theirs = with_noise(edited("jzs-5-looks", "k0 = 6", "k0 = inf"), "asymptotic", 3e-5)
    assert [one.kind for one in replied("jzs-5-looks", *theirs)().designs[0].diagnoses] == ["h0-ignored"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "figures",
    [
        {"cum_h1": 0, "cum_h0": 0},
        {"cum_h0": [0, 0, 0]},
        # Ignoring the stop for H0 would give the first of each pair, and not the second.
        {"cum_h0": 0, "cum_h1": 0.55},
        {"cum_h0": 0, "cum_h1": 0.8404315},
        # The first is a percentage, is from the asymptotic route, and is very close. The second is plainly wrong.
        {"cum_h1": 84.04, "expected_n": 60.5},
        {"cum_h1": 0.8267, "expected_n": 60.5},
        {"cum_h1": 0.8404313, "expected_n": 60.5},
        {"n": [50, 100, 150], "cum_h1": 0.41},
    ],
)
def test_no_reason_is_given_that_explains_only_some_figures(figures):
    (design,) = replied("low-pv", {"name": "effect"} | figures)().designs
    assert (design.status, design.diagnoses) == ("differs", ())


@pytest.mark.slow
def test_a_route_that_lacks_a_figure_does_not_explain_it():
    result = bfseq.compare("survival", figures=[row("timing.expected_duration", "12.0")])
    assert (result.verdict, result.designs[0].diagnoses) == ("fail", ())


@pytest.mark.parametrize(("value", "kind"), [("84.04", "percent"), ("0.8404313", "small")])
def test_a_matter_of_writing_is_recognised(value, kind):
    assert [one.kind for one in bfseq.compare("low-pv", figures=[row("cum_h1", value)]).designs[0].diagnoses] == [kind]


def test_a_zero_for_a_stop_that_the_design_lacks_proves_nothing():
    study = study_of(bfseq.Estimate(unit_sd=1), [10, 20], k0=math.inf)
    assert verdict(row("cum_h0", "0.0000", study.scenarios[0].name), design=study) == "inconclusive"


def test_a_small_error_that_is_far_too_large_is_not_called_a_percentage():
    study = study_of(bfseq.Estimate(unit_sd=1), [10, 20], k1=1 / 30)
    study = study.replace(scenarios=[bfseq.Scenario(name="null", effect=0)])
    ours = bfseq.evaluate(study.design, effect=0).cum_h1[-1]
    result = bfseq.compare(study, figures=[row("cum_h1", f"{100 * ours:.2f}", "null")])
    assert 100 * ours < 1
    assert (result.verdict, [one.kind for one in result.designs[0].diagnoses]) == ("fail", [])


def test_a_simulated_share_of_correct_stops_rests_on_the_stops_alone():
    study = study_of(bfseq.Estimate(unit_sd=1), [10, 20], k1=1 / 2, alternative="greater")
    study = study.replace(scenarios=[bfseq.Scenario(name="effect", effect=bfseq.Normal(location=-0.1, scale=0.15))])
    ours = bfseq.evaluate(study).scenarios[0]
    se = math.sqrt(ours.correct_given_h1 * (1 - ours.correct_given_h1) / (10_000 * ours.cum_h1[-1]))
    for errors, expected in ((2, "pass"), (6, "fail")):
        claim = row("correct_given_h1", f"{ours.correct_given_h1 - errors * se:.4f}", trials=10_000)
        assert verdict(claim, design=study) == expected
