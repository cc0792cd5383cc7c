"""Inventories beside logs: nothing is invented, and nothing is lost."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support import rows_in, save
from yard_env import FlowGenerator, read, read_flow
from yard_io.logs.writer import bay_label, iso, stack_labels
from yard_lab import simulate

BOOKED = [
    "container,bay,stack,tier,priority,bay_stacks,bay_tiers,block_bays,pickup time,arrival,"
    "forecast,booked,appointment",
    "WANTED,1,1,1,,3,3,1,,2028-05-01T08:00:00,2028-05-15T08:00:00,,",
    "ON_TOP,1,1,2,,3,3,1,,2028-05-01T09:00:00,,2028-05-14T08:00:00,2028-05-20T08:00:00",
    "SOON,1,2,1,,3,3,1,,2028-05-01T10:00:00,,2028-05-14T08:00:00,2028-05-15T09:00:00",
    "LATE,1,3,1,,3,3,1,,2028-05-01T11:00:00,,2028-05-14T08:00:00,2028-05-29T09:00:00",
]


def arrivals(name, *containers, day=15):
    rows = (f"{box},2028-05-{day} 08:{n:02}" for n, box in enumerate(containers))
    return save(name, "container,arrival", *rows)


def test_an_inventory_with_no_order_is_refused_as_by_solve(yard):
    save("yard.csv", "container,bay,row,tier", "P,1,1,1", "Q,1,1,2", "R,1,2,1")
    assert yard("simulate yard.csv").error == yard("solve yard.csv").error


def test_equal_priorities_leave_by_their_rows_and_are_no_known_order(yard):
    rows = (f"C{row}{tier},1,{row},{tier},1" for row in (1, 2) for tier in (3, 2, 1))
    line = f"simulate {save('yard.csv', 'container,bay,row,tier,priority', *rows)} stacks=3 tiers=4"
    records = yard(f"{line} format=json").records
    assert {(one["relocations"], one["knows"]) for one in records} == {(0, "forecasts")}
    assert "order is known" not in yard(line).out + yard(f"{line} policies=planner width=1").out


@pytest.mark.parametrize(
    "rows",
    [
        ["P,1,1,1,20", ",1,1,2,20", ",1,2,1,20", "Q,1,3,1,20"],
        [",17,1,1,", ",19,1,1,", "P,18,1,1,40", "Q,21,2,1,20"],
        ["P,1,1,1,20", "EMPTY,1,2,1,", "EMPTY,1,2,2,", "Q,1,3,1,20"],
    ],
)
@pytest.mark.parametrize("faults", ["", "faults=close"])
def test_a_slot_with_no_container_is_empty(yard, rows, faults):
    save("yard.csv", "container,bay,row,tier,length", *rows)
    line = f"simulate yard.csv {arrivals('log.csv', 'N')} {faults} inventory=next.csv format=json"
    assert yard(line).records[0]["read"][1]["left_out"] == {"an empty slot": 2}
    assert sorted(row["container"] for row in rows_in("next.csv")) == ["N", "P", "Q"]


def test_ids_and_lengths_are_known_by_their_content(yard):
    rows = [
        "TEST11,4500,2,1,1,1",
        "TEST12,4500,2,1,2,4",
        "TEST13,2200,1,2,1,2",
        "TEST14,4500,2,3,1,3",
    ]
    plans = [
        yard(
            f"solve {save('yard.csv', f'{titles},Bay,Row,Tier,Priority', *rows)} format=json"
        ).records
        for titles in ("Container,Length", "Kiste,Bauart")
    ]
    assert [plan["moves"] for plan in plans[0]] == [plan["moves"] for plan in plans[1]]
    assert plans[1][1]["moves"][0]["container"] == "TEST12" and plans[1][1]["length"] == 40
    assert plans[1][0]["read"][0]["columns"]["length"] == ["Bauart"]
    save(
        "yard.csv",
        "Tare,Year,Row,Tier,Priority",
        "2200,2020,1,1,1",
        "4500,2021,1,2,2",
        "2200,2022,2,1,3",
    )
    assert read("yard.csv")[0].site.length is None


def test_a_stated_size_holds_and_those_that_do_not_fit_are_named(yard):
    line = f"simulate {arrivals('log.csv', *'UVWXYZ')} {save('yard.csv', *BOOKED)} format=json"
    result = yard(f"{line} inventory=next.csv")
    assert (result.records[0]["bays"], result.records[0]["not_placed"]) == (1, ["X", "Y", "Z"])
    assert "no room for 3 containers: X, Y, Z" in result.err
    assert yard(f"{line} headroom=3 policies=dqn").records[0]["tiers"] == 3


def test_one_truck_is_served_by_the_appointments_that_the_inventory_holds(yard):
    save("truck.csv", "container,event,time", "WANTED,out,2028-05-15 08:00")
    save("yard.csv", *BOOKED)
    [record] = yard("simulate truck.csv yard.csv policies=dqn out=moves.csv format=json").records
    assert (record["knows"], rows_in("moves.csv")[0]["to_stack"]) == ("both", "3")
    [plan] = yard("solve yard.csv pickup=WANTED format=json").records
    assert plan["moves"][0] == {"container": "ON_TOP", "from": 1, "to": 3}
    assert "is an input" in yard("simulate truck.csv yard.csv inventory=truck.csv").error


@pytest.mark.parametrize(
    "rows",
    [
        ["container,block,bay,row,tier", "P,K,1,1,1", "Q,K,1,2,1", "R,L,1,1,1", "S,L,1,1,2"],
        ["container,position", "P,K-01-01-1", "Q,K-01-02-1", "R,L-01-01-1", "S,L-01-01-2"],
    ],
)
def test_the_block_that_is_not_played_stays_as_it_was(yard, rows):
    line = (
        f"simulate {arrivals('one.csv', 'N')} {save('yard.csv', *rows)} tiers=3 inventory=next.csv"
    )
    assert "goes to the one that live advice would choose" in yard(line).err
    assert yard(f"{line} block=K").status == 0
    for day, more in ((16, "block=K"), (17, "")):
        log = arrivals("two.csv", f"N{day}", day=day)
        assert yard(f"simulate {log} next.csv {more} inventory=next.csv").status == 0
    other = [(row["container"], row["tier"]) for row in rows_in("next.csv") if row["block"] == "L"]
    assert other == [("R", "1"), ("S", "2")]
    assert read_flow(None, "next.csv", block="L").log.names == ["R", "S"]


def test_even_bays_stay_the_only_ones_though_they_empty(yard):
    save("yard.csv", "container,bay,row,tier", "P,02,1,1", "Q,06,1,1", "R,10,2,1")
    save("one.csv", "container,event,time", *(f"{n},out,2028-05-15 08:00" for n in "PQR"))
    assert yard("simulate one.csv yard.csv tiers=3 inventory=next.csv").status == 0
    line = f"simulate {arrivals('two.csv', *'UVWXYZ', day=16)} next.csv policies=levelling"
    assert yard(f"{line} inventory=next.csv format=json").records[0]["bays"] == 3
    assert {row["bay"] for row in rows_in("next.csv")} == {"02", "06", "10"}


def test_a_file_that_was_not_read_is_kept_beside_the_new_inventory(yard):
    save("yard.csv", *BOOKED)
    lines = [f"simulate {arrivals('log.csv', 'N')}", "solve yard.csv pickup=WANTED"]
    for line, copy in zip(lines, ("next.old.csv", "next.old2.csv"), strict=True):
        save("next.csv", line)
        assert f"kept as {copy}" in yard(f"{line} inventory=next.csv").err
        assert Path(copy).read_text() == f"{line}\n" and rows_in("next.csv")
    assert "kept as" not in yard("simulate log.csv next.csv inventory=next.csv").err


@pytest.mark.parametrize("priorities", [(1, 2, 3, 4), (1, 1, 2, 2)])
def test_the_command_that_solve_suggests_runs(yard, priorities):
    cells = zip("PQRS", ("0101011", "0101012", "0101021", "0102011"), priorities, strict=True)
    save("a yard.csv", "container,position,Due", *(",".join(map(str, row)) for row in cells))
    [command] = yard("solve position=kkbbsst columns=priority:Due", "a yard.csv").suggestions
    assert yard("", *command, "width=1").status == 0
    [command, *_] = yard("solve columns=priority:Due", "a yard.csv").suggestions
    assert "position=kkbbsst" in command and yard("", *command).status == 0


def made_up_yard(rng):
    """An inventory and a log, in one of many ways to write them."""

    def pick(*options):
        return options[rng.integers(len(options))]

    def time(hours):
        return f"{datetime(2028, 5, 20) + timedelta(hours=int(hours), minutes=5):{style}}"

    style, blocks = pick("%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M"), pick([""], ["K"], ["K", "L2"])
    is_packed, lengths = blocks != [""] and pick(True, False), pick([], [20], [40], [20, 40])
    bays = {20: ["01", "05", "09"], 40: ["02", "06", "10"]} if len(lengths) == 2 else {}
    plain_bays = pick(["1", "2", "3"], ["02", "06", "10"], ["08", "09", "10"], ["AA", "BB", "CC"])
    stacks, lowest = pick(["1", "2", "3", "4"], list("ABCD"), ["00", "01", "02", "03"]), pick(0, 1)
    order, standing, logged = pick("Priority", "Pickup time", "Seal"), [], []
    for block in blocks:
        for index, row in [(index, row) for index in range(3) for row in range(4)]:
            feet = lengths[row % len(lengths)] if lengths else ""
            bay = bays.get(feet, plain_bays)[index]
            for tier in range(lowest, lowest + rng.integers(index == row, 3)):
                place = {"Block": block, "Bay": bay, "Row": stacks[row], "Tier": tier}
                due = time(rng.integers(5, 300)) if "time" in order else rng.integers(1, 99)
                standing.append(
                    {"Unit": f"S{len(standing)}"}
                    | ({"Position": "-".join(map(str, place.values()))} if is_packed else place)
                    | {
                        "Size": feet,
                        order: pick(due, due, ""),
                        "Time In": time(-rng.integers(1, 99)),
                    }
                    | {"Vessel Name": pick("Ship", ""), "Owner": pick("=Ann", "Bo, Ltd", "")}
                )
        for _ in range(rng.integers(1, 9)):
            came = rng.integers(0, 48)
            logged.append(
                {"container": f"N{len(logged)}", "block": block, "length": pick(*lengths or [""])}
                | {"arrival": time(came), "departure": pick(time(came + 9), "", "")}
                | {"B/L": pick("B1", "B2", ""), "ETD": pick(time(came + 70), "")}
                | {"appointment": pick(time(came + 90), ""), "Remark": pick("wet", "")}
            )
    for row in pick([], standing):
        names = dict.fromkeys(logged[0], "") | {"container": row["Unit"], "departure": time(60)}
        logged += [names] * (rng.random() < 0.9)
    for name, rows in (("yard.csv", standing), ("log.csv", logged)):
        save(name, ";".join(rows[0]), *(";".join(map(str, row.values())) for row in rows))


def described(flow, places):
    """A block in the user's own terms."""
    log = flow.log
    labels = [str(bay_label(flow, n + 1)) for n in range(flow.bay_number(flow.bays - 1, 20))]
    containers = {
        log.names[box]: (
            *(place, int(log.length[box])),
            *(iso(flow, getattr(log, role)[box]) for role in ("arrival", "appointment")),
            *(
                codes[box] >= 0
                and sorted(log.names[at] for at in places if codes[at] == codes[box])
                for codes in (log.vessel, log.group)
            ),
            iso(flow, log.forecast[box]) if flow.labels.details[box].get("forecast") else "",
            flow.labels.details[box].get("pickup time", ""),
        )
        for box, place in places.items()
    }
    ground = flow.size, flow.two_lengths, labels, list(map(str, stack_labels(flow)))
    return flow.labels.block, ground, containers


