"""Running tasks in order on this process, on local workers, or on a Dask cluster."""

import gc
import logging
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from bfseq.model import fields, limits
from bfseq.model.errors import NOT_GIVEN, BfseqError, ComputationError, InputError
from bfseq.model.version import VERSION

T = TypeVar("T")
_CONNECT_SECONDS = 10
_RESTARTS = 2


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (-1 for one a core), unless a cluster's client is given."""

    jobs: int = 1
    client: Any = None

    def map(self, function: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The results in order. Where a local worker dies, the unfinished tasks are run again."""
        tasks = list(arguments)
        if self.client is None and (self.jobs == 1 or len(tasks) <= 1):
            yield from (function(*task) for task in tasks)
            return
        done = 0
        for _ in range(1 + _RESTARTS):
            try:
                for result in self._in_parallel(function, tasks[done:]):
                    done += 1
                    yield result
                return
            except BrokenExecutor:
                continue
            except Exception as error:
                if self.client is None or isinstance(error, BfseqError):
                    raise
                raise ComputationError(f"The cluster failed: {error!r}. Check its workers and run again.") from error
        raise ComputationError("Worker processes keep dying, perhaps for lack of memory. Run again with fewer jobs.")

    def _in_parallel(self, function: Callable[..., T], tasks: list[tuple[Any, ...]]) -> Iterator[T]:
        import joblib

        def start(work: Callable[..., T], **options: Any) -> Any:
            return joblib.Parallel(return_as="generator", **options)(joblib.delayed(work)(*task) for task in tasks)

        if self.client is None:
            results = start(partial(_as_child_of, os.getpid(), function), n_jobs=self.jobs)
        else:
            with joblib.parallel_config(backend="dask", client=self.client):
                results = start(function, n_jobs=-1, batch_size=1)
        try:
            for result in results:  # noqa: UP028 (`yield from` would close it before the warning is silenced)
                yield result
        finally:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", message=".*tasks.*", category=UserWarning)
                results.close()


def _as_child_of(parent: int, function: Callable[..., T], *arguments: Any) -> T:
    if os.getpid() != parent and os.name == "posix":
        _set_up_worker(parent)
    return function(*arguments)


@cache
def _set_up_worker(parent: int) -> None:
    # joblib's workers collect garbage every second, which would walk all that has been imported.
    gc.freeze()

    def exit_with_parent() -> None:
        """The workers of a killed run would otherwise linger for minutes, holding its output open."""
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    if jobs != -1:
        jobs = fields.whole(jobs, "jobs", highest=limits.MAX_JOBS)
    if scheduler is None:
        yield Workers(jobs)
        return
    with _connect(scheduler) as client:
        _check_cluster(client, scheduler)
        yield Workers(jobs, client)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler", "needs Dask", NOT_GIVEN, "Install bfseq with its `cluster` extra.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)  # type: ignore[no-untyped-call,unused-ignore]
    except (OSError, ValueError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError("scheduler", "must be the address of a running Dask scheduler", scheduler, remedy) from None


def _versions() -> tuple[str, str]:
    import numpy as np

    return VERSION, np.__version__


def _check_cluster(client: Any, scheduler: str) -> None:
    """Other versions could draw other random numbers, and the result would depend on who ran which block."""
    remedy = "Start workers with `dask worker ADDRESS`, with the same bfseq and NumPy as here."
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        found = set(client.run(_versions).values())
    except (TimeoutError, ImportError):
        raise InputError("scheduler", "must have workers with bfseq installed", scheduler, remedy) from None
    if found != {_versions()}:
        raise InputError("scheduler", f"must have workers with bfseq and NumPy {_versions()}", sorted(found), remedy)
