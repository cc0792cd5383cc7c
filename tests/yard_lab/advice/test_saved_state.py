"""The state is never lost: kills, a full disk, a second process, damage and old files."""

import io
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support import save
from tests.yard_lab.advice.states import contents, save_part, saved_parts, sql
from yard_env import InputError
from yard_env.core.geometry import MAX_LINE_BYTES, MAX_STATE_BYTES
from yard_lab import Advisor

SIZE = {"bays": 4, "stacks": 4, "tiers": 4, "policy": "levelling"}
FIXTURE = Path(__file__).parents[2] / "fixtures/format_3/advice.json"
TERMINAL = Path(__file__).parents[2] / "fixtures/format_4/terminal.json"


def steady(count, stock=24):
    """Requests that keep the stock level, in plain hours."""
    for number in range(count):
        yield {
            "arrive": f"C{number}",
            "group": f"G{number // 3}",
            "vessel": f"V{number // 9}",
            "at": 3 * number,
        }
        if number >= stock:
            yield {"pickup": f"C{number - stock}", "at": 3 * number + 1}


@pytest.mark.parametrize("blocks", ["A", "ABC"])
def test_a_killed_process_loses_no_answered_request(yard, blocks):
    requests, rng = list(steady(1500)), np.random.default_rng(len(blocks))
    save("map.csv", "block,bays,rows,tiers", *(f"{name},1-4,1-4,4" for name in blocks))
    Advisor.start("s.json", map="map.csv", policy="levelling").close()
    twin, done = Advisor.start(None, map="map.csv", policy="levelling"), 0
    command = [sys.executable, "-m", "yard_lab", "advise", "state=s.json", "stream=true"]
    for _ in range(4):
        save("in.jsonl", *map(json.dumps, requests[done:]))
        with Path("in.jsonl").open() as lines:
            child = subprocess.Popen(command, stdin=lines, stdout=subprocess.PIPE)
        first = child.stdout.readline()
        time.sleep(rng.uniform(0, 0.05))
        child.kill()
        answers = [
            json.loads(line)
            for line in [first, *child.communicate()[0].splitlines(True)]
            if line.endswith(b"\n")
        ]
        for request, answer in zip(requests[done:], answers, strict=False):
            assert answer["lines"] == twin.ask(**request).lines
        done += len(answers)
        # The next may have been saved and not answered. Asking again gives it once, either way.
        with Advisor("s.json") as advisor:
            assert advisor.ask(**requests[done]).lines == twin.ask(**requests[done]).lines
            assert contents(advisor) == contents(twin)
        done += 1
    assert {path.name for path in Path().iterdir()} == {"s.json", "map.csv", "in.jsonl"}


def test_a_full_disk_loses_nothing(yard):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with Advisor.start("s.json", **SIZE) as advisor:
        advisor.ask(arrive="A", at=1)
        held = contents(advisor)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        try:
            with pytest.raises(InputError, match=r"s\.json: cannot be written"):
                advisor.ask(arrive="B", at=2)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
        assert contents(advisor) == held
        assert not advisor.ask(arrive="B", at=2).repeated
    with Advisor("s.json") as advisor:
        assert len(advisor.stock()) == 2


def test_one_request_at_a_time(yard):
    def second_advisor(observation, mask):
        with Advisor("s.json", wait=0) as other:
            assert other.stock() == []
            with pytest.raises(InputError, match="in use"):
                other.ask(arrive="B", at=1)
        return int(mask.argmax())

    Advisor.start("s.json", **SIZE).close()
    with Advisor("s.json", policy=second_advisor) as first:
        assert first.ask(arrive="A", at=1).lifts
    with pytest.raises(InputError, match="closed"):
        first.ask(arrive="A")
    with pytest.raises(InputError, match="exists already"):
        Advisor.start("s.json", **SIZE)
    with Advisor("s.json", policy="levelling", wait=0) as second:
        assert len(second.stock()) == 1


