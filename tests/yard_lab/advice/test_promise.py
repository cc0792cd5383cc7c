"""Advice, one event at a time, makes exactly the moves of one unbroken replay."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.yard_rules import write
from yard_env import FlowGenerator
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.settings import PAUSE_SECONDS
from yard_io.logs.writer import LIFT_COLUMNS, iso
from yard_lab import Advisor, simulate

POLICIES = ["levelling", "paper", "min-max", "least-risk", "by-group", "random", "ppo", "dqn"]
SIZE = {"bays": 8, "stacks": 4, "tiers": 4}
FIELDS = (*LIFT_COLUMNS[1:], "started", "finished")
HEADER = ["container", "vessel", "group", "length"]
TIMES = ["arrival", "departure", "forecast", "booked", "appointment"]


def lowest_free_cell(observation, mask):
    return int(np.flatnonzero(mask)[0])


def visits_of(seed, **more):
    """A record for each container, of a block that is never full."""
    settings = {"fill": 0.3, "dwell_hours": 30, "vessel_share": (0.2, 0.6), "notice_hours": (1, 40)}
    generator = FlowGenerator(**SIZE, unevenness=0.5, **settings | {"containers": 90} | more)
    flow = generator.sample(seed)
    log, visits = flow.log, []
    for row, name in enumerate(log.names):
        labels = [
            f"{kind}{code % 7}" * int(code != NONE)
            for kind, code in (("V", log.vessel[row]), ("B", log.group[row]))
        ]
        cells = [name, *labels, int(log.length[row])]
        cells += [iso(flow, getattr(log, role)[row]) for role in TIMES]
        visits.append(
            dict(zip(HEADER + TIMES, cells, strict=True))
            | {"vessel": f"V{log.vessel[row]}" * int(log.vessel[row] != NONE)}
        )
    return visits


def requests_of(visits):
    """In the order of a replay, each call's list coming just before its first arrival."""
    timed, lists = [], {}
    for row, visit in enumerate(visits):
        name, facts = visit["container"], {key: visit[key] for key in HEADER[1:] if visit[key]}
        if visit["arrival"]:
            together = lists.setdefault(visit["vessel"] or visit["arrival"], [])
            together.append({"container": name, **facts})
            if len(together) == 1:
                timed.append((visit["arrival"], 2, row, 0, {"discharge": together}))
            facts |= {"forecast": visit["forecast"]} if visit["forecast"] else {}
            if visit["booked"] and visit["booked"] <= visit["arrival"]:
                facts |= {key: visit[key] for key in ("booked", "appointment")}
            timed.append((visit["arrival"], 2, row, 1, {"arrive": name, **facts}))
        if visit["booked"] > visit["arrival"]:
            booking = {"book": name, "appointment": visit["appointment"]}
            timed.append((visit["booked"], 0, row, 0, booking))
        timed.append((visit["departure"], 1, row, 0, {"pickup": name}))
    return [request | {"at": at} for at, *_, request in sorted(timed, key=lambda one: one[:4])]


def moves(lifts, fields=FIELDS):
    return [tuple(str(lift[name]) for name in fields) for lift in lifts]


def cut_at_random(advisor, requests, policy, seed):
    """Each cut closes the state and opens it again. Previews and repeats must leave no trace."""
    rng, lifts = np.random.default_rng(seed), []
    for request in requests:
        if rng.random() < 0.1:
            advisor.ask(preview=True, explain=True, **request)
        advice = advisor.ask(explain=bool(rng.random() < 0.1), **request)
        lifts += advice.lifts
        if rng.random() < 0.15:
            advisor.close()
            advisor = Advisor("state.json", policy=policy if callable(policy) else None)
            assert advisor.ask(**request) == replace(advice, repeated=True)
    advisor.close()
    return lifts


@pytest.mark.parametrize("policy", [*POLICIES, lowest_free_cell])
def test_one_event_at_a_time(yard, policy):
    for seed, more in enumerate([{"two_lengths": 1}, {"depots": 1}]):
        seed += 10 * [*POLICIES, lowest_free_cell].index(policy)
        visits = visits_of(seed, **more)
        [replay] = simulate(write("log.csv", visits), [policy], seed=seed, **SIZE)
        assert not replay.not_placed and replay.relocations
        Path("state.json").unlink(missing_ok=True)
        lengths = 1 + replay.flow.two_lengths
        advisor = Advisor.start("state.json", policy=policy, seed=seed, lengths=lengths, **SIZE)
        lifts = cut_at_random(advisor, requests_of(visits), policy, seed)
        assert moves(lifts, FIELDS[:-2]) == moves(replay.work_list(), FIELDS[:-2])
        assert moves(lifts)[:20] == moves(replay.work_list())[:20]


