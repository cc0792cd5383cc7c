"""Logs as terminals export them: what is read, and what is said of it."""

from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.support import rows_in, save
from yard_env import InputError, read_flow
from yard_lab import simulate

HEADER = "container,arrival,departure"
SMALL = "bays=1 stacks=2 tiers=4"
START = datetime(2028, 5, 15)


def at(hours, style="%Y-%m-%d %H:%M"):
    return f"{START + timedelta(hours=hours):{style}}"


@pytest.fixture
def play(yard):
    def call(more="", log="log.csv"):
        [record] = yard(f"simulate {log} policies=levelling format=json {more}").records
        return record

    return call


def notices(record):
    return " ".join(notice for reading in record["read"] for notice in reading["notices"])


@pytest.mark.parametrize(
    "cell",
    [
        *("9999-12-31 00:00:00", "2099-12-31", "31/12/9999", "2999-01-01 23:59", "99991231"),
        *("0", "0000-00-00", "0000-00-00 00:00:00", "00/00/0000", "1900-01-00", "1899-12-30"),
        *("1970-01-01", "1970-01-01 08:00", "0001-01-01T00:00:00", "2035-01-01", "2001-01-01"),
    ],
)
def test_a_stand_in_for_not_yet_means_that_the_container_stays(play, cell):
    save("log.csv", HEADER, f"P,{at(1)},{cell}", f"Q,{at(2)},{cell}", f"R,{at(3)},{at(30)}")
    record = play()
    assert (record["containers"], record["pickups"], record["read"][0]["staying"]) == (3, 1, 2)
    assert "stay (2 containers)" in notices(record)
    assert record["read"][0]["period"] == ["2028-05-15T01:00:00", "2028-05-16T06:00:00"]


def test_a_zero_among_serials_or_in_a_workbook_stays(play):
    save("log.csv", HEADER, "P,46888.25,0", "Q,46888.5,46890.75")
    record = play()
    assert record["pickups"] == 1 and record["read"][0]["period"][0] == "2028-05-15T06:00:00"
    book = openpyxl.Workbook()
    for row in (HEADER.split(","), ["P", START.replace(hour=6), time(0)]):
        book.active.append(row)
    book.active.append(["Q", START.replace(hour=7), START.replace(day=20, hour=9)])
    book.save("log.xlsx")
    assert [play(log="log.xlsx")[name] for name in ("containers", "pickups")] == [2, 1]


def test_two_periods_that_lie_years_apart_are_both_real(play):
    save("log.csv", HEADER, f"P,{at(1)},{at(9)}", f"Q,{at(20_001)},{at(20_009)}")
    assert play()["pickups"] == 2


@pytest.mark.parametrize("came", ["", "0", "1900-01-01", "2019-02-03 10:00"])
def test_what_came_before_the_log_is_opening_stock(play, came):
    save("log.csv", HEADER, f"EARLY,{came},{at(20)}", f"P,{at(1)},{at(30)}")
    record = play("out=moves.csv")
    assert (record["pickups"], record["read"][0]["opening_stock"]) == (2, 1)
    assert "opening stock is 1 container" in notices(record)
    assert [row["container"] for row in rows_in("moves.csv") if row["action"] == "arrive"] == ["P"]


def test_opening_stock_is_not_stacked_in_the_order_of_its_pickups(play):
    rows = [f"C{n},,{at(n + 1)}" for n in range(12)]
    counts = []
    for order in (rows, rows[::-1]):
        save("log.csv", HEADER, *order)
        counts.append(play("bays=1 stacks=4 tiers=4")["relocations"])
    assert counts[0] == counts[1] > 0
    assert len(play("bays=1 stacks=2 tiers=4")["not_placed"]) == 12 - 5


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%Y-%m-%d 00:00:00"])
def test_with_dates_alone_the_seed_decides_and_the_rows_do_not(play, style):
    rng = np.random.default_rng(0)
    days = rng.integers(0, 4, (40, 2)).cumsum(1) * 24.0
    rows = [f"C{n},{at(a, style)},{at(b, style)}" for n, (a, b) in enumerate(days)]
    size, lists = "bays=2 stacks=5 tiers=4 out=moves.csv", []
    for order, seed in ((rows, 0), (rng.permutation(rows), 0), (rows, 1)):
        save("log.csv", HEADER, *order)
        record = play(f"{size} seed={seed}")
        assert record["pickups"] == 40 and "order within a day is unknown" in notices(record)
        lists.append(rows_in("moves.csv"))
    assert lists[0] == lists[1] != lists[2]


