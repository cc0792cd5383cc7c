"""Plans replayed: as a page beside the paper's heuristic, or as a GIF."""

from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError, counted
from yard_env.relocation.viewer import frames, shown
from yard_io.writing import write_atomically
from yard_lab.core.tables import Table, duration
from yard_lab.problems.problem import Problem
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.problems.relocation.solution import Solution, heading, moves_table, verdict
from yard_lab.problems.relocation.solve import empty, fetch
from yard_lab.reports.page import MoveLists, Replay, Section, reading_table, write_page

_RIVAL = RELOCATION.paper_policy
_MOST_STATED = 5

_MOST_DRAWN_SLOTS = 60_000
_RELOCATION_MS = 700
_PICKUP_MS = 300
_END_MS = 2000


def write_solve_page(
    path: Path, problem: Problem, solutions: Sequence[Solution], seed: int
) -> None:
    replay = replay_section(problem, solutions, seed)
    measure = "relocations" if problem.variant.cost is None else "cost"
    rivals = [bay["plans"][-1][measure] for bay in replay.bays]
    rows = [
        [bay["name"], verdict(solution), f"{rival:.10g}", duration(solution.seconds)]
        for solution, bay, rival in zip(solutions, replay.bays, rivals, strict=True)
    ]
    notices = dict.fromkeys(notice for solution in solutions for notice in solution.bay.notices)
    note = "\n".join(f"Notice: {notice}." for notice in notices)
    policy = solutions[0].policy
    total = sum(solution.relocations for solution in solutions)
    finding = f"{policy} makes {counted(total, 'relocation')} in {counted(len(solutions), 'bay')}"
    if measure == "cost":
        finding += f" at a cost of {sum(solution.cost or 0.0 for solution in solutions):,.2f}"
    if any(solution.sample for solution in solutions):
        finding += " on a sampled pickup order"
    if policy != _RIVAL:
        figure = f"costs {sum(rivals):,.2f}" if measure == "cost" else f"makes {sum(rivals):,}"
        finding += f", where {_RIVAL} {figure}"
    table = Table(
        "Results",
        ["bay", policy, f"{_RIVAL} {measure}", "planning time"],
        rows,
        note,
        2,
        f"{finding}.{_certainty(solutions)}",
    )
    lists = list(map(moves_table, solutions, _file_names(solutions)))
    readings = {
        reading.source: reading for solution in solutions for reading in solution.bay.readings
    }
    read = [
        reading_table(replace(reading, notices=()))
        for reading in list(readings.values())[:_MOST_STATED]
    ]
    sections: list[Section] = [replay, table, *read, MoveLists("Move lists", lists)]
    write_page(path, "Relocation plan", sections, seed)


def _certainty(solutions: Sequence[Solution]) -> str:
    """Say how far the plans may be from the best, where a bound tells."""
    if any(plan.sample or plan.pickup is not None or plan.cost is not None for plan in solutions):
        return ""
    return f" No plan can make fewer than {sum(plan.lower_bound for plan in solutions):,}."


def _file_names(solutions: Sequence[Solution]) -> list[str]:
    # No more of a path than tells the files apart. The page's foot has the command in full.
    sources = {solution.bay.source for solution in solutions}
    names = {source: Path(source).name if len(sources) > 1 else "" for source in sources}
    distinct = len(set(names.values())) == len(sources)
    return [
        names[solution.bay.source] if distinct else solution.bay.source for solution in solutions
    ]


def replay_section(problem: Problem, solutions: Sequence[Solution], seed: int) -> Replay:
    # `seed` must be the solutions' own, so that the rival meets the same sampled order.
    rival = problem.build(problem.resolve(_RIVAL))
    bays = []
    for solution, name in zip(solutions, _file_names(solutions), strict=True):
        bay = solution.bay
        plans = [solution]
        if solution.policy != _RIVAL and solution.pickup is not None:
            plans.append(fetch(rival, _RIVAL, bay, solution.pickup, seed))
        elif solution.policy != _RIVAL:
            plans.append(empty(rival, _RIVAL, bay, seed, solution.samples))
        bays.append(
            {
                "name": heading(solution, name),
                "tiers": bay.tiers,
                "labels": bay.stack_labels,
                "ids": bay.ids,
                "priorities": [list(map(shown, stack)) for stack in bay.stacks],
                "plans": list(map(_plan, plans)),
            }
        )
    return Replay("Move by move", bays)


def _plan(solution: Solution) -> dict[str, Any]:
    return {
        "policy": solution.policy,
        "verdict": verdict(solution),
        "relocations": solution.relocations,
        "cost": solution.cost,
        "moves": [(move.source, move.to, move.ahead) for move in solution.moves],
        "positions": [row.get("to_position") for row in solution.work_list()],
    }


def write_gif(path: Path, solution: Solution) -> None:
    bay = solution.bay
    moves = solution.moves
    if len(moves) * len(bay.stacks) * bay.tiers > _MOST_DRAWN_SLOTS:
        raise InputError(f"{path}: this plan is too large to animate; use report= to replay it")
    first, *others = frames(bay, moves)
    durations = [_PICKUP_MS if move.to is None else _RELOCATION_MS for move in moves] + [_END_MS]
    content = BytesIO()
    first.save(content, "GIF", save_all=True, append_images=others, duration=durations, loop=0)
    write_atomically(path, content.getvalue())
