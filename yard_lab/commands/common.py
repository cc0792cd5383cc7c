"""Settings that several commands share."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from yard_env.errors import InputError
from yard_env.files.paths import as_path
from yard_env.settings import setting
from yard_lab.parallel.workers import Workers
from yard_lab.problems.policies import Effort, PolicySpec
from yard_lab.problems.problem import Problem
from yard_lab.terminal.output import Format


@dataclass
class ParallelSettings:
    jobs: int = setting(1, "local processes to spread the work over")
    cluster: str | None = setting(None, "a Dask scheduler to send the work to: tcp://HOST:PORT")

    def workers(self) -> Workers:
        return Workers(self.jobs, self.cluster)


@dataclass
class OutputSettings:
    format: Format = setting("table", "table, json or csv")
    report: Path | None = setting(None, "also write a self-contained HTML page")
    seed: int = setting(0, "seeds everything that is random")


@dataclass
class EffortSettings:
    seconds: float | None = setting(
        None, "seconds per bay (default 1 for planner, 60 for exact and mip)"
    )
    width: int | None = setting(None, "a fixed search width for planner, in place of seconds=")
    guide: Path | None = setting(None, "a run whose weights guide planner")
    restricted: bool = setting(True, "false lets any top container move, not only blockers")

    def specs(self, problem: Problem, names: Sequence[str]) -> list[PolicySpec]:
        specs = [problem.resolve(n, Effort(self.seconds, self.width), self.guide) for n in names]
        takers = [name for name, kind in problem.policies.items() if "guide" in kind.takes]
        if self.guide is not None and takers and not any(spec.kind in takers for spec in specs):
            raise InputError(f"guide= applies to the {' or '.join(takers)} policy only")
        return specs


def policy_names(text: str) -> list[str]:
    """Split at commas, but not inside the path of something that exists."""
    pieces, names = text.split(","), []
    while pieces:
        ends = range(len(pieces), 1, -1)
        end = next((end for end in ends if os.path.exists(as_path(",".join(pieces[:end])))), 1)
        name, pieces = ",".join(pieces[:end]), pieces[end:]
        names.append(name if name and os.path.exists(as_path(name)) else name.strip(" []"))
    return names
