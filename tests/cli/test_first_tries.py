"""What a new user types first either works, or gets a message with the text to type."""

import re
import shlex
from pathlib import Path

import pytest

import bfseq
from bfseq.model import advice
from tests.helpers import edited, write

PRIOR = 'prior = { family = "cauchy", scale = 0.707 }'
LOOKS = "n = { from = 25, to = 150, by = 25 }"
TYPE = 'type = "t"\ngroups = 2'
SIDES = 'alternative = "two-sided"'
STUDY = bfseq.load("low-pv")


def refusal(old, new):
    with pytest.raises(bfseq.InputError) as error:
        bfseq.load(edited("two-groups", old, new))
    return str(error.value)


@pytest.mark.parametrize(
    ("old", "typed", "advised"),
    [
        ('k1 = "1/10"', "bf10 = 6", 'k1 = "1/6"'),
        ('k1 = "1/10"', "BF10 = 7.5", 'k1 = "1/7.5"'),
        ('k1 = "1/10"', "boundary = 6", 'k1 = "1/6"'),
        ('k1 = "1/10"', "k1 = 6", 'k1 = "1/6"'),
        ('k1 = "1/10"', "", 'k1 = "1/10"'),
        ("k0 = 6", "bf01 = 3", "k0 = 3"),
        ("k0 = 6", 'k0 = "1/3"', "k0 = 3"),
        ("effect = 0.5", "d = 0.4", "effect = 0.4"),
        ("effect = 0.5", "cohens_d = 0.35", "effect = 0.35"),
        ("effect = 0.5", "", "effect = 0.5"),
        (", scale = 0.707", "", "scale = 0.707"),
        ("scale = 0.707", "rscale = 0.5", "scale = 0.5"),
        ('family = "cauchy"', 'type = "cauchy"', 'family = "cauchy"'),
        (PRIOR, "rscale = 0.5", 'prior = { family = "cauchy", scale = 0.5 }'),
        (PRIOR, 'rscale = "medium"', PRIOR),
        (PRIOR, "", PRIOR),
        ('{ family = "cauchy", scale = 0.707 }', '"cauchy"', '{ family = "cauchy", scale = 0.707 }'),
        (LOOKS, "n_max = 120", "n = [60, 120]"),
        (LOOKS, "kMax = 3", "n = [20, 40, 60]"),
        (LOOKS, "k = 2", "n = [20, 40]"),
        (LOOKS, "looks = 4", "n = [20, 40, 60, 80]"),
        (LOOKS, "looks = [10, 30]", "n = [10, 30]"),
        (LOOKS, "n_min = 20", "n = { from = 20, to = 100, by = 10 }"),
        (LOOKS, "maxNumberOfSubjects = 200", "n = [50, 100]"),
        ("k0 = 6", 'bf10 = "1/3"', "k0 = 3"),
        ('k1 = "1/10"', "bf01 = 0.1", "k1 = 0.1"),
        (SIDES, "level = 0.95", "alpha = 0.05"),
        (TYPE, 'type = "mean"\nsd = 2\npaired = false', "groups = 2"),
        ("to = 150", "max = 150", "to = 150"),
        ("to = 150", "to = 160", "to = 150"),
        (", to = 150", "", "to = 100"),
        ('"two-sided"', '"two.sided"', '"two-sided"'),
        ('"two-sided"', '"one-sided"', '"greater"'),
        (SIDES, "sided = 1", 'alternative = "greater"'),
        (SIDES, "sig_level = 0.05", "alpha = 0.05"),
        (TYPE, 'type = "t.between"', 'type = "t"'),
        (TYPE, 'type = "t.paired"', "paired = true"),
        (TYPE, 'type = "mean"\nsd = 2\npaired = true', "groups = 1"),
    ],
)
def test_the_message_has_the_text_to_type(old, typed, advised):
    assert advised in refusal(old, typed)
    if "\n" not in old and old[0] != ",":  # The advised text then takes the place of the typed one.
        assert bfseq.load(edited("two-groups", old, advised))


