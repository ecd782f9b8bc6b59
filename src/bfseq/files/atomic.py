"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path

from bfseq.model.errors import InputError

StrPath = str | os.PathLike[str]


def write_atomically(path: StrPath, content: str | bytes) -> None:
    target = Path(path).resolve()
    partial = target.parent / f".bfseq-{secrets.token_hex(6)}.partial"
    try:
        check_writable(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def check_writable(path: StrPath) -> None:
    """Refuse a path that plainly cannot be written, before a long run rather than after it."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError("output", "must be a file, not a folder or a device", str(path), "Give a file name.")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError("output", "must be in a folder that can be written to", str(path), "Choose another place.")


def unwritable(path: StrPath, error: OSError) -> InputError:
    rule = f"could not be written: {error.strerror or error}"
    return InputError("output", rule, str(path), "Free some space, or choose another place.")
