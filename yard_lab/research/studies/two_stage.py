"""Both stages on one block: allocate, build the bays, and empty them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from yard_env.allocation.block import Block
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError, whole_number
from yard_env.core.geometry import MAX_SAMPLES
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.bay import STAYS, Bay
from yard_lab.core.intervals import RunningMean
from yard_lab.core.tables import Table, as_percent_of, with_interval
from yard_lab.core.workers import Workers
from yard_lab.problems.allocation.problem import ALLOCATION
from yard_lab.problems.allocation.rehandles import table_for
from yard_lab.problems.policies import Effort, PolicyLike, PolicySpec
from yard_lab.problems.problem import Problem
from yard_lab.problems.registry import variant
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.problems.relocation.solution import Order, clear

TOTAL = "total"
MEASURES = (
    *("arrivals", "containers", "expected_rehandles", "relocations"),
    *("first_relocations", "repeat_relocations", "crane_seconds"),
)
_SHOWN = {
    "arrivals": "arrivals",
    "containers": "stock afterwards",
    "expected_rehandles": "expected relocations",
    "relocations": "actual relocations",
    "repeat_relocations": "repeat relocations",
    "crane_seconds": "crane seconds",
}
_TOTALS = ("expected_rehandles", "relocations", "crane_seconds")
_WHY = (
    "The expected relocations are stage 1's estimate. By default it assumes an unknown "
    "pickup order, and that blockers are put on the lowest stack. Stage 2 knows the order, "
    "and so usually needs fewer.\nStage 1 minimises seconds, travel included, so exact may "
    "accept more relocations than ga."
)


class Pair(NamedTuple):
    allocator: PolicySpec
    policy: PolicySpec

    @property
    def label(self) -> str:
        return f"{self.allocator.label} + {self.policy.label}"


def stack_arrivals(bay: Bay, arrivals: int, rng: np.random.Generator) -> Bay:
    """Put each arrival on the lowest stack, and give it a random place in the pickup order.

    The containers already there keep their places and their order among themselves.
    """
    windows = sorted({priority for stack in bay.stacks for priority in stack} - {STAYS})
    moments = np.append(np.sort(rng.random(len(windows))), rng.random(arrivals))
    ranks = (moments.argsort().argsort() + 1).tolist()
    rank_of = dict(zip(windows, ranks, strict=False)) | {STAYS: STAYS}
    stacks = [[rank_of[priority] for priority in stack] for stack in bay.stacks]
    for rank in ranks[len(windows) :]:
        min(stacks, key=len).append(rank)
    return Bay(stacks, bay.tiers)


@dataclass(frozen=True)
class Trial:
    """`layouts` are the real bays. Without them, the stock is stacked like the arrivals."""

    block: Block
    layouts: Sequence[Bay]
    pairs: Sequence[Pair]
    seed: int
    emptying: Problem = RELOCATION

    def run(self, seeds: int, workers: Workers) -> list[dict[str, Any]]:
        """Return for each pair a record for each bay, and one in total.

        Totals are paired with the first's.
        """
        means: dict[tuple[int, ...], RunningMean] = defaultdict(RunningMean)
        differences: dict[tuple[int, ...], RunningMean] = defaultdict(RunningMean)
        for figures in workers.map(self._one_seed, range(seeds)):
            figures = np.concatenate([figures, figures.sum(axis=1, keepdims=True)], axis=1)
            for index, value in np.ndenumerate(figures):
                means[index].add(float(value))
            for index, value in np.ndenumerate(figures[:, -1] - figures[0, -1]):
                differences[index].add(float(value))
        records = []
        for number, pair in enumerate(self.pairs):
            for bay, label in enumerate([*self.block.labels, TOTAL]):
                record: dict[str, Any] = {
                    "allocator": pair.allocator.label,
                    "policy": pair.policy.label,
                }
                record |= {"pair": pair.label, "bay": label, "seeds": seeds}
                for measure, name in enumerate(MEASURES):
                    record |= _fields(name, means[number, bay, measure])
                    if bay == self.block.bays and name in ("relocations", "crane_seconds"):
                        record |= _fields(f"{name}_difference", differences[number, measure])
                records.append(record)
        return records

    def _one_seed(self, trial: int) -> Floats:
        """Return one seed's figures, as [pair, bay, measure]."""
        block = self.block
        figures = []
        allocators = ALLOCATION.team([pair.allocator for pair in self.pairs])
        policies = self.emptying.team([pair.policy for pair in self.pairs])
        for pair, allocator, policy in zip(self.pairs, allocators, policies, strict=True):
            allocator.seed(derive_seed(Purpose.POLICY, self.seed, trial))
            allocation = allocator.allocate(block)
            block.added_rehandles(allocation)
            rows = []
            for index, arrivals in enumerate(allocation):
                seed = derive_seed(Purpose.EVALUATION, self.seed, trial, index)
                bay = self._filled(index, arrivals, np.random.default_rng(seed))
                solution = clear(policy, pair.policy.label, Order(bay, seed))
                moved = solution.relocations
                again = solution.repeat_relocations
                seconds = block.rehandle_seconds * moved + block.pickup_seconds[index] * bay.pickups
                expected = block.rehandle_table[bay.containers]
                rows.append(
                    (arrivals, bay.containers, expected, moved, moved - again, again, seconds)
                )
            figures.append(rows)
        return np.array(figures)

    def _filled(self, index: int, arrivals: int, rng: np.random.Generator) -> Bay:
        if self.layouts:
            return stack_arrivals(self.layouts[index], arrivals, rng)
        empty = Bay([[]] * self.block.stacks, self.block.tiers)
        return stack_arrivals(empty, self.block.stock[index] + arrivals, rng)


