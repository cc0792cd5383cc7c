"""The experiments of You, Liang and Zhang (2020), with this project's parameters."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from yard_env.allocation.generator import example_block
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.generator import BayGenerator
from yard_lab.core.tables import Table, duration, joined, with_interval
from yard_lab.problems.allocation.allocate import Allocation, allocate
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.problems.relocation.solution import Solution
from yard_lab.problems.relocation.solve import solve
from yard_lab.research.evaluation.contest import ALL, Contest, summarise

RIVALS = {"lowest-stack": "KH", "enar": "OH", "look-ahead": "IH"}
SIZES = ((3, 3), (4, 3), (4, 4), (5, 4), (6, 4), (6, 5), (7, 5), (8, 5), (9, 6), (10, 6))
_PLOT_ROWS = 11
_PLOT_WIDTH = 40


@dataclass(frozen=True)
class Experiments:
    ga: Allocation
    exact: Allocation
    example: Solution
    comparison: list[dict[str, Any]]

    @classmethod
    def run(cls, count: int, seed: int) -> "Experiments":
        block = example_block()
        bay = BayGenerator(containers=28).sample(derive_seed(Purpose.EVALUATION, seed))
        example = solve(bay, RELOCATION.paper_policy)
        return cls(
            allocate(block, "ga", seed=seed), allocate(block), example, cls.compare(count, seed)
        )

    @staticmethod
    def compare(count: int, seed: int) -> list[dict[str, Any]]:
        # Each size has a stream of its own, as the verdicts pool them.
        names = [RELOCATION.paper_policy, *RIVALS]
        contest = Contest(RELOCATION, [RELOCATION.resolve(name) for name in names])
        cases = chain.from_iterable(
            RELOCATION.cases(
                {"stacks": stacks, "tiers": tiers}, count, Purpose.EVALUATION, seed, (stacks, tiers)
            )
            for stacks, tiers in SIZES
        )
        return summarise(contest, names[0], contest.play(cases))

    @property
    def best_run(self) -> tuple[float, ...]:
        return min(self.ga.history, key=lambda run: run[-1])

    def records(self) -> list[dict[str, Any]]:
        return [
            {"experiment": "convergence", "policy": "ga", "history": self.best_run},
            *(
                {"experiment": "allocation", **allocation.as_record()}
                for allocation in (self.ga, self.exact)
            ),
            {"experiment": "example", **self.example.as_record()},
            *({"experiment": "comparison", **row} for row in self.comparison),
        ]

    def convergence_table(self) -> Table:
        curve = np.array(self.best_run)
        gaps = 100 * (curve / self.exact.expected_seconds - 1)
        rows = [
            [
                str(point),
                "#" * round(_PLOT_WIDTH * gaps[point] / gaps[0]),
                f"{curve[point]:,.0f}",
                f"{gaps[point]:.2f}%",
            ]
            for point in np.linspace(0, len(curve) - 1, _PLOT_ROWS, dtype=int)
        ]
        note = f"It last improved in generation {curve.argmin()}."
        headers = ["generation", "gap as a bar", "crane seconds", "gap to the optimum"]
        finding = (
            f"The genetic algorithm (GA) narrows its gap to the optimum from {gaps[0]:.2f}% to "
            f"{gaps[-1]:.2f}%."
        )
        title = f"The GA's convergence, best of {len(self.ga.history)} runs"
        return Table(title, headers, rows, note, 2, finding)

    def by_papers_names(self) -> list[dict[str, Any]]:
        return [
            row | {"policy": RIVALS.get(row["policy"], row["policy"])} for row in self.comparison
        ]

    def finding(self) -> str:
        rivals = [row for row in self.by_papers_names() if row["group"] == ALL][1:]
        verbs = {"holds": "beats", "does not hold": "loses to", "is not settled": "is level with"}
        claims = [
            f"{verbs[_claim(row)]} {row['policy']} "
            f"({with_interval(-row['difference'], row['difference_ci95'], '+.2f')})"
            for row in rivals
        ]
        return f"In relocations per bay, six-rule {joined(claims)}."

    def comparison_tables(self) -> list[Table]:
        policies = [RELOCATION.paper_policy, *RIVALS]
        headers = ["size", policies[0], *RIVALS.values()]
        groups: dict[str, list[dict[str, Any]]] = {}
        for row in self.comparison:
            groups.setdefault(row["group"], []).append(row)
        means = [
            [size, *(with_interval(row["mean"], row["ci95"]) for row in rows)]
            for size, rows in groups.items()
        ]
        times = [
            [size, *(duration(row["seconds"]) for row in rows)] for size, rows in groups.items()
        ]
        verdicts = "\n".join(map(_verdict, groups[ALL][1:]))
        each = f"{self.comparison[0]['instances']} full, level bays of each size (stacks x tiers)"
        overhead = "Calling a compiled rule takes about 0.02 ms, which hides small differences."
        names = ", ".join(f"{short} is policy={name}" for name, short in RIVALS.items())
        seconds = [row["seconds"] for row in groups[ALL]]
        speeds = f"The rules take {duration(min(seconds))} to {duration(max(seconds))} per bay."
        note = f"{verdicts}\nIn other commands, {names}."
        return [
            Table(f"Mean relocations on {each}", headers, means, note, finding=self.finding()),
            Table("Mean time per bay", headers, times, overhead, finding=speeds),
        ]


def _claim(row: dict[str, Any]) -> str:
    low, high = row["difference_ci95"]
    return "holds" if low > 0 else "does not hold" if high < 0 else "is not settled"


def _verdict(row: dict[str, Any]) -> str:
    difference = with_interval(row["difference"], row["difference_ci95"], "+.2f")
    name = RIVALS[row["policy"]]
    return (
        f"The paper's claim that six-rule beats {name} {_claim(row)} here. {name} differs from it "
        f"by {difference} relocations per bay."
    )
