"""YardUnrestricted-v0."""

from yard_env.gym.batched import YardVectorEnv
from yard_env.relocation.env import BayEnv
from yard_env.unrestricted.episodes import UnrestrictedEpisodes


class UnrestrictedEnv(BayEnv):
    """Empty a bay in pickup order, moving any top container.

    Observation: that of `YardRelocation-v0`, then the allowance: how many more moves may be made
    ahead of need, from another stack than the target's. Each pickup sets it to the number of
    containers left, so every episode ends.

    Action: `source * stacks + destination`, both from 0, where `stacks` is the environment's
    largest number. Free pickups happen by themselves.

    Reward: -1 a relocation. The episode ends when the bay is empty, and is never truncated.

    Illegal action: costs `illegal_penalty` more, and the blocker goes to the first legal stack.

    Settings are those of `BayGenerator`, without time windows. `reset(options={"bay": bay})` plays
    a given bay.
    """

    _episodes_type = UnrestrictedEpisodes


class UnrestrictedVectorEnv(YardVectorEnv):
    """`UnrestrictedEnv`, batched."""

    _single_type = UnrestrictedEnv
