"""A sweep on several cores gives the results of one, and loses nothing when it is stopped.

A new worker spends seconds on importing torch. So these tests share this process's workers where
they can, and the one that kills a worker comes last.
"""

import json
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from tests.support import (
    ENDLESS,
    QUICK_RUN,
    SWEEP,
    one_message,
    posix_only,
    steps_in,
    wait_until,
    weights_in,
    workers_of,
)

SHORT, LONG = "sweep/00_steps-128", "sweep/01_steps-100000000"
UNEVEN = f"train -m {QUICK_RUN} steps=128,100000000 jobs=2 checkpoint_seconds=999 out=sweep"
SEEDS = ["sweep/00_seed-0", "sweep/01_seed-1"]


def status_of(run):
    record = Path(run, "run.json")
    return record.exists() and json.loads(record.read_text())["status"]


def one_worker_is_idle():
    logs = b"".join(map(Path.read_bytes, Path(LONG).glob("tensorboard/agent/*")))
    return status_of(SHORT) == "finished" and b"train/loss" in logs


def both_seeds_train():
    return all(map(steps_in, SEEDS))


@contextmanager
def once(condition, action):
    """Does `action` from another thread, as soon as `condition` holds while the body runs."""
    over = Event()

    def watch():
        try:
            wait_until(lambda: over.is_set() or condition())
        finally:  # After a time-out too, or the endless sweep would never return.
            if not over.is_set():
                action()

    with ThreadPoolExecutor(1) as threads:
        watching = threads.submit(watch)
        try:
            yield
        finally:
            over.set()
        watching.result()


def terminate(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGTERM)


def assert_stopped(result):
    assert result.status == 130 and "resume=sweep" in result.err.splitlines()[-1], result.err
    assert "error" not in result.err and "Traceback" not in result.err


def test_a_sweep_on_two_cores_equals_one_and_pools_its_seeds(yard):
    rows = yard(f"{SWEEP} out=one").records
    assert yard(f"{SWEEP} out=two jobs=2").records == rows
    assert len(weights_in("one")) == 4 and weights_in("one") == weights_in("two")
    runs = [json.loads(path.read_text()) for path in Path("one").glob("*dqn*/run.json")]
    of_mix = [row for run in runs for row in run["results"] if row["group"] == "training mix"]
    means = [row["mean"] for row in of_mix if row["policy"] == "agent"]
    assert (rows[0]["policy"], rows[0]["group"], rows[0]["seeds"]) == ("agent=dqn", "8x5", 2)
    assert rows[0]["mean"] == pytest.approx(np.mean([run["results"][-1]["mean"] for run in runs]))
    [pooled] = (row for row in rows[2:] if row["policy"] == "agent=dqn")
    expected = [np.mean(means), *ttest_1samp(means, 0).confidence_interval()]
    assert len(set(means)) == 2 and [pooled["mean"], *pooled["ci95"]] == pytest.approx(expected)
    assert yard("train resume=one format=json").records == rows
    finding = r"On (8x5|the training mix), the runs of agent=\w+ do best\. .*?% ±[\d.]+%\. Across"
    assert re.match(finding, " ".join(yard("train resume=one").out.split()))


def test_a_problem_from_outside_reaches_worker_processes(yard, toy):
    line = "evaluate env=toy format=json"
    assert yard(f"{line} jobs=2").records == yard(line).records
    sweep = "train -m env=toy seed=0,1 agent.envs=8 steps=64 validations=1 jobs=2 format=json"
    assert yard(sweep).records[0]["seeds"] == 2


@posix_only
def test_ctrl_c_saves_a_sweep_with_an_idle_worker(launch):
    process = launch(UNEVEN, start_new_session=True)
    wait_until(one_worker_is_idle, process)
    os.killpg(process.pid, signal.SIGINT)
    assert "resume=sweep" in one_message(process, 130)
    assert status_of(LONG) == "interrupted" and steps_in(LONG) > 0


@posix_only
def test_sigterm_to_every_process_saves_a_sweep_with_an_idle_worker(yard):
    def terminate_all():
        terminate(*(worker.pid for worker in workers_of(os.getpid())), os.getpid())

    with once(one_worker_is_idle, terminate_all):
        assert_stopped(yard(UNEVEN))
    assert status_of(LONG) == "interrupted" and steps_in(LONG) > 0


@posix_only
def test_sigterm_to_the_command_alone_saves_every_run(yard):
    with once(both_seeds_train, lambda: terminate(os.getpid())):
        assert_stopped(yard(f"{ENDLESS} -m seed=0,1,2 jobs=2 checkpoint_seconds=0 out=sweep"))
    assert list(map(status_of, SEEDS)) == ["interrupted"] * 2


def test_a_killed_worker_leaves_a_sweep_that_resumes(yard):
    with once(both_seeds_train, lambda: workers_of(os.getpid())[0].kill()):
        message = yard(f"{ENDLESS} -m seed=0,1 jobs=2 checkpoint_seconds=0 out=sweep").error
    assert re.search("worker process was killed.*resume=sweep", message)
    steps = max(map(steps_in, SEEDS)) + 1000
    assert all(yard(f"train resume={run} steps={steps}").status == 0 for run in SEEDS)
