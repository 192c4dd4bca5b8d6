"""Running tasks on processes of this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing import connection, util
from multiprocessing.process import BaseProcess

from batchshop.experiments.tasks import Task, failed, perform
from batchshop.files.experiments import BenchRun

_SECONDS_TO_LEAVE = 2  # a worker that holds the interpreter lock for longer is killed


def runs(waiting: deque[Task], processes: int) -> Iterator[BenchRun]:
    """Yields each run as it ends, after which the caller may add to the waiting tasks.

    Every process has a pool of its own, so a crash costs one task. That task is tried once more,
    since its process may have been killed from outside.
    """
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    new_pool = partial(ProcessPoolExecutor, 1, context, partial(_follow_parent, lifeline))
    idle: list[ProcessPoolExecutor] = []
    busy: dict[Future[BenchRun], tuple[ProcessPoolExecutor, Task, bool]] = {}
    others = set(multiprocessing.active_children())
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                pool, task = idle.pop() if idle else new_pool(), waiting.popleft()
                busy[_submitted(pool, task)] = pool, task, False
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                pool, task, retried = busy.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield future.result()
                elif retried:
                    yield failed(task, "its process died, twice")
                else:
                    pool = new_pool()
                    busy[_submitted(pool, task)] = pool, task, True
    finally:
        our_end.close()
        _see_off(set(multiprocessing.active_children()) - others)
        for pool in (*idle, *(entry[0] for entry in busy.values())):
            pool.shutdown()
        lifeline.close()


def _see_off(workers: Iterable[BaseProcess]) -> None:
    """Waits a moment for the workers to end by themselves, and kills those that do not."""
    deadline = time.monotonic() + _SECONDS_TO_LEAVE
    for worker in workers:
        if not connection.wait([worker.sentinel], max(deadline - time.monotonic(), 0)):
            worker.kill()


def _submitted(pool: ProcessPoolExecutor, task: Task) -> Future[BenchRun]:
    try:
        return pool.submit(perform, task)
    except BrokenProcessPool as error:  # it died between two tasks
        future: Future[BenchRun] = Future()
        future.set_exception(error)
        return future


def _follow_parent(lifeline: connection.Connection) -> None:
    """Leaves Ctrl-C and standard output to the parent, and ends this worker with the lifeline.

    That closes when the parent is done or interrupted, and also if it is killed.
    """

    def watch() -> None:
        connection.wait([lifeline])
        try:
            # As at a normal exit. It frees named semaphores, of which importing Pyomo makes one.
            util._run_finalizers(0)  # type: ignore[attr-defined]
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: None)  # not SIG_IGN, which a program would inherit
    sys.stdout = sys.stderr
    threading.Thread(target=watch, daemon=True).start()
