"""A feed that is late, repeats itself and makes mistakes."""

import csv
import json
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from tests.support import save
from tests.yard_lab.advice.states import contents
from tests.yard_lab.advice.test_promise import requests_of, visits_of
from yard_env import InputError
from yard_lab import Advisor

DAY = "2027-03-01T"
SIZE = {"bays": 2, "stacks": 3, "tiers": 4}


@pytest.fixture(params=[None, "s.json"])
def advisor(yard, request):
    with Advisor.start(request.param, **SIZE) as made:
        made.ask(arrive="A", at=f"{DAY}08:00", id=1)
        made.ask(arrive="B", at=f"{DAY}08:01", id=2)
        yield made


def places(advisor):
    return {one["container"]: (one["bay"], one["stack"], one["tier"]) for one in advisor.stock()}


def test_a_late_event_is_taken_at_the_states_clock(advisor):
    advice = advisor.ask(arrive="C", at=f"{DAY}08:00:57")
    assert advice.lifts[0]["time"] == f"{DAY}08:01:00" and "is taken at" in advice.notices[0]
    with pytest.raises(InputError, match="by more than late= allows"):
        advisor.ask(arrive="D", at=f"{DAY}07:45")
    advisor.configure(late="20min")
    assert advisor.ask(arrive="D", at=f"{DAY}07:45").lifts
    advisor.configure(late="0")
    with pytest.raises(InputError, match="by more than late= allows"):
        advisor.ask(arrive="E", at=f"{DAY}08:00:59")


def test_each_of_the_last_thousand_ids_gets_its_first_answer():
    advisor = Advisor.start(None, policy="levelling", **SIZE)
    first = advisor.ask(arrive="A", at=1, id="first")
    for number in range(999):
        advisor.ask(cancel="A", id=number)
    assert advisor.ask(arrive="A", at=1, id="first") == replace(first, repeated=True)
    advisor.ask(cancel="A", id="one more")
    with pytest.raises(InputError, match="in the block already"):
        advisor.ask(arrive="A", at=1, id="first")


def test_an_id_that_is_used_again_swallows_no_true_event(advisor):
    advice = advisor.ask(pickup="B", at=f"{DAY}09:00", id=1)
    assert not advice.repeated and "taken as new" in advice.notices[0]
    assert places(advisor).keys() == {"A"}


def test_undo_goes_back_twenty_requests_and_an_undo_with_an_id_happens_once(advisor):
    states = []
    for number in range(22):
        states.append(contents(advisor))
        advisor.ask(**{"arrive" if number % 2 else "pickup": "A"}, at=f"{DAY}09:{number:02}")
    for number in range(20):
        assert advisor.ask(undo=True, id=f"u{number}").lines[0].startswith("Taken back: ")
        assert advisor.ask(undo=True, id=f"u{number}").repeated
        assert contents(advisor) == states.pop()
    with pytest.raises(InputError, match="no request left"):
        advisor.ask(undo=True)


def test_a_container_that_has_gone_needs_no_lift(advisor):
    advisor.ask(moved="A", to="1-1")
    advisor.ask(moved="B", to="2-1")
    advisor.ask(moved="B", to="1-1")
    advice = advisor.ask(gone="A")
    assert not advice.lifts and "now stands a tier lower" in advice.lines[0]
    assert places(advisor) == {"B": (1, 1, 1)}


@pytest.mark.parametrize("remedy", ["undo", "inventory"])
def test_a_mistyped_month_can_be_mended(advisor, remedy):
    assert (
        "153 days after the last event" in advisor.ask(pickup="A", at="2027-08-01T09:00").notices[0]
    )
    with pytest.raises(InputError, match="undo=true, or give a fresh inventory"):
        advisor.ask(pickup="B", at=f"{DAY}09:05")
    if remedy == "undo":
        advisor.ask(undo=True)
    else:
        save("yard.csv", "container,bay,row,tier", "B,1,1,1")
        advisor.read("yard.csv")
    lift = advisor.ask(pickup="B", at=f"{DAY}09:05").lifts[-1]
    assert lift["time"] == f"{DAY}09:05:00" and lift["finished"] < f"{DAY}09:15"


def test_the_hour_that_comes_twice_is_read_in_the_states_zone():
    advisor = Advisor.start(None, **SIZE)
    advisor.ask(arrive="A", at="2027-10-31T02:50")
    with pytest.raises(InputError, match="set zone="):
        advisor.ask(arrive="B", at="2027-10-31T02:10")
    advisor.configure(zone="Europe/Berlin")
    assert (
        advisor.ask(arrive="B", at="2027-10-31T02:10").lifts[0]["time"].endswith("02:10:00+01:00")
    )
    assert [
        one["arrival"][11:] for one in sorted(advisor.stock(), key=lambda one: one["container"])
    ] == ["02:50:00+02:00", "02:10:00+01:00"]


@pytest.mark.parametrize("zone", [None, "America/Port-au-Prince"])
def test_offsets_may_follow_a_first_call_with_no_time(zone):
    advisor = Advisor.start(None, zone=zone, **SIZE)
    advisor.ask(arrive="A")
    soon = datetime.now(timezone(timedelta(hours=9))) + timedelta(minutes=5)
    advice = advisor.ask(pickup="A", at=(soon := soon.replace(microsecond=0)))
    assert not advice.notices
    assert datetime.fromisoformat(advice.lifts[0]["time"]) == soon


