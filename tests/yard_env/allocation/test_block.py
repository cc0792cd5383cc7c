import csv

import gymnasium
import pytest
from hypothesis import given

from tests.oracles import kim
from tests.support import blocks, play_episode
from yard_env import Block, BlockGenerator, InputError
from yard_env.allocation.block import rehandle_table
from yard_lab import allocate, load_policy


@pytest.mark.parametrize(("stacks", "tiers"), [(1, 3), (2, 5), (3, 4), (5, 3), (4, 1)])
def test_the_recursion_equals_a_plain_one(stacks, tiers):
    for count, value in enumerate(rehandle_table(stacks, tiers)):
        level = tuple(sorted(count // stacks + (s < count % stacks) for s in range(stacks)))
        assert value == pytest.approx(kim(level))


def test_the_recursion_equals_the_reference_values(data):
    rows = list(csv.DictReader((data / "expected_rehandles.csv").read_text().splitlines()))
    ours = [rehandle_table(int(row["stacks"]), 6)[int(row["containers"])] for row in rows]
    assert ours == pytest.approx([float(row["expected_rehandles"]) for row in rows], abs=1e-6)


def test_the_closed_form_is_an_option_and_serves_huge_bays():
    assert rehandle_table(8, 5, "closed-form")[32] == 32 * (3 / 4 + 6 / 128)
    assert rehandle_table(8, 5, "closed-form")[2] == 0
    assert (rehandle_table(40, 9) == rehandle_table(40, 9, "closed-form")).all()


def test_distances_can_be_overridden():
    assert allocate(Block([0, 0], 3)).allocation == (0, 3)
    assert allocate(Block([0, 0], 3, distances=[1, 2])).allocation == (3, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arrivals": 70}, "room for 68"),
        ({"arrivals": -1}, "at least 0"),
        ({"arrivals": 1.5}, "whole number"),
        ({"stock": [37, 0]}, "bay 1 has a stock of 37, above the capacity of 36"),
        ({"stock": []}, "number of bays"),
        ({"distances": [1]}, "one entry for each"),
        ({"travel_seconds": float("nan")}, "travel_seconds"),
        ({"rehandles": [0, 0]}, "every C"),
    ],
)
def test_bad_blocks_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Block(**{"stock": [4, 0], "arrivals": 1, **settings})


@pytest.mark.parametrize("name", ["exact", "even", "dqn"])
@given(block=blocks())
def test_the_return_is_minus_the_objective(name, block):
    total = play_episode(load_policy(name, "allocation"), block)[1]
    assert -total == pytest.approx(allocate(block, name).expected_seconds)


def test_a_bay_takes_what_fits_of_a_lot_and_is_then_masked():
    env = gymnasium.make("YardAllocation-v0", bays=3, lot_size=5)
    env.reset(options={"block": Block([34, 0], 8)})
    observation, _, _, _, info = env.step(0)
    block = Block.from_observation(observation)
    assert (block.stock, block.arrivals) == ((36, 0), 6)
    assert info["action_mask"].tolist() == [False, True, False]


def test_the_generator_varies_what_it_says():
    drawn = [BlockGenerator().sample(seed) for seed in range(30)]
    for name in ("bays", "stock", "arrivals", "rehandle_seconds", "travel_seconds"):
        assert len({getattr(block, name) for block in drawn}) > 10
