import stat
import sys
from pathlib import Path

import pytest

from bfseq.files import atomic, folders
from tests.helpers import write


@pytest.mark.skipif(sys.platform == "win32", reason="has no such permissions")
@pytest.mark.parametrize(
    "replace", [lambda: atomic.write_atomically("a", "new"), lambda: folders.replace_files(Path(), {"a": b"new"})]
)
def test_a_private_file_stays_private_and_its_folder_is_synced(replace, monkeypatch):
    write("a", "old").chmod(0o600)
    synced = []
    for module in (atomic, folders):
        monkeypatch.setattr(module, "sync_folder", lambda folder: synced.append(folder.resolve()))
    replace()
    assert (Path("a").read_text(), stat.S_IMODE(Path("a").stat().st_mode)) == ("new", 0o600)
    assert Path.cwd() in synced
