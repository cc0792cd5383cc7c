"""A run that is validated by a second process, while it trains on."""

import os
import signal
from pathlib import Path

import psutil
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tests.support import (
    needs_two_cores,
    one_message,
    posix_only,
    steps_in,
    untimed,
    wait_until,
    workers_of,
)

pytestmark = [posix_only, needs_two_cores]

RUN = "agent.envs=16 env.tiers=4 evaluation.selection_count=200 evaluation.test_count=4"


def curve(run):
    points = EventAccumulator(f"{run}/tensorboard/agent").Reload().Scalars("eval/relocations")
    return [(point.step, point.value) for point in points]


def test_it_equals_a_run_that_validates_itself(yard):
    apart = yard(f"train {RUN} validations=2 steps=2048 out=apart format=json").records
    assert yard(f"train -m {RUN} validations=2 steps=2048 out=sweep").status == 0
    [alone] = (path.parent for path in Path("sweep").glob("*/run.json"))
    best = "best.safetensors"
    assert Path("apart", best).read_bytes() == (alone / best).read_bytes()
    assert curve("apart") == curve(alone) and len(curve(alone)) == 6
    assert untimed(apart) == untimed(yard(f"train resume={alone} format=json").records)


@pytest.mark.parametrize("ending", ["Ctrl-C", "a lost helper"])
def test_it_leaves_no_process_and_a_run_that_goes_on(yard, launch, ending):
    line = f"train {RUN} steps=100000000 validations=20000 out=run"
    process = launch(line, start_new_session=True)
    wait_until(lambda: steps_in("run") > 0, process)
    [helper] = workers_of(process.pid)
    if ending == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
        assert "resume=run" in one_message(process, 130)
    else:
        helper.kill()
        assert "killed or crashed" in one_message(process, 2)
    assert not psutil.wait_procs([helper], 20)[1]
    assert yard(f"train resume=run steps={steps_in('run')}").status == 0