@pytest.mark.parametrize("seed", range(3))
def test_from_an_inventory(yard, seed):
    visits = visits_of(seed, two_lengths=seed % 2)
    gaps = [row for row in range(40, 80) if visits[row]["vessel"] != visits[row - 1]["vessel"]]
    cut = visits[gaps[0] if gaps else 60]["arrival"]
    before = [
        v | {"departure": v["departure"] * (v["departure"] < cut)}
        for v in visits
        if v["arrival"] < cut
    ]
    before = [v | {"booked": "", "appointment": ""} for v in before]
    simulate(write("past.csv", before), ["random"], **SIZE)[0].write_inventory("yard.csv")
    blank = dict.fromkeys([*HEADER[1:], "arrival", "forecast", "booked", "appointment"], "")
    after = [v | (blank if v["arrival"] < cut else {}) for v in visits if v["departure"] >= cut]
    [replay] = simulate(write("log.csv", after), ["dqn"], inventory="yard.csv")
    assert replay.work.start and not replay.not_placed
    lifts = cut_at_random(Advisor.start("state.json", "yard.csv"), requests_of(after), "dqn", seed)
    assert moves(lifts, FIELDS[:-2]) == moves(replay.work_list(), FIELDS[:-2])


def test_from_an_inventory_that_gives_no_arrivals(yard):
    visits = [one | {"booked": "", "appointment": "", "forecast": ""} for one in visits_of(0)]
    there = [one | dict.fromkeys(["vessel", "group", "arrival"], "") for one in visits[:20]]
    there = [one for one in there if one["departure"] > visits[20]["arrival"]]
    places = [{"bay": at % 8 + 1, "row": at // 8 + 1, "tier": 1} for at in range(len(there))]
    write(
        "yard.csv",
        [{"container": v["container"]} | at for v, at in zip(there, places, strict=True)],
    )
    log = there + visits[20:]
    [replay] = simulate(write("log.csv", log), ["dqn"], inventory="yard.csv", **SIZE)
    advisor = Advisor.start("state.json", "yard.csv", lengths=1, **SIZE)
    lifts = cut_at_random(advisor, requests_of(log), "dqn", 0)
    assert len(there) > 8 and moves(lifts, FIELDS[:-2]) == moves(replay.work_list(), FIELDS[:-2])


@pytest.mark.parametrize("seed", range(3))
def test_a_log_in_several_files(yard, seed):
    visits = visits_of(seed, two_lengths=seed % 2, depots=seed // 2)
    [replay] = simulate(write("log.csv", visits), ["dqn"], **SIZE)
    whole = Advisor.start(None, **SIZE).read("log.csv")
    assert moves(whole.lifts, FIELDS[:-2]) == moves(replay.work_list(), FIELDS[:-2])

    rows = []
    for request in requests_of(visits):
        kind = next(iter(request))
        entries = request.pop(kind) if kind == "discharge" else [{"container": request.pop(kind)}]
        event = {"event": kind.replace("discharge", "list"), "time": request.pop("at")}
        rows += [event | request | entry for entry in entries]
    Advisor.start("state.json", lengths=1 + replay.flow.two_lengths, **SIZE).close()
    lifts, ends = [], np.sort(np.random.default_rng(seed).choice(len(rows), 8, replace=False))
    for part in filter(len, np.split(np.array(rows), ends)):
        with Advisor("state.json") as advisor:
            lifts += advisor.read(write("day.csv", list(part))).lifts
    assert moves(lifts, FIELDS[:-2]) == moves(replay.work_list(), FIELDS[:-2])


@pytest.mark.parametrize("policy", ["least-risk", "dqn"])
def test_tidying_when_the_replay_would(yard, policy):
    visits = visits_of(5, fill=0.5, notice_hours=12)
    [replay] = simulate(write("log.csv", visits), [policy], tidy=True, **SIZE)
    assert replay.work.totals["tidy_moves"] > 5 and not replay.not_placed
    advisor, lifts, free = Advisor.start(None, policy=policy, tidy=True, **SIZE), [], None
    for request in requests_of(visits):
        now = datetime.fromisoformat(request["at"])
        while free is not None and free < now:
            tidied = advisor.ask(idle=True, at=free, id=len(lifts)).lifts
            lifts += tidied
            free = datetime.fromisoformat(tidied[0]["finished"]) if tidied else None
        done = advisor.ask(**request).lifts
        lifts += done
        if done:
            free = datetime.fromisoformat(done[-1]["finished"]) + timedelta(seconds=PAUSE_SECONDS)
        elif "book" in request and lifts:
            free = free or now
    fields = FIELDS[1:-2]
    assert moves(lifts, fields) == moves(replay.work_list(), fields)[: len(lifts)]
    assert len(lifts) == len(replay.work_list())
