"""Running tasks on a Dask cluster."""

from collections.abc import Iterator, Sequence

from batchshop.bench.tasks import Task, failed, perform
from batchshop.files.experiments import BenchRun
from batchshop.instances.errors import InputError
from batchshop.validation.own_heuristics import described

_CONNECT_SECONDS = 10


def runs(tasks: Sequence[Task], address: str) -> Iterator[BenchRun]:
    """Yields each run as it ends. The scheduler gives a dead worker's tasks to the others."""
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
        task_of = {client.submit(perform, task, pure=False): task for task in _portable(tasks)}
        for future in as_completed(list(task_of), loop=client.loop):
            try:
                yield future.result()
            except KilledWorker as error:
                yield failed(task_of[future], described(error))
            except Exception as error:  # no fault of the task, so it stays to be done
                raise InputError(
                    f"scheduler: {address} {described(error)}. The same command resumes."
                ) from None


def _portable(tasks: Sequence[Task]) -> list[Task]:
    """Returns the tasks as other machines can do them. Each program's files are hashed once."""
    contenders = {id(task.contender): task.contender for task in tasks}
    portable = {key: each.for_other_machines() for key, each in contenders.items()}
    return [task._replace(contender=portable[id(task.contender)]) for task in tasks]
