"""The simulator against sums done by hand, and against its replay in plain Python."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from yard_env import FlowGenerator, InputError
from yard_env.operations.checker.replay import replay
from yard_env.operations.model.flow import Flow, Log
from yard_env.operations.model.lifts import Lifts
from yard_env.operations.model.observation import header_of, split
from yard_env.operations.model.settings import CRANES, LEVELS
from yard_env.operations.simulator.work import play
from yard_env.relocation.checker import InvalidPlanError

NEVER = np.nan


def flow_of(arrivals, departures, size, **more):
    columns = {name: more.pop(name) for name in ("length", "slot") if name in more}
    names = [f"C{number}" for number in range(len(arrivals))]
    return Flow(Log.of(names, arrival=arrivals, departure=departures, **columns), *size, **more)


def scripted(flow, cells):
    upcoming = iter(cells)
    return play(flow, lambda *_: next(upcoming))


def random_work(flow, seed=0):
    rng = np.random.default_rng(seed)
    return play(flow, lambda _, mask: rng.choice(np.flatnonzero(mask)))


def test_seconds_as_worked_out_by_hand():
    flow = flow_of([0, 1], [2, 3], (3, 2, 2))
    work = scripted(flow, [1, 1, 4])
    assert [lift[1:] for lift in work.lifts] == [
        ("arrive", 0, None, (1, 2, 1)),
        ("arrive", 1, None, (1, 2, 2)),
        ("relocate", 1, (1, 2, 2), (3, 1, 1)),
        ("pickup", 0, (1, 2, 1), None),
        ("pickup", 1, (3, 1, 1), None),
    ]
    along = 15 + 2 * 2
    each = [60 + 2.4, 2.4 + 60 + 2.4, 120 + along + 1.2, along + 1.2 + 60 + 2.4, along + 62.4]
    assert list(replay(flow, work).seconds) == pytest.approx(each)


def test_at_equal_times_pickups_come_first_but_never_before_their_own_arrival():
    work = random_work(flow_of([0, 5, 5, 5], [5, NEVER, 5, NEVER], (4, 1, 1)))
    assert [(lift.action[0], lift.box) for lift in work.lifts] == [
        *(("a", 0), ("p", 0), ("a", 1), ("a", 2), ("p", 2), ("a", 3)),
    ]


def test_a_bay_keeps_room_to_dig_and_the_rest_is_turned_away():
    flow = flow_of(range(6), [9] * 6, (1, 2, 3))
    work = random_work(flow)
    assert (work.totals["turned_away"], work.totals["pickups"]) == (2, 4)
    replay(flow, work)


def test_a_blocker_with_nowhere_to_go_is_sent_away():
    flow = flow_of([NEVER] * 2, [1, 2], (1, 1, 2), slot=[(0, 0, 0), (0, 0, 1)])
    work = random_work(flow)
    assert (work.totals["sent_away"], work.totals["pickups"]) == (1, 1)
    replay(flow, work)


def test_a_long_container_covers_two_bays():
    flow = flow_of([0, 1, 2], [NEVER] * 3, (3, 1, 3), length=[40, 20, 40], two_lengths=True)
    masks = []
    work = play(flow, lambda _, mask: masks.append(mask.tolist()) or int(mask.argmax()))
    assert masks == [[True, True, False], [False, False, True]]
    assert [lift.goal for lift in work.lifts] == [(2, 1, 1), (5, 1, 1)]
    # A second on the first could never be moved off it.
    assert work.totals["turned_away"] == 1


@pytest.mark.parametrize("seed", range(40))
def test_random_play_passes_the_replay_and_leaves_no_pickup_impossible(seed):
    sizes = {"bays": (1, 6), "stacks": (1, 4), "tiers": (1, 5), "fill": (0.5, 1.0)}
    odds = {"two_lengths": 0.6, "emptying": 0.1, "knows": "mixed", "crane": "mixed"}
    flow = FlowGenerator(containers=200, **sizes, **odds).sample(seed)
    work = random_work(flow, seed)
    replay(flow, work)
    assert work.totals["sent_away"] == 0


def test_the_replay_refuses_what_breaks_a_rule():
    flow = FlowGenerator(3, 3, 4, 60, fill=0.7).sample(0)
    work = random_work(flow)
    at, records = int(work.lifts.are("relocate").argmax()), work.lifts.records
    lift = work.lifts[at]
    changed = [np.delete(records, at), records[:-1], np.append(records, records[at])]
    for goal in ((*lift.goal[:2], lift.goal[2] + 1), lift.source, (0, 0, 0), (9, 1, 1)):
        changed.append(records.copy())
        changed[-1]["goal"][at] = goal
    for lifts in changed:
        with pytest.raises(InvalidPlanError):
            replay(flow, work._replace(lifts=Lifts(lifts)))
    with pytest.raises(InvalidPlanError, match="ends at the wrong time"):
        replay(replace(flow, crane=CRANES["shin"]), work)
    with pytest.raises(InvalidPlanError, match="crane_seconds"):
        replay(flow, work._replace(totals=work.totals | {"crane_seconds": 1.0}))


def test_the_return_is_minus_the_crane_seconds():
    env, flow = gymnasium.make("YardOperations-v2"), FlowGenerator(5, 4, 4, 80).sample(1)
    observation, info = env.reset(options={"log": flow})
    assert split(observation).heights.sum() > 0
    total, done = 0.0, False
    while not done:
        _, reward, done, _, info = env.step(info["action_mask"].argmax())
        total += reward
    work = play(flow, lambda _, mask: int(mask.argmax()))
    assert -total == pytest.approx(sum(replay(flow, work).seconds)) == info["crane_seconds"]
    with pytest.raises(InputError, match="make one with bays=5"):
        gymnasium.make("YardOperations-v2", bays=2).reset(options={"log": flow})


@pytest.mark.parametrize("knows", LEVELS)
def test_an_observation_holds_what_may_be_known_and_no_more(knows):
    flow, shown = FlowGenerator(4, 4, 4, 80, notice_hours=24, knows=knows).sample(2), set()

    def watch(observation, mask):
        slots = split(observation).slots
        shown.update(name for name in slots.dtype.names if slots[name].any())
        return int(mask.argmax())

    play(flow, watch)
    secret = {"forecast", "appointment", "departure", "turn"}
    allowed = [
        set(),
        {"forecast"},
        {"appointment"},
        {"forecast", "appointment"},
        {"departure", "turn"},
    ]
    assert shown & secret == allowed[LEVELS.index(knows)]


def test_the_past_teaches_the_dwell_and_the_forecasts_error():
    fixed = {"dwell_hours": 40, "forecast_error": 0.3, "missed": 0.2, "group_size": 1}
    flow, last = FlowGenerator(containers=3000, **fixed).sample(3), []
    play(
        flow,
        lambda observation, mask: last.append(header_of(observation).copy()) or int(mask.argmax()),
    )
    stays = (flow.log.departure - flow.log.arrival) / 3600
    assert last[-1].median_dwell == pytest.approx(np.median(stays), rel=0.1)
    assert last[-1].forecast_spread == pytest.approx(0.3 / np.log(2), rel=0.15)
    assert last[-1].missed_share == pytest.approx(0.2, abs=0.04)
