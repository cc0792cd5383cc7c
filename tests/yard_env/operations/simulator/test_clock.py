"""The queue, tidying and interchange: by hand, and against the replay in plain Python."""

from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest

from yard_env import FlowGenerator
from yard_env.operations.checker.replay import replay
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import Flow, Log
from yard_env.operations.model.lifts import PICK_UP, TIDY, Lifts
from yard_env.operations.model.observation import blank_observation, split
from yard_env.operations.model.settings import ORDERS, Crane, Service
from yard_env.operations.simulator.work import play
from yard_env.operations.traffic.visits import with_bookings
from yard_env.relocation.checker import InvalidPlanError

NEVER = np.nan
NO_TRAVEL = Crane(100.0, 60.0, 0.0, 0.0, 0.0)
SERVICES = [Service(o, 900.0, *more) for o, *more in product(ORDERS, (False, True), (False, True))]


def block(stacks, trucks, arrivals=(), service=Service(), **columns):
    """`stacks` has the names that stand in each row, and `trucks` the time of each pickup."""
    slots = {
        name: (0, row, tier) for row, one in enumerate(stacks) for tier, name in enumerate(one)
    }
    names = [*slots, *dict(arrivals)]
    log = Log.of(
        names,
        arrival=[dict(arrivals).get(name, NEVER) for name in names],
        departure=[trucks.get(name, NEVER) for name in names],
        slot=[slots.get(name, (-1, -1, -1)) for name in names],
        **{
            role: [cells.get(n, -1 if role == "group" else NEVER) for n in names]
            for role, cells in columns.items()
        },
    )
    return Flow(log, 1, len(stacks), 4, knows="appointments", crane=NO_TRAVEL, service=service)


def last_stack(_, mask):
    return int(np.flatnonzero(mask)[-1])


def story(flow, choose=last_stack):
    work = play(flow, choose)
    replay(flow, work)
    ends = work.lifts.records["finished"].tolist()
    return [
        (lift.action[0] + flow.log.names[lift.box], end)
        for lift, end in zip(work.lifts, ends, strict=True)
    ]


def random_work(flow, seed=0):
    rng = np.random.default_rng(seed)
    return play(flow, lambda _, mask: rng.choice(np.flatnonzero(mask)))


def busy_flow(seed, service, **settings):
    """Its crane is slow enough for queues, and its block full enough to turn some away."""
    sizes = {"bays": (1, 4), "stacks": (1, 4), "tiers": (2, 5), "fill": (0.5, 1.0)} | settings
    generator = FlowGenerator(
        containers=150, dwell_hours=(2, 40), two_lengths=0.4, knows="mixed", crane="mixed", **sizes
    )
    return replace(generator.sample(seed), service=service)


@pytest.mark.parametrize(
    ("service", "expected"),
    [
        (Service("log"), [("aN", 60), ("aM", 120), ("rB", 220), ("pA", 280), ("pC", 340)]),
        (Service("in-turn"), [("aN", 60), ("aM", 120), ("rB", 220), ("pA", 280), ("pC", 340)]),
        (Service("trucks-first"), [("aN", 60), ("rB", 160), ("pA", 220), ("pC", 280), ("aM", 340)]),
        (Service("quickest"), [("aN", 60), ("pC", 120), ("rB", 220), ("pA", 280), ("aM", 340)]),
        (Service("quickest", 50), [("aN", 60), ("rB", 160), ("pA", 220), ("pC", 280), ("aM", 340)]),
    ],
)
def test_each_order_of_service_as_worked_out_by_hand(service, expected):
    flow = block(["AB", "C", ""], {"A": 10, "C": 20}, [("N", 0), ("M", 5)], service)
    assert story(flow) == expected


def test_a_truck_waits_for_its_container_to_be_stacked():
    flow = block(["A", "", ""], {"M": 6, "A": 70}, [("N", 0), ("M", 5)], Service("trucks-first"))
    assert story(flow) == [("aN", 60), ("aM", 120), ("pM", 180), ("pA", 240)]


