"""The cost of reading data follows the columns in use."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import bfseq
from tests.benchmarks.test_speed import peak_megabytes
from tests.helpers import study_of

pytestmark = pytest.mark.speed


def rows(count):
    return zip(["a", "control"] * (count // 2), np.random.default_rng(1).normal(size=count).round(4), strict=True)


def test_sixty_million_cells(cold, report):
    for columns in (2, 60):
        with Path(f"{columns}.csv").open("w") as file:
            file.write("group,outcome" + "".join(f",c{number}" for number in range(columns - 2)) + "\n")
            file.writelines(f"{group},{outcome}{',12' * (columns - 2)}\n" for group, outcome in rows(10**6))
    _, result = cold(lambda: bfseq.monitor(study_of(bfseq.TTest(), [500_000]), "60.csv"), 1)
    assert result.comparisons[0].looks[0].n == 500_000
    peaks = [peak_megabytes(f"bfseq.monitor(bfseq.load('jzs-5-looks'), '{columns}.csv')") for columns in (60, 2)]
    report("memory, 60 columns / the 2 in use", *peaks, at_most=2, unit="MB")


def test_a_stray_cell_in_the_last_column(cold, timed, report):
    book, study = openpyxl.Workbook(), study_of(bfseq.TTest(), [10_000])
    for row in [("group", "outcome"), *rows(20_000)]:
        book.active.append(row)
    for name in ("clean.xlsx", "stray.xlsx"):
        book.save(name)
        book.active["XFD1"] = "x"
    seconds, result = cold(lambda: bfseq.monitor(study, "stray.xlsx"), 3)
    assert result.comparisons[0].looks[0].n == 10_000
    report("a stray cell / none", seconds, timed(lambda: bfseq.monitor(study, "clean.xlsx")), at_most=1.5)
