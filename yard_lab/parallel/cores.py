"""Tasks in worker processes of this machine.

Workers never hear Ctrl-C or SIGTERM, which a terminal or a batch system sends to all of them: one
that died of it would take the others down before they had saved. This process stops them.
"""

import gc
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

from yard_lab.parallel.loss import WorkLostError
from yard_lab.process import THREAD_SETTINGS, YOUNG_OBJECTS

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
_TASKS_A_WORKER = 8
_IDLE_SECONDS = 300
_FEEDER_SECONDS = 2


def on_cores(jobs: int, function: Callable[[Any], Any], tasks: Iterator[Any]) -> Iterator[Any]:
    from joblib.externals.loky import BrokenProcessPool, get_reusable_executor

    pool = get_reusable_executor(
        jobs,
        timeout=_IDLE_SECONDS,
        initializer=_become_worker,
        initargs=(os.getpid(),),
        env=dict.fromkeys(THREAD_SETTINGS, "1"),
    )
    if os.name == "posix":
        # It unblocks the stop signals as it starts, so it must not start with the first worker.
        resource_tracker.ensure_running()
    pending: deque[Any] = deque()
    try:
        while True:
            for task in islice(tasks, _TASKS_A_WORKER * jobs - len(pending)):
                with _signals_held():
                    pending.append(pool.submit(function, task))
            if not pending:
                return
            yield pending[0].result()
            pending.popleft()
    except BrokenProcessPool as error:
        raise WorkLostError(
            "a worker process was killed or crashed; if memory ran out, lower jobs="
        ) from error
    finally:
        if not all(future.done() for future in pending):
            _kill(pool)


def _kill(pool: Any) -> None:
    """Also waits for the thread that fed the workers, which loky does not.

    That thread frees the pool's locks as it ends. If Python exited meanwhile, loky would warn of a
    leak.
    """
    feeder = getattr(getattr(pool, "_call_queue", None), "_thread", None)
    pool.shutdown(kill_workers=True)
    if feeder is not None:
        feeder.join(_FEEDER_SECONDS)


@contextmanager
def _signals_held() -> Iterator[None]:
    """A process that starts meanwhile inherits the mask, and is deaf from its first moment."""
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
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    """An orphan would train on, and keep its run's folder locked."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