def test_a_tidying_move_that_has_begun_is_finished():
    booked = {"booked": {"A": -1}, "appointment": {"A": HOUR}}
    for truck, end in ((100, 260), (200, 340), (HOUR, HOUR + 60)):
        flow = block(["AB", "C", ""], {"C": 0, "A": truck}, service=Service(tidy=True), **booked)
        lifts = story(flow)
        assert lifts[1:] == [("rB", 200) if truck == 100 else ("tB", 280), ("pA", end)]
    assert [name for name, _ in story(flow, lambda seen, mask: 0 if mask[0] else 2)] == [
        "pC",
        "rB",
        "pA",
    ]


def test_under_interchange_a_truck_takes_the_top_of_its_group_and_no_truck_is_lost():
    trucks, group = {"A": 0, "B": 500, "C": 900}, {"A": 1, "B": 1, "C": 1}
    flow = block(["AB", "CX", ""], trucks, service=Service(interchange=True), group=group)
    assert [name for name, _ in story(flow)] == ["pB", "pA", "rX", "pC"]


def test_under_interchange_an_appointment_belongs_to_the_group():
    facts = {"group": {"A": 1, "B": 1}, "booked": {"A": 10}, "appointment": {"A": HOUR}}
    flow = block(
        ["AX", "B", "C"], {"C": 0, "A": HOUR}, service=Service("log", 1, True, True), **facts
    )
    assert [name for name, _ in story(flow)] == ["pC", "pB"]


@pytest.mark.parametrize(
    "service", SERVICES, ids=lambda one: f"{one.order}-{one.tidy}-{one.interchange}"
)
def test_random_play_passes_the_replay_and_never_tidies_back_and_forth(service):
    tidied = waited = 0
    for seed in range(12):
        flow = busy_flow(seed, service)
        work = random_work(flow, seed)
        replay(flow, work)
        left, since_a_job = {}, set()
        for lift in work.lifts:
            if lift.action == TIDY:
                assert lift.goal[:2] != left.get(lift.box) and lift.box not in since_a_job
            since_a_job = since_a_job | {lift.box} if lift.action == TIDY else set()
            left[lift.box] = lift.source and lift.source[:2]
        tidied += work.totals["tidy_moves"]
        waited += np.count_nonzero(work.lifts.records["started"] > work.lifts.records["time"])
    assert (tidied > 100) == service.tidy and waited > 1000


@pytest.mark.parametrize("service", SERVICES[4:], ids=str)
def test_a_blocker_that_is_sent_away_takes_its_waiting_truck_along(service):
    flow = block(["ABC"], {"A": 0, "B": 1, "C": 500}, service=service._replace(patience_seconds=0))
    assert [name for name, _ in story(flow)] == ["rC", "rB", "pA"]


def test_the_replay_refuses_wrong_times_and_a_wrong_order():
    flow = busy_flow(
        1, Service("quickest", tidy=True), bays=3, stacks=3, rehandle_seconds=900
    ).knowing("both")
    work = random_work(flow)
    pickup, tidy = (int(work.lifts.are(action).argmax()) for action in (PICK_UP, TIDY))
    for at, fields_, seconds in (
        (pickup, ["finished"], 1),
        (pickup, ["started", "finished"], 1),
        (pickup, ["time"], -1),
        (tidy, ["time", "started", "finished"], -HOUR * 99),
        (tidy, ["time", "started", "finished"], HOUR * 99),
    ):
        records = work.lifts.records.copy()
        for name in fields_:
            records[name][at] += seconds
        with pytest.raises(InvalidPlanError):
            replay(flow, work._replace(lifts=Lifts(records)))
    for service in (
        Service("quickest"),
        Service("trucks-first", tidy=True),
        Service("in-turn", tidy=True),
    ):
        with pytest.raises(InvalidPlanError):
            replay(replace(flow, service=service), work)


def test_no_truck_waits_without_bound_behind_quicker_ones():
    """Quick trucks come faster than the crane can serve them, for ten hours."""
    count = 700
    trucks = {"A": 1} | {f"Q{n}": 50 * n for n in range(count)}
    stacks = [["A", "X"], [], *([f"Q{n}"] for n in range(count))]
    ends = [
        dict(story(block(stacks, trucks, service=Service("quickest", patience)), lambda *_: 1))[
            "pA"
        ]
        for patience in (1800, 1e9)
    ]
    assert ends[0] <= 1 + 1800 + 60 + 160 and ends[1] > 60 * count