@pytest.mark.parametrize(
    ("old", "typed", "advice"),
    [
        (LOOKS, f"{LOOKS}\nk1 = 0.2", "k1 = 0.2 under [analysis]"),
        (TYPE, f"{TYPE}\nd = 0.3", "effect = 0.3 under [[scenario]]"),
        (TYPE, f"{TYPE}\nsd = 3", 'sd = 3 under [endpoint], with type = "mean"'),
        (SIDES, "n = [10, 20]", "n = [10, 20] under [looks]"),
        (SIDES, "paired = true", "paired = true under [endpoint]"),
        ("format = 1", "bf10 = 3", 'k1 = "1/3" under [analysis]'),
        (SIDES, "power = 0.9", "bfseq size FILE --power 0.9"),
        (SIDES, "beta = 0.1", "bfseq size FILE --power 0.9"),
        (SIDES, "alpha = 2.5", "0.025 for 2.5%"),
        (SIDES, "alpha = 2.5%", "0.025 for 2.5%"),
        (SIDES, 'alpha = "2.5%"', "Write 0.025."),
        (SIDES, "success = 0.99", "success = [{ effect = 0, probability = 0.99 }]"),
        (SIDES, "success = [0.99, 0.9]", "success = [{ effect = 0, probability = [0.99, 0.9] }]"),
        (SIDES, "futility = 0.2", "at most 0.2, write futility = [{ effect = 0, probability = 0.8 }]"),
        (SIDES, 'futility = "non-binding"', "Write binding = false"),
        (SIDES, 'futility = "binding"', "Write binding = true"),
        ("scale = 0.707", "scale = 1, mean = 0.2", "use its own key: correlation = 0.2"),
        ("scale = 0.707", "r = 0.3", "write correlation = 0.3"),
        ("scale = 0.707", "sd = 0.3", "SD only for a normal prior"),
        ("effect = 0.5", "d = 0.4", "Fisher's z for a correlation"),
        ("format = 1", "```toml", "Remove the lines of backticks."),
        *((LOOKS, f"{key} = 12", "n = { from = 12, to = 42, by = 6 }") for key in ("first", "every", "max")),
        (TYPE, 'type = "t"\narms = 1', "Write groups = 1"),
        (TYPE, 'type = "binary"\narms = 1', 'For one group, write type = "proportion"'),
        (TYPE, 'type = "binary"\nrate = 0.3', "you may mean control_rate = 0.3. Another table"),
        (SIDES, 'success = [{ effect = 0, probability = 0.95, look = "last" }]', "[1, 1, 1, 0.95]"),
        (SIDES, "success = [{ effect = 0, probability = { final = 0.95 } }]", "[1, 1, 1, 0.95]"),
        ("effect = 0.5", "rate = 0.35", 'type = "proportion", write effect = 0.35. Another table'),
        (SIDES, "alternativ = 1", "Did you mean 'alternative'?"),
    ],
)
def test_the_message_says_where_a_key_belongs_and_what_its_value_is(old, typed, advice):
    assert advice in refusal(old, typed)


def test_a_rate_in_a_scenario_of_two_groups_may_be_that_of_either_group():
    with pytest.raises(bfseq.InputError, match=r"may mean treatment_rate = 0\.35 or control_rate = 0\.35"):
        bfseq.load(edited("low-pv", 'name = "null"', 'name = "null"\nrate = 0.35'))


def test_several_codes_in_one_flag_are_all_kept_in_the_advice(cli):
    write("data.csv", "group,response\ncontrol,PD\ncontrol,SD\ndrug,PR\ndrug,PD\n")
    assert "--event CR --event PR" in cli("monitor", "low-pv", "data.csv", "--event", "CR,PR").err


