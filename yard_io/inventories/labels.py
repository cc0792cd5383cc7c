"""The labels of blocks, bays and stacks, their order, and the limits on their number."""

import re
from collections.abc import Collection
from functools import lru_cache
from string import ascii_uppercase

from yard_env.core.errors import InputError, natural_key
from yard_env.core.geometry import MAX_CONTAINERS, MAX_STACKS, MAX_TIERS
from yard_io.tables.rows import whole

_LIMITS = {"stacks": MAX_STACKS, "tiers": MAX_TIERS, "containers": MAX_CONTAINERS}
_MOST_STACKS_A_FILE = 5_000_000

_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})")
_OFFSET_NUMBERS = 100
"""Stacks numbered from here up are taken to start at the lowest seen, not at 1."""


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


@lru_cache(maxsize=1 << 14)
def label_key(label: str) -> str:
    # `7`, `07` and `7.0` name the same bay or stack, as do `a` and `A`.
    value = whole(label)
    return label.upper() if value is None else str(value)


@lru_cache(maxsize=1 << 14)
def label_order(label: str) -> list[tuple[int, str]]:
    return natural_key(label_key(label))


def order_labels(seen: Collection[str], stacks: int | None, place: str) -> list[str]:
    """Return all the bay's labels, left to right. `seen` has one spelling of each."""
    check_limit("stacks", len(seen), place)
    present = sorted(seen, key=label_order)
    if stacks == len(present):
        return present
    spelt = {label_key(label): label for label in present}
    series = _series(present, stacks or 0, place)
    labels = [spelt.get(label_key(label), label) for label in series]
    if not set(present) <= set(labels):
        labels = present
    if stacks is not None and stacks < len(labels):
        raise InputError(
            f"the stacks run from {labels[0]} to {labels[-1]}: {len(labels)} of them, more than "
            f"stacks={stacks}"
        )
    spare = (f"empty {number}" for number in range(1, 2 * (stacks or 0)))
    unused = [label for label in spare if label_key(label) not in spelt]
    return labels + unused[: max((stacks or 0) - len(labels), 0)]


def _series(present: list[str], least: int, place: str) -> list[str]:
    """Return the run of letters or numbers that the labels belong to, at least `least` long."""
    if all(len(label) == 1 and label.upper() in ascii_uppercase for label in present):
        return list(ascii_uppercase[: max(ascii_uppercase.index(present[-1].upper()) + 1, least)])
    matches = [
        _NUMBERED.fullmatch(label if label.isdigit() else label_key(label)) for label in present
    ]
    numbered = [match for match in matches if match]
    if len(numbered) < len(present) or len({match[1] for match in numbered}) > 1:
        return present
    numbers = [int(match[2]) for match in numbered]
    first = min(numbers) if min(numbers) >= _OFFSET_NUMBERS else min(1, *numbers)
    count = max(max(numbers) - first + 1, least)
    check_limit("stacks", count, place)
    prefix = numbered[0][1]
    digits = min(len(match[2]) for match in numbered)
    digits = digits if any(match[2].startswith("0") for match in numbered) else 1
    return [f"{prefix}{number:0{digits}}" for number in range(first, first + count)]


def block_among(name: str, known: Collection[str]) -> str | None:
    """Return the key of a known block. `A1` is also `Y-A1`, and the other way round."""
    key = label_key(name)
    if key in known:
        return key

    def ends_in(whole: str, part: str) -> bool:
        return bool(part) and label_key(re.split(r"[-./ _]", whole)[-1]) == part

    alike = [other for other in known if ends_in(other, key) or ends_in(key, other)]
    return alike[0] if len(alike) == 1 else None
