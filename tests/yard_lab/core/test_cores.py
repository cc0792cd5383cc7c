"""Several cores give the results of one, and lose nothing."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.backend.queues import Queue
from threadpoolctl import threadpool_info

from tests.support import (
    lines_in,
    needs_two_cores,
    one_message,
    posix_only,
    untimed,
    wait_until,
    workers_of,
)
from yard_env import BayGenerator, write
from yard_lab.core.workers import Workers, from_both_ends, on_cores

LOG = Path(__file__).parents[3] / "examples/log.csv"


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


def test_two_processes_meet_in_the_middle(tmp_path):
    def here(task):
        wait_until((tmp_path / "3").exists)
        (tmp_path / str(task)).touch(exist_ok=False)
        return task, "here"

    def there(task):
        (tmp_path / str(task)).touch(exist_ok=False)
        while task == 3 and not (tmp_path / "2").exists():
            time.sleep(0.01)
        return task, "there"

    results = list(from_both_ends(here, there, range(5)))
    assert results == list(enumerate(["here"] * 3 + ["there"] * 2))


def test_the_share_of_a_lost_second_process_is_made_up(tmp_path):
    def here(task):
        wait_until((tmp_path / "begun").exists)
        return -task

    def there(_):
        (tmp_path / "begun").touch()
        os._exit(1)

    assert list(from_both_ends(here, there, [1, 2, 3])) == [-1, -2, -3]


@needs_two_cores
def test_a_long_replay_takes_a_second_core_and_equals_one_job(yard, monkeypatch):
    shared = Mock(wraps=from_both_ends)
    monkeypatch.setattr("yard_lab.replay.simulate.from_both_ends", shared)
    line = f"simulate {LOG} stacks=8 tiers=5 format=json"
    assert yard(f"{line} bays=6").records and not shared.called
    alone = yard(f"{line} bays=700 jobs=1").records
    assert not shared.called
    assert untimed(yard(f"{line} bays=700").records) == untimed(alone) and shared.called


@posix_only
@needs_two_cores
def test_ctrl_c_ends_a_long_replay_and_its_second_process(launch):
    process = launch(f"simulate {LOG} bays=700 stacks=8 tiers=5 knows=all", start_new_session=True)
    wait_until(lambda: workers_of(process.pid), process)
    workers = workers_of(process.pid)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate()[1].endswith("Interrupted.\n") and process.returncode == 130
    assert not psutil.wait_procs(workers, 20)[1]


def test_a_file_in_the_users_folder_is_no_module_for_the_workers(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('imported')")
    line = "-P -m yard_lab evaluate policies=min-max count=3 jobs=2"
    done = subprocess.run([sys.executable, *line.split()], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"imported" not in done.stderr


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
