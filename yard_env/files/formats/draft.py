"""A bay as a file gives it, and the step that settles its size."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from yard_env.errors import InputError
from yard_env.files.formats.options import ReadOptions
from yard_env.limits import MAX_CONTAINERS, MAX_STACKS, MAX_TIERS
from yard_env.relocation.bay import Bay
from yard_env.relocation.site import Site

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
    site: Site | None = None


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


def settle_sizes(
    drafts: list[Draft], headroom: int, options: ReadOptions, notices: list[str]
) -> list[Draft]:
    """`headroom` is the format's own, for files that state no height limit."""
    tallest = max((len(stack) for draft in drafts for stack in draft.stacks), default=0)
    tiers = options.tiers if options.headroom is None else max(tallest + options.headroom, 1)
    assumed = max(min(tallest + headroom, MAX_TIERS), 1)
    if tiers is None and any(draft.tiers is None for draft in drafts):
        basis = f"the tallest stack + {headroom}" if headroom else "the tallest stack"
        notices.append(
            f"no height limit is given, so we assume {assumed} tiers, {basis}. To change "
            "that, set tiers= or headroom="
        )
    check_total_stacks(len(drafts), options.stacks or 0)
    for draft in drafts:
        extra = (options.stacks or len(draft.stacks)) - len(draft.stacks)
        if extra < 0:
            raise InputError(
                f"{_named(draft, drafts)}there are {len(draft.stacks)} stacks, more than "
                f"stacks={options.stacks}"
            )
        draft.stacks, draft.tiers = draft.stacks + [[]] * extra, tiers or draft.tiers or assumed
    return drafts


def as_bays(drafts: Sequence[Draft], source: str, notices: list[str]) -> list[Bay]:
    bays, told = [], tuple(notices)
    reading = next((draft.site.reading for draft in drafts if draft.site), None)
    reading = reading and replace(reading, source=source, notices=told)
    for draft in drafts:
        draft.site = draft.site and replace(draft.site, reading=reading)
        described = draft.ids, draft.labels, draft.name, source, told, draft.details, draft.site
        try:
            bays.append(Bay(draft.stacks, draft.tiers or 1, *described))
        except InputError as error:
            raise InputError(f"{_named(draft, drafts)}{error}") from None
    return bays


def _named(draft: Draft, drafts: Sequence[Draft]) -> str:
    return f"bay {draft.name}: " if len(drafts) > 1 else ""
