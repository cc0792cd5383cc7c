"""A block's ground: its bays, its rows and its height, as far as a file shows them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from yard_env.core.errors import InputError
from yard_env.relocation.bay import PositionForm
from yard_io.columns.cells import SHORT
from yard_io.inventories.labels import (
    check_limit,
    check_total_stacks,
    label_key,
    label_order,
    order_labels,
)
from yard_io.inventories.piles import check_even_bays, check_overlap, check_piles
from yard_io.inventories.stated import Stated, stated_by
from yard_io.inventories.stock import Pile, Stock
from yard_io.tables.rows import require_whole, whole
from yard_io.tables.values import rows_in

Stack = tuple[str, str]
"""The labels of its bay and of its row."""


@dataclass(kw_only=True)
class Ground:
    """Its mappings go by the key of a bay's label."""

    shown_by: str
    """`inventory`, `history` or `map`."""
    bays: Sequence[str]
    stacks: Sequence[str]
    tiers: int
    overlapping: bool = False
    """Whether 40 ft bays lie over the 20 ft ones."""
    is_mixed: bool = False
    """Whether it holds several lengths."""
    stated: Stated = field(default_factory=Stated)
    widths: Mapping[str, int] = field(default_factory=dict)
    limits: Mapping[str, int] = field(default_factory=dict)
    """The stacks and the tiers of the bays that state their own."""
    forms: Mapping[str, PositionForm] = field(default_factory=dict)
    prefix: str = ""
    """Stands before a bay's label in a work list, where the file has several blocks."""
    shown: Sequence[Stack] = ()
    """The sound stacks that an inventory lists, and those that it lists as empty."""
    closed: Sequence[Stack] = ()


def _ground_of(
    stock: Stock, piles: Sequence[Pile], empty: Sequence[int], labels: Sequence[str] = ()
) -> Ground:
    """Describe the block of these stacks and `empty` slots, and blame the stacks that misfit it."""
    options = stock.options
    visits = stock.visits
    bottoms = [pile.members[0] for pile in piles]
    stated = stated_by(stock, [*bottoms, *empty])
    overlapping = stated.block_lengths != 1 and check_overlap(piles, stock)
    # Only a running block puts containers into other bays than their own.
    may_skip_bays = options.as_it_stands and not (overlapping or stated.block_lengths)
    has_even_bays = may_skip_bays and check_even_bays(piles, stock)
    widths = _stated_sizes(stock, [*bottoms, *empty], "stacks")
    limits = _stated_sizes(stock, [*bottoms, *empty], "tiers")
    tiers = _height_limit(stock, piles, empty, limits)
    for pile in piles:
        _check_height(
            stock, pile, tiers if options.gives_height else limits.get(pile.bay or "1", tiers)
        )
    sound = [*(pile.members[0] for pile in piles if not pile.closed), *empty]
    shown = [(visits.bay[row], visits.stack[row]) for row in sound or bottoms]
    closed = [(visits.bay[pile.members[0]], pile.label) for pile in piles if pile.closed]
    closed = _ground_under(closed, shown) if has_even_bays else closed
    # A bay that only a faulty row names may be a slip, and must not lengthen the block.
    bays = list(dict.fromkeys(bay for bay, _ in shown))
    last = max(whole(bay) or 0 for bay in bays)
    bays += [bay for bay, _ in closed if 0 < (whole(bay) or 0) <= last + 1]
    if options.as_it_stands and not stated.block_lengths and len(bays) > 1:
        in_odd_bays = [pile.length == SHORT and (whole(pile.bay) or 0) % 2 for pile in piles]
        overlapping |= bool(piles) and all(in_odd_bays)
    listed = [*visits.stack[list(empty)], *stated.stack_labels]
    width = options.stacks or max(widths.values(), default=None)
    stacks = labels or stack_labels(stock, piles, width, listed)
    check_total_stacks(len(bays), 1 if widths else len(stacks))
    from_the_right = sorted(
        sound or bottoms, key=lambda row: label_order(visits.stack[row]), reverse=True
    )
    examples = {label_key(visits.bay[row]): row for row in from_the_right}
    return Ground(
        shown_by="inventory",
        bays=bays,
        stacks=stacks,
        tiers=tiers,
        overlapping=overlapping or stated.block_lengths == 2,
        is_mixed=len({pile.length for pile in piles} - {None}) > 1,
        stated=stated,
        widths=widths,
        limits=limits,
        forms={bay: form for bay, row in reversed(examples.items()) if (form := stock.form(row))},
        shown=shown if sound else [],
        closed=closed,
    )


