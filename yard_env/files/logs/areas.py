"""Which of the places in a history with no slots are blocks, and which hold no stacks."""

import re
from collections import Counter
from collections.abc import Mapping

from yard_env.errors import unknown
from yard_env.files.columns.packed import is_on_a_carrier
from yard_env.files.columns.positions import without_terminal
from yard_env.files.columns.words import IN, OUT
from yard_env.files.formats.stack_labels import label_key
from yard_env.files.tables.names import folded
from yard_env.files.tables.options import pairs_in
from yard_env.reading import Pairs

BLOCK, OUTSIDE = "block", "outside"

_NO_STACKS = re.compile(
    r"(?<![a-z])(quay\w*|berth|wharf|apron|dock|pier|vessel|vsl|ship|barge|sts|(in|out)?gate\w*"
    r"|truck|trk|road|chassis|rail|train|wagon|heap|workshop|shop|repair|wash\w*|customs|cfs"
    r"|inspect\w*|scan\w*|xray|warehouse|lost|unknown|muelle|buque|puerta|camion|taller|cais"
    r"|navio|portao|caminhao|dermaga|kapal|gerbang)(?![a-z])|码头|岸桥|泊位|闸口|船|集卡|查验|게이트|선석"
)

Moves = Mapping[tuple[str | None, str, str], int]
"""How often each kind of move goes from one place to another."""


def own_areas(places: Pairs | None) -> dict[str, str]:
    """Read `places=`: for the key of each name, BLOCK or OUTSIDE."""
    own = {}
    for name, kind in pairs_in("places", places, "K9:block,P12:outside") if places else ():
        if kind.lower() not in (BLOCK, OUTSIDE):
            raise unknown("kind of place", kind, (BLOCK, OUTSIDE))
        own[label_key(name)] = kind.lower()
    return own


def users_word(name: str, own: Mapping[str, str]) -> str | None:
    """Return what `places=` says of a place, by its whole name or that within its terminal."""
    return own.get(label_key(name)) or own.get(label_key(without_terminal(name)))


def blocks_among(moves: Moves, own: Mapping[str, str]) -> set[str]:
    """Return the places that are blocks, judged by their names and by the moves that use them."""
    names = {name for _, *ends in moves for name in ends if name}
    outside = {name for name in names if is_on_a_carrier(name) or _NO_STACKS.search(folded(name))}
    outside |= _where_journeys_end(moves)
    inside = names - outside
    # Navis N4 writes a block by its bare name, and a heap with the terminal's before it.
    bare = {name for name in inside if without_terminal(name) == name}
    if _in_use(moves, outside) & bare:
        inside = bare
    # A place that only ever gets moves from blocks is a heap, unless it is named as they are.
    if shapes := set(map(_shape, _in_use(moves, outside) & inside)):
        inside = {name for name in inside if _shape(name) in shapes}
    return {
        name for name in names if (users_word(name, own) or (name in inside and BLOCK)) == BLOCK
    }


def _where_journeys_end(moves: Moves) -> set[str]:
    """Return the places that arrivals mostly come from, or that pickups go to."""
    balance: Counter[str] = Counter()
    for (kind, source, goal), count in moves.items():
        if kind in (IN, OUT):
            outer, inner = (source, goal) if kind == IN else (goal, source)
            balance.update({outer: count})
            balance.subtract({inner: count})
        elif source == goal:
            balance.subtract({source: count})
    if any(kind for kind, _, _ in moves):
        return set(+balance)
    return {source for _, source, _ in moves} ^ {goal for _, _, goal in moves}


def _in_use(moves: Moves, outside: set[str]) -> set[str]:
    """Return the places that get containers from outside, or within which some are moved."""
    return {
        goal for kind, source, goal in moves if kind == IN or source == goal or source in outside
    }


def _shape(name: str) -> str:
    """Return `A9` for K1 and B12, and `AA9` for HEAP3."""
    letters = re.sub(r"[^\W\d_]+", lambda run: "A" if len(run[0]) < 3 else "AA", name)
    return re.sub(r"\d+", "9", letters)
