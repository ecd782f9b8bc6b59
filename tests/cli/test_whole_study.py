import csv
import pickle
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import bfseq
from tests.helpers import HOSTILE, edited, write

STUDY = bfseq.load("low-pv")
RUNS = pytest.mark.parametrize("run", [bfseq.evaluate, lambda study, **more: bfseq.simulate(study, trials=300, **more)])


@RUNS
def test_a_scenario_is_found_by_name_and_the_scenarios_stay_a_tuple(run):
    result = run(STUDY)
    first, second = result.scenarios
    assert result.scenarios["null"] is result.scenario("null") is result.scenarios[1] is second
    assert run(STUDY, scenario="null") == second
    assert isinstance(result.scenarios, tuple)
    assert result.scenarios == (first, second)
    assert "null" in result.scenarios
    assert "other" not in result.scenarios
    assert [one["name"] for one in result.to_dict()["scenarios"]] == ["effect", "null"]
    for copy in (pickle.loads(pickle.dumps(result)), type(result).model_validate(result.to_dict())):
        assert copy.scenarios["null"] == second
    assert STUDY.scenarios["null"] is STUDY.scenario("null")
    with pytest.raises(bfseq.InputError, match="Did you mean 'null'"):
        result.scenarios["nul"]
    with pytest.raises(bfseq.InputError, match="together with effect"):
        run(STUDY, scenario="null", effect=0.3)


@RUNS
def test_a_study_has_a_row_and_two_lines_for_each_scenario(run):
    result = run(STUDY)
    rows = result.to_frame(by="scenario").set_index("scenario")
    lines = {line.get_label(): line.get_ydata().tolist() for line in result.plot(Figure().subplots()).lines}
    assert (len(rows), len(lines), len(result.to_frame())) == (2, 4, 6)
    for one in result.scenarios:
        expected = [one.cum_h1[-1], one.cum_h0[-1], one.inconclusive, one.expected_n]
        assert rows.loc[one.name, ["h1", "h0", "inconclusive", "expected_n"]].tolist() == expected
        assert lines[f"{one.name}: stop for H1"] == one.cum_h1.tolist()
        assert lines[f"{one.name}: stop for H0"] == one.cum_h0.tolist()


@pytest.mark.parametrize("command", [["design"], ["simulate", "--trials", 300, "--jobs", 1]])
def test_the_csv_has_the_numbers_of_the_json(cli, command):
    scenarios = cli(*command, "low-pv", "--csv", "out/table.csv", "--json").json["scenarios"]
    table = pd.read_csv("out/table.csv", keep_default_na=False)
    assert table["scenario"].tolist() == ["effect"] * 3 + ["null"] * 3
    assert table["look"].tolist() == [1, 2, 3] * 2
    for column in ("n", "stop_h1", "cum_h0"):
        assert table[column].tolist() == pytest.approx([x for one in scenarios for x in one[column]], rel=1e-12)


def test_the_csv_keeps_names_as_text_and_never_replaces_the_design(cli):
    names = [HOSTILE, '=1+1,"a"\nb']
    bfseq.save(STUDY.replace(scenarios=[bfseq.Scenario(name=name, effect=0) for name in names]), "design.toml")
    assert cli("design", "design.toml", "--csv", "table.csv").status == 0
    with Path("table.csv").open(encoding="utf-8", newline="") as file:
        assert [row["scenario"] for row in csv.DictReader(file)][::3] == [names[0], f"'{names[1]}"]
    assert cli("design", "design.toml", "--csv", "design.toml").status == 2
    assert bfseq.load("design.toml").design == STUDY.design


def test_a_paired_test_is_the_one_sample_test_and_speaks_of_pairs():
    paired = bfseq.load(write("paired.toml", bfseq.example("paired").replace("to = 100", "to = 30")))
    one_sample = paired.design.replace(endpoint=bfseq.TTest(groups=1))
    result = bfseq.evaluate(paired, scenario="effect")
    assert result.cum_h1.tolist() == bfseq.evaluate(one_sample, effect=0.4).cum_h1.tolist()
    assert "20 and 30 pairs" in result.summary()
    assert "paired t-statistic" in result.summary()
    with pytest.raises(bfseq.InputError, match="groups must be 1 in a paired test"):
        bfseq.load(edited("two-groups", "groups = 2", "groups = 2\npaired = true"))


def test_an_unknown_example_gets_the_list_that_the_command_prints(cli):
    listed = [line.split()[0] for line in cli("example").out.splitlines()]
    assert f"Choose from: {', '.join(listed)}." in cli("example", "nothing").err


def test_a_stated_range_gets_its_largest_type_i_error_also_without_alpha():
    design = STUDY.design.replace(endpoint=bfseq.Binary(control_rate=0.5, control_rate_range=[0.4, 0.6]))
    without, with_alpha = (
        bfseq.evaluate(STUDY.replace(design=design.replace(analysis=design.analysis.replace(alpha=alpha))))
        for alpha in (None, 0.5)
    )
    assert without.worst_case.error == with_alpha.worst_case.error > without.error_spent[-1]
    assert "The design states no alpha. Over" in without.summary()
