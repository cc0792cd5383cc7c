from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.oracles import STAYS, least_crane_seconds
from yard_env import FlowGenerator
from yard_env.operations.model.flow import Flow, Log
from yard_env.operations.model.settings import CRANES, Crane
from yard_lab import simulate

RULES = ["paper", "levelling", "min-max", "least-risk", "random"]


def tiny_block(rng):
    bays, rows, tiers = (int(rng.integers(*ends)) for ends in ((1, 4), (2, 4), (2, 5)))
    count = min(bays * rows * tiers - tiers + 1, 8)
    cells = np.sort(rng.permutation(bays * rows * tiers)[:count] // tiers)
    turns = np.where(rng.random(count) < 0.15, np.nan, rng.permutation(count) + 1)
    slot = np.column_stack(
        [cells // rows, cells % rows, np.arange(count) - np.searchsorted(cells, cells)]
    )
    crane = [CRANES["default"], CRANES["shin"], Crane(*rng.uniform(0, 30, 5))][rng.integers(3)]
    log = Log.of(list(map(str, range(count))), departure=turns, slot=slot)
    order = np.nan_to_num(turns, nan=STAYS).astype(np.int64)
    stacks = tuple(tuple(order[cells == cell].tolist()) for cell in range(bays * rows))
    return Flow(log, bays, rows, tiers, knows="everything", crane=crane), stacks


def test_the_bound_and_the_planner_against_brute_force():
    rng, optimal = np.random.default_rng(0), []
    for _ in range(150):
        flow, stacks = tiny_block(rng)
        best = least_crane_seconds(stacks, flow.stacks, flow.tiers, flow.crane)
        [plan] = simulate(flow, ["planner"], width=300)
        assert plan.lower_bound - 1e-3 <= best <= plan.crane_seconds + 1e-3
        optimal.append(plan.crane_seconds == pytest.approx(best))
        assert optimal[-1] or flow.bays > 1
    assert np.mean(optimal) > 0.9


def standing_block(seed):
    """What a flow with two lengths leaves behind, with some containers that stay."""
    flow = FlowGenerator(8, 6, 4, 300, fill=0.8, two_lengths=1, crane="mixed").sample(seed)
    rng = np.random.default_rng(seed)
    start = simulate(flow, ["random"])[0].replayed.end
    log = flow.log.rows(np.array(list(start)))
    slot = np.array([((bay - 1) // 2, row - 1, tier - 1) for bay, row, tier in start.values()])
    departure = np.where(rng.random(len(log)) < 0.15, np.nan, log.departure)
    log = replace(log, slot=slot, departure=departure, arrival=np.full(len(log), np.nan))
    return replace(flow, log=log, knows="everything", start=-np.inf, end=np.inf)


@pytest.mark.parametrize("two_lengths", [False, True])
def test_it_is_never_worse_than_a_rule_and_mostly_better(two_lengths):
    generator, wins = FlowGenerator((1, 5), (4, 40), (4, 6), emptying=1, crane="mixed"), 0
    for seed in range(10):
        flow = standing_block(seed) if two_lengths else generator.sample(seed)
        *rules, plan = simulate(flow, [*RULES, "planner"], width=3)
        best = min(rule.crane_seconds for rule in rules)
        assert plan.lower_bound <= plan.crane_seconds <= best
        wins += plan.crane_seconds < best
    assert wins >= 7


def test_a_width_repeats_and_no_time_still_gives_a_plan():
    flow = FlowGenerator(3, 8, 6, emptying=1).sample(0)
    first, again = (simulate(flow, ["planner"], width=5)[0] for _ in range(2))
    assert first.work.lifts == again.work.lifts
    assert any(lift.goal and lift.goal[0] != lift.source[0] for lift in first.work.lifts)
    assert simulate(flow, ["planner"], seconds=0)[0].crane_seconds > first.crane_seconds


def test_the_commands_take_lee_and_lees_blocks(yard):
    Path("block.txt").write_text("B 2 2 3 4 4\n1 1 2 1 1 4 4\n1 2 1 2 2\n2 1 1 3 3\n")
    [record] = yard("simulate block.txt policies=planner crane=shin format=json").records
    best = least_crane_seconds(((1, 4), (2,), (3,), ()), 2, 3, CRANES["shin"])
    assert record["crane_seconds"] == pytest.approx(best)
    assert record["gap_percent"] == pytest.approx(100 * (best / record["lower_bound"] - 1))
    Path("best.csv").write_text(f"file,best_known\nblock.txt,{best / 2:.2f}\n")
    line = "evaluate env=operations block.txt crane=shin best_known=best.csv policies=planner"
    assert yard(f"{line} format=json").records[0]["gap_percent"] == pytest.approx(100)
    for settings in ("block.txt knows=nothing", "bays=2"):
        assert "use dqn" in yard(f"simulate {settings} policies=planner").error
