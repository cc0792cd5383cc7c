"""Files that people really have, which were once misread or refused. All are made up."""

import csv
import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from tests.support import save
from yard_env import InputError, read, read_flow
from yard_lab import Advisor, simulate, solve

WORKBOOKS = Path(__file__).parents[1] / "fixtures/workbooks"
STAYS = ["2027-05-03 08:00,2027-05-06 09:00", "2027-05-03 08:10,2027-05-05 09:00"]


@pytest.fixture
def play(yard):
    def call(*words):
        return yard("simulate policies=levelling format=json", *words).records[0]

    return call


def as_workbook(name):
    book = openpyxl.Workbook()
    for row in csv.reader(Path(name).read_text("utf-8").splitlines()):
        book.active.append([float(c) if c.replace(".", "").isdigit() else c for c in row])
    book.save("book.xlsx")
    return "book.xlsx"


@pytest.mark.parametrize("form", [str, as_workbook])
def test_a_spreadsheets_serials_are_times(play, form):
    rows = "P,46510.25,46512.5", "Q,46510.26,46511.75", "R,46510.3,46513.125"
    record = play(form(save("log.csv", "container,arrival,departure", *rows)))
    assert record["pickups"] == 3
    assert record["read"][0]["period"] == ["2027-05-03T06:00:00", "2027-05-06T03:00:00"]


def test_a_class_that_a_workbook_keeps_as_a_number(yard):
    save("list.csv", "Container,IMDG", "A,5.1", "B,3")
    advisor = Advisor.start(None, bays=2, stacks=2, tiers=3, policy="levelling")
    assert "cannot be read" not in str(advisor.ask(discharge=as_workbook("list.csv")).notices)


def test_headers_with_spaces_are_split_at_their_commas(yard):
    header = "Unit Nbr,Type Length,IMDG Codes,Reqs Power,Frght Kind"
    save("list.csv", header, "DEMU1000001,40,8,N,FCL", "DEMU1000002,40,,Y,Empty")
    advisor = Advisor.start(None, bays=2, stacks=2, tiers=3, policy="levelling")
    [reading] = advisor.ask(discharge="list.csv").readings
    assert reading.kinds == {"reefer": 1, "dangerous": 1, "empty": 1} and not reading.passed_over


@pytest.mark.parametrize(
    "ends",
    [
        "From Place Type,From Place Code,To Place Type,To Place Code",
        "fm_loc_kind,fm_loc_id,to_loc_kind,to_loc_id",
        "Origin Class,Origin Ref,Target Class,Target Ref",
    ],
)
def test_a_kind_of_place_is_no_place(yard, ends):
    moves = [
        "P,Discharge,08:00,Vessel,STAR,Block,M1-02-01-1",
        "Q,Discharge,08:05,Vessel,STAR,Block,M1-02-01-2",
        "R,Discharge,08:09,Vessel,STAR,Block,M2-04-01-1",
        "R,Yard Move,10:00,Block,M2-04-01-1,Block,M1-03-01-1",
        "Q,Yard Shift,11:00,Block,M1-02-01-2,Block,M1-02-02-1",
        "P,Delivery,11:02,Block,M1-02-01-1,Gate,LANE4",
    ]
    [recorded] = simulate(save("log.csv", f"Unit,Move Kind,Time,{ends}", *moves), ["recorded"])
    relocations = {part.flow.labels.block: part.relocations for part in recorded.parts}
    assert relocations == {"M1": 1, "M2": 0}


def test_two_lengths_that_disagree_are_named(yard):
    cells = "40,22G1", "45,L5G1", "20,40HC"
    rows = [f"C{n},{lengths},{STAYS[0]}" for n, lengths in enumerate(cells)]
    result = yard("simulate policies=levelling", save("log.csv", "unit,size,type,in,out", *rows))
    named = [line.split(":")[0].strip() for line in result.err.splitlines() if " ft" in line]
    assert named == ["line 2", "line 4"]
    offers = [words[-1] for words in result.suggestions]
    assert set(offers[:2]) == {"columns=length:size", "columns=length:type"}
    assert offers[2:] == ["faults=close"] and "leaves out 2 (faulty)" in result.err
    save("yard.csv", "unit,size,type,bay,row,tier,priority", "A,40,22G1,1,1,1,1")
    assert "line 2: 'type' says 20 ft, but 'size' says 40 ft" in yard("solve yard.csv").error


