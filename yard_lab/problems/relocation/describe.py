"""A solution in words, and as a table of moves."""

from typing import Any

from yard_env.files.tables.faults import counted
from yard_lab.problems.relocation.solution import Solution
from yard_lab.terminal.tables import Table, duration, filled_columns, with_interval

_REMARKS = {"repeat": "again", "ahead": "ahead"}


def heading(solution: Solution, source: str | None = None) -> str:
    """`source` stands in for the path of the bay's file."""
    bay = solution.bay
    length = f" ({bay.site.length} ft)" if bay.site and bay.site.length else ""
    place = bay.source if source is None else source, f"bay {bay.name}{length}"
    staying = f", {bay.containers - bay.pickups} staying" if bay.pickups < bay.containers else ""
    size = f"{len(bay.stacks)} stacks, {bay.tiers} tiers, {bay.containers} containers"
    return f"{', '.join(filter(None, place))}: {size}{staying}"


def verdict(solution: Solution) -> str:
    """It starts with the number of relocations, and has no full stop at its end."""
    count = counted(solution.relocations, "relocation")
    if solution.pickup is not None:
        return f"{count} to fetch {solution.pickup}"
    details = []
    if solution.repeat_relocations:
        details.append(f"{solution.repeat_relocations} of a container that was moved before")
    if not solution.restricted:
        details.append(f"{solution.moves_ahead} ahead of need")
    if details:
        count += f" ({', '.join(details)})"
    if not solution.sample:
        bay = solution.bay
        hemmed_in = bay.site is not None and len(bay.stacks) < bay.site.width
        proof = (
            ", which is proven optimal"
            if solution.optimal
            else f"; the lower bound is {solution.lower_bound}"
        )
        return count + proof + (" on the rows that the bay may use" if hemmed_in else "")
    sample = f"{count} in this SAMPLE of one possible pickup order"
    if solution.expected_relocations is None:
        return sample
    basis = f"over {solution.samples} sampled orders" if solution.samples else "over all orders"
    expected = with_interval(solution.expected_relocations, solution.expected_ci95)
    return f"{expected} relocations on average {basis}, and {sample}"


def _lift(row: dict[str, Any]) -> str:
    if row["action"] == "pickup":
        return "pick up"
    return " ".join(["relocate", *(word for key, word in _REMARKS.items() if row.get(key))])


def moves_table(solution: Solution, source: str | None = None) -> Table:
    times = solution.bay.site.times if solution.bay.site else {}
    records = [
        {
            "step": str(row["step"]),
            "move": _lift(row),
            "container": row["container"],
            "from": row.get("from_position", row["from_stack"]),
            "to": row.get("to_position", row["to_stack"]) or "truck",
            "pickup time": times.get(row["container"], ""),
        }
        for row in solution.work_list()
    ]
    title = heading(solution, source)
    if solution.sample:
        title += " (one sampled order; the real one may differ)"
    finding = (
        f"The policy {solution.policy} needs {verdict(solution)}. "
        f"Planning took {duration(solution.seconds)}."
    )
    headers, rows = filled_columns(records)
    return Table(title, headers, rows, "", len(headers), finding)
