"""The web page in real Chromium: two whole jobs by clicks alone, and what the page promises."""

import io
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import pypdf
import pytest

import bfseq
from bfseq.model import limits
from bfseq.model.numbers import error_rate, percent
from tests.helpers import HOSTILE, ROOT
from tests.web.serving import Visit, chromium, server
from tests.web.test_server import try_the_guards

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with server(tmp_path_factory.mktemp("temporary")) as started:
        yield started


@pytest.fixture
def visit(browser, running):
    """Every test also shows that the page loads nothing from elsewhere, and that the browser has no complaint."""
    opened = Visit(browser, running.address)
    opened.current("headlines")
    yield opened
    assert [url for url in opened.requests if not url.startswith((running.address, "data:"))] == []
    assert opened.complaints == []
    opened.page.close()


def repeat(cli, visit, region, *more):
    """Run the first command that a region shows."""
    program, *words = shlex.split(visit.page.locator(f"#{region} .command").text_content().splitlines()[0])
    run = cli(*words, *more)
    assert (program, run.status) == ("bfseq", 0), run.err
    return run


def test_a_paired_test_is_sized_for_a_power(visit, cli):
    visit.choose("Start from", "Paired t-test")
    visit.current("plots")
    visit.picture("start")
    visit.choose("Direction of the effect", "Greater (one-sided)")
    visit.type("Stop for H1 when BF10 is at least", "6")
    visit.type("Stop for H0 when BF10 is at most", "1/5")
    visit.type("True effect", "0.3")
    assert "(BF10 \u2265 6), and for H0 at BF01 \u2265 5" in visit.current("rule_sentence")
    before = visit.headlines()
    visit.tab("Compare")
    visit.press("Keep this design")

    visit.tab("Find")
    visit.type("Power", "80%")
    visit.press("Find the sample size")
    assert visit.current("found")
    assert "The form now has the design" in visit.page.inner_text("#found_outcome")
    after = visit.headlines()
    visit.picture("size")
    visit.save("Save the design before the search")
    sized = repeat(cli, visit, "found", "--json").json
    assert visit.page.get_by_role("textbox", name="Last look").input_value() == str(sized["n"][-1])
    assert float(before[0][:-1]) < 80 <= float(after[0][:-1])

    # The same study, declared here without the page.
    analysis = bfseq.Analysis(prior=bfseq.Cauchy(scale=0.707), alternative="greater", k1=1 / 6, k0=5)
    design = bfseq.Design(endpoint=bfseq.TTest(paired=True), analysis=analysis, n=range(20, sized["n"][-1] + 1, 10))
    assert bfseq.load("my-study.toml").design == design

    visit.tab("Compare")
    assert visit.page.locator("#comparison td > strong").all_inner_texts()[::2] == before
    assert visit.page.locator("#comparison td > strong").all_inner_texts()[1::2] == after
    assert visit.page.locator("#comparison li").all_inner_texts() == ["Last look (the maximum n): 100"]
    visit.picture("compare")

    visit.tab("Take away")
    visit.picture("take-away")
    assert bfseq.load(visit.save("Save the design file")).design == design
    printed = repeat(cli, visit, "take_away", "--json", "--plot", "plots.png").json
    effect = printed["scenarios"][0]
    assert after == [
        percent(effect["cum_h1"][-1], 1),
        error_rate(printed["error_spent"][-1]),
        f"{effect['expected_n']:.1f}",
    ]
    assert (
        visit.save("Save the paragraph").read_text(encoding="utf-8") == repeat(cli, visit, "take_away", "--summary").out
    )
    assert visit.save("Save as PNG").read_bytes() == Path("plots.png").read_bytes()


