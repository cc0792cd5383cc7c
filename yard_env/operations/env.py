"""YardOperations-v2: its episodes, and its reward.

The shaped reward charges a drop at once for its later work, so that a cost stands beside its cause.
The simulator can tell, since it knows the order of the pickups. What is paid ahead is refunded when
the container is next lifted, or when the flow ends. So no episode's total changes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.core.jit import branching, hot
from yard_env.core.seeds import random_below
from yard_env.core.settings import check_in_place, declared, setting, take
from yard_env.gym.environments import YardEnv, YardVectorEnv, fixed_setting
from yard_env.gym.episodes import Episodes, defaults_of
from yard_env.gym.spaces import Observations
from yard_env.operations.model.flow import NONE, Flow
from yard_env.operations.model.observation import (
    LARGEST_VALUE,
    blank_observation,
    height_of,
    named_parts,
    observation_size,
)
from yard_env.operations.model.settings import Knows, ServiceSettings, checked_level, take_service
from yard_env.operations.simulator import playback
from yard_env.operations.simulator.state import STATUS, TOTALS, Arrays, Yard, yard_at
from yard_env.operations.simulator.yards import Yards
from yard_env.operations.traffic.generator import MIXED, FlowGenerator
from yard_env.operations.traffic.sources import flow_source, given_flow

_REDRAWS = 100
_TOTALS = (*TOTALS, "tidy_moves", "truck_wait_seconds", "room_moves", "blocked_seconds")
_PLACES_OF_TOTALS = {name: list(STATUS.fields or ()).index(name) for name in _TOTALS}
_DRAWN: dict[str, Any] = {
    "waves": 0.5,
    "special_cargo": (0.0, 0.3),
    "maps": 0.5,
    "hoisting": 0.5,
    "cranes": (1, 3),
    "batches": 0.15,
    "find_groups": True,
}
"""What an environment draws by default, and `FlowGenerator` does not."""
_ACCOUNT = np.dtype([(name, np.float64) for name in ("crane", "waiting", "lost", "paid")])
"""The prices of a crane second, a truck's second and a lost container, and the cost so far."""


@hot
def _foreseen_seconds(yard: Yard, index: int, events: int) -> float:
    """Price its own pickup, and its relocation if it is in the way, within so many events."""
    box = yard.boxes[index]
    crane = yard.crane
    seen = yard.seen
    cell = box.slot // seen.tiers
    is_in_the_way = False
    for below in range(cell * seen.tiers, box.slot):
        is_in_the_way |= yard.boxes[yard.box_at[below]].order < min(box.order, events)
    trip = crane.start_seconds + 2 * crane.row_seconds * (cell % seen.stacks + 1)
    trip += crane.hoist_seconds * (2 * seen.tiers - box.slot % seen.tiers)
    pickup = crane.handling_seconds + trip if box.order < events else 0.0
    relocation = crane.rehandle_seconds + crane.hoist_seconds * seen.tiers
    return relocation + pickup if is_in_the_way else pickup


@hot
def prepay(arrays: Arrays, events: Ints, dropped: Ints, which: Mask, prepaid: Floats) -> None:
    """After a step that placed the boxes `dropped`, bring `prepaid[block, slot]` up to date.

    `events` has the number of each flow's events.
    """
    for row in range(len(which)):
        if not which[row]:
            continue
        yard = yard_at(arrays, row)
        index = dropped[row]
        seen = yard.seen
        held = yard.crane.held
        if held == NONE:
            for slot in range(prepaid.shape[1]):
                prepaid[row, slot] = 0.0
            continue
        # The container in hand has not been charged for its lift yet.
        for cell in range(len(seen.heights)):
            for slot in range(cell * seen.tiers + height_of(seen, cell), (cell + 1) * seen.tiers):
                if slot != yard.boxes[held].slot:
                    prepaid[row, slot] = 0.0
        if index != NONE and yard.boxes[index].slot != NONE:
            prepaid[row, yard.boxes[index].slot] = _foreseen_seconds(yard, index, events[row])