def test_the_advice_names_only_keys_that_exist():
    for place in advice.PLACES:
        assert set(place.keys.split()) <= set(getattr(bfseq, place.in_python).model_fields)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("size low-pv", "Add --power 0.8."),
        ("size low-pv --probability 90%", "--power 0.9"),
        ("size low-pv --power 80", "0.8 for 80%"),
        ("size low-pv --power 80", "--power must lie"),
        ("monitor low-pv data.csv --exclude id=5", "Write --where id!=5"),
        ("monitor low-pv data.csv --exclude 5", "Write --where COLUMN!=VALUE"),
        ("monitor correlation data.csv --x a --y b", "Write --outcome X,Y"),
        ("monitor correlation data.csv --outcome a b", "--outcome a,b"),
        ("monitor low-pv data.csv --report closed", "Write --out closed"),
        ("size low-pv --power high", "like 0.8 or 80%"),
        ("size low-pv --power 0.8 --evidence h0", "leave out --power"),
        ("size low-pv --power 0.8 --output new.toml", "Write --out new.toml"),
        ("size low-pv --power 0.8 --n_max=300", "Write --max-n 300"),
        ("size low-pv -power 0.8", "Write --power 0.8"),
        ("design low-pv --output table.csv", "Write --csv table.csv"),
        ("design low-pv --power 0.8", "It is an option of bfseq size."),
        ("design low-pv --n 50", "n = 50 under [looks]"),
        ("design low-pv --bf10 6", 'k1 = "1/6" under [analysis]'),
        ("design low-pv --jsn", "Did you mean '--json'?"),
        ("simulate low-pv --nsim 500", "Write --trials 500"),
        ("baseline check low-pv --power", "It is an option of bfseq size."),
        ("simulate low-pv --n 500", "Write --trials 500"),
        ("design low-pv -hx", "-x is not an option"),
        ("calibrate low-pv --alpha 5", "0.05 for 5%"),
        ("sweep low-pv --vary d=0.2,0.3", "Did you mean 'effect'?"),
        ("power low-pv", "bfseq size FILE --power 0.8"),
        ("mine.toml", "bfseq design mine.toml"),
        ("desing low-pv", "Did you mean 'design'?"),
    ],
)
def test_a_command_says_what_to_type(cli, typed, advice):
    run = cli(*shlex.split(typed))
    assert (run.status, run.out) == (2, "")
    assert advice in run.err


def test_the_short_forms_of_size_mean_the_long_form(cli):
    def sized(*target):
        return cli("size", "low-pv", *target, "--method", "asymptotic", "--json").json

    expected = sized("--scenario", "effect", "--evidence", "h1", "--probability", 0.9)
    assert sized("--power", 0.9) == sized("--evidence", "success", "--probability", "90%") == expected


def test_size_finds_the_end_of_looks_that_have_none(cli):
    text = re.sub(r"(?m)^n = .*", "n = { from = 20, by = 10 }  # mine", bfseq.example("low-pv"))
    target = ("--power", 0.9, "--method", "asymptotic", "--json")
    found = cli("size", write("open.toml", text), *target, "--out", "sized.toml").json
    closed = write("closed.toml", text.replace("by = 10", "to = 200, by = 10"))
    assert found["n"] == cli("size", closed, *target, "--step", 10).json["n"] == list(bfseq.load("sized.toml").design.n)
    assert found["n"][:3] == [20, 30, 40]
    assert f"n = {{ from = 20, to = {found['n'][-1]}, by = 10 }}  # mine" in Path("sized.toml").read_text()


def test_calibrate_takes_a_percentage_or_the_alpha_of_the_file(cli):
    stated = edited("low-pv", "[analysis]", "[analysis]\nalpha = 0.02")
    runs = [("low-pv", "--alpha", 0.02), ("low-pv", "--alpha", "2%"), (stated,)]
    assert len({cli("calibrate", *run, "--method", "asymptotic", "--json").json["k1"] for run in runs}) == 1


