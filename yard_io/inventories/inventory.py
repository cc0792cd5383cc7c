"""An inventory table, a row a container."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from yard_env.core.errors import InputError, counted, some
from yard_env.operations.model.cargo import DANGEROUS, REEFER
from yard_env.operations.model.facts import Container
from yard_env.relocation.bay import STAYS, PositionForm, Site
from yard_io.columns.cargo import cargo_in
from yard_io.columns.of_inventory import FOR_ONE_BAY
from yard_io.inventories.block_layout import BayPart, BlockLayout
from yard_io.inventories.draft import Draft, check_limit, check_total_stacks, label_key, label_order
from yard_io.inventories.listing import Entry, Listing
from yard_io.inventories.options import ReadOptions
from yard_io.inventories.piles import (
    OVERLAP_NOTICE,
    Pile,
    check_piles,
    lowest_tier,
    piles_of,
    seem_to_overlap,
    settle_lengths,
)
from yard_io.tables.table import FileTable


def read_inventory(table: FileTable, options: ReadOptions, notices: list[str]) -> list[Draft]:
    """Return a draft for each length in each bay, with its size settled."""
    listing = Listing(table, options, notices)
    piles = piles_of(listing)
    if not listing.entries:
        raise InputError("every slot is empty, so there is nothing to plan")
    lowest = lowest_tier(piles, notices)
    check_piles(piles, listing, lowest, notices)
    if listing.length_columns and not options.uniform:
        settle_lengths(piles, listing, notices)
    blocks = _blocks(piles, listing, options)
    for block in blocks:
        block.share_ground()
    parts = [part for block in blocks for part in block.parts]
    check_total_stacks(1, sum(len(part.labels) for part in parts))
    settle_faults(listing, piles, options, notices)
    notices += _length_notices(blocks, listing, options) + _size_notices(blocks, options)
    parts.sort(key=lambda part: (label_order(part.piles[0].name), part.piles[0].length or 0))
    cargo = cargo_in(listing.meanings, [entry.row for entry in listing.entries])
    kinds = {
        id(entry): Container(name=entry.id, **facts).cargo[0]
        for entry, facts in zip(listing.entries, cargo, strict=True)
        if facts
    }
    if any(bits & (REEFER | DANGEROUS) for bits in kinds.values()):
        notices.append(
            "it has reefers or dangerous goods, and a plan for one bay knows no plugs or areas; "
            "yard simulate and yard advise keep those, from map="
        )
    drafts = [_draft(part, listing, lowest, kinds) for part in parts if part.open]
    played = [entry for pile in piles if not pile.closed for entry in pile.entries]
    reading = listing.reading(played, sum(entry.priority == STAYS for entry in played), FOR_ONE_BAY)
    aside = set_aside(listing, parts, lowest)
    for draft in drafts:
        assert draft.site is not None
        draft.site = replace(draft.site, set_aside=aside, reading=reading)
        aside = ()
    return drafts


def _blocks(piles: list[Pile], listing: Listing, options: ReadOptions) -> list[BlockLayout]:
    groups: dict[str, list[Pile]] = defaultdict(list)
    for pile in piles:
        groups["" if options.uniform else pile.block].append(pile)
    rows = {pile.row: pile.label for pile in reversed(piles)}
    # Set to the number of labels in the file, stacks= means those, in every block.
    exact = options.stacks == len(rows) and not listing.header.has("bay_stacks")
    labels = sorted(rows.values(), key=label_order) if exact else None
    return [BlockLayout(group, listing, options, labels) for group in groups.values()]


def settle_faults(
    listing: Listing, piles: list[Pile], options: ReadOptions, notices: list[str]
) -> None:
    closed = [pile for pile in piles if pile.closed]
    if len(closed) == len(piles) and not (options.as_it_stands and listing.empty):
        listing.faults.refuse()
    if options.faults != "close":
        advice = "To close the faulty stacks and plan the rest, set faults=close"
        listing.faults.refuse(advice, {"faults": "close"})
    if listing.faults:
        held = counted(sum(len(pile.entries) for pile in closed), "container")
        outcome = (
            f"We closed {counted(len(closed), 'stack')}, with {held}, so nothing moves from "
            "or to them"
        )
        notices.append(listing.faults.listed(outcome))


def _length_notices(
    blocks: Sequence[BlockLayout], listing: Listing, options: ReadOptions
) -> list[str]:
    if options.uniform:
        several = len({entry.length for entry in listing.entries} - {None}) > 1
        return (
            ["lengths are ignored here, so every container counts as one slot"] if several else []
        )
    if not listing.length_columns:
        pair = next(filter(None, (seem_to_overlap(block.piles) for block in blocks)), None)
        if pair is None:
            return []
        return [
            f"bays {pair[0]} and {pair[1]} have no row in common, as 20 and 40 ft bays that "
            "overlap do; without a length column, a plan may use ground that a neighbour covers"
        ]
    notices = []
    if any(block.overlapping and _is_hemmed_in(block) for block in blocks):
        notices.append(OVERLAP_NOTICE)
    if any(block.mixed and not block.overlapping for block in blocks):
        notices.append(
            "20 and 40 ft containers do not keep to odd and even bays, so bays are taken not to "
            "overlap; each length of a bay is planned by itself, on its share of the empty rows"
        )
    return notices


def _is_hemmed_in(block: BlockLayout) -> bool:
    return any(len(part.piles) + len(part.spare) < len(part.labels) for part in block.parts)


def _size_notices(blocks: Sequence[BlockLayout], options: ReadOptions) -> list[str]:
    def each(sizes: list[str]) -> str:
        if len(set(sizes)) == 1:
            return sizes[0]
        named = zip(sizes, blocks, strict=True)
        return some([f"{size} in block {block.piles[0].block}" for size, block in named])

    notices = []
    if options.stacks is None and any("bay_stacks" not in block.states for block in blocks):
        widths = each([_width(block) for block in blocks])
        notices.append(
            f"a table cannot show empty stacks, so we assume {widths}. If there are more, set "
            "stacks="
        )
    is_stated = all("bay_tiers" in block.states for block in blocks)
    if options.tiers is None and options.headroom is None and not is_stated:
        heights = each([f"{block.tiers} tiers" for block in blocks])
        notices.append(
            f"no height limit is given, so we assume {heights}, the tallest stack. To change "
            "that, set tiers= or headroom="
        )
    return notices


def _width(block: BlockLayout) -> str:
    labels = block.labels or list(block.parts[0].labels.values())
    seen = {pile.row for pile in block.piles}
    unseen = [label for label in labels if label_key(label) not in seen]
    more = "..." if len(unseen) > 8 else ""
    empty = f", with {', '.join(unseen[:8])}{more} empty" if unseen else ""
    return f"{len(labels)} stacks, {labels[0]} to {labels[-1]}{empty}"


def _draft(part: BayPart, listing: Listing, lowest: int, kinds: Mapping[int, int]) -> Draft:
    # `kinds` has the cargo's bits, by the `id` of each entry.
    piles = {pile.row: pile.entries for pile in part.open}
    first = part.open[0]
    usable = {*piles, *part.spare}
    rows = [row for row in part.labels if row in usable]
    stacks = [piles.get(row, []) for row in rows]
    entries = [entry for stack in stacks for entry in stack]
    check_limit("containers", len(entries), entries[-1].row.place)
    columns = listing.length_columns
    length_column = listing.header.row.cells[columns[0]] if first.length else ""
    leftmost = min(part.open, key=lambda pile: label_order(pile.label)).entries[0]
    form = position_form(leftmost, part.labels.values(), part.tiers, listing, lowest)
    times: dict[str, str] = {}
    if listing.is_by_time:
        for entry in entries:
            # Nameless containers of one window share an ID, and so have no time of their own.
            times[entry.id] = entry.due if times.get(entry.id, entry.due) == entry.due else ""
    site = first.block, part.strips, len(part.labels), first.length, length_column, form
    return Draft(
        name=first.name,
        stacks=[[entry.priority or STAYS for entry in stack] for stack in stacks],
        tiers=part.tiers,
        ids=[[entry.id for entry in stack] for stack in stacks],
        labels=[part.labels[row] for row in rows],
        details={
            entry.name: kept for entry in entries if entry.name and (kept := listing.details(entry))
        },
        site=Site(
            *site,
            times=times,
            kinds={entry.id: bits for entry in entries if (bits := kinds.get(id(entry)))},
        ),
    )


def position_form(
    entry: Entry, stacks: Collection[str], tiers: int, listing: Listing, lowest: int
) -> PositionForm | None:
    """Return how the bay of this row writes its positions, if it does so in one cell."""
    if not listing.header.has("position") or entry.place is None:
        return None
    form = listing.places.form(entry.row.cells, entry.place, lowest)
    if form is None:
        return None
    # Run together, a position with a longer field would name another slot.
    ends = [form.text(entry.place.stack, tier) for tier in (1, min(tiers, 26))]
    sizes = {*map(len, ends), *(len(form.text(label, 1)) for label in stacks)}
    if (form.lettered and tiers > 26) or ("}{" in form.template and len(sizes) > 1):
        raise InputError(
            f"{entry.row.place}: positions like {ends[0]} have no room for "
            f"{len(stacks)} stacks and {tiers} tiers; lower stacks= or tiers="
        )
    return form


def set_aside(
    listing: Listing, parts: Sequence[BayPart], lowest: int
) -> tuple[dict[str, Any], ...]:
    rows = []
    placed = set[int]()
    for part in parts:
        for pile in part.piles:
            placed.update(map(id, pile.entries))
            if pile.closed:
                for entry in pile.entries:
                    size = {"bay_stacks": len(part.labels), "bay_tiers": part.tiers}
                    tier = {} if entry.tier is None else {"tier": entry.tier + 1 - lowest}
                    rows.append(listing.as_written(entry) | {"bay": pile.name} | tier | size)
    others = [entry for entry in (*listing.entries, *listing.absent) if id(entry) not in placed]
    return (*rows, *map(listing.as_written, others))
