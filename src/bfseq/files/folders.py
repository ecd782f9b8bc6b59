"""Replacing a set of files in a folder, all or none, and touching nothing else in it."""

import json
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from bfseq.files.atomic import check_writable, sync_folder, unwritable, write_atomically
from bfseq.model.errors import InputError

STAGING = ".bfseq-staging"
_JOURNAL = "journal.json"


def claim(folder: Path, names: Collection[str], ours: Collection[str]) -> None:
    """Refuse a folder in which writing `names` would replace a file that is not one of `ours`."""
    for name in names:
        check_writable(folder / name)
        if name not in ours and ((folder / name).exists() or (folder / name).is_symlink()):
            rule = f"contains a file {name} that this command did not write"
            raise InputError("out", rule, str(folder), "Move that file, or choose another folder.")


def replace_files(folder: Path, files: Mapping[str, bytes], obsolete: Collection[str] = ()) -> None:
    """Write all files aside, and then swap them in. A journal lets `recover` undo a swap that was interrupted."""
    staging = folder / STAGING
    names = [*(name for name in obsolete if name not in files), *files]
    try:
        for name, content in files.items():
            write_atomically(staging / "new" / name, content, like=folder / name)
        (staging / "old").mkdir(exist_ok=True)
        write_atomically(staging / _JOURNAL, json.dumps({name: (folder / name).exists() for name in names}))
        for name in names:
            if (folder / name).exists():
                (folder / name).replace(staging / "old" / name)
            if name in files:
                (staging / "new" / name).replace(folder / name)
        sync_folder(folder)
        (staging / _JOURNAL).unlink()
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        recover(folder)


def recover(folder: Path) -> None:
    """Put back the earlier files if a swap was left unfinished, and clear away what was staged."""
    staging = folder / STAGING
    if (staging / _JOURNAL).is_file():
        for name, existed in json.loads((staging / _JOURNAL).read_bytes()).items():
            if not is_plain_name(name):
                continue
            if (staging / "old" / name).exists():
                (staging / "old" / name).replace(folder / name)
            elif not existed:
                (folder / name).unlink(missing_ok=True)
    shutil.rmtree(staging, ignore_errors=True)


def is_plain_name(name: str) -> bool:
    """Whether a stored name stays inside its folder."""
    return name not in ("", ".", "..") and not set(name) & set("/\\:\0")
