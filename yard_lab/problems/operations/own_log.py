"""Whether training on a yard's own log helped: one unbroken replay of the log's last part."""

from collections.abc import Mapping, Sequence
from typing import Any

from baselines.operations.policy import Policy
from yard_env.operations.calendar import HOUR
from yard_lab.problems.problem import Case
from yard_lab.simulation.paired import Periods
from yard_lab.simulation.result import Simulation, run, too_many_lost
from yard_lab.terminal.tables import Table, with_interval

SHIPPED = "dqn"
_WANTED_PERIODS = 6


def with_verdict(
    rows: Sequence[dict[str, Any]], policies: Sequence[Policy], cases: Sequence[Case]
) -> list[dict[str, Any]]:
    """An evaluation's records for one case a block, with paired differences from shipped `dqn`.

    The first policy is the reference and the last is the trained agent. Each record's
    `recommended` says whether that policy is the one to use.
    """
    periods = {}
    for row, policy in zip(rows, policies, strict=True):
        blocks = [run(policy, row["policy"], case.instance, case.seed) for case in cases]
        periods[row["policy"]] = Periods(Simulation.total(blocks), _WANTED_PERIODS)
    for row in rows:
        own = periods[row["policy"]]
        row |= own.against(periods[SHIPPED], SHIPPED) | {"periods": len(own.hours)}
        # The spread between a log's blocks says nothing of the noise in either.
        row["ci95"] = row["difference_ci95"] = None
        if ends := own.against(periods[row["reference"]], "it")["crane_hours_vs_it_ci95"]:
            half = (ends[1] - ends[0]) / 2 * HOUR / len(cases)
            row["difference_ci95"] = row["difference"] - half, row["difference"] + half
    best = rows[-1]["policy"] if _is_clearly_better(rows) else SHIPPED
    return [row | {"recommended": row["policy"] == best} for row in rows]


def _shipped(rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    return next(row for row in rows if row["policy"] == SHIPPED)


def _unfair(rows: Sequence[Mapping[str, Any]]) -> str | None:
    return too_many_lost({row["policy"]: row for row in (_shipped(rows), rows[-1])})


def _is_clearly_better(rows: Sequence[Mapping[str, Any]]) -> bool:
    """Also once the containers that it turns away are charged for."""
    ends = rows[-1][f"crane_hours_vs_{SHIPPED}_ci95"]
    is_cheaper = rows[-1]["mean"] < _shipped(rows)["mean"]
    return bool(ends and ends[1] < 0 and is_cheaper and not _unfair(rows))


def verdict(rows: Sequence[Mapping[str, Any]]) -> str:
    agent, advice = rows[-1], f"Use the shipped weights: policies={SHIPPED}."
    saved = 1 - agent["mean"] / _shipped(rows)["mean"] if _shipped(rows)["mean"] else 0.0
    gain = f"the agent takes {abs(saved):.1%} {'less' if saved > 0 else 'more'} crane time"
    gain += f" than shipped {SHIPPED}"
    if reason := _unfair(rows):
        return f"{reason} {advice}"
    if agent["recommended"]:
        return f"Training helped: {gain}. Use this run."
    if not saved:
        return f"Training did not help: it found nothing better than shipped {SHIPPED}. {advice}"
    if saved < 0:
        return f"Training did not help: {gain}. {advice}"
    if agent[f"crane_hours_vs_{SHIPPED}_ci95"] is None:
        return f"Training may have helped, but the log is too short to tell. {advice}"
    return f"Training did not clearly help: the log is too short to tell it from chance. {advice}"


def verdict_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    def against(row: Mapping[str, Any], figure: str, form: str) -> str:
        field = f"{figure}_vs_{SHIPPED}"
        if row["policy"] == SHIPPED:
            return ""
        return with_interval(row[field], row[f"{field}_ci95"], form)

    def total(row: Mapping[str, Any], *fields: str) -> float:
        return float(sum(row[field] for field in fields) * row["instances"])

    cells = [
        [
            row["policy"],
            f"{total(row, 'relocations') / max(total(row, 'pickups'), 1):.2f}",
            against(row, "relocations_per_pickup", "+.2f"),
            f"{total(row, 'crane_seconds') / HOUR:,.1f}",
            against(row, "crane_hours", "+,.1f"),
            f"{total(row, 'turned_away', 'sent_away'):,.0f}",
        ]
        for row in rows
    ]
    headers = ["policy", "relocations per pickup", f"vs {SHIPPED}", "crane hours", f"vs {SHIPPED}"]
    title = f"One replay of the log's last part, with {total(rows[0], 'pickups'):,.0f} pickups"
    note = "That part was used neither to train the agent nor to select its weights."
    if rows[0][f"crane_hours_vs_{SHIPPED}_ci95"]:
        note += f" ± is a 95% interval, from {rows[0]['periods']} periods of some days each."
    return Table(title, [*headers, "not placed"], cells, note, finding=verdict(rows))
