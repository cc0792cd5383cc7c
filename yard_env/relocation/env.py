"""YardRelocation-v0."""

from typing import Any

import gymnasium
from gymnasium.utils.seeding import np_random

from yard_env.gym.batched import YardVectorEnv
from yard_env.gym.single import YardEnv
from yard_env.relocation.episodes import RelocationEpisodes


class BayEnv(YardEnv):
    """What the environments of one bay share."""

    _episodes_type = RelocationEpisodes
    _episodes: RelocationEpisodes

    def fork(self, seed: int | None = None) -> Any:
        """Copies the environment as it stands, and draws the hidden pickup order anew.

        A search may play on forks and learn nothing that the observation does not show. A
        `deepcopy` keeps the true order within each time window, and so lets a search see ahead.

        Args:
            seed: Seeds the new order, and the copy's later episodes.

        Returns:
            An environment without wrappers, with the same observation and totals.

        Raises:
            gymnasium.error.ResetNeeded: No episode has begun.
        """
        if not self.started:
            raise gymnasium.error.ResetNeeded("call reset() before fork()")
        rng, _ = np_random(seed if seed is None else int(seed))
        episodes = self._episodes.fork(self._index, rng)
        episodes.streams[0] = rng.integers(2**63)
        copy = self.entry_of(episodes, 0, self.render_mode)
        copy.np_random, copy.started = rng, True
        return copy


class RelocationEnv(BayEnv):
    """Empty a bay in pickup order, choosing where each blocker goes.

    Observation: `[stacks, tiers, stride, ranks...]`. The rank of the container in stack s, tier t
    is at `3 + s * stride + t`: 0 for no container, 1 for the target. See `Bay.from_observation`.

    Action: the stack, from 0, that takes the top container of the target's stack. Free pickups
    happen by themselves.

    Reward: -1 a relocation. The episode ends when the bay is empty, and is never truncated.

    Illegal action: costs `illegal_penalty` more, and the blocker goes to the first legal stack.

    Settings are those of `BayGenerator`. `reset(options={"bay": bay})` plays a given bay.
    """


class RelocationVectorEnv(YardVectorEnv):
    """`RelocationEnv`, batched."""

    _single_type = RelocationEnv
