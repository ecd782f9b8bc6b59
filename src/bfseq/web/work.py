"""Work that runs beside the page: it shows its progress, can be cancelled, and knows which inputs it is for."""

import asyncio
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any, Generic, NamedTuple, TypeVar

from bfseq.model.errors import BfseqError, ComputationError
from bfseq.running import process_trees

T = TypeVar("T")
_READY_WORKERS = 2  # one for the numbers, and one for the plots
_MOST_IDLE_WORKERS = 4
_GRACE = 1.0  # seconds that unwanted work may take, since a new worker takes longer than that to start
_TICK = 0.25


class Progress(NamedTuple):
    label: str = ""
    share: float | None = None


class Worker:
    """The page's end of one process. Only what that process itself pickled is ever unpickled."""

    def __init__(self, warm_up: Callable[[], object]) -> None:
        self._running = ExitStack()
        # -P keeps a file in the user's folder from standing in for a library.
        words = [sys.executable, "-P", "-m", "bfseq.web.worker"]
        started = process_trees.started(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._process = self._running.enter_context(started)
        self.progress = Progress()
        self.began: float | None = None
        self._send(warm_up)

    def _send(self, call: Callable[[], object]) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(call))
        self._process.stdin.flush()

    def run(self, call: Callable[[], object]) -> tuple[Any, Sequence[str]]:
        """Wait for the value of the call or its error, and for its warnings."""
        assert self._process.stdout
        self.progress, self.began = Progress("Starting"), None
        try:
            self._send(call)
            while (reply := pickle.load(self._process.stdout))[0] == "progress":
                self.progress, self.began = Progress(*reply[1]), self.began or time.monotonic()
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return ComputationError("The calculation broke off, perhaps for lack of memory."), ()
        return reply[1][0], reply[1][1]

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._running.close()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


class Pool:
    """The workers of one server."""

    def __init__(self, warm_up: Callable[[], object]) -> None:
        self._warm_up, self.threads = warm_up, ThreadPoolExecutor(64)
        self._idle = [Worker(warm_up) for _ in range(_READY_WORKERS)]
        self._busy: set[Worker] = set()
        self._is_closed = False

    def take(self) -> Worker:
        self._idle = [worker for worker in self._idle if worker.is_alive]
        worker = self._idle.pop() if self._idle else Worker(self._warm_up)
        self._busy.add(worker)
        return worker

    def give_back(self, worker: Worker) -> None:
        self._busy.discard(worker)
        if worker.is_alive and len(self._idle) < _MOST_IDLE_WORKERS and not self._is_closed:
            self._idle.append(worker)
            return
        worker.stop()
        if len(self._idle) < _READY_WORKERS and not self._is_closed:
            self._idle.insert(0, Worker(self._warm_up))

    def close(self) -> None:
        self._is_closed = True
        for worker in [*self._idle, *self._busy]:
            worker.stop()
        self.threads.shutdown()


class Done(NamedTuple, Generic[T]):
    inputs: object
    value: T
    warnings: Sequence[str] = ()


class Work(Generic[T]):
    """One kind of computation, of which only the latest that was asked for matters.

    `done` is the last one that succeeded, which may be for earlier inputs. `error` and `is_cancelled` are about
    `inputs`, the latest ones.
    """

    def __init__(self, pool: Pool, on_change: Callable[[], None]) -> None:
        self._pool, self._on_change = pool, on_change
        self._call: Callable[[], T] | None = None
        self._worker: Worker | None = None
        self._task: asyncio.Task[None] | None = None
        self._asked_at = 0.0
        self.inputs: object = None
        self.done: Done[T] | None = None
        self.error: BfseqError | None = None
        self.is_cancelled = False

    @property
    def is_running(self) -> bool:
        return self._call is not None

    @property
    def progress(self) -> Progress:
        return self._worker.progress if self._worker else Progress()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._asked_at

    def value_for(self, inputs: object) -> T | None:
        return self.done.value if self.done and self.done.inputs == inputs else None

    def follow(self, inputs: object, call: Callable[[], T]) -> None:
        """Start the call, unless it is for the inputs that were last asked for."""
        if inputs != self.inputs:
            self.start(inputs, call)

    def start(self, inputs: object, call: Callable[[], T]) -> None:
        self.drop()
        self.inputs, self._call, self._asked_at = inputs, call, time.monotonic()
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())

    def cancel(self) -> None:
        self._call, self.is_cancelled = None, self.is_running

    def drop(self) -> None:
        """Forget what was asked for, as when the inputs are no longer valid."""
        self.inputs, self._call, self.error, self.is_cancelled = None, None, None, False

    async def finished(self) -> None:
        if self._task:
            await asyncio.shield(self._task)

    async def _run(self) -> None:
        while call := self._call:
            self._worker = worker = self._pool.take()
            worker.began = None
            running = asyncio.get_running_loop().run_in_executor(self._pool.threads, worker.run, call)
            while not (await asyncio.wait([running], timeout=_TICK))[0]:
                if call is not self._call and worker.began and time.monotonic() - worker.began > _GRACE:
                    worker.stop()
                self._on_change()
            self._pool.give_back(worker)
            self._worker, (value, warnings) = None, running.result()
            if call is self._call:
                self._call = None
                if isinstance(value, BfseqError):
                    self.error = value
                else:
                    self.done = Done(self.inputs, value, warnings)
                self._on_change()
