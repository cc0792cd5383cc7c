"""The running block: each policy on the reference logs, and the time for a year's log."""

from collections import Counter, defaultdict

from common import check, data, finish, reference

from yard_env import FlowGenerator
from yard_lab import simulate

RULES = ["levelling", "paper", "min-max", "least-risk", "by-group"]
POLICIES = [*RULES, "ppo", "dqn"]
MOST_HOURS = {"nothing": 760, "forecasts": 574, "appointments": 596, "both": 547, "everything": 495}
"""Those of `dqn` at commit 6c106c8."""

seconds, moves, pickups = defaultdict(Counter), defaultdict(Counter), Counter()
for row in reference("flows.csv"):
    size, knows = {name: int(row[name]) for name in ("bays", "stacks", "tiers")}, row["knows"]
    results = simulate(data() / "flows" / row["file"], POLICIES, knows=knows, **size)
    better = min(("rule", "trial"), key=lambda name: float(row[f"{name}_seconds"]))
    seconds[knows].update({one.policy: one.crane_seconds for one in results})
    seconds[knows]["trial"] += float(row[f"{better}_seconds"])
    moves[knows].update({one.policy: one.relocations for one in results})
    moves[knows]["trial"] += int(row[f"{better}_relocations"])
    pickups[knows] += results[0].pickups

for knows, total in seconds.items():
    cells = (f"{n} {moves[knows][n] / pickups[knows]:.2f}, {total[n] / 3600:.0f} h" for n in total)
    print(knows, *cells, sep=" | ")
    check(f"{knows}: dqn's seconds / the trial's", total["dqn"] / total["trial"], most=1)
    check(f"{knows}: dqn's hours", total["dqn"] / 3600, most=MOST_HOURS[knows])
    rule = min(total[name] for name in RULES)
    check(f"{knows}: dqn's seconds / the best rule's", total["dqn"] / rule, most=0.9999)
fewer = moves["nothing"]["dqn"] / moves["nothing"]["trial"]
check("nothing: dqn's relocations / the trial's", fewer, most=0.9)

mixed = data() / "flows/mixed_lengths.csv"
for knows in ("nothing", "both"):
    rival, ours = simulate(mixed, ["levelling", "dqn"], knows=knows, bays=32, stacks=8, tiers=5)
    print("turned away:", *(one.work.totals["turned_away"] for one in (rival, ours)))
    share = ours.crane_seconds / rival.crane_seconds
    check(f"two lengths, {knows}: dqn's seconds / levelling's", share, most=0.9999)

years = (FlowGenerator(containers=n, fill=0.65, dwell_hours=100) for n in (30_000, 300_000))
one, ten = (simulate(generator.sample(0), ["dqn"])[0].seconds for generator in years)
check("seconds for 30,000 containers in 20 x 8 x 5", one, most=10)
check("ten times the log / that", ten / one, most=12)
finish()
