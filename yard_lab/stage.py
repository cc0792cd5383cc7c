"""What evaluation and training need to know of a stage."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, cast
from zlib import crc32

from agents.encoding import Encoder
from yard_env.errors import unknown
from yard_env.seeds import Purpose, derive_seed
from yard_lab.policies import Effort, PolicyLike, PolicySpec, resolve

STAGES = ("relocation", "allocation")
_FACTS = (
    *("stacks", "tiers", "stock", "arrivals", "distances"),
    *("rehandle_seconds", "handling_seconds", "travel_seconds"),
)


class Case(NamedTuple):
    """One bay or block to play. `seed` fixes its hidden orders and any policy's own randomness."""

    instance: Any
    group: str
    seed: int
    best_known: float | None = None

    @property
    def source(self) -> str:
        """Where the instance was read from, or nothing if it was generated."""
        return getattr(self.instance, "source", "")

    @property
    def key(self) -> str:
        """A checksum of the problem, by which a resumed evaluation knows it again."""
        facts = [getattr(self.instance, name) for name in _FACTS if hasattr(self.instance, name)]
        return f"{crc32(json.dumps(facts).encode()):08x}"


class Outcome(NamedTuple):
    """What one policy made of one case."""

    cost: float
    seconds: float
    bound: float
    """No policy costs less."""
    repeats: float = 0.0
    sampled_cost: float | None = None
    """Where `cost` is an exact expectation: the mean over the sampled orders, for pairing."""

    @property
    def paired_cost(self) -> float:
        return self.cost if self.sampled_cost is None else self.sampled_cost


class Stage(ABC):
    name: str
    env_id: str
    noun: str
    metric: str
    paper_policy: str
    policy_names: tuple[str, ...]
    encoder: Encoder

    def resolve(self, policy: PolicyLike, effort: Effort | None = None) -> PolicySpec:
        return resolve(
            policy, self.policy_names, self.name, self.encoder.scales, effort or Effort()
        )

    def cases(
        self, settings: Mapping[str, Any], count: int, purpose: Purpose, seed: int
    ) -> Iterator[Case]:
        """Generated cases. Each depends on its number alone, not on `count`."""
        generator = self.generator(settings)
        for index in range(count):
            case_seed = derive_seed(purpose, seed, index)
            instance = generator.sample(case_seed)
            yield Case(instance, self.group(instance), case_seed)

    @abstractmethod
    def generator(self, settings: Mapping[str, Any]) -> Any:
        """The generator for an environment's settings."""

    @abstractmethod
    def group(self, instance: Any) -> str:
        """The name of an instance's size."""

    @abstractmethod
    def build(self, spec: PolicySpec) -> Any:
        """The policy, ready to be timed."""

    @abstractmethod
    def measure(self, policy: Any, case: Case, samples: int) -> Outcome: ...

    @abstractmethod
    def picture(self, policy: Any, case: Case) -> Any:
        """An image of the policy at work."""


def load_policy(
    policy: PolicyLike,
    stage: str = "relocation",
    *,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
) -> Callable[..., int]:
    """Any policy as a function from the environment's observation to its action."""
    chosen = stage_named(stage)
    player: Any = chosen.build(chosen.resolve(policy, Effort(seconds, width)))
    player.seed(derive_seed(Purpose.POLICY, seed))
    return cast(Callable[..., int], player)


def stage_named(name: str) -> Stage:
    if name not in STAGES:
        raise unknown("stage", name, STAGES)
    if name == "allocation":
        from yard_lab.allocation.stage import ALLOCATION

        return ALLOCATION
    from yard_lab.relocation.stage import RELOCATION

    return RELOCATION
