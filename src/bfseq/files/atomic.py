"""Writing a file whole or not at all."""

import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path

from bfseq.model.errors import InputError

StrPath = str | os.PathLike[str]


def write_atomically(path: StrPath, content: str | bytes, like: Path | None = None) -> None:
    """Write a file whole. It keeps the permissions of the file that it replaces, or takes those of `like`."""
    target = Path(path).resolve()
    partial = target.parent / f".bfseq-{secrets.token_hex(6)}.partial"
    try:
        check_writable(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as file:
                keep_mode(like or target, partial)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
            sync_folder(target.parent)
        finally:
            with suppress(OSError):  # Windows does not delete a read-only file.
                partial.chmod(stat.S_IWRITE)
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def keep_mode(old: Path, new: Path) -> None:
    with suppress(OSError):  # There may be no old file, or the file system may have no permissions.
        new.chmod(stat.S_IMODE(old.stat().st_mode))


def sync_folder(folder: Path) -> None:
    """Write a folder to disk, as a rename survives a power cut only after that."""
    with suppress(OSError):  # Windows cannot open a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
    remedy = "Free some space, or choose another place."
    if isinstance(error, PermissionError):  # Windows does not replace a file that another program has open.
        remedy = "Close the file in any program that shows it, and check that it is not read-only."
    return InputError("output", rule, str(path), remedy)
