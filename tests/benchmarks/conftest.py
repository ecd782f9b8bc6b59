"""Benchmarks report ratios within one run. They never fail on a time."""

import timeit

import pytest

from validation.support import clear_caches

ROWS = []


def least_time(work, rounds=3):
    return min(timeit.repeat(work, setup=clear_caches, number=1, repeat=rounds))


@pytest.fixture
def cold(benchmark):
    """Times work with cold caches, and gives the least time and the result."""

    def run(work, rounds=5, before=lambda: None):
        def setup():
            before()
            clear_caches()

        result = benchmark.pedantic(work, setup=setup, rounds=rounds)
        return benchmark.stats.stats.min, result

    return run


@pytest.fixture
def timed():
    return least_time


@pytest.fixture
def report(benchmark):
    def add(name, ours, theirs, *, faster=None, at_most=None, unit="s"):
        ratio = theirs / ours if faster else ours / theirs
        met = ratio >= faster if faster else ratio <= at_most
        goal = f"times faster (goal {faster})" if faster else f"times (goal at most {at_most})"
        ROWS.append(
            f"{'met  ' if met else 'SHORT'} {name}: {ours:.4g} {unit} against {theirs:.4g} {unit}, {ratio:.3g} {goal}"
        )
        benchmark.extra_info[name] = ratio

    return add


def pytest_terminal_summary(terminalreporter):
    if ROWS:
        terminalreporter.section("ratios")
        terminalreporter.write_line("\n".join(ROWS))