@dataclass(frozen=True, kw_only=True)
class RewardSettings:
    objective: Literal["crane", "waiting"] = setting(
        "crane", "`crane` counts the cranes' seconds; `waiting` adds each truck's wait when served"
    )
    crane_price: float | None = setting(
        None, "under `waiting`, the seconds of a wait that a crane second is worth; with none, 1"
    )
    turn_away_seconds: float | None = setting(
        None,
        "what a container that is turned or sent away counts as, of the crane's time and under "
        "`waiting` of a truck's too; with none, the usual charge",
    )
    dense_reward: bool = setting(False, "whether a drop pays at once for its later work")
    illegal_penalty: float = setting(120.0, "the further seconds that an illegal action costs")

    def __post_init__(self) -> None:
        check_in_place(self)
        if self.objective == "crane" and self.crane_price is not None:
            raise InputError("crane_price applies to objective=waiting alone")

    def prices(self, flow: Flow) -> tuple[float, float, float]:
        """Return those of a crane second, of a truck's second, and of a lost container.

        A lost container would have cost both the crane's time and its truck's.
        """
        crane = 1.0 if self.crane_price is None else self.crane_price
        waiting = float(self.objective == "waiting" and flow.has_clock)
        charge = flow.charge_seconds if self.turn_away_seconds is None else self.turn_away_seconds
        return crane, waiting, charge * (crane + waiting)


class OperationsEpisodes(Episodes):
    option_keys = ("log", "inventory", "knows")
    instance_keys = 2
    defaults = (
        defaults_of(FlowGenerator)
        | _DRAWN
        | dict.fromkeys((*declared(ServiceSettings), "slots", "segregation"))
    )

    def __init__(self, count: int, **settings: Any) -> None:
        self._reward = RewardSettings(**take(settings, RewardSettings))
        self._settings = _DRAWN | settings
        self._source = flow_source(**self._settings)

        bays, stacks, tiers = self._source.largest
        shape = (observation_size(bays, stacks, tiers),)
        space = Observations("operations", -LARGEST_VALUE, LARGEST_VALUE, shape)
        super().__init__(count, space, bays * stacks, self._source, self._settings)
        self.penalty = self._reward.illegal_penalty
        slots = bays * stacks * tiers
        self._yards = Yards(self.out.observations, self.out.masks, slots)
        self._accounts = np.zeros(count, _ACCOUNT)
        self._prepaid = np.zeros((count, slots if self._reward.dense_reward else 0))
        self._next_knows: dict[int, Knows] = {}

    def adjust(self, index: int, options: Mapping[str, Any]) -> None:
        if (knows := options.get("knows")) is not None:
            self._next_knows[index] = checked_level(knows)

    def fitting_generator(self, settings: Mapping[str, Any]) -> Any:
        source = flow_source(**settings)
        return None if any(np.greater(source.largest, self._source.largest)) else source

    def generate(self, generator: Any, which: Mask) -> None:
        for index in np.flatnonzero(which).tolist():
            knows = self._next_knows.pop(index, None)
            # A flow that asks for no decision is drawn again.
            for _ in range(_REDRAWS):
                flow = generator.sample(random_below(self.streams[index], 2**53))
                if self._begin(index, flow if knows is None else flow.knowing(knows)):
                    break

    def load(self, index: int, options: dict[str, Any], rng: np.random.Generator) -> None:
        options = {"knows": self._next_knows.pop(index, None), **options}
        flow = given_flow(self._settings, self._source.largest, **options)
        if any(np.greater((flow.bays, flow.stacks, flow.tiers), self._source.largest)):
            raise InputError(
                "the block does not fit this environment; make one with "
                f"bays={flow.bays}, stacks={flow.stacks}, tiers={flow.tiers}"
            )
        self._begin(index, self._served(index, flow))

    def _served(self, index: int, flow: Flow) -> Flow:
        """Return the flow with the environment's settings of the service in place of its own."""
        given = {name: self.setting(index, name) for name in declared(ServiceSettings)}
        if given["service"] == MIXED:
            given["service"] = None
        return replace(flow, service=take_service(given, flow.service)) if flow.has_clock else flow

    def _begin(self, index: int, flow: Flow) -> bool:
        """Start an episode, and return whether it asks for any decision."""
        self.out.rewards[index] = 0.0
        self.out.done[index] = False
        self.out.illegal[index] = False
        self._prepaid[index] = 0.0
        self._accounts[index] = *self._reward.prices(flow), 0.0
        self._yards.load(index, flow)
        return self._yards.step(index, 0)

    def step(self, actions: Ints, which: Mask) -> None:
        if not self._prepaid.size:
            self._play(actions, which)
            return
        yards = self._yards
        accounts = self._accounts
        dropped = yards.cranes["held"].copy()
        paid_before = self._prepaid.sum(1)
        self._play(actions, which)
        prepay(yards.arrays, yards.cursors["count"].copy(), dropped, which, self._prepaid)
        price = accounts["crane"] + accounts["waiting"]
        self.out.rewards[:] -= price * (self._prepaid.sum(1) - paid_before)

    def _play(self, actions: Ints, which: Mask) -> None:
        yards = self._yards
        out = self.out.arrays()[2:]
        _step(yards.arrays, yards.feed, self._accounts, out, which, actions, self.penalty)

    def totals(self) -> dict[str, Ints]:
        return {name: self._yards.status[name] for name in _TOTALS}

    def totals_at(self, index: int) -> dict[str, Any]:
        # One record is much quicker to read than a view of each field.
        status = self._yards.status.item(index)
        return {name: status[place] for name, place in _PLACES_OF_TOTALS.items()}

    def parts(self, observations: Floats) -> dict[str, Floats]:
        largest = blank_observation(*self._source.largest)
        parts = {
            name: np.zeros((len(observations), *part.shape), np.float32)
            for name, part in named_parts(largest).items()
        }
        for row, observation in enumerate(observations):
            for name, part in named_parts(observation).items():
                corner = tuple(slice(length) for length in part.shape)
                parts[name][row][corner] = part
        return parts

    def draw(self, index: int, mode: str) -> Any:
        from yard_env.operations import viewer

        observation = self.out.observations[index]
        if mode == "ansi":
            return viewer.as_text(observation)
        return np.asarray(viewer.as_picture(observation, self._source.largest))