def test_a_container_may_leave_and_come_again_within_a_day_with_no_times(play):
    visits = [f"P,{at(8)},2028-05-15", "P,2028-05-15,2028-05-16", f"P,2028-05-16,{at(25)}"]
    save("log.csv", HEADER, *visits)
    assert all(play(f"seed={seed}")["pickups"] == 3 for seed in range(8))


@pytest.mark.parametrize(
    ("header", "clock"),
    [
        ("Date In,Hour In,Date Out,Hour Out", "%H:%M"),
        ("IN_DT,IN_TM,OUT_DT,OUT_TM", "%H%M"),
        ("Arrival date,Time,Departure date,Time", "%H:%M"),
        ("Fecha ingreso,Hora ingreso,Fecha salida,Hora salida", "%H:%M:%S"),
        ("Tgl Masuk,Jam Masuk,Tgl Keluar,Jam Keluar", "%H.%M"),
        ("반입일자,반입시간,반출일자,반출시간", "%H%M%S"),
    ],
)
def test_a_date_is_joined_to_its_hour(play, header, clock):
    style = f"%Y-%m-%d,{clock}"
    rows = (f"C{n},{at(11 - n, style)},{at(32 + 24 * n, style)}" for n in range(4))
    save("log.csv", f"container,{header}", *rows)
    record = play(SMALL)
    assert record["relocations"] == 0 and notices(record) == ""
    assert record["read"][0]["period"] == ["2028-05-15T08:00:00", "2028-05-19T08:00:00"]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Cntr No,Discharge Time,Delivered", "utf-8"),
        ("Nº Contenedor,Fecha de descarga,Fecha y hora de retiro", "cp1252"),
        ("Contêiner,Data de entrada,Data/Hora Saída", "cp1252"),
        ("컨테이너번호,양하일시,반출일시", "cp949"),
        ("No. Kontainer,Waktu Bongkar,Waktu Keluar", "utf-8"),
        ("Số container,Ngày giờ vào bãi,Thời gian ra cổng", "utf-8"),
    ],
)
def test_headers_in_other_words_and_languages(play, header, encoding):
    save("log.csv", header, f"P,{at(1)},{at(50)}", f"Q,{at(2)},{at(30)}", encoding=encoding)
    record = play()
    roles = zip(HEADER.split(","), header.split(","), strict=True)
    assert record["read"][0]["columns"] == {role: [title] for role, title in roles}
    assert record["pickups"] == 2


def test_a_vessels_times_are_named_and_passed_over(yard):
    rows = (f"C{n},{at(0)},{at(20)},{at(2 + n)},{at(70 - n)}" for n in range(3))
    save("log.csv", "container,Arrival,Departure,Discharged,Gate Out", *rows)
    result = yard("simulate log.csv policies=levelling format=json report=page.html")
    [read] = result.records[0]["read"]
    assert (read["columns"]["arrival"], read["columns"]["departure"]) == (
        ["Discharged"],
        ["Gate Out"],
    )
    assert list(read["passed_over"]) == ["Arrival", "Departure"]
    assert result.err.startswith("Read log.csv as a log") and "Not used: 'Arrival'" in result.err
    assert "seems to be the vessel" in Path("page.html").read_text()


def test_columns_that_fill_each_others_gaps_are_one(play):
    header = "container,category,Discharge Time,Gate In,Gate Out,Load Time"
    save("log.csv", header, f"P,IMPRT,{at(1)},,{at(9)},", f"Q,EXPRT,,{at(2)},,{at(8)}")
    assert play()["pickups"] == 2 and "set only=imports" in notices(play())
    assert play("only=imports")["read"][0]["left_out"] == {"not chosen by only=imports": 1}


def test_a_crowd_at_one_instant_gets_a_notice_and_can_be_drawn(play):
    rows = [f"C{n},{at(1)},{at(10 + n)}" for n in range(16)]
    size, counts = "bays=1 stacks=5 tiers=4", []
    for order in (rows, rows[::-1]):
        save("log.csv", HEADER, *order)
        assert "16 arrivals" in notices(play(size)) and "gives the future" in notices(play(size))
        counts.append([play(f"{size} {ties}")["relocations"] for ties in ("", "ties=drawn")])
    assert counts[0][0] > counts[1][0] == 0 and counts[0][1] == counts[1][1] > 0


