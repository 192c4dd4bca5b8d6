"""Running tasks on processes of this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from batchshop.bench.tasks import Task, failed, perform
from batchshop.files.experiments import Run


def runs(tasks: Sequence[Task], processes: int) -> Iterator[Run]:
    """Each run as it ends. Every process has a pool of its own, so that a crash costs one task.

    That task is tried once more, since its process may have been killed from outside.
    """
    waiting = deque((task, False) for task in tasks)
    idle = [_new_pool() for _ in range(min(processes, len(tasks)))]
    busy: dict[Future[Run], tuple[ProcessPoolExecutor, Task, bool]] = {}
    others = set(multiprocessing.active_children())
    try:
        while waiting or busy:
            while waiting and idle:
                pool, (task, retried) = idle.pop(), waiting.popleft()
                busy[_submitted(pool, task)] = pool, task, retried
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                pool, task, retried = busy.pop(future)
                crashed = isinstance(future.exception(), BrokenProcessPool)
                idle.append(_new_pool() if crashed else pool)
                if not crashed:
                    yield future.result()
                elif retried:
                    yield failed(task, "its process died, twice")
                else:
                    waiting.appendleft((task, True))
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        for pool in (*idle, *(entry[0] for entry in busy.values())):
            pool.shutdown()


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


def _submitted(pool: ProcessPoolExecutor, task: Task) -> Future[Run]:
    try:
        return pool.submit(perform, task)
    except BrokenProcessPool as error:  # it died between two tasks
        future: Future[Run] = Future()
        future.set_exception(error)
        return future


def _follow_parent() -> None:
    """A worker leaves Ctrl-C and standard output to its parent, and never outlives it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    threading.Thread(target=watch, daemon=True).start()
