"""Several cranes in the commands, and what a history tells of its own."""

import csv
import shutil
from dataclasses import astuple, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support import save
from tests.yard_rules import write
from yard_env import FlowGenerator, read_flow
from yard_env.operations.model.settings import Crane
from yard_lab import simulate


@pytest.fixture
def log(yard):
    return shutil.copy(Path(__file__).parents[3] / "examples/log.csv", "log.csv")


def test_the_work_list_and_the_records_name_the_cranes(yard, log):
    [record] = yard(f"simulate {log} bays=8 cranes=3 policies=dqn out=work.csv format=json").records
    rows = list(csv.DictReader(Path("work.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert {row["crane"] for row in rows} == {"1", "2", "3"}
    assert any(row["giving_way"].startswith("crane ") for row in rows)
    assert record["cranes"] == len(record["crane_busy_shares"]) == 3 and record["blocked_seconds"]
    assert np.mean(record["crane_busy_shares"]) == pytest.approx(record["crane_busy_share"])


def test_a_map_or_a_guessed_size_has_room_for_the_cranes(yard, log):
    assert "which has room for 3" in yard(f"simulate {log} bays=6 cranes=4").error
    assert read_flow(log, cranes=8).bays == 15
    save("map.csv", "bays,rows,tiers,cranes", "1-8,1-8,5,2")
    assert [read_flow(log, map="map.csv", **more).cranes for more in ({}, {"cranes": 3})] == [2, 3]
    save("map.csv", "bays,rows,tiers,cranes", "1-8,1-8,5,RTG7")
    assert "line 2: cranes is 'RTG7'" in yard(f"simulate {log} map=map.csv").error


def test_an_inventory_is_emptied_without_the_planner(yard):
    save("yard.csv", "container,bay,row,tier,priority", "A,1,1,1,1", "B,1,1,2,2", "C,4,2,1,3")
    for setting in ("cranes=2", "crane=rtg"):
        records = yard(f"simulate yard.csv bays=4 {setting} format=json").records
        assert [one["pickups"] for one in records] == [3] * 5
        assert "use dqn" in yard(f"simulate yard.csv bays=4 {setting} policies=planner").error


def test_the_ladder_weighs_one_more_crane(yard, log):
    steps = {one["step"]: one for one in yard(f"ladder {log} bays=6 crane=rtg format=json").records}
    assert (steps["crane"]["builds_on"], steps["crane"]["cranes"]) == ("service", 2)
    assert steps["crane"]["truck_wait_minutes"] < steps["service"]["truck_wait_minutes"]
    assert steps["tidy"]["cranes"] == 1
    assert "long enough for one more crane" in " ".join(
        yard(f"ladder {log} bays=6 cranes=3").out.split()
    )


def history(seed, cranes, crane, stamp, noise=0.0, to_the_minute=False):
    """Write our own moves as a yard's history, with one time and a machine for each."""
    generator = FlowGenerator(16, 6, 4, 900, dwell_hours=40 + 30 * seed, two_lengths=seed % 2)
    flow = replace(generator.sample(seed), cranes=cranes, crane=crane, start=-np.inf)
    rng, rows, lengths = (
        np.random.default_rng(seed),
        [],
        dict(zip(flow.log.names, flow.log.length, strict=True)),
    )
    for lift in simulate(flow, ["levelling"])[0].work_list():
        at = datetime.fromisoformat(lift[stamp]) + timedelta(seconds=round(rng.normal(0, noise)))
        row = {key: lift[key] or "" for key in lift if key.startswith(("from", "to", "act", "con"))}
        time = at.replace(second=0, microsecond=0) if to_the_minute else at
        rows.append(
            row | {"time": time, "length": lengths[lift["container"]], "CHE": f"RTG{lift['crane']}"}
        )
    return write("moves.csv", sorted(rows, key=lambda row: row["time"]))


@pytest.mark.parametrize(
    ("seed", "cranes", "stamp", "more"),
    [
        (0, 1, "finished", {}),
        (1, 2, "started", {}),
        (2, 3, "finished", {"noise": 5}),
        (0, 2, "finished", {"to_the_minute": True}),
        (2, 1, "started", {"noise": 5}),
    ],
)
def test_a_history_gives_its_cranes_and_their_times(yard, seed, cranes, stamp, more):
    flow = read_flow(history(seed, cranes, Crane(170.0, 95.0), stamp, **more))
    assert flow.cranes == cranes
    assert astuple(flow.crane)[:2] == pytest.approx((170, 95), rel=0.1)
    assert sum("moves that closely follow" in notice for notice in flow.notices) == 2


def test_settings_win_over_a_historys_estimates(yard):
    path = history(0, 2, Crane(170.0, 95.0), "finished")
    flow = read_flow(path, cranes=3, handling_seconds=50)
    assert (flow.cranes, *astuple(flow.crane)[:2]) == (3, 170, 50)
    assert read_flow(path, crane="default").crane == Crane()
    assert read_flow(path, columns="machine:none").cranes == 1
    recorded, ours = simulate(path, ["recorded", "levelling"])
    assert recorded.crane_seconds == pytest.approx(ours.crane_seconds, rel=0.05)
    assert len(recorded.clock.busy_shares) == 2
    assert (
        "It has 2 cranes"
        in yard(f"advise state=s.json bays=16 stacks=6 tiers=4 history={path}").err
    )


def test_a_work_list_of_our_own_gives_its_cranes_back(yard, log):
    yard(f"simulate {log} bays=8 cranes=2 rehandle_seconds=150 policies=dqn out=work.csv")
    flow = read_flow("work.csv")
    assert (flow.cranes, *astuple(flow.crane)[:2]) == (2, 150, 60)