@pytest.mark.parametrize("codes", ["D20 D40", "20D 40H", "DRY-20 DRY-40"])
def test_a_terminals_own_codes_are_lengths(load, codes):
    short, long = codes.split()
    header = ["Container", "Bay", "Row", "Tier", "Priority", "Eqp"]
    bays = load([header, ["A", 1, 1, 1, 1, short], ["B", 1, 2, 1, 2, long]], tiers=3)
    assert [(bay.site.length, bay.containers) for bay in bays] == [(20, 1), (40, 1)]


@pytest.mark.parametrize("cell", ["4-Jan", "1月4日", "1월 4일", "4. janv.", "Jan 4", "04.01."])
def test_a_range_that_became_a_date_is_refused(yard, cell):
    save("map.csv", "bays,rows,tiers", f"{cell},1-6,4")
    save("log.csv", "container,arrival,departure", f"P,{STAYS[0]}")
    assert "a spreadsheet has made of a range" in yard("simulate log.csv map=map.csv").error


@pytest.mark.parametrize("output", ["inventory=next.csv", "out=moves.csv"])
def test_a_guessed_date_is_never_written(yard, output):
    save("log.csv", "unit,in,out", "P,27-May-12 08:00,27-May-12 19:00", "Q,27-May-12 09:00,")
    result = yard(f"simulate log.csv policies=levelling {output}")
    assert "dates=" in result.error and not list(Path().glob("[nm]*.csv"))
    [year_first] = [words for words in result.suggestions if "dates=year-first" in words]
    assert yard("", *year_first).status == 0
    assert "2027-05-12" in Path(output.partition("=")[2]).read_text()
    with pytest.raises(InputError, match="dates="):
        simulate("log.csv", ["levelling"])[0].write_inventory("other.csv")


def test_events_under_a_vague_header_are_found_on_the_second_try(yard):
    events = "P,DISCHARGE,03", "Q,TRK_RCV,04", "P,TRK_DLV,05", "Q,LOAD,06"
    rows = [f"{row[:-2]}2027-05-{row[-2:]} 08:00,2027-05-09 18:00" for row in events]
    save("log.csv", "container,type,time,departure_time", *rows)
    result = yard("simulate log.csv policies=levelling format=json")
    first, *others = result.suggestions
    assert first[-2:] == ["columns=event:type", "events=TRK_RCV:in,TRK_DLV:out"]
    assert not any("departure_time" in words[-1] + words[-2] for words in others)
    record = yard("", *first).records[0]
    assert (record["pickups"], record["read"][0]["used"]) == (2, 4)


@pytest.mark.parametrize("inner", [("Yard In", "Yard Out"), ("Grounded", "Stack Out")])
def test_the_gate_and_the_yard_are_steps_of_one_move(yard, inner):
    words = "Gate In", *inner, "Gate Out"
    times = "03 08:00", "03 08:20", "05 10:00", "05 10:30"
    lengths = 40, "", "", ""
    rows = [f"P,{w},2027-05-{t},{feet}" for w, t, feet in zip(words, times, lengths, strict=True)]
    flow = read_flow(save("log.csv", "container,event,time,size", *rows))
    assert flow.readings[0].period == ("2027-05-03T08:20:00", "2027-05-05T10:00:00")
    assert flow.log.length.tolist() == [40] and flow.readings[0].used == 4
    late = "P,Discharge,2027-05-01 08:00,"
    with pytest.raises(InputError, match="arrives while it is still there"):
        read_flow(save("log.csv", "container,event,time,size", late, *rows))


def test_the_yards_machine_is_the_one_at_the_blocks_end(yard):
    header = (
        "Unit Nbr,Move Kind,Time Completed,Fetch CHE Name,Put CHE Name,From Position,To Position"
    )
    moves = [
        "P,Discharge,08:00,QC7,Y1,V-STAR,M-01-01-1",
        "P,Yard Shift,09:00,Y2,Y2,M-01-01-1,M-01-02-1",
        "P,Load,10:00,Y3,QC8,M-01-02-1,V-MOON",
    ]
    assert read_flow(save("log.csv", header, *moves)).history.machines == ["y1", "y2", "y3"]


