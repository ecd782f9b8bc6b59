"""The web page: from a changed input to new numbers on the screen, in units of NumPy drawing 1e8 normals."""

import statistics

import pytest

from tests.benchmarks.test_speed import draw_normals
from tests.web.serving import Visit, chromium, server

pytestmark = pytest.mark.speed
# The browser's own clock runs from the keystroke to the first frame in which other numbers are current.
CHANGE = """threshold => new Promise(done => {
    const numbers = () => document.querySelector(".result:not(.is-stale) #headlines .cards")?.textContent;
    const box = document.getElementById("analysis-k1"), before = numbers(), started = performance.now();
    box.value = threshold;
    box.dispatchEvent(new Event("input", { bubbles: true }));
    const isNew = () => (numbers() ?? before) !== before;
    const watch = () => (isNew() ? done(performance.now() - started) : requestAnimationFrame(watch));
    watch();
})"""


@pytest.mark.parametrize(("example", "units"), [("low-pv", 0.5), ("jzs-61-looks", 1)])
def test_the_numbers_follow_an_input(benchmark, timed, report, tmp_path, example, units):
    """Each round types a new threshold, so that nothing is reused, while the last round's plots are still drawn."""
    thresholds, seconds = iter([3, 12, 4, 16, 5, 20, 7]), []
    with server(tmp_path, example) as running, chromium() as browser:
        visit = Visit(browser, running.address)
        visit.current("plots")
        benchmark.pedantic(lambda: seconds.append(visit.page.evaluate(CHANGE, next(thresholds)) / 1000), rounds=7)
    unit = timed(lambda: draw_normals(1e8))
    report(f"the page, {example} / 1e8 normals", statistics.median(seconds), unit, at_most=units)