def episode(env, seed, **options):
    """Each observation, the return and the last `info`."""
    observation, info = env.reset(seed=seed, options=options or None)
    seen, total, done, rng = [observation], 0.0, False, np.random.default_rng(seed)
    while not done:
        observation, reward, done, _, info = env.step(
            rng.choice(np.flatnonzero(info["action_mask"]))
        )
        seen.append(observation)
        total += reward
    return seen, total, info


@pytest.mark.parametrize(
    ("settings", "crane", "waiting"),
    [
        ({}, 1, 0),
        ({"objective": "waiting"}, 1, 1),
        ({"objective": "waiting", "crane_price": 0.2}, 0.2, 1),
    ],
)
def test_the_return_is_minus_the_objective_with_its_charge(settings, crane, waiting):
    service = {"service": "quickest", "tidy": True}
    flow = FlowGenerator(2, 3, 3, 80, fill=1.0, dwell_hours=20).sample(1)
    env = gymnasium.make("YardOperations-v2", bays=2, **service, **settings)
    _, total, info = episode(env, 0, log=flow)
    lifts = random_work(replace(flow, service=Service("quickest", tidy=True))).lifts
    waits = (lifts.records["finished"] - lifts.records["time"])[lifts.are(PICK_UP)].sum()
    assert info["turned_away"] > 0 and info["tidy_moves"] > 0
    assert info["truck_wait_seconds"] == pytest.approx(waits)
    charge = info["turned_away"] * flow.charge_seconds * (crane + waiting)
    assert -total == pytest.approx(crane * info["crane_seconds"] + waiting * waits + charge)


@pytest.mark.parametrize("order", ["log", "in-turn"])
def test_waiting_trucks_are_seen_unless_the_service_is_the_logs(order):
    flow, seen = (
        block(["AB", "C", ""], {"C": 30, "A": 500}, [("N", 0), ("M", 5)], Service(order)),
        [],
    )

    def watch(observation, mask):
        shown = split(observation)
        since = shown.marks["truck_since"]
        seen.append((shown.queue.trucks_waiting, np.flatnonzero(since).tolist()))
        return last_stack(observation, mask)

    play(flow, watch)
    assert seen[:2] == [(0, []), (0, []) if order == "log" else (1, [1 + 4])]


@pytest.mark.parametrize(
    ("vessels", "times", "expected"),
    [
        ([0, 0, 0, 0, 1], [0, 9, 20, 30, 40], [(4, 2), (3, 0), (2, 1), (1, 0), (1, 0)]),
        ([-1] * 5, [0, 0, 0, 30, 30], [(3, 1), (2, 0), (1, 0), (2, 1), (1, 0)]),
    ],
)
def test_the_discharge_list_comes_with_a_vessel_or_an_instant(vessels, times, expected):
    log, told = Log.of(list("ABCDE"), arrival=times, vessel=vessels, group=[0, 1, 0, 0, 0]), []

    def watch(observation, mask):
        seen = split(observation)
        told.append((seen.queue.call_to_come, seen.marks[0].group_to_come))
        return int(mask.argmax())

    play(Flow(log, 2, 3, 3), watch)
    assert told == expected


def test_a_share_of_made_up_bookings_is_missed():
    flow = FlowGenerator(containers=3000).sample(0)
    for share in (0, 0.3):
        log = with_bookings(flow, 4 * HOUR, share).log
        late = log.departure - log.appointment
        assert (late >= HOUR).mean() == pytest.approx(share, abs=0.03) and (late >= 0).all()
        assert (np.abs(log.appointment - log.booked - 3.5 * HOUR) <= HOUR / 2).all()


def test_the_manual_lists_every_field_of_the_observation(request):
    page = (request.config.rootpath / "docs/reference/environments.md").read_text("utf-8")
    seen = split(blank_observation(1, 1, 1))
    parts = [part for part in seen if getattr(getattr(part, "dtype", None), "names", None)]
    names = [name for part in parts for name in part.dtype.names]
    assert len(parts) == 9
    assert [name for name in names if f"`{name}`" not in page] == []
