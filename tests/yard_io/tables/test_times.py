"""Pickup times come back in their true order, or are refused by cause."""

import random
from datetime import UTC, datetime, timedelta, timezone

import pytest

from yard_env import InputError

DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%Y"),
    *("%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%y-%b-%d", "%d %B %Y", "%b %d, %Y", "%d%b%Y", "%d%m%Y"),
    *("%a %d %b %Y", "%A, %B %d, %Y", "%Y年%m月%d日", "%Y-%b-%d"),
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H%M", "%I:%M %p", "%I:%M%p", "%Hh%M", "%H时%M分", "%H.%M"]
UNTILS = [None, "-", " - ", " to ", "~", "–"]
ZONES = ["", "", "", " UTC", " +08:00", " GMT+8", " (CET)"]


@pytest.fixture
def order(load):
    def call(cells, dates_of=None, **options):
        """Each cell's priority. The rows are written last first."""
        header = ["unit", "row", "tier", "pickup time", *["pickup date"] * bool(dates_of)]
        rows = [
            [f"C{n}", n + 1, 1, cell, *([dates_of[n]] if dates_of else [])]
            for n, cell in enumerate(cells)
        ]
        text = "".join("\t".join(map(str, row)) + "\n" for row in [header, *reversed(rows)])
        return [priority for (priority,) in load(text, **options)[0].stacks]

    return call


@pytest.mark.parametrize("seed", range(12))
def test_times_in_any_format_come_back_in_order(order, seed):
    rng = random.Random(seed)
    for _ in range(60):
        date, clock, until, zone = map(rng.choice, (DATES, CLOCKS, UNTILS, ZONES))
        start = datetime(2026, 1, 1) + timedelta(days=rng.randrange(1500))
        times = [start + timedelta(minutes=5 * n) for n in rng.sample(range(12_000), 12)]
        date_first = rng.random() < 0.7 or date == "%d%m%Y"
        case = rng.choice([str, str.upper, str.lower])

        def written(time, date=date, clock=clock, until=until, zone=zone, first=date_first):
            end = time + timedelta(hours=2)
            hours = f"{time:{clock}}" + (f"{until}{end:{clock}}" if until else "") + zone
            return f"{time:{date}} {hours}" if first else f"{hours} {time:{date}}"

        cells = [case(written(time)) for time in times]
        expected = [sorted(times).index(time) + 1 for time in times]
        first = {"%d": "day-first", "%m": "month-first", "%y": "year-first"}.get(date[:2])
        assert order(cells, dates=first) == expected, cells
        try:
            assert order(cells) == expected, cells
        except InputError as error:
            assert first and f"dates={first}" in str(error), cells


