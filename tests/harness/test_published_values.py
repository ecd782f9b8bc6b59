import pytest

import bfseq
from bfseq.files.designs.loading import load_all
from bfseq.harness.published import compare_published, compare_values
from tests.helpers import edited


def comparisons(study):
    for scenario in study.scenarios:
        for published in scenario.published:
            ours = bfseq.evaluate(study.design, effect=scenario)
            yield from compare_published(published, ours)
            yield from compare_values(published, ours, ours.boundaries)


def test_every_figure_of_the_peers_is_met_but_for_one_last_digit():
    found = [comparison for source in load_all("peers") for comparison in comparisons(source.study)]
    assert len(found) == 67
    assert [(c.written, c.required) for c in found if not c.matches] == [("0.7605", False)]


@pytest.mark.parametrize(
    ("example", "right", "wrong", "figure"),
    [
        ("gsbdesign-informative-prior", "-0.729", "0.729", "the bound for futility at look 1"),
        ("bop2-single-arm", '"6"', '"7"', "the bound for success at look 1"),
        ("bfbin2arm-one-sided", "186.6192", "186.6193", "BF10"),
        ("phase1b-posterior", "0.8359808", "0.8359809", "the posterior probability"),
        ("lee-liu", "0.5655589", "0.5655588", "the predictive probability"),
    ],
)
def test_a_wrong_value_fails_the_validation(example, right, wrong, figure):
    result = bfseq.validate(edited(example, right, wrong), trials=1000)
    assert result.verdict == "fail"
    assert any(f"{figure} as " in finding.text for finding in result.findings if finding.kind == "published")


def test_the_verdict_does_not_call_a_published_sample_size_a_probability():
    study = bfseq.load("low-pv")
    scenario = study.scenarios[0].replace(published=[bfseq.Published(source="S", expected_n_total="13")])
    summary = bfseq.validate(study.replace(scenarios=[scenario]), trials=200, tolerance=0.3).summary()
    assert "For example, the expected total n is 13 according to S" in summary
