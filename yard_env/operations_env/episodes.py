"""Episodes of a running block: the state and the kernels behind its environments."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import Any, ClassVar, Literal, get_args
from warnings import warn

import numpy as np

from yard_env.errors import InputError, real_number, unknown
from yard_env.files.logs.service_settings import SERVICE_SETTINGS, take_service
from yard_env.gym.episodes import Episodes, defaults_of
from yard_env.gym.spaces import Observations
from yard_env.kernels.arrays import Floats, Ints, Mask
from yard_env.kernels.jit import branching
from yard_env.operations import playback
from yard_env.operations.flow import NONE, USUAL_GAP, Flow, Knows, checked_level
from yard_env.operations.generator import MIXED, FlowGenerator
from yard_env.operations.observation import LARGEST_VALUE, TIERS, named_parts, observation_size
from yard_env.operations.prepayment import prepay
from yard_env.operations.state import CLOCK_TOTALS, TOTALS, Arrays
from yard_env.operations.yards import Yards
from yard_env.operations_env.sources import RULE_SETTINGS, flow_source, given_flow
from yard_env.seeds import random_below

Objective = Literal["crane", "waiting"]
_REDRAWS = 100
_SINCE_VERSION_1 = {
    *SERVICE_SETTINGS,
    "objective",
    "crane_price",
    "turn_away_seconds",
    "dense_reward",
}
_ACCOUNT = np.dtype([(name, np.float64) for name in ("crane", "waiting", "lost", "paid")])
"""The prices of a crane second, a truck's second and a lost container, and the cost so far."""


class OperationsEpisodes(Episodes):
    """Version 0: the plain service, with crane seconds as the only cost."""

    version = 0
    option_keys = ("log", "inventory", "knows")
    instance_keys = 2
    defaults = {k: v for k, v in defaults_of(FlowGenerator).items() if k not in RULE_SETTINGS}  # noqa: RUF012
    _totals: tuple[str, ...] = TOTALS

    def __init__(self, count: int, illegal_penalty: float = 120.0, **settings: Any) -> None:
        if not self.version and (later := sorted(settings.keys() & _SINCE_VERSION_1)):
            raise InputError(f"{later[0]} is a setting of YardOperations-v1")
        if self.version < 2 and (later := sorted(settings.keys() & set(RULE_SETTINGS))):
            raise InputError(f"{later[0]} is a setting of YardOperations-v2")
        if self.version < 2 and settings.get("crane") == "rtg":
            raise InputError("crane=rtg hoists, which needs YardOperations-v2")
        self._source, self._settings = flow_source(**self._for_files(settings)), settings
        self._penalty = real_number("illegal_penalty", illegal_penalty)
        bays, stacks, tiers = self._source.largest
        shape = (observation_size(bays, stacks, tiers, self.version),)
        space = Observations("operations", -LARGEST_VALUE, LARGEST_VALUE, shape)
        space.version = self.version
        super().__init__(count, space, bays * stacks, self._source, settings)
        out = self.out
        self._yards = Yards(out.observations, out.masks, bays * stacks * tiers, self.version)
        self._accounts = np.zeros(count, _ACCOUNT)
        self._next_knows: dict[int, Knows] = {}

    def _for_files(self, settings: Mapping[str, Any], has_files: bool = False) -> dict[str, Any]:
        """Before version 2, a history's machines give a log neither cranes nor times."""
        if self.version > 1 or not (has_files or settings.get("log")):
            return dict(settings)
        crane = settings.get("crane", MIXED)
        return {**settings, "cranes": 1, "crane": "default" if crane == MIXED else crane}

    def adjust(self, index: int, options: Mapping[str, Any]) -> None:
        if (knows := options.get("knows")) is not None:
            self._next_knows[index] = checked_level(knows)

    def fitting_generator(self, settings: Mapping[str, Any]) -> Any:
        source = flow_source(**self._for_files(settings))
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
        flow = given_flow(self._for_files(self._settings, True), self._source.largest, **options)
        if any(np.greater((flow.bays, flow.stacks, flow.tiers), self._source.largest)):
            raise InputError(
                "the block does not fit this environment; make one with "
                f"bays={flow.bays}, stacks={flow.stacks}, tiers={flow.tiers}"
            )
        if self.version < 2 and (flow.areas or flow.relocate == "bay"):
            raise InputError("a flow with a map or relocate=bay needs YardOperations-v2")
        if self.version < 2 and (flow.cranes > 1 or flow.crane.hoist_seconds):
            raise InputError("a flow with several cranes or hoisting needs YardOperations-v2")
        if self.version < 2 and flow.slots:
            raise InputError("a flow with slots needs YardOperations-v2")
        self._begin(index, self._served(index, flow))

    def _served(self, index: int, flow: Flow) -> Flow:
        if not flow.service.is_plain:
            raise InputError("a flow with service, tidy or interchange needs YardOperations-v1")
        return flow

    def _prices(self, flow: Flow) -> tuple[float, float, float]:
        return 1.0, 0.0, 0.0

    def _begin(self, index: int, flow: Flow) -> bool:
        out = self.out
        out.rewards[index], out.done[index], out.illegal[index] = 0.0, False, False
        if self.version < 2 and flow.has_rules:
            warn("only YardOperations-v2 keeps the rules of this log's special cargo", stacklevel=2)
        self._accounts[index] = *self._prices(flow), 0.0
        self._yards.load(index, flow)
        return self._yards.step(index, 0)

    def step(self, actions: Ints, which: Mask) -> None:
        yards, out = self._yards, self.out.arrays()[2:]
        _step(yards.arrays, yards.feed, self._accounts, out, which, actions, self._penalty)

    def totals(self) -> dict[str, Ints]:
        return {name: self._yards.status[name] for name in self._totals}

    def parts(self, observations: Floats) -> dict[str, Floats]:
        bays, stacks, tiers = self._source.largest
        # A stand-in for the largest block gives the shapes. With zeros it would be of version 0.
        largest = np.ones(observations.shape[1], np.float32)
        largest[: TIERS + 1] = bays, stacks, tiers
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


