"""Several cores give the results of one, and lose nothing."""

import json
import os
import re
import signal
import threading
import time
from itertools import count
from pathlib import Path

import numpy as np
import psutil
import pytest
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.backend.queues import Queue
from scipy.stats import ttest_1samp
from threadpoolctl import threadpool_info

from tests.support import (
    ENDLESS,
    QUICK_RUN,
    SWEEP,
    lines_in,
    one_message,
    posix_only,
    steps_in,
    untimed,
    wait_until,
    weights_in,
)
from yard_env import BayGenerator, write
from yard_lab.parallel.cores import on_cores
from yard_lab.parallel.workers import Workers


def test_a_sweep_on_two_cores_equals_one_and_pools_its_seeds(yard):
    rows = yard(f"{SWEEP} out=one").records
    assert yard(f"{SWEEP} out=two jobs=2").records == rows
    assert len(weights_in("one")) == 4 and weights_in("one") == weights_in("two")
    runs = [json.loads(path.read_text()) for path in Path("one").glob("*dqn*/run.json")]
    means = sorted(run["results"][-1]["mean"] for run in runs)
    assert (rows[0]["policy"], rows[0]["group"], rows[0]["seeds"]) == ("agent=dqn", "8x5", 2)
    expected = [np.mean(means), *ttest_1samp(means, 0).confidence_interval()]
    assert [rows[0]["mean"], *rows[0]["ci95"]] == pytest.approx(expected)
    assert yard("train resume=one format=json").records == rows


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


def workers_of(process):
    children = psutil.Process(process.pid).children()
    return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]


def status_of(run):
    record = Path(run, "run.json")
    return record.exists() and json.loads(record.read_text())["status"]


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_a_signal_to_the_whole_group_saves_a_sweep_with_an_idle_worker(launch, stop):
    line = f"train -m {QUICK_RUN} steps=128,100000000 jobs=2 checkpoint_seconds=999 out=sweep"
    process, long = launch(line, start_new_session=True), Path("sweep/01_steps-100000000")
    wait_until(lambda: status_of("sweep/00_steps-128") == "finished", process)
    logs = lambda: b"".join(map(Path.read_bytes, long.glob("tensorboard/agent/*")))  # noqa: E731
    wait_until(lambda: b"train/loss" in logs(), process)
    os.killpg(process.pid, getattr(signal, stop))
    assert "resume=sweep" in one_message(process, 130)
    assert status_of(long) == "interrupted" and steps_in(long) > 0


@posix_only
def test_ctrl_c_while_workers_start_is_quiet(launch):
    process = launch("evaluate policies=planner count=5000 jobs=2", start_new_session=True)
    wait_until(lambda: workers_of(process), process)
    workers = workers_of(process)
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
    workers_of(process)[0].kill()
    log = re.search(r"worker process was killed.*resume=(.*)", one_message(process, 2))[1]
    assert untimed(yard("evaluate format=json", f"resume={log}").records) == untimed(
        yard(line).records
    )


def test_a_killed_worker_leaves_a_sweep_that_resumes(yard, launch):
    process = launch(f"{ENDLESS} -m seed=0,1 jobs=2 checkpoint_seconds=0 out=sweep")
    runs = ["sweep/00_seed-0", "sweep/01_seed-1"]
    wait_until(lambda: all(map(steps_in, runs)), process)
    workers_of(process)[0].kill()
    assert re.search("worker process was killed.*resume=sweep", one_message(process, 2))
    steps = max(map(steps_in, runs)) + 1000
    assert all(yard(f"train resume={run} steps={steps}").status == 0 for run in runs)
