"""Two lengths: one to a stack, and no two bays on the same ground."""

import csv
import random
from dataclasses import replace
from pathlib import Path

import pytest

from tests.oracles import STAYS, carry_out
from tests.support import text_of
from yard_env import InputError, Move, read
from yard_env.relocation.checker import InvalidPlanError, check_together
from yard_io.columns.cells import feet

HEADER = ["Container", "Bay", "Row", "Tier", "Size", "Priority"]
BOXES = {
    "L1": (6, 1, 1, 40, 1),
    "L2": (6, 1, 2, 40, 8),
    "L3": (6, 2, 1, 40, 4),
    "S1": (5, 3, 1, 20, 2),
    "S2": (5, 3, 2, 20, 7),
    "S3": (5, 4, 1, 20, 5),
    "S4": (7, 4, 1, 20, 3),
    "S5": (7, 4, 2, 20, 9),
    "S6": (7, 3, 1, 20, 6),
}


def table(boxes):
    rows = [[name, *box[:4], "" if box[4] == STAYS else box[4]] for name, box in boxes.items()]
    return [HEADER, *rows]


def lifts(yard, boxes, settings=""):
    Path("yard.csv").write_text(text_of(table(boxes)))
    result = yard(f"solve yard.csv format=csv {settings}")
    assert result.status == 0, result.err
    return list(csv.DictReader(result.out.splitlines()))


@pytest.mark.parametrize(
    ("length", "cells"),
    [
        (20, "20|20.0|20'|20 ft|20GP|20dv|22G1|25R1|2200|2210|DC20|20尺|\uff12\uff10"),
        (40, "40|40HQ|40' HC|42G1|45G1|45g1|4500|4510.0|48G1|HC 40|45|45HC|L5G1|9500"),
        (None, "GP|Import|2|400|20.5|-1|12345"),
    ],
)
def test_lengths_as_exports_write_them(length, cells):
    assert {cell: feet(cell) for cell in cells.split("|")} == dict.fromkeys(
        cells.split("|"), length
    )


def test_a_blocker_keeps_off_its_neighbours_ground(yard):
    moves = lifts(yard, BOXES, "tiers=5")
    assert carry_out(BOXES, moves) == set()
    assert next(move["to_stack"] for move in moves if move["container"] == "L2") == "2"
    assert sum(move["action"] == "relocate" for move in moves) == 6


def random_block(rng):
    boxes, rows = {}, rng.randint(5, 9)
    for row in range(1, rows + 1):
        bay = 1
        while bay < 16:
            long = bay < 15 and rng.random() < 0.5
            for tier in range(1, rng.choice([0, 0, 1, 2, 3, 4]) + 1):
                due = STAYS if rng.random() < 0.15 else rng.randrange(1, 10**9)
                boxes[f"C{len(boxes)}"] = bay + long, row, tier, 20 + 20 * long, due
            bay += 2 + 2 * long
    return boxes


@pytest.mark.parametrize("seed", range(25))
def test_all_plans_together_can_be_carried_out(yard, seed):
    boxes = random_block(random.Random(seed))
    policy = ["random", "six-rule", "planner width=2"][seed % 3]
    left = carry_out(boxes, lifts(yard, boxes, f"tiers=4 faults=close policy={policy}"))
    bays = read("yard.csv", tiers=4, faults="close")
    planned = {name for bay in bays for stack in bay.ids for name in stack}
    assert left == {name for name, box in boxes.items() if box[4] == STAYS or name not in planned}
    assert len(planned) > len(boxes) / 2


def test_free_ground_goes_first_to_the_bays_that_cannot_do_without(load):
    # Bay 3 has the most to gain from row 3, but bay 2 has no other place for its blocker.
    boxes = {"A": (2, 1, 1, 40, 1), "B": (2, 1, 2, 40, 2), "C": (3, 4, 1, 20, 20)}
    boxes |= {f"D{tier}": (3, 2, tier, 20, 10 + tier) for tier in range(1, 5)}
    assert [bay.stack_labels for bay in load(table(boxes))] == [("1", "3"), ("2", "4")]


def test_a_bay_with_no_ground_to_dig_on_is_named(load):
    boxes = {"A": (2, 1, 1, 40, 1), "B": (2, 1, 2, 40, 2), "C": (3, 2, 1, 20, 3)}
    with pytest.raises(InputError, match=r"line 2: bay 2: container A cannot be dug out.*may use"):
        load(table(boxes))


