"""From what a user calls a policy to something that any process can build."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from agents.core.checkpoints import SHIPPED, load_checkpoint
from agents.core.encoding import Encoder
from agents.core.network import Network, build_network
from agents.core.own_code import ScoredPolicy
from agents.raw.players import RAW_AGENTS, Padding, raw_player
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError, real_number, unknown, whole_number
from yard_env.core.own_code import function_of, import_named, is_batched
from yard_env.gym.relative import RAW
from yard_io.paths import as_path

PolicyLike = str | Path | Callable[..., int]
WEIGHTS, FUNCTION, WHOLE_PLAN = "weights", "function", "whole plan"
"""The kinds of a user's own policies."""
SWEEP_FILE = "sweep.json"


@dataclass(frozen=True)
class Effort:
    """How hard the policies that search may try."""

    seconds: float | None = None
    width: int | None = None
    threads: int = 1

    def __post_init__(self) -> None:
        if self.seconds is not None:
            real_number("seconds", self.seconds)
        if self.width is not None:
            whole_number("width", self.width, 1, 1_000_000)
        whole_number("jobs", self.threads, 1, 1024)

    def seconds_or(self, default: float) -> float:
        return default if self.seconds is None else self.seconds


@dataclass(frozen=True)
class PolicySpec:
    """A checked policy. It carries a run's weights, so a worker needs no shared disk."""

    label: str
    kind: str  # a row of its problem's table
    effort: Effort = Effort()
    weights: Mapping[str, Floats] | None = field(default=None, repr=False)
    function: Callable[..., Any] | None = None
    start: Any = None  # a plan for `exact` to improve on
    function_name: str = ""  # package.module:function, which each process imports
    pool: str = ""  # the name of a sweep's runs that are reported as one
    key: str = field(init=False, repr=False, default_factory=lambda: uuid4().hex)
    """The same in every copy that is sent to a worker, which so builds the policy once."""

    @property
    def name(self) -> str:
        """What results call it."""
        return self.pool or self.label

    def callable(self) -> Callable[..., int]:
        return self.function or _import_function(self.function_name)

    @property
    def is_batched(self) -> bool:
        """Says whether it is a function that takes many observations at once."""
        is_function = self.function is not None or bool(self.function_name)
        return is_function and self.kind != WHOLE_PLAN and is_batched(self.callable())

    @property
    def stage(self) -> Any:
        """The problem that a user's function says it plays, if any."""
        return getattr(self.callable(), "stage", None) if self.kind == FUNCTION else None


class PolicyKind(NamedTuple):
    """A row in a problem's table of policies."""

    build: Callable[[PolicySpec], Any]
    slow: bool = False
    """Whether one case is work enough for a worker's task."""
    takes: Collection[str] = ()
    """Which it accepts of `guide` and `start`."""
    named: bool = True


def resolve(
    policy: PolicyLike,
    names: Iterable[str],
    stage: str,
    encoders: Sequence[Encoder],
    effort: Effort,
    padding: Padding = Padding(),  # noqa: B008
) -> PolicySpec:
    """Resolve a name, a run's folder or weights file, `package.module:function`, or a function.

    A run with its own network is `RUN@package.module:Name`. The first encoder is the usual one.
    """
    if callable(policy):
        return PolicySpec(getattr(policy, "__name__", "function"), _kind(policy), function=policy)
    text = str(policy)
    path = as_path(policy)
    if isinstance(policy, str) and policy in names:
        return PolicySpec(policy, policy, effort)
    if text and path.exists():
        return _from_run(text, text, None, stage, encoders, effort, padding)
    run, _, network = text.rpartition("@")
    if run and as_path(run).exists():
        return _from_run(text, run, network, stage, encoders, effort, padding)
    if "/" in text or "\\" in text:
        raise InputError(f"{text}: no such run folder or weights file")
    if ":" in text:
        return PolicySpec(text, _kind(_import_function(text)), function_name=text)
    raise unknown(f"{stage} policy", text, names)


def _from_run(
    label: str,
    run: str,
    own_network: str | None,
    stage: str,
    encoders: Sequence[Encoder],
    effort: Effort,
    padding: Padding,
) -> PolicySpec:
    path = as_path(run)
    if (path / SWEEP_FILE).is_file():
        raise InputError(f"{run}: is a sweep, which only evaluate pools; name one of its runs")
    if path.is_dir() and not (path := path / "best.safetensors").exists():
        raise InputError(f"{run}: is not a run's folder: it has no best.safetensors")
    if path.suffix.lower() == ".zip":
        raise InputError(
            f"{run}: an SB3 .zip holds pickles, which can run code, so it is not opened. If you "
            "trust it, write `policy = yard_lab.sb3_policy(PPO.load(FILE))` in mine.py, with your "
            "algorithm's class, and name mine:policy"
        )
    tensors, about = load_checkpoint(path, stage, *(encoder.scales for encoder in encoders))
    if about.get("network") and own_network is None:
        raise InputError(
            f"{run}: was trained with its own network, which is imported only if you name it; if "
            f"you trust that code, write {run}@{about['network']}"
        )
    if own_network is not None and not about.get("network"):
        raise InputError(f"{run}: uses the built-in network; leave @{own_network} off")
    if about.get("agent") in RAW_AGENTS:
        try:
            return raw_spec(label, about["agent"], tensors, padding, about.get("observation", RAW))
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    encoder = next(encoder for encoder in encoders if list(encoder.scales) == about["features"])
    return agent_spec(label, tensors, encoder, encoders[0], own_network, effort)


def raw_spec(
    label: str, agent: str, tensors: Mapping[str, Floats], padding: Padding, form: str = RAW
) -> PolicySpec:
    # A raw agent plays as a user's function does.
    player = raw_player(agent, form, tensors, padding)
    return PolicySpec(label, FUNCTION, weights=tensors, function=player)


def agent_spec(
    label: str,
    tensors: Mapping[str, Floats],
    encoder: Encoder,
    usual: Encoder,
    own_network: str | None,
    effort: Effort = Effort(),
) -> PolicySpec:
    # Our network on the `usual` features has compiled players, and can guide a search.
    if own_network is None and type(encoder) is type(usual):
        return PolicySpec(label, WEIGHTS, effort, tensors)
    function = ScoredPolicy(encoder, tensors, own_network)
    _ = function.costs  # A network that does not fit says so now.
    return PolicySpec(label, FUNCTION, effort, tensors, function)


@cache
def shipped_tensors(name: str, stage: str, features: tuple[str, ...]) -> dict[str, Floats]:
    return load_checkpoint(SHIPPED / f"{name}.safetensors", stage, features).tensors


def shipped(name: str, stage: str, features: Mapping[str, float]) -> Network:
    return build_network(shipped_tensors(name, stage, tuple(features)))


def _kind(function: Any) -> str:
    return WHOLE_PLAN if getattr(function, "whole_plan", False) else FUNCTION


def _import_function(name: str) -> Callable[..., int]:
    if _kind(import_named("policy", name)) == WHOLE_PLAN:
        return function_of("policy", name, "bay")
    return function_of("policy", name, "observation", "mask")
