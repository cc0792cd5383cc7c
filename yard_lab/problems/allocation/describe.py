"""Allocations as tables."""

from collections.abc import Sequence

from yard_lab.problems.allocation.allocate import Allocation
from yard_lab.terminal.tables import Table, duration


def allocation_table(results: Sequence[Allocation]) -> Table:
    """One block under one or more policies."""
    block = results[0].block
    headers, columns = ["bay", "stock"], [list(block.stock)]
    for result in results:
        suffix = f" ({result.policy})" if len(results) > 1 else ""
        headers += [f"arrivals{suffix}", f"stock afterwards{suffix}"]
        holds = [sum(pair) for pair in zip(block.stock, result.allocation, strict=True)]
        columns += [list(result.allocation), holds]
    rows = [[label, *map(str, cells)] for label, *cells in zip(block.labels, *columns, strict=True)]
    rows.append(["total", *(str(sum(column)) for column in columns)])
    note = "\n".join(
        f"With {result.policy}, the arrivals are expected to add "
        f"{result.expected_seconds:,.1f} crane seconds and {result.expected_rehandles:,.2f} "
        f"relocations. Allocating took {duration(result.seconds)}."
        for result in results
    )
    size = f"{block.bays} bays of {block.stacks} stacks and {block.tiers} tiers"
    title = f"{block.arrivals} arrivals in {size}, listed from the sea end"
    return Table(title, headers, rows, note, finding=_finding(results))


def _finding(results: Sequence[Allocation]) -> str:
    best, *others = sorted(results, key=lambda result: result.expected_seconds)
    said = (
        f"With the policy {best.policy}, collecting the arrivals is expected to take "
        f"{best.expected_seconds:,.0f} crane seconds"
    )
    if not others:
        return f"{said}. They go to {sum(map(bool, best.allocation))} of {best.block.bays} bays."
    more = others[-1].expected_seconds - best.expected_seconds
    return f"{said}. With {others[-1].policy}, it takes {more:,.0f} seconds more."
