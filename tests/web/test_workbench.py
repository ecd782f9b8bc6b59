"""What the page does with each action, without a browser. The work runs in threads in place of processes."""

import asyncio
import base64
import functools
import shlex
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from htmltools import TagList

import bfseq
from bfseq.model.numbers import error_rate, percent
from bfseq.web import page, tasks
from bfseq.web.downloads import download
from bfseq.web.draft import Draft
from bfseq.web.forms.questions import arguments
from bfseq.web.work import Progress
from bfseq.web.workbench import Workbench
from tests.helpers import HOSTILE, ROOT, write


class InThread:
    """Stands for a pool and for each of its workers. Work waits while `may_run` is cleared."""

    progress, began = Progress(), None

    def __init__(self):
        self.threads, self.may_run = ThreadPoolExecutor(1), threading.Event()
        self.may_run.set()

    def take(self):
        return self

    def give_back(self, worker):
        pass

    def run(self, call):
        self.may_run.wait()
        try:
            return ([] if call.func is tasks.pictures else call()), ()
        except bfseq.BfseqError as error:
            return error, ()


class User:
    def __init__(self, example):
        self.pool = InThread()
        self.bench = Workbench(Draft.of_example(example), self.pool, lambda: None)

    def does(self, name, value="", **more):
        page.act(self.bench, {"name": name, "value": value, **more})

    def types(self, control, text):
        self.does("edit", text, control=control, drawing=self.bench.drawing)

    def gives(self, kind, name, text):
        self.does(kind, name, size=len(text), content=base64.b64encode(text.encode()).decode())

    async def waits(self):
        self.pool.may_run.set()
        while running := [work for work in self.bench.works.values() if work.is_running]:
            await running[0].finished()
        return self.bench

    def problems(self):
        return {problem["control"]: problem["text"] for problem in page.status(self.bench)["problems"]}

    def html(self):
        return "".join(str(TagList(panel(self.bench, str))) for panel in page.PANELS)


