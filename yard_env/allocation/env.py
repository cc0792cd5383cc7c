"""YardAllocation-v0."""

from typing import Any

from gymnasium.vector import AutoresetMode

from yard_env.allocation.episodes import AllocationEpisodes
from yard_env.batched import YardVectorEnv
from yard_env.errors import whole_number
from yard_env.single import YardEnv


class AllocationEnv(YardEnv):
    """Share arriving containers among a block's bays, `lot_size` at a time.

    Observation: `[bays, stride, stacks, tiers, waiting, lot_size, rehandle_seconds,
    handling_seconds, travel_seconds]`, then `stride` stocks, `stride` distances and the table of
    R(C). See `Block.from_observation`.

    Action: the bay, from 0, for the next lot. It takes what fits, and the rest keeps waiting.

    Reward: minus the expected crane seconds that the lot adds. The episode ends when nothing
    waits, and is never truncated.

    Illegal action: costs `illegal_penalty` seconds more, and the lot goes to the first legal bay.

    Settings are those of `BlockGenerator`. `reset(options={"block": block})` plays a given block.
    """

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(AllocationEpisodes(1, **settings), render_mode)


class AllocationVectorEnv(YardVectorEnv):
    """`AllocationEnv`, batched."""

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        episodes = AllocationEpisodes(whole_number("num_envs", num_envs, 1), **settings)
        super().__init__(episodes, render_mode, autoreset_mode)