@pytest.mark.parametrize(
    "cells",
    [
        "9:00-11:00 AM | 11:00-1:00 PM | 1:00-3:00 PM",
        "9-11 am | 11-12 pm | 12-2 pm | 2pm-4pm",
        "2027-05-03 8am-10am | 2027-05-03 10am-12pm | 2027-05-03 1pm-3pm",
        "2027-05-03 2000-2200 | 2027-05-04 0600-0800",
        "21:00-23:00 2027-05-03 | 05:00-07:00 2027-05-04",
        "2027-05-03 21:00:00-23:00:00 | 2027-05-04 05:00:00-07:00:00",
        "2027-05-03 22:00-06:00 | 2027-05-04 01:00-02:00 | 2027-05-04 06:00-14:00",
        "2027-05-03 23:00 - 2027-05-04 01:00 | 2027-05-04 00:30 - 2027-05-04 02:30",
        "2027-05-03T23:00/2027-05-04T01:00 | 2027-05-04T00:30/2027-05-04T02:30",
        "3 May 2100 | 4 May 0500",
        "30 Nov 2026 | 1 Feb 2027",
        "2027-05-03 09:00 GMT +8 | 2027-05-03 08:00 GMT +1",
        "2027-05-03 09:00 +0800 | 2027-05-03 08:00 -0500",
        "2027-05-03 09:00:00-04:00 | 2027-05-03 08:30:00-05:00",
        "2027-05-03T09:00-04:00 | 2027-05-03T08:30-05:00",
        "2027-05-03 10:00+02:00 | 2027-05-03 08:00-10:00",
        "2027-05-03 12:00 Asia/Shanghai | 2027-05-03 08:00 Europe/Berlin",
        "2027-05-03 08:00 CST | 2027-05-03 09:00 CST",
        "Mon May 03 08:00:00 UTC 2027 | Tue Jan 04 07:00:00 UTC 2028",
        "Mon 03/05/2027 | Wed 02/06/2027",
        "5月3日 上午9点半 | 5月3日 中午12点 | 5月3日 下午2:00-4:00 | 5月3日 晚上8点",
        "2027-05-03 오전 12:10 | 2027-05-03 오전 09:30 | 2027-05-03 오후 01:00",
        "20/03/2027 12:10:00 SA | 20/03/2027 09:30:00 SA | 20/03/2027 01:00:00 CH",
        "2027-05-03 11:00 | 2027-05-03 noon | 2027-05-03 24:00 | 2027-05-04 00:01",
        "28-Feb-27 0800 | 01-Mar-27 0700",
        "31/12/99 | 01/01/00",
        "28022027 | 1032027 | 02032027",
        "280227 | 010327 | 130327",
        "20270503 | 202705030800 | 20270504",
        "46510.25 | 46510.5 | 46511",
        "1809300000 | 1809300001000",
        "06:00-14:00 | 14:00-22:00 | 22:00-06:00",
        "Mon 08:00 | Mon 09:00",
    ],
)
def test_examples_in_their_true_order(order, cells):
    cells = cells.split(" | ")
    priorities = order(cells)
    assert priorities == sorted(set(priorities)) and len(priorities) == len(cells)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("Tue 08:00 | Thu 08:00", "weekday and no date"),
        ("周五 15:00 | 周一 08:00", "weekday and no date"),
        ("Tue 2027-05-03 | Tue 2027-05-04", "weekday that is not its date's"),
        ("27-Feb-28 | 27-Mar-01", "dates=year-first"),
        ("11:00-1:00 | 1:00-3:00", "no AM or PM"),
        ("11:00 AM | 2:00", "lacks AM or PM"),
        ("22:00-00:00 | 00:00-02:00", "over midnight"),
        ("20 Nov | 10 Feb", "over a new year"),
        ("2027-05-03 08:00 | 09:00", "lacks a date"),
        ("3 May 2027 08:00 | 4 May 08:00", "lacks a year"),
        ("2027-05-03 08:00 CST | 2027-05-03 09:00 UTC", "several time zones"),
        ("2027-05-03 08:00 or later | 2027-05-03 09:00", "not a date or time"),
        ("3-5 May 2027 | 4 May 2027", "not a date or time"),
        ("2027-05-03 25:00 | 2027-05-03 09:00", "not a date or time"),
        ("2027-05-03 18:00-08:00 | 2027-05-03 19:00-06:00", "range's or a time zone"),
        ("2027-01-03 | 2027-12-03 | 13/03/2027", "export the column again"),
        ("2 May 2005 | 1 May 2030", "a year or a time"),
    ],
)
def test_what_stays_doubtful_is_refused_by_cause(order, cells, cause):
    with pytest.raises(InputError, match=cause):
        order(cells.split(" | "))


def test_a_year_may_come_first(order):
    assert order(["27-Feb-28", "27-Mar-01"], dates="year-first") == [1, 2]


@pytest.mark.parametrize(
    "times", [["9pm", "6am"], ["2100", "600"], ["0.875", "0.25"], ["21", "6"], ["21h00", "6h00"]]
)
@pytest.mark.parametrize("dates", [["2027-05-03", "2027-05-04"], ["46510", "46511"]])
def test_any_time_of_day_joins_its_date(order, times, dates):
    assert order(times, dates) == [1, 2]


def test_zones_are_compared_as_instants(order):
    rng = random.Random(0)
    times = [datetime(2027, 5, 3, tzinfo=UTC) + timedelta(minutes=20 * n) for n in range(30)]
    local = [time.astimezone(timezone(timedelta(hours=rng.randint(-11, 12)))) for time in times]
    for style in (datetime.isoformat, str, "{:%d %b %Y %H:%M %z}".format, "{:%F %R %Z}".format):
        assert order(list(map(style, local))) == list(range(1, 31))
