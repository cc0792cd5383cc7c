from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.oracles import optimum
from tests.support import layouts
from yard_env import Bay, BayGenerator, InputError
from yard_env.relocation.checker import InvalidPlanError, replay


@pytest.mark.parametrize("windows", [False, True])
@settings(max_examples=200)
@given(data=st.data())
def test_a_bay_is_refused_exactly_when_it_can_jam(windows, data):
    layout = data.draw(layouts(stacks=3, containers=9, windows=windows, overfull=True))
    if optimum(*layout) == inf:
        with pytest.raises(InputError, match="cannot be dug out"):
            Bay(*layout)
    else:
        assert Bay(*layout).stacks == layout[0]


@pytest.mark.parametrize(
    ("stacks", "tiers", "message"),
    [
        ([[1, 2, 3], []], 2, "3 high"),
        ([[0], []], 2, "at least 1"),
        ([[1.5], []], 2, "whole number"),
        ([], 2, "number of stacks"),
        ([1, 2], 2, "list of stacks"),
        ([[1]], 129, "at most 128"),
    ],
)
def test_bad_bays_are_refused(stacks, tiers, message):
    with pytest.raises(InputError, match=message):
        Bay(stacks, tiers)


def test_the_generator_keeps_to_its_settings():
    level = [BayGenerator().sample(seed) for seed in range(50)]
    assert all(sorted(bay.priorities) == list(range(1, 37)) for bay in level)
    assert {len(stack) for bay in level for stack in bay.stacks} == {4, 5}
    mixed = BayGenerator((3, 5), (3, 4), fill=(0.5, 1), shape="ragged")
    bays = [mixed.sample(seed) for seed in range(200)]
    assert len({(len(bay.stacks), bay.tiers) for bay in bays}) == 6
    assert any(not stack for bay in bays for stack in bay.stacks)
    assert len(set(BayGenerator(window_size=100).sample(0).priorities)) == 1


def test_seeded_bays_stay_as_they_are():
    assert BayGenerator(3, 3).sample(seed=1).stacks == ((4, 7, 3), (1, 2), (6, 5))


def test_more_than_the_capacity_is_refused():
    with pytest.raises(InputError, match="more than the 36"):
        BayGenerator(containers=37)


@pytest.mark.parametrize("drops", [[], [0], [1], [5], [-1], [2, 2]])
def test_the_replay_rejects_a_wrong_plan(drops):
    bay = Bay([[1, 4], [3, 2], []], tiers=2)
    assert len(replay(bay, [1, 4, 3, 2], [2])) == 5
    with pytest.raises(InvalidPlanError):
        replay(bay, [1, 4, 3, 2], drops)
