"""Many runs from one command, and one table across their seeds."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from yard_env.core.errors import InputError
from yard_io.paths import as_path
from yard_lab.core.intervals import RunningMean
from yard_lab.core.tables import Table, as_percent_of, percent
from yard_lab.core.workers import Workers
from yard_lab.problems.problem import PATH_KEYS
from yard_lab.research.evaluation.tables import in_words
from yard_lab.research.training.config import TrainConfig, differing
from yard_lab.research.training.jobs import Job, Stop, run_here, run_on_cluster
from yard_lab.research.training.run_folder import but_for_seed
from yard_lab.research.training.validation import AGENT

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")

_MOST_VALUES = 10_000


def _listed_by_hydra(key: str, text: str) -> list[str]:
    """Spell out Hydra's `range(…)` or `choice(…)`."""
    try:
        [override] = OverridesParser.create().parse_overrides([f"{key}={text}"])
        values = list(islice(override.sweep_string_iterator(), _MOST_VALUES + 1))
    except HydraException as error:
        raise InputError(f"cannot read {key}={text}: {str(error).splitlines()[0]}") from error
    if not 0 < len(values) <= _MOST_VALUES:
        raise InputError(f"{key}={text} must give from 1 to {_MOST_VALUES:,} values")
    return values


def _values(key: str, text: str) -> list[str]:
    if text.startswith(("range(", "choice(")):
        return _listed_by_hydra(key, text)
    is_one_path = key in PATH_KEYS and os.path.exists(as_path(text))
    values = [text] if is_one_path else _COMMA_OUTSIDE_BRACKETS.split(text)
    if len(set(values)) < len(values):
        raise InputError(f"{key}={text} names a value twice")
    return values


def expand(settings: Mapping[str, str]) -> list[tuple[dict[str, str], dict[str, str]]]:
    """Return every combination of comma-separated values: all its settings, and those that vary."""
    values = {key: _values(key, text) for key, text in settings.items()}
    combinations = [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]
    return [
        (combination, {key: combination[key] for key in combination if len(values[key]) > 1})
        for combination in combinations
    ]


def check_unchanged(configs: Sequence[TrainConfig], settings: Mapping[str, str]) -> None:
    # A setting may be given again, if its values are just those that the runs have.
    for key, text in settings.items():
        fits = [
            [not differing(config, {key: value}) for config in configs]
            for value in _values(key, text)
        ]
        if not all(map(any, fits)) or not all(map(any, zip(*fits, strict=True))):
            raise InputError(f"a sweep goes on with its own settings; {key}= cannot change")


def folder_name(number: int, varied: Mapping[str, str]) -> str:
    parts = [f"{number:02}", *(f"{key}-{value}" for key, value in varied.items())]
    return re.sub(r"[^\w.-]+", "-", "_".join(parts))[:100]


def run_all(
    jobs: Sequence[Job], workers: Workers, folder: Path
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each job's number and record."""
    if workers.cluster is not None:
        yield from run_on_cluster(jobs, workers.cluster)
        return
    flag = (folder / ".stop").resolve()
    flag.unlink(missing_ok=True)
    quiet = workers.jobs > 1
    # Worker processes outlive a change of the working folder, so paths go to them in full.
    local = [Job(job.path.resolve(), replace(job.recipe, quiet=quiet), flag) for job in jobs]
    with Stop(flag).listening():
        yield from enumerate(workers.map(run_here, local))
    flag.unlink(missing_ok=True)


def across_seeds(
    varied: Sequence[Mapping[str, str]], records: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """Return the agent's test results, pooled over the runs that differ only in their seed."""
    pools = defaultdict(list)
    for settings, record in zip(varied, records, strict=True):
        label = but_for_seed(settings)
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
    pooled = RunningMean(values)
    return {mean: pooled.mean, interval: pooled.ci95()}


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
        "test set",
        "runs",
        "baseline",
        "seeds",
        "mean cost",
        "interval",
        "difference from baseline",
        "interval",
    ]
    best = min(rows, key=lambda row: row["difference_percent"])
    change = as_percent_of(100, best["difference_percent"], best["difference_percent_ci95"])
    finding = (
        f"On {in_words(best['group'])}, the runs of {best['policy']} do best. Their cost differs "
        f"from that of {best['reference']} by {change}."
    )
    note = "Intervals are Student's 95% intervals over seeds."
    return Table("Across seeds", headers, cells, note, 3, finding)
