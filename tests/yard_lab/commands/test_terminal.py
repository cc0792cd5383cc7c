"""Move histories, and logs of several blocks."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import rows_in, save, untimed, write_log
from yard_env import FlowGenerator, InputError
from yard_lab import simulate

MOVES = "Unit Nbr,Move Kind,Time Completed,From Position,To Position"
HISTORY = [
    "P,DSCH,2028-05-15 08:00,V-SHIP,Y-C3.01.1.1",
    "Q,DSCH,2028-05-15 09:00,V-SHIP,Y-C3.01.1.2",
    "Q,SHFT,2028-05-16 07:58,Y-C3.01.1.2,Y-C3.01.2.1",
    "P,DLVR,2028-05-16 08:00,Y-C3.01.1.1,T-AB12",
    "Q,YARD,2028-05-16 12:00,Y-C3.01.2.1,Y-C3.03.1.1",
    "Q,DLVR,2028-05-17 08:00,Y-C3.03.1.1,T-CD34",
]


@pytest.mark.parametrize("rows", [HISTORY, HISTORY[::-1]])
def test_the_yards_own_moves_stand_first_and_are_priced_by_hand(yard, rows):
    save("log.csv", MOVES, *rows)
    record = yard("simulate log.csv format=json").records[0]
    assert (record["policy"], record["pickups"], record["relocations"]) == ("recorded", 2, 2)
    rows_crossed = 1 + 2 + 1 + 2 + (2 + 1) + 1
    assert record["crane_seconds"] == pytest.approx(4 * 60 + 2 * 120 + 19 + 1.2 * rows_crossed)
    assert "For 1 of the yard's 2 relocations, no pickup" in record["caveats"][0]
    text = yard("simulate log.csv policies=dqn report=page.html").out
    assert "than the yard's own moves" in " ".join(text.split())
    assert text.index("\nrecorded ") < text.index("\npaper ")
    assert "housekeeping" in Path("page.html").read_text()


def test_a_compact_history_is_read_with_its_year_first(yard):
    save(
        "log.csv",
        MOVES,
        "P,Discharge,28-May-15 0800,V-SHIP,Y-DOCK-2C0101.1",
        "Q,Discharge,28-May-15 0900,V-SHIP,Y-DOCK-2C0101.2",
        "Q,Yard Shift,28-May-16 0758,Y-DOCK-2C0101.2,Y-DOCK-2C0102.1",
        "P,Delivery,28-May-16 0800,Y-DOCK-2C0101.1,T-AB12",
        "Q,Delivery,28-May-17 0800,Y-DOCK-2C0102.1,T-CD34",
    )
    record = yard("simulate log.csv position=kkbbss.t format=json out=moves.csv").records[0]
    assert (record["pickups"], record["relocations"]) == (2, 1)
    assert rows_in("moves.csv")[2]["to_position"] == "Y-DOCK-2C0102.1"
    assert record["read"][0]["period"] == ["2028-05-15T08:00:00", "2028-05-17T08:00:00"]


def test_without_positions_the_yards_moves_are_counted_but_not_priced(yard):
    save("log.csv", *(line.rsplit(",", 2)[0] for line in (MOVES, *HISTORY)))
    record = yard("simulate log.csv format=json report=page.html").records[0]
    assert (record["relocations"], record["crane_seconds"]) == (2, None)
    assert "The yard made 2 relocations" in " ".join(yard("simulate log.csv").out.split())
    assert "leaves no inventory" in yard("simulate log.csv policies=recorded inventory=n.csv").error


def test_moves_between_blocks_to_a_heap_and_of_opening_stock(yard):
    save(
        "log.csv",
        MOVES,
        *HISTORY[:4],
        "OLD,SHFT,2028-05-16 09:00,Y-C3.02.1.3,Y-C3.02.2.2",
        "Q,YARD,2028-05-16 12:00,Y-C3.01.2.1,Y-D4.01.1.1",
        "Q,YARD,2028-05-16 15:00,Y-D4.01.1.1,Y-CUSTOMS",
        "Q,DLVR,2028-05-17 08:00,Y-CUSTOMS,T-CD34",
        "R,SHOB,2028-05-17 09:00,V-SHIP-020406,V-SHIP-020408",
    )
    [record] = yard("simulate log.csv policies=recorded format=json").records
    counts = [
        [one[n] for n in ("containers", "pickups", "relocations")] for one in record["blocks"]
    ]
    assert counts == [[3, 2, 2], [1, 1, 0]]
    assert (record["read"][0]["used"], record["read"][0]["opening_stock"]) == (7, 1)
    said = " ".join(record["caveats"])
    assert all(
        text in said for text in ("1 move between blocks", "opening stock of 1", "1 drop on")
    )


@pytest.mark.parametrize("two_lengths", [0, 1])
def test_a_policys_own_work_list_is_recorded_at_its_own_cost(yard, two_lengths):
    flow = FlowGenerator(6, 4, 4, 300, fill=0.5, two_lengths=two_lengths).sample(3)
    [ours] = simulate(replace(flow, start=-np.inf), ["random"])
    feet = dict(zip(flow.log.names, flow.log.length, strict=True))
    rows = [{**row, "length": feet[row["container"]]} for row in ours.work_list()]
    cells = ([str(cell or "") for cell in row.values()] for row in rows)
    [theirs] = simulate(save("log.csv", ",".join(rows[0]), *map(",".join, cells)), ["recorded"])
    made_room = ours.work.totals["room_moves"]
    assert (theirs.relocations, theirs.pickups) == (ours.relocations + made_room, ours.pickups)
    assert theirs.crane_seconds == pytest.approx(ours.crane_seconds)
    assert theirs.flow.size == flow.size
    assert ("may be overstated" in " ".join(theirs.caveats)) == bool(made_room)


def test_recorded_needs_a_history(yard):
    write_log("log.csv", FlowGenerator(2, 3, 3, 20).sample(0))
    with pytest.raises(InputError, match="needs a move history"):
        simulate("log.csv", ["recorded"])


def test_blocks_are_played_apart_as_each_would_be_alone(yard):
    lines = []
    for block in range(3):
        write_log(f"{block}.csv", FlowGenerator(4, 4, 4, 150, fill=0.5).sample(block))
        header, *rows = Path(f"{block}.csv").read_text().splitlines()
        lines += [f"K{block},{block}{row}" for row in rows]
    save("log.csv", f"block,{header}", *lines)
    line = "simulate policies=dqn format=json bays=5 stacks=4 tiers=4"
    [whole] = yard(f"{line} log.csv out=moves.csv report=page.html").records
    for block, record in enumerate(whole["blocks"]):
        [alone] = yard(f"{line} {block}.csv").records
        assert record["block"] == f"K{block}"
        assert all(alone[name] == record[name] for name in ("relocations", "crane_seconds"))
    assert whole["relocations"] == sum(record["relocations"] for record in whole["blocks"])
    assert untimed(yard(f"{line} log.csv jobs=2").records) == untimed([whole])
    assert {row["block"] for row in rows_in("moves.csv")} == {"K0", "K1", "K2"}
    table = yard("simulate log.csv policies=dqn").out
    assert all(f"\n{name} " in table for name in ("K0", "K1", "K2", "total"))
    rows = yard("evaluate env=operations instances=log.csv policies=levelling format=json").records
    assert rows[-1]["instances"] == 3


def test_a_log_is_dealt_among_equal_blocks_in_whole_groups(yard):
    flow = FlowGenerator(12, 4, 4, 500, fill=0.5, group_size=4).sample(1)
    write_log("log.csv", flow)
    [result] = simulate("log.csv", ["levelling"], blocks=3)
    assert len({one.flow.size for one in result.blocks}) == 1 and not result.not_placed
    homes = {name: at for at, one in enumerate(result.blocks) for name in one.flow.log.names}
    log, by_group = flow.log, defaultdict(set)
    home = np.array([homes[name] for name in log.names])
    for box in range(len(log)):
        if not by_group[log.group[box]]:
            there = (np.arange(len(log)) < box) & (log.departure > log.arrival[box])
            assert home[box] == np.bincount(home[there], minlength=3).argmin()
        by_group[log.group[box]].add(home[box])
    assert all(len(blocks) == 1 for blocks in by_group.values())