@pytest.mark.parametrize(
    ("title", "cell", "role"),
    [
        ("BILL_LADING_REF_ID", "7001", "group"),
        ("MasterBillOfLadingNbr", "7001", "group"),
        ("海运提单号", "7001", "group"),
        ("Frght Kind", "FCL", "empty"),
        ("isemptycontainer", "N", "empty"),
        ("Type Length", "40", "length"),
        ("EQ_ISO_CD", "4500", "length"),
        ("CUR_YARD_BLK_CD", "K1", "block"),
        ("I/B Vessel Visit Id", "STAR1", "vessel"),
        ("Planned Gate Out Dt", "2027-05-07 10:00", "forecast"),
        ("Departure (estimated)", "2027-05-07 10:00", "forecast"),
        ("ContainerGrossWeightKg", "21000", "weight"),
        # These have a role's word, and mean something else.
        ("Tare Weight", "3900", None),
        ("O/B Vessel", "MOON2", None),
        ("Vessel Arrival Time", "2027-05-02 10:00", None),
        ("Invoice Delivery Date", "2027-05-09 10:00", None),
        ("Commodity Group", "toys", None),
        ("BL Date", "2027-04-02", None),
        ("Stow Block", "B", None),
        ("Reefer Alarm", "N", None),
    ],
)
def test_a_header_is_read_by_its_words(yard, title, cell, role):
    rows = [f"DEMU100000{n},{cell},{stay}" for n, stay in enumerate(STAYS)]
    [reading] = read_flow(save("log.csv", f"Unit,{title},Time In,Time Out", *rows)).readings
    roles = [name for name, titles in reading.columns.items() if title in titles]
    assert roles == ([role] if role else [])


def test_two_columns_that_score_alike_must_agree(yard):
    rows = [f"C{n},{block},{STAYS[0]}" for n, block in enumerate(["K1,K1", "K1,K2", "K2,K1"])]
    result = yard("simulate", save("log.csv", "unit,Yard Block,Block Code,in,out", *rows))
    assert "could be the block" in result.error and len(result.suggestions) == 2
    save("log.csv", "unit,Yard Block,Block Code,in,out", rows[0], f"D,K2,K2,{STAYS[0]}")
    assert yard("simulate log.csv policies=levelling").status == 0


def test_all_doubts_come_at_once_and_each_offer_works(yard):
    rows = [
        f"DEMU100000{n},40,22G1,0{n + 1}/02/2027 08:00,0{n + 1}/03/2027 08:00" for n in range(3)
    ]
    save("log.csv", "unit,size,iso,arrival,Vamoosed", *rows)
    result = yard("simulate log.csv policies=levelling format=json")
    assert all(text in result.err for text in ("'Vamoosed' may", "says 20 ft", "is ambiguous"))
    pickups = [yard("", *words).records[0]["pickups"] for words in result.suggestions]
    assert pickups[:4] == [3] * 4 and pickups == sorted(pickups, reverse=True)


def test_a_remedy_that_fails_is_not_offered(yard):
    save("log.csv", "unit,arrival,Vamoosed", "P,2027-05-03 08:00,2027-05-06 09:00")
    assert len(yard("simulate log.csv").suggestions) == 2
    result = yard("simulate log.csv block=K9")
    assert "block=K9 cannot be applied" in result.err
    assert all("block=K9" not in words for words in result.suggestions)
    result = yard("simulate log.csv map=nowhere.csv")
    assert not result.suggestions and "nowhere.csv: no such file" in result.err


def test_more_room_is_offered_before_closing_a_stack(yard):
    rows = "A,1,1,1,1", "B,1,1,2,2", "C,1,2,1,3", "D,1,2,2,4", "E,2,1,1,5"
    result = yard("solve", save("yard.csv", "unit,bay,row,tier,priority", *rows))
    assert [words[-1] for words in result.suggestions] == ["stacks=3", "faults=close"]


@pytest.mark.parametrize("size", ["Tiers: 3\nStacks: 3", "Bay: made up\nWidth : 3\nHeight : 3"])
def test_the_labelled_form_of_a_benchmark(load, size):
    text = f"{size}\nContainers: 4\nStack 0: 0   3\nStack 1: \nStack 2: 1   2\n"
    [bay] = load(text)
    assert (bay.stacks, bay.tiers, bay.ids[0]) == (((1, 4), (), (2, 3)), 3, ("0", "3"))
    solution = solve(bay, "exact")
    assert solution.relocations == 2 and solution.moves[1].container == "0"
    with pytest.raises(InputError, match="promises 4 containers, but 3 follow"):
        load(text.removesuffix("   2\n"))


