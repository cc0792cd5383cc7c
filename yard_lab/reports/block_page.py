"""The sections that show a block."""

from collections.abc import Sequence
from typing import Any

from yard_env.core import palette
from yard_lab.problems.allocation.allocate import Allocation, allocate, allocation_table
from yard_lab.reports.charts import Canvas, short, styles
from yard_lab.reports.page import Chart, Section

_MOST_LABELS = 20


def block_sections(result: Allocation, seed: int) -> tuple[str, list[Section]]:
    """Return an opening that says how good the allocation is, and its sections beside the GA's."""
    results = {result.policy: result}
    for policy in ("ga", "exact"):
        if policy not in results:
            results[policy] = allocate(result.block, policy, seed=seed)
    optimum = results["exact"].expected_seconds
    gap = _against_the_optimum(result.expected_seconds, optimum)
    lead = f"{allocation_table([result]).finding} By stage 1's estimate, that is {gap}."
    convergence = _convergence(results["ga"], optimum)
    return lead, [_bays(result), convergence, allocation_table(list(results.values()))]


def _against_the_optimum(seconds: float, optimum: float) -> str:
    gap = round(seconds - optimum)
    where = f"{gap:,} s above" if gap > 0 else "at"
    return f"{where} the optimum of {optimum:,.0f} s"


def _label_bays(axes: Any, labels: Sequence[str]) -> None:
    step = -(-len(labels) // _MOST_LABELS)
    shown = [short(label) for label in labels[::step]]
    slant = 60 if sum(map(len, shown)) > 45 else 0
    axes.set_xticks(range(0, len(labels), step), shown, fontsize=8, rotation=slant)
    axes.set_xlabel("bay, from the sea end to the land end")


def _bays(result: Allocation) -> Chart:
    block = result.block
    canvas = Canvas()
    with canvas.draw() as axes:
        bays = range(block.bays)
        axes.bar(bays, block.stock, color=palette.BLUE, label="stock")
        axes.bar(
            bays, result.allocation, bottom=block.stock, color=palette.ORANGE, label="arrivals"
        )
        axes.axhline(block.capacity, color=palette.GREY, linestyle=":", label="capacity")
        axes.set(ylabel="containers", ylim=(0, 1.05 * block.capacity))
        _label_bays(axes, block.labels)
    return Chart(f"Stock and arrivals under {result.policy}", canvas.svg)


def _convergence(ga: Allocation, optimum: float) -> Chart:
    canvas = Canvas()
    best = min(ga.history, key=lambda run: run[-1])
    with canvas.draw() as axes:
        for number, run in enumerate(ga.history):
            axes.plot(
                run, color=palette.CONTAINER, linewidth=1, label=None if number else "each run"
            )
        axes.plot(best, color=palette.BLUE, label="best run")
        axes.axhline(optimum, color=palette.VERMILION, linestyle="--", label="optimum")
        axes.set(xlabel="generation", ylabel="expected crane seconds")
    note = f"The best run ends {_against_the_optimum(best[-1], optimum)}."
    return Chart("The GA's convergence", canvas.svg, note)


def pairs_chart(records: Sequence[dict[str, Any]]) -> Chart:
    canvas = Canvas()
    pairs = dict.fromkeys(record["pair"] for record in records)
    with canvas.draw() as axes:
        for number, (pair, (colour, marker)) in enumerate(styles(pairs).items()):
            bays = [record for record in records if record["pair"] == pair][:-1]
            means = [bay["relocations"] for bay in bays]
            tops = [(bay["relocations_ci95"] or (0, bay["relocations"]))[1] for bay in bays]
            axes.errorbar(
                [index + 0.3 * number - 0.15 for index in range(len(bays))],
                means,
                [top - mean for top, mean in zip(tops, means, strict=True)],
                fmt=marker,
                color=colour,
                markersize=4,
                label=short(pair),
            )
        axes.set_ylabel("relocations")
        _label_bays(axes, [bay["bay"] for bay in bays])
    return Chart("Relocations in each bay", canvas.svg, "Bars are 95% intervals.")
