"""Every policy under every service."""

from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest

from yard_env import FlowGenerator, read_flow
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.observation import split
from yard_env.operations.model.settings import ORDERS, Service
from yard_env.operations.simulator.work import play
from yard_env.operations.traffic.visits import with_bookings
from yard_lab import load_policy, sb3_policy, simulate
from yard_lab.problems.operations.problem import OPERATIONS
from yard_lab.problems.operations.simulation import run

STEPWISE = [name for name in OPERATIONS.policy_names if name != "planner"]
BELIEVERS = ["paper", "min-max", "least-risk", "by-group", "ppo", "dqn"]
BUSY = FlowGenerator(
    4,
    4,
    4,
    160,
    fill=0.6,
    dwell_hours=15,
    notice_hours=6,
    two_lengths=0.3,
    rehandle_seconds=600,
    handling_seconds=200,
)


def played(name, flow):
    return run(OPERATIONS.build(OPERATIONS.resolve(name)), name, flow, 0)


def cut_off(flow, now, next_truck):
    """Nothing happens after `now`, but for the calls that are announced, and perhaps one truck."""
    log = flow.log
    listed = (log.arrival <= now) | (
        np.isin(log.vessel, log.vessel[log.arrival <= now]) & (log.vessel >= 0)
    )
    departure = np.where(log.departure <= now, log.departure, np.nan)
    departure[np.flatnonzero((log.arrival <= now) & np.isnan(departure))[0]] = now + next_truck
    appointment = np.where(log.booked <= now, log.appointment, np.nan)
    changed = replace(log, departure=departure, appointment=appointment)
    return replace(flow, log=changed.rows(np.flatnonzero(listed)))


@pytest.mark.parametrize(("order", "interchange"), list(product(ORDERS, (False, True))))
@pytest.mark.parametrize("name", STEPWISE)
def test_no_move_depends_on_a_later_event_or_on_how_long_the_crane_stays_idle(
    name, order, interchange
):
    flow = replace(
        BUSY.sample(ORDERS.index(order)), service=Service(order, 900.0, True, interchange)
    )
    whole = played(name, flow).work.lifts
    # One cut falls just as a move in idle time begins, and one in the longest queue.
    tidying = whole.records["started"][whole.are("tidy")]
    queued = (whole.records["started"] - whole.records["time"]).argmax()
    for now in (tidying[len(tidying) // 2], whole.records["started"][queued]):
        past = whole.records[whole.records["started"] <= now]
        for next_truck in (0.5, 99 * HOUR):
            other = cut_off(flow, now, next_truck)
            lifts = played(name, other).work.lifts.records[: len(past)]
            assert [other.log.names[box] for box in lifts["box"]] == [
                flow.log.names[box] for box in past["box"]
            ]
            assert all(np.array_equal(lifts[part], past[part]) for part in ("goal", "started"))


@pytest.mark.parametrize("name", BELIEVERS)
def test_a_waiting_trucks_container_is_not_buried_where_another_stack_is_open(name):
    policy, choices = load_policy(name, "operations"), 0

    def watch(observation, mask):
        nonlocal choices
        seen, cell = split(observation), policy(observation, mask)
        since = seen.marks["truck_since"][1:]
        awaited = since.reshape(-1, seen.tiers).any(1)
        if (mask & awaited).any() and (mask & ~awaited).any():
            choices += 1
            assert not awaited[cell]
        return cell

    for seed in range(3):
        play(replace(BUSY.sample(seed), service=Service("in-turn")), watch)
    assert choices > 20


@pytest.mark.parametrize("name", STEPWISE)
def test_tidying_halves_the_digging_and_shortens_the_wait(name):
    flow = with_bookings(FlowGenerator(6, 5, 4, 500, fill=0.6, dwell_hours=90).sample(4), 24 * HOUR)
    plain, tidy = (
        played(name, replace(flow, service=Service("quickest", tidy=on))) for on in (False, True)
    )
    assert tidy.relocations < 0.5 * plain.relocations and tidy.work.totals["tidy_moves"]
    assert tidy.clock.truck_wait_minutes < plain.clock.truck_wait_minutes


def test_a_users_policy_sees_all_that_the_environment_shows_and_answers_its_offers():
    flow, shapes, offers = BUSY.sample(0), set(), []

    def declining(observation, mask):
        shapes.add(observation.shape)
        seen = split(observation)
        offers.append(seen.queue.is_offer)
        return int(seen.header.source) if offers[-1] else mask.argmax()

    [result] = simulate(flow, [declining], service="quickest", tidy=True)
    env = gymnasium.make("YardOperations-v2", bays=4, stacks=4, tiers=4)
    assert shapes == {env.observation_space.shape}
    assert result.work.totals["tidy_moves"] == 0 < sum(offers)


def test_a_stock_model_plays_under_any_service():
    from sb3_contrib import MaskablePPO

    env = gymnasium.make("YardOperations-v2", bays=5, stacks=4, tiers=4)
    policy = sb3_policy(MaskablePPO("MlpPolicy", env, n_steps=64, seed=0))
    [result] = simulate(BUSY.sample(0), [policy], service="quickest", tidy=True, interchange=True)
    assert result.pickups > 100


def test_the_waits_on_a_real_terminals_log(data):
    flow = read_flow(data / "river_terminal.csv", bays=16, stacks=8, tiers=5)
    logged, first = (
        played("levelling", replace(flow, service=Service(o))) for o in ("log", "trucks-first")
    )
    assert logged.clock.truck_wait_minutes == pytest.approx(10.96, abs=0.005)
    assert first.clock.truck_wait_minutes == pytest.approx(7.76, rel=0.01)