@pytest.mark.parametrize("title", ["carrier", "vessel"])
def test_a_name_that_runs_through_the_log_announces_nothing(yard, title):
    rng = np.random.default_rng(1)
    rows = [f"C{n},{at(2 * n)},{at(2 * n + rng.uniform(20, 120))}" for n in range(200)]
    save("plain.csv", HEADER, *rows)
    save("log.csv", f"{HEADER},{title}", *(f"{row},MSK" for row in rows))
    plain, named = (simulate(log, bays=3, stacks=5, tiers=4)[0] for log in ("plain.csv", "log.csv"))
    assert plain.work.lifts == named.work.lifts
    [reading] = named.flow.readings
    assert "carrier" in reading.passed_over or "too long for one call" in reading.notices[0]


def test_a_shuttle_makes_a_call_each_time_it_comes(yard):
    rows = (f"C{n},SHUTTLE,{at(48 * (n // 5) + n % 5)}," for n in range(30))
    flow = read_flow(save("log.csv", "container,vessel,arrival,departure", *rows))
    assert flow.log.vessel.tolist() == [n // 5 for n in range(30)]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (
            ["2027-03-27T09:00+01:00", "2027-03-29T09:00+02:00"],
            ["2027-03-27T09:00:00+01:00", "2027-03-29T09:00:00+02:00"],
        ),
        (
            ["2027-10-30 09:00 Europe/Berlin", "2027-11-01 09:00 Europe/Berlin"],
            ["2027-10-30T09:00:00+02:00", "2027-11-01T09:00:00+01:00"],
        ),
        (["0", "30.5"], ["0", "30.5"]),
        (["00:00", "09:30"], ["00:00:00", "09:30:00"]),
    ],
)
def test_a_work_list_keeps_the_logs_own_clock(play, times, expected):
    save("log.csv", HEADER, "P," + ",".join(times))
    play("out=moves.csv")
    assert [row["time"] for row in rows_in("moves.csv")] == expected


VISITS = [("P", "K1", "Import", "L", 1, 30), ("Q", "K2", "Export", "L", 2, 31)]
VISITS += [("R", "K2", "Empty", "E", 3, 32), ("S", "K2", "Import", "L", 4, 33)]


def by_container():
    rows = (f"{n},{block},{kind},{load},{at(a)},{at(b)}" for n, block, kind, load, a, b in VISITS)
    return save("log.csv", "container,Yard Block,Category,Status,arrival,departure", *rows)


def by_event():
    """The second row of each leaves blank what the first has said."""
    rows = [f"{n},{block},{kind},{load},in,{at(a)}" for n, block, kind, load, a, _ in VISITS]
    rows += [f"{visit[0]},,,,out,{at(visit[-1])}" for visit in VISITS]
    return save("log.csv", "container,block,Imp/Exp,Status,event,time", *rows)


def by_move():
    rows = [
        f"{name},{kind.upper()},{load},{word},{at(hour)},{source},{goal}"
        for tier, (name, block, kind, load, came, left) in enumerate(VISITS)
        for slot in [f"Y-{block}.01.{tier + 1}.1"]
        for word, hour, source, goal in (("DSCH", came, "V-X", slot), ("DLVR", left, slot, "T-1"))
    ]
    header = "Unit Nbr,Unit Category,Status,Move Kind,Time Completed,From Position,To Position"
    return save("log.csv", header, *rows)


@pytest.mark.parametrize("form", [by_container, by_event, by_move])
def test_filters_work_on_every_form_of_log(yard, play, form):
    form()
    whole = play()
    assert [(one["block"][-2:], one["pickups"]) for one in whole["blocks"]] == [
        ("K1", 1),
        ("K2", 3),
    ]
    assert whole["crane_seconds"] == pytest.approx(sum(b["crane_seconds"] for b in whole["blocks"]))
    for setting, count in {
        "block=k2": 3,
        "only=imports": 2,
        "where=Status:l": 3,
        "where=status:L,status:E": 4,
        "where=Status:L,category:Export": 1,
        "only=imports block=K1": 1,
    }.items():
        record = play(setting)
        assert record["containers"] == record["pickups"] == count, setting
        assert record["read"][0]["used"] == count * whole["read"][0]["rows"] // 4
    for setting, message in {
        "block=NOSUCH": "unknown block 'NOSUCH'",
        "where=Status:X": "'Status' is never 'X'; it holds 'L', 'E'",
        "where=Owner:X": "cannot be applied",
        "where=Status": "must look like",
        "events=hop:in": "cannot be applied" if form is by_container else "matches no row",
        "blocks=2": "shares out a log that names no blocks",
    }.items():
        assert message in yard(f"simulate log.csv {setting}").error
    with pytest.raises(InputError, match=r"several blocks \(.*K1, .*K2\)"):
        read_flow("log.csv")