@branching
def _step(
    arrays: Arrays,
    feed: playback.Feed,
    accounts: Ints,
    out: tuple[Floats, Mask, Mask],
    which: Mask,
    actions: Ints,
    penalty: float,
) -> None:
    rewards, done, illegal = out
    masks = arrays[1]
    cranes = arrays[2]
    statuses = arrays[4]
    for index in range(len(which)):
        if not which[index]:
            continue
        status = statuses[index]
        account = accounts[index]
        cell = actions[index]
        is_legal = 0 <= cell < masks.shape[1] and masks[index, cell]
        illegal[index] = cranes[index].held != NONE and not is_legal
        if illegal[index]:
            cell = 0
            while not masks[index, cell]:
                cell += 1
        done[index] = not playback.step(arrays, feed, index, cell)
        cost = account.crane * status.crane_seconds + account.waiting * status.truck_wait_seconds
        cost += account.lost * (status.turned_away + status.sent_away)
        rewards[index] = account.paid - cost - penalty * illegal[index]
        account.paid = cost


class OperationsEnv(YardEnv):
    """Run a block and its cranes, while vessels discharge and trucks collect.

    Observation: the block, the container in hand, the queue, the cranes, the yard's rules, and what
    the past has taught. What `knows` rules out is not in it.

    Action: the stack that takes the container in hand, as `bay * stacks + row`, both from 0. In an
    offer to tidy, the container's own stack declines. The mask keeps the yard's rules. Free pickups
    happen by themselves, and so do the few moves that make room for a container with no stack.

    Reward: with `objective="crane"`, minus the cranes' seconds. With `"waiting"`, minus the seconds
    that the trucks just served have waited, and `crane_price` (1) times the cranes'. A container
    that is turned or sent away counts as `turn_away_seconds` of both; by default that is
    `Flow.charge_seconds`. With `dense_reward=True`, a drop pays at once for the relocation and the
    pickup that will follow from it. The episode ends with its flow, and is never truncated.

    Illegal action: costs `illegal_penalty` more, and the container goes to the first legal stack.

    Settings are those of `FlowGenerator`, and `service`, `patience`, `tidy`, `interchange`, `slots`
    and `segregation`. `log=FILE` plays stretches of a real log, with its `map=`.
    `reset(options={"log": ..., "inventory": ...})` plays files, or a `Flow` as the log.
    """

    _episodes_type = OperationsEpisodes
    objective = fixed_setting("objective")
    crane_price = fixed_setting("crane_price")
    turn_away_seconds = fixed_setting("turn_away_seconds")


class OperationsVectorEnv(YardVectorEnv):
    """`OperationsEnv`, batched."""

    _single_type = OperationsEnv
