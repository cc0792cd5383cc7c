"""All that evaluation, training and the commands need to know of a problem."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from inspect import signature
from pathlib import Path
from statistics import fmean
from threading import local
from typing import Any, NamedTuple
from zlib import crc32

import yard_io
from agents.core.encoding import Encoder
from agents.raw.players import PLAIN_DQN, PLAIN_PPO, Padding
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError, whole_number
from yard_env.core.geometry import MAX_SAMPLES
from yard_env.core.own_code import import_named
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.variant import Variant
from yard_lab.core.tables import Table
from yard_lab.problems.policies import WEIGHTS, Effort, PolicyKind, PolicyLike, PolicySpec, resolve

CODE_KEYS = ("network", "wrapper", "reward", "generator", "cost", "allowed")
"""A run's settings that name a user's code."""
_AS_TYPED = (
    "log",
    "columns",
    "sheet",
    "where",
    "events",
    "block",
    "position",
    "map",
    "segregation",
)
PATH_KEYS = (*CODE_KEYS, "warm_start", *(f"env.{name}" for name in _AS_TYPED))
"""These must arrive as typed, and YAML or Hydra would reject or rewrite many."""

_teams = local()


class Case(NamedTuple):
    """One instance to play. `seed` fixes what is hidden in it, and any policy's own randomness."""

    instance: Any
    group: str
    seed: int
    best_known: float | None = None
    planned: Mapping[int, Any] = {}
    """What `Problem.plan_together` made of it, by the policy's place in the contest."""

    @property
    def source(self) -> str:
        """Where the instance was read from, or nothing if it was generated."""
        return getattr(self.instance, "source", "")


class BestValue(NamedTuple):
    """The least cost that anyone is known to have reached on a public instance."""

    cost: float
    proven: bool


Summarise = Callable[[Sequence[PolicySpec], Iterable[Case]], list[dict[str, Any]]]
"""Plays the cases as one group, and gives an evaluation's record for each policy."""


class Outcome(NamedTuple):
    """What one policy made of one case."""

    cost: float
    seconds: float
    bound: float
    """No policy costs less."""
    repeats: float = 0.0
    sampled_cost: float | None = None
    """Where `cost` is an exact expectation: the mean over the sampled orders, for pairing."""
    extras: Mapping[str, float] | None = None

    @property
    def paired_cost(self) -> float:
        return self.cost if self.sampled_cost is None else self.sampled_cost


def mean_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    """Return the mean of several plays of one case."""
    if len(outcomes) == 1:
        return outcomes[0]
    cost, seconds, bound, repeats = map(fmean, zip(*(play[:4] for play in outcomes), strict=True))
    plays = [play.extras for play in outcomes if play.extras]
    extras = {name: fmean(play[name] for play in plays) for name in plays[0]} if plays else None
    return Outcome(cost, seconds, bound, repeats, extras=extras)


def checked_samples(samples: int | None) -> int | None:
    return None if samples is None else whole_number("samples", samples, 1, MAX_SAMPLES)


def seeds_of(case: Case, samples: int) -> list[int]:
    """Return a policy's seed for each play of a case."""
    return [
        case.seed,
        *(derive_seed(Purpose.POLICY, case.seed, play) for play in range(1, samples)),
    ]


class Setup(NamedTuple):
    """What `yard evaluate env=NAME` does by default."""

    policies: Sequence[str]
    """The first is the reference."""
    instances: int
    settings: Mapping[str, Any] = {}


class Wording(NamedTuple):
    """How tables and charts describe a problem's results."""

    noun: str
    unit: str
    remark: str = ""
    cost_format: str = ",.2f"
    percent_format: str = "+.1f"
    extras: Mapping[str, str] = {}
    """The heading of each field of `Problem.extras` that tables show."""
    size: str = "Size"
    """The heading of the sizes in a paper's table."""


