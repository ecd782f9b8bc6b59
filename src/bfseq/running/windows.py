"""What running a program takes on Windows, beyond the standard library: jobs, and the command line of a batch file."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import wintypes

from bfseq.model.errors import InputError

assert sys.platform == "win32"

SUSPENDED = 0x4
_KILL_ON_JOB_CLOSE = 0x2000
_BASIC_ACCOUNTING, _EXTENDED_LIMITS = 1, 9
_TERMINATE, _SET_QUOTA, _SUSPEND_RESUME, _SYNCHRONIZE = 0x1, 0x100, 0x800, 0x100000
_FOR_EVER = wintypes.DWORD(0xFFFFFFFF)
_SECONDS_TO_END = 5.0

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE


class _BasicLimits(ctypes.Structure):
    """JOBOBJECT_BASIC_LIMIT_INFORMATION."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
    )


class _ExtendedLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

    _fields_ = (("basic", _BasicLimits), ("transfers", ctypes.c_uint64 * 6), ("memory", ctypes.c_size_t * 4))


class _Accounting(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

    _fields_ = (
        ("times", ctypes.c_int64 * 4),
        *((name, wintypes.DWORD) for name in ("page_faults", "started", "active", "terminated")),
    )


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


@contextmanager
def _held(opened: int | None) -> Iterator[wintypes.HANDLE]:
    handle = wintypes.HANDLE(_checked(opened))
    try:
        yield handle
    finally:
        _kernel.CloseHandle(handle)


@contextmanager
def job() -> Iterator[wintypes.HANDLE]:
    """Yield a job whose processes end when this process does."""
    with _held(_kernel.CreateJobObjectW(None, None)) as handle:
        limits = _ExtendedLimits(_BasicLimits(flags=_KILL_ON_JOB_CLOSE))
        _checked(_kernel.SetInformationJobObject(handle, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)))
        yield handle


def resume_in(job: wintypes.HANDLE, pid: int) -> None:
    """Put a suspended process in the job, and let it run."""
    with _held(_kernel.OpenProcess(_TERMINATE | _SET_QUOTA | _SUSPEND_RESUME, False, pid)) as process:
        _checked(_kernel.AssignProcessToJobObject(job, process))
        # ResumeThread would need the handle of the first thread, which subprocess closes.
        if status := ctypes.WinDLL("ntdll").NtResumeProcess(process):
            raise OSError(0, f"Windows did not resume it (status {status & 0xFFFFFFFF:#x})")


def end(job: wintypes.HANDLE) -> None:
    """End the job's processes, and wait for them, as a file that one of them holds open cannot be deleted."""
    _kernel.TerminateJobObject(job, 1)
    counts, deadline = _Accounting(), time.monotonic() + _SECONDS_TO_END
    question = (job, _BASIC_ACCOUNTING, ctypes.byref(counts), ctypes.sizeof(counts), None)
    while _kernel.QueryInformationJobObject(*question) and counts.active and time.monotonic() < deadline:
        time.sleep(0.01)


def wait_for_end(pid: int) -> None:
    if opened := _kernel.OpenProcess(_SYNCHRONIZE, False, pid):
        with _held(opened) as process:
            _kernel.WaitForSingleObject(process, _FOR_EVER)


def command_line(words: Sequence[str]) -> str:
    """Windows itself looks on PATH only for an .exe file, and leaves a batch file to cmd.exe, which is a shell."""
    program = os.path.normpath(shutil.which(words[0]) or words[0])
    if not program.lower().endswith((".cmd", ".bat")):
        return subprocess.list2cmdline([program, *words[1:]])
    shell = os.environ.get("COMSPEC", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c "{" ".join(map(_for_batch_file, [program, *words[1:]]))}"'


def _for_batch_file(word: str) -> str:
    """Within quotation marks cmd.exe takes every character as it is, except those that are refused here."""
    if re.search(r'["%\r\n]', word):
        rule = "must not give a batch file a quotation mark, a line break or a per cent sign"
        raise InputError("engine", rule, word, "Write that argument inside the batch file.")
    return word if re.fullmatch(r"[\w.:\\/+-]+", word) else f'"{word}"'