def test_its_size_stops_growing_once_the_record_is_full(yard):
    requests, sizes = list(steady(400)), []
    Advisor.start("s.json", record=50, **SIZE).close()
    for part in (requests[:200], requests[200:]):
        with Advisor("s.json") as advisor:
            for request in part:
                advisor.ask(**request)
        sizes.append(Path("s.json").stat().st_size)
    assert sizes[1] < 1.2 * sizes[0]


def test_a_long_log_gets_its_answer_again(yard):
    rows = [
        f"{one.get('arrive') or one['pickup']},{next(iter(one))},{one['at']}" for one in steady(300)
    ]
    save("log.csv", "container,event,time", *rows)
    with Advisor.start("s.json", **SIZE) as advisor:
        advice = advisor.read("log.csv")
    with Advisor("s.json") as advisor:
        again = advisor.read("log.csv")
    assert again.repeated and again.lifts == advice.lifts


def test_what_is_too_large_is_refused_unread(yard, monkeypatch):
    Advisor.start("s.json", **SIZE).close()
    shutil.copy("s.json", "huge.json")
    for name in ("huge.json", "huge.csv"):
        with Path(name).open("ab") as file:
            file.truncate(MAX_STATE_BYTES + 1)  # The file is sparse.
    monkeypatch.setattr("hashlib.file_digest", None)
    assert "limit" in yard("advise state=huge.json").error
    assert "limit" in yard("advise state=s.json huge.csv").error


def test_opening_runs_no_code(yard):
    save(
        "mine.py", "open('ran', 'w').close()", "def policy(observation, mask): return mask.argmax()"
    )
    Advisor.start("s.json", **SIZE).close()
    save_part("s.json", "head", saved_parts("s.json")["head"] | {"policy": "mine:policy"})
    assert "name it again" in yard("advise state=s.json").error
    assert not Path("ran").exists()
    sql("s.json", "CREATE TRIGGER t AFTER INSERT ON steps BEGIN DELETE FROM parts; END")
    assert "its tables have been changed" in yard("advise state=s.json").error


def leaves(record, path=()):
    parts = record.items() if isinstance(record, dict) else enumerate(record[:2])
    for key, value in parts:
        yield *path, key
        if isinstance(value, dict | list):
            yield from leaves(value, (*path, key))


def test_a_damaged_state_is_refused_or_still_plays(yard):
    text, rng, refused = FIXTURE.read_text(), np.random.default_rng(0), 0
    for *parents, key in leaves(json.loads(text)):
        part = record = json.loads(text)
        for parent in parents:
            part = part[parent]
        part[key] = [None, "x", -1, 10**12, [], float("inf")][rng.integers(6)]
        Path("s.json").write_text(json.dumps(record))
        try:
            with Advisor("s.json") as advisor:
                advisor.ask(waiting="A1", at="2027-03-01T11:00")
                advisor.ask(pickup="A1", at="2027-03-01T12:00")
                advisor.ask(arrive="N2", at="2027-03-01T13:00")
        except InputError:
            refused += 1
    assert refused > 80
    for content, message in (
        (text[:-40], "damaged"),
        ("[]", "not a state"),
        (text.replace('"format_version":1', '"format_version":9'), "upgrade"),
    ):
        Path("s.json").write_text(content)
        assert message in yard("advise state=s.json").error


