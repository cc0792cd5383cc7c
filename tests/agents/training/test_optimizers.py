from copy import deepcopy
from pathlib import Path

import pytest
import torch
from torch import nn

from agents.training.learner import moments_of, restore_moments
from agents.training.optimizers import ADAM_SETTINGS, MuonWithAdam
from tests.support import QUICK_RUN

RATE = 0.01


def small_network():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(6, 16), nn.Tanh(), nn.Linear(16, 8), nn.Tanh(), nn.Linear(8, 1))


def descend(network, optimizers, steps):
    """Every parameter gets the same random gradients, whatever its value."""
    for step in steps:
        torch.manual_seed(step)
        for parameter in network.parameters():
            parameter.grad = torch.randn_like(parameter)
        for optimizer in optimizers:
            optimizer.step()


def test_it_steps_as_torchs_muon_and_adam_do():
    start, ours, theirs = small_network(), small_network(), small_network()
    tall, tall_bias, wide, *others = theirs.parameters()
    muon = torch.optim.Muon([tall, wide], RATE, 0.01, adjust_lr_fn="match_rms_adamw")
    adam = torch.optim.Adam([tall_bias, *others], RATE, **ADAM_SETTINGS)
    descend(theirs, [muon, adam], range(10))
    descend(ours, [MuonWithAdam(ours.parameters(), RATE, **ADAM_SETTINGS)], range(10))
    for first, our, their in zip(*(net.parameters() for net in (start, ours, theirs)), strict=True):
        # Torch's rounds to bfloat16.
        assert (our - their).norm() < 0.03 * (their - first).norm()


def test_it_goes_on_exactly_from_its_saved_moments():
    unbroken = small_network()
    optimizer = MuonWithAdam(unbroken.parameters(), RATE, **ADAM_SETTINGS)
    descend(unbroken, [optimizer], range(3))
    resumed = deepcopy(unbroken)
    restored = MuonWithAdam(resumed.parameters(), RATE, **ADAM_SETTINGS)
    restore_moments(restored, moments_of(optimizer))
    descend(unbroken, [optimizer], range(3, 6))
    descend(resumed, [restored], range(3, 6))
    assert all(map(torch.equal, unbroken.parameters(), resumed.parameters()))


@pytest.mark.parametrize(
    "settings",
    [
        "env=allocation agent=ppo",
        "env=unrestricted agent.proposals=3",
        "env=operations env.bays=3 env.stacks=3 env.tiers=3 env.containers=20",
    ],
)
def test_any_run_of_dqn_or_ppo_can_choose_it(yard, settings):
    line = f"train {QUICK_RUN} {settings} steps=256 agent.optimizer=muon out=run"
    assert yard(line).status == 0
    assert yard("train resume=run steps=512").status == 0
    assert b"momentum_buffer" in Path("run/resume.safetensors").read_bytes()
