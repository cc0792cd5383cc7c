"""A headline claims no more than its interval shows, and agrees with what stands below it."""

import re
from pathlib import Path

from tests.support import rows_in, save
from yard_lab import simulate

LOG = Path(__file__).parents[3] / "examples/log.csv"


def said(result):
    assert result.status == 0, result.err
    return " ".join(result.out.split())


def test_one_pickup_shows_no_saving(yard):
    moves = [f"Discharge,0{n}:00,V-S1,B1-0{1 + n // 2}-01-{1 + n % 2},C{n}" for n in range(5)]
    moves += ["Yard Move,06:00,B1-01-01-2,B1-03-01-2,C1", "Delivery,09:00,B1-01-01-1,T-1,C0"]
    rows = [move.replace(",", ",2027-05-03 ", 1) for move in moves]
    save("log.csv", "Move Kind,Time Completed,From Position,To Position,Unit Nbr", *rows)
    text = said(yard("simulate log.csv stacks=3 tiers=3 policies=levelling report=r.html"))
    assert text.startswith("The log is too short to tell") and "% less" not in text
    page = Path("r.html").read_text("utf-8")
    assert "% less" not in page and "rests on 1 stay" in page and "Half of" not in page
    assert said(yard("ladder log.csv stacks=3 tiers=3")).count("saves each truck") == 0


def test_the_headline_has_the_tables_figure_and_the_charts_rival(yard):
    result = yard(f"simulate {LOG} bays=6 policies=dqn report=r.html")
    saving = re.search(
        r"\(dqn\) needs ([\d.]+)% ±[\d.]+% less crane time than .*?levelling", said(result)
    )[1]
    assert re.search(rf"^dqn .* -{saving}% ", result.out, re.MULTILINE)
    by_hour = Path("r.html").read_text("utf-8").partition("Waits by hour")[2].partition("</svg>")[0]
    assert "levelling" in by_hour and "dqn" in by_hour and "paper" not in by_hour


def test_a_yard_that_beats_every_policy_is_told_so(yard):
    """Its moves are those of a policy that knew every departure."""
    yard(f"simulate {LOG} bays=6 policies=dqn knows=everything out=moves.csv")
    lifts = [f"{one['container']},{one['action']},{one['time']}" for one in rows_in("moves.csv")]
    save("no_slots.csv", "container,event,time", *lifts)
    for log in ("moves.csv", "no_slots.csv"):
        text = said(yard(f"simulate {log} bays=6 policies=least-risk"))
        assert text.startswith("The yard's own moves beat every policy") and "too short" not in text
    yard_count = simulate("no_slots.csv", ["recorded"])[0].relocations
    assert f"They have {yard_count} relocations" in text
