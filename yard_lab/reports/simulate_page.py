"""The pages of a running block, for a yard's manager: the answer first, and then its grounds."""

from collections.abc import Sequence
from pathlib import Path

from yard_lab.replay.describe import busy_table, policy_meaning
from yard_lab.replay.describe_ladder import step_name
from yard_lab.replay.headline import Duel
from yard_lab.replay.ladder import LadderStep
from yard_lab.reports import running_charts as charts
from yard_lab.reports.block_view import block_view
from yard_lab.reports.page import Section, reading_table, write_page
from yard_lab.simulation.result import Simulation
from yard_lab.terminal.tables import Table

_STEPS_BY_HOUR = ("start", "service", "tidy")


def write_simulate_page(
    path: Path, played: Sequence[Simulation], tables: Sequence[Table], seed: int
) -> None:
    by_level = played[0].flow.knows != played[-1].flow.knows
    runs = {f"{one.policy}, {one.flow.knows}" if by_level else one.policy: one for one in played}
    timed = {name: one for name, one in runs.items() if len(one.clock.called)}
    graphs: list[Section] = [charts.relocations_so_far(runs)]
    if timed:
        duel = Duel.of(played)
        pair = [name for one in (duel.rival, duel.best) for name in timed if timed[name] is one]
        by_hour = charts.waits_by_hour({name: timed[name] for name in pair})
        graphs = [charts.waits_chart("How long trucks wait", timed, duel.rival), by_hour]
        if not duel.is_timed:
            graphs.insert(0, charts.relocations_so_far(runs))
    meanings = [[name, policy_meaning(name)] for name in dict.fromkeys(p.policy for p in played)]
    sections = [
        tables[0],
        *graphs,
        *_about_the_log(played[-1]),
        Table("The policies", ["policy", "what it does"], meanings, text_columns=2),
        *tables[1:],
        *([busy_table(timed)] if timed else []),
        block_view(runs),
        *_what_was_read(played[-1]),
    ]
    write_page(path, "The running block", sections, seed)


def write_ladder_page(
    path: Path, steps: Sequence[LadderStep], tables: Sequence[Table], seed: int
) -> None:
    agent, runs = steps[1].simulation, {step.change.name: step.simulation for step in steps}
    by_hour = {s.change.name: s.simulation for s in steps if s.change.key in _STEPS_BY_HOUR}
    meanings = [[step_name(step), step.change.meaning] for step in steps]
    meanings[1][1] += f" {policy_meaning(agent.policy)}"
    sections = [
        charts.waits_chart("The ladder", runs, steps[0].simulation),
        charts.waits_by_hour(by_hour),
        tables[0],
        Table("The steps", ["step", "what it means"], meanings, text_columns=2),
        *tables[1:],
        busy_table(runs),
        *_about_the_log(agent),
        block_view({step_name(step): step.simulation for step in steps}),
        *_what_was_read(agent),
    ]
    write_page(path, "What would help most?", sections, seed)


def _about_the_log(one: Simulation) -> list[Section]:
    return [charts.occupancy(one), *charts.dwell(one)]


def _what_was_read(one: Simulation) -> list[Table]:
    flow = one.flow
    if flow.readings or not flow.notices:
        return list(map(reading_table, flow.readings))
    return [Table("What was assumed", ["notice"], [[notice] for notice in flow.notices])]
