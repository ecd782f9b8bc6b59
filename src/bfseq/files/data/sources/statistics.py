"""The data files of SPSS, Stata and SAS, with their labels."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Variable
from bfseq.files.data.sources.base import TOP_ROWS, Block, Header, Row, Sheet, Stored, check_size
from bfseq.files.data.sources.clocks import clock_for
from bfseq.files.data.sources.frames import cells_of
from bfseq.model import limits
from bfseq.model.errors import InputError

_NAMES = {"sav": "SPSS", "dta": "Stata", "xport": "SAS transport", "sas7bdat": "SAS"}
_TRANSPORT_RECORD = 80
_SPSS_WEIGHT = slice(76, 80)  # the place in the header of the number of the weighting variable, or of 0


class StatisticsFile(Sheet):
    """An SPSS, Stata or SAS file as a sheet. `kind` is pyreadstat's name for the format. Rows count from 1."""

    has_headings = True

    def __init__(self, path: Path, kind: str, content: bytes, encoding: str | None) -> None:
        self._path, self._kind, self._encoding = path, kind, encoding
        if kind == "xport":
            _check_transport(content)
        if kind == "sav" and any(content[_SPSS_WEIGHT]):
            self.notes = [
                "Warning: SPSS weights the rows of this file (WEIGHT BY), but each row was read as one participant. "
                "If the weights are counts, give a row for each participant, or summaries."
            ]
        # Only with user_missing does pyreadstat tell which codes SPSS takes as missing.
        _, self._about = self._load(kind, path, metadataonly=True, **({"user_missing": True} if kind == "sav" else {}))
        self._names: list[str] = self._about.column_names
        check_size(max(self._about.number_rows or 0, 0), len(self._names))
        formats = self._about.original_variable_types
        self._clocks = {name: clock for name in self._names if (clock := clock_for(kind, formats.get(name) or ""))}
        self._label_sets = dict(self._about.value_labels)
        if kind in ("sas7bdat", "xport"):
            self._read_catalog()

    def top(self) -> list[Row]:
        frame, _ = self._load(self._kind, self._path, row_limit=TOP_ROWS)
        rows = zip(*(self._cells(frame[name]) for name in self._names), strict=True)
        return [(0, list(self._names)), *enumerate(map(list, rows), 1)]

    def read(self, header: Header, indices: Sequence[int]) -> Block:
        names = [self._names[index] for index in indices]
        # Not every file says how many rows it has.
        most = min(limits.MAX_ROWS, limits.MAX_CELLS // len(self._names)) + 1
        frame, _ = self._load(self._kind, self._path, usecols=names, row_limit=most)
        check_size(len(frame), len(self._names))
        columns: list[Stored] = [partial(self._cells, frame[name].iloc[header.ends_at :]) for name in names]
        return Block(np.arange(header.ends_at, len(frame)) + 1, columns, [], self._periods(names))

    def variable(self, index: int) -> Variable:
        name = self._names[index]
        ends = [dict.fromkeys((span["lo"], span["hi"])) for span in self._about.missing_ranges.get(name, ())]
        missing = ", ".join(" to ".join(map(cells.text, span)) for span in ends)
        labels = self._label_sets.get(self._about.variable_to_label.get(name), {})
        if name in self._clocks:
            labels = {self._clocks[name].read(code): label for code, label in labels.items()}
        description = self._about.column_names_to_labels.get(name) or ""
        return Variable(description, labels, f"declared missing: {missing}" if missing else "")

    def _cells(self, series: Any) -> list[Cell]:
        stored = cells_of(series)
        if series.name not in self._clocks:
            return stored
        converted = {cell: self._clocks[series.name].read(cell) for cell in set(stored)}
        return [converted[cell] for cell in stored]

    def _periods(self, names: Sequence[str]) -> list[str]:
        return [
            f"Column {name!r} gives only the {clock.period} of each date, so its first day was taken."
            for name, clock in self._clocks.items()
            if clock.period and name in names
        ]

    def _read_catalog(self) -> None:
        """Read the value labels that SAS keeps in a separate file."""
        for catalog in (self._path.with_suffix(".sas7bcat"), self._path.with_name("formats.sas7bcat")):
            if catalog.is_file():
                self._label_sets |= self._load("sas7bcat", catalog)[1].value_labels
                self.notes = [f"Value labels were taken from {catalog.name}."]
                return

    def _load(self, kind: str, path: Path, **options: object) -> tuple[Any, Any]:
        import pyreadstat

        if kind != "sas7bcat":
            options["disable_datetime_conversion"] = True
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                frame, about = getattr(pyreadstat, f"read_{kind}")(str(path), encoding=self._encoding, **options)
        except Exception as error:  # besides its own errors, pyreadstat passes on those of decoding
            rule = f"must be a valid {_NAMES.get(kind, 'SAS catalog')} file"
            remedy = "Export it again. If its text has another encoding, name that with --encoding."
            raise InputError("file" if path == self._path else path.name, rule, str(error), remedy) from None
        return frame, about


def _check_transport(content: bytes) -> None:
    """Refuse a transport file that is cut short or has several data sets. The format states no number of rows."""
    if len(content) % _TRANSPORT_RECORD:
        rule = f"must be a whole SAS transport file, of {_TRANSPORT_RECORD}-byte records"
        raise InputError("file", rule, f"{len(content):,} bytes", "Copy or export it again.")
    if (members := content.count(b"HEADER RECORD*******MEMB")) > 1:
        raise InputError("file", "must contain only one data set", members, "Export the one to analyse on its own.")
