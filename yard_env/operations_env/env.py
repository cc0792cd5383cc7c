"""YardOperations-v0, -v1 and -v2."""

from yard_env.gym.batched import YardVectorEnv
from yard_env.gym.single import YardEnv, fixed_setting
from yard_env.operations_env.episodes import ClockedEpisodes, OperationsEpisodes, RuledEpisodes


class OperationsEnv(YardEnv):
    """Run a block with one crane, while vessels discharge and trucks collect.

    Observation: the block, the container in hand, and what the past has taught. See
    `yard_env.operations.observation`. What `knows` rules out is not in it.

    Action: the stack that takes the arrival or the blocker in hand, as `bay * stacks + row`, both
    from 0. Free pickups happen by themselves.

    Reward: minus the crane's seconds since the last step. The episode ends with its flow, and is
    never truncated.

    Illegal action: costs `illegal_penalty` more, and the container goes to the first legal stack.

    Settings are those of `FlowGenerator`, or `log=FILE` for stretches of a real log.
    `reset(options={"log": ..., "inventory": ...})` plays files, or a `Flow` as the log.
    """

    _episodes_type = OperationsEpisodes


class OperationsVectorEnv(YardVectorEnv):
    """`OperationsEnv`, batched."""

    _single_type = OperationsEnv


class ClockedOperationsEnv(YardEnv):
    """`OperationsEnv` with a clock: trucks wait, and an idle crane may tidy.

    Observation: that of version 0, and then the queue, the waiting trucks and the discharge list.

    Action: as in version 0. In an offer to tidy, the container's own stack declines.

    Reward: with `objective="crane"`, minus the crane's seconds. With `"waiting"`, minus the seconds
    that the trucks just served have waited, and `crane_price` (1) times the crane's. A container
    that is turned or sent away counts as `turn_away_seconds` of both; by default that is
    `Flow.charge_seconds`. With `dense_reward=True`, a drop pays at once for the relocation and the
    pickup that will follow from it. An episode's total stays the same.

    Settings are those of version 0, and `service`, `patience`, `tidy` and `interchange`.
    """

    _episodes_type: type[ClockedEpisodes] = ClockedEpisodes
    objective, crane_price, turn_away_seconds, dense_reward = map(
        fixed_setting, ("objective", "crane_price", "turn_away_seconds", "dense_reward")
    )


class ClockedOperationsVectorEnv(YardVectorEnv):
    """`ClockedOperationsEnv`, batched."""

    _single_type = ClockedOperationsEnv


class RuledOperationsEnv(ClockedOperationsEnv):
    """`ClockedOperationsEnv` with a yard's rules and its cranes: a map, cargo, and hoisting.

    Observation: that of version 1, and then the cranes, each cell's rules and the cargo.

    Action: as in version 1. The mask keeps the rules. Where a container has no legal stack, the
    crane makes room by itself if a few moves can, and the reward counts their seconds. Of several
    cranes, a plain rule chooses the one for each job.

    Settings are those of version 1, and `maps`, `special_cargo`, `waves`, `relocate`, `cranes`,
    `crane_gap`, `hoisting`, `hoist_seconds`, `batches`, `batch_size`, `lots`, `find_groups` and
    `slots`. Beside `log=`, `map=` gives the yard's own map. `segregation=` gives a port's own
    table of the gaps between dangerous goods.
    """

    _episodes_type = RuledEpisodes


class RuledOperationsVectorEnv(YardVectorEnv):
    """`RuledOperationsEnv`, batched."""

    _single_type = RuledOperationsEnv
