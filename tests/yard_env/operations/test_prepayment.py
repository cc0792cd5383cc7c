"""The dense reward moves costs to the drops that cause them, and changes nothing else."""

import gymnasium
import numpy as np
import pytest

from tests.yard_env.operations.simulator.test_clock import block
from yard_env import InputError

ANY_FLOW = {"bays": (2, 4), "stacks": 3, "tiers": (3, 4), "containers": 60, "fill": (0.5, 1.0)}
ANY_FLOW |= {"knows": "mixed", "crane": "mixed", "two_lengths": 0.3, "emptying": 0.1}
QUEUE = {"service": "quickest", "tidy": True, "objective": "waiting", "crane_price": 0.3}


def rewards_of(flow, actions, dense):
    env = gymnasium.make("YardOperations-v2", bays=1, dense_reward=dense)
    env.reset(options={"log": flow})
    steps = [env.step(action) for action in actions]
    assert steps[-1][2]
    return [step[1] for step in steps]


def test_a_drop_that_buries_an_earlier_pickup_pays_for_it_at_once():
    flow = block(["A", ""], {"A": 5000}, [("N", 0), ("M", 1000)])
    # An arrival and a pickup take 60 s, and a relocation 100. N goes on A, and is dug off it later.
    assert rewards_of(flow, [0, 1, 1], dense=False) == [-60, -60, -100 - 60]
    assert rewards_of(flow, [0, 1, 1], dense=True) == [-60 - 100, -60, -60]
    assert rewards_of(flow, [1, 1], dense=True) == [-60, -60 - 60]


def test_a_drop_on_a_later_pickup_pays_for_its_own_pickup_alone():
    flow = block(["A", ""], {"A": 5000, "N": 4000}, [("N", 0), ("M", 1000)])
    assert rewards_of(flow, [0, 1], dense=True) == [-60 - 60, -60 - 60]


@pytest.mark.parametrize("service", [{}, QUEUE, QUEUE | {"interchange": True}])
def test_observations_and_totals_stay_the_same(service):
    settings = ANY_FLOW | service
    plain, dense = (
        gymnasium.make_vec("YardOperations-v2", 3, dense_reward=on, **settings)
        for on in (False, True)
    )
    rng, owed, most, episodes = np.random.default_rng(0), np.zeros(3), 0.0, 0
    _, info = plain.reset(seed=0)
    dense.reset(seed=0)
    while episodes < 12:
        # A few of these are illegal.
        actions = (rng.random(info["action_mask"].shape) + 0.8 * info["action_mask"]).argmax(1)
        seen, rewards, done, _, info = plain.step(actions)
        also_seen, dense_rewards, *_ = dense.step(actions)
        np.testing.assert_array_equal(seen, also_seen)
        owed += rewards - dense_rewards
        assert owed.min() > -1e-6
        np.testing.assert_allclose(owed[done], 0, atol=1e-6)
        most, episodes = max(most, owed.max()), episodes + done.sum()
    assert most > 1000


def test_the_setting_is_checked():
    with pytest.raises(InputError, match="true or false"):
        gymnasium.make("YardOperations-v2", dense_reward="no")
