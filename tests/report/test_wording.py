"""Designs are spoken of in the reader's own terms."""

import io
import math
import sys

import pytest

import bfseq
from bfseq.cli.main import main
from bfseq.model.terms import role_of
from bfseq.report.views import protocol, wording
from tests.helpers import study_of

SUCCESS = [{"hazard_ratio": 1, "probability": [0.995, 0.975]}, {"hazard_ratio": 0.8, "probability": 0.5}]


def text_of(study, **options):
    return " ".join(str(bfseq.evaluate(study, **options)).split())


def with_scenarios(study, *scenarios):
    return study.replace(scenarios=scenarios)


def test_a_hazard_ratio_is_never_given_as_its_log():
    study = study_of(bfseq.Survival(), [100, 200], prior=bfseq.Normal(hazard_ratio=0.7, scale=0.2), alternative="less")
    study = with_scenarios(study, bfseq.Scenario(name="hoped", hazard_ratio=0.7))
    text = text_of(study, method="asymptotic") + bfseq.evaluate(study, method="asymptotic").summary()
    for phrase in ("H1 (hazard ratio < 1)", "centred at hazard ratio 0.7", "Assuming hazard ratio 0.7", "approximate"):
        assert phrase in text
    assert "0.35" not in wording.design_paragraph(study.design)


def test_what_was_written_comes_first_and_unrounded():
    binary = bfseq.Binary(control_rate=0.5)
    hypotheses = {
        "odds ratio = 3": bfseq.Point(odds_ratio=3),
        "treatment rate = 0.7512345 against 0.5 on control, or odds ratio 3.02": bfseq.Point(treatment_rate=0.7512345),
        "odds ratio = 3 (log odds ratio 1.09861228867)": bfseq.Point(location=math.log(3)),
    }
    for phrase, prior in hypotheses.items():
        assert wording.hypotheses(study_of(binary, [20], prior=prior).design) == ("odds ratio = 1", phrase)


def test_an_interval_null_is_given_by_its_ends():
    interval = {"null": "interval", "null_interval": {"odds_ratio": [0.8, 1.25]}}
    design = study_of(bfseq.Binary(control_rate=0.5), [20], **interval).design
    assert wording.hypotheses(design) == ("odds ratio from 0.8 to 1.25", "odds ratio < 0.8 or > 1.25")


@pytest.mark.parametrize(
    ("analysis", "sides"),
    [({"prior": bfseq.Point(location=-0.5)}, "one"), ({"alternative": "less"}, "one"), ({}, "two")],
)
def test_a_design_has_the_sides_that_it_tests(analysis, sides):
    text = text_of(study_of(bfseq.Mean(sd=1), [20, 40], effect=-0.5, **analysis))
    assert [f"{count}-sided" in text for count in ("one", "two")] == [sides == "one", sides == "two"]


def test_a_moved_null_is_stated_beside_z():
    study = study_of(bfseq.Survival(), [100], effect=0, null_hazard_ratio=1.3, alternative="less")
    assert "z is measured from hazard ratio 1.3" in text_of(study, method="asymptotic")
    result = bfseq.evaluate(study, effect=0, method="asymptotic")
    assert bfseq.plots.boundaries(result).get_ylabel() == "z, from hazard ratio 1.3"
    assert "t is measured from a raw value of 100" in text_of(study_of(bfseq.TTest(groups=1, test_value=100), [20]))


def test_a_posterior_rule_speaks_of_success_and_futility():
    futility = [{"hazard_ratio": 0.9, "probability": [0.9, 1]}]
    analysis = bfseq.Analysis(
        rule="posterior", prior=bfseq.Flat(), alternative="less", success=SUCCESS, futility=futility
    )
    design = bfseq.Design(endpoint=bfseq.Survival(), analysis=analysis, n=[100, 200])
    assert wording.rule_phrase(design) == (
        "The study stops for success where Pr(hazard ratio < 1) \u2265 a threshold that depends on the look "
        "(0.995, 0.975) and Pr(hazard ratio < 0.8) \u2265 0.5, and for futility where Pr(hazard ratio > 0.9) "
        "\u2265 0.9 (only at look 1)"
    )
    text = text_of(bfseq.Study(design=design, scenarios=[bfseq.Scenario(hazard_ratio=0.7)]), method="asymptotic")
    assert [word for word in ("BF01", "Bayes factor", "for H1", "for H0") if word in text] == []


