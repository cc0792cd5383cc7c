"""The state is one whole file between requests, which threads and processes may share."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.yard_lab.advice.test_saved_state import SIZE, steady
from yard_env import InputError
from yard_lab import Advisor

FIXTURES = Path(__file__).parents[2] / "fixtures"
KILLED_MID_REQUEST = """
import os, sys
from yard_lab import Advisor
advisor = Advisor("s.json")
database = advisor._store._database
with database.transaction(may_write=True):
    database.next_turn()
    database._sql.execute("PRAGMA cache_size = 1")
    database._sql.execute("UPDATE parts SET content = randomblob(200000)")
    os._exit(0)
"""


def names(state):
    with Advisor(state) as advisor:
        return {record["container"] for record in advisor.stock()}


@pytest.mark.parametrize("state", [None, "s.json"])
def test_threads_may_share_an_advisor(yard, state):
    with Advisor.start(state, bays=10, stacks=6, tiers=4, policy="least-risk") as advisor:

        def send(prefix):
            return [advisor.ask(arrive=f"{prefix}{n}", at=1).lifts[0] for n in range(50)]

        with ThreadPoolExecutor(2) as threads:
            lifts = [lift for own in threads.map(send, "AB") for lift in own]
        assert len({(lift["to_bay"], lift["to_stack"], lift["to_tier"]) for lift in lifts}) == 100
        assert len(advisor.stock()) == 100
    assert state is None or len(names(state)) == 100


def test_two_advisors_see_each_others_requests(yard):
    with Advisor.start("s.json", **SIZE) as first, Advisor("s.json") as second:
        lifts = [(first, second)[n % 2].ask(arrive=n, at=n).lifts[0] for n in range(20)]
        assert len({(lift["to_bay"], lift["to_stack"], lift["to_tier"]) for lift in lifts}) == 20
        assert first.stock() == second.stock()


def test_a_plain_copy_is_a_backup(yard):
    with Advisor.start("s.json", **SIZE) as advisor:
        advisor.ask(arrive="A", at=1)
        assert os.listdir() == ["s.json"]
        shutil.copy("s.json", "backup.json")
        advisor.ask(arrive="B", at=2)
        assert names("backup.json") == {"A"}
        shutil.copy("backup.json", "s.json")
        advisor.ask(arrive="C", at=3)
    assert names("s.json") == {"A", "C"}


@pytest.mark.parametrize("restores", [False, True])
def test_a_kill_in_mid_request_harms_neither_the_state_nor_a_restored_backup(yard, restores):
    with Advisor.start("s.json", **SIZE) as advisor:
        advisor.ask(arrive="A", at=1)
        backup = Path("s.json").read_bytes()
        advisor.ask(arrive="B", at=2)
    whole = Path("s.json").read_bytes()
    subprocess.run([sys.executable, "-c", KILLED_MID_REQUEST], check=True)
    assert Path("s.json-journal").exists() and Path("s.json").read_bytes() != whole
    if restores:
        Path("s.json").write_bytes(backup)
    assert names("s.json") == ({"A"} if restores else {"A", "B"})
    assert Path("s.json").read_bytes() == (backup if restores else whole)


def test_another_process_may_read_during_a_stream(yard):
    Advisor.start("s.json", **SIZE).close()
    command = [sys.executable, "-m", "yard_lab", "advise", "state=s.json", "stream=true"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        for count, request in enumerate(steady(3), 1):
            print(json.dumps(request), file=child.stdin, flush=True)
            assert json.loads(child.stdout.readline())["ok"]
            assert len(yard("advise state=s.json format=json").records) == count
        assert yard("advise state=s.json report=page.html export=moves.csv").status == 0


@pytest.mark.parametrize("fixture", ["format_3/advice.json", "format_4/terminal.json", None])
def test_showing_a_state_writes_nothing(yard, fixture):
    """So a read-only state can be shown, and no file of one user is left to stop another."""
    if fixture:
        shutil.copy(FIXTURES / fixture, "s.json")
    else:
        Advisor.start("s.json", **SIZE).close()
    Path("s.json").chmod(0o444)
    before = Path("s.json").read_bytes(), os.stat(".").st_mtime_ns
    assert "holds" in yard("advise state=s.json").out
    assert (Path("s.json").read_bytes(), os.stat(".").st_mtime_ns) == before


def test_the_disk_that_is_used_follows_the_stock(yard):
    with Advisor.start("s.json", record=0, **SIZE) as advisor:
        sizes = []
        for request in steady(150):
            advisor.ask(**request)
            sizes.append(sum(path.stat().st_size for path in Path().iterdir()))
    assert max(sizes) < 1.2 * max(sizes[:100]) < 500_000


def test_a_record_of_nothing_erases_the_past(yard):
    requests = [
        {
            key: f"DEMU{value}" if key in ("arrive", "pickup") else value
            for key, value in own.items()
        }
        for own in steady(300, stock=2)
    ]
    with Advisor.start("s.json", **SIZE) as advisor:
        for number, request in enumerate(requests):
            advisor.ask(id=number, **request)
        before = Path("s.json").read_bytes()
        advisor.configure(record=0)
        after = Path("s.json").read_bytes()
        assert len(after) < len(before) / 2
        kept = [
            n
            for n in range(300)
            if f'DEMUC{n}"'.encode() in after or f"DEMUC{n} ".encode() in after
        ]
        assert kept == [298, 299]
        assert advisor.ask(id=0, **requests[0]).repeated and len(advisor.stock()) == 2


def test_a_state_of_format_2_opens_with_its_wal_file(yard):
    for name in ("killed.json", "killed.json-wal"):
        shutil.copy(FIXTURES / "format_4" / name, name)
    assert names("killed.json") == {"A", "B", "FUEL"}
    with Advisor("killed.json") as advisor:
        with pytest.raises(InputError, match="takes its kinds"):
            advisor.ask(arrive="POWDER", dangerous=1.1, at=5)
        assert "killed.old.json" in advisor.ask(undo=True).notices[0]
    assert sorted(os.listdir()) == ["killed.json", "killed.old.json"]
    assert names("killed.json") == {"A", "B"} and names("killed.old.json") == {"A", "B", "FUEL"}
    # A stale file beside today's format belongs to another version of the state.
    shutil.copy(FIXTURES / "format_4/killed.json-wal", ".")
    assert names("killed.json") == {"A", "B"}


def test_a_state_of_format_3_opens_whole(yard):
    with closing(sqlite3.connect(shutil.copy(FIXTURES / "format_5/advice.json", "s.json"))) as sql:
        assert sql.execute("PRAGMA user_version").fetchone() == (3,)
    with Advisor("s.json") as advisor:
        where = {record["container"]: record["aside"] for record in advisor.stock()}
        assert where == {
            "A": None,
            "B": None,
            "LOST": "in closed stack 1-2",
            "FUEL": "set aside",
            "HIGH": "at bay 1, row 1",
        }
        advisor.ask(moved="FUEL", to="4-1")
        assert "too close" in advisor.ask(arrive="ACID", dangerous=8, to="4-2", at=9).notices[0]


def test_zones_are_known_on_every_system():
    project = tomllib.loads((FIXTURES.parents[1] / "pyproject.toml").read_text())["project"]
    assert "tzdata" in project["dependencies"]