def test_a_pickup_may_use_all_free_ground(yard):
    boxes = {"A": (2, 1, 1, 40, 9), "B": (2, 1, 2, 40, 8)}
    boxes |= {"C": (3, 2, 1, 20, 1), "D": (3, 2, 2, 20, 2), "E": (3, 3, 1, 20, 3)}
    assert lifts(yard, boxes, "stacks=4 pickup=A inventory=next.csv")[0]["to_stack"] == "4"
    assert [(bay.name, bay.stack_labels) for bay in read("next.csv")] == [
        ("2", ("4",)),
        ("3", ("1", "2", "3")),
    ]


def test_the_joint_replay_sees_two_bays_on_one_patch(load):
    short, long, _ = load(table(BOXES), tiers=5)
    check_together([(short, []), (long, [Move("L2", 0, 1), Move("L1", 0, None)])])
    astray = replace(long, stacks=[*long.stacks, []], ids=[*long.ids, []], stack_labels="123")
    with pytest.raises(InvalidPlanError, match=r"stack 3 of bay 6 .* that bay 5 covers"):
        check_together([(short, []), (astray, [Move("L2", 0, 2), Move("L1", 0, None)])])


def test_two_lengths_in_one_bay_never_share_a_stack(yard):
    boxes = {"A": (1, 1, 1, 40, 1), "B": (1, 1, 2, 40, 5), "C": (1, 2, 1, 20, 2)}
    boxes |= {"D": (1, 2, 2, 20, 6), "E": (1, 3, 1, 20, 9)}
    moves = lifts(yard, boxes, "stacks=4")
    assert carry_out(boxes, moves) == set()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"S2": (5, 3, 2, 40, 7)}, r"line 6: container S2 is 40 ft.*one length"),
        ({"S3": (5, 2, 1, 20, 5)}, r"line 7: container S3 .* same ground as L3 \(line 4\)"),
        ({"S7": (10, 1, 1, 20, 10)}, r"line 11: container S7 is 20 ft and stands in bay 10"),
        ({"S3": (5, 4, 1, "big", 5)}, r"line 7: the length is 'big'"),
    ],
)
def test_stacks_that_cannot_stand_are_named(load, change, message):
    with pytest.raises(InputError, match=message):
        load(table(BOXES | change), tiers=5, stacks=6)


def test_without_lengths_a_file_reads_as_before_with_a_notice(load):
    bays = load([[*row[:4], row[5]] for row in table(BOXES)])
    assert [len(bay.stacks) for bay in bays] == [4, 4, 4]
    assert any("have no row in common" in notice for notice in bays[0].notices)
    assert load(table(BOXES), columns="length:none") == bays


def test_a_column_of_other_types_is_left_alone(load):
    rows = [[*row[:4], "Type" if not n else "Import", row[5]] for n, row in enumerate(table(BOXES))]
    assert [len(bay.stacks) for bay in load(rows)] == [4, 4, 4]


def test_each_block_has_its_own_size_except_in_stage_one(yard, load):
    rows = [["block", "bay", "row", "tier", "priority"], ["A", 1, 6, 1, 1], ["B", 1, 2, 1, 3]]
    rows.append(["B", 1, 2, 2, 2])
    assert [(len(bay.stacks), bay.tiers) for bay in load(rows)] == [(6, 1), (2, 2)]
    Path("yard.csv").write_text(text_of(rows))
    [record] = yard("allocate yard.csv arrivals=3 format=json").records
    assert (record["stacks"], record["tiers"]) == (6, 2)


def test_the_example_export_gives_a_work_list_that_can_be_carried_out(yard):
    example = Path(__file__).parents[3] / "examples/terminal_export.csv"
    assert yard("solve width=5 out=moves.csv report=plan.html", example).status == 0
    boxes = {}
    for row in csv.DictReader(example.read_text().splitlines()):
        if row["Position"]:
            place = map(int, row["Position"].split("-")[1:])
            boxes[row["Unit Nbr"]] = *place, int(row["Type ISO"][0]) * 10, row["Appointment"]
    left = carry_out(boxes, csv.DictReader(Path("moves.csv").read_text().splitlines()))
    assert left == {name for name, box in boxes.items() if not box[4]} != set()
