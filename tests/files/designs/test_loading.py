import math
import pickle

import pytest
from hypothesis import given

import bfseq
from bfseq.files.designs.saving import study_as_toml
from bfseq.files.designs.toml_format import parse_study
from tests.helpers import HOSTILE, edited, write
from validation import strategies
from validation.support import seeded

BAD = [
    (
        "low-pv",
        "control_rate =",
        "control_rat =",
        "endpoint.control_rat is not a known key. Did you mean 'control_rate'?",
    ),
    ("low-pv", "[looks]", "[look]", "Did you mean 'looks'?"),
    ("low-pv", '"binary"', '"binray"', "Did you mean 'binary'?"),
    ("low-pv", "family =", "famly =", "Did you mean 'family'?"),
    ("low-pv", "[25, 50, 75]", "[25, 25, 75]", "looks.n must increase from look to look, and look 2 does not"),
    ("low-pv", "[25, 50, 75]", "[25, 50.5]", "looks.n[2] must be a whole number"),
    ("low-pv", "[25, 50, 75]", "[]", "looks.n must have 1 to 2,000 looks"),
    ("low-pv", "[25, 50, 75]", "{ from = 1, to = 10000000 }", "looks.n must have 1 to 2,000 looks (got 10000000)"),
    ("low-pv", "[25, 50, 75]", "{ from = 25, to = 80, by = 25 }", "looks.n.to must be reached from 25 in steps of 25"),
    ("low-pv", "[25, 50, 75]", "[25, 50, 75]\nn_control = [25, 50]", "looks.n_control must have one value for each"),
    ("low-pv", '"1/10"', "10", "analysis.k1 must be at least 0 and below 1 (got 10)"),
    ("low-pv", '"1/10"', '"1/0"', "analysis.k1 must be a number"),
    ("low-pv", '"1/10"', "1/10", 'Put a fraction in quotes: "1/10"'),
    ("low-pv", '"1/10"', "[0.1, 0.1]", "analysis.k1 must have one value for each of the 3 looks"),
    ("low-pv", 'k1 = "1/10"', "", "analysis.k1 is required"),
    ("low-pv", "k0 = 10", "k0 = 1", "analysis.k0 must be above 1 (got 1)"),
    ("low-pv", "k0 = 10", "k0 = nan", "analysis.k0 must be a number (got nan)"),
    ("low-pv", "k0 = 10", "k0 = true", "analysis.k0 must be a number"),
    ("low-pv", "rate = 0.5", "rate = 50", "endpoint.control_rate must lie strictly between 0 and 1 (got 50)"),
    ("low-pv", "rate = 0.5", "rate = 0,5", "Write decimals with a point"),
    ("low-pv", "odds_ratio = 3 }", "odds_ratio = 1 }", "must differ from the null value"),
    ("low-pv", "odds_ratio = 3 }", "odds_ratio = -3 }", "analysis.prior.odds_ratio must be positive"),
    ("low-pv", "odds_ratio = 3 }", "odds_ratio = 3, location = 1 }", "odds_ratio says the same as location"),
    ("low-pv", "effect = 0.0", "effect = inf", "scenario[2].effect must be finite"),
    ("low-pv", "effect = 0.0", "effect = 0.0\ncontrol_rate = 1", "scenario[2].control_rate must lie strictly"),
    ("low-pv", "effect = 0.0", "hazard_ratio = 1", "scenario[2].hazard_ratio is not a known key"),
    ("low-pv", '"null"', '"effect"', "scenario[2].name must be unique"),
    ("low-pv", '"0.8266490"', '"82.7"', "scenario[1].published[1].h1 must be a probability"),
    ("low-pv", "format = 1", "format = 2", "format is newer than format 1"),
    ("low-pv", '"Low-PV trial"', '"\\u001b[31m"', "name must not contain control characters"),
    ("jzs-5-looks", "from = 20, to = 100, by = 20", "from = 1, to = 3", "looks.n must start at 2"),
    ("jzs-5-looks", "scale = 0.7071067811865476", "scale = 0", "analysis.prior.scale must be positive"),
    ("jzs-5-looks", "k0 = 6", "k0 = 6\nnull_value = 0.1", "analysis.null_value does not apply to this endpoint"),
    ("jzs-5-looks", 'alternative = "greater"', 'null = "directional"', 'must be "greater" or "less"'),
    ("single-arm", 'family = "beta", a = 1, b = 1', 'family = "normal", scale = 1', "must be beta or point"),
    ("single-arm", "effect = 0.4", "effect = 1.4", "scenario[1].effect must lie strictly between 0 and 1"),
    ("survival", "participants = 500", "participants = 100", "endpoint.participants must be at least"),
    ("correlation", "correlation = 0.15", "correlation = 1", "must lie strictly between -1 and 1"),
    ("rat-low", "sd = 2.3522", "", "endpoint.sd is required"),
    ("replication", "unit_sd = 2", "se = [0.2, 0.3, 0.1, 0.05]", "endpoint.se must fall from look to look"),
    ("posterior", 'alternative = "greater"', "", 'alternative must be "greater" or "less" with a posterior rule'),
    ("posterior", 'rule = "posterior"', "", "analysis.success applies to posterior rules only"),
    ("posterior", "[looks]", "k0 = 3\n[looks]", "analysis.k0 applies to Bayes factors only"),
    ("posterior", "[looks]", 'null = "directional"\n[looks]', "analysis.null applies to Bayes factors only"),
    ("posterior", '"flat"', '"point", location = 1', "must be one that data can change"),
    ("posterior", "[0.995, 0.975]", "97.5", "analysis.success[1].probability must be above 0 and at most 1"),
    ("posterior", "[0.995, 0.975]", "[0.9]", "analysis.success[1].probability must have one value for each"),
    ("posterior", "effect = 40,", "efect = 40,", "analysis.futility[1].efect is not a known key"),
    ("posterior", "effect = 40,", "odds_ratio = 2,", "analysis.futility[1].odds_ratio is not a known key"),
    ("posterior", "[{ effect = 40, probability = 0.9 }]", "0.9", "analysis.futility must list criteria"),
    ("posterior", "effect = 60", 'effect = { family = "flat" }', "can be used only as an analysis prior"),
    ("borrowing", "[0.5, 0.5]", "[0.5, 0.6]", "analysis.prior.weights must sum to 1"),
    ("borrowing", "[0.5, 0.5]", "[1.5, -0.5]", "analysis.prior.weights[1] must be from 0 to 1"),
    ("borrowing", "[0.5, 0.5]", "[1]", "weights must have one value for each of the 2 components"),
    ("borrowing", '"normal", location = 0, scale = 1.5', '"flat"', "components[2].family cannot be part of a mixture"),
    (
        "borrowing",
        '"normal", location = 0, scale = 1.5',
        '"beta", a = 1, b = 1',
        "components[2].family needs the proportion",
    ),
    ("historical-controls", '"beta", a = 19, b = 58', '"normal", scale = 1', "must be beta, or a mixture of betas"),
    (
        "historical-controls",
        "effect = 0.1,",
        "effect = 10,",
        "must lie strictly between -1 and 1, as a risk difference",
    ),
    ("historical-controls", '"arms"', '"arms"\ncommon = { family = "beta", a = 2, b = 2 }', "common applies only"),
    ("non-inferiority", 'measure = "risk-difference"', "", "would be right at only one control rate"),
    (
        "non-inferiority",
        "risk_difference = 0\n",
        "risk_difference = 0.3\n",
        "must be possible at a control rate of 0.8",
    ),
    ("non-inferiority", "control_rate = 0.8", "control_rate = 0.05", "analysis.null_value must be possible"),
    ("non-inferiority", "[0.7, 0.9]", "[0.01, 0.05]", "must reach the control rates at which the null is possible"),
    ("equivalence", "[-0.2, 0.2]", "[0.2, -0.2]", "must have its lower end first"),
    ("equivalence", "[-0.2, 0.2]", "0.2", "must be a lowest and a highest effect"),
    ("equivalence", "null_interval = [-0.2, 0.2]", "", "null_interval is required with an interval null"),
    ("equivalence", 'null = "interval"', "", "null_interval needs an interval null"),
    ("equivalence", '"cauchy", scale = 0.707', '"flat"', "must be proper for a Bayes factor to exist"),
    ("equivalence", '"cauchy", scale = 0.707', '"normal", scale = 0.001', "must have mass under H1"),
    ("bop2-single-arm", "effect = 0.2, probability = [0.775", "effect = 0, probability = [0.775", "is the rate itself"),
    ("bfbin2arm-one-sided", "k0 = 3", "k0 = 3\nnull_value = -0.1", "must be 0 where H0 gives both arms a common rate"),
    ("phase1b-posterior", "events = 16", "events = 26", "published.data.events must be a whole number from 0 to 23"),
    ("phase1b-posterior", "posterior = ", "bf10 = ", "published.bf10 is not computed"),
]


