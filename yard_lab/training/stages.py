"""Which stages a run has, and which weights it starts from.

Each function takes a run's settings as a plain record.
"""

from collections.abc import Collection, Mapping
from typing import Any

from agents.raw.names import RAW_AGENTS
from agents.training.settings import ALL_FEATURES, NO_PILES
from yard_env.errors import InputError, unknown
from yard_lab.problems.registry import problem_named

STEPS_FROM_SHIPPED = 300_000
_SHIPPED = "shipped"


def _has_two_stages(record: Mapping[str, Any]) -> bool:
    is_raw = record["agent"]["name"] in RAW_AGENTS
    return problem_named(record["stage"]).encoder.credit == "stacks" and not is_raw


def _can_evolve(record: Mapping[str, Any]) -> bool:
    """Evolution strategies play compiled, and would undo what a user's reward has taught."""
    return _has_two_stages(record) and not any(map(record.get, ("network", "wrapper", "reward")))


def _shipped_hidden(record: Mapping[str, Any]) -> int | None:
    return problem_named(record["stage"]).shipped_hidden.get(record["agent"]["name"])


def _fits_shipped(record: Mapping[str, Any]) -> bool:
    agent, is_ours = record["agent"], not (record["network"] or record["warm_start"])
    hidden = _shipped_hidden(record)
    return bool(is_ours and agent["features"] == ALL_FEATURES and agent["hidden"] == hidden)


def settle_stages(record: dict[str, Any], given: Collection[str]) -> None:
    """Defaults give way to any of the `given` settings that they would pass over."""
    if "evolution_share" not in record["agent"]:
        return
    can_evolve = _can_evolve(record)
    if record["env"].get("log") and "start_from" not in given:
        record["start_from"] = _SHIPPED if can_evolve and _fits_shipped(record) else None
    if "agent.evolution_share" not in given:
        share = 1.0 if record["start_from"] else record["agent"]["evolution_share"]
        record["agent"]["evolution_share"] = share * can_evolve


def check_stages(record: Mapping[str, Any]) -> None:
    if record["agent"]["evolution_share"] and not _can_evolve(record):
        raise InputError(
            "agent.evolution_share needs a running block, and the built-in network and reward"
        )
    if record["start_from"] not in (None, _SHIPPED):
        raise unknown("start_from", str(record["start_from"]), (_SHIPPED, "null"))
    if record["start_from"] and _shipped_hidden(record) is None:
        raise InputError(
            f"start_from={_SHIPPED} needs a running block, or dqn where any container may move"
        )
    if record["start_from"] and not _fits_shipped(record):
        raise InputError(
            f"start_from={_SHIPPED} needs no warm_start, and the built-in network with all "
            f"features and agent.hidden={_shipped_hidden(record)}"
        )


def without_tidying(env: dict[str, Any]) -> dict[str, Any]:
    """The first stage's flows. A stack's return cannot account for offers, and they spoil it."""
    return env | {"tidy": False} if "tidy" in env else env


def agent_as_of_today(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """A stored run with no `evolution_share` had one stage, and features without the piles."""
    agent: Mapping[str, Any] = record["agent"]
    if "evolution_share" in agent or not _has_two_stages(record):
        return agent
    return {**agent, "features": NO_PILES, "evolution_share": 0.0}