def test_a_borrowing_trial_goes_from_calibration_to_its_first_look(visit, cli):
    visit.choose("Start from", "Two arms with historical controls")
    assert "In the scenario conflict it is at least 8.59%" in visit.current("headlines")
    visit.picture("borrowing")
    visit.press("Remove scenario 3")
    visit.tab("Find")
    visit.page.locator("#calibrate_form").get_by_role("textbox", name="Alpha").fill("4%")
    visit.press("Find the threshold")
    visit.current("found")
    visit.picture("calibrate")
    visit.save("Save the design before the search")
    calibrated = repeat(cli, visit, "found", "--json").json
    assert visit.headlines()[1] == error_rate(calibrated["type_i_error"])
    by_command = Path("my-study.toml").read_text(encoding="utf-8")

    visit.tab("Take away")
    assert visit.save("Save the design file").read_text(encoding="utf-8") == by_command
    visit.press("Make the dossier")
    visit.page.wait_for_selector("#activity-dossier progress[value]")
    visit.page.locator("#activity-dossier").scroll_into_view_if_needed()
    visit.picture("waiting")
    assert "PASS" in visit.current("dossier")
    visit.page.locator("#download-dossier-pdf").evaluate("link => link.scrollIntoView()")
    visit.picture("dossier")
    zipfile.ZipFile(visit.save("Save all its files")).extractall("from-page")
    assert visit.save("Save the dossier").read_bytes() == Path("from-page/dossier/dossier.pdf").read_bytes()
    repeat(cli, visit, "dossier")
    assert Path("dossier/results.json").read_bytes() == Path("from-page/dossier/results.json").read_bytes()
    assert cli("verify", "from-page/dossier").status == 0

    # No heading or label here tells which arm is the control.
    rows = (ROOT / "reports/committee/invented.csv").read_text().replace("control", "B").replace("active", "A")
    Path("look 1.csv").write_text(rows)
    visit.tab("Monitor")
    visit.give_file("Data file", "look 1.csv")
    visit.page.wait_for_selector("#data-control[aria-invalid=true]")
    visit.page.locator("#data_top").evaluate("top => top.scrollIntoView()")
    visit.picture("monitor-refused")
    assert "P01" in visit.page.inner_text("#data_top")
    visit.type("Label or column of the control", "B")
    shown = visit.current("reading")
    visit.page.locator("#reading").evaluate("top => top.scrollIntoView()")
    visit.picture("monitor")
    visit.type("Cut-off date", "2026-03-31")
    visit.current("reading")
    visit.press("Make the report")
    visit.current("report")
    visit.page.locator("#report").scroll_into_view_if_needed()
    visit.picture("report")
    pdf = visit.save("Save the report").read_bytes()
    visit.tab("Take away")
    visit.save("Save the design file")
    path = repeat(cli, visit, "report", "--json").json["comparisons"][0]
    assert path["decision"] == "continue"
    assert f"{path['looks'][0]['probabilities']['success[1]']:.4f}" in shown
    texts = [
        [page.extract_text() for page in pypdf.PdfReader(one).pages] for one in (io.BytesIO(pdf), "report/report.pdf")
    ]
    assert texts[0] == texts[1]


def test_bad_input_gets_its_message_and_no_old_result_passes_for_current(visit):
    visit.choose("Start from", "t-test of two independent groups")
    first = visit.headlines()
    visit.type("True effect", "0.45")
    second = visit.headlines()
    # Every moment is watched at which the box holds another text than the one that the numbers are for.
    visit.page.evaluate(
        """(old) => {
            window.passedForCurrent = false;
            const box = document.getElementById("analysis-prior-scale"), text = box.value;
            const watch = () => {
                const value = document.querySelector(".result:not(.is-stale) #headlines .value");
                if (box.value !== text && value?.textContent === old) window.passedForCurrent = true;
                requestAnimationFrame(watch);
            };
            watch();
        }""",
        second[0],
    )
    visit.type("Scale", "-1")
    assert "must be positive" in visit.page.inner_text("#analysis-prior-scale--problem")
    assert visit.page.locator("#headlines").locator("..").get_by_text("Out of date").is_visible()
    assert visit.page.input_value("#scenario-1-effect") == "0.45"
    visit.picture("error")
    visit.type("Scale", "0.3")
    assert visit.headlines() not in (first, second)
    assert visit.page.evaluate("window.passedForCurrent") is False
    assert not visit.page.locator(".problem").locator("visible=true").count()


def test_long_work_can_be_cancelled_and_leaves_the_page_usable(visit):
    visit.choose("Start from", "Goldilocks trial with partial follow-up")
    visit.choose("Results from", "Simulation of 100,000 trials")
    visit.page.wait_for_selector("#activity-numbers progress[value]")
    visit.picture("simulating")
    visit.tab("Take away")
    assert bfseq.load(visit.save("Save the design file")).design == bfseq.load("thermocool").design
    visit.page.locator("#activity-numbers").get_by_role("button", name="Cancel").click()
    visit.page.get_by_role("button", name="Start again").wait_for()
    visit.picture("cancelled")
    visit.choose("Start from", "Two arms with a time to an event")
    assert "Approximate" in visit.current("headlines")
    visit.choose("Results from", "Simulation of 1,000 trials")
    assert "Simulated" in visit.current("headlines")
    visit.tab("Results")
    visit.current("plots")
    visit.picture("simulated")


def test_a_file_is_saved_as_it_was_opened_and_its_text_stays_text(visit):
    study = bfseq.load("low-pv")
    bfseq.save(
        study.replace(name=HOSTILE, scenarios=[one.replace(name=HOSTILE + one.name) for one in study.scenarios]),
        "a.toml",
    )
    text = "# Keep this comment.\n" + Path("a.toml").read_text(encoding="utf-8") + '\n[data]\nwhere = ["site!=3"]\n'
    Path("a.toml").write_text(text, encoding="utf-8")
    visit.give_file("open a design file", "a.toml")
    visit.page.wait_for_selector("#example option[value='']", state="attached")
    assert HOSTILE in visit.current("headlines")
    assert HOSTILE in visit.current("tables")
    visit.tab("Take away")
    assert visit.save("Save the design file", "saved").read_text(encoding="utf-8") == text
    # The link is clicked at once, before the server can have heard of the edit.
    visit.page.get_by_role("textbox", name="Control rate").first.fill("0.4")
    saved = visit.save("Save the design file", "saved").read_text(encoding="utf-8")
    assert saved == text.replace("control_rate = 0.5", "control_rate = 0.4")

    Path("data.csv").write_text(
        f'group,outcome,"{HOSTILE.replace(chr(34), chr(34) * 2)}"\ncontrol,1,1\n<b>x</b>,0,1\n', encoding="utf-8"
    )
    visit.tab("Monitor")
    visit.give_file("Data file", "data.csv")
    visit.page.wait_for_selector("#data_top table")
    assert "<b>x</b>" in visit.page.inner_text("#data_top")
    assert visit.page.locator("main script, main b, main img:not([src^='data:image/svg'])").count() == 0


