"""Any real event can be recorded, no container is lost, and the record claims no more."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.support import rows_in, save
from tests.yard_lab.advice.test_safety import inventory, slot_for
from tests.yard_rules import Referee, draw_yard, write
from yard_env import InputError
from yard_lab import Advisor, simulate

PLACE = "container", "block", "bay", "stack", "tier"


def places(advisor, *more):
    return {tuple(str(record[key]) for key in (*PLACE, *more)) for record in advisor.stock()}


def aside(advisor):
    return {record["container"]: record["aside"] for record in advisor.stock() if record["aside"]}


@pytest.fixture
def crowded(yard):
    """C2 has been set aside, since its only stack holds another class."""
    inventory("Bay,Row,Tier,IMDG", "1,1,1,", "1,1,2,", "1,1,3,3", "1,2,1,", "1,2,2,8")
    with Advisor.start("s.json", "yard.csv", tiers=3) as advisor:
        assert "set it aside" in advisor.ask(pickup="C0", at=1).lines[0]
    with Advisor("s.json") as advisor:
        assert aside(advisor) == {"C2": "set aside"} and "C2 is set aside" in str(advisor)
        yield advisor


def test_a_blocker_that_was_set_aside_is_picked_up(crowded):
    crowded.ask(book="C2", appointment=3, at=2)
    assert crowded.stock()[-1]["appointment"] and crowded.stock()[-1]["dangerous"] == "3"
    assert str(crowded.ask(pickup="C2", at=3)) == (
        "Lift C2 from where it was set aside onto the truck."
    )
    crowded.export("moves.csv")
    own = [row for row in rows_in("moves.csv") if row["container"] == "C2"]
    assert [row["action"] for row in own] == ["stock", "relocate", "pickup"]
    assert own[1]["to_bay"] == "aside" and not aside(crowded)


def test_a_blocker_that_was_set_aside_goes_back(crowded):
    assert str(crowded.ask(moved="C2", to="1-1")) == "C2 is at bay 1, row 1, tier 1."
    crowded.ask(moved="C2", to="aside")
    crowded.read(save("fresh.csv", "Container,Bay,Row,Tier", "C3,1,2,1", "C4,1,2,2", "C1,1,2,3"))
    assert aside(crowded) == {"C2": "set aside"}
    crowded.configure(map=save("map.csv", "bays,takes", "1,dry dangerous"))
    assert crowded.ask(transfer="C2", at=2).lifts[-1]["to_stack"] == "1"


def test_a_container_in_a_closed_stack_is_known(yard):
    inventory("Bay,Row,Tier", "1,1,1", "1,1,3", "1,2,1", "2,2,1")
    yard("advise state=s.json yard.csv faults=close tiers=4")
    assert "C1 is in closed stack 1-1" in yard("advise state=s.json pickup=C1").error
    assert "has left" in yard("advise state=s.json gone=C1").out
    assert "tier 2" in yard("advise state=s.json moved=C0 to=2-2").out


def test_a_history_that_fills_a_bay_is_recorded(yard):
    slots = "1,1,1", "1,1,2", "1,2,1", "1,2,2"
    header = "time,action,container,from_bay,from_stack,from_tier,to_bay,to_stack,to_tier"
    save("moves.csv", header, *(f"{n},arrive,C{n},,,,{slot}" for n, slot in enumerate(slots)))
    advisor = Advisor.start(None, bays=1, stacks=2, tiers=2)
    assert "above its capacity" in advisor.read("moves.csv").notices[0]
    assert [f"{r['bay']},{r['stack']},{r['tier']}" for r in advisor.stock()] == list(slots)


def test_an_arrival_may_be_reported_against_the_map(yard):
    advisor = Advisor.start(None, map=save("map.csv", "bays,rows,tiers,takes", "1-2,1-2,2,dry"))
    advice = advisor.ask(arrive="A", dangerous=3, to="2-2", at=1)
    assert str(advice) == "A is at bay 2, row 2, tier 1." and "does not take" in advice.notices[0]
    assert "too close" in advisor.ask(arrive="B", dangerous=5.1, to="1-1", at=1).notices[1]


def test_a_container_that_is_moved_to_its_own_stack_is_on_top(yard):
    advisor = Advisor.start(None, inventory("Bay,Row,Tier", "1,1,1", "1,1,2"), stacks=2, tiers=3)
    advisor.ask(moved="C0", to="1-1")
    assert [record["container"] for record in advisor.stock()] == ["C1", "C0"]


@pytest.mark.parametrize(
    ("length", "place"), [(20, "1-1"), (20, "1-1-3"), (40, "2-1"), (40, "1-1")]
)
def test_a_place_that_no_stack_can_hold_is_recorded_and_closed(yard, length, place):
    inventory("Bay,Row,Tier,Size", "1,1,1,20", "1,1,2,20", "3,2,1,20")
    advisor = Advisor.start(None, "yard.csv", bays=3, stacks=2, tiers=2, policy="levelling")
    assert "is recorded at" in advisor.ask(arrive="X", length=length, to=place, at=1).notices[0]
    assert "X" in aside(advisor) and slot_for(advisor, "N", length=20) != (1, 1)
    lifts = advisor.ask(pickup="C1", at=2).lifts
    assert [(lift["container"], lift["to_bay"]) for lift in lifts] == [("X", None), ("C1", None)]
    assert aside(advisor) == {"X": "set aside"}


def test_two_reports_may_swap_containers_of_full_stacks(yard):
    inventory("Bay,Row,Tier", "1,1,1", "1,1,2", "1,2,1", "1,2,2")
    advisor = Advisor.start(None, "yard.csv")
    advisor.ask(moved="C1", to="1-2")
    advisor.ask(moved="C3", to="1-1")
    assert [record["container"] for record in advisor.stock()] == ["C0", "C3", "C2", "C1"]
    assert not aside(advisor)


def test_a_drop_on_unknown_containers_closes_its_stack(yard):
    advisor = Advisor.start(None, bays=1, stacks=2, tiers=4, policy="levelling")
    assert "do not know" in advisor.ask(arrive="A", to="1-1-3", at=1).notices[0]
    assert [slot_for(advisor, name) for name in "BC"] == [(1, 2)] * 2


def test_an_inventory_that_lacks_much_of_the_stock_must_be_confirmed(yard):
    rows = [f"1,{row},1" for row in range(1, 9)]
    yard(f"advise state=s.json {inventory('Bay,Row,Tier', *rows)}")
    assert yard(f"advise state=s.json {inventory('Bay,Row,Tier', *rows[:6])}").status == 0
    refused = yard(f"advise state=s.json {inventory('Bay,Row,Tier', *rows[:4])}")
    assert "lacks 2 of the 6 containers" in refused.error
    assert len(yard("advise state=s.json format=json").records) == 6
    assert "with 2 differences" in yard("", *refused.suggestions[0]).out


def test_faulty_rows_of_a_feed_are_left_out_and_listed(yard):
    yard(f"advise state=s.json {inventory('Bay,Row,Tier', '1,1,1', '1,2,1')}")
    rows = "C0,out,1,", "STRANGER,out,2,", "FUEL,in,3,3", "C1,out,4,"
    refused = yard(f"advise state=s.json {save('feed.csv', 'container,event,time,imdg', *rows)}")
    said = yard("", *refused.suggestions[0]).err
    assert "line 3: container STRANGER is not in the block, so the row is left out" in said
    [left] = yard("advise state=s.json format=json").records
    assert (left["container"], left["aside"]) == ("FUEL", "set aside")


def test_stacks_in_the_other_lengths_bays_can_be_closed(yard):
    rows = "P,1,1,1,20", "P,6,1,1,40", "Q,1,1,1,20", "Q,1,2,1,20", "Q,3,1,1,40", "Q,3,2,1,40"
    refused = yard(f"advise state=s.json {inventory('Block,Bay,Row,Tier,Size', *rows)}")
    said = yard("", *refused.suggestions[0])
    assert said.status == 0 and "closed 2 stacks" in said.err and "bay Q/3" in said.err


def test_a_mapped_column_may_be_the_historys_alone(yard):
    save("past.csv", "own_key,arrival,departure", "901,1,30", "902,2,50")
    start = f"advise state=s.json {inventory('Bay,Row,Tier', '1,1,1', '1,2,1')} history=past.csv"
    assert "Did you mean 'own_key'" in yard(f"{start} columns=container:own_kay").error
    assert "from 2 past pickups" in yard(f"{start} columns=container:own_key").err


def test_a_repeated_setting_changes_nothing(yard):
    advisor = Advisor.start(None, bays=8, stacks=2, tiers=2)
    first = advisor.configure(cranes=2, id="x")
    advisor.configure(cranes=1, id="y")
    again = advisor.configure(cranes=2, id="x")
    assert again.repeated and again.lines == first.lines
    with pytest.raises(InputError, match="has 1 crane"):
        advisor.ask(crane_out=2)


def test_an_export_invents_no_relocation(yard):
    inventory("Bay,Row,Tier", "1,1,1", "1,1,2", "1,2,1")
    advisor = Advisor.start(None, "yard.csv", tiers=3)
    advisor.export("moves.csv")
    assert places(Advisor.start(None, "moves.csv")) == places(advisor)
    advisor.ask(gone="C0", at=1)
    advisor.export("moves.csv")
    twin = Advisor.start(None, "yard.csv", tiers=3)
    assert not twin.read("moves.csv").lifts
    assert places(twin) == places(advisor) == places(Advisor.start(None, "moves.csv"))


def test_the_record_claims_nothing_from_assumed_moves(yard):
    inventory("Bay,Row,Tier,ISO", "2,1,1,L5G1", "2,2,1,42G1", "2,2,2,42G1", "5,2,1,22G1")
    advisor = Advisor.start(None, "yard.csv", tiers=4, bays=8)
    [drop] = advisor.ask(arrive="A", length=20, at=1).lifts
    dug, _ = advisor.ask(pickup="C1", at=1.5).lifts
    assert advisor.export("m.csv").lines[1].startswith("Nobody reported on 2 advised drops")
    played = yard("simulate m.csv")
    assert "the yard's own" not in played.out and "2 advised moves that no driver" in played.err
    [replay] = simulate("m.csv", ["levelling"])
    assert replay.flow.size == "8x2x4" and replay.flow.log.standing.sum() == 4
    assert sorted(replay.flow.log.length + 5 * replay.flow.log.forty_five) == [20, 20, 40, 40, 45]

    advisor.ask(moved="A", to=f"{drop['to_bay']}-{drop['to_stack']}")
    assert "followed 1 of 1 advised drops that they reported" in advisor.export("n.csv").lines[1]
    advisor.ask(moved=dug["container"], to="12-1" if dug["to_bay"] != "12" else "12-2")
    assert "followed 1 of 2" in advisor.export("o.csv").lines[1]
    assert simulate("o.csv", ["recorded"])[0].relocations == 1


def test_an_export_keeps_a_file_that_it_would_replace(yard):
    advisor = Advisor.start(None, bays=2, stacks=2, tiers=2)
    advisor.ask(arrive="A", at=1)
    assert "moves.old.csv" in advisor.export(save("moves.csv", "my,notes")).notices[0]
    assert Path("moves.old.csv").read_text() == "my,notes\n"
    advisor.ask(arrive="B", at=2)
    assert not advisor.export("moves.csv").notices


class Mixer:
    """Sends every kind of request, and keeps its own account of where each container is."""

    def __init__(self, seed):
        self.rng, self.now = np.random.default_rng(seed), 0.0
        areas, visits = draw_yard(seed, count=600, two_lengths=True, special=0.5)
        areas[1]["takes"] = "dry reefer empty oversize dangerous dangerous:1 dangerous:6.2"
        for visit in visits:
            if visit["dangerous"] and self.rng.random() < 0.2:
                visit["dangerous"] = self.rng.choice(["1.1", "6.2"])
        self.referee, self.coming = Referee(areas, visits, is_live=True), visits
        self.tiers = areas[0]["tiers"]
        self.aside, self.closed, self.counts = set(), set(), Counter()
        policy = ["dqn", "random", "levelling", "least-risk"][seed % 4]
        settings = {"map": write("map.csv", areas), "lengths": 2, "cranes": 1 + seed % 2}
        self.advisor = Advisor.start("s.json", policy=policy, tidy=True, **settings)

    KINDS = "arrive", "report", "pickup", "gone", "move", "news", "close", "idle", "undo", "restock"

    def step(self):
        self.now += 0.2
        odds = np.array([30, 6, 14, 2, 8, 8, 2, 4, 2, 1]) if self.stock() else np.eye(10)[0]
        kind = self.rng.choice(self.KINDS, p=odds / odds.sum())
        getattr(self, kind)()
        self.counts[kind] += 1
        stacked = {
            name: (str(bay), str(row), tier)
            for (bay, row), stack in self.referee.stacks.items()
            for tier, name in enumerate(stack, 1)
        }
        records = self.advisor.stock()
        assert {r["container"] for r in records if r["aside"]} == self.aside
        assert {
            r["container"]: (str(r["bay"]), str(r["stack"]), r["tier"])
            for r in records
            if not r["aside"]
        } == stacked

    def stock(self):
        return sorted(self.aside.union(*self.referee.stacks.values()))

    def any(self):
        return str(self.rng.choice(self.stock()))

    def follow(self, **request):
        for lift in self.advisor.ask(at=self.now, explain=self.rng.random() < 0.2, **request).lifts:
            name, goal = lift["container"], lift["to_bay"] and int(lift["to_bay"])
            assert not (goal and self.closed & self.ground(goal, int(lift["to_stack"])))
            if lift["action"] == "relocate" and not goal:
                assert (
                    self.referee.stacks[int(lift["from_bay"]), int(lift["from_stack"])].pop()
                    == name
                )
                self.aside.add(name)
                self.counts["aside"] += 1
            elif lift["action"] == "pickup" and name in self.aside:
                self.aside.remove(name)
            else:
                self.referee.follow([lift])

    @staticmethod
    def ground(bay, row):
        return {(bay, row)} if bay % 2 else {(bay - 1, row), (bay + 1, row)}

    def facts(self):
        visit = self.coming.pop()
        keys = "length", "group", "reefer", "dangerous", "oversize", "empty", "weight"
        return visit["container"], {key: str(visit[key]) for key in keys}

    def arrive(self):
        name, facts = self.facts()
        if self.rng.random() < 0.3:
            self.advisor.ask(discharge=[{"container": name, **facts}], vessel="V")
            facts = {}
        try:
            self.follow(arrive=name, **facts)
        except InputError as error:
            assert "no place" in str(error)
            self.counts["refused"] += 1

    def anywhere(self, name):
        """Put a container on any stack that could bear it, whatever the rules say, or aside."""
        referee = self.referee
        self.take_off(name)
        is_long, last = referee.boxes[name]["length"] > 20, max(referee.ground)
        options = [
            (bay, row)
            for bay in range(1 + is_long, last[0] + 1, 2)
            for row in range(1, last[1] + 1)
            if referee.faults(name, bay, row) != ["ground"]
            and len(referee.stacks[bay, row]) < self.tiers
        ]
        if not options or self.rng.random() < 0.1:
            self.aside.add(name)
            return "aside"
        bay, row = options[self.rng.integers(len(options))]
        referee.stacks[bay, row].append(name)
        return f"{bay}-{row}"

    def take_off(self, name):
        self.aside.discard(name)
        for stack in self.referee.stacks.values():
            if name in stack:
                stack.remove(name)

    def report(self):
        name, facts = self.facts()
        self.advisor.ask(arrive=name, to=self.anywhere(name), at=self.now, **facts)

    def move(self):
        name = self.any()
        self.advisor.ask(moved=name, to=self.anywhere(name), at=self.now)

    def pickup(self):
        self.follow(pickup=self.any())

    def gone(self):
        self.take_off(name := self.any())
        self.advisor.ask(gone=name, at=self.now)

    def news(self):
        name, later = self.any(), self.now + 2
        requests = (
            {"book": name, "appointment": later},
            {"expect": name, "forecast": later},
            {"cancel": name},
            {"waiting": [name]},
            {"waiting": "none"},
            {"schedule": self.stock()[::3], "from_": later, "to": later + 1},
        )
        self.advisor.ask(at=self.now, **requests[self.rng.integers(len(requests))])

    def close(self):
        cells = [cell for cell, rules in self.referee.ground.items() if rules["tiers"]]
        cell = cells[self.rng.integers(len(cells))]
        self.advisor.ask(
            **{"open" if cell in self.closed else "close": "{}-{}".format(*cell)}, at=self.now
        )
        self.closed ^= {cell}

    def idle(self):
        self.follow(idle=True)

    def undo(self):
        self.advisor.ask(pickup=self.any(), at=self.now)
        self.advisor.close()
        self.advisor = Advisor("s.json")
        self.advisor.ask(undo=True)

    def restock(self):
        rows = [
            {"container": name, "bay": bay, "row": row, "tier": tier}
            for (bay, row), stack in self.referee.stacks.items()
            for tier, name in enumerate(stack, 1)
        ]
        assert not rows or not self.advisor.read(write("yard.csv", rows), id=self.now).differences


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 8, 9])
def test_any_mix_of_requests_breaks_no_rule_and_loses_no_container(yard, seed):
    mixer = Mixer(seed)
    while mixer.counts["refused"] < 15:
        mixer.arrive()
    for _ in range(300):
        mixer.step()
    assert mixer.counts["refused"] > 25 and mixer.counts["aside"], "the block was never full"
    mixer.advisor.export("moves.csv")
    twin = Advisor.start(None, "moves.csv", policy="levelling")
    facts = "length", "dangerous", "reefer", "aside"
    assert places(twin, *facts) == places(mixer.advisor, *facts)
    mixer.advisor.close()
