"""A bay as a file gives it, and the step that settles its size."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from yard_env.errors import InputError
from yard_env.files.options import ReadOptions
from yard_env.limits import MAX_CONTAINERS, MAX_STACKS, MAX_TIERS
from yard_env.relocation.bay import Bay

_LIMITS = {"stacks": MAX_STACKS, "tiers": MAX_TIERS, "containers": MAX_CONTAINERS}
_MOST_STACKS_A_FILE = 5_000_000


@dataclass
class Draft:
    name: str
    stacks: list[list[int]]
    tiers: int | None = None
    ids: list[list[str]] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    details: dict[str, dict[str, str]] = field(default_factory=dict)


def check_limit(what: str, count: int, place: str) -> None:
    if count > _LIMITS[what]:
        raise InputError(
            f"{place}: {count:,} {what} in a bay are above the limit of {_LIMITS[what]:,}"
        )


def check_total_stacks(bays: int, stacks: int) -> None:
    if bays * stacks > _MOST_STACKS_A_FILE:
        raise InputError(
            f"{bays:,} bays of {stacks:,} stacks are above the limit of {_MOST_STACKS_A_FILE:,} "
            "stacks in a file; split it"
        )


def finish(
    drafts: Sequence[Draft], headroom: int, options: ReadOptions, source: str, notices: list[str]
) -> list[Bay]:
    """`headroom` is the format's own, for files that state no height limit."""
    tallest = max((len(stack) for draft in drafts for stack in draft.stacks), default=0)
    tiers = options.tiers if options.headroom is None else max(tallest + options.headroom, 1)
    assumed = max(min(tallest + headroom, MAX_TIERS), 1)
    if tiers is None and any(draft.tiers is None for draft in drafts):
        basis = f"the tallest stack + {headroom}" if headroom else "the tallest stack"
        notices.append(
            f"no height limit is given: assuming {assumed} tiers, {basis}; set tiers= or headroom="
        )
    check_total_stacks(len(drafts), options.stacks or 0)
    bays = []
    for draft in drafts:
        extra = (options.stacks or len(draft.stacks)) - len(draft.stacks)
        try:
            if extra < 0:
                raise InputError(
                    f"there are {len(draft.stacks)} stacks, more than stacks={options.stacks}"
                )
            stacks, limit = draft.stacks + [[]] * extra, tiers or draft.tiers or assumed
            described = draft.ids, draft.labels, draft.name, source, tuple(notices), draft.details
            bays.append(Bay(stacks, limit, *described))
        except InputError as error:
            raise InputError(
                f"bay {draft.name}: {error}" if len(drafts) > 1 else str(error)
            ) from None
    return bays
