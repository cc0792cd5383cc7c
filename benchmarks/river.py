"""The running block on a real terminal's log: each policy, and what each phase of `dqn` gives."""

import tempfile
from pathlib import Path

from common import check, data, finish, print_row

from agents.core.checkpoints import SHIPPED, read_checkpoint, save_checkpoint
from agents.operations.corrections import untrained
from yard_lab import simulate

RULES = ["levelling", "paper", "least-risk", "by-group"]
POLICIES = [*RULES, "ppo", "dqn"]
VARIANTS = {
    "as it is": {},
    "without its groups": {"columns": "group:none"},
    "`relocate=bay`": {"relocate": "bay"},
    "`slots=day`": {"slots": "day"},
    "`interchange=true`": {"interchange": True},
}
MOST_RELOCATIONS = {
    "as it is": 0.71,
    "`relocate=bay`": 0.76,
    "`slots=day`": 0.42,
    "`interchange=true`": 0.15,
}


def first_phase(folder: str) -> Path:
    """Save shipped `dqn` as it was before its second phase, which changes its pricer alone."""
    checkpoint = read_checkpoint(SHIPPED / "dqn_operations.safetensors")
    checkpoint.tensors.update(untrained())
    save_checkpoint(path := Path(folder, "first_phase"), checkpoint)
    return path


with tempfile.TemporaryDirectory() as scratch:
    policies = [*POLICIES, first_phase(scratch)]
    log, size = data() / "river_terminal.csv", {"bays": 16, "stacks": 8, "tiers": 5}
    played = {name: simulate(log, policies, **size, **given) for name, given in VARIANTS.items()}
[blind] = simulate(log, ["dqn"], **size, columns="group:none", find_groups=False)

print_row("", *POLICIES, "first phase")
for name, runs in played.items():
    print_row(name, *(f"{run.relocations_per_pickup:.2f}" for run in runs))
for name, runs in played.items():
    print_row(name, *(f"{run.crane_seconds / 3600:.0f}" for run in runs))
for name, (*rules, _, dqn, _) in played.items():
    best = min(rule.crane_seconds for rule in rules)
    check(f"{name}: dqn's time / the best rule's", dqn.crane_seconds / best, most=1)
    if most := MOST_RELOCATIONS.get(name):
        check(f"{name}: dqn's relocations per pickup", dqn.relocations_per_pickup, most=most)
check("dqn's crane hours", played["as it is"][-2].crane_seconds / 3600, most=368)
found = played["without its groups"][-2]
check("without its groups: found / none", found.relocations / blind.relocations, most=1)
finish()
