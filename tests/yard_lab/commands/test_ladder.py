"""Waits in `yard simulate`, and `yard ladder`."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support import rows_in, save, untimed, write_log
from yard_env import FlowGenerator

SIZE = "bays=4 stacks=4 tiers=4"
STEPS = [
    "start",
    "agent",
    "service",
    "crane",
    "slots",
    "short-notice",
    "long-notice",
    "tidy",
    "interchange",
]


@pytest.fixture(autouse=True)
def log(yard):
    write_log("whole.csv", FlowGenerator(4, 4, 4, 400, fill=0.5, dwell_hours=30).sample(1))
    save(
        "log.csv",
        *(",".join(line.split(",")[:5]) for line in Path("whole.csv").read_text().splitlines()),
    )


def words(result):
    assert result.status == 0, result.err
    return " ".join(result.out.split())


def test_a_records_waits_are_those_of_its_work_list(yard):
    settings = "service=quickest notice=12h tidy=true interchange=true"
    [record] = yard(
        f"simulate log.csv {SIZE} {settings} policies=dqn out=moves.csv format=json"
    ).records
    rows = rows_in("moves.csv")
    time, started, finished = (
        np.array([datetime.fromisoformat(row[name]).timestamp() for row in rows]) / 60
        for name in ("time", "started", "finished")
    )
    action = np.array([row["action"] for row in rows])
    waits = (finished - time)[action == "pickup"]
    assert [record[f"truck_wait_{n}minutes"] for n in ("", "p95_")] == pytest.approx(
        [waits.mean(), np.quantile(waits, 0.95)]
    )
    assert record["arrival_wait_minutes"] == pytest.approx(
        (finished - time)[action == "arrive"].mean()
    )
    assert record["crane_seconds"] == pytest.approx(60 * (finished - started).sum())
    assert record["crane_busy_share"] == pytest.approx(
        (finished - started).sum() / (finished[-1] - time[0])
    )
    assert record["tidy_moves"] == (action == "tidy").sum() > record["relocations"]
    assert (time == started)[action == "tidy"].all() and (started[1:] >= finished[:-1] - 1e-6).all()
    assert len({row["container"] for row in rows if row["action"] == "pickup"}) == record["pickups"]


def test_each_step_is_what_simulate_gives_with_its_settings(yard):
    steps = yard(f"ladder log.csv {SIZE} missed=0.2 format=json").records
    assert [step["step"] for step in steps] == STEPS
    assert [step["what_if"] for step in steps] == [False] * 4 + [True] * 5
    booked = "policies=dqn service=quickest missed=0.2 notice="
    settings = ["policies=levelling", "policies=dqn", "policies=dqn service=quickest"]
    settings += ["policies=dqn service=quickest cranes=2"]
    settings += ["policies=dqn service=quickest slots=day missed=0.2"]
    settings += [
        booked + more for more in ("4h", "24h", "24h tidy=true", "24h tidy=true interchange=true")
    ]
    for step, setting in zip(steps, settings, strict=True):
        [alone] = yard(f"simulate log.csv {SIZE} {setting} format=json").records
        for name in ("truck_wait_minutes", "relocations", "crane_hours", "tidy_moves"):
            assert step[name] == alone[name]
        gain = step["truck_wait_minutes"] - steps[0]["truck_wait_minutes"]
        low, high = step["truck_wait_minutes_vs_first_ci95"]
        assert (
            low - 1e-9 <= step["truck_wait_minutes_vs_first"] == pytest.approx(gain)
            and gain <= high + 1e-9
        )
    assert untimed(yard(f"ladder log.csv {SIZE} missed=0.2 format=json jobs=2").records) == untimed(
        steps
    )


def test_the_answer_comes_first_and_money_only_with_a_price(yard):
    result = yard(f"ladder log.csv {SIZE} report=page.html")
    assert (
        result.out.startswith("What would help most is")
        and max(map(len, result.out.splitlines())) <= 80
    )
    assert "made up from the true pickups" in words(result)
    assert "The cost" not in result.out + Path("page.html").read_text()
    # A cost is stated only beside a saving that is beyond luck, which takes a longer log.
    write_log("long.csv", FlowGenerator(4, 4, 4, 1500, fill=0.5, dwell_hours=30).sample(1))
    line = f"ladder long.csv {SIZE} crane_hour_price=100 truck_hour_price=60"
    first = yard(f"{line} format=json").records[0]
    charged = first["turned_away"] * FlowGenerator(4, 4, 4).sample(0).charge_seconds / 3600
    cost = 100 * (first["crane_hours"] + charged) + first["truck_wait_minutes"] * first["pickups"]
    assert first["cost"] == pytest.approx(cost) and f"from {cost:,.0f} to" in words(yard(line))


def test_a_history_is_the_first_step(yard):
    [ours] = yard(f"simulate log.csv {SIZE} policies=random out=moves.csv format=json").records
    steps = yard("ladder moves.csv format=json").records
    assert [step["step"] for step in steps] == STEPS[:-1]
    assert (steps[0]["policy"], steps[0]["relocations"]) == ("recorded", ours["relocations"])
    assert steps[0]["truck_wait_minutes"] == pytest.approx(ours["truck_wait_minutes"], rel=0.01)


@pytest.mark.parametrize("command", ["ladder", "simulate policies=levelling"])
def test_it_says_when_one_crane_cannot_keep_up_and_how_many_would(yard, command):
    write_log("heavy.csv", FlowGenerator(12, 6, 4, 1500, fill=0.6, dwell_hours=5).sample(0))
    said = words(yard(f"{command} heavy.csv"))
    [count] = re.findall(
        r"^One crane cannot keep up with this log.*set cranes=(\d+) or blocks=\1", said
    )
    assert "cannot keep up" not in words(yard(f"{command} heavy.csv blocks={int(count) + 1}"))
    assert "cannot keep up" not in words(yard(f"{command} log.csv"))


def test_evaluate_takes_a_service_too(yard):
    line = "evaluate env=operations policies=levelling count=2 env.containers=200 format=json"
    plain, tidy = (
        yard(f"{line} service=quickest tidy={on}").records[0] for on in ("false", "true")
    )
    assert tidy["tidy_moves"] > plain["tidy_moves"] == 0 < tidy["truck_wait_minutes"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate log.csv service=fastest", "unknown service"),
        ("simulate log.csv patience=10min", "only to service=quickest"),
        ("simulate log.csv missed=0.1", "give both"),
        ("simulate log.csv notice=4h missed=2", "from 0 to 1"),
        ("simulate yard.csv service=quickest", "need times"),
        ("ladder yard.csv", "needs a log that has times"),
        ("ladder log.csv report=log.csv", "is an input"),
    ],
)
def test_bad_settings_get_one_message(yard, line, message):
    save("yard.csv", "container,bay,row,tier,priority", "P,1,1,1,1", "Q,1,2,1,2")
    assert message in yard(line).error


def test_a_setting_with_nothing_to_act_on_gets_a_notice(yard):
    save("bare.csv", "arrival,departure", "2028-05-15 08:00,2028-05-16 08:00")
    said = yard("simulate bare.csv tidy=true interchange=true policies=levelling").err
    assert "tidy=true changes nothing" in said and "interchange=true changes nothing" in said


def history_with_no_slots(relocations_per_pickup):
    """Write the long log as a move history that names only its block."""
    log = FlowGenerator(4, 4, 4, 1500, fill=0.5, dwell_hours=30).sample(1).log
    moves = []
    for row, (name, came, left) in enumerate(
        zip(log.names, log.arrival, log.departure, strict=True)
    ):
        moves += [(came, name, "DSCH", "V-DEMO", "B1"), (left, name, "DLVR", "B1", "GATE")]
        count = int((row + 1) * relocations_per_pickup) - int(row * relocations_per_pickup)
        moves += [(left - 60 * (n + 1), name, "SHFT", "B1", "B1") for n in range(count)]
    lines = [
        ",".join([name, kind, str(log.origin + timedelta(seconds=time)), source, goal])
        for time, name, kind, source, goal in sorted(moves)
    ]
    save("moves.csv", "Unit Nbr,Move Kind,Time Completed,From,To", *lines)


def test_a_history_with_no_slots_is_the_first_step_too(yard):
    history_with_no_slots(0.25)
    first, agent, *_ = yard(f"ladder moves.csv {SIZE} format=json").records
    assert (first["step"], first["policy"], first["truck_wait_minutes"]) == (
        "start",
        "recorded",
        None,
    )
    assert first["relocations_per_pickup"] == pytest.approx(0.25, abs=0.001)
    assert agent["relocations_per_pickup_vs_first"] > 0.1
    said = words(yard(f"ladder moves.csv {SIZE} report=page.html truck_hour_price=60"))
    assert said.startswith("The yard made 0.25 moves within the block for each pickup, which beats")
    assert "The yard made 0.25" in Path("page.html").read_text()
    assert "help most is learned" not in said and "they would wait" not in said


@pytest.mark.parametrize(
    ("yards_own", "advice"),
    [(0, "No step does better than the yard."), (2, "help most is learned stacking (dqn), which")],
)
def test_a_step_is_recommended_only_if_it_beats_the_yard(yard, yards_own, advice):
    history_with_no_slots(yards_own or 0.002)
    assert advice in words(yard(f"ladder moves.csv {SIZE}"))


def test_a_crane_is_recommended_only_where_their_number_is_known(yard):
    write_log("busy.csv", FlowGenerator(8, 4, 4, 3000, peak_fill=0.7, dwell_hours=4).sample(1))
    guessed, told = (
        words(yard(f"ladder busy.csv bays=8 stacks=4 tiers=4 {more}")) for more in ("", "cranes=1")
    )
    assert "ith one more crane, they would wait" in told and "never recommended" not in told
    assert "one more crane" not in guessed.partition("busy.csv:")[0]
    assert "never recommended; to give their number, set cranes=" in guessed
