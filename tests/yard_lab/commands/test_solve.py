import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

from tests.oracles import optimum
from tests.support import posix_only, start_yard
from yard_env import BayGenerator, read, write

BAY = "3 6\n3 1 5 6\n2 2 4\n1 3\n"
TABLE = (
    "Unit,Bay,Row,Tier,Pickup time,Owner\n"
    "=cmd,07,A,1,2026-03-02 08:10,Ann\nB,07,A,2,2026-03-02 12:00,Bo\n"
    "C,07,B,1,2026-03-02 09:20,Cy\nD,07,B,2,2026-03-02 13:00,Di\nE,09,C,1,2026-03-02 08:00,Ed\n"
)


@pytest.fixture(autouse=True)
def files(yard):
    Path("bay.dat").write_text(BAY)
    Path("yard.csv").write_text(TABLE)


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_the_json_contract(yard):
    result = yard("solve bay.dat format=json")
    [record] = result.records
    expected = {"source": "bay.dat", "bay": "1", "policy": "planner", "stacks": 3, "tiers": 5}
    assert (
        record.items() >= (expected | {"relocations": 5, "lower_bound": 5, "optimal": True}).items()
    )
    assert record["moves"][2] == {"container": "1", "from": 1, "to": None}
    assert record["seconds"] > 0
    assert "we assume 5 tiers" in result.err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("polcy=exact", "Did you mean 'policy'"),
        ("policy=six-rules", "Did you mean 'six-rule'"),
        ("policy=runs/none", "no such run folder"),
        ("policy=nowhere:f", "cannot be loaded"),
        ("format=xml", "unknown format"),
        ("tiers=2", "bay.dat: stack 1 is 3 high"),
        ("tiers=2.5", "whole number"),
        ("seconds=-1", "not negative"),
        ("tiers=4 headroom=1", "not both"),
        ("stacks=2", "more than stacks=2"),
        ("jobs=0", "at least 1"),
        ("pickup=9", "there is no container 9"),
        ("inventory=x.csv", "needs pickup="),
        ("out=x.txt", ".csv or .json"),
        ("report=bay.dat", "is an input"),
        ("policy=min-max guide=x", "planner policy only"),
        ("--fast", "key=value"),
    ],
)
def test_bad_settings_get_one_message(yard, settings, message):
    result = yard(f"solve bay.dat {settings}")
    assert message in result.error
    assert not result.out


def test_a_bad_file_does_not_end_a_batch(yard):
    Path("bad.dat").write_text("3 6\n1 1\n")
    result = yard("solve bad.dat bay.dat format=json")
    assert "bad.dat: line 1" in result.error
    assert json.loads(result.out)["source"] == "bay.dat"


@pytest.mark.parametrize("name", ["a b, c", "x=1", "~堆场", "2026_01_02", "${x}('"])
def test_paths_arrive_as_typed(yard, name):
    Path(name).mkdir()
    Path(name, name).write_text(BAY)
    assert (
        yard("solve format=json", name, f"out={name}.json").records[0]["source"] == f"{name}/{name}"
    )
    assert len(json.loads(Path(f"{name}.json").read_text())["moves"]) == 11
    assert yard("evaluate policies=six-rule format=json", f"instances={name}").records


def test_the_work_list_uses_the_users_labels(yard):
    printed = yard("solve yard.csv out=moves.csv format=csv").out
    assert printed == Path("moves.csv").read_text()
    first, second, *_, last = rows_of("moves.csv")
    assert list(first.values())[1:9] == ["07", "1", "relocate", "B", "A", "2", "C", "1"]
    assert (second["container"], second["action"], last["bay"]) == ("'=cmd", "pickup", "09")


def test_a_file_of_several_bays_ends_with_a_total(yard):
    total = sum(record["relocations"] for record in yard("solve yard.csv format=json").records)
    *_, summary, _, command = yard("solve bay.dat yard.csv").out.strip().splitlines()
    assert summary.startswith(f"In total, 2 bays need {total} relocations")
    assert yard(command.replace("yard ", "", 1)).status == 0
    assert "Total" not in yard("solve bay.dat").out


def test_windows_give_an_expectation_and_a_marked_sample(yard):
    record = yard("solve yard.csv window=1d policy=exact format=json").records[0]
    assert record["sample"] and not record["optimal"]
    assert record["expected_relocations"] == pytest.approx(optimum(((1, 1), (1, 1), ()), 2))
    assert "SAMPLE" in yard("solve yard.csv window=1d seconds=0.05").out


@pytest.mark.parametrize("policy", ["planner", "six-rule", "exact", "dqn"])
def test_pickups_out_of_turn_carry_the_inventory_forward(yard, policy):
    settings = f"policy={policy} window=2h inventory=next.csv format=json seconds=0.5"
    [record] = yard(f"solve yard.csv pickup=C {settings}").records
    assert [tuple(move.values()) for move in record["moves"]] == [("D", 2, 3), ("C", 2, None)]
    assert [bay.ids for bay in read("next.csv")] == [(("=cmd", "B"), (), ("D",)), ((), (), ("E",))]
    assert yard(f"solve next.csv pickup==cmd {settings}").records[0]["relocations"] == 1
    assert {row["container"]: row["Owner"] for row in rows_of("next.csv")} == {
        "B": "Bo",
        "D": "Di",
        "E": "Ed",
    }


def test_a_function_is_a_policy_and_may_not_cheat(yard, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_rules.py").write_text("first = lambda seen, mask: mask.argmax()\nzero = lambda *_: 0")
    assert yard("solve bay.dat policy=my_rules:first format=json").records[0]["moves"][0]["to"] == 2
    assert "legal stacks were [1, 2]" in yard("solve bay.dat policy=my_rules:zero").error


def test_the_gif_has_a_frame_for_each_move(yard):
    [record] = yard("solve bay.dat gif=bay.gif format=json").records
    assert Image.open("bay.gif").n_frames == len(record["moves"]) + 1


def test_solving_does_not_import_torch():
    script = (
        "import sys; from yard_lab.cli import main; main(['solve', 'bay.dat']); print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "agents.relocation.planner" in output
    assert "torch" not in output


@posix_only
def test_exact_answers_ctrl_c(tmp_path):
    write("hard.csv", BayGenerator(10, 12).sample(0))
    process = start_yard("solve bay.dat hard.csv policy=exact seconds=900 format=json", tmp_path)
    try:
        assert json.loads(process.stdout.readline())["optimal"]
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 130
    finally:
        process.kill()
