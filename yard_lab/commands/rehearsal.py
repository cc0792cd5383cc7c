"""What the helper of `precompile` runs: each policy that it is given decides once."""

import gc
import sys
from collections.abc import Sequence

import numpy as np

from agents.core.checkpoints import SHIPPED, read_checkpoint
from agents.relocation.beam import TRAITS, Beam, varied_best
from agents.relocation.value import Breadth, Value, greedy_moves
from baselines.relocation.branch_and_bound import branch_and_bound
from yard_env.core.arrays import Floats
from yard_env.operations.model.observation import blank_observation, split
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import make_move
from yard_lab.commands.precompile import BAY_PLANNER
from yard_lab.problems.operations.policies import POLICIES
from yard_lab.problems.policies import PolicySpec


def sample_decision() -> Floats:
    """Make a blocker in hand above an empty bay, without the simulator, which is not ready."""
    observation = blank_observation(bays=1, stacks=2, tiers=2)
    seen = split(observation)
    for name in (
        "rehandle_seconds",
        "window_hours",
        "median_dwell",
        "missed_share",
        "missed_hours",
    ):
        setattr(seen.header, name, 1)
    seen.dwell[:] = seen.lag[:] = seen.notice[:] = np.linspace(1, 0, len(seen.dwell))
    seen.held.length = 20
    seen.held.group_size = 1
    seen.areas["tiers"] = 2
    return observation


def rehearse(names: Sequence[str]) -> None:
    for name in names:
        if name == BAY_PLANNER:
            _rehearse_planner()
        else:
            policy = POLICIES[name].build(PolicySpec(name, name))
            policy.choose(sample_decision(), np.ones(2, np.bool_))


def _rehearse_planner() -> None:
    """Run the parts of a bay's planner that it reaches last. The command compiles the others."""
    bay = Bay([[1, 5, 6], [2, 4], [3]], tiers=3)
    value = Value.of(read_checkpoint(SHIPPED / "dqn.safetensors").tensors)
    greedy_moves(value, Breadth(), bay.layout())
    branch_and_bound.load_kernels(bay)
    parents, drops = np.array([[0, 0], [1, 2]], np.int32)
    traits = np.zeros((2, TRAITS), np.uint64)
    kept = varied_best(np.zeros(2), traits, 1)
    Beam(value, bay.layout(), False, Breadth()).go_down(parents[kept], drops[kept])
    make_move(bay.layout(), 1)


if __name__ == "__main__":
    gc.disable()
    rehearse(sys.argv[1:])
