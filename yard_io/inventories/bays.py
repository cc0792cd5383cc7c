"""A stock as bays that are emptied one by one: a `Bay` for each length in each real bay."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from math import inf
from typing import Any

import numpy as np

from yard_env.core.errors import InputError, some
from yard_env.operations.model.cargo import DANGEROUS, REEFER
from yard_env.relocation.bay import STAYS, Bay, Site, hardest_dig
from yard_io.columns.of_inventory import FOR_ONE_BAY
from yard_io.inventories.ground import Ground, check_form, grounds_of, stack_labels
from yard_io.inventories.labels import check_limit, check_total_stacks, label_key, label_order
from yard_io.inventories.piles import seem_to_overlap, strips
from yard_io.inventories.sharing import Claim, share_out
from yard_io.inventories.stock import Pile, Stock
from yard_io.notices import naming
from yard_io.tables.values import rows_in


@dataclass
class _Part:
    """The stacks of one length in one bay."""

    piles: list[Pile]
    ground: Ground
    labels: dict[str, str]
    """All rows of the real bay, from the left: each one's key and label."""
    tiers: int
    spare: list[str] = field(default_factory=list)
    """The keys of the empty rows that it may use."""

    @property
    def open(self) -> list[Pile]:
        return [pile for pile in self.piles if not pile.closed]

    @property
    def strips(self) -> tuple[str, ...]:
        return strips(self.piles[0].bay, self.ground.overlapping)

    def stacks(self) -> dict[str, list[int]]:
        """Return the members of each stack that it may use, by its label, from the left."""
        members = {pile.row: pile.members for pile in self.open}
        usable = [key for key in self.labels if key in members or key in self.spare]
        return {self.labels[key]: members.get(key, []) for key in usable}

    @property
    def is_hemmed_in(self) -> bool:
        return len(self.open) + len(self.spare) < len(self.labels)


def bays_of(stock: Stock) -> list[Bay]:
    """Return the bays, each with its size and its share of the free ground."""
    if not stock.is_container.any():
        raise InputError("every slot is empty, so there is nothing to plan")
    visits = stock.visits
    priorities = np.where(visits.priority, visits.priority, STAYS).tolist()
    blocks = _parts_of_blocks(stock)
    for parts in blocks:
        _share_ground(parts, stock, priorities)
    stock.settle_faults(stock.piles)
    stock.notices.add(*_length_notices(blocks, stock), *_size_notices(blocks, stock))
    cargo = visits.cargo()[:, 0]
    kinds = cargo.tolist()
    if (cargo[stock.is_container] & (REEFER | DANGEROUS)).any():
        stock.notices.add(
            "it has reefers or dangerous goods, and a plan for one bay knows no plugs or areas; "
            "yard simulate and yard advise keep those, from map="
        )
    parts = [part for parts in blocks for part in parts]
    parts.sort(key=lambda part: (label_order(part.piles[0].name), part.piles[0].length or 0))
    is_played = np.zeros(len(visits), bool)
    is_played[[row for pile in stock.piles if not pile.closed for row in pile.members]] = True
    staying = int((visits.priority[is_played] == 0).sum()) if stock.has_order else 0
    reading = stock.statement(is_played, FOR_ONE_BAY, staying=staying)
    ids = [name or stock.id(row) for row, name in enumerate(visits.name)]
    titles = [column.title for column in stock.kept]
    kept = zip(*(column.raw for column in stock.kept), strict=True)
    details = [dict(zip(titles, cells, strict=True)) for cells in kept]
    aside = _set_aside(stock, parts)
    bays: list[Bay] = []
    for part in (part for part in parts if part.open):
        first = part.open[0]
        stacks = part.stacks()
        rows = [row for stack in stacks.values() for row in stack]
        check_limit("containers", len(rows), stock.places[rows[-1]])
        if form := part.ground.forms.get(first.bay or "1"):
            check_form(form, part.labels.values(), part.tiers)
        site = Site(
            block=first.block,
            ground=part.strips,
            width=len(part.labels),
            length=first.length,
            length_column=stock.meanings.roles["length"][0].title if first.length else "",
            position=form,
            set_aside=() if bays else aside,
            times=_times_of(rows, ids, stock) if stock.is_by_time else {},
            reading=reading,
            kinds={ids[row]: kinds[row] for row in rows if kinds[row]},
        )
        with naming(f"bay {first.name}"):
            bay = Bay(
                [[priorities[row] for row in stack] for stack in stacks.values()],
                part.tiers,
                ids=[[ids[row] for row in stack] for stack in stacks.values()],
                stack_labels=list(stacks),
                name=first.name,
                source=reading.source,
                notices=tuple(reading.notices),
                details={ids[row]: details[row] for row in rows if details and visits.name[row]},
                site=site,
            )
        bays.append(bay)
    return bays


