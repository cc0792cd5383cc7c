"""Real processes, real signals."""

import signal
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tests.support import ENDLESS, QUICK_RUN, posix_only, steps_in, wait_until
from yard_lab.research.training.run_folder import RunFolder

pytestmark = posix_only


def checkpoint(folder="run"):
    run = RunFolder.open(Path(folder))
    assert run.load("best") and run.load("last")
    return run.load("resume")


@pytest.mark.parametrize(("stop", "agent"), [(signal.SIGINT, "dqn"), (signal.SIGTERM, "ppo")])
def test_a_signal_saves_and_resume_goes_on(yard, launch, stop, agent):
    process = launch(f"{ENDLESS} agent={agent} checkpoint_seconds=999 out=run")
    wait_until(Path("run/last.safetensors").exists, process)
    [events] = Path("run/tensorboard/agent").iterdir()
    # Each round of the warm-up is logged, and the rate is checked after it.
    wait_until(lambda: events.read_bytes().count(b"train/loss") > 10, process)
    process.send_signal(stop)
    error = process.communicate(timeout=120)[1]
    assert process.returncode == 130 and "resume=run" in error and "Traceback" not in error
    saved = checkpoint()
    steps = saved.about["steps"]
    assert steps > 0

    assert yard(f"train resume=run steps={2 * steps}").status == 0
    updates = next(name for name in saved.tensors if name.endswith(".step"))
    assert checkpoint().tensors[updates] == 2 * saved.tensors[updates]
    rates = EventAccumulator("run/tensorboard/agent").Reload().Scalars("train/learning_rate")
    logged = [point.step for point in rates]
    assert logged == sorted(set(logged)) and logged[0] < steps
    assert next(point.value for point in rates if point.step > steps) == pytest.approx(0.006 / 2)


def test_after_each_kill_the_checkpoint_is_whole(launch):
    line, reached = f"{ENDLESS} checkpoint_seconds=0 out=run", 0
    for _ in range(3):
        process = launch(line)
        wait_until(lambda reached=reached: steps_in("run") > reached + 1500, process)
        process.kill()
        process.communicate()
        assert checkpoint().about["steps"] > reached
        line, reached = "train resume=run", checkpoint().about["steps"]
    losses = EventAccumulator("run/tensorboard/agent").Reload().Scalars("train/loss")
    logged = [point.step for point in losses]
    assert logged == sorted(set(logged)) and logged[0] == 128


def test_a_write_that_runs_out_of_room_keeps_the_checkpoint(yard, launch):
    yard(f"train {QUICK_RUN} steps=256 out=run")
    before = Path("run/resume.safetensors").read_bytes()
    process = launch("train resume=run steps=512", largest_file=len(before) - 1000)
    error = process.communicate(timeout=240)[1]
    assert process.returncode == 2 and "cannot be written" in error and "Traceback" not in error
    assert Path("run/resume.safetensors").read_bytes() == before
    assert yard("train resume=run").status == 0
    assert checkpoint().about["steps"] == 512
