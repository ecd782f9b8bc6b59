"""Comparing with a command, and holding a command to its own past."""

import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bfseq
from bfseq.harness.outside import runs
from bfseq.running.commands import words_of
from tests.helpers import HOSTILE, files_in, write


def printing(reply):
    """A command that gives the same reply to any design."""
    return [sys.executable, "-S", "-c", f"print({json.dumps(reply)!r})"]


def outcomes(file):
    return {case.get("name"): [part.tag for part in case] for case in ElementTree.parse(file).iter("testcase")}


def test_a_correct_engine_passes_on_what_it_supports(engine, one_arm):
    result = bfseq.compare([one_arm(), "tied-threshold", "low-pv"], engine=engine(), junit="junit.xml")
    assert (result.verdict, [design.status for design in result.designs]) == ("pass", ["agrees", "agrees", "declined"])
    assert len(result.designs[0].figures) == 20
    assert outcomes("junit.xml") == {"arm": [], "tied-threshold": [], "low-pv": ["skipped"]}


@pytest.mark.slow
def test_a_crash_a_hang_and_bad_output_are_reported_and_the_run_goes_on(cli, engine, one_arm):
    files = [one_arm(name) for name in ("crash", "hang", "garble", "sound")]
    run = cli("compare", *files, "--engine", engine(), "--timeout", 3, "--no-shrink", "--junit", "j.xml", "--json")
    assert (run.status, run.json["verdict"], run.json["differences"]) == (1, "fail", [])
    assert [design["status"] for design in run.json["designs"]] == ["crashed", "timed out", "malformed", "agrees"]
    assert "probably divergent" in run.json["designs"][0]["reason"]
    assert outcomes("j.xml") == {"crash": ["error"], "hang": ["error"], "garble": ["error"], "sound": []}


@pytest.mark.parametrize(
    "reply",
    [
        {"unsupported": "no"},
        {"scenarios": [{"name": "effect"}, {"name": "null", "cumh1": 0.5}]},
        {"scenarios": [{"name": "effect", "n": [25, 50, 75]}, {"name": "null"}]},
        {"trials": 1, "scenarios": [{"name": "effect", "cum_h1": 0}, {"name": "null", "unsupported": "no"}]},
    ],
)
def test_comparing_nothing_is_no_pass(reply):
    assert bfseq.compare("low-pv", engine=printing(reply), junit="junit.xml").verdict == "inconclusive"
    assert outcomes("junit.xml")["enough was compared"] == ["failure"]


@pytest.mark.slow
@pytest.mark.long
def test_a_fault_is_found_by_random_designs_and_shrunk(cli, engine, one_arm):
    # Two looks do not show the fault.
    arguments = ["compare", one_arm(n=(10, 20)), "--engine", engine("forgets-h0-at-look-3"), "--json", "--out", "out"]
    run = cli(*arguments, "--random", 8)
    assert (run.status, run.json["designs"][0]["status"]) == (1, "agrees")
    assert sum(design["origin"] == "random" and design["status"] != "declined" for design in run.json["designs"]) == 8
    (file,) = Path("out").glob("minimal-*.toml")
    minimal = bfseq.load(file)
    assert (len(minimal.design.n), len(minimal.scenarios)) == (3, 1)
    assert bfseq.compare(file, engine=engine("forgets-h0-at-look-3"), shrink=False).differences[0].look == 3
    # Once the fault is mended, the file stays as long as it is given, and goes with the next report.
    assert cli("compare", file, "--engine", engine(), "--out", "out").status == 0
    assert file.exists()
    assert cli(*arguments).status == 0
    assert sorted(files_in("out")) == ["index.html", "results.json"]


@pytest.mark.slow
def test_random_designs_follow_from_the_seed_and_raise_no_false_alarm(engine, one_arm):
    first, again, other = (bfseq.compare(one_arm(), engine=engine(), random=4, seed=seed) for seed in (5, 5, 6))
    assert (first.verdict, other.verdict) == ("pass", "pass")
    assert first.designs == again.designs != other.designs


@pytest.mark.slow
def test_a_shortfall_opens_the_verdict(cli, engine, monkeypatch):
    monkeypatch.setattr(runs, "_SPARE_RUNS", 0)
    monkeypatch.setattr(runs, "_RUNS_EACH", 1)
    kinds = ["--draw", "endpoint=proportion", "--draw", "prior=point", "--draw", "effect=point"]
    run = cli("compare", "--engine", engine(), "--random", 40, *kinds, "--summary")
    assert (run.status, "Verdict: pass. Only 1 of the 40 random designs" in " ".join(run.out.split())) == (0, True)