def _times_of(rows: Sequence[int], ids: Sequence[str], stock: Stock) -> dict[str, str]:
    times: dict[str, str] = {}
    for row, due in zip(rows, stock.visits.cells["departure"][rows], strict=True):
        # Nameless containers of one window share an ID, and so have no time of their own.
        times[ids[row]] = due if times.get(ids[row], due) == due else ""
    return times


def _parts_of_blocks(stock: Stock) -> list[list[_Part]]:
    options = stock.options
    seen = {pile.row: pile.label for pile in reversed(stock.piles)}
    labels: Sequence[str] = ()
    # Set to the number of labels in the file, stacks= means those, in every block.
    are_shared = options.stacks == len(seen) or options.uniform
    if are_shared and stock.piles and "bay_stacks" not in stock.meanings.roles:
        labels = stack_labels(stock, stock.piles, options.stacks)
    grounds = grounds_of(stock, None, labels).values()
    highest = max((ground.tiers for ground, _ in grounds), default=1)
    blocks = []
    stacks = 0
    for ground, piles in grounds:
        ground = replace(ground, tiers=highest) if options.uniform else ground
        groups = defaultdict(list)
        for pile in piles:
            groups[pile.bay or "1", pile.length].append(pile)
        # Bays that share ground must agree on their rows.
        has_own_rows = ground.widths and not (ground.overlapping or ground.is_mixed)
        parts = []
        for (bay, _), group in groups.items():
            labels = ground.stacks
            if has_own_rows:
                width = options.stacks or ground.widths.get(bay)
                labels = stack_labels(stock, group, width, ground.stated.stack_labels)
            stacks += len(labels)
            check_total_stacks(1, stacks)
            tiers = ground.tiers if options.gives_height else ground.limits.get(bay, ground.tiers)
            parts.append(_Part(group, ground, {label_key(label): label for label in labels}, tiers))
        blocks.append(parts)
    return blocks


def _share_ground(parts: Sequence[_Part], stock: Stock, priorities: Sequence[int]) -> None:
    """Give each part of a block its empty rows, and blame what cannot be dug out even so."""
    covered: dict[str, set[str]] = defaultdict(set)
    for part in parts:
        for strip in part.strips:
            covered[strip].update(pile.row for pile in part.piles)
    for part in parts:
        taken = set().union(*map(covered.__getitem__, part.strips))
        part.spare = [row for row in part.labels if row not in taken]

    def stacks_of(part: _Part) -> list[list[int]]:
        return [[priorities[row] for row in pile.members] for pile in part.open]

    if parts[0].ground.overlapping or parts[0].ground.is_mixed:
        bidders = [part for part in parts if part.open]
        claims = [_claim(part, stacks_of(part), stock) for part in bidders]
        share_out(claims)
        for part, claim in zip(bidders, claims, strict=True):
            part.spare = claim.granted
    for part in parts:
        while piles := part.open:
            usable = len(piles) + len(part.spare)
            is_roomy = sum(len(pile.members) for pile in piles) - 1 <= (usable - 1) * part.tiers
            if is_roomy or (dig := hardest_dig(stacks_of(part), part.tiers)).stacks <= usable:
                break
            stock.larger_size |= Counter(stacks=len(part.labels) + dig.stacks - usable)
            row = piles[dig.stack].members[dig.tier]
            others = "the other stacks" + (" that its bay may use" if part.is_hemmed_in else "")
            stock.blame(
                row,
                f"bay {piles[0].name}: container {stock.id(row)} cannot be dug out within "
                f"{part.tiers} tiers: {others} lack room for its blockers; raise tiers= or stacks=",
            )


