"""Finished blocks of a simulation, kept on disk so that a broken run can resume."""

import contextlib
import hashlib
import json
from pathlib import Path

import numpy as np

from bfseq.files.atomic import write_atomically
from bfseq.model.results.tally import Tally
from bfseq.model.version import RESULT_FORMAT, VERSION


class CheckpointFolder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._used: set[Path] = set()

    def load(self, key: str) -> Tally | None:
        """Return the stored tally, if any. A damaged checkpoint is ignored, so its blocks are run again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            if stored["format"] <= RESULT_FORMAT and stored["sha256"] == _digest(key + json.dumps(stored["tally"])):
                return Tally.model_validate(stored["tally"])
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def save(self, key: str, tally: Tally) -> None:
        data = tally.model_dump(mode="json")
        stored = {"format": RESULT_FORMAT, "tally": data, "sha256": _digest(key + json.dumps(data))}
        write_atomically(self._path(key), json.dumps(stored))

    def discard(self) -> None:
        """Remove this run's checkpoints, and the folder if nothing else is in it."""
        for path in [*self._used, *self._folder.glob(".bfseq-*.partial")]:
            path.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def _path(self, key: str) -> Path:
        # Other versions may draw other numbers, and a run must not mix the two.
        path = self._folder / f"{_digest(f'{VERSION} {np.__version__} {key}')[:32]}.json"
        self._used.add(path)
        return path


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
