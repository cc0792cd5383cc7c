"""A cluster gives the results of one process, and what it has finished outlives it."""

import json
import os
import signal
from pathlib import Path

import pytest
from distributed import Client

from tests.processes import Python
from tests.support import (
    ENDLESS,
    SWEEP,
    lines_in,
    one_message,
    posix_only,
    steps_in,
    untimed,
    wait_until,
    weights_in,
)
from yard_lab.core.workers import Cluster


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers, in a folder that holds none of the client's files."""
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"

    def start(role, *options):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = ["-m", "dask", role, *local, *options]
        return Python(command, home, env=os.environ | {"TMPDIR": str(home)})

    processes = [start("scheduler", "--port", "0", "--scheduler-file", contact)]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), processes[0])
        address = json.loads(contact.read_text())["address"]
        processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_a_cluster_that_loses_a_worker_equals_the_local_result(yard, launch, cluster):
    address, _, *workers = cluster
    assert yard(f"{SWEEP} out=far cluster={address}").records == yard(f"{SWEEP} out=near").records
    assert len(weights_in("far")) == 4 and weights_in("far") == weights_in("near")
    assert list(Path("far").glob("*/tensorboard/agent/events*"))

    log = Path("log.jsonl")
    line = "evaluate policies=planner,far/00_agent-ppo_seed-0 width=20 count=200 format=json"
    process = launch(f"{line} cluster={address} out={log}")
    wait_until(lambda: log.exists() and log.read_text().count("\n") > 20, process)
    workers[0].kill()
    assert log.read_text().count("\n") < 200
    output, error = process.communicate(timeout=240)
    assert process.returncode == 0, error
    assert untimed(map(json.loads, output.splitlines())) == untimed(yard(line).records)


def test_a_bad_address_gets_one_message(yard):
    assert "tcp://HOST:PORT" in yard("evaluate cluster=somewhere").error


@posix_only
def test_an_interrupted_sweep_and_a_lost_scheduler_keep_their_checkpoints(launch, cluster):
    address, scheduler, *_ = cluster
    line = f"{ENDLESS} -m seed=0,1,2 checkpoint_seconds=0.5 out=sweep cluster={address}"
    runs = [f"sweep/0{seed}_seed-{seed}" for seed in range(3)]
    process = launch(line)
    wait_until(lambda: sum(steps_in(run) > 0 for run in runs) == 2, process)
    process.send_signal(signal.SIGINT)
    assert "resume=sweep" in one_message(process, 130)
    records = [json.loads(file.read_text()) for file in Path("sweep").glob("*/run.json")]
    assert [record["status"] for record in records] == ["interrupted"] * 2

    before = sum(map(steps_in, runs))
    process = launch(f"{line} resume=sweep")
    wait_until(lambda: sum(map(steps_in, runs)) > before, process)
    scheduler.kill()
    message = one_message(process, 2)
    assert "scheduler" in message and "is lost" in message and "resume=sweep" in message
    assert all(Path(run, "resume.safetensors").exists() for run in filter(steps_in, runs))


@pytest.mark.parametrize(("victims", "cause"), [(slice(1), "is lost"), (slice(1, 3), "no workers")])
def test_an_evaluation_outlives_its_cluster(yard, cluster, monkeypatch, victims, cause):
    address, *processes = cluster
    monkeypatch.setattr("yard_lab.core.workers.WORKER_SECONDS", 1)
    result = Cluster.result

    def result_then_kill(self, future):
        if lines_in("log.jsonl") > 3:
            for process in processes[victims]:
                process.kill()
        return result(self, future)

    monkeypatch.setattr(Cluster, "result", result_then_kill)
    line = "evaluate policies=planner width=5 count=60 format=json"
    message = yard(f"{line} cluster={address} out=log.jsonl").error
    assert cause in message and "resume=log.jsonl" in message
    assert 3 < lines_in("log.jsonl") < 60
    resumed = yard("evaluate resume=log.jsonl format=json").records
    assert untimed(resumed) == untimed(yard(line).records)
