"""`simulate`: several policies on one running block, in a size that holds its log."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from math import ceil
from typing import Any

import numpy as np

from yard_env.core.errors import InputError, whole_number
from yard_env.operations.checker.replay import Replayed
from yard_env.operations.model.flow import Flow, Labels, told_by
from yard_env.operations.model.settings import Knows, Told, take_service
from yard_env.operations.simulator.work import Work
from yard_env.operations.traffic.generator import levels_in
from yard_io.logs.reader import LogFiles, flow_options, read_flows
from yard_io.paths import PathLike
from yard_lab.core.workers import Workers, from_both_ends
from yard_lab.problems.operations.problem import OPERATIONS
from yard_lab.problems.operations.simulation import RECORDED, Periods, Simulation, recorded, run
from yard_lab.problems.policies import FUNCTION, Effort, PolicyLike, PolicySpec

_LEAST_GROWTH, _GROWTH_FOR_LOSS = 0.05, 2.0
"""A side grows by the first share, and by so many times the share of containers that were lost."""

REFERENCES = ("paper", "levelling")
EVERY_LEVEL = "all"
_MOST_ENLARGEMENTS = 20
_FIXED_STACKS = 500
"""What a container costs to replay in any block, as the number of stacks that would add as much."""
_WORTH_A_PROCESS = 20_000_000
"""In containers times stacks. So many take some seconds, and a process starts in about one."""

Progress = Callable[[float, str], None]


def enlarged(played: Sequence[Simulation]) -> dict[int, Flow]:
    """Return a larger flow for the index of each simulation whose guessed block lost containers."""
    lost: dict[str, float] = {}
    for simulation in played:
        flow = simulation.flow
        if simulation.not_placed and flow.guessed and flow.guessed[1] == flow.size:
            share = len(simulation.not_placed) / len(flow.log)
            lost[flow.labels.block] = max(share, lost.get(flow.labels.block, 0.0))
    try:
        return {
            index: _larger(simulation.flow, lost[simulation.flow.labels.block])
            for index, simulation in enumerate(played)
            if simulation.flow.labels.block in lost
        }
    except InputError:  # It is as large as a block can be.
        return {}


def _larger(flow: Flow, lost_share: float) -> Flow:
    assert flow.guessed is not None
    side = flow.guessed[0]
    count = ceil(getattr(flow, side) * (1 + _LEAST_GROWTH + _GROWTH_FOR_LOSS * lost_share))
    larger = replace(flow, bays=count) if side == "bays" else replace(flow, stacks=count)
    history = flow.history
    if history and history.has_positions:
        history = history._replace(unlike={**history.unlike, "other_size": 1})
    return replace(larger, guessed=(side, larger.size), history=history)


def with_size_notices(played: list[Simulation], read: Sequence[Flow]) -> list[Simulation]:
    """Give the flows a notice for each block that is no longer of the size that was `read`."""
    notices = {
        f"{f'block {old.labels.block}' if old.labels.block else 'the block'} had no room for every "
        f"container at {old.size}, so we enlarged it to {simulation.flow.size}": None
        for simulation, old in zip(played, read, strict=True)
        if simulation.flow.size != old.size
    }
    if not notices:
        return played

    def noted(flow: Flow) -> Flow:
        first, *others = flow.readings
        readings = replace(first, notices=(*first.notices, *notices)), *others
        return replace(flow, notices=(*flow.notices, *notices), readings=readings)

    return [replace(simulation, flow=noted(simulation.flow)) for simulation in played]


def simulate(
    log: Flow | LogFiles | None = None,
    policies: Sequence[PolicyLike] = ("dqn",),
    *,
    inventory: PathLike | None = None,
    knows: str | Sequence[str] | None = None,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    **settings: Any,
) -> list[Simulation]:
    """Replay a block's arrivals and pickups with each policy, and measure the crane's work.

    Args:
        log: A table with a row for each container, event or crane move; a list or a folder of such
            tables, all of one form; the folder of a ConFlowGen export; or a `Flow`. Each block in
            it is simulated by itself, with its own crane.
        policies: Any of `dqn`, `ppo`, `levelling`, `paper`, `min-max`, `least-risk`, `by-group` and
            `random`; a run's folder; or a `function(observation, mask)` that returns a stack.
            `planner` is for an inventory alone. `recorded` is what the yard itself did, from a log
            with a row for each crane move.
        inventory: A file of the containers that are there at the start. With no log, they are
            picked up in their order.
        knows: What policies are told of departures: `nothing`, `forecasts`, `appointments`, `both`
            or `everything`. Give a list, or "all", to compare them. By default it is what the log
            has, short of `everything`.
        seconds: The time that `planner` has for a block. The default is 1.
        width: A fixed effort for `planner`, in place of `seconds`.
        seed: Seeds the policies, and whatever the log leaves open about the order of events.
        jobs: The processes to spread the blocks and the policies over.
        **settings: `bays`, `stacks` and `tiers` give the size, which by default just holds the
            log's peak. `map` is a file of the yard's areas and their rules, and `relocate="bay"`
            keeps blockers in their bay. `service` is the order of jobs: "log", "in-turn",
            "trucks-first" or "quickest". `tidy=True` lets an idle crane uncover booked containers,
            and `interchange=True` lets a truck take any container of its group. `notice="24h"`
            makes up bookings, and `slots="day"` lets the yard set each truck's hour. `cranes` share
            each block. `columns="arrival:In,departure:Out"` names headers that are not known.
            `yard_env.read_flow` lists the rest. Beside a `Flow`, only `service`, `patience`, `tidy`
            and `interchange` may be given.

    Returns:
        A `Simulation` for each level of `knows` and each policy, in that order. Its `as_record()`
        has every figure, and its `flow.notices` say what was assumed.

    Raises:
        InputError: A file, a policy or a setting is wrong.

    Example:
        >>> rule, agent = simulate("examples/log.csv", ["levelling", "dqn"], bays=6)
        >>> rule.pickups, rule.relocations
        (758, 666)
        >>> agent.crane_seconds < rule.crane_seconds
        True
    """
    if isinstance(log, Flow):
        log = replace(log, service=take_service(settings, log.service))
        if settings or inventory is not None:
            raise InputError("a Flow has its own settings and inventory; give them to read_flow")
    if isinstance(policies, str) or not policies:
        raise InputError("simulate takes a list of policies")
    options = flow_options(seed=seed, **settings)
    flows = [log] if isinstance(log, Flow) else read_flows(log, inventory, options)
    specs = [resolve(policy, Effort(seconds, width)) for policy in policies]
    return compare(flows, specs, levels_for(flows, knows, policies), seed, Workers(jobs))[0]


def resolve(policy: PolicyLike, effort: Effort) -> PolicySpec:
    is_recorded = isinstance(policy, str) and policy == RECORDED
    return PolicySpec(RECORDED, RECORDED) if is_recorded else OPERATIONS.resolve(policy, effort)


def levels_for(
    flows: Sequence[Flow], knows: str | Sequence[str] | None, policies: Sequence[PolicyLike] = ()
) -> list[Knows]:
    if knows in (EVERY_LEVEL, (EVERY_LEVEL,), [EVERY_LEVEL]):
        told = told_by(flows)
        levels = [part.level for part in Told.__members__.values() if part in told]
        return levels if flows[0].slots else [*levels, "everything"]
    if knows is not None:
        return list(dict.fromkeys(levels_in(knows)))
    # It can play in no other way, so to ask for it is to take the rows' order for the true one.
    is_planned = "planner" in policies and all(flow.only_empties for flow in flows)
    return ["everything" if is_planned else flows[0].knows]


def compare(
    flows: Sequence[Flow],
    specs: Sequence[PolicySpec],
    levels: Sequence[Knows],
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> tuple[list[Simulation], list[Simulation]]:
    """Return the simulations that were asked for, and all of them, with the references too."""
    labels = [spec.label for spec in specs]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"two policies are named {twice[0]}")
    has_history = flows[0].history is not None
    if RECORDED in labels and not has_history:
        raise InputError(
            "recorded needs a move history: a log with a row for each crane move, those within the "
            "yard included, and none that is only assumed"
        )
    team = [OPERATIONS.resolve(name) for name in REFERENCES if name not in labels]
    team += [spec for spec in specs if spec.kind != RECORDED]
    tasks = [
        (flow.knowing(level), index)
        for level in levels
        for index in range(len(team))
        for flow in flows
    ]
    all_played = play_each(tasks, team, seed, workers, progress)
    flows = [simulation.flow for simulation in all_played[: len(flows)]]
    played = iter(all_played)
    results = []
    for level in levels:
        as_recorded = [[recorded(flow.knowing(level)) for flow in flows]] if has_history else []
        rows = [*as_recorded, *(list(islice(played, len(flows))) for _ in team)]
        blocks = [_compared(column) for column in zip(*rows, strict=True)]
        totals = [Simulation.total(row) for row in zip(*blocks, strict=True)]
        results += _compared(totals) if len(flows) > 1 else totals
    by_name = {(result.flow.knows, result.policy): result for result in results}
    return [by_name[level, label] for level in levels for label in labels], results


def _compared(rivals: Sequence[Simulation]) -> list[Simulation]:
    """Return each simulation with its differences from those that are references."""
    periods = {rival.policy: Periods(rival) for rival in rivals}
    names = [name for name in (*REFERENCES, RECORDED) if name in periods]
    return [
        replace(
            rival,
            comparisons=periods[rival.policy].own()
            | {
                key: value
                for name in names
                for key, value in periods[rival.policy].against(periods[name], name).items()
            },
        )
        for rival in rivals
    ]


def play_each(
    tasks: Sequence[tuple[Flow, int]],
    team: Sequence[PolicySpec],
    seed: int,
    workers: Workers,
    progress: Progress | None,
) -> list[Simulation]:
    """Play each task, which is a flow and an index of the team.

    A block whose size was guessed is enlarged and played again, until no policy lacks room in it.
    """
    played = _play_once(tasks, team, seed, workers, progress)
    for _ in range(_MOST_ENLARGEMENTS):
        if not (larger := enlarged(played)):
            break
        again = [(flow, tasks[index][1]) for index, flow in larger.items()]
        for index, again_played in zip(
            larger, _play_once(again, team, seed, workers, progress), strict=True
        ):
            played[index] = again_played
    return with_size_notices(played, [flow for flow, _ in tasks])


def _play_once(
    tasks: Sequence[tuple[Flow, int]],
    team: Sequence[PolicySpec],
    seed: int,
    workers: Workers,
    progress: Progress | None,
) -> list[Simulation]:
    for flow, index in tasks:  # A policy that cannot play a flow says so before the others have.
        OPERATIONS.team(team)[index].check(flow)
    ends = np.cumsum([len(flow.log) + 1 for flow, _ in tasks])
    played: list[Simulation] = []

    def report(share: float) -> None:
        if progress is not None and (done := len(played)) < len(tasks):
            flow, index = tasks[done]
            where = f" in block {flow.labels.block}" if flow.labels.block else ""
            left = (1 - share) * (len(flow.log) + 1)
            progress((ends[done] - left) / ends[-1], team[index].label + where)

    play = partial(_play, team, whole_number("seed", seed))
    # Of the labels and the history, which outweigh the log, a worker needs only the calendar.
    bare = (
        (replace(flow, labels=Labels(calendar=flow.labels.calendar), history=None), index)
        for flow, index in tasks
    )
    if workers.may_borrow and _is_worth_sharing(tasks, team):
        outcomes = from_both_ends(partial(play, report), partial(play, None), list(bare))
    else:
        outcomes = workers.map(partial(play, None if workers.elsewhere else report), bare)
    for (flow, _), outcome in zip(tasks, outcomes, strict=True):
        played.append(Simulation(flow, *outcome))
        report(0.0)
    return played


def _is_worth_sharing(tasks: Sequence[tuple[Flow, int]], team: Sequence[PolicySpec]) -> bool:
    # A user's function may print, or hold a GPU, so it leaves this process only if they ask.
    if any(spec.kind == FUNCTION for spec in team):
        return False
    size = sum(len(flow.log) * (flow.bays * flow.stacks + _FIXED_STACKS) for flow, _ in tasks)
    return len(tasks) > 1 and size >= _WORTH_A_PROCESS


def _play(
    team: Sequence[PolicySpec],
    seed: int,
    report: Callable[[float], None] | None,
    task: tuple[Flow, int],
) -> tuple[str, Work, Replayed, float]:
    flow, index = task
    played = run(OPERATIONS.team(team)[index], team[index].label, flow, seed, report)
    return played.policy, played.work, played.replayed, played.seconds