@pytest.mark.parametrize("seed", range(60))
def test_every_written_inventory_reads_back_to_the_same_blocks(yard, seed):
    made_up_yard(np.random.default_rng(seed))
    name = "next.json" if seed % 3 else "next.csv"
    [first] = simulate("log.csv", ["random"], inventory="yard.csv", tiers=3, dates="day-first")
    first.write_inventory(name)
    later = (f"X{n},{one.flow.labels.block},2028-09-09 08:00" for n, one in enumerate(first.parts))
    save("later.csv", "container,block,arrival", *later)
    [again] = simulate("later.csv", ["levelling"], inventory=name)
    for before, after in zip(first.parts, again.parts, strict=True):
        block, ground, containers = described(before.flow, before.replayed.end)
        assert described(after.flow, after.work.start)[:2] == (block, ground)
        for name, facts in described(after.flow, after.work.start)[2].items():
            assert facts == containers.pop(name)
        assert not containers
        for box, (bay, row, tier) in after.work.start.items():
            cells = after.flow.labels.details[box]
            old = before.flow.labels.details[before.flow.log.names.index(after.flow.log.names[box])]
            assert all(cells.get(n, "") == old.get(n, "") for n in ("Owner", "Remark", "priority"))
            if "Position" in cells:
                label = ground[2][bay - 1].rpartition("/")[2]
                lowest = min(form.lowest_tier for form in before.flow.labels.positions.values())
                assert (
                    cells["Position"] == f"{block}-{label}-{ground[3][row - 1]}-{tier - 1 + lowest}"
                )


