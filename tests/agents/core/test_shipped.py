"""The shipped agents, on sizes that they never saw."""

from yard_env import BayGenerator, BlockGenerator
from yard_lab import evaluate


def overall(instances, policies, **settings):
    return [row for row in evaluate(instances, policies, **settings) if row["group"] == "all"]


def test_they_beat_min_max_on_wide_bays():
    bays = map(BayGenerator(16, 7, fill=0.9).sample, range(40))
    for row in overall(bays, ["ppo", "dqn"], reference="min-max"):
        assert row["difference_ci95"][1] < 0


def test_they_beat_expected_min_max_under_windows():
    bays = map(BayGenerator(5, 8, fill=0.8, window_size=2).sample, range(60))
    for row in overall(
        bays, ["ppo", "dqn", "planner"], reference="expected-min-max", samples=2, width=3
    ):
        assert row["difference_ci95"][1] < 0


def test_they_allocate_within_a_thousandth_of_the_optimum():
    blocks = map(BlockGenerator(bays=(35, 45), stacks=6, tiers=4).sample, range(4))
    for row in overall(blocks, ["ppo", "dqn"]):
        assert row["gap_percent"] < 0.1
        assert row["wins"] == 4
