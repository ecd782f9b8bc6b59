import math
import re
import tomllib
from pathlib import Path

import pytest

import bfseq
from bfseq.files.designs import revising
from bfseq.files.designs.examples import example_names
from bfseq.files.designs.loading import load_source
from bfseq.model.design import with_analysis, with_endpoint
from bfseq.model.study import redesigned
from tests.helpers import HOSTILE, REFERENCE, study_of, write

BINARY = bfseq.Binary(control_rate=0.3)
NORMAL = {"family": "normal", "odds_ratio": 2, "scale": 0.5}
MIXTURE = {"family": "mixture", "weights": [0.7, 0.3], "components": [NORMAL, {"family": "point", "odds_ratio": 1.5}]}


def saved(study):
    bfseq.save(study, "saved.toml")
    assert bfseq.load("saved.toml") == study
    return tomllib.loads(Path("saved.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("file", [*example_names(), *sorted(REFERENCE.glob("*/*.toml"))], ids=lambda f: Path(f).stem)
def test_a_saved_study_reads_back_equal(file):
    assert saved(bfseq.load(file))["format"] == 1


def test_effects_are_saved_as_they_were_written():
    study = study_of(BINARY, [20, 40], prior=MIXTURE, null_treatment_rate=0.25, effect=MIXTURE)
    low = bfseq.Scenario(name=f"{HOSTILE}\n\t\\", treatment_rate=0.4, control_rate=0.2)
    design = study.design.replace(recruitment={"rate": 3})
    table = saved(study.replace(design=design, scenarios=[*study.scenarios, low]))
    assert table["analysis"]["prior"] == table["scenario"][0]["effect"] == MIXTURE
    assert table["analysis"]["null_treatment_rate"] == 0.25
    assert table["scenario"][1] == {"name": low.name, "control_rate": 0.2, "treatment_rate": 0.4}


def test_margins_are_saved_as_they_were_written():
    interval = {"odds_ratio": [0.8, 1.25]}
    assert (
        saved(study_of(BINARY, [20], null="interval", null_interval=interval))["analysis"]["null_interval"] == interval
    )
    success = [{"odds_ratio": 1.2, "probability": [0.99, 0.9]}]
    rule = {"rule": "posterior", "alternative": "greater", "k1": 0, "k0": math.inf, "success": success}
    analysis = saved(study_of(BINARY, [20, 40], **rule))["analysis"]
    assert (analysis["success"], "k1" in analysis) == (success, False)


def test_a_rate_written_against_another_control_rate_is_saved_as_its_effect():
    study = study_of(BINARY, [20], prior=bfseq.Point(treatment_rate=0.5))
    study = study.replace(scenarios=[bfseq.Scenario(name="hoped", treatment_rate=0.5)])
    table = saved(study.replace(design=with_endpoint(study.design, control_rate=0.4)))
    assert table["analysis"]["prior"]["location"] == table["scenario"][0]["effect"] == pytest.approx(math.log(7 / 3))


def revised(text, **analysis):
    """With every change that planning makes. The editor itself must succeed, not the fallback behind it."""
    source = load_source(write("mine.toml", text))
    design = with_analysis(source.study.design, alpha=0.025, binding=True, **analysis or {"k1": 0.05})
    study = redesigned(source.study, with_endpoint(design.replace(n=[30, 60, 90]), control_rate_range=[0.4, 0.6]))
    result = revising._edited(source, study)
    assert bfseq.load(write("mine.toml", result)) == study
    return result


def test_a_revised_file_changes_only_what_was_planned():
    text = bfseq.example("low-pv")
    lines = revised(text).splitlines()
    assert [line.split("#")[0].strip() for line in lines if line not in text.splitlines()] == [
        "control_rate_range = [0.4, 0.6]",
        "k1 = 0.05",
        "alpha = 0.025",
        "binding = true",
        "n = [30, 60, 90]",
        "",
    ]
    assert [comment for comment in re.findall("#.*", "\n".join(lines)) if "Removed" not in comment] == re.findall(
        "#.*", text
    )


LAYOUTS = {
    "dotted": 'endpoint.type = "binary"\nendpoint.control_rate = 0.5 # a\nanalysis.prior.family = "point"\n'
    'analysis.prior.odds_ratio = 3\nanalysis.k1 = "1/10" # b\nanalysis.k0 = 10\nlooks.n = [10, 20, 30]\n# c',
    "inline": 'endpoint = {type = "binary", control_rate = 0.5} # a\nlooks = {n = {from = 10, to = 12}}\n'
    'analysis = {prior = {family = "point", odds_ratio = 3}, k1 = 0.1, k0 = 10} # b\n'
    'scenario = [{name = "x", effect = 0, published = [{source = "s", h1 = "1%"}]}] # c\n',
    "tables": 'alpha = 0.05 # a\n[analysis]\nk1 = [0.1, 0.1, 0.1]\nk0 = 10\n# b\n[analysis.prior]\nfamily = "point"\n'
    'odds_ratio = 3\n[endpoint]\ntype = "binary"\ncontrol_rate = 0.5\n\n# c\n'
    "[looks.n]\nfrom = 10 # d\nto = 30\nby = 10\n"
    '[scenario]\nname = "x"\neffect = 0\n[scenario.published]\nsource = "s"\nh1 = "1%"\n# e\n',
    "scattered": '[analysis.prior]\nfamily = "point"\nodds_ratio = 3\n[looks]\nn = [\n 10, # a\n 20, # b\n 30,\n]\n'
    '[analysis]\n"k1" = 0.1 # c\nk0 = 10\n[[scenario]]\nname = "x"\neffect = 0\n[[scenario.published]]\nsource = "s"\n'
    'h1 = "1%"\n\n# d\n[[scenario]]\nname = "y"\neffect = 1\n# e\n[endpoint]\ntype = "binary"\ncontrol_rate\u00a0= 0.5',
}


@pytest.mark.parametrize("k1", [0.05, [0.01, 0.02, 0.05]])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_keeps_its_comments(layout, k1):
    result = revised(LAYOUTS[layout], k1=k1)
    assert re.findall("# [a-e]$", result, re.MULTILINE) == re.findall("# [a-e]$", LAYOUTS[layout], re.MULTILINE)


def test_a_comment_stays_with_the_table_that_it_introduces():
    assert "\n\n# c\n[looks.n]" in revised(LAYOUTS["tables"])
    assert '\n\n# d\n[[scenario]]\nname = "y"' in revised(LAYOUTS["scattered"])


@pytest.mark.parametrize(
    "success",
    [
        "success = [{ odds_ratio = 1, probability = 0.9 }, { odds_ratio = 2, probability = 0.5 }] # kept",
        "success = { odds_ratio = 1, probability = 0.9 } # kept",
        "[[analysis.success]]\nodds_ratio = 1\nprobability = 0.9 # kept",
    ],
)
def test_a_criterion_keeps_its_scale(cli, success):
    head = '[endpoint]\ntype = "binary"\ncontrol_rate = 0.5\n[looks]\nn = [10, 20]\n[analysis]\nrule = "posterior"\n'
    file = write("mine.toml", f'{head}alternative = "greater"\nprior = {{ family = "flat" }}\n{success}\n')
    found = cli("calibrate", file, "--alpha", 0.05, "--out", "new.toml", "--json").json["success_probability"]
    assert success.replace("0.9", repr(found)) in Path("new.toml").read_text()


def test_published_figures_stay_while_they_apply(cli):
    cli("size", "low-pv", "--scenario", "effect", "--evidence", "h1", "--probability", 0.84, "--out", "new.toml")
    assert Path("new.toml").read_text() == bfseq.example("low-pv")
