"""Live advice for a block with several cranes."""

import pytest

from tests.support import save
from tests.yard_lab.advice.test_promise import (
    FIELDS,
    SIZE,
    cut_at_random,
    moves,
    requests_of,
    visits_of,
)
from tests.yard_rules import write
from yard_env import InputError
from yard_lab import Advisor, simulate


@pytest.mark.parametrize(
    ("policy", "seed"), [("dqn", 0), ("least-risk", 1), ("random", 2), ("dqn", 3)]
)
def test_advice_makes_a_replays_moves_with_its_cranes(yard, policy, seed):
    visits = visits_of(seed, two_lengths=seed % 2, dwell_hours=4)
    settings = {**SIZE, "cranes": 2 + seed % 3, "crane": "rtg", "seed": seed}
    [replay] = simulate(write("log.csv", visits), [policy], **settings)
    assert not replay.not_placed and (replay.work.giving_way or policy != "random")
    advisor = Advisor.start("state.json", policy=policy, lengths=1 + seed % 2, **settings)
    lifts, fields = (
        cut_at_random(advisor, requests_of(visits), policy, seed),
        (*FIELDS[:-2], "crane", "giving_way"),
    )
    assert moves(lifts, fields) == moves(replay.work_list(), fields)


def test_a_request_may_name_its_crane_and_a_crane_may_be_out(yard):
    def lift(request):
        return yard(f"advise state=s.json {request} format=json").records[-1]

    yard("advise state=s.json bays=9 stacks=2 tiers=3 cranes=3 crane=rtg")
    assert lift("arrive=A crane=3 at=1")["to_bay"] >= 5
    yard("advise state=s.json moved=A to=5-1")
    assert yard("advise state=s.json pickup=A crane=1 at=2").out.splitlines() == [
        "Make way: crane 3 to bay 9; crane 2 to bay 7.",
        "Crane 1: Lift A from bay 5, row 1, tier 1 onto the truck.",
    ]
    assert "the block has 3 cranes" in yard("advise state=s.json arrive=B crane=4 at=3").error
    yard("advise state=s.json crane_out=2")
    assert "Out of service: crane 2" in yard("advise state=s.json").out
    assert "crane 2 is out of service" in yard("advise state=s.json arrive=B crane=2 at=3").error
    assert {lift(f"arrive={name} at=3")["crane"] for name in "BCDEFG"} == {1, 3}
    yard("advise state=s.json crane_in=2")
    assert lift("arrive=H crane=2 at=4")["crane"] == 2
    yard("advise state=s.json cranes=1")
    assert lift("pickup=H at=5")["crane"] == 1


def test_a_block_with_no_crane_gets_no_arrival(yard):
    save("map.csv", "block,bays,rows,tiers,cranes", "A,1-4,1-2,3,", "B,1-4,1-2,3,2")
    advisor = Advisor.start(None, map="map.csv")
    advisor.ask(arrive="A1", block="A", at=1)
    advisor.ask(crane_out=1, block="A")
    assert {advisor.ask(arrive=n, at=2).lifts[0]["block"] for n in range(8)} == {"B"}
    with pytest.raises(InputError, match="no crane in service"):
        advisor.ask(pickup="A1", at=3)


def test_an_idle_crane_tidies_where_it_disturbs_no_other(yard):
    rows = [
        f"{name}{bay},{bay},1,{tier},{due}"
        for bay in (1, 8)
        for name, tier, due in (("A", 1, "2027-03-01T08:00"), ("B", 2, ""))
    ]
    save("yard.csv", "container,bay,row,tier,appointment", *rows)
    advisor = Advisor.start(None, "yard.csv", bays=8, stacks=2, tiers=3, cranes=2, lengths=1)
    [lift] = advisor.ask(idle=True, crane=2, at="2027-03-01T02:00").lifts
    assert (lift["container"], lift["crane"], lift["giving_way"]) == ("B8", 2, None)
    assert [one["crane"] for one in advisor.ask(idle=True, at="2027-03-01T02:01").lifts] == [1]