def test_a_damaged_terminal_is_refused_or_still_plays(yard):
    rng, refused = np.random.default_rng(0), 0
    shutil.copy(TERMINAL, "whole.json")
    for name, saved in saved_parts("whole.json").items():
        for *parents, key in leaves(saved) if isinstance(saved, dict) else ():
            part = record = json.loads(json.dumps(saved))
            for parent in parents:
                part = part[parent]
            part[key] = [None, "x", -1, 10**12, [], 1e30][rng.integers(6)]
            if name.startswith("block") and rng.random() < 0.8:
                continue  # The test of format 1 covers a block.
            save_part(shutil.copy("whole.json", "s.json"), name, record)
            try:
                with Advisor("s.json") as advisor:
                    advisor.ask(arrive="N3", at="2027-03-01T12:00", explain=True)
                    advisor.ask(transfer="N1", at="2027-03-01T13:00")
                    assert str(advisor)
            except InputError:
                refused += 1
    assert refused > 60
    Path("s.json").write_bytes(TERMINAL.read_bytes()[:20_000])
    assert "damaged" in yard("advise state=s.json").error
    sql(shutil.copy(TERMINAL, "s.json"), "PRAGMA user_version = 9")
    assert "upgrade" in yard("advise state=s.json").error
    sql("other.db", "CREATE TABLE parts (name)")
    assert "not a state" in yard("advise state=other.db").error


def test_a_terminal_of_format_2_opens_whole(yard):
    with Advisor(shutil.copy(TERMINAL, "s.json")) as advisor:
        assert advisor.ask(arrive="N1", at="2027-03-01T08:00", id=1).repeated
        stock = {one["container"]: (one["block"], one["group"]) for one in advisor.stock()}
        assert stock == {"N1": ("A", "b1"), "N2": ("A", "b1"), "R1": ("B", None)}
        assert advisor.export("moves.csv").lines[0] == "Wrote 3 moves to moves.csv."
        assert advisor.ask(undo=True).lines[0].startswith("Taken back: Put R1")
        [lift] = advisor.ask(arrive="N3", at="2027-03-01T11:00").lifts
        assert (lift["block"], lift["time"]) == ("A", "2027-03-01T11:00:00+01:00")


def test_a_state_of_format_1_opens_whole(yard):
    shutil.copy(FIXTURE, "s.json")
    with Advisor("s.json") as advisor:
        assert advisor.ask(waiting="B1", at="2027-03-01T10:00").repeated
        stock = {one["container"]: one for one in advisor.stock()}
        assert stock.keys() == {"A1", "A2", "B1", "N1"}
        assert (stock["A1"]["position"], stock["A1"]["group"]) == ("K2-03-01-1", "b1")
        assert stock["A2"]["appointment"] == "2027-03-01T15:00:00" and stock["B1"]["waiting_since"]
        assert ".x" in str(advisor)
        advisor.ask(arrive="N2", at="2027-03-01T11:00")
        assert {one["container"]: one["vessel"] for one in advisor.stock()}["N2"] == "Demo Star"


def test_a_stream_answers_each_line_and_goes_on_after_errors(yard, monkeypatch):
    lines = [
        b'{"arrive": "A", "at": 1, "id": 7.0}',
        b"nonsense \xff",
        b"[1]",
        b'{"pickup": "B", "at": 2}',
        b'{"self": 1, "pickup": "A"}',
        b'{"pickup": "A", "at": NaN}',
        b'{"pickup": "A", "at": 2, "preview": "no"}',
        b'{"file": "missing.csv"}',
        rb'{"discharge": "a\u0000b"}',
        rb'{"pickup": "\ud800", "at": 2, "id": "\ud800"}',
        b'{"arrive": "B", "at": 1e999, "id": ' + b"9" * 5000 + b"}",
        b"[" * 100_000,
        b'{"export": "s.json"}',
        b'{"arrive": "' + b"B" * MAX_LINE_BYTES + b'"}',
        b'{"show": true}',
        b'{"pickup": "A", "at": 2, "explain": true}',
    ]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
    answers = yard("advise state=s.json bays=2 stacks=2 tiers=2 stream=true").records
    assert [answer["ok"] for answer in answers] == [True, *[False] * 13, True, True]
    assert "longer than the limit" in answers[-3]["error"]
    assert answers[0]["id"] == 7 and answers[0]["lifts"][0]["action"] == "arrive"
    assert "B is not in the block" in answers[3]["error"]
    assert answers[-2]["stock"][0]["container"] == "A"
