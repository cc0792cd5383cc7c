"""Containers that stay can block and be moved, and a plan ends with the last pickup."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.oracles import STAYS, optimum
from tests.support import layouts, play_episode
from yard_env import Bay, InputError, read, write
from yard_lab import load_policy, solve


@st.composite
def with_stayers(draw, windows=False):
    stacks, tiers = draw(layouts(stacks=4, tiers=5, containers=12, windows=windows, overfull=True))
    staying = draw(st.sets(st.integers(1, 12), min_size=1))
    return tuple(tuple(STAYS if p in staying else p for p in stack) for stack in stacks), tiers


@settings(max_examples=500)
@given(with_stayers())
def test_exact_and_its_bound_equal_brute_force(layout):
    best = optimum(*layout)
    if best == float("inf"):
        with pytest.raises(InputError, match="cannot be dug out"):
            Bay(*layout)
        return
    exact = solve(Bay(*layout), "exact")
    assert exact.relocations == best and exact.optimal
    for policy in ("planner", "dqn", "six-rule", "look-ahead", "random"):
        plan = solve(Bay(*layout), policy, width=3)
        assert plan.lower_bound <= best <= plan.relocations
        assert sum(move.to is None for move in plan.moves) == plan.bay.pickups
        assert not plan.moves or plan.moves[-1].to is None


@given(with_stayers(windows=True))
def test_under_windows_too_only_what_leaves_is_picked_up(layout):
    assume(optimum(*layout) < float("inf"))
    for policy in ("planner", "exact", "expected-min-max"):
        plan = solve(Bay(*layout), policy, width=2, samples=2)
        assert all(move.container != "stays" for move in plan.moves if move.to is None)
        assert sum(move.to is None for move in plan.moves) == plan.bay.pickups


def test_blank_times_stay_with_a_notice(load, tmp_path):
    rows = [["Unit", "Row", "Tier", "Pickup time"], ["P", 1, 1, "2027-05-03 07:00"]]
    rows += [["X", 1, 2, ""], ["Y", 1, 3, "NULL"], ["Q", 2, 1, "2027-05-03 10:00"], ["Z", 3, 1, ""]]
    [bay] = load(rows, tiers=5)
    assert any("is blank for 3 containers" in notice for notice in bay.notices)
    for policy in ("planner", "exact", "six-rule", "min-max", "dqn", "ppo"):
        plan = solve(bay, policy)
        assert [move.container for move in plan.moves] == ["Y", "X", "P", "Q"]
        assert plan.optimal and not plan.sample
    assert play_episode(load_policy("min-max"), bay)[1] == -2
    assert solve(bay, pickup="X").relocations == 1
    with pytest.raises(InputError, match="where some stay, use exact"):
        solve(bay, "mip")
    write(tmp_path / "next.csv", bay)
    assert read(tmp_path / "next.csv") == [bay]


def test_arrivals_on_top_of_containers_that_stay(yard, tmp_path):
    (tmp_path / "yard.csv").write_text("unit,row,tier,priority\nX,1,1,\nY,1,2,\nZ,2,1,\n")
    total = yard("plan yard.csv arrivals=1 tiers=3 seeds=2 policy=exact format=json").records[-1]
    assert (total["containers"], total["relocations"]) == (4, 0)
