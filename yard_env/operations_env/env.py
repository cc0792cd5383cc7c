"""YardOperations-v0."""

from yard_env.gym.batched import YardVectorEnv
from yard_env.gym.single import YardEnv
from yard_env.operations_env.episodes import OperationsEpisodes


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