def test_the_input_of_a_crash_is_kept_and_can_be_run_again(engine, one_arm):
    result = bfseq.compare([one_arm("crash"), one_arm()], engine=engine(), shrink=False, out="my out")
    crashed, sound = result.designs
    assert (bfseq.load(Path("my out", crashed.input_file)), sound.input_file) == (crashed.study, None)
    again = subprocess.run(words_of(crashed.rerun), capture_output=True, text=True, check=False)
    assert ("probably divergent" in again.stderr, crashed.input_file in str(result)) == (True, True)
    bfseq.compare("arm.toml", engine=engine(), out="my out")
    assert sorted(files_in("my out")) == ["index.html", "results.json"]


@pytest.mark.slow
def test_a_crash_is_shrunk_too(engine, one_arm):
    (minimal,) = bfseq.compare(one_arm(), engine=engine("crashes-past-2-looks")).minimal
    assert (minimal.result.status, minimal.result.study.design.n, minimal.complete) == ("crashed", (2, 4, 6), True)


def test_the_command_gets_no_shell(one_arm):
    script = write("my engine.py", "import json, sys; print(json.dumps({'unsupported': ' '.join(sys.argv[1:-1])}))")
    result = bfseq.compare(one_arm(), engine=f"'{sys.executable}' '{script}' $HOME * #1")
    assert result.designs[0].reason == "$HOME * #1"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "figures or engine is required"),
        (["--engine", "no-such-program-here"], "must start with a program"),
        (["--engine", "'unclosed"], "could not be split"),
        (["--engine", "cat | cat"], "without a shell"),
        (["--figures", "a.csv", "--random", 3], "needs an engine"),
        (["--engine", sys.executable, "--draw", "endpoint=t"], "Give --random N"),
        (["--engine", sys.executable, "--random", 1, "--draw", "t"], "must give a key and its values"),
        (["--engine", sys.executable, "--random", 1, "--draw", "prior=cauchi"], "Did you mean"),
        (["--engine", sys.executable, "--random", 1, "--draw", "looks=5-2"], "must be a number or a range"),
        (["--engine", sys.executable, "--random", 1, "--draw", "endpoint=t", "--draw", "prior=beta"], "together"),
        (["--figures", "a.csv", "--tolerance", 1], "below 1"),
        (["--engine", sys.executable, "--timeout", 0], "timeout must be positive"),
        (["--engine", sys.executable, "--method", "refined"], "cannot be refined"),
    ],
)
def test_bad_arguments_are_refused(cli, arguments, message):
    run = cli("compare", "low-pv", *arguments)
    assert (run.status, message in run.err) == (2, True)


def test_an_engines_words_stay_text_and_other_files_are_left_alone(cli):
    bfseq.compare("low-pv", engine=printing({"unsupported": HOSTILE + "\x1b[31m"}), out="out", junit="junit.xml")
    assert "<script>x" not in Path("out/index.html").read_text()
    assert "<script>x" in ElementTree.parse("junit.xml").find("*/*/skipped").get("message")
    write("out/index.html", "mine")
    assert cli("compare", "low-pv", "--engine", sys.executable, "--out", "out").status == 2
    assert Path("out/index.html").read_text() == "mine"


