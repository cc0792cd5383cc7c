"""A fresh inventory for a state that exists."""

from dataclasses import replace
from math import isnan
from pathlib import Path

from yard_env.errors import InputError
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.rule_notices import rule_notices
from yard_env.files.tables.faults import counted
from yard_env.operations.facts import CARGO, LABELS
from yard_lab.advice.answer import Advice
from yard_lab.advice.inventory import LiveInventory, read_stock
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.news import Booking
from yard_lab.advice.live.stock import LiveContainer, Standing
from yard_lab.advice.places import SlotNames
from yard_lab.advice.state import State
from yard_lab.advice.wording import differences, places_of


def restock(state: State, path: Path, options: FlowOptions) -> Advice:
    """Replace the state's positions by the inventory's, and keep all else that it knows."""
    block, old = state.block, SlotNames(state.block.layout)
    size = {
        name: getattr(block.layout, name) for name in ("bays", "stacks", "tiers", "two_lengths")
    }
    stock = read_stock(path, replace(options, **size, any_size=True), state.clock)
    names = block.spellings([one.container.name for one in stock.standing])
    respelt = [one.knowing(name=name) for one, name in zip(stock.standing, names, strict=True)]
    stock = stock._replace(standing=respelt)
    new, known, notices = SlotNames(stock.layout), block.ground.stock(), []
    if mapped := _on_own_ground(stock, old, new):
        standing, unknown = mapped
        block.layout = replace(block.layout, closed=unknown)
    elif block.layout.areas and old.layout.labels.bays:
        raise InputError(
            f"{path}: its bays or rows are not labelled as the block's are, so the block's rules "
            "cannot be placed on it; start a new state from it"
        )
    else:
        layout, standing = stock.layout, stock.standing
        own = {name: getattr(layout, name) for name in ("closed", "labels", "two_lengths")}
        own["areas"] = block.layout.areas or layout.areas
        block.layout = replace(block.layout, **own)
        if old.layout.labels.bays:
            notices.append("its bays or rows are not labelled as before, and its labels now hold")
        elif old.layout.two_lengths == layout.two_lengths:
            old = SlotNames(block.layout)
    before = {name: old.text(place) for name, place in places_of(known, old).items()}
    kept = {one.container.name: one for one in known}
    turn = {name: at for at, name in enumerate(kept)}
    merged = [_merged(one, kept.get(one.container.name), block) for one in standing]
    block.restack(sorted(merged, key=lambda one: turn.get(one.container.name, len(turn))))
    for told in (one.container for one in standing):
        _note_news(block, told, is_known=told.name in kept)
    state.length = stock.length or state.length
    places = SlotNames(block.layout)
    changes = differences(before, {n: places.text(p) for n, p in places_of(merged, places).items()})
    counts = counted(len(standing), "container"), counted(len(changes), "difference")
    lines = ["The inventory has {}, with {}.".format(*counts), *(one["text"] for one in changes)]
    notices += rule_notices(block.as_flow(block.ground.stock()))
    return Advice(lines, differences=changes, notices=notices, readings=stock.readings)


def _on_own_ground(
    stock: LiveInventory, old: SlotNames, new: SlotNames
) -> tuple[list[Standing], list[tuple[int, int]]] | None:
    """Return the stock and the faulty stacks in the state's cells, or None if the labels differ.

    They go by their labels, since a file with an empty bay may number its bays otherwise.
    """
    layout = old.layout
    if stock.layout.two_lengths != layout.two_lengths or not layout.labels.bays:
        return None

    def own_cell(slot: int, length: int | None) -> int:
        bay, row, _ = new.namer.parts(new.place(slot, length))
        return old.cells(old.find(f"{str(bay).rpartition('/')[2]}-{row}"))[0]

    slots = [(bay * layout.stacks + row) * layout.tiers for bay, row in stock.layout.closed]
    try:
        cells = [own_cell(one.slot, one.container.length) for one in stock.standing]
        unknown = [divmod(own_cell(slot, None), layout.stacks) for slot in slots]
    except InputError:
        return None
    pairs = zip(stock.standing, cells, strict=True)
    return [
        one._replace(slot=at * layout.tiers + one.slot % layout.tiers) for one, at in pairs
    ], unknown


def _merged(told: Standing, known: Standing | None, block: LiveBlock) -> Standing:
    if known is not None:
        length = told.container.length if block.layout.two_lengths else known.container.length
        cargo = {
            fact: getattr(told.container, fact) for fact in filter(told.container.knows, CARGO)
        }
        return known.knowing(length=length, **cargo)._replace(slot=told.slot)
    listed = block.news.listed(told.container.name)
    if listed is None:
        return told
    block.news.strike(listed.name)
    return told.knowing(**told.container.filled_from(listed, (*LABELS, *CARGO)))


def _note_news(block: LiveBlock, told: LiveContainer, is_known: bool) -> None:
    own = block.ground.containers[told.name]
    if is_known and not isnan(told.forecast) and told.forecast != own.forecast:
        block.ground.foretell(told.name, told.forecast)
    if is_known and not isnan(told.appointment) and told.appointment != own.appointment:
        now = told.appointment if block.now is None else block.now
        block.book(told.name, Booking(min(now, told.booked), told.appointment))