def test_a_time_with_no_offset_has_the_inventorys(yard):
    save("yard.csv", "container,bay,row,tier,arrival", f"A,1,1,1,{DAY}08:00+08:00")
    advisor = Advisor.start(None, "yard.csv", **SIZE)
    assert advisor.ask(pickup="A", at=f"{DAY}09:00").lifts[0]["time"] == f"{DAY}09:00:00+08:00"


def test_a_zones_name_may_have_hyphens(yard):
    zone = "America/Port-au-Prince"
    save("log.csv", "container,arrival,departure", f"A,{DAY}08:00 {zone},{DAY}09:00 {zone}")
    assert Advisor.start(None, **SIZE).read("log.csv").lifts[0]["time"] == f"{DAY}08:00:00-05:00"


def test_a_policy_with_no_event_is_saved(yard):
    yard("advise state=s.json bays=2 stacks=2 tiers=2")
    assert yard("advise state=s.json policy=random").status == 0
    assert yard("advise state=s.json arrive=A format=json").records[0]["policy"] == "random"


@pytest.mark.parametrize(("blocks", "seed"), [("A", 0), ("A", 1), ("ABC", 2), ("ABC", 3)])
def test_an_untidy_feed_ends_in_the_clean_feeds_state(yard, blocks, seed):
    rng, requests = np.random.default_rng(seed), requests_of(visits_of(seed, two_lengths=seed % 2))
    save("map.csv", "block,bays,rows,tiers", *(f"{name},1-15,1-4,4" for name in blocks))
    settings = {"map": "map.csv", "lengths": 1 + seed % 2, "policy": ["dqn", "random"][seed % 2]}
    clean, untidy = Advisor.start(None, **settings), Advisor.start("s.json", **settings)
    answers, last, faults = [], None, set()
    for number, request in enumerate(requests):
        request |= {"id": number}
        at, draw = datetime.fromisoformat(request["at"]), rng.random()
        if last and draw < 0.15:
            # A late message has the effect that it would have at the time when it is heard.
            expected = clean.ask(**request | {"at": last})
            request |= {"at": last - timedelta(seconds=int(rng.integers(1, 900)))}
            faults.add("late")
        else:
            expected, last = clean.ask(**request), at
        answers.append(untidy.ask(**request))
        assert answers[-1].lifts == expected.lifts
        if draw > 0.85:
            earlier = rng.integers(number + 1)
            assert untidy.ask(**requests[earlier]) == replace(answers[earlier], repeated=True)
            faults.add("repeated")
        if rng.random() < 0.15:
            stock = [one["container"] for one in untidy.stock()]
            wrong = rng.permutation(stock)[: rng.integers(1, 11)]
            for turn, name in enumerate(wrong):
                kind = rng.choice(["pickup", "gone", "transfer"][: 2 + (len(blocks) > 1)])
                untidy.ask(**{kind: name}, at=last + timedelta(days=30 * turn))
            untidy.close()
            untidy = Advisor("s.json")
            for _ in wrong:
                untidy.ask(undo=True)
                faults.add("undone")
            assert contents(untidy) == contents(clean)
    assert contents(untidy) == contents(clean) and len(faults) == 3
    clean.export("clean.csv"), untidy.export("untidy.csv")
    assert Path("clean.csv").read_text() == Path("untidy.csv").read_text()
    untidy.close()


def test_the_record_is_a_history_of_what_really_happened(yard):
    advisor, rng = Advisor.start(None, bays=8, stacks=4, tiers=4), np.random.default_rng(0)
    relocations = drops = deviations = 0
    for request in requests_of(visits_of(0)):
        lifts = advisor.ask(explain=True, **request).lifts
        relocations += sum(lift["action"] == "relocate" for lift in lifts)
        drops += sum(lift["action"] != "pickup" for lift in lifts)
        for lift in (lift for lift in lifts if lift["action"] != "pickup"):
            deviates = "arrive" in request and rng.random() < 0.3
            slot = lift["options"][deviates]
            place = f"{slot['bay']}-{slot['stack']}-{slot['tier']}"
            advisor.ask(moved=lift["container"], to=place)
            deviations += deviates
    assert (
        f"followed {drops - deviations} of {drops} advised" in advisor.export("moves.csv").lines[1]
    )
    rows = list(csv.DictReader(Path("moves.csv").read_text(encoding="utf-8-sig").splitlines()))
    elsewhere = [row for row in rows if row["followed"] == "no"]
    assert len(elsewhere) == deviations > 5
    assert all(
        (r["to_bay"], r["to_stack"]) != (r["advised_bay"], r["advised_stack"]) for r in elsewhere
    )
    records = yard("simulate moves.csv bays=8 stacks=4 tiers=4 format=json").records
    [real] = [one for one in records if one["policy"] == "recorded"]
    assert real["relocations"] == relocations > 0


def test_the_record_keeps_as_many_moves_as_it_is_told(advisor):
    advisor.configure(record=3)
    for name in "CDE":
        advisor.ask(arrive=name, at=f"{DAY}09:00")
    advisor.export("moves.json")
    rows = json.loads(Path("moves.json").read_text())["moves"]
    assert [(row["action"], row["container"]) for row in rows] == [
        *(("stock", name) for name in "AB"),
        *(("arrive", name) for name in "CDE"),
    ]
