"""One block of an inventory: its size, and the ground that each of its bays may use.

The shares are fixed before any move. So the bays' plans can be made apart, and interleaved in any
order, also under time windows.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf

import numpy as np

from yard_env.core.errors import InputError
from yard_env.relocation.bay import STAYS, hardest_dig
from yard_io.inventories.draft import check_limit, check_total_stacks, label_key, order_labels
from yard_io.inventories.listing import Listing
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.piles import Pile, check_even_bays, check_overlap, strips
from yard_io.inventories.stated import stated_by
from yard_io.tables.rows import require_whole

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


@dataclass
class BayPart:
    """The stacks of one length in one bay."""

    piles: list[Pile]
    strips: tuple[str, ...]
    labels: dict[str, str]
    """All rows of the real bay, from the left: each one's key and label."""
    tiers: int
    spare: list[str] = field(default_factory=list)
    """The keys of the empty rows that it may use."""

    @property
    def open(self) -> list[Pile]:
        return [pile for pile in self.piles if not pile.closed]

    def priorities(self) -> list[list[int]]:
        return [[entry.priority or STAYS for entry in pile.entries] for pile in self.open]


class BlockLayout:
    """`labels` and `tiers` are what the block's bays get unless their rows state a size."""

    def __init__(
        self,
        piles: Sequence[Pile],
        listing: Listing,
        options: ReadOptions,
        labels: list[str] | None,
        one_size: bool = False,
    ) -> None:
        self.piles = piles
        self._listing = listing
        self._options = options
        self.stated = stated_by(listing, [pile.entries[0] for pile in piles])
        self.overlapping = self.stated.block_lengths != 1 and check_overlap(
            piles, listing, one_size
        )
        # Only a running block puts containers into other bays than their own.
        may_skip_bays = one_size and not (self.overlapping or self.stated.block_lengths)
        self.has_even_bays_only = may_skip_bays and check_even_bays(piles, listing)
        self._empty = listing.empty_slots(piles[0].block)
        self.states = {
            role
            for role in ("bay_stacks", "bay_tiers")
            if any(self._stated(pile, role) for pile in piles)
        }
        groups: dict[tuple[str, int | None], list[Pile]] = defaultdict(list)
        for pile in piles:
            groups[pile.name, pile.length].append(pile)
        self.mixed = len({length for _, length in groups} - {None}) > 1
        tallest = max((len(pile.entries) for pile in piles if not pile.closed), default=1)
        self.tiers = options.tiers or max(tallest + (options.headroom or 0), self._highest_slot())
        # Bays that share ground must agree on their rows.
        self._shared = one_size or self.overlapping or self.mixed or "bay_stacks" not in self.states
        self.labels = labels or (self._labels(piles) if self._shared else [])
        check_total_stacks(len(groups), len(self.labels))
        self._keyed = {label_key(label): label for label in self.labels}
        self.parts: list[BayPart] = []
        total = 0
        for group in groups.values():
            self.parts.append(self._part(group))
            check_total_stacks(1, total := total + len(self.parts[-1].labels))

    def share_ground(self) -> None:
        """Give each part its empty rows, and blames what cannot be dug out even so."""
        covered = {
            (pile.block, strip, pile.row)
            for part in self.parts
            for pile in part.piles
            for strip in part.strips
        }
        for part in self.parts:
            block = part.piles[0].block
            part.spare = [
                row
                for row in part.labels
                if not any((block, strip, row) in covered for strip in part.strips)
            ]
        if self.overlapping or self.mixed:
            bidders = [part for part in self.parts if part.open]
            claims = list(map(self._claim, bidders))
            share_out(claims)
            for part, claim in zip(bidders, claims, strict=True):
                part.spare = claim.granted
        for part in self.parts:
            self._check_room(part)

    def _highest_slot(self) -> int:
        """Return the highest slot that is listed as empty, unless `headroom=` is to decide."""
        tiers = [entry.tier or 0 for entry in self._empty if self._options.headroom is None]
        return max(tiers) + (min(tiers) == 0) if tiers else 0

    def _stated(self, pile: Pile, role: str) -> int | None:
        column = self._listing.header.column(role)
        row = pile.entries[0].row
        if column is None or not row.cells[column]:
            return None
        count = require_whole(row.cells[column], role, row.place)
        check_limit(role.removeprefix("bay_"), count, row.place)
        return count or None

    def _labels(self, piles: Sequence[Pile]) -> list[str]:
        stated = max(self._stated(pile, "bay_stacks") or 0 for pile in piles)
        width = self._options.stacks or stated or None
        place = piles[0].entries[0].row.place
        listed = [*(entry.place.stack for entry in self._empty if entry.place)]
        known = {label_key(label): label for label in (*listed, *self.stated.stack_labels)}
        every = known | {pile.row: pile.label for pile in reversed(piles)}
        sound = known | {pile.row: every[pile.row] for pile in piles if not pile.closed}
        # A row that only a faulty stack names may be a slip, and must not widen the block.
        if width is not None or not sound:
            try:
                return order_labels(every.values(), width, place)
            except InputError:
                if not sound:
                    return list(every.values())
        return order_labels(sound.values(), width, place)

    def _part(self, piles: list[Pile]) -> BayPart:
        labels = self._keyed or {label_key(label): label for label in self._labels(piles)}
        given = self._options.tiers is not None or self._options.headroom is not None
        tiers = self.tiers if given else self._stated(piles[0], "bay_tiers") or self.tiers
        for pile in piles:
            if len(pile.entries) > tiers and not pile.closed:
                self._listing.blame(
                    pile.entries[-1],
                    f"bay {pile.name}: stack {pile.label} is {len(pile.entries)} high, above the "
                    f"limit of {tiers} tiers; raise tiers=",
                )
        return BayPart(piles, strips(piles[0], self.overlapping), labels, tiers)

    def _claim(self, part: BayPart) -> Claim:
        stacks = part.priorities()
        piles = part.open
        index = {row: position for position, row in enumerate(part.labels)}
        middle = sum(index[pile.row] for pile in piles) / len(piles)
        blockers = sum(
            priority >= earliest < STAYS
            for stack in stacks
            for priority, earliest in zip(stack[1:], accumulate(stack, min), strict=False)
        )
        called = any(entry.name == self._options.called for pile in piles for entry in pile.entries)
        need = hardest_dig(stacks, part.tiers).stacks - len(piles)
        rows = sorted(part.spare, key=lambda row: abs(index[row] - middle))
        return Claim(part.strips, rows, need, inf if called else blockers)

    def _check_room(self, part: BayPart) -> None:
        while piles := part.open:
            dig = hardest_dig(part.priorities(), part.tiers)
            if dig.stacks <= len(piles) + len(part.spare):
                return
            entry = piles[dig.stack].entries[dig.tier]
            others = "the other stacks"
            if len(piles) + len(part.spare) < len(part.labels):
                others += " that its bay may use"
            self._listing.blame(
                entry,
                f"bay {piles[0].name}: container {entry.id} cannot be dug out within {part.tiers} "
                f"tiers: {others} lack room for its blockers; raise tiers= or stacks=",
            )