@pytest.mark.parametrize(
    "text",
    [
        "made_up,3,4,7,4\n1 2 3 1\n2 2 4 4\n3 3 2 1 3\n",
        "9\n5 7 1\n3 6 2\n8 9 4\n",
        "3 7 1 2\n3 4 5 6\n3 8 9 10\n",
    ],
)
def test_text_that_fits_no_form_is_no_grid(load, text):
    with pytest.raises(InputError, match="fits no benchmark format"):
        load(text)


def test_a_grid_has_the_tiers_that_are_drawn(load):
    text = ". . .\n. . .\n4 . .\n1 2 3\n"
    assert (load(text)[0].tiers, load(text, tiers=3)[0].tiers) == (4, 3)


def test_json_of_another_shape_says_what_is_needed(yard):
    Path("log.json").write_text(json.dumps({"steps": [[[1, 2]], [], [[3, 4]]]}))
    error = yard("simulate log.json").error
    assert "a list of objects" in error and "columns=" not in error


def test_a_log_of_arrivals_alone_says_that_nothing_leaves(yard):
    save("log.csv", "container,arrival", *(f"C{n},2027-05-03 0{n}:00" for n in range(6)))
    said = " ".join(yard("simulate log.csv policies=levelling,random").out.split())
    assert "No container leaves" in said and "too short" not in said


@pytest.mark.parametrize("has_lengths", [True, False])
def test_a_forty_on_two_twenties_is_named(load, has_lengths):
    rows = [
        ["A", 1, 1, 1, 1, 20],
        ["B", 3, 1, 1, 2, 20],
        ["C", 2, 1, 2, 3, 40],
        ["D", 1, 2, 1, 4, 20],
    ]
    table = [
        row[: 5 + has_lengths]
        for row in [["unit", "bay", "row", "tier", "priority", "size"], *rows]
    ]
    with pytest.raises(InputError, match=r"line 4: the 40 ft container C .* the 20 ft A and B"):
        load(table)
    assert [bay.ids for bay in load(table, faults="close")] == [(("D",),)]


@pytest.mark.parametrize("name", ["stock.xls", "stock.ods"])
def test_other_workbooks_are_read_with_their_merged_cells(name):
    [bay] = read(WORKBOOKS / name, tiers=3)
    assert (bay.name, bay.ids, bay.stacks) == ("7", (("A", "B"), ("C",)), ((1, 3), (2,)))
    assert datetime.fromisoformat(bay.site.times["C"]) == datetime(2027, 4, 13, 9, 15)


@pytest.mark.parametrize(
    ("encoding", "owner"),
    [
        ("cp1250", "Przedsiębiorstwo Łódź"),
        ("cp1251", "Торговый дом Волга"),
        ("cp1254", "Doğan Dış Ticaret"),  # noqa: RUF001
        ("shift_jis", "さくら商事株式会社"),
        ("cp1252", "Société Générale de Café"),
    ],
)
def test_a_few_names_among_many_rows_keep_their_letters(load, encoding, owner):
    rows = [
        f"C{n},{n // 20},{n % 20},1,{n + 1},{owner if n > 2996 else 'x'}\n" for n in range(3000)
    ]
    bays = load("".join(["unit,bay,row,tier,priority,Owner\n", *rows]).encode(encoding))
    assert bays[-1].details["C2999"]["Owner"] == owner


def test_maps_past_their_limits_are_refused(yard):
    save("log.csv", "container,arrival,departure", f"P,{STAYS[0]}")
    save("map.csv", "bays,rows,tiers", *["1-9999,1-4,5"] * 20_000)
    assert "limit of 1,000,000 bays and rows" in yard("simulate log.csv map=map.csv").error
    save("map.csv", "block,bays,rows,tiers", *(f"B{n},1-100,1-100,20" for n in range(3000)))
    assert "limit of 5,000,000" in yard("advise state=s.db map=map.csv").error


@pytest.mark.parametrize(
    "line",
    [
        "train agent.hidden=1000000",
        "train agent.envs=1000000000",
        "train evaluation.test_count=1000000000",
        "evaluate count=1000000000",
        "evaluate samples=1000000000",
        "solve bay.txt samples=1000000000",
        "plan bay.txt arrivals=1 seeds=1000000000",
        "paper count=1000000000",
    ],
)
def test_a_setting_past_its_limit_is_refused_before_any_work(yard, line):
    save("bay.txt", "2 2", "1 1", "1 2")
    assert "must be at most" in yard(line).error and len(list(Path().iterdir())) == 1


def test_deeply_nested_json_is_refused(yard):
    Path("results.jsonl").write_text("[" * 200_000)
    assert "results.jsonl" in yard("evaluate resume=results.jsonl").error
