"""Where tasks run: here, in worker processes, or on a Dask cluster. Results keep their order.

Workers never hear Ctrl-C or SIGTERM, which a terminal or a batch system sends to all of them: one
that died of it would take the others down before they had saved. This process stops them.
"""

import gc
import logging
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing import resource_tracker
from time import monotonic
from typing import Any, TypeVar

from yard_env.core.errors import InputError, whole_number
from yard_lab.process import THREAD_SETTINGS, YOUNG_OBJECTS

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
_TASKS_A_WORKER = 8
_IDLE_SECONDS = 300
_FEEDER_SECONDS = 2
_SAFE_PATH = "PYTHONSAFEPATH"
"""While a process starts, this keeps a user's own `random.py` from standing in for Python's."""

ANSWER_SECONDS = 10
WORKER_SECONDS = 20
"""How long a cluster may be without workers: enough for Dask to restart one."""
_POLL_SECONDS = 0.5
_TASKS_A_THREAD = 4

Task = TypeVar("Task")
Result = TypeVar("Result")


class WorkLostError(InputError):
    """A worker or its scheduler has gone. The results that came before are sound."""


@contextmanager
def advising(advice: Callable[[], str]) -> Iterator[None]:
    """Add to such an error what was kept, and how to go on."""
    try:
        yield
    except WorkLostError as error:
        raise WorkLostError(f"{error}. {advice()}") from error


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores(jobs: int, function: Callable[[Any], Any], tasks: Iterator[Any]) -> Iterator[Any]:
    pool = local_pool(jobs, is_shared=True)
    pending: deque[Any] = deque()
    try:
        with noticing_losses("; if memory ran out, lower jobs="):
            while True:
                for task in islice(tasks, _TASKS_A_WORKER * jobs - len(pending)):
                    pending.append(submit(pool, function, task))
                if not pending:
                    return
                yield pending[0].result()
                pending.popleft()
    finally:
        if not all(future.done() for future in pending):
            kill(pool)


def from_both_ends(
    here: Callable[[Task], Result], there: Callable[[Task], Result], tasks: Sequence[Task]
) -> Iterator[Result]:
    """Yield the results in order. This process starts at the first task, and another at the last.

    If the other is lost, this one does its share too.
    """
    pool = local_pool(1, is_shared=False)
    # The pool would take several tasks at once, which could then not be cancelled.
    sender = ThreadPoolExecutor(1)

    def send(task: Task) -> Result:
        return submit(pool, there, task).result()

    try:
        with _signals_held():
            sent = [sender.submit(send, task) for task in reversed(tasks)]
        for task, future in zip(tasks, reversed(sent), strict=True):
            is_ours = future.cancel() or isinstance(future.exception(), BrokenExecutor)
            yield here(task) if is_ours else future.result()
    finally:
        sender.shutdown(wait=False, cancel_futures=True)
        kill(pool)


def local_pool(jobs: int, is_shared: bool) -> Any:
    """Return worker processes. Shared ones serve later calls too, and end when long idle."""
    from joblib.externals.loky import ProcessPoolExecutor, get_reusable_executor

    with _safe_path():
        if os.name == "posix":
            # It unblocks the stop signals as it starts, so it must not start with the first worker.
            resource_tracker.ensure_running()
        return (get_reusable_executor if is_shared else ProcessPoolExecutor)(
            jobs,
            timeout=_IDLE_SECONDS if is_shared else None,
            initializer=_become_worker,
            initargs=(os.getpid(),),
            env=dict.fromkeys((*THREAD_SETTINGS, _SAFE_PATH), "1"),
        )


@contextmanager
def _safe_path() -> Iterator[None]:
    # The pool's trackers start meanwhile, and take no environment of their own.
    with ExitStack() as cleanup:
        if _SAFE_PATH not in os.environ:
            os.environ[_SAFE_PATH] = "1"
            cleanup.callback(os.environ.pop, _SAFE_PATH, None)
        yield


