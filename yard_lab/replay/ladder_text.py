"""A ladder in words and tables. It recommends only steps that do better than the yard itself."""

from collections.abc import Sequence
from math import isnan

from yard_lab.core.tables import Table, filled_columns, with_interval
from yard_lab.problems.operations.simulation import RECORDED, too_many_lost
from yard_lab.replay.describe import (
    CAUTION,
    LONG_WAIT,
    MEAN_WAIT,
    PAIRED,
    WHAT_IF,
    Prices,
    difference,
    grouping_note,
    heading,
    hours,
    marked,
    retiming_note,
)
from yard_lab.replay.headline import estimate, overload
from yard_lab.replay.ladder import LadderStep

_LAST_REAL_STEP = "service"
_WAIT, _DIGGING = "truck_wait_minutes", "relocations_per_pickup"
_LEAST_MINUTES, _LEAST_MOVES = 0.05, 0.005
"""A smaller gain would be shown as 0."""


def step_name(step: LadderStep) -> str:
    name = step.change.name
    return f"{name} (what-if)" if step.simulation.flow.suppositions else name


def is_timed(step: LadderStep) -> bool:
    """Return False for the yard's own moves, where its history has no slots."""
    return not isnan(step.simulation.crane_seconds)


def _wait(step: LadderStep) -> float:
    return step.simulation.clock.truck_wait_minutes or 0.0


def _moves(step: LadderStep) -> float:
    """Return the moves within the block for each pickup, as a history counts them."""
    simulation = step.simulation
    moves = simulation.relocations + simulation.work.totals["tidy_moves"]
    return moves / max(simulation.pickups, 1)


def _is_clear(step: LadderStep, rival: str, figure: str = _WAIT) -> bool:
    ends = step.simulation.comparisons[f"{figure}_vs_{rival}_ci95"]
    return ends is not None and ends[1] < 0


def _guesses_cranes(step: LadderStep) -> bool:
    return any(part.flow.guessed_cranes for part in step.simulation.parts)


def _may_be_recommended(step: LadderStep, first: LadderStep) -> bool:
    if step.change.more_cranes and (_guesses_cranes(step) or not is_timed(first)):
        return False
    yard = first.simulation
    digs_more = step.simulation.relocations_per_pickup > yard.relocations_per_pickup
    return not (yard.policy == RECORDED and digs_more)


def finding(steps: Sequence[LadderStep], prices: Prices) -> str:
    """Say which step helps most. A saving is stated only where its interval excludes zero."""
    [real] = [step for step in steps if step.change.key == _LAST_REAL_STEP]
    if reason := too_many_lost({step.change.name: step.simulation.work.totals for step in steps}):
        return f"{overload(real.simulation)}{reason.replace('policy', 'step')}"
    sentences = [*_against_the_yard(steps), _most_helpful(steps)]
    if is_timed(steps[0]):
        sentences += _waits(steps, real, prices)
    return estimate(real.simulation) + overload(real.simulation) + " ".join(sentences)


def _against_the_yard(steps: Sequence[LadderStep]) -> list[str]:
    """Give the yard's own figure, where it beats our policy or is all that the history tells."""
    yard, agent = steps[:2]
    made = f"The yard made {_moves(yard):.2f} moves within the block for each pickup"
    sentences = []
    if yard.simulation.policy == RECORDED and _moves(yard) < _moves(agent):
        nearest = min(steps[1:], key=lambda step: abs(_moves(step) - _moves(yard)))
        sentences = [
            f"{made}, which beats the {_moves(agent):.2f} of {agent.change.name}.",
            f"The step that comes nearest is {step_name(nearest)}, with {_moves(nearest):.2f}.",
        ]
    if is_timed(yard):
        return sentences
    return [
        *(sentences or [f"{made}."]),
        "Its history has no slots, so its waits are not known, and the steps go by their moves.",
    ]


def _most_helpful(steps: Sequence[LadderStep]) -> str:
    """Name the step that gains most on both the first step and the one that it builds on."""
    first = steps[0]
    by_key = {step.change.key: step for step in steps}
    by_waits = is_timed(first)
    measure, least = (_wait, _LEAST_MINUTES) if by_waits else (_moves, _LEAST_MOVES)

    def gain(step: LadderStep) -> float:
        previous = by_key[step.change.builds_on or first.change.key]
        return min(measure(first), measure(previous)) - measure(step)

    helpful = [
        step for step in steps[1:] if gain(step) >= least and _may_be_recommended(step, first)
    ]
    if not helpful and first.simulation.policy == RECORDED:
        return "No step does better than the yard."
    if not helpful:
        return "No step shortens the trucks' wait."
    best = max(helpful, key=gain)
    figure = _WAIT if by_waits else _DIGGING
    if not (_is_clear(best, "previous", figure) and _is_clear(best, "first", figure)):
        return "The log is too short to tell which step would help most."
    is_first_nearer = measure(first) < measure(by_key[best.change.builds_on or first.change.key])
    rival = "first" if is_first_nearer else "previous"
    ends = best.simulation.comparisons[f"{figure}_vs_{rival}_ci95"]
    saving = f"{with_interval(gain(best), ends, '.2f')} moves for each pickup"
    if by_waits:
        saving = f"each truck {with_interval(gain(best), ends, '.1f')} minutes"
    return f"What would help most is {step_name(best)}, which saves {saving}."


