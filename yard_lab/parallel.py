"""Runs tasks in this process, over local cores, or on a Dask cluster. Results keep their order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from yard_env.errors import InputError, whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_TASKS_A_WORKER = 4


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    cluster: str | None = None

    def __post_init__(self) -> None:
        whole_number("jobs", self.jobs, 1, 1024)
        if self.cluster is not None and not self.cluster.startswith("tcp://"):
            raise InputError(f"cluster must look like tcp://HOST:PORT, not '{self.cluster}'")

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Only a few tasks are under way at a time, so `tasks` may be as long as it likes."""
        if self.cluster is not None:
            return _on_cluster(self.cluster, function, iter(tasks))
        if self.jobs == 1:
            return map(function, tasks)
        return _on_cores(self.jobs, function, tasks)


def _on_cores(
    jobs: int, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Iterator[Result]:
    import warnings

    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        results = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)(
            delayed(function)(task) for task in tasks
        )
    try:
        for result in results:  # noqa: UP028
            yield result
    finally:
        # Stopping early is deliberate, on an error or Ctrl-C, and joblib need not warn of it.
        with warnings.catch_warnings(action="ignore"):
            results.close()


def _on_cluster(
    address: str, function: Callable[[Task], Result], tasks: Iterator[Task]
) -> Iterator[Result]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError(
            'cluster= needs Dask; in the project, run: pip install ".[cluster]"'
        ) from error
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler with a worker answers at {address}") from error
    with client:
        pending: deque[Any] = deque()
        while True:
            room = _TASKS_A_WORKER * max(sum(client.nthreads().values()), 1) - len(pending)
            for task in islice(tasks, max(room, 0)):
                pending.append(client.submit(_Call(function, task), pure=False))
            if not pending:
                return
            try:
                yield pending.popleft().result()
            except KilledWorker as error:
                raise InputError(f"workers at {address} kept dying on one task: {error}") from error


class _Call:
    """Hides a task from Dask, which would search its tuples and lists for work of its own."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self._function, self._task = function, task

    def __call__(self) -> Any:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            return self._function(self._task)