@pytest.mark.parametrize(("example", "old", "new", "message"), BAD, ids=[case[-1] for case in BAD])
def test_bad_input_is_named(cli, example, old, new, message):
    run = cli("design", edited(example, old, new), "--json")
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith("Error: design.toml: ")
    assert message in run.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_editors_save_them(encoding, line_end):
    text = bfseq.example("low-pv").replace("Low-PV trial", "Z\u00fcrich").replace("\n", line_end)
    assert bfseq.load(write("saved.toml", text.encode(encoding))) == bfseq.load("low-pv").replace(name="Z\u00fcrich")


def test_no_break_spaces_are_read_and_an_unknown_code_page_is_not_guessed():
    assert bfseq.load(edited("low-pv", "k0 = 10", "k0\u00a0=\u00a010")) == bfseq.load("low-pv")
    with pytest.raises(bfseq.InputError, match="line 3 is in an unknown character encoding"):
        bfseq.load(
            write(
                "saved.toml", bfseq.example("low-pv").replace('"Low-PV trial"', '"\u0416\u0443\u043a"').encode("cp1251")
            )
        )


@pytest.mark.parametrize("name", bfseq.example())
def test_a_saved_example_reads_back_equal(name):
    study = bfseq.load(name).replace(name=HOSTILE, notes="two\nlines")
    bfseq.save(study, "saved.toml")
    assert bfseq.load("saved.toml") == study


