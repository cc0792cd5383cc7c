import json
import pickle

import numpy as np
import pytest
import torch
from safetensors.numpy import save_file

from agents.allocation.value import AllocationEncoder
from agents.core.checkpoints import SHIPPED, load_checkpoint
from agents.core.encoding import UNLISTED
from agents.relocation.encoder import RelocationEncoder
from agents.relocation.features import SCALES
from agents.training.networks import TokenNetwork
from agents.training.vec_env import BatchedVecEnv
from agents.unrestricted.encoder import UnrestrictedEncoder
from yard_env import InputError
from yard_lab.research.training.config import choices, compose_config


@pytest.mark.parametrize("hidden", [5, 32, 96])
@pytest.mark.parametrize(
    ("encoder", "env_id", "settings"),
    [
        (RelocationEncoder(), "YardRelocation-v0", {"stacks": (2, 20), "shape": "mixed"}),
        (RelocationEncoder(), "YardRelocation-v0", {"window_size": 3, "fill": (0.3, 1)}),
        (UnrestrictedEncoder(), "YardUnrestricted-v0", {"stacks": (2, 14), "fill": (0.2, 1)}),
        (AllocationEncoder(), "YardAllocation-v0", {"stock": (30, 36), "lot_size": 2}),
    ],
)
def test_compiled_costs_equal_torchs_and_follow_the_masks(encoder, env_id, settings, hidden):
    env = BatchedVecEnv(env_id, 16, **settings)
    env.seed(0)
    observations, network = env.reset(), TokenNetwork(encoder, hidden)
    compiled = encoder.costs(network.compiled(), observations)
    unguarded = np.where(abs(compiled - UNLISTED / 2) < 999, compiled - UNLISTED / 2, compiled)
    np.testing.assert_allclose(unguarded, network.action_costs(observations).detach(), atol=2e-3)
    assert np.array_equal(np.isfinite(compiled), env.env_method("action_masks"))


def test_every_shipped_file_has_its_recipe_and_all_are_small():
    files = sorted(SHIPPED.glob("*.safetensors"))
    assert [file.stem for file in files] == choices("experiment")
    assert sum(file.stat().st_size for file in files) < 2_000_000
    for file in files:
        record = json.loads(file.with_suffix(".json").read_text())
        assert record["config"] == compose_config({"experiment": file.stem}).as_record()


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_unsound_checkpoints_get_a_clear_error_and_run_no_code(tmp_path):
    path, good = (
        tmp_path / "weights",
        load_checkpoint(SHIPPED / "dqn.safetensors", "relocation", SCALES),
    )

    def refused(message):
        with pytest.raises(InputError, match=message):
            load_checkpoint(path, "relocation", SCALES)

    path.write_bytes((SHIPPED / "dqn.safetensors").read_bytes()[:-9])
    refused("cut off")
    path.write_bytes(pickle.dumps(Trap(tmp_path / "ran")))
    refused("not a safetensors file")
    torch.save(Trap(tmp_path / "ran"), path)
    refused("not a safetensors file")
    assert not (tmp_path / "ran").exists()
    save_file(good.tensors, path)
    refused("not written by yard-rl")
    save_file(good.tensors, path, {"yard-rl": json.dumps(good.about | {"format_version": 8})})
    refused("format version 8.*upgrade")
    save_file(
        good.tensors | {"last.weight": np.zeros(3)}, path, {"yard-rl": json.dumps(good.about)}
    )
    refused("damaged")
    path.write_bytes((SHIPPED / "dqn_allocation.safetensors").read_bytes())
    refused("for allocation, not for relocation")
