import gymnasium
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.oracles import optimum
from tests.support import layouts
from yard_env import Bay, InputError
from yard_env.relocation.checker import replay

ID = "YardUnrestricted-v0"


@given(layouts(stacks=4, tiers=4, containers=12, overfull=True), st.integers(0, 99))
def test_random_play_follows_the_plain_rules(layout, seed):
    assume(0 < optimum(*layout) < np.inf)
    bay, env = Bay(*layout), gymnasium.make(ID, stacks=5, tiers=5)
    observation, info = env.reset(options={"bay": bay})
    env.action_space.seed(seed)
    moves, done = [], False
    while not done:
        seen = Bay.from_observation(observation).stacks
        legal = {
            source * 5 + to
            for source, stack in enumerate(seen)
            for to, other in enumerate(seen)
            if stack and to != source and len(other) < bay.tiers and (1 in stack or observation[-1])
        }
        assert set(np.flatnonzero(info["action_mask"])) == legal
        moves.append(divmod(int(env.action_space.sample(info["action_mask"])), 5))
        observation, reward, done, _, info = env.step(moves[-1][0] * 5 + moves[-1][1])
        assert reward == -1
    sources, drops = zip(*moves, strict=True)
    lifts = replay(bay, bay.pickup_turns().tolist(), drops, sources)
    assert info["relocations"] == len(moves)
    assert info["repeat_relocations"] == sum(lift.repeat for lift in lifts)


def test_a_policy_that_only_dawdles_runs_out_of_allowance():
    env = gymnasium.make(ID, stacks=3, tiers=3)
    observation, info = env.reset(options={"bay": [[1, 4], [2, 3], []]})
    for step, action in enumerate([5, 7, 5, 7]):
        assert observation[-1] == 4 - step
        observation, _, _, _, info = env.step(action)
    assert np.flatnonzero(info["action_mask"]).tolist() == [1, 2]
    observation, reward, _, _, info = env.step(5)
    assert info["illegal_action"] and reward == -2
    assert observation[-1] == 3


def test_the_seed_gives_the_bay_of_stage_2():
    ours, theirs = (gymnasium.make(name).reset(seed=5)[0] for name in (ID, "YardRelocation-v0"))
    assert np.array_equal(ours[:-1], theirs)


def test_time_windows_are_refused():
    env = gymnasium.make(ID)
    for attempt in (
        lambda: gymnasium.make(ID, window_size=2),
        lambda: env.set_wrapper_attr("window_size", 2),
        lambda: env.reset(options={"bay": [[1, 2], [2]]}),
    ):
        with pytest.raises(InputError, match="whole pickup order"):
            attempt()