@pytest.mark.parametrize("name", ["study", "design"])
@pytest.mark.parametrize(("key", "part"), [("k1", "analysis"), ("control_rate", "endpoint")])
def test_replace_gives_the_call_that_reaches_an_inner_key(name, key, part):
    scope = {"study": STUDY, "design": STUDY.design}
    with pytest.raises(bfseq.InputError) as error:
        scope[name].replace(**{key: 0.25})
    changed = eval(error.value.remedy.removeprefix("Write ").removesuffix("."), scope)
    assert getattr(getattr(getattr(changed, "design", changed), part), key) == 0.25


@pytest.mark.parametrize(
    ("call", "kind", "advice"),
    [
        (lambda: bfseq.Cauchy(0.707), TypeError, "Cauchy(scale=0.707)"),
        (lambda: bfseq.Normal(0.5, 0.1), TypeError, "Normal(location=0.5, scale=0.1)"),
        (lambda: bfseq.Normal(mean=0.5, scale=1), ValueError, "location = 0.5"),
        (lambda: bfseq.TTest(n=20), ValueError, "n is an argument of Design"),
        (lambda: bfseq.evaluate(STUDY.design, 0.5), TypeError, "evaluate(design, effect=0.5)"),
        (lambda: bfseq.evaluate(STUDY.design, d=0.5), TypeError, "Write effect=0.5"),
        (lambda: bfseq.Survival().effect_as("odds_ratio", 0.5), ValueError, "Choose from: hazard_ratio."),
        (lambda: bfseq.size(STUDY, 0.8), TypeError, "size(study, probability=0.8)"),
        (lambda: bfseq.Scenario(0.5), TypeError, "Scenario(effect=0.5)"),
        (lambda: bfseq.evaluate("low-pv"), ValueError, "bfseq.load('low-pv')"),
        (lambda: bfseq.simulate(STUDY, nsim=10), TypeError, "Write trials=10"),
        (lambda: bfseq.evaluate(STUDY).cum_h1, AttributeError, "result.scenarios['effect'].cum_h1"),
    ],
)
def test_python_says_what_to_type(call, kind, advice):
    with pytest.raises(kind, match=re.escape(advice)):
        call()


@pytest.mark.parametrize(
    ("example", "typed", "lower", "upper"),
    [
        ("low-pv", "margin = 0.10", "null_risk_difference = -0.1", "null_risk_difference = 0.1"),
        ("posterior", "margin = -2", "null_value = -2", "null_value = 2"),
        ("survival", "thetaH0 = 1.25", "null_hazard_ratio = 0.8", "null_hazard_ratio = 1.25"),
    ],
)
def test_a_margin_gets_both_readings_on_both_sides(example, typed, lower, upper):
    with pytest.raises(bfseq.InputError) as error:
        bfseq.load(edited(example, "[analysis]", f"[analysis]\n{typed}"))
    for side, inferior, superior in (("greater", lower, upper), ("less", upper, lower)):
        assert f'"{side}", write {inferior} for non-inferiority, or {superior} for superiority' in str(error.value)


@pytest.mark.parametrize(("scale", "own"), [("correlation", "Fisher's z"), ("odds_ratio", "log odds ratio")])
def test_a_distribution_under_a_scale_gets_the_design_prior_to_type(scale, own):
    for given in ({"family": "normal", "mean": 0.2, "sd": 0.05}, bfseq.Normal(location=0.2, scale=0.05)):
        with pytest.raises(bfseq.InputError, match=own) as error:
            bfseq.Scenario(**{scale: given})
        assert f'effect = {{ family = "normal", {scale} = 0.2, scale = 0.05 }}' in str(error.value)


def test_a_beta_prior_on_two_arms_is_offered_the_priors_that_fit():
    with pytest.raises(bfseq.InputError, match=r'"arms".*"flat"'):
        STUDY.design.replace(analysis=STUDY.design.analysis.replace(prior=bfseq.Beta(a=1, b=1)))


def test_a_number_of_looks_in_place_of_a_size_gets_a_warning(cli):
    assert "number of looks" in str(cli("design", edited("two-groups", LOOKS, "n = 3"), "--json").json["warnings"])