@pytest.mark.parametrize("setting", ["only=imports", "block=A", "events=hop:in"])
def test_a_filter_with_no_column_is_an_error(yard, setting):
    save("log.csv", HEADER, f"P,{at(1)},{at(9)}")
    assert "cannot be applied" in yard(f"simulate log.csv {setting}").error


def test_the_users_own_words_for_events(play):
    events = [("P", "hop", 1), ("Q", "hop", 2), ("Q", "MV", 3), ("P", "off", 9), ("Q", "off", 12)]
    save(
        "log.csv",
        "container,JOB,STAMP_X,IN_DATE",
        *(f"{n},{w},{at(h)},{at(1)}" for n, w, h in events),
    )
    record = play("columns=event:JOB,time:STAMP_X events=hop:in,off:out,MV:shift")
    assert (record["containers"], record["pickups"]) == (2, 2)
    assert record["relocations_per_pickup_vs_recorded"] == -0.5


STAYS = [f"P,{at(1)},{at(50)}", f"Q,{at(2)},{at(30)}"]
EVENTS = [f"P,AA,{at(1)}", f"Q,AA,{at(2)}", f"P,BB,{at(30)}", f"Q,BB,{at(40)}"]
MOVES = "Unit Nbr,Move Kind,Time Completed,From Position,To Position"
DOUBTS = {
    "an unknown word for leaving": (["container,arrival,Vamoosed", *STAYS], "'Vamoosed' may"),
    "unknown headers": (["Kasten,Rein,Raus", *STAYS], "These hold times: 'Rein', 'Raus'"),
    "an unknown word for coming": (["container,Rein,departure", *STAYS], "times: 'Rein'"),
    "unknown headers of events": (["Kasten,Was,Wann", *EVENTS], "These hold times: 'Wann'"),
    "unknown events": (["container,event,time", *EVENTS], "the event is 'AA'"),
    "two departures": (
        [f"{HEADER},Gate Out", *(f"{stay},{at(60 + n)}" for n, stay in enumerate(STAYS))],
        "could be the departure",
    ),
    "day or month": ([HEADER, "P,01/02/2028 08:00,03/04/2028 08:00"], "is ambiguous"),
    "a faulty row": ([HEADER, *STAYS, f"R,{at(9)},{at(3)}"], "before its arrival"),
    "a row with no block": (
        [f"{HEADER},block", *(f"{stay},K{n}" for n, stay in enumerate(STAYS)), f"R,{at(1)},,"],
        "has no block",
    ),
    "positions run together": (
        [MOVES, f"P,DSCH,{at(1)},V-X,Y-T-2B0301.1", f"P,DLVR,{at(5)},Y-T-2B0301.1,T-1"],
        "is block 2B, bay 03, stack 01, tier 1",
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_is_refused_with_commands_that_run(yard, doubt):
    lines, message = DOUBTS[doubt]
    result = yard("simulate policies=levelling format=json", save("my log.csv", *lines))
    assert message in result.error and result.suggestions
    records = [yard("", *command).records[0] for command in result.suggestions]
    assert records[0]["pickups"] > 0


def test_a_suggestion_keeps_the_columns_that_were_mapped(yard):
    save("log.csv", "Kasten,Rein,Raus", *STAYS)
    first = yard("simulate log.csv columns=id:Kasten,arrival:Rein").suggestions[0]
    assert first == ["simulate", "log.csv", "columns=id:Kasten,arrival:Rein,departure:Raus"]


def test_a_file_past_its_limit_is_refused_unread(yard):
    for name, header, size, message in (
        ("log.csv", HEADER, 500_000_001, "limit of 500 MB"),
        ("yard.csv", "container,bay,row,tier,priority", 50_000_001, "limit of 50 MB"),
    ):
        with Path(save(name, header, "P,1,1,1,1")).open("r+b") as file:
            file.truncate(size)
        assert message in yard(f"simulate {name}").error
