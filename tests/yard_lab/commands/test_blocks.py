"""`yard allocate`, `yard plan` and `yard paper`."""

from pathlib import Path

import numpy as np
import pytest

from yard_env import Bay
from yard_env.allocation.block import rehandle_table
from yard_lab import measure_rehandles
from yard_lab.research.studies.two_stage import stack_arrivals

INVENTORY = "id,bay,stack,tier,priority\na,03,1,1,1\nb,03,1,2,2\nc,03,1,3,3\nd,01,3,1,1\n"


def test_the_json_contract(yard):
    [record] = yard("allocate stock=0,2,0 arrivals=10 stacks=3 tiers=3 format=json").records
    assert (record["policy"], record["allocation"]) == ("exact", [3, 2, 5])
    assert (record["expected_seconds"], record["expected_rehandles"]) == pytest.approx((897, 1.875))


@pytest.mark.parametrize("content", [INVENTORY, "Stock list\n贝位;箱量\n03;3\n01;1\nTotal;4\n"])
def test_stock_comes_from_an_inventory_or_a_count(yard, content):
    Path("block.csv").write_text(content)
    [record] = yard("allocate block.csv arrivals=4 stacks=3 tiers=3 format=json").records
    assert (record["bays"], record["stock"], record["allocation"]) == (["01", "03"], [1, 3], [2, 2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("stock=4,0 arrivals=70", "room for 68"),
        ("stock=4,-1 arrivals=1", "not negative"),
        ("stock=4,0 arrivals=1.5", "whole number"),
        ("stock=40 arrivals=0", "above the capacity of 36"),
        ("stock=4,0", "arrivals="),
        ("stock=4,0 arrivals=1 policy=six-rule", "unknown allocation policy"),
        ("stock=4,0 arrivals=1 rehandles=kimm", "kim, closed-form or a policy"),
    ],
)
def test_bad_blocks_get_one_message(yard, settings, message):
    assert message in yard(f"allocate {settings}").error


def test_a_measured_table_reflects_its_policy(yard):
    blind = measure_rehandles("lowest-stack", 4, 4, samples=300)
    assert blind == pytest.approx(rehandle_table(4, 4), abs=0.35)
    line = "allocate stock=0,0 arrivals=24 stacks=4 tiers=4 format=json"
    kim, measured = (yard(f"{line} rehandles={name}").records[0] for name in ("kim", "planner"))
    assert measured["expected_rehandles"] < 0.95 * kim["expected_rehandles"]


def test_the_plan_adds_up_and_beats_the_papers_pair(yard):
    records = yard("plan stock=5,0,9 arrivals=80 seeds=6 format=json").records
    assert [record["pair"] for record in records[::4]] == ["ga + six-rule", "exact + planner"]
    *bays, total = records[4:]
    assert (total["bay"], total["containers"]) == ("total", 94)
    for bay, distance in zip(bays, (3, 2, 1), strict=True):
        assert bay["relocations"] == pytest.approx(
            bay["first_relocations"] + bay["repeat_relocations"]
        )
        seconds = 120 * bay["relocations"] + (60 + 4 * distance) * bay["containers"]
        assert bay["crane_seconds"] == pytest.approx(seconds)
    assert total["relocations"] == pytest.approx(sum(bay["relocations"] for bay in bays))
    assert total["relocations_difference"] == pytest.approx(
        total["relocations"] - records[3]["relocations"]
    )
    assert total["relocations_difference"] < 0


def test_the_plan_starts_from_the_real_layout(yard):
    Path("block.csv").write_text(INVENTORY)
    records = yard("plan block.csv seeds=3 format=json").records
    assert [record["relocations"] for record in records[3:]] == [0, 2, 2]


def test_arrivals_leave_the_stock_in_its_order():
    bay = stack_arrivals(Bay([[5, 9, 9], [], [2]], 4), 4, np.random.default_rng(0))
    assert [len(stack) for stack in bay.stacks] == [3, 3, 2]
    assert bay.stacks[2][0] < bay.stacks[0][0] < bay.stacks[0][1] == bay.stacks[0][2]


def test_the_papers_experiments(yard):
    convergence, ga, exact, example, *comparison = yard("paper format=json").records
    assert convergence["history"][-1] == pytest.approx(ga["expected_seconds"])
    assert sum(ga["allocation"]) == sum(exact["allocation"]) == 400
    assert (example["containers"], example["policy"]) == (28, "six-rule")
    assert [row["instances"] for row in comparison] == [100] * 40 + [1000] * 4
    text = yard("paper").out
    assert "beats KH holds" in text and "beats IH does not hold" in text