def submit(pool: Any, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    with _signals_held():
        future: Future[Result] = pool.submit(function, *arguments)
    return future


@contextmanager
def noticing_losses(remedy: str = "") -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise WorkLostError(f"a worker process was killed or crashed{remedy}") from error


def kill(pool: Any) -> None:
    # Also waits for the thread that fed the workers, which loky does not. That thread frees the
    # pool's locks as it ends. If Python exited meanwhile, loky would warn of a leak.
    feeder = getattr(getattr(pool, "_call_queue", None), "_thread", None)
    pool.shutdown(kill_workers=True)
    if feeder is not None:
        feeder.join(_FEEDER_SECONDS)


@contextmanager
def _signals_held() -> Iterator[None]:
    # A process that starts meanwhile inherits the mask, and is deaf from its first moment.
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _become_worker(parent: int) -> None:
    gc.set_threshold(YOUNG_OBJECTS)
    os.environ.pop(_SAFE_PATH, None)  # Scripts that a user's code starts need the usual path.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    # An orphan would train on, and keep its run's folder locked.
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self._address = address
        self._staffed_at = monotonic()

    def ask(self, request: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        # Dask would wait for ever for a scheduler that has fallen silent.
        try:
            if self.client.status != "running":
                raise OSError("the client is not connected")
            return self.client.sync(
                request, *arguments, callback_timeout=ANSWER_SECONDS, **keywords
            )
        except (OSError, CancelledError, RuntimeError) as error:
            raise self._no_scheduler() from error

    def threads(self) -> int:
        count: int = sum(self.ask(lambda: self.client.scheduler.ncores()).values())
        if count:
            self._staffed_at = monotonic()
        elif monotonic() - self._staffed_at > WORKER_SECONDS:
            raise WorkLostError(
                f"the cluster at {self._address} has had no workers for {WORKER_SECONDS} s"
            )
        return count

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        try:
            return self.client.submit(_Call(function, task), pure=False)
        except Exception as error:  # Dask raises a bare Exception once it has lost its scheduler.
            if self.client.status == "running":
                raise
            raise self._no_scheduler() from error

    def wait_briefly(self, futures: Sequence[Any]) -> None:
        """Wait until one is done, or it is time to see that the cluster still works."""
        from distributed import wait

        with suppress(TimeoutError, CancelledError, RuntimeError):
            wait(futures, _POLL_SECONDS, "FIRST_COMPLETED")
        if not any(future.done() for future in futures):
            self.threads()

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                # A result is lost with its worker, and must then be worked out again.
                return future.result(_POLL_SECONDS)
            except TimeoutError:
                self.threads()
            except KilledWorker as error:
                raise WorkLostError(f"workers at {self._address} kept dying on one task") from error
            except CancelledError as error:
                raise self._no_scheduler() from error
            except (OSError, RuntimeError):
                self.threads()
                raise

    def _no_scheduler(self) -> WorkLostError:
        return WorkLostError(f"the scheduler at {self._address} is lost")


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'cluster= needs Dask; in the project, run: pip install ".[cluster]"'
        ) from error
    # Dask logs a traceback for each connection that breaks. One message says all there is to say.
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        try:
            client: Any = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise WorkLostError(f"no Dask scheduler answers at {address}") from error
        try:
            with client.as_current():
                yield Cluster(client, address)
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=2)
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def on_cluster(address: str, function: Callable[[Any], Any], tasks: Iterator[Any]) -> Iterator[Any]:
    with connected(address) as cluster:
        pending: deque[Any] = deque()
        while True:
            room = _TASKS_A_THREAD * max(cluster.threads(), 1) - len(pending)
            pending.extend(cluster.submit(function, task) for task in islice(tasks, max(room, 0)))
            if not pending:
                return
            yield cluster.result(pending.popleft())


class _Call:
    """Hides a task from Dask, which would search its tuples and lists for work of its own."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self._function = function
        self._task = task

    def __call__(self) -> Any:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            return self._function(self._task)


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    cluster: str | None = None
    may_borrow: bool = False
    """Whether long work may take a second core, since the user has named no workers."""

    def __post_init__(self) -> None:
        whole_number("jobs", self.jobs, 1, 1024)
        if self.cluster is not None and not self.cluster.startswith("tcp://"):
            raise InputError(f"cluster must look like tcp://HOST:PORT, not '{self.cluster}'")

    @property
    def elsewhere(self) -> bool:
        return self.cluster is not None or self.jobs > 1

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Run the tasks, and yield their results in order.

        Only a few tasks are under way at a time, so `tasks` may be as long as it likes.

        Raises `WorkLostError` where the workers cannot go on.
        """
        if self.cluster is not None:
            return on_cluster(self.cluster, function, iter(tasks))
        if self.jobs == 1:
            return map(function, tasks)
        return on_cores(self.jobs, function, iter(tasks))
