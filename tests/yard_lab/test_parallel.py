"""Cores and clusters give the results of one process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from threadpoolctl import threadpool_info

from tests.support import QUICK_RUN, start_yard, untimed, wait_until
from yard_env import BayGenerator, write
from yard_lab import parallel

SWEEP = f"train -m {QUICK_RUN} steps=512 agent=ppo,dqn seed=0,1 format=json"


def weights(sweep):
    return {run.name: (run / "last.safetensors").read_bytes() for run in Path(sweep).glob("0*")}


def test_a_sweep_on_two_cores_equals_one_and_pools_its_seeds(yard):
    rows = yard(f"{SWEEP} out=one").records
    assert yard(f"{SWEEP} out=two jobs=2").records == rows
    assert len(weights("one")) == 4 and weights("one") == weights("two")
    runs = [json.loads(path.read_text()) for path in Path("one").glob("*dqn*/run.json")]
    means = sorted(run["results"][-1]["mean"] for run in runs)
    assert (rows[0]["policy"], rows[0]["group"], rows[0]["seeds"]) == ("agent=dqn", "8x5", 2)
    assert [rows[0]["mean"], *rows[0]["ci95"]] == [np.mean(means), *means]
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

    assert list(parallel.Workers(jobs=2).map(threads, [np.ones(1)] * 2)) == [{1}, {1}]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers, in a folder that holds none of the client's files."""
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"

    def start(role, *options):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", role, *local, *options]
        return subprocess.Popen(command, cwd=home, env=os.environ | {"TMPDIR": str(home)})

    processes = [start("scheduler", "--port", "0", "--scheduler-file", contact)]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), processes[0])
        address = json.loads(contact.read_text())["address"]
        processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_equals_the_local_result(yard, tmp_path, cluster):
    address, workers = cluster
    assert yard(f"{SWEEP} out=far cluster={address}").records == yard(f"{SWEEP} out=near").records
    assert len(weights("far")) == 4 and weights("far") == weights("near")
    assert list(Path("far").glob("*/tensorboard/agent/events*"))

    log = Path("log.jsonl")
    line = "evaluate policies=planner,far/00_agent-ppo_seed-0 width=20 count=200 format=json"
    process = start_yard(f"{line} cluster={address} out={log}", tmp_path)
    wait_until(lambda: log.exists() and log.read_text().count("\n") > 20, process)
    workers[0].kill()
    assert log.read_text().count("\n") < 200
    output, error = process.communicate(timeout=240)
    assert process.returncode == 0, error
    assert untimed(map(json.loads, output.splitlines())) == untimed(yard(line).records)


def test_a_bad_address_gets_one_message(yard):
    assert "tcp://HOST:PORT" in yard("evaluate cluster=somewhere").error
