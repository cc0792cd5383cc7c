"""A yard's rules: making room, blockers that stay in their bay, scarce plugs, and a map's time."""

from collections import Counter, defaultdict
from dataclasses import replace
from time import perf_counter

from common import check, data, finish

from yard_env import FlowGenerator
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model.flow import Flow
from yard_lab import simulate
from yard_lab.problems.operations.problem import OPERATIONS
from yard_lab.problems.operations.simulation import run

RULES = ["levelling", "paper", "min-max", "least-risk", "by-group"]
POLICIES = [*RULES, "ppo", "dqn"]

seaport = simulate(data() / "seaport.csv", [*POLICIES, "random"], bays=28, stacks=7, tiers=6)
for one in seaport:
    print(one.policy, f"{one.relocations_per_pickup:.3f}", one.work.totals["room_moves"])
check("seaport: containers that found no room", sum(len(one.not_placed) for one in seaport), most=0)
totals = seaport[POLICIES.index("dqn")].work.totals
check(
    "dqn's room moves in 100 containers", 100 * totals["room_moves"] / totals["containers"], most=1
)

for reach in ("block", "bay"):
    [one] = simulate(data() / "river_terminal.csv", relocate=reach, bays=16, stacks=8, tiers=5)
    print(f"river, relocate={reach}: {one.crane_seconds / 3600:.1f} h")
check("river, relocate=bay: dqn's relocations per pickup", one.relocations_per_pickup, most=0.76)

plugs = FlowGenerator(12, containers=1500, fill=0.65, special_cargo=0.25, maps=1, knows="mixed")
sums = defaultdict(Counter)
for number in range(30):
    for one in simulate(plugs.sample(derive_seed(Purpose.EVALUATION, 0, number)), POLICIES):
        sums[one.policy].update(one.work.totals, charged=one.charged_seconds)
for name, own in sums.items():
    hours, lost = own["crane_seconds"] / 3600, own["turned_away"] + own["sent_away"]
    print(f"scarce plugs, {name}: {hours:.0f} h, {own['room_moves']} room moves, {lost} lost")
for cost in ("crane_seconds", "charged"):
    best = min(sums[name][cost] for name in RULES)
    check(f"scarce plugs: dqn's {cost} / the best rule's", sums["dqn"][cost] / best, most=0.9999)

mapped = FlowGenerator(containers=10_000, fill=0.55, special_cargo=0.2, maps=1).sample(0)
plain = replace(mapped, areas=(), log=mapped.log.replacing(kinds=0 * mapped.log.kinds))
dqn = OPERATIONS.build(OPERATIONS.resolve("dqn"))


def replayed(flow: Flow) -> None:
    run(dqn, "dqn", flow, seed=0)


ways = {
    "with a map": lambda: replayed(mapped),
    "with none": lambda: replayed(plain),
}
seconds = dict.fromkeys(ways, float("inf"))
for name in [*ways] * 7:
    began = perf_counter()
    ways[name]()
    seconds[name] = min(seconds[name], perf_counter() - began)
print({name: round(value, 3) for name, value in seconds.items()})
check("a replay with a map / with none", seconds["with a map"] / seconds["with none"], most=1.2)
finish()
