import csv
from string import ascii_uppercase

import pytest

from tests.support import text_of
from yard_env import BayGenerator, InputError, read, write
from yard_lab import solve

BAY = BayGenerator(stacks=6, tiers=4, containers=17).sample(3)
FORMS = [
    ("C4-09-{s:02}-{t}", None),
    ("T-D7.021.{S}.{t:02}", None),
    ("C4 09 {s} {t}", None),
    ("C4/09/R{s}/T{t}", None),
    ("C09_{s:02}_{t}", None),
    ("甲区09贝{s:02}排{t}层", None),
    ("C4-09-{s:02}-{T}", None),
    ("0308{s:02}{t}", "kkbbsst"),
    ("Y-PORT-2B08{S}{t:02}", "kkbbstt"),
    ("Y-PORT-2B08{S}.{t}", "kkbbs.t"),
    ("C4-{s}-09-{t}", "k-s-b-t"),
    ("{t}{s:02}08", "tssbb"),
]


def position(form, stack, tier):
    return form.format(s=stack + 1, S=ascii_uppercase[stack], t=tier + 1, T=ascii_uppercase[tier])


def rows(form, header=("Unit Nbr", "Position", "Priority")):
    body = [
        [f"U{BAY.stacks[s][t]}", position(form, s, t), BAY.stacks[s][t]] for s, t in BAY.positions()
    ]
    return [list(header), *body]


@pytest.mark.parametrize(("form", "pattern"), FORMS)
@pytest.mark.parametrize(
    ("encoding", "separator", "case"),
    [("utf-8", ",", str), ("utf-16", "\t", str.lower), ("gbk", ";", str.upper)],
)
def test_packed_positions_give_the_bay_and_come_back(
    load, form, pattern, encoding, separator, case
):
    [bay] = load(case(text_of(rows(form), separator)).encode(encoding), position=pattern)
    assert bay.stacks == BAY.stacks
    assert any(" is read as " in notice and "stack" in notice for notice in bay.notices)
    plan = solve(bay, "min-max")
    for move, lift in zip(plan.moves, plan.work_list(), strict=True):
        assert lift["from_position"].upper() == position(form, move.source, lift["from_tier"] - 1)
        goal = None if move.to is None else position(form, move.to, lift["to_tier"] - 1)
        assert (lift["to_position"] and lift["to_position"].upper()) == goal


@pytest.mark.parametrize(
    "header",
    [
        ("CONTAINER_NO", "PILE_PLACE", "PRIORITY"),
        ("Unit Number", "Yard Location", "Priority"),
        ("箱号", "场箱位", "优先级"),
        ("櫃號", "儲位", "提箱順序"),
    ],
)
def test_the_headers_of_terminal_systems(load, header):
    [bay] = load(rows(FORMS[0][0], header))
    assert bay.stacks == BAY.stacks and bay.ids[0][0] == f"U{BAY.stacks[0][0]}"


@pytest.mark.parametrize("name", ["OUT_DATE", "Gate out time", "出场日期", "离场时间"])
def test_an_out_date_orders_the_pickups(load, name):
    table = [["Unit", "Slot", name], ["A", "1-1-1", "2027-05-04"], ["B", "1-2-1", "2027-05-03"]]
    assert load(table)[0].stacks == ((2,), (1,))


@pytest.mark.parametrize("form", ["308{s:02}{t}", "308{s:02}{t}.0", '"308,{s:02}{t}"'])
def test_a_dropped_zero_is_put_back(load, form):
    [bay] = load(rows(form), position="kkbbsst")
    assert (bay.name, bay.stacks) == ("08", BAY.stacks)
    assert solve(bay, "min-max").work_list()[0]["from_position"].startswith("03080")


@pytest.mark.parametrize("form", ["0308{s:02}{t}", "Y-PORT-2B08{S}{t:02}", "C4-09{s:02}-{t}"])
def test_run_together_positions_ask_for_their_pattern(load, form):
    with pytest.raises(InputError, match=f"line 2: '{position(form, 0, 0)}'.*position=kkbbsst"):
        load(rows(form))


@pytest.mark.parametrize("pattern", ["kkxx", "bbt", "sbs"])
def test_a_bad_pattern_is_refused(load, pattern):
    with pytest.raises(InputError, match="position must be a pattern"):
        load(rows("0308{s:02}{t}"), position=pattern)


def test_a_position_that_would_outgrow_its_field_is_refused(load):
    with pytest.raises(InputError, match="have no room for 12 stacks"):
        load(rows("0308{s}{t}"), position="kkbbst", stacks=12)


def test_what_lies_before_the_pattern_keeps_blocks_apart(load):
    table = [["unit", "slot", "priority"], ["x", "A08011", 1], ["y", "B08011", 2]]
    assert [bay.name for bay in load(table, position="bbsst")] == ["A/08", "B/08"]


def test_the_column_that_holds_positions_is_found_among_others(load):
    table = [[*row, "Slot" if not n else "08:00 AM"] for n, row in enumerate(rows(FORMS[0][0]))]
    table[0][1] = "Location"
    assert load(table)[0].stacks == BAY.stacks


@pytest.mark.parametrize("form", ["C4-09-{s:02}", "C4-09-{s:02}-{t}"])
def test_a_tier_may_have_a_column_of_its_own(load, form):
    tiers = ["Tier", *(tier + 1 for _, tier in BAY.positions())]
    [bay] = load([[*row, tier] for row, tier in zip(rows(form), tiers, strict=True)])
    assert (bay.name, bay.stacks) == ("09", BAY.stacks)


def test_a_row_with_no_position_is_left_out_and_written_back(load, tmp_path):
    [bay] = load([*rows(FORMS[0][0]), ["ON SHIP", "", 1]])
    assert bay.stacks == BAY.stacks
    assert any("left out 1 row (line 19)" in notice for notice in bay.notices)
    write(tmp_path / "next.csv", bay)
    assert read(tmp_path / "next.csv") == [bay]
    assert "ON SHIP" in (tmp_path / "next.csv").read_text()


@pytest.mark.parametrize(("form", "pattern"), FORMS[:-2])
def test_pickups_carry_the_positions_forward(yard, tmp_path, form, pattern):
    (tmp_path / "yard.csv").write_text(text_of(rows(form)), "utf-8")
    first = "yard.csv" + f" position={pattern}" * bool(pattern)
    for source, stack in ((first, 0), ("next.csv", 3)):
        line = f"solve {source} pickup=U{BAY.stacks[stack][0]} inventory=next.csv policy=min-max"
        assert yard(f"{line} tiers=5 format=json").records[0]["relocations"]
    [bay] = read("next.csv")
    written = csv.DictReader((tmp_path / "next.csv").read_text("utf-8-sig").splitlines())
    assert {row["container"]: row["Position"] for row in written} == {
        bay.ids[s][t]: position(form, s, t) for s, t in bay.positions()
    }
