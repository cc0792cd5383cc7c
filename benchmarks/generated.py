"""The running block on generated flows: what information is worth, found groups, and plugs."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from common import check, finish, print_row

from yard_env import Flow, FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.settings import LEVELS
from yard_lab import simulate

RULES = ["paper", "min-max", "least-risk", "by-group"]
POLICIES = ["levelling", *RULES, "ppo", "dqn"]
FLOWS = 30


def flows(**settings: object) -> list[Flow]:
    generator = FlowGenerator(12, 8, 5, 1500, fill=0.6, **settings)
    return [generator.sample(derive_seed(Purpose.EVALUATION, 0, n)) for n in range(FLOWS)]


def compare(name: str, cases: Iterable[Flow]) -> None:
    """Print each policy's charged crane time, against that of `levelling`."""
    seconds = Counter()
    for flow in cases:
        seconds.update({run.policy: run.charged_seconds for run in simulate(flow, POLICIES)})
    changes = (seconds[policy] / seconds["levelling"] - 1 for policy in POLICIES[1:])
    print_row(name, *(f"{change:+.1%}" for change in changes))
    best = min(seconds[rule] for rule in RULES)
    check(f"{name}: dqn / the best rule", seconds["dqn"] / best, most=0.9999)


print_row("", *POLICIES[1:])
usual = flows()
for level in LEVELS:
    compare(f"`knows={level}`", (flow.knowing(level) for flow in usual))
batches = flows(knows="nothing", batches=1, batch_size=(4, 40), find_groups=True)
compare("unnamed batches", batches)
compare("the same, `find_groups=false`", (replace(flow, find_groups=False) for flow in batches))
compare("a map with scarce plugs", flows(special_cargo=0.25, maps=1, knows="mixed"))
loose = {"dwell_hours": 32, "dwell_spread": 1.3, "group_size": 4, "cohesion": 0.5}
compare("a depot with loose groups", flows(depots=1, knows="nothing", **loose))
finish()