class TestBaseline:
    def test_an_engine_is_held_to_its_own_past(self, cli, engine, one_arm):
        files = [one_arm(), "low-pv", "--file", "base.json", "--json"]
        assert cli("baseline", "record", *files, "--engine", engine()).status == 0
        assert cli("baseline", "check", *files, "--engine", engine()).status == 0
        run = cli("baseline", "check", *files, "--engine", engine("forgets-h0-at-look-3"))
        assert [design["status"] for design in run.json["designs"]] == ["engine changed", "unchanged"]
        assert (run.status, min(drift["look"] for drift in run.json["designs"][0]["drifts"])) == (1, 3)
        for fault, word in (("declines", "declined"), ("crashes-past-2-looks", "crashed")):
            run = cli("baseline", "check", *files, "--engine", engine(fault))
            assert (run.status, word in run.json["designs"][0]["engine_changes"][0]) == (1, True)
        one_arm(k0=7)
        assert cli("baseline", "check", *files, "--engine", engine()).json["designs"][0]["status"] == "design changed"
        assert bfseq.check_baseline("low-pv", file="base.json", engine=engine()).verdict == "inconclusive"

    def test_no_command_is_taken_from_the_file_and_the_kinds_are_not_mixed(self, cli, engine, one_arm):
        bfseq.record_baseline(one_arm(), file="theirs.json", engine=engine())
        bfseq.record_baseline("arm.toml", file="ours.json")
        assert cli("baseline", "check", "arm.toml", "--file", "theirs.json").status == 2
        assert cli("baseline", "check", "arm.toml", "--file", "ours.json", "--engine", engine()).status == 2

    def test_designs_from_another_engine_are_neither_mixed_in_nor_lost(self, cli, engine, one_arm):
        bfseq.record_baseline([one_arm(), "low-pv"], file="base.json")
        before, arguments = Path("base.json").read_bytes(), ["arm.toml", "--file", "base.json", "--engine", engine()]
        run = cli("baseline", "record", *arguments)
        assert (run.status, "--replace" in run.err, Path("base.json").read_bytes()) == (2, True, before)
        assert len(cli("baseline", "record", *arguments, "--replace", "--json").json["designs"]) == 1

    def test_a_zero_that_an_earlier_release_stored_excuses_no_move(self):
        def giving(value):
            return printing({"scenarios": [{"name": "effect", "cum_h0": value}, {"name": "null"}]})

        stored = bfseq.record_baseline("low-pv", file="base.json", engine=giving(0)).to_dict()
        stored["designs"][0]["reply"]["claims"][0]["rounding"] = 0.005
        write("base.json", json.dumps(stored))
        assert bfseq.check_baseline("low-pv", file="base.json", engine=giving(0.004)).verdict == "fail"

    @pytest.mark.parametrize("fault", ["declines", "crashes-past-2-looks"])
    def test_a_failed_recording_keeps_the_earlier_one(self, cli, engine, one_arm, fault):
        bfseq.record_baseline(one_arm(), file="base.json", engine=engine())
        before = Path("base.json").read_bytes()
        run = cli("baseline", "record", "arm.toml", "--file", "base.json", "--engine", engine(fault))
        assert (run.status, "Nothing was recorded" in run.out, Path("base.json").read_bytes()) == (1, True, before)

    @pytest.mark.parametrize(
        ("trials", "now", "tolerance", "verdict"),
        [
            (None, {"cum_h1": 0.8405}, 0, "fail"),
            (None, {"cum_h1": 0.84043}, 0, "pass"),
            (None, {"cum_h1": 0.84}, 0, "fail"),
            (None, {"cum_h1": 0.8405}, 0.001, "pass"),
            (None, {"cum_h0": 0.8404}, 0, "fail"),
            (None, {"cum_h1": 0.85, "trials": 10}, 0, "fail"),
            # The two runs differ with a standard error of 0.005.
            (10_000, {"cum_h1": 0.85}, 0, "pass"),
            (10_000, {"cum_h1": 0.87}, 0, "fail"),
        ],
    )
    def test_what_counts_as_a_move(self, trials, now, tolerance, verdict):
        def giving(figures):
            return printing({"trials": trials, "scenarios": [{"name": "effect"} | figures, {"name": "null"}]})

        bfseq.record_baseline("low-pv", file="base.json", engine=giving({"cum_h1": 0.8404}))
        check = bfseq.check_baseline("low-pv", file="base.json", engine=giving(now), tolerance=tolerance)
        assert check.verdict == verdict

    def test_a_pass_says_how_far_a_simulated_figure_could_have_moved(self):
        def giving(value):
            return printing({"trials": 200, "scenarios": [{"name": "effect", "cum_h1": value}, {"name": "null"}]})

        bfseq.record_baseline("low-pv", file="base.json", engine=giving(0.505))
        check = bfseq.check_baseline("low-pv", file="base.json", engine=giving(0.605))
        # Two runs of 200 trials differ with a standard error of 0.05, and the level 0.001 allows 3.3 of those.
        assert (check.verdict, check.simulation_allowance) == ("pass", pytest.approx(0.165, abs=0.015))
        assert "could change unnoticed" in check.summary()
