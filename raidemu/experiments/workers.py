"""Running batches of trials on one core or several."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Self, TypeVar

from raidemu import kernels
from raidemu.errors import HostError
from raidemu.units import whole_number

MAX_JOBS = 1024

Batch = TypeVar("Batch")
Result = TypeVar("Result")


class Workers:
    """One job runs in this process. More are spawned, since threads here make a fork unsafe."""

    def __init__(self, jobs: int | None) -> None:
        self.jobs = _cores() if jobs is None else whole_number(jobs, "the job count", 1, MAX_JOBS)
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        if self.jobs > 1:
            kernels.prepare()
            spawn = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self.jobs, spawn, initializer=_follow_parent)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def run(self, work: Callable[[Batch], Result], batches: Iterable[Batch]) -> Iterator[Result]:
        """The result of each batch, in any order. Only a few batches exist at a time."""
        if self._pool is None:
            yield from map(work, batches)
            return
        pending: set[Future[Result]] = set()
        try:
            for batch in batches:
                with _ctrl_c_blocked():
                    pending.add(self._pool.submit(work, batch))
                if len(pending) > 2 * self.jobs:
                    finished, pending = wait(pending, return_when=FIRST_COMPLETED)
                    yield from (future.result() for future in finished)
            yield from (future.result() for future in pending)
        except BrokenExecutor:
            raise HostError(
                "a worker process died: it may have run out of memory, "
                "or the calling script lacks `if __name__ == '__main__':`"
            ) from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A worker spawned meanwhile inherits this from its start, and leaves Ctrl-C to its parent."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent() -> None:
    """Do not outlive the parent, however it ends."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
