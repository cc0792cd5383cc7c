"""The page of a live block or terminal as it stands."""

from pathlib import Path

from yard_env.operations.lifts import Lifts
from yard_env.operations.replay import Replayed
from yard_env.operations.work import Work
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.cranes import fleet_of
from yard_lab.advice.state import State
from yard_lab.advice.view import (
    heights_table,
    overview,
    stock_records,
    stock_table,
    summary,
)
from yard_lab.advice.wording import places_of
from yard_lab.reports.block_view import block_view
from yard_lab.reports.page import Section, write_page
from yard_lab.simulation.result import Simulation


def _crane_bays(block: LiveBlock) -> list[int | None]:
    """Return for each of several cranes the index of its bay, or None if it is out of service."""
    fleet = fleet_of(block.ground.yards, block.layout)
    step, numbers = 1 + block.layout.two_lengths, range(1, block.layout.cranes + 1)
    bays = {one[0]: round(one[1] * step) for one in fleet.cranes} if fleet and block.cranes else {}
    return [bays.get(number) for number in numbers] if bays else []


def write_advice_page(path: Path, state: State, only: int | None = None) -> None:
    """Of a whole terminal, the view is of the fullest block."""
    is_terminal = state.is_terminal and only is None
    if is_terminal:
        loads = state.loads()
        index = max(range(len(loads)), key=lambda at: loads[at].fill)
    else:
        index = only or 0
    own, stock = state.block(index), state.block(index).block.ground.stock()
    start = dict(enumerate(places_of(stock, own.places).values()))
    work, flow = Work(start, Lifts.of([]), {}), own.block.as_flow(stock)
    view = block_view({"now": Simulation(flow, state.head.policy, work, Replayed([], {}), 0.0)})
    view.block["runs"][0]["homes"] = _crane_bays(own.block)
    sections: list[Section] = [view._replace(block=view.block | {"standing": True})]
    if is_terminal:
        sections.insert(0, overview(state)._replace(finding=""))
    else:
        sections.append(heights_table(own))
    if records := stock_records(state, only):
        sections.append(stock_table(records))
    title = f"The {'terminal' if is_terminal else 'block'} as it stands"
    write_page(path, title, sections, state.head.seed, summary(state, only))
