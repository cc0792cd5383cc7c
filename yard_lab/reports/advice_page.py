"""The page of a live block as it stands."""

from pathlib import Path

from yard_env.operations.lifts import Lifts
from yard_env.operations.replay import Replayed
from yard_env.operations.work import Work
from yard_lab.advice.places import SlotNames
from yard_lab.advice.state import State
from yard_lab.advice.view import (
    heights_table,
    stock_records,
    stock_table,
    summary,
)
from yard_lab.advice.wording import places_of
from yard_lab.reports.block_view import block_view
from yard_lab.reports.page import Section, write_page
from yard_lab.simulation.result import Simulation


def write_advice_page(path: Path, state: State) -> None:
    places, stock = SlotNames(state.block.layout), state.block.ground.stock()
    start = dict(enumerate(places_of(stock, places).values()))
    flow = state.block.as_flow(stock)
    standing = Simulation(flow, state.policy, Work(start, Lifts.of([]), {}), Replayed([], {}), 0.0)
    view = block_view({"now": standing})
    sections: list[Section] = [
        view._replace(block=view.block | {"standing": True}),
        heights_table(state)._replace(finding=""),
    ]
    if stock:
        sections.append(stock_table(stock_records(state)))
    write_page(path, "The block as it stands", sections, state.seed, summary(state))
