"""What may be left out of a call, and what the documentation says of the results."""

import inspect
import re

import pytest

import bfseq
from bfseq.model.design import with_analysis
from bfseq.model.results import planning

EFFECT, NULL = bfseq.Scenario(name="effect", effect=0.5), bfseq.Scenario(name="null", effect=0)
SMALL = bfseq.Scenario(name="small", effect=0.3)
BAYES_FACTOR = bfseq.Analysis(prior=bfseq.Point(location=0.5), k1=1 / 10, k0=10)
POSTERIOR = bfseq.Analysis(
    rule="posterior",
    prior=bfseq.Flat(),
    alternative="greater",
    success=[bfseq.Criterion(effect=0, probability=0.975)],
    futility=[bfseq.Criterion(effect=0.5, probability=0.9)],
)


def study(*scenarios, analysis=BAYES_FACTOR):
    design = bfseq.Design(endpoint=bfseq.Mean(sd=1), analysis=analysis, n=[20, 40])
    return bfseq.Study(design=design, scenarios=scenarios)


@pytest.mark.parametrize(
    ("analysis", "word", "outcome", "name"),
    [
        (BAYES_FACTOR, "H1", "h1", "effect"),
        (BAYES_FACTOR, "success", "h1", "effect"),
        (BAYES_FACTOR, "futility", "h0", "null"),
        (POSTERIOR, "Success", "h1", "effect"),
        (POSTERIOR, "futility", "h0", "null"),
    ],
)
def test_size_takes_the_only_scenario_that_fits_the_evidence(analysis, word, outcome, name):
    both = study(NULL, EFFECT, analysis=analysis)
    found = bfseq.size(both, evidence=word, probability=0.8)
    assert found == bfseq.size(both, scenario=name, evidence=outcome, probability=0.8)
    assert found.max_n == found.n[-1] == found.study.design.n[-1]


def test_each_of_several_targets_finds_its_own_scenario():
    found = bfseq.size(study(NULL, EFFECT), evidence=["h1", "h0"], probability=0.8)
    assert [target.scenario for target in found.targets] == ["effect", "null"]


def test_size_never_chooses_between_scenarios():
    with pytest.raises(bfseq.InputError, match=r"in 2 scenarios\. Choose from: effect, small\."):
        bfseq.size(study(NULL, EFFECT, SMALL), evidence="h1", probability=0.8)
    with pytest.raises(bfseq.InputError, match="no scenario lies in H0"):
        bfseq.size(study(EFFECT, SMALL), evidence="h0", probability=0.8)


def test_success_is_refused_where_it_could_mean_evidence_for_h0():
    for ambiguous in (study(NULL), bfseq.load("equivalence")):
        with pytest.raises(bfseq.InputError, match="ambiguous"):
            bfseq.size(ambiguous, scenario=ambiguous.scenarios[0].name, evidence="success", probability=0.8)


def test_calibrate_takes_the_stated_alpha_unless_another_is_given():
    plain = study(EFFECT)
    stated = plain.replace(design=with_analysis(plain.design, alpha=0.01))
    assert bfseq.calibrate(stated) == bfseq.calibrate(plain, alpha=0.01)
    assert bfseq.calibrate(stated, alpha=0.02).alpha == 0.02
    with pytest.raises(bfseq.InputError, match="the design states none"):
        bfseq.calibrate(plain)


@pytest.mark.parametrize("name", ["Spent", "Calibration", "Target", "SampleSize", "Sweep"])
def test_a_result_lists_its_fields(name):
    result = getattr(planning, name)
    listed = re.findall(r"^(\w+) : ", inspect.getdoc(result), flags=re.MULTILINE)
    assert listed == [field for field in result.model_fields if field != "format"]
