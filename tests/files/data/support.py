"""Makers of data files, and a short way to what the reader makes of them."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

import bfseq
from bfseq.files.data.layout import read_layout
from bfseq.files.data.observations import read_observations
from tests.helpers import study_of, write

TWO = study_of(bfseq.TTest(), [2, 3])
ONE = study_of(bfseq.TTest(groups=1), [3])
BINARY = study_of(bfseq.Binary(control_rate=0.5), [3, 30])
SURVIVAL = study_of(bfseq.Survival(), [2, 40])


def read(data, study=TWO, *, event=None, where=None, **flags):
    data = write("data", data) if isinstance(data, str | bytes) else data
    return read_observations(data, study.design, read_layout(event=event, where=where, **flags))


def values(*arguments, **flags):
    """Each group's outcomes, with the control last."""
    data = read(*arguments, **flags)
    groups = [*data.groups, *filter(None, [data.control])]
    return {g.label: (g.values[:, 0] if g.values.shape[1] == 1 else g.values).tolist() for g in groups}


def codings(*arguments, **flags):
    return {use.role: (use.column, use.coding) for use in read(*arguments, **flags).account.columns}


def notes(*arguments, **flags):
    return " ".join(read(*arguments, **flags).notes)


def refused(message, *arguments, **flags):
    with pytest.raises(bfseq.InputError, match=message):
        read(*arguments, **flags)


def workbook(*sheets, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    edit(sheet)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def patched(content, *replacements):
    """A workbook with its XML edited, for what openpyxl does not write."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        parts = {name: source.read(name).decode() for name in source.namelist()}
        for old, new in replacements:
            assert any(old in part for part in parts.values())
            parts = {name: part.replace(old, new) for name, part in parts.items()}
        for name, part in parts.items():
            target.writestr(name, part)
    return result.getvalue()


def statistics_file(frame, kind="sav", **options):
    import pyreadstat

    getattr(pyreadstat, f"write_{kind}")(frame, "saved", **options)
    return Path("saved")