def test_only_a_scenario_in_h1_has_power():
    def roles(*effects, **analysis):
        design = study_of(bfseq.Mean(sd=1), [20], **analysis).design
        return [role_of(design, bfseq.Scenario(effect=effect)) for effect in effects]

    assert roles(-0.2, 0, 0.2) == ["power", "edge of H0", "power"]
    assert roles(-0.2, 0, 0.2, alternative="less") == ["power", "edge of H0", "inside H0"]
    assert roles(-0.2, 0.1, prior=bfseq.Point(location=0.5)) == ["inside H0", "power"]
    assert roles(0, 0.2, 0.3, null="interval", null_interval=[-0.2, 0.2]) == ["inside H0", "edge of H0", "power"]
    assert roles(bfseq.Normal(location=-0.1, scale=1), alternative="greater") == ["neither"]
    harm = bfseq.evaluate(study_of(bfseq.Mean(sd=1), [20], effect=-0.2, alternative="greater", binding=True)).summary()
    assert ("(a type I error)" in harm, "(the power)" in harm) == (True, False)


def test_only_the_null_at_the_planned_values_gives_the_type_one_error():
    def meanings(study, *scenarios):
        return [protocol.meaning(study.design, bfseq.Scenario(**scenario)) for scenario in scenarios]

    binary = study_of(bfseq.Binary(control_rate=0.5), [20], binding=True)
    assert meanings(binary, *({"effect": 0, "nuisance": {"control_rate": rate}} for rate in (0.5, 0.3))) == [
        "the type I error",
        "a type I error at true values other than the planned ones",
    ]
    interval = study_of(bfseq.Mean(sd=1), [20], null="interval", null_interval=[-0.1, 0.3], binding=True)
    assert meanings(interval, {"effect": -0.1}, {"effect": 0.3}) == ["a type I error"] * 2


def test_a_difference_of_probabilities_always_has_two_digits():
    shown = [protocol.in_points(value).removesuffix(" percentage points") for value in (0.01, 0.12, 0.0057)]
    assert shown == ["1.0", "12", "0.57"]


def test_a_paired_design_speaks_of_pairs():
    study = bfseq.load("paired")
    design = study.design.replace(recruitment=bfseq.Recruitment(rate=4, delay=1))
    result = bfseq.evaluate(design, effect=study.scenarios[0])
    text = " ".join(f"{result} {result.summary()}".split())
    assert "Recruitment is 4 pairs per" in text
    assert [words for words in ("participants", "per group") if words in text] == []


def test_a_design_with_partial_follow_up_is_described_topic_by_topic():
    parts = wording.design_parts(bfseq.load("thermocool").design)
    assert list(parts) == ["Design.", "Follow-up.", "Predictions.", "Predictive stops."]
    assert max(len(text.split()) for text in parts.values()) < 130


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize("command", ["design low-pv", "design low-pv --summary", "design --help", "design \u2264.toml"])
def test_output_survives_a_narrow_console(monkeypatch, encoding, command):
    console = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    with pytest.raises(SystemExit):
        main(command.split())
    console.seek(0)
    text = console.read()
    assert ("\\u" in text, "\\x" in text, "<=" in text) == (False, False, "help" not in command)


def test_print_survives_a_narrow_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    print(bfseq.evaluate(bfseq.load("low-pv")))
    console.seek(0)
    assert "BF01 <= 1/10 (BF10 >= 10)" in " ".join(console.read().split())