def in_a_loop(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


@in_a_loop
async def test_the_headlines_are_those_of_the_command_and_the_null_is_always_there(cli):
    user = User("low-pv")
    user.types("scenario-2--remove", "")
    user.types("analysis-alpha", "2.5%")
    results = (await user.waits()).results
    write(*await download(user.bench, "design.toml"))
    printed = cli(*shlex.split(results.command)[1:], "--json", "--summary").json
    (effect,) = printed["scenarios"]
    expected = [
        percent(effect["cum_h1"][-1], 1),
        error_rate(printed["worst_case"]["error"]),
        f"{effect['expected_n']:.1f}",
    ]
    assert [headline.value for headline in results.headlines] == expected
    assert (results.paragraph, list(results.warnings)) == (printed["summary"], printed["warnings"])
    assert [scenario.name for scenario in results.shown.scenarios] == ["effect", "null"]
    assert ">Exact<" in user.html()


@in_a_loop
async def test_a_design_without_scenarios_and_a_simulation_are_shown_and_marked():
    user = User("low-pv")
    user.types("scenario-2--remove", "")
    user.types("scenario-1--remove", "")
    user.types("page-method-trials", "1000")
    results = (await user.waits()).results
    assert (results.headlines[0].value, results.command) == ("None yet", "bfseq simulate my-study.toml --trials 1000")
    assert ">Simulated<" in user.html()


@in_a_loop
async def test_an_interval_null_also_shows_the_claims_of_equivalence():
    user = User("equivalence")
    study = (await user.waits()).source.study
    user.does("keep")
    at_zero, at_margin = (percent(bfseq.evaluate(study, effect=effect).cum_h0[-1], 1) for effect in (0, 0.2))
    assert [headline.value for headline in user.bench.results.headlines[3:]] == [at_zero, at_margin]
    assert "not the risk of a false claim of equivalence" in user.bench.results.paragraph
    user.types("page-size-scenario", next(one.name for one in study.scenarios if one.effect == 0))
    assert arguments(user.bench.forms["size"])["evidence"] == "h0"
    user.does("start", "low-pv")
    await user.waits()
    assert "False claim of equivalence" in user.html()


@in_a_loop
async def test_a_result_of_earlier_inputs_is_neither_current_nor_offered():
    user = User("low-pv")
    bench = await user.waits()
    before = bench.results
    user.pool.may_run.clear()
    user.types("analysis-k1", "30")
    assert (bench.results, page.status(bench)["current"]["numbers"]) == (None, False)
    assert await download(bench, "paragraph.txt") is None
    user.does("keep")
    user.does("cancel", "numbers")
    await user.waits()
    assert (bench.results, bench.kept, bench.numbers.is_cancelled) == (None, [], True)
    user.does("resume", "numbers")
    assert (await user.waits()).results.headlines != before.headlines

    user.types("analysis-k1", "0.5")
    assert "write 2." in user.problems()["analysis-k1"]
    assert (bench.results, await download(bench, "design.toml")) == (None, None)
    user.does("undo")
    assert (await user.waits()).results.headlines == before.headlines
    user.types("looks-n", "25, 0")
    assert user.problems()["looks-n"].startswith("Value 2 of this field must be a whole number")


@in_a_loop
async def test_an_edit_of_an_earlier_drawing_makes_the_form_be_drawn_again():
    user = User("low-pv")
    versions = [user.bench.version_of("design"), user.bench.version_of("size")]
    user.types("scenario-1-name", "large")
    assert user.bench.version_of("design") == versions[0]
    assert user.bench.version_of("size") != versions[1]
    user.does("edit", "0.4", control="endpoint-control_rate", drawing=user.bench.drawing - 1)
    assert user.bench.version_of("design") != versions[0]
    assert (await user.waits()).design.endpoint.control_rate == 0.4


@pytest.mark.parametrize(
    ("example", "control", "others"),
    [
        ("paired", "endpoint-type", ["binary", "survival"]),
        ("paired", "analysis-prior-family", ["t", "beta", "t"]),
        ("historical-controls", "analysis-rule", ["bayes-factor"]),
        ("low-pv", "scenario-1-effect--scale", ["risk_ratio", "prior"]),
        ("lee-liu", "looks-n--form", ["list"]),
    ],
)
@in_a_loop
async def test_passing_over_other_options_loses_nothing(example, control, others):
    user = User(example)
    study, chosen = (
        user.bench.source.study,
        next(c.chosen for c in user.bench.forms["design"].walk() if c.id == control),
    )
    for option in [*others, chosen]:
        user.types(control, option)
    assert user.bench.source.study == study
    user.bench.close()


@in_a_loop
async def test_another_measure_is_pointed_out_and_a_reload_keeps_even_an_invalid_form():
    user = User("low-pv")
    await user.waits()
    user.does("keep")
    user.types("endpoint-measure", "log-risk-ratio")
    assert "now the log risk ratio, and no longer the log odds ratio" in user.bench.notice
    user.types("analysis-k1", "x")
    again = User("paired")
    again.bench.go_on_from(user.bench)
    assert (again.bench.draft, list(again.problems())) == (user.bench.draft, ["analysis-k1"])
    assert again.bench.differences(again.bench.kept[0].draft)[0] == "Measure: Log odds ratio"
    await user.waits()
    await again.waits()


@in_a_loop
async def test_a_search_goes_into_the_form_only_if_nothing_changed_meanwhile(cli):
    user = User("low-pv")
    user.types("page-size-probability", "90")
    user.does("find", "size")
    assert "between 0 and 1" in user.problems()["page-size-probability"]
    user.types("page-size-probability", "90%")
    user.does("find", "size")
    bench = await user.waits()
    assert (bench.design.n, bench.is_current("search")) == ((33, 66, 99), True)
    write(*await download(bench, "before.toml"))
    assert cli(*shlex.split(bench.search.done.value.command)[1:]).status == 0
    assert bfseq.load("my-study.toml") == bench.source.study

    user.does("keep")
    user.types("analysis-binding", "true")
    user.pool.may_run.clear()
    user.does("find", "calibrate")
    user.types("analysis-k0", "1/3")
    await user.waits()
    assert (bench.design.analysis.k0, bench.design.analysis.alpha, bench.is_current("search")) == (3, None, False)
    user.does("use-found")
    assert (bench.design.analysis.k0, bench.design.analysis.alpha, bench.design.analysis.binding) == (10, 0.025, True)
    user.does("return", "0")
    assert (await user.waits()).source.study == bfseq.load("my-study.toml")


@in_a_loop
async def test_a_reading_is_corrected_beside_its_field_and_can_be_fixed_in_the_file():
    rows = (ROOT / "reports/committee/invented.csv").read_text().replace("control", "B").replace("active", "<b>")
    user = User("historical-controls")
    user.types("scenario-1-name", HOSTILE)
    user.gives("data-file", "../look.csv", rows)
    bench = await user.waits()
    assert "--" not in user.problems()["data-control"]
    assert not page.status(bench)["enabled"]["report"]
    user.types("data-control", "B")
    user.types("page-monitor-looks", "many")
    await user.waits()
    assert list(user.problems()) == ["page-monitor-looks"]
    user.types("page-monitor-looks", "")
    await user.waits()
    assert bench.reading.done.value.command == "bfseq monitor my-study.toml look.csv"
    assert "&lt;b&gt;" in user.html()
    assert "<b>" not in user.html()
    assert "<script" not in user.html()
    user.does("fix-reading")
    assert bench.draft.table["data"] == {"control": "B", "id": "patient", "group": "arm", "outcome": "response"}
    await user.waits()


@pytest.mark.parametrize("wanted", ["../pyproject.toml", str(ROOT / "README.md"), "plots.exe", "dossier.pdf", ""])
def test_no_path_can_be_downloaded_or_opened(wanted):
    async def run():
        user = User("low-pv")
        user.does("start", wanted)
        user.does("design-file", wanted, size=0, content="")
        bench = await user.waits()
        assert (bench.draft.example, await download(bench, wanted)) == ("low-pv", None)

    asyncio.run(run())
