"""The best known relocations of public bays, which are recognised by their content."""

import csv
import hashlib
from functools import cache
from pathlib import Path

from yard_env.relocation.bay import Bay, stacks_of
from yard_lab.problems.problem import BestValue

TABLE = Path(__file__).with_name("best_known.csv")


def content_key(bay: Bay) -> str:
    """Returns a digest of the height limit and the pickup order.

    The stacks' order and the priorities' own numbers change no plan's cost, so they are left out.
    """
    content = bay.tiers, sorted(stacks_of(bay.layout()))
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def shipped_value(bay: Bay, problem: str) -> BestValue | None:
    """Looks a bay up in the shipped table. No bay in it has a container that stays."""
    if bay.pickups < bay.containers:
        return None
    return _values().get((problem, content_key(bay)))


@cache
def _values() -> dict[tuple[str, str], BestValue]:
    rows = csv.DictReader(TABLE.read_text(encoding="utf-8").splitlines())
    return {
        (row["problem"], row["key"]): BestValue(int(row["relocations"]), row["proven"] == "true")
        for row in rows
    }
