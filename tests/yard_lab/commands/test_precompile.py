import subprocess
import sys

import pytest
from numba.core import event

from agents.operations.value import _cheapest
from agents.relocation.beam import _charge, _descend
from agents.relocation.value import play_greedily
from baselines.operations.risk import least_risk_at
from baselines.operations.rules import by_first_pickups
from tests.support import wait_until
from yard_env import BayGenerator, FlowGenerator
from yard_env.operations.model.observation import checked
from yard_lab import simulate, solve
from yard_lab.commands import precompile, rehearsal

NAMES = ["paper", "dqn", "least-risk", "min-max"]


def test_the_helper_compiles_the_very_kernels_that_a_replay_calls():
    checked(rehearsal.sample_decision())
    rehearsal.rehearse(NAMES)
    kernels = by_first_pickups, _cheapest, least_risk_at
    assert all(kernel.signatures for kernel in kernels)
    simulate(FlowGenerator(3, 3, 3, 40).sample(0), NAMES)
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1, 1]


def test_the_helper_compiles_the_very_kernels_that_a_bays_planner_calls():
    rehearsal.rehearse([precompile.BAY_PLANNER])
    kernels = play_greedily, _charge, _descend
    rehearsed = [list(kernel.signatures) for kernel in kernels]
    solve(BayGenerator().sample(0), width=2)
    assert all(rehearsed) and [kernel.signatures for kernel in kernels] == rehearsed


def test_the_real_helper_leaves_a_policys_kernel_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(precompile, "cores", lambda: 2)
    with precompile.compiling_ahead(["min-max"]):
        event.start_event("numba:compile")
        wait_until(lambda: list(tmp_path.rglob("rules.by_first_pickups*.nbc")), seconds=120)


@pytest.mark.parametrize(("cores", "compilations", "helpers"), [(2, 0, 0), (2, 3, 1), (1, 3, 0)])
def test_a_helper_starts_only_if_it_can_help_and_ends_with_the_work(
    monkeypatch, cores, compilations, helpers
):
    started, start = [], subprocess.Popen

    def start_a_sleeper(command, **options):
        assert command[-2:] == ["paper", "dqn"]
        started.append(start([sys.executable, "-c", "import time; time.sleep(60)"], **options))
        return started[-1]

    monkeypatch.setattr(precompile, "cores", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", start_a_sleeper)
    with precompile.compiling_ahead(["ppo", "levelling", "paper"]):
        for _ in range(compilations):
            event.start_event("numba:compile")
    assert len(started) == helpers and all(one.returncode for one in started)
