"""An agent's hyperparameters."""

from dataclasses import asdict, dataclass
from typing import Any

from agents.raw.players import ATTENTION, PLAIN_DQN, PLAIN_PPO, RAW_AGENTS
from yard_env.core.errors import InputError, real_number, unknown, whole_number
from yard_env.gym.relative import RAW, is_relative

ALL_FEATURES = "all"
NO_PILES = "no_piles"
"""A running block's features in runs of format version 1."""
ADAM, MUON = "adam", "muon"
_MOST_KEPT = 10_000_000
"""The steps that are in memory at one time."""
_LARGEST = {"hidden": 4096, "envs": 100_000, "epochs": 1000}
_LARGEST |= dict.fromkeys(("round_steps", "batch_size", "replay_size"), _MOST_KEPT)
_PPO_KEYS = {"trace", "clip_range", "value_weight", "entropy_weight"}
_DQN_KEYS = {"exploration", "replay_size"}
_OWN_KEYS = {
    "ppo": {*_PPO_KEYS, "features", "optimizer", "sharpness"},
    "dqn": {*_DQN_KEYS, "features", "optimizer", "trace", "search_width", "proposals"},
    ATTENTION: {*_PPO_KEYS, "search_width"},
    PLAIN_PPO: {*_PPO_KEYS, "observation"},
    PLAIN_DQN: {*_DQN_KEYS, "observation"},
}


@dataclass
class AgentSettings:
    """The `agent` config group. Some fields apply to one algorithm alone."""

    name: str  # the algorithm, which `agent=` chooses
    hidden: int  # the units in each hidden layer
    # A round collects their product in steps, and a run ends on a whole round.
    envs: int
    round_steps: int
    # The updates after each round.
    batch_size: int
    epochs: int
    learning_rate: float
    # The discount, and λ.
    gamma: float
    trace: float = 0.0
    sharpness: float = 8.0  # PPO's logits for each unit of cost
    # PPO's clip, and the weights of its value and entropy losses.
    clip_range: float = 0.2
    value_weight: float = 1.0
    entropy_weight: float = 0.0
    exploration: float = 0.0  # DQN's first ε, which falls to a fifth over the run
    replay_size: int = 1  # the steps that are kept for replay, at a few kB each
    search_width: int = 0  # of the beam that `dqn` or `attention` learns from, or 0 for none
    features: str = ALL_FEATURES  # or `no_rollout` or `stacks` in a bay, `no_piles` in a block
    evolution_share: float | None = None  # a running block's share for phase two
    proposals: int = 0  # the moves that a proposer lets the beam value, or 0 for no proposer
    observation: str = RAW  # what a plain agent sees: `relative` or `raw`
    optimizer: str = ADAM  # `adam` or `muon`, for `dqn` and `ppo`

    def __post_init__(self) -> None:
        is_relative(self.observation)
        if self.optimizer not in (ADAM, MUON):
            raise unknown("agent.optimizer", str(self.optimizer), (ADAM, MUON))
        for name, most in _LARGEST.items():
            setattr(self, name, whole_number(f"agent.{name}", getattr(self, name), 1, most))
        whole_number("agent.envs * agent.round_steps", self.envs * self.round_steps, 1, _MOST_KEPT)
        self.search_width = whole_number("agent.search_width", self.search_width)
        self.proposals = whole_number("agent.proposals", self.proposals)
        for name in ("learning_rate", "gamma", "trace", "clip_range", "exploration"):
            real_number(f"agent.{name}", getattr(self, name), most=1.0)
        if self.evolution_share is not None:
            real_number("agent.evolution_share", self.evolution_share, most=1.0)
        for name in ("sharpness", "value_weight", "entropy_weight"):
            real_number(f"agent.{name}", getattr(self, name))
        if min(self.batch_size, self.envs * self.round_steps) < 2:
            raise InputError(
                "agent.batch_size and agent.envs * agent.round_steps must be at least 2"
            )

    @property
    def is_raw(self) -> bool:
        """Says whether the agent sees the observation alone, and none of our features."""
        return self.name in RAW_AGENTS

    def in_use(self) -> dict[str, Any]:
        """Return the settings that apply to its algorithm."""
        others = set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.name]
        return {
            key: value
            for key, value in asdict(self).items()
            if key not in others and value is not None
        }