class ClockedEpisodes(OperationsEpisodes):
    """Version 1: any service, a charge for lost containers, and a choice of objective."""

    version = 1
    defaults = {**OperationsEpisodes.defaults, **dict.fromkeys(SERVICE_SETTINGS)}  # noqa: RUF012
    _totals: tuple[str, ...] = TOTALS + CLOCK_TOTALS

    def __init__(
        self,
        count: int,
        objective: Objective = "crane",
        crane_price: float | None = None,
        turn_away_seconds: float | None = None,
        dense_reward: bool = False,
        **settings: Any,
    ) -> None:
        if objective not in get_args(Objective):
            raise unknown("objective", str(objective), get_args(Objective))
        if objective == "crane" and crane_price is not None:
            raise InputError("crane_price applies to objective=waiting alone")
        self._counts_waits = objective == "waiting"
        self._crane_price = 1.0 if crane_price is None else real_number("crane_price", crane_price)
        self._charge = turn_away_seconds
        if turn_away_seconds is not None:
            real_number("turn_away_seconds", turn_away_seconds)
        if not isinstance(dense_reward, bool | np.bool_):
            raise InputError(f"dense_reward must be True or False, not {dense_reward!r}")
        super().__init__(count, **settings)
        self._prepaid = np.zeros((count, prod(self._source.largest) if dense_reward else 0))

    def _begin(self, index: int, flow: Flow) -> bool:
        self._prepaid[index] = 0.0
        return super()._begin(index, flow)

    def step(self, actions: Ints, which: Mask) -> None:
        if not self._prepaid.size:
            super().step(actions, which)
            return
        yards, accounts = self._yards, self._accounts
        dropped, before = yards.cranes["held"].copy(), self._prepaid.sum(1)
        super().step(actions, which)
        prepay(yards.arrays, yards.cursors["count"].copy(), dropped, which, self._prepaid)
        price = accounts["crane"] + accounts["waiting"]
        self.out.rewards[:] -= price * (self._prepaid.sum(1) - before)

    def _served(self, index: int, flow: Flow) -> Flow:
        """The settings that the environment was given replace the flow's own."""
        given = {name: self.setting(index, name) for name in SERVICE_SETTINGS}
        given["service"] = None if given["service"] == MIXED else given["service"]
        return replace(flow, service=take_service(given, flow.service)) if flow.has_clock else flow

    def _prices(self, flow: Flow) -> tuple[float, float, float]:
        """A lost container would have cost both the crane's time and its truck's."""
        charge = flow.charge_seconds if self._charge is None else self._charge
        waiting = float(self._counts_waits and flow.has_clock)
        return self._crane_price, waiting, charge * (self._crane_price + waiting)


class RuledEpisodes(ClockedEpisodes):
    """Version 2: a map, special cargo, making room, several cranes and hoisting."""

    version = 2
    _drawn: ClassVar[dict[str, Any]] = {
        "waves": 0.5,
        "special_cargo": (0.0, 0.3),
        "maps": 0.5,
        "hoisting": 0.5,
        "cranes": (1, 3),
        "batches": 0.15,
        "find_groups": True,
    }
    _unless_given = (
        ("relocate", "block"),
        ("hoist_seconds", None),
        ("slots", None),
        ("segregation", None),
        ("batch_size", None),
        ("lots", 0.0),
        ("crane_gap", USUAL_GAP),
    )
    defaults = ClockedEpisodes.defaults | _drawn | dict(_unless_given)
    _totals = (*ClockedEpisodes._totals, "room_moves", "blocked_seconds")

    def __init__(self, count: int, **settings: Any) -> None:
        super().__init__(count, **self._drawn | settings)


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
    (rewards, done, illegal), masks, cranes, statuses = out, arrays[1], arrays[2], arrays[4]
    for index in range(len(which)):
        if not which[index]:
            continue
        status, account, cell = statuses[index], accounts[index], actions[index]
        is_legal = 0 <= cell < masks.shape[1] and masks[index, cell]
        illegal[index] = cranes[index].held != NONE and not is_legal
        if illegal[index]:
            cell = 0
            while not masks[index, cell]:
                cell += 1
        done[index] = not playback.step(arrays, feed, index, cell)
        cost = account.crane * status.crane_seconds + account.waiting * status.truck_wait_seconds
        cost += account.lost * (status.turned_away + status.sent_away)
        rewards[index], account.paid = account.paid - cost - penalty * illegal[index], cost
