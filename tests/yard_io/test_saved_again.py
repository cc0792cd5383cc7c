"""Each kind of file gives the same result however a person or a spreadsheet has saved it."""

import csv
import re
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from tests.support import save
from yard_env import read_flow
from yard_lab import Advisor, simulate

FILES = {
    "visits": """Unit Nbr,Type ISO,B/L,Gross Weight,Time In,Time Out
DEMU1000011,22G1,Müller 17,21.5,2027-04-13 08:05,2027-04-16 14:30
DEMU1000022,45G1,Müller 17,9.8,2027-04-13 08:40,2027-04-15 09:10
DEMU1000033,45R1,Peña 23,27.35,2027-04-14 17:20,""",
    "events": """container,event,time,IMDG
DEMU1000011,Gate In,2027-04-13 08:05,5.1
DEMU1000022,Discharge,2027-04-13 08:40,
DEMU1000011,Load,2027-04-16 14:30,5.1""",
    "moves": """Unit Nbr,Move Kind,Time Completed,From Position,To Position
DEMU1000011,Discharge,2027-04-13 08:05,V-STAR,K1-01-02-1
DEMU1000022,Discharge,2027-04-13 08:40,V-STAR,K1-01-02-2
DEMU1000022,Yard Shift,2027-04-15 09:05,K1-01-02-2,K1-01-03-1
DEMU1000011,Delivery,2027-04-15 09:10,K1-01-02-1,T-77""",
    "inventory": """Container,Bay,Row,Tier,Length,IMDG,Pickup time
DEMU1000011,1,1,1,20,,2027-04-13 08:05
DEMU1000022,1,1,2,20,5.1,2027-04-16 14:30
DEMU1000033,6,2,1,40,,2027-04-15 09:10""",
    "map": """bays,rows,tiers,takes,tonnes
1..6,1..4,4,dry empty,130.5
3,1..2,3,dry reefer,""",
    "discharge": """Container,Length,BL,IMDG Codes,Reqs Power,Gross Weight
DEMU1000011,20,7017,,N,21.5
DEMU1000022,20,7017,5.1,Y,9.8""",
}


def value_of(cell):
    if cell.startswith("2027-"):
        return datetime.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell) else cell


def as_text(separator, encoding, times, decimal=".", above=(), below=(), case=str):
    def text_of(cell):
        value = value_of(cell)
        if isinstance(value, datetime):
            return value.strftime(times)
        return cell.replace(".", decimal) if isinstance(value, float) else cell

    def write(header, rows):
        with Path("again.csv").open("w", encoding=encoding, newline="") as file:
            body = [list(map(text_of, row)) for row in rows]
            csv.writer(file, delimiter=separator).writerows(
                [*above, map(case, header), *body, *below]
            )
        return "again.csv"

    return write


def as_workbook(header, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this export"])
    sheet = book.create_sheet("Data")
    for row in [["Made-up export"], [], header, *rows]:
        sheet.append([None, *map(value_of, row)])
    book.save("again.xlsx")
    return "again.xlsx"


WAYS = {
    "a German Excel": as_text(";", "cp1252", "%d.%m.%Y %H:%M", ","),
    "an American Excel": as_text(",", "utf-8-sig", "%m/%d/%Y %I:%M %p"),
    "Unicode text": as_text("\t", "utf-16", "%d-%b-%Y %H:%M:%S"),
    "a report": as_text(
        ",", "utf-8", "%d %b %Y %H:%M", above=[["Stock, north"], []], below=[["Total: 3"]]
    ),
    "a database": as_text(
        "|", "utf-8", "%Y%m%d%H%M%S", case=lambda title: title.upper().replace(" ", "_")
    ),
    "a workbook": as_workbook,
}


def result_of(kind, file):
    if kind == "map":
        log = save("log.csv", "container,arrival,departure", "P,1,2")
        return read_flow(log, map=file).areas
    if kind == "discharge":
        advisor = Advisor.start(None, bays=2, stacks=2, tiers=3, policy="levelling")
        advisor.ask(discharge=file, at=0)
        advisor.ask(arrive="DEMU1000011", at=1)
        return advisor.stock(), advisor.ask(discharge=file, at=2).readings[0].kinds
    [replay] = simulate(file, ["recorded" if kind == "moves" else "levelling"], tiers=4)
    columns = {name: str(column.tolist()) for name, column in replay.flow.log.columns().items()}
    return columns, replay.work_list()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", FILES)
def test_a_file_that_is_saved_again_reads_the_same(yard, kind, way):
    header, *rows = csv.reader(FILES[kind].splitlines())
    expected = result_of(kind, save("clean.csv", FILES[kind]))
    assert result_of(kind, WAYS[way](header, rows)) == expected