@seeded(100)
@given(strategies.studies(kinds=strategies.EXACT + strategies.APPROXIMATE))
def test_any_study_survives_toml_json_and_pickle(study):
    assert parse_study(study_as_toml(study), "") == study
    assert bfseq.Study.model_validate_json(study.model_dump_json()) == study
    assert hash(pickle.loads(pickle.dumps(study))) == hash(study)


def test_effects_on_other_scales():
    file = edited("low-pv", "effect = 0.0", "treatment_rate = 0.5\ncontrol_rate = 0.2")
    assert bfseq.load(file).scenarios[1].effect == pytest.approx(math.log(4))
    assert bfseq.load("survival").scenarios[0].effect == math.log(0.75)
    assert bfseq.load("correlation").scenarios[0].effect == math.atanh(0.15)
    assert bfseq.load(edited("low-pv", "k0 = 10", "k0 = 10\nnull_odds_ratio = 0.5")).design.null_value == math.log(0.5)


def test_a_scenario_overrides_a_true_value():
    study = bfseq.load(edited("low-pv", "effect = 0.0", "effect = 0.0\ncontrol_rate = 0.41"))
    assert bfseq.evaluate(study.design, effect=study.scenarios[1]).cum_h1[-1] == pytest.approx(0.028973, abs=5e-7)


def test_declarations_are_immutable_and_checked_when_made():
    study = bfseq.load("low-pv")
    with pytest.raises(ValueError, match="frozen"):
        study.design.analysis.k1 = 0.5
    with pytest.raises(TypeError, match="immutable"):
        study.scenarios[0].nuisance["control_rate"] = 0.3
    with pytest.raises(bfseq.InputError, match="k1 must be at least 0 and below 1"):
        study.design.analysis.replace(k1=3)
    with pytest.raises(bfseq.InputError, match="Did you mean 'scale'"):
        bfseq.Cauchy(scal=1)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "endpoint is required"), (b"\x89PNG\0\0\1", "must be text"), (b"#" * 1_000_001, "at most 1,000,000 bytes")],
    ids=["empty", "binary", "huge"],
)
def test_other_files_are_refused(content, message):
    with pytest.raises(bfseq.InputError, match=message):
        bfseq.load(write("other.toml", content))