def test_uploads_have_a_limit_and_a_bad_file_changes_nothing(visit):
    visit.choose("Start from", "Paired t-test")
    before = visit.headlines()
    Path("bad.toml").write_text("[endpoint\n")
    visit.give_file("open a design file", "bad.toml")
    assert visit.page.wait_for_selector("#problems-open p").inner_text().startswith("bad.toml: file is not valid TOML")
    with Path("large.csv").open("wb") as file:
        file.truncate(limits.MAX_UPLOAD_BYTES + 1)
    visit.tab("Monitor")
    visit.give_file("Data file", "large.csv")
    assert "at most 50,000,000 bytes" in visit.page.wait_for_selector("#problems-upload p").inner_text()
    visit.picture("refused-files")
    assert visit.headlines() == before


def test_the_page_works_by_keyboard_and_fits_a_laptop(visit):
    visit.choose("Start from", "Paired t-test")
    before, keyboard = visit.headlines(), visit.page.keyboard

    def tab_to(name):
        for _ in range(150):
            keyboard.press("Tab")
            if visit.page.evaluate("name => document.activeElement.matches(name)", name):
                return
        pytest.fail(f"Tab never reaches {name}.")

    tab_to("#analysis-alternative")
    keyboard.press("ArrowDown")
    one_sided = visit.headlines()
    assert visit.page.evaluate("document.activeElement.id") == "analysis-alternative"
    tab_to("#looks-n-to--slider")
    keyboard.press("ArrowRight")
    assert visit.headlines() not in (before, one_sided)
    assert visit.page.input_value("#looks-n-to") == "110"
    tab_to("[role=tab]")
    keyboard.press("ArrowRight")
    tab_to("#do-find-size")
    keyboard.press("Enter")
    visit.current("found")

    unlabelled = """[...document.querySelectorAll("input, select, textarea, progress")]
        .filter(one => !one.labels.length && !one.ariaLabel).map(one => one.id)"""
    ids = visit.page.evaluate("[...document.querySelectorAll('[id]')].map(one => one.id)")
    assert (visit.page.evaluate(unlabelled), len(ids)) == ([], len(set(ids)))
    assert (visit.page.get_attribute("html", "lang"), visit.page.title()[:5]) == ("en", "bfseq")
    overflowing = (
        "[...document.querySelectorAll('html, section')].filter(one => one.scrollWidth > one.clientWidth).length"
    )
    assert visit.page.evaluate(overflowing) == 0


def test_the_guards_hold_against_a_program(running):
    assert "Type I error" in try_the_guards(running)


def test_a_browser_is_refused_without_the_token_and_from_another_page(browser, running, tmp_path):
    page, root = browser.new_page(), re.match(r"http://[^/]+/", running.address)[0]
    assert page.goto(root).status == 403
    connect = """address => new Promise(done => {
        const socket = new WebSocket(address);
        socket.onopen = () => done("open");
        socket.onerror = () => done("refused");
    })"""
    socket = running.address.replace("http", "ws", 1) + "websocket/"
    (tmp_path / "other.html").write_text("<p>Another page</p>")
    page.goto((tmp_path / "other.html").as_uri())
    assert page.evaluate(connect, socket) == "refused"
    page.goto(running.address)
    assert page.evaluate(connect, socket) == "open"
    assert page.evaluate(connect, root.replace("http", "ws", 1) + "websocket/") == "refused"


def test_no_upload_outlives_the_server_and_the_page_says_that_it_has_ended(browser, tmp_path):
    (tmp_path / "temporary").mkdir()
    shutil.copy(ROOT / "reports/committee/invented.csv", "data.csv")
    with server(tmp_path / "temporary", "historical-controls") as running:
        visit = Visit(browser, running.address)
        visit.tab("Monitor")
        visit.give_file("Data file", "data.csv")
        visit.current("reading")
        assert list(running.temporary.rglob("*.csv")) == []
        visit.press("Make the report")
        while not list(running.temporary.rglob("*.csv")):
            assert visit.page.locator("#report a").count() == 0
    assert list(running.temporary.iterdir()) == []
    visit.page.get_by_text("lost its connection").wait_for()
    assert visit.page.locator(".result:not(.is-stale)").count() == 0
    visit.picture("ended")