def _claim(part: _Part, stacks: list[list[int]], stock: Stock) -> Claim:
    piles = part.open
    index = {row: position for position, row in enumerate(part.labels)}
    middle = sum(index[pile.row] for pile in piles) / len(piles)
    blockers = sum(
        priority >= earliest < STAYS
        for stack in stacks
        for priority, earliest in zip(stack[1:], accumulate(stack, min), strict=False)
    )
    called = stock.options.called
    is_called = called and any(called in stock.visits.name[pile.members] for pile in piles)
    need = hardest_dig(stacks, part.tiers).stacks - len(piles)
    rows = sorted(part.spare, key=lambda row: abs(index[row] - middle))
    return Claim(part.strips, rows, need, inf if is_called else blockers)


def _length_notices(blocks: Sequence[Sequence[_Part]], stock: Stock) -> Iterator[str]:
    parts = [part for parts in blocks for part in parts]
    if stock.options.uniform:
        if len(set(stock.visits.length[stock.is_container]) - {0}) > 1:
            yield "lengths are ignored here, so every container counts as one slot"
    elif "length" not in stock.meanings.roles:
        pairs = (seem_to_overlap([pile for part in own for pile in part.piles]) for own in blocks)
        if pair := next(filter(None, pairs), None):
            yield (
                f"bays {pair[0]} and {pair[1]} have no row in common, as 20 and 40 ft bays that "
                "overlap do; without a length column, a plan may use ground that a neighbour covers"
            )
    overlapping = [part for part in parts if part.ground.overlapping]
    if any(len(part.piles) + len(part.spare) < len(part.labels) for part in overlapping):
        yield (
            "40 ft bays lie over the 20 ft bays beside them: each bay keeps to its own rows and "
            "to its share of the free ground"
        )
    if any(part.ground.is_mixed and not part.ground.overlapping for part in parts):
        yield (
            "20 and 40 ft containers do not keep to odd and even bays, so bays are taken not to "
            "overlap; each length of a bay is planned by itself, on its share of the empty rows"
        )


def _size_notices(blocks: Sequence[Sequence[_Part]], stock: Stock) -> Iterator[str]:
    def each(sizes: list[str]) -> str:
        named = [
            f"{size} in block {parts[0].piles[0].block}"
            for size, parts in zip(sizes, blocks, strict=True)
        ]
        return sizes[0] if len(set(sizes)) == 1 else some(named)

    options = stock.options
    grounds = [parts[0].ground for parts in blocks]
    if options.stacks is None and not all(ground.widths for ground in grounds):
        yield (
            f"a table cannot show empty stacks, so we assume {each(list(map(_width, blocks)))}. If "
            "there are more, set stacks="
        )
    if not options.gives_height and not all(ground.limits for ground in grounds):
        heights = each([f"{ground.tiers} tiers" for ground in grounds])
        yield (
            f"no height limit is given, so we assume {heights}, the tallest stack. To change that, "
            "set tiers= or headroom="
        )


def _width(parts: Sequence[_Part]) -> str:
    labels = list(parts[0].labels.values())
    seen = {pile.row for part in parts for pile in part.piles}
    unseen = [label for key, label in parts[0].labels.items() if key not in seen]
    more = "..." if len(unseen) > 8 else ""
    empty = f", with {', '.join(unseen[:8])}{more} empty" if unseen else ""
    return f"{len(labels)} stacks, {labels[0]} to {labels[-1]}{empty}"


def _set_aside(stock: Stock, parts: Sequence[_Part]) -> tuple[dict[str, Any], ...]:
    """Return the rows of the closed stacks, and then those that are in no stack."""
    closed = []
    for part in parts:
        for pile in (pile for pile in part.piles if pile.closed):
            bay = {"bay": pile.name, "bay_stacks": len(part.labels), "bay_tiers": part.tiers}
            closed += [stock.as_written(row) | bay for row in pile.members]
    is_loose = ~stock.is_empty
    is_loose[[row for pile in stock.piles for row in pile.members]] = False
    return (*closed, *map(stock.as_written, rows_in(is_loose)))
