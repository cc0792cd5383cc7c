"""Several cores give the results of one, and lose nothing."""

import os
import re
import signal
import threading
import time
from itertools import count

import numpy as np
import psutil
import pytest
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.backend.queues import Queue
from threadpoolctl import threadpool_info

from tests.support import (
    lines_in,
    one_message,
    posix_only,
    untimed,
    wait_until,
    workers_of,
)
from yard_env import BayGenerator, write
from yard_lab.core.workers import Workers, on_cores


@pytest.mark.parametrize(
    "line",
    [
        "solve . width=5",
        "evaluate env=relocation_windows policies=random,dqn count=6 samples=2",
        "plan stock=3,4 arrivals=40 seeds=3 width=2",
    ],
)
def test_two_jobs_equal_one(yard, line):
    for seed in range(4):
        write(f"{seed}.csv", BayGenerator().sample(seed))
    assert untimed(yard(f"{line} format=json jobs=2").records) == untimed(
        yard(f"{line} format=json").records
    )


def test_workers_run_one_thread_each(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")

    def threads(_):
        return {pool["num_threads"] for pool in threadpool_info()}

    assert list(Workers(jobs=2).map(threads, [np.ones(1)] * 2)) == [{1}, {1}]


def test_a_slow_consumer_holds_the_workers_back():
    tasks = count()
    results = Workers(jobs=2).map(abs, tasks)
    assert next(results) == 0
    time.sleep(0.5)
    assert next(tasks) <= 20
    results.close()


@posix_only
def test_ctrl_c_while_workers_start_is_quiet(launch):
    process = launch("evaluate policies=planner count=5000 jobs=2", start_new_session=True)
    wait_until(lambda: workers_of(process.pid), process)
    workers = workers_of(process.pid)
    os.killpg(process.pid, signal.SIGINT)
    assert one_message(process, 130) == "Interrupted."
    assert not psutil.wait_procs(workers, 20)[1]


def test_a_stopped_pool_leaves_no_thread_that_still_holds_its_locks(monkeypatch):
    feed, feeders = Queue._feed, []

    def lingering(*arguments):
        feeders.append(threading.current_thread())
        feed(*arguments)
        time.sleep(0.2)

    get_reusable_executor().shutdown()
    monkeypatch.setattr(Queue, "_feed", staticmethod(lingering))
    results = on_cores(2, time.sleep, iter([0, 60, 60]))
    next(results)
    results.close()
    assert feeders and not any(thread.is_alive() for thread in feeders)


def test_a_killed_worker_leaves_an_evaluation_that_resumes(yard, launch, tmp_path):
    line = "evaluate policies=planner width=20 count=400 format=json"
    process = launch(f"{line} jobs=2", env=os.environ | {"TMPDIR": str(tmp_path)})
    wait_until(lambda: sum(map(lines_in, tmp_path.glob("yard-results-*"))) > 5, process)
    workers_of(process.pid)[0].kill()
    log = re.search(r"worker process was killed.*resume=(.*)", one_message(process, 2))[1]
    assert untimed(yard("evaluate format=json", f"resume={log}").records) == untimed(
        yard(line).records
    )
