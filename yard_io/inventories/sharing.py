"""Shares a block's free ground among the bays that overlap on it.

The shares are fixed before any move. So the bays' plans can be made apart, and interleaved in any
order, also under time windows.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

Patch = tuple[str, str]  # strip, row


@dataclass
class Claim:
    """One bay's bid for empty rows."""

    strips: tuple[str, ...]
    rows: list[str]
    """The empty rows that it could use, the most welcome first."""
    need: int
    """How many it must have to be emptied at all."""
    weight: float
    """How much it would gain from more."""
    granted: list[str] = field(default_factory=list)

    def patches(self, row: str) -> list[Patch]:
        return [(strip, row) for strip in self.strips]


def share_out(claims: Sequence[Claim]) -> None:
    bids = Counter(patch for claim in claims for row in claim.rows for patch in claim.patches(row))
    for claim in claims:
        claim.granted = [
            row for row in claim.rows if all(bids[patch] == 1 for patch in claim.patches(row))
        ]
    taken: set[Patch] = set()

    def grant(claim: Claim, row: str) -> None:
        claim.granted.append(row)
        taken.update(claim.patches(row))

    contested = [
        sorted(set(claim.rows) - set(claim.granted), key=claim.rows.index) for claim in claims
    ]
    needy = [pair for pair in zip(claims, contested, strict=True) if _can_be_helped(*pair)]
    if needy:
        for claim, row in _meet_needs(needy):
            grant(claim, row)
    queue = [(_rank(claim), index) for index, claim in enumerate(claims) if contested[index]]
    heapq.heapify(queue)
    while queue:
        index = heapq.heappop(queue)[1]
        claim = claims[index]
        free = next((row for row in contested[index] if taken.isdisjoint(claim.patches(row))), None)
        if free is not None:
            grant(claim, free)
            heapq.heappush(queue, (_rank(claim), index))


def _rank(claim: Claim) -> float:
    return -claim.weight / (len(claim.granted) + 1) ** 2


def _can_be_helped(claim: Claim, contested: list[str]) -> bool:
    return 0 < claim.need - len(claim.granted) <= len(contested)


def _meet_needs(needy: Sequence[tuple[Claim, list[str]]]) -> list[tuple[Claim, str]]:
    """Return the grants that let the most bays be emptied.

    Taking turns could strand one needlessly.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    # A variable for each bay that is helped, then one for each grant.
    grants = [(index, row) for index, (_, rows) in enumerate(needy) for row in rows]
    patches: dict[Patch, int] = {}
    entries = [
        (len(claim.granted) - claim.need, index, index) for index, (claim, _) in enumerate(needy)
    ]
    for variable, (index, row) in enumerate(grants, len(needy)):
        entries.append((1, index, variable))
        for patch in needy[index][0].patches(row):
            entries.append((1, len(needy) + patches.setdefault(patch, len(patches)), variable))
    values, constraints, variables = np.array(entries).T
    helped = np.arange(len(needy) + len(grants)) < len(needy)
    most = np.arange(len(needy) + len(patches)) >= len(needy)
    result = milp(
        -helped.astype(float),
        constraints=LinearConstraint(coo_array((values, (constraints, variables))), 0, most),
        integrality=np.ones(len(helped)),
        bounds=Bounds(0, 1),
    )
    chosen = zip(grants, result.x[len(needy) :], strict=True)
    return [(needy[index][0], row) for (index, row), value in chosen if value > 0.5]