def test_a_generated_block_is_written_with_what_is_known(yard):
    flow = FlowGenerator(4, 4, 4, 60, two_lengths=1).sample(2)
    [result] = simulate(flow, ["levelling"])
    result.write_inventory("next.csv")
    again = read_flow(None, "next.csv")
    for box, name in enumerate(again.log.names):
        row = flow.log.names.index(name)
        for role in ("arrival", "departure", "forecast"):
            assert iso(again, getattr(again.log, role)[box]) == iso(
                flow, getattr(flow.log, role)[row]
            )
    assert (again.size, len(again.log)) == (flow.size, len(result.replayed.end))


def test_an_assumption_is_said_once_under_the_file_that_it_concerns(yard):
    rows = (
        f"{block}{bay},{block},{bay},{stack},1,1" for block in "XY" for bay, stack in ("21", "66")
    )
    save("yard.csv", "container,block,bay,stack,tier,priority", *rows)
    save("log.csv", "container,block,arrival,departure", "N,X,2028-05-01 08:00,2028-05-02 08:00")
    notices = yard("simulate log.csv yard.csv policies=levelling tiers=3").err.splitlines()
    for words in ("lie side by side", "as in the inventory"):
        [notice] = [line for line in notices if words in line]
        assert notice.startswith("notice: yard.csv: ")
    assert any("in blocks X, Y, we assume" in line for line in notices)