def plan(
    block: Block,
    allocator: PolicyLike = "exact",
    policy: PolicyLike = "planner",
    *,
    bays: Sequence[Bay] = (),
    rehandles: PolicyLike | None = None,
    seeds: int = 20,
    seconds: float | None = None,
    width: int | None = None,
    restricted: bool = True,
    seed: int = 0,
    jobs: int = 1,
) -> list[dict[str, Any]]:
    """Play both stages: share the arrivals among the bays, stack them, and empty each bay.

    Args:
        block: The bays' stock, and the number of arrivals.
        allocator: The stage-1 policy, as for `allocate`.
        policy: The stage-2 policy, as for `solve`.
        bays: The real layout of each bay's stock. By default it is stacked like the arrivals.
        rehandles: A stage-2 policy whose measured relocations stage 1 goes by, in place of the
            block's own estimate.
        seeds: How many pickup orders to try.
        seconds: The time limit of a search, for each bay.
        width: A fixed beam width for `planner`, in place of `seconds`.
        restricted: With False, any top container of a bay may move.
        seed: Seeds the pickup orders, and policies that draw at random.
        jobs: The processes to spread the orders over.

    Returns:
        The records that `yard plan format=json` prints: for the paper's pair of methods and then
        for yours, one for each bay and one for the `total`. So the last has your pair's
        `relocations` and `crane_seconds`, and their paired differences from the paper's.

    Raises:
        InputError: A policy is not known, or `bays` are not those of the block.

    Example:
        >>> total = plan(Block([4, 0, 7], arrivals=60), "exact", "min-max", seeds=5)[-1]
        >>> total["pair"], total["bay"], total["containers"]
        ('exact + min-max', 'total', 71.0)
    """
    if not isinstance(block, Block):
        raise InputError("plan takes a Block")
    size = block.stacks, block.tiers
    layouts = [(bay.containers, len(bay.stacks), bay.tiers) for bay in bays]
    if layouts and layouts != [(stock, *size) for stock in block.stock]:
        raise InputError("bays must have a Bay for each of the block's, of its size and its stock")
    emptying = variant(RELOCATION, restricted)
    chosen = Pair(ALLOCATION.resolve(allocator), emptying.resolve(policy, Effort(seconds, width)))
    if rehandles is not None:
        block = replace(block, rehandles=table_for(rehandles, *size, seed=seed))
    trial = Trial(block, bays, beside_the_papers(chosen, emptying), seed, emptying)
    return trial.run(whole_number("seeds", seeds, 1, MAX_SAMPLES), Workers(jobs))


def beside_the_papers(chosen: Pair, emptying: Problem) -> list[Pair]:
    """Return the paper's two methods, and then the chosen ones unless they are the same."""
    paper = Pair(*(stage.resolve(stage.paper_policy) for stage in (ALLOCATION, emptying)))
    return [paper] if chosen.label == paper.label else [paper, chosen]


def _fields(name: str, mean: RunningMean) -> dict[str, Any]:
    return {name: mean.mean, f"{name}_ci95": mean.ci95()}


def plan_tables(records: Sequence[dict[str, Any]]) -> list[Table]:
    """Return the pairs' totals side by side, and then a table for each."""

    def figure(record: dict[str, Any], name: str, sign: str = "") -> str:
        form = sign + (",.0f" if "seconds" in name else ",.1f")
        steady = name in ("arrivals", "containers", "expected_rehandles")
        return with_interval(record[name], None if steady else record[f"{name}_ci95"], form)

    tables = []
    totals = []
    ends = []
    for pair in dict.fromkeys(record["pair"] for record in records):
        of_pair = [record for record in records if record["pair"] == pair]
        rows = [[record["bay"], *(figure(record, name) for name in _SHOWN)] for record in of_pair]
        worst = max(of_pair[:-1], key=lambda record: record["relocations"])
        finding = (
            f"With {pair}, bay {worst['bay']} needs the most relocations: "
            f"{worst['relocations']:,.1f} on average."
        )
        headers = ["bay", *_SHOWN.values()]
        tables.append(Table(f"Bay by bay, with {pair}", headers, rows, finding=finding))
        change = figure(of_pair[-1], "crane_seconds_difference", "+")
        totals.append([pair, *(figure(of_pair[-1], name) for name in _TOTALS), change])
        ends.append(of_pair[-1])
    headers = ["methods", *(_SHOWN[name] for name in _TOTALS), "change in crane seconds"]
    note = (
        f"Figures are means over {records[0]['seeds']} random pickup orders, for emptying "
        f"the whole block. ± gives a 95% interval.\n{_WHY}"
    )
    return [Table("The whole block", headers, totals, note, finding=_finding(ends)), *tables]


def _finding(totals: Sequence[dict[str, Any]]) -> str:
    paper = totals[0]
    last = totals[-1]
    if last is paper or not paper["crane_seconds"]:
        relocations = with_interval(last["relocations"], last["relocations_ci95"], ",.1f")
        return f"{last['pair']} empties the block with {relocations} relocations."
    change = last["crane_seconds_difference"]
    ends = last["crane_seconds_difference_ci95"]
    share = as_percent_of(paper["crane_seconds"], abs(change), ends)
    time = f"{share} {'more' if change > 0 else 'less'} crane time than"
    is_sure = not change or (ends is not None and ends[0] * ends[1] > 0)
    return (
        f"{last['pair']} empties the block in {time if change else 'the same crane time as'} the "
        f"paper's two methods.{'' if is_sure else ' That may be chance.'} It makes "
        f"{last['relocations']:,.1f} relocations, where they make {paper['relocations']:,.1f}."
    )
