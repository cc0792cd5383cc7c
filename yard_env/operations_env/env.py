"""YardOperations-v2."""

from yard_env.gym.batched import YardVectorEnv
from yard_env.gym.single import YardEnv, fixed_setting
from yard_env.operations_env.episodes import OperationsEpisodes


class OperationsEnv(YardEnv):
    """Run a block and its cranes, while vessels discharge and trucks collect.

    Observation: the block, the container in hand, the queue, the cranes, the yard's rules, and what
    the past has taught. See `yard_env.operations.observation`. What `knows` rules out is not in it.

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
    dense_reward = fixed_setting("dense_reward")


class OperationsVectorEnv(YardVectorEnv):
    """`OperationsEnv`, batched."""

    _single_type = OperationsEnv
