"""Many runs from one command, and one table across their seeds."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import bootstrap

from yard_env.errors import InputError
from yard_env.files.paths import as_path
from yard_lab.parallel import Workers
from yard_lab.tables import Table, percent
from yard_lab.training.jobs import Job, pack, run_elsewhere, run_here, unpack
from yard_lab.training.stopping import Stop
from yard_lab.training.validation import AGENT

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


def expand(settings: Mapping[str, str]) -> list[tuple[dict[str, str], dict[str, str]]]:
    """Every combination of comma-separated values: all its settings, and those that vary."""
    values = {}
    for key, text in settings.items():
        whole_path = key == "warm_start" and as_path(text).exists()
        values[key] = [text] if whole_path else _COMMA_OUTSIDE_BRACKETS.split(text)
        if len(set(values[key])) < len(values[key]):
            raise InputError(f"{key}={text} names a value twice")
    combinations = [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]
    return [(one, {key: one[key] for key in one if len(values[key]) > 1}) for one in combinations]


def folder_name(number: int, varied: Mapping[str, str]) -> str:
    parts = [f"{number:02}", *(f"{key}-{value}" for key, value in varied.items())]
    return re.sub(r"[^\w.-]+", "-", "_".join(parts))[:100]


def run_all(jobs: Sequence[Job], workers: Workers, folder: Path) -> Iterator[dict[str, Any]]:
    """Each job's record, in order."""
    if workers.cluster is not None:
        parcels = (replace(job, files=pack(job.path)) for job in jobs)
        for job, (record, files) in zip(jobs, workers.map(run_elsewhere, parcels), strict=True):
            unpack(job.path, files)
            yield record
        return
    flag = (folder / ".stop").resolve()
    flag.unlink(missing_ok=True)
    quiet = workers.jobs > 1
    # Worker processes outlive a change of the working folder, so paths go to them in full.
    local = [replace(job, path=job.path.resolve(), stop_flag=flag, quiet=quiet) for job in jobs]
    with Stop(flag).listening():
        yield from workers.map(run_here, local)
    flag.unlink(missing_ok=True)


def across_seeds(
    varied: Sequence[Mapping[str, str]], records: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """The agent's test results, pooled over the runs that differ only in their seed."""
    pools = defaultdict(list)
    for settings, record in zip(varied, records, strict=True):
        label = " ".join(f"{key}={value}" for key, value in settings.items() if key != "seed")
        for row in record["results"]:
            if row["policy"] == AGENT:
                pools[row["group"], label or record["config"]["agent"]["name"]].append(row)
    return [
        {
            "policy": label,
            "group": group,
            "seeds": len(rows),
            "instances": rows[0]["instances"],
            "reference": rows[0]["reference"],
            **_mean_and_interval("mean", "ci95", [row["mean"] for row in rows]),
            **_mean_and_interval(
                "difference_percent",
                "difference_percent_ci95",
                [row["difference_percent"] or 0.0 for row in rows],
            ),
        }
        for (group, label), rows in sorted(pools.items())
    ]


def _mean_and_interval(mean: str, interval: str, values: list[float]) -> dict[str, Any]:
    ends = None
    if len(values) > 1:
        result = bootstrap([values], np.mean, method="percentile", rng=np.random.default_rng(0))
        ends = tuple(map(float, result.confidence_interval))
    return {mean: float(np.mean(values)), interval: ends}


def sweep_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    def span(ends: Sequence[float] | None, form: str) -> str:
        return "" if ends is None else f"{ends[0]:{form}} to {ends[1]:{form}}"

    cells = [
        [
            *(row["group"], row["policy"], row["reference"], str(row["seeds"])),
            *(f"{row['mean']:,.2f}", span(row["ci95"], ",.2f")),
            percent(row["difference_percent"], "+.2f"),
            span(row["difference_percent_ci95"], "+.2f"),
        ]
        for row in rows
    ]
    headers = [
        "cases",
        "runs",
        "reference",
        "seeds",
        "mean",
        "interval",
        "vs reference",
        "interval",
    ]
    return Table(
        "Across seeds", headers, cells, "Intervals are 95% bootstrap intervals over seeds.", 3
    )
