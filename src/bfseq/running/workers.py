"""Running tasks in order on this process, on local workers, or on a Dask cluster."""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from operator import length_hint
from typing import Any, TypeVar

from bfseq.model import fields, limits
from bfseq.running.pools import Batch, ClusterPool, LocalPool, Pool, cores

T = TypeVar("T")
# Workers pay from this many seconds of work. A new one takes over a second to import and to build its tables.
_WORTH_WORKERS = 3.0
_BATCH_SECONDS = 0.1  # long enough to outweigh sending a batch, short enough to keep the workers even


class Workers:
    """Tasks run on `jobs` local processes, unless a cluster is given.

    -1 means one for each core, and None uses the cores once that pays.
    """

    def __init__(self, jobs: int | None = 1, cluster: Pool | None = None) -> None:
        # A daemon, as some pools make their workers, may have no children.
        self._jobs = 1 if multiprocessing.current_process().daemon else jobs
        self._pool = cluster
        self._seconds_alone = 0.0

    def map(self, function: Callable[..., T], arguments: Iterable[tuple[Any, ...]], count: int = 0) -> Iterator[T]:
        """Return the results in order. Tasks are taken as they are needed; `count` says how many a generator holds."""
        count, tasks = count or length_hint(arguments), iter(arguments)
        if self._pool is None and self._jobs not in (None, 1) and count != 1:
            self._pool = LocalPool(cores() if self._jobs == -1 else self._jobs or 1)
        each = _BATCH_SECONDS
        while not (self._pool and (self._jobs or self._pool.is_ready())) and (task := next(tasks, None)) is not None:
            started = time.perf_counter()
            result = function(*task)
            previous, each, count = each, time.perf_counter() - started, count - 1
            self._seconds_alone += each
            # The first task also builds tables, so the quicker of two is the better guide.
            in_sight = self._seconds_alone + min(previous, each) * max(count, 0)
            if self._jobs is None and self._pool is None and in_sight > _WORTH_WORKERS and count > 0 and cores() > 1:
                self._pool = LocalPool(cores())
            yield result
        if self._pool:
            yield from _in_batches(self._pool, function, tasks, each)


def _in_batches(pool: Pool, function: Callable[..., T], tasks: Iterator[tuple[Any, ...]], each: float) -> Iterator[T]:
    waiting: deque[Batch] = deque()
    try:
        while True:
            size = min(max(int(_BATCH_SECONDS / each), 1), 64)
            while len(waiting) < 3 * pool.size() and (part := list(islice(tasks, size))):
                waiting.append(pool.start(function, part))
            if not waiting:
                return
            results, seconds = pool.finish(waiting)
            each = max(seconds / len(results), 1e-4)
            yield from results
    finally:
        for batch in waiting:
            batch.future.cancel()


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    if jobs not in (None, -1):
        jobs = fields.whole(jobs, "jobs", highest=limits.MAX_JOBS)
    if scheduler is None:
        yield Workers(jobs)
        return
    with ClusterPool.connected(scheduler) as cluster:
        yield Workers(1, cluster)