def _check_height(stock: Stock, pile: Pile, limit: int) -> None:
    height = len(pile.members)
    if height <= limit or pile.closed:
        return
    # A limit that a driver must keep is not to be raised on our word.
    if stock.options.tiers and not stock.options.for_advice:
        stock.larger_size |= Counter(tiers=height)
    stock.blame(
        pile.members[-1],
        f"bay {pile.name}: stack {pile.label} is {height} high, above the limit of {limit} tiers; "
        "raise tiers=",
    )


def stack_labels(
    stock: Stock, piles: Sequence[Pile], width: int | None, listed: Sequence[str] = ()
) -> list[str]:
    """Return all the labels of some stacks' rows, from the left. `listed` has empty ones."""
    place = stock.places[piles[0].members[0]] if piles else stock.meanings.table.place
    known = {label_key(label): label for label in listed}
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


def check_form(form: PositionForm, stacks: Collection[str], tiers: int) -> None:
    """Refuse a size at which a position that is run together would name another slot."""
    first = next(iter(stacks))
    is_run_together = "}{" in form.template
    slots = [(first, min(tiers, 26)), *((label, 1) for label in stacks)] if is_run_together else []
    if (form.lettered and tiers > 26) or len({len(form.text(*slot)) for slot in slots}) > 1:
        raise InputError(
            f"positions like {form.text(first, 1)} have no room for {len(stacks)} stacks and "
            f"{tiers} tiers; lower stacks= or tiers="
        )


def _stated_sizes(stock: Stock, rows: Sequence[int], what: str) -> dict[str, int]:
    """Return the `stacks` or the `tiers` of each bay that states them."""
    role = f"bay_{what}"
    sizes: dict[str, int] = {}
    for row in rows if role in stock.meanings.roles else ():
        if size := require_whole(stock.cell(role, row) or "0", role, stock.places[row]):
            check_limit(what, size, stock.places[row])
            bay = label_key(stock.visits.bay[row])
            sizes[bay] = (min if what == "tiers" else max)(size, sizes.get(bay, size))
    return sizes


def _height_limit(
    stock: Stock, piles: Sequence[Pile], empty: Sequence[int], limits: Mapping[str, int]
) -> int:
    options = stock.options
    heights = {pile: len(pile.members) for pile in piles if not pile.closed}
    if options.tiers or (options.headroom is not None and not (limits and options.as_it_stands)):
        return options.tiers or max(heights.values(), default=1) + (options.headroom or 0)
    unlimited = [height for pile, height in heights.items() if (pile.bay or "1") not in limits]
    slots = [stock.tiers[row] or 0 for row in empty] or [1]
    stated = stated_by(stock, [*(pile.members[0] for pile in piles), *empty]).bay_limits
    return max(max(slots) + (min(slots) == 0), 1, *unlimited, *limits.values(), *stated)


def _ground_under(closed: Sequence[Stack], sound: Sequence[Stack]) -> list[Stack]:
    """Move each closed stack in an odd bay to the free ground of the even bays beside it."""
    labels = {whole(bay): bay for bay, _ in sound}
    taken = {(whole(bay), label_key(stack)) for bay, stack in sound}
    ground = []
    for bay, stack in closed:
        if (number := whole(bay) or 0) % 2 == 0:
            ground.append((bay, stack))
        else:
            for even in (number - 1, number + 1):
                if even in labels and (even, label_key(stack)) not in taken:
                    ground.append((labels[even], stack))
    return ground


def grounds_of(
    stock: Stock, keys: Collection[str] | None = None, labels: Sequence[str] = ()
) -> dict[str, tuple[Ground, list[Pile]]]:
    """Check the blocks of these keys, or all, and return each one's ground and its stacks."""
    piles = [pile for pile in stock.piles if keys is None or pile.block in keys]
    check_piles(piles, stock)
    piles_of = defaultdict(list)
    empty_of = defaultdict(list)
    for pile in piles:
        piles_of[pile.block].append(pile)
    for row in rows_in(stock.is_empty):
        empty_of[label_key(stock.visits.block[row])].append(row)
    return {
        key: (_ground_of(stock, piles_of[key], empty_of[key], labels), piles_of[key])
        for key in (list(piles_of) if keys is None else keys)
        if piles_of[key] or empty_of[key]
    }
