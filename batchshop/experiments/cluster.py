"""Running tasks on a Dask cluster."""

from collections import deque
from collections.abc import Iterator

from batchshop.experiments.contenders import Contender
from batchshop.experiments.tasks import Task, failed, perform
from batchshop.files.experiments import BenchRun
from batchshop.instances.errors import InputError
from batchshop.validation.own_heuristics import described

_CONNECT_SECONDS = 10


def runs(waiting: deque[Task], address: str) -> Iterator[BenchRun]:
    """Yields each run as it ends, after which the caller may add to the waiting tasks.

    The scheduler gives a dead worker's tasks to the others.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "scheduler: needs Dask. Install batchshop with the extra 'cluster'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}") from None
    with client:
        task_of, ending = {}, as_completed(loop=client.loop)
        portable: dict[int, Contender] = {}
        while waiting or not ending.is_empty():
            while waiting:
                task = _portable(waiting.popleft(), portable)
                future = client.submit(perform, task, pure=False)
                task_of[future] = task
                ending.add(future)
            future = next(ending)
            try:
                yield future.result()
            except KilledWorker as error:
                yield failed(task_of[future], described(error))
            except Exception as error:  # no fault of the task, so it stays to be done
                raise InputError(
                    f"scheduler: {address} {described(error)}. The same command resumes."
                ) from None


def _portable(task: Task, contenders: dict[int, Contender]) -> Task:
    """Returns the task as other machines can do it. Each program's files are hashed once."""
    key = id(task.contender)
    if key not in contenders:
        contenders[key] = task.contender.for_other_machines()
    return task._replace(contender=contenders[key])
