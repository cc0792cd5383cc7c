"""YardRelocation-v0."""

from typing import Any

from gymnasium.vector import AutoresetMode

from yard_env.batched import YardVectorEnv
from yard_env.errors import whole_number
from yard_env.relocation.episodes import RelocationEpisodes
from yard_env.single import YardEnv


class RelocationEnv(YardEnv):
    """Empty a bay in pickup order, choosing where each blocker goes.

    Observation: `[stacks, tiers, stride, ranks...]`. The rank of the container in stack s, tier t
    is at `3 + s * stride + t`: 0 for no container, 1 for the target. See `Bay.from_observation`.

    Action: the stack, from 0, that takes the top container of the target's stack. Free pickups
    happen by themselves.

    Reward: -1 a relocation. The episode ends when the bay is empty, and is never truncated.

    Illegal action: costs `illegal_penalty` more, and the blocker goes to the first legal stack.

    Settings are those of `BayGenerator`. `reset(options={"bay": bay})` plays a given bay.
    """

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(RelocationEpisodes(1, **settings), render_mode)


class RelocationVectorEnv(YardVectorEnv):
    """`RelocationEnv`, batched."""

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        episodes = RelocationEpisodes(whole_number("num_envs", num_envs, 1), **settings)
        super().__init__(episodes, render_mode, autoreset_mode)