def _waits(steps: Sequence[LadderStep], real: LadderStep, prices: Prices) -> list[str]:
    """Give today's wait, and those of the steps that clearly shorten it."""
    first, agent, *_, last = steps
    is_recorded = first.simulation.policy == RECORDED
    today = (
        "with the yard's own moves" if is_recorded else "if each container goes on the lowest stack"
    )
    sentences = [f"Trucks wait {_wait(first):.1f} minutes on average {today}."]
    if is_recorded and _wait(first) < _wait(agent):
        sentences.append(f"That beats {agent.change.name}, at {_wait(agent):.1f}.")

    def is_better(step: LadderStep) -> bool:
        return _is_clear(step, "first") and _may_be_recommended(step, first)

    if not is_better(real):
        return sentences
    sentences.append(
        f"With {agent.change.name} and {real.change.name}, they would wait "
        f"{_wait(real):.1f} minutes."
    )
    for step in steps:
        if step.change.more_cranes and is_better(step) and _is_clear(step, "previous"):
            sentences.append(f"With one more crane, they would wait {_wait(step):.1f}.")
    if is_better(last):
        sentences.append(
            "With bookings and the steps below them, which are what-ifs, they would wait "
            f"{_wait(last):.1f}."
        )
    if prices.are_given:
        before, after, at_last = (
            prices.cost(step.simulation) or 0.0 for step in (first, real, last)
        )
        sentences.append(
            f"The cost would go from {before:,.0f} to {after:,.0f}, and then to {at_last:,.0f}."
        )
    return sentences


def tables(steps: Sequence[LadderStep], prices: Prices, missed: float) -> list[Table]:
    """Return the ladder itself, and what each step adds."""
    first = steps[0].simulation
    is_lost = any(step.simulation.not_placed for step in steps)
    headers, rows = filled_columns([_row(step, prices, is_lost) for step in steps])
    kept = (
        f"{missed:.0%} of them are missed"
        if missed
        else "every truck keeps its booking (missed= changes that)"
    )
    notes = [
        f"{WHAT_IF} Bookings are made up from the true pickups, and {kept}.",
    ]
    said = (grouping_note(steps[1].simulation), *(retiming_note(step.simulation) for step in steps))
    notes += filter(None, said)
    if steps[-1].change.key != "interchange":
        notes.append("The log names no groups, so no truck can take another container.")
    if not any(step.change.more_cranes for step in steps):
        notes.append("No block is long enough for one more crane.")
    elif _guesses_cranes(steps[1]):
        notes.append(
            "The log does not tell how many cranes a block has. One is assumed, so another is "
            "never recommended; to give their number, set cranes=."
        )
    notes += [*prices.notes(), *first.caveats]
    names = {step.change.key: step.change.name for step in steps}
    figures = {
        "truck_wait_minutes": "+.1f",
        "relocations_per_pickup": "+.2f",
        "crane_hours": "+,.1f",
    }
    gains = [
        [
            marked(step.change.name, step.simulation),
            *(
                difference(step.simulation, f"{name}_vs_previous", form)
                for name, form in figures.items()
            ),
        ]
        for step in steps[1:]
    ]
    is_paired = any("±" in cell for row in gains for cell in row)
    method = (
        "Each step is compared with the one above it, except that set hours and bookings are "
        f"compared with '{names[_LAST_REAL_STEP]}'. A negative difference is a saving. "
        f"{PAIRED if is_paired else 'There are too few days for intervals.'}"
    )
    method += f"\n{WHAT_IF}"
    if first.flow.source:
        method += f"\n{CAUTION}"
    title = heading(steps[1].simulation)
    gain_headers = ["step", "mean wait, minutes", "relocations per pickup", "crane hours"]
    return [
        Table(title, headers, rows, "\n".join(notes), finding=finding(steps, prices)),
        Table("What each step changes", gain_headers, gains, method),
    ]


def _row(step: LadderStep, prices: Prices, counts_lost: bool) -> dict[str, str]:
    change, simulation = step
    tidying = simulation.work.totals["tidy_moves"] / max(simulation.pickups, 1)
    mean_wait = with_interval(_wait(step), simulation.comparisons[f"{_WAIT}_ci95"], ".1f")
    long_wait = f"{simulation.clock.as_record()['truck_wait_p95_minutes'] or 0:.1f}"
    return {
        "step": marked(change.name, simulation),
        MEAN_WAIT: mean_wait if is_timed(step) else "",
        LONG_WAIT: long_wait if is_timed(step) else "",
        "relocations per pickup": f"{simulation.relocations_per_pickup:.2f}",
        "tidying moves per pickup": f"{tidying:.2f}",
        "crane hours": hours(simulation, ",.1f"),
        "not placed": f"{len(simulation.not_placed):,}" if counts_lost else "",
        "cost": prices.cell(simulation),
    }
