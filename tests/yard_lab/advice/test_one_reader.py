"""`simulate` and `advise` read the same events from every form of log."""

import json
import shutil
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support import save, text_of
from tests.yard_lab.advice.states import saved_parts
from yard_lab import Advisor, simulate

SIZE = {"bays": 5, "stacks": 4, "tiers": 4}
FIELDS = "time", "action", "container", "to_bay", "to_stack", "to_tier"
TIME_FORMS = "%Y-%m-%d %H:%M", "%d/%m/%Y %I:%M %p", "%y-%b-%d %H%M", "%Y-%m-%dT%H:%M+08:00", "%F"


WITH_OTHER_FACTS = """
import sys
from importlib.machinery import SourceFileLoader as Loader

code, get_code = compile(open("facts.txt", "rb").read(), "facts.txt", "exec"), Loader.get_code
Loader.get_code = lambda self, name: code if name.endswith(".facts") else get_code(self, name)
from yard_lab.cli import run

assert not any(run(command.split()) for command in sys.argv[1:])
"""


def visits(rng):
    """Two blocks' stays, with many events at one instant."""
    start = datetime(2027, 5, 13)
    for number in range(50):
        came = start + timedelta(hours=3 * int(rng.integers(40)))
        left = came + timedelta(hours=3 * int(rng.integers(30)))
        booked = came + (left - came) // 2
        yield {
            "name": f"DEMU{number:07}",
            "block": f"B{rng.integers(1, 3)}",
            "facts": [f"V{(came - start).days // 2}", f"g{rng.integers(6)}", rng.choice([20, 40])],
            "came": came,
            "left": left if rng.random() < 0.9 else None,
            "booking": (booked, left) if came < booked < left and rng.random() < 0.5 else None,
        }


def by_container(stays, when, in_position=False):
    yield [
        "Unit",
        "Position" if in_position else "Block",
        "Vessel",
        "BL",
        "Size",
        "In",
        "Out",
        "Booked",
        "Appointment",
    ]
    for one in stays:
        place = f"{one['block']}-01-01-1" if in_position else one["block"]
        times = one["came"], one["left"], *(one["booking"] or (None, None))
        yield [one["name"], place, *one["facts"], *map(when, times)]


def by_event(stays, when):
    yield ["Unit", "Block", "Event", "Time", "Vessel", "BL", "Size", "Appointment"]
    for one in stays:
        name, block = one["name"], one["block"]
        yield [name, block, "Discharge", when(one["came"]), *one["facts"], ""]
        if one["booking"] and ":" in when(one["came"]):
            yield [
                name,
                block,
                "book",
                when(one["booking"][0]),
                "",
                "",
                "",
                when(one["booking"][1]),
            ]
        if one["left"]:
            yield [
                f"{name[:4].lower()} {name[4:]}",
                block,
                "Gate Out",
                when(one["left"]),
                *[""] * 4,
            ]


def by_move(stays, when):
    yield ["unit", "move_kind", "move_time", "origin", "dest", "vessel", "bl", "size"]
    for one in stays:
        name, block, facts = one["name"], one["block"], one["facts"]
        yield [name, "DSCH", when(one["came"]), "QUAY", block, *facts]
        yield [name, "SHFT", when(one["came"]), block, block, *facts]
        if one["left"]:
            yield [name, "DLVR", when(one["left"]), block, "GATE", *facts]


FORMS = {
    "containers": by_container,
    "positions": lambda stays, when: by_container(stays, when, in_position=True),
    "events": by_event,
    "moves": by_move,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(10))
def test_both_make_the_same_lifts(yard, form, seed):
    """`least-risk` heeds groups, lists and bookings, so equal lifts need equal facts."""
    rng, time_form = np.random.default_rng(seed), TIME_FORMS[seed % len(TIME_FORMS)]
    header, *rows = FORMS[form](list(visits(rng)), lambda at: f"{at:{time_form}}" if at else "")
    rows = [rows[at] for at in rng.permutation(len(rows))]
    Path("log").mkdir()
    for number, part in enumerate(np.array_split(np.array(rows), 1 + seed // 5 * 2)):
        Path(f"log/{number}.csv").write_text(text_of([header, *part], ",;"[number % 2]))
    [replay] = simulate("log", ["least-risk"], block="B1", knows="both", seed=seed, **SIZE)
    assert replay.pickups > 10 and not replay.not_placed
    advice = Advisor.start(None, policy="least-risk", seed=seed, **SIZE).read("log", block="B1")
    advised, replayed = (
        [[lift[f] for f in FIELDS] for lift in lifts]
        for lifts in (advice.lifts, replay.work_list())
    )
    assert advised == replayed
    assert advice.readings[0].columns == replay.flow.readings[0].columns


def test_both_read_a_conflowgen_export(yard):
    Path("export").mkdir()
    header = "id,length,delivered_by,picked_up_by,delivered_by_vehicle,picked_up_by_truck"
    save("export/containers.csv", header, *(f"{n},40,feeder,truck,1,{n}" for n in range(9)))
    save("export/feeders.csv", "id,realized_arrival", "1,2027-05-13 08:00:00")
    trucks = (f"{n},2027-05-14 0{n * 5 % 9}:00:00" for n in range(9))
    save("export/trucks.csv", "id,realized_container_pickup_time", *trucks)
    size = {"bays": 1, "stacks": 3, "tiers": 4}
    replayed = simulate("export", ["levelling"], **size)[0].work_list()
    advised = Advisor.start(None, policy="levelling", **size).read("export").lifts
    assert [[one[f] for f in FIELDS] for one in advised] == [
        [one[f] for f in FIELDS] for one in replayed
    ]


def test_a_new_fact_takes_one_declaration(yard):
    """Adds the manual's example to `Container` as its module loads, and changes nothing else."""
    project = Path(__file__).parents[3]
    manual = (project / "docs/architecture.md").read_text("utf-8")
    [line] = [line for line in manual.splitlines() if line.startswith("    seal: ")]
    source = (project / "yard_env/operations/model/facts.py").read_text("utf-8")
    save("facts.txt", source.replace("\n    def knows(", f"{line}\n\n    def knows("))
    save("log.csv", "container,arrival,departure,Seal No", "A,1,,S1", "B,2,3,S2")
    save("list.csv", "container,Seal No", "C,S3")
    commands = [
        "simulate log.csv policies=levelling inventory=yard.csv",
        "advise state=s.json yard.csv policy=levelling discharge=list.csv",
        "advise state=s.json arrive=C at=4",
        "advise state=s.json arrive=D seal=S4 at=5",
        "advise state=s.json format=json",
        "advise state=old.json format=json",
    ]
    shutil.copy(project / "tests/fixtures/format_3/advice.json", "old.json")
    output = subprocess.check_output([sys.executable, "-c", WITH_OTHER_FACTS, *commands], text=True)
    records = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    seals = {one["container"]: one["seal"] for one in records}
    assert [seals[name] for name in ("A", "C", "D", "A1")] == ["S1", "S3", "S4", None]
    assert saved_parts("s.json")["block 0"]["containers"]["seal"] == ["S1", "S3", "S4"]
