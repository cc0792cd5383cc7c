import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import untimed, write_log
from yard_env import FlowGenerator
from yard_env.operations.traffic.sources import LogStretches

EXAMPLES = Path(__file__).parents[3] / "examples"
SIZE = "bays=4 stacks=4 tiers=4"
TRAIN = (
    "train env=operations agent.envs=4 agent.round_steps=32 steps=256 validations=1 "
    "evaluation.selection_count=2 evaluation.test_count=3"
)


@pytest.fixture(autouse=True)
def log(yard):
    write_log("log.csv", FlowGenerator(4, 4, 4, 400, fill=0.5, dwell_hours=40).sample(1))


def test_records_and_the_work_list(yard):
    records = yard(f"simulate log.csv {SIZE} policies=random,dqn out=moves.csv format=json").records
    lifts = list(csv.DictReader(Path("moves.csv").read_text().splitlines()))
    places = [f"{end}_{part}" for end in ("from", "to") for part in ("bay", "stack", "tier")]
    assert list(lifts[0]) == [
        "policy",
        "time",
        "action",
        "container",
        *places,
        "started",
        "finished",
        "crane",
    ]
    assert [record["policy"] for record in records] == ["random", "dqn"]
    for record in records:
        actions = [lift["action"] for lift in lifts if lift["policy"] == record["policy"]]
        assert [actions.count(name) for name in ("relocate", "pickup")] == [
            record["relocations"],
            record["pickups"],
        ]
        assert actions.count("arrive") + record["turned_away"] == record["containers"]
        assert (record["knows"], record["what_if"]) == ("both", False)
    low, high = records[1]["crane_hours_vs_paper_ci95"]
    assert low < records[1]["crane_hours_vs_paper"] < high < 0
    assert untimed(
        yard(f"simulate log.csv {SIZE} policies=random,dqn jobs=2 format=json").records
    ) == untimed(records)


def test_the_table_says_what_was_found_within_80_columns(yard):
    lines = yard(f"simulate log.csv {SIZE}").out.splitlines()
    assert "less crane time than" in " ".join(lines[:2]) and max(map(len, lines)) <= 80
    assert {"paper", "levelling", "dqn"} <= {line.split()[0] for line in lines if line}


def test_what_information_is_worth(yard):
    records = yard(f"simulate log.csv {SIZE} policies=dqn knows=all format=json").records
    moves = {record["knows"]: record["relocations"] for record in records}
    assert len(moves) == 5 and moves["everything"] < moves["both"] < moves["nothing"]
    bare = [line.split(",")[:5] for line in Path("log.csv").read_text().splitlines()]
    Path("bare.csv").write_text("\n".join(map(",".join, bare)))
    line = f"simulate bare.csv {SIZE} policies=dqn knows=all format=json"
    assert [record["knows"] for record in yard(line).records] == ["nothing", "everything"]
    result = yard(f"{line} notice=24h")
    nothing, booked, _ = result.records
    assert "WHAT-IF" in result.err and booked["what_if"] and booked["knows"] == "appointments"
    assert booked["relocations"] < nothing["relocations"] == moves["nothing"]


def test_the_crane_can_be_set(yard):
    line = f"simulate log.csv {SIZE} policies=levelling format=json"
    free = "travel_seconds=0 start_seconds=0 row_seconds=0 handling_seconds=0 rehandle_seconds=1"
    [record] = yard(f"{line} {free}").records
    assert record["crane_seconds"] == record["relocations"]
    spelt = "rehandle_seconds=30 handling_seconds=30 travel_seconds=3.5 start_seconds=40"
    assert untimed(yard(f"{line} crane=shin").records) == untimed(yard(f"{line} {spelt}").records)


def test_files_are_told_apart_in_either_order(yard):
    Path("new.csv").write_text("container,size,arrival\nN1,40,2027-03-01 06:00\n")
    export = EXAMPLES / "terminal_export.csv"
    first = yard("simulate inventory=next.csv format=json new.csv", export).records
    assert untimed(
        yard("simulate inventory=next.csv format=json", export, "new.csv").records
    ) == untimed(first)
    [alone] = yard("simulate next.csv policies=dqn format=json").records
    assert (alone["knows"], alone["containers"], alone["pickups"]) == ("everything", 43, 33)


def test_with_no_file_a_flow_is_generated(yard):
    result = yard(f"simulate {SIZE} policies=levelling format=json")
    assert result.records[0]["pickups"] > 2000 and "generated" in result.err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("knows=al", "unknown knows"),
        ("policies=six-rule", "unknown operations policy"),
        ("policies=dqn,dqn", "two policies are named"),
        ("policies=dqn,ppo inventory=next.csv", "needs one policy"),
        ("inventory=log.csv", "is an input"),
        ("notice=soon", "notice must be a span"),
        ("bays=0", "at least 1"),
        ("bays=9000 stacks=100", "above the limit"),
        ("columns=arival:X", "Did you mean 'arrival'"),
    ],
)
def test_bad_settings_get_one_message(yard, settings, message):
    assert message in yard(f"simulate log.csv {settings}").error


@pytest.mark.parametrize(
    "more", ["agent=dqn", "agent=ppo warm_start=least-risk warm_start_steps=200"]
)
def test_a_run_repeats_resumes_and_plays(yard, more):
    line = f"{TRAIN} {more} env.bays=3 env.containers=60 format=json"
    assert untimed(yard(f"{line} out=a").records) == untimed(yard(f"{line} out=b").records)
    assert Path("a/last.safetensors").read_bytes() == Path("b/last.safetensors").read_bytes()
    assert yard("train resume=a steps=512").status == 0
    assert yard("simulate log.csv policies=a format=json").records[0]["policy"] == "a"
    rows = yard(
        "evaluate env=operations log.csv bays=4 knows=nothing policies=a format=json"
    ).records
    assert rows[0]["group"].startswith("4x") and rows[0]["relocations"] > 0


def test_a_users_log_trains_on_its_past_and_tests_on_its_end(yard):
    Path("log.csv").rename("my log=1.csv")
    rows = yard(f"{TRAIN} env.containers=50 out=run format=json", "env.log=my log=1.csv").records
    assert rows[-1]["instances"] == 1
    assert json.loads(Path("run/run.json").read_text())["config"]["env"]["log"] == "my log=1.csv"
    source = LogStretches("my log=1.csv", containers=50)
    selection, test = (list(source.stretches(part, 9)) for part in ("selection", "test"))
    for flows, limit in (
        ([*map(source.sample, range(30))], selection[0].start),
        (selection, test[0].start),
    ):
        assert all(
            np.nanmax([flow.log.arrival, flow.log.departure, flow.end + 0 * flow.log.arrival])
            < limit
            for flow in flows
        )
