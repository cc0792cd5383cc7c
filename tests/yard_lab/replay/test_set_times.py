"""Pickup times that the yard sets, and a history whose yard has set its own."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import permutations
from zoneinfo import ZoneInfo

import gymnasium
import numpy as np
import pytest

from tests.support import save, write_log
from tests.yard_rules import write
from yard_env import FlowGenerator, InputError
from yard_env.operations.checker.replay import replay
from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.observation import split
from yard_env.operations.model.settings import ORDERS, Service, Slots
from yard_env.relocation.checker import InvalidPlanError
from yard_lab import Advisor, load_policy, simulate

SIZE = {"bays": 6, "stacks": 5, "tiers": 4}


def flow_of(seed, **more):
    settings = {
        "containers": 400,
        "fill": 0.5,
        "dwell_hours": 50,
        "vessel_share": 0.15,
        "knows": "nothing",
    }
    return FlowGenerator(**SIZE, **settings | more).sample(seed)


def pickups(result):
    lifts = result.work.lifts
    return dict(lifts.records[lifts.are("pickup")][["job", "time"]].tolist())


@pytest.mark.parametrize("seed", range(12))
def test_each_truck_keeps_its_span_and_the_gate_its_load(seed):
    span, missed = [DAY, 4 * HOUR][seed % 2], [0, 0, 0.3][seed % 3]
    service = Service(ORDERS[seed % 4], tidy=seed % 5 == 0, interchange=seed % 6 == 1)
    flow = flow_of(seed, knows=["nothing", "both"][seed // 6], cranes=1 + seed // 8)
    flow = replace(flow, service=service)
    [plain], [result] = simulate(flow), simulate(replace(flow, slots=Slots(span, missed)))
    before, after = pickups(plain), pickups(result)
    assert not result.not_placed and Counter(before.values()) == Counter(after.values())
    changed = [box for box in before if before[box] != after[box]]
    assert len(changed) == result.as_record()["retimed_trucks"] > 20
    for box in changed:
        assert before[box] // span == after[box] // span
        assert flow.log.arrival[box] < before[box] // DAY * DAY


@pytest.mark.parametrize("knows", ["nothing", "both"])
@pytest.mark.parametrize("slots", [Slots(DAY, 0), Slots(DAY, 0.3), Slots(4 * HOUR, 0.3)], ids=str)
def test_set_times_save_relocations(slots, knows):
    # With short spans that some trucks miss, one flow's luck is as large as the saving.
    flows = [
        replace(flow_of(seed, knows=knows, cranes=1 + seed % 2), service=Service(ORDERS[seed % 4]))
        for seed in range(12)
    ]
    plain = sum(simulate(flow)[0].relocations for flow in flows)
    assert sum(simulate(replace(flow, slots=slots))[0].relocations for flow in flows) < plain


def test_the_environment_sets_times():
    env, totals = gymnasium.make("YardOperations-v2", **SIZE, knows="nothing", slots="day"), 0
    (observation, info), done, policy = env.reset(seed=0), False, load_policy("dqn", "operations")
    while not done:
        totals += split(observation).slots["appointment"].any()
        observation, _, done, _, info = env.step(policy(observation, info["action_mask"]))
    assert totals > 100


def test_trucks_that_all_miss_keep_their_times():
    [result] = simulate(replace(flow_of(0), slots=Slots(missed=1.0)))
    assert pickups(result) == pickups(simulate(flow_of(0))[0])


def test_the_replay_refuses_a_truck_on_another_day():
    [result] = simulate(flow := replace(flow_of(0), slots=Slots()))
    time_of, (first, *_, last) = np.arange(len(flow.log)), pickups(result)
    time_of[[first, last]] = last, first
    with pytest.raises(InvalidPlanError, match="loses its span"):
        replay(flow, result.work._replace(time_of=time_of))


def test_days_follow_the_logs_own_clock_as_it_changes(yard):
    zone, rng, rows = ZoneInfo("Europe/Berlin"), np.random.default_rng(0), []
    for number in range(200):
        came = datetime(2027, 10, 25, 5, 30) + timedelta(minutes=number)
        left = datetime(2027, 10, 29) + timedelta(
            days=int(rng.integers(5)), hours=[0.2, 23.7][number % 2], seconds=number
        )
        rows.append(
            {
                "container": f"C{number}",
                "arrival": came.replace(tzinfo=zone),
                "departure": left.replace(tzinfo=zone),
            }
        )
    [result] = simulate(write("log.csv", rows), slots="day")
    days = {
        one["container"]: one["time"][:10]
        for one in result.work_list()
        if one["action"] == "pickup"
    }
    assert days == {one["container"]: str(one["departure"].date()) for one in rows}
    assert np.median(result.retimings) > 0 and result.retimings.max() > 23 * HOUR


def test_the_command_says_that_it_is_a_what_if(yard):
    write_log("log.csv", flow_of(0))
    said = " ".join(yard("simulate log.csv slots=4h missed=0.1 knows=all policies=dqn").out.split())
    assert said.startswith("This is a WHAT-IF, with pickup times that the yard sets")
    assert "keeps its span of 4 hours" in said and "get another time, by a median of" in said
    assert "at most a day" in yard("simulate log.csv slots=2d").error
    assert (
        "cannot go with knows=everything"
        in yard("simulate log.csv slots=day knows=everything").error
    )


@pytest.mark.parametrize("slots", [None, Slots()])
def test_a_yard_that_sets_its_times_is_recognised(yard, slots):
    [theirs] = simulate(replace(flow_of(1, containers=900), slots=slots, start=-np.inf))
    write(
        "moves.csv", [{key: cell or "" for key, cell in row.items()} for row in theirs.work_list()]
    )
    [record] = yard("simulate moves.csv policies=recorded format=json").records
    assert ("unfair to our policies" in record["caveats"][0]) == bool(slots)
    if slots:
        assert "The step that comes nearest is" in " ".join(yard("ladder moves.csv").out.split())


@pytest.mark.parametrize("seed", range(4))
def test_a_live_schedule_digs_no_more_than_any_order_must(yard, seed):
    rng = np.random.default_rng(seed)
    save(
        "yard.csv",
        "container,bay,row,tier",
        *(f"C{n},{n % 2 + 1},{n // 2 % 2 + 1},{n // 4 + 1}" for n in range(12)),
    )
    advisor = Advisor.start(None, "yard.csv", bays=4, stacks=3, tiers=4)
    due = rng.permutation(12)[:5].tolist()
    advice = advisor.ask(schedule=[f"C{n}" for n in due], from_=8, to=13, at=0)
    assert [one["appointment"] for one in advice.bookings] == ["8", "9", "10", "11", "12"]
    assert sum(bool(one["appointment"]) for one in advisor.stock()) == 5

    def blockers(order):
        return len(
            {
                above
                for turn, n in enumerate(order)
                for above in range(n + 4, 12, 4)
                if above not in order[:turn]
            }
        )

    lifts = [
        advisor.ask(pickup=one["container"], at=one["appointment"]).lifts for one in advice.bookings
    ]
    assert sum(map(len, lifts)) - 5 == min(map(blockers, permutations(due)))


def test_a_schedule_from_the_command_line(yard):
    save("yard.csv", "container,bay,row,tier", "A,1,1,1", "B,1,1,2")
    yard("advise state=s.json yard.csv stacks=2 tiers=3")
    line = "advise state=s.json at=2027-03-01T00:00 schedule=A,B from=2027-03-01T08:00"
    assert "needs from= and to=" in yard(line).error
    assert "must lie after from=" in yard(f"{line} to=2027-03-01T07:00").error
    records = yard(f"{line} to=2027-03-01T09:00 format=json").records
    assert [(one["container"], one["appointment"][11:16]) for one in records] == [
        ("B", "08:00"),
        ("A", "08:30"),
    ]
    with Advisor("s.json") as advisor, pytest.raises(InputError, match="Z is not in the block"):
        advisor.ask(
            **{"schedule": "A,Z", "from": "2027-03-01T08:00", "to": "2027-03-01T09:00"},
            at="2027-03-01",
        )