class Problem(Padding, ABC):
    """A subclass sets these attributes. It never changes, and is sent to worker processes."""

    name: str
    env_id: str
    unless_given: Mapping[str, Any] = {}
    """The settings that a run's environment gets where the run has none, as an older one may."""
    instance_type: type
    generator_type: Callable[..., Any]
    """Takes the environment's settings. Its `sample(seed)` draws an instance."""
    setups: Mapping[str, Setup]
    """For each name that `env=` takes. One of them is the problem's own name."""
    policies: Mapping[str, PolicyKind]
    """The named policies, and the rows `weights` and `function` for users' own."""
    encoder: Encoder
    ablations: Mapping[str, Encoder] = {}
    """Encoders that are told less, by the names that `agent.features=` takes."""
    raw_agents: Sequence[str] = (PLAIN_PPO, PLAIN_DQN)
    step_cost = 1.0
    """The size of a typical step's cost, by which the plain agents scale their rewards."""
    wording: Wording
    metric: str
    """The cost's name on the dashboard."""
    hint: str
    """A command that uses a finished run, whose folder stands in for `{run}`."""
    variant = Variant()
    """A user's own cost and constraint, which `under` sets."""
    exact_policy: str | None = None
    bound_is_optimum = False
    may_lack_bound = False
    """Whether a bound of 0 stands for none, so that a sum with such an instance has no gap."""
    learns_from_search = False
    shipped_hidden: Mapping[str, int] = {}
    """For each agent whose shipped weights a run can start from, their `agent.hidden`."""
    proposing: Encoder | None = None
    """The encoder for `agent.proposals`, where that applies."""
    unrestricted: str | None = None
    """The problem that `restricted=false` asks for in its place."""
    file_settings: Sequence[str] = ()
    """The settings that `read` takes, which files do not give."""
    configs: Path | None = None
    """A folder with `env/NAME.yaml` and `tuning/NAME_AGENT.yaml`, unless the lab's has them."""

    @property
    def paper_policy(self) -> str:
        return self.setups[self.name].policies[0]

    @property
    def policy_names(self) -> list[str]:
        return [name for name, kind in self.policies.items() if kind.named]

    @property
    def setting_names(self) -> list[str]:
        return list(signature(self.generator_type).parameters)

    def resolve(
        self, policy: PolicyLike, effort: Effort | None = None, guide: PolicyLike | None = None
    ) -> PolicySpec:
        # `guide` is a run whose weights steer a search in place of the shipped ones.
        return self.adapted(self.identify(policy, effort or Effort(), guide))

    def identify(self, policy: PolicyLike, effort: Effort, guide: PolicyLike | None) -> PolicySpec:
        """Find a policy, as it would play the usual problem."""
        encoders = [self.encoder, *self.ablations.values()]
        spec = resolve(policy, self.policy_names, self.name, encoders, effort, self)
        if spec.kind not in self.policies:
            raise InputError(f"{spec.label} has whole_plan = True, which applies to single bays")
        if self.unrestricted not in (None, self.name) and spec.stage == self.unrestricted:
            raise InputError(f"{spec.label} may move any container; give restricted=false")
        if guide is None or "guide" not in self.policies[spec.kind].takes:
            return spec
        if (run := self.identify(guide, Effort(), None)).kind != WEIGHTS:
            raise InputError(
                "guide must be a run's folder or a weights file, with the built-in network and "
                f"features, not '{guide}'"
            )
        return PolicySpec(spec.label, spec.kind, spec.effort, run.weights)

    def under(self, variant: Variant) -> "Problem":
        """Return the problem with a user's own cost and constraint."""
        if variant:
            raise InputError(f"cost= and allowed= apply to single bays, not to {self.name}")
        return self

    def adapted(self, spec: PolicySpec) -> PolicySpec:
        """Return a policy as it plays under the `variant`, or refuse it."""
        return spec

    def weighing(self, encoder: Encoder) -> Encoder:
        """Return an encoder as it prices actions under the `variant`."""
        return encoder

    def plain_rewards(self, dense: bool) -> Callable[[Floats, Floats, Floats, Mask], Floats]:
        """Return a raw agent's `shape`, which makes rewards near 1, and `dense` if asked."""
        return lambda rewards, *_: rewards / self.step_cost

    def is_observation(self, observations: Floats, actions: int) -> bool:
        """Say whether these rows could come from its environment with so many actions."""
        try:
            return self.encoder.legal(observations).shape[1] <= actions
        except InputError:
            return False

    def measured(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return an environment's settings, with figures in place of any policy that they name."""
        return dict(settings)

    def usual_samples(self, instance: Any) -> int:
        """Return how often an instance is played, unless the user says."""
        return 1

    def is_quick_to_solve(self, instance: Any) -> bool:
        """Say whether `exact_policy` takes only milliseconds for it."""
        return False

    def build(self, spec: PolicySpec) -> Any:
        """Return the policy: a function of an observation, with `seed(number)`."""
        return self.policies[spec.kind].build(spec)

    def team(self, specs: Sequence[PolicySpec]) -> list[Any]:
        """Return the policies, built once in each thread: they keep scratch space and memos."""
        keys = [spec.key for spec in specs]
        built = vars(_teams)
        if self.name not in built or built[self.name][0] != keys:
            built[self.name] = keys, list(map(self.build, specs))
        return list(built[self.name][1])

    def generator(self, settings: Mapping[str, Any]) -> Any:
        return self.generator_type(**settings)

    def own_generator(self, name: str) -> Callable[[int], Any]:
        """Make a sampler from a function of a seed, or a class or an object with `sample(seed)`."""
        found = import_named("generator", name)
        try:
            found = found() if isinstance(found, type) else found
            draw = getattr(found, "sample", found)
            signature(draw).bind("seed")
        except (TypeError, ValueError):
            raise InputError(
                f"generator {name} must be a function of a seed, or a class with sample(seed) "
                "that needs no arguments"
            ) from None

        def sample(seed: int) -> Any:
            if not isinstance(instance := draw(seed), self.instance_type):
                kinds = type(instance).__name__, self.instance_type.__name__
                raise InputError("generator {} gave a {}, not a {}".format(name, *kinds))
            return instance

        return sample

    def as_unrestricted(self) -> "Problem":
        """Return itself, as another problem's `restricted=false` plays it."""
        return self

    def cases(
        self,
        settings: Mapping[str, Any],
        count: int,
        purpose: Purpose,
        seed: int,
        stream: Sequence[int] = (),
    ) -> Iterator[Case]:
        """Yield generated cases. Each depends on its number alone, not on `count`.

        Cases that are pooled in one mean must come from different `stream`s. The setting
        `generator` is a user's own, as `own_generator` gives it.
        """
        sample = settings.get("generator") or self.generator(settings).sample
        for index in range(count):
            case_seed = derive_seed(purpose, seed, index, *stream)
            instance = sample(case_seed)
            yield Case(instance, self.group(instance), case_seed)

    def own_test(
        self, settings: Mapping[str, Any], specs: Sequence[PolicySpec], summarise: Summarise
    ) -> list[dict[str, Any]] | None:
        """Return a finished run's records, where drawn cases would not do.

        The last spec is its agent.

        Each record has the field `recommended`.
        """
        return None

    def own_table(self, rows: Sequence[Mapping[str, Any]]) -> Table | None:
        """Return the records of `own_test`, for people."""
        return None

    def key(self, instance: Any) -> str:
        """Return a checksum, by which a resumed evaluation knows an instance again."""
        return f"{crc32(json.dumps(self.facts(instance)).encode()):08x}"

    def read(self, path: Path, options: "yard_io.ReadOptions", **settings: Any) -> list[Any]:
        """Return the instances in a file."""
        raise InputError(f"{path}: {self.name} has no files; leave instances= off")

    def is_one_instance(self, folder: Path) -> bool:
        """Return whether `read` takes this folder as a whole."""
        return False

    def as_of_today(self, outcome: Outcome, case: Case) -> Outcome:
        """Return an outcome from a results file, which an earlier release may have written."""
        return outcome

    def why_no_winner(self, rows: Sequence[Mapping[str, Any]]) -> str | None:
        """Return a sentence, where these records of one size cannot fairly be ranked."""
        return None

    def best_known(self, table: "yard_io.BestKnown", instance: Any) -> float | None:
        return None

    def shipped_best(self, instance: Any) -> BestValue | None:
        """Look an instance up among the public ones whose values come with the package."""
        return None

    def plan_together(
        self, spec: PolicySpec, cases: Sequence[Case], samples: Sequence[int]
    ) -> list[Any]:
        """Play a batched function so often on each case, all at once, for `measure` to check.

        Returns an entry for each case. Where that is None, `measure` asks for one row at a time.
        """
        return [None] * len(cases)

    def extras(self, outcome: Outcome) -> dict[str, float]:
        """Return further figures whose means a result's record gives."""
        return {}

    def curves(self, outcomes: Sequence[Outcome]) -> dict[str, float]:
        """Return further figures for the dashboard."""
        return {}

    def corners(self, instance: Any) -> list[str]:
        """Name the kinds of instance that this is one of. A run must not be weak on any kind."""
        return []

    @abstractmethod
    def facts(self, instance: Any) -> Any:
        """Return what makes an instance the one it is, as JSON can hold it."""

    @abstractmethod
    def group(self, instance: Any) -> str:
        """Return the name of an instance's size."""

    @abstractmethod
    def measure(self, policies: Sequence[Any], case: Case, samples: int) -> list[Outcome]:
        """Measure all policies together, so that a bound that they share is worked out once."""

    @abstractmethod
    def picture(self, policy: Any, case: Case) -> Any:
        """Return an image of the policy at work."""
