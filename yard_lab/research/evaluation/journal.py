"""A long evaluation's results on disk: a header line, then a line for each case as it ends."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from agents.core.checkpoints import check_version
from yard_env.core.errors import InputError
from yard_io.writing import write_atomically
from yard_lab.core.workers import Workers
from yard_lab.problems.problem import Case, Outcome
from yard_lab.research.evaluation.contest import Contest, Played

FORMAT_VERSION = 3
"""Version 1 drew all sizes from one stream, and read a table's bays with one size. Until version
3, a running block's cost held no charge for the containers that were turned away."""


def read_header(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline(10_000_000))
    except (ValueError, RecursionError):
        header = None
    header = check_version(path, header, FORMAT_VERSION)
    if not {"arguments", "policies", "weights"} <= header.keys():
        raise InputError(f"{path}: is not the results file of an evaluation")
    return header


def _identity(contest: Contest) -> dict[str, Any]:
    digests = [
        hashlib.sha256(
            b"".join(spec.weights[name].tobytes() for name in sorted(spec.weights))
        ).hexdigest()
        if spec.weights
        else None
        for spec in contest.policies
    ]
    return {"policies": [spec.label for spec in contest.policies], "weights": digests}


def begin(path: Path, contest: Contest, arguments: Sequence[str]) -> None:
    if path.exists():
        raise InputError(f"{path}: exists already; choose another out=, or go on with resume=")
    header = {"format_version": FORMAT_VERSION, "arguments": arguments, **_identity(contest)}
    write_atomically(path, json.dumps(header) + "\n")


def play_with_journal(
    path: Path, contest: Contest, cases: Iterable[Case], workers: Workers
) -> Iterator[Played]:
    """Yield what the file holds already, then the remaining cases, each written as it ends."""
    header = read_header(path)
    cases = iter(cases)
    if any(header[key] != value for key, value in _identity(contest).items()):
        raise InputError(f"{path}: a policy's weights have changed since it was written")
    with path.open("r+b") as file:
        kept = len(file.readline())
        # A kill may have cut the last line short; that case is played again.
        for number, line in enumerate(iter(file.readline, b""), 2):
            if line.endswith(b"\n"):
                played = _parse(path, number, line)
                case = next(cases, None)
                if case is None or played.key != contest.problem.key(case.instance):
                    raise InputError(
                        f"{path}: line {number}: the instances have changed since it was written"
                    )
                kept += len(line)
                outcomes = [
                    contest.problem.as_of_today(outcome, case) for outcome in played.outcomes
                ]
                best = case.best_known if played.best_known is None else played.best_known
                yield played._replace(outcomes=outcomes, best_known=best)
        file.seek(kept)
        file.truncate()
        for played in contest.play(cases, workers):
            record = played._asdict() | {"outcomes": list(map(_fields, played.outcomes))}
            file.write(json.dumps(record).encode() + b"\n")
            file.flush()
            yield played


def _fields(outcome: Outcome) -> dict[str, Any]:
    return {name: value for name, value in outcome._asdict().items() if value or name != "extras"}


def _parse(path: Path, number: int, line: bytes) -> Played:
    try:
        record = json.loads(line)
        return Played(**record | {"outcomes": [Outcome(**entry) for entry in record["outcomes"]]})
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path}: line {number}: is damaged; cut the file off above it") from None
