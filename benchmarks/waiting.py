"""Trucks' waits on a real terminal's log, and what tidying costs in computer time."""

from statistics import median

from common import check, data, finish, print_row, yard

LOG = data() / "river_terminal.csv", "bays=16", "stacks=8", "tiers=5", "format=json"
TIDYING = "service=quickest", "notice=24h", "tidy=true"
ROUNDS = 5


def record(*settings: str) -> dict:
    [one] = yard("simulate", *LOG, *settings).records
    figures = ("truck_wait_minutes", "relocations_per_pickup", "tidy_moves", "crane_hours")
    print(*settings, "|", *(f"{name} {one[name]:.3f}" for name in figures))
    return one


logged, first = (record("policies=levelling", f"service={s}") for s in ("log", "trucks-first"))
check("levelling's wait, off 10.96", abs(logged["truck_wait_minutes"] - 10.96), most=0.005)
check("and trucks first, off 7.76", abs(first["truck_wait_minutes"] / 7.76 - 1), most=0.01)
check("dqn's wait", record("policies=dqn", "service=quickest")["truck_wait_minutes"], most=5.7)
tidied = record("policies=dqn", *TIDYING)
for name, most in (
    ("truck_wait_minutes", 2.3),
    ("relocations_per_pickup", 0.08),
    ("crane_hours", 385),
):
    check(f"with tidying, {name}", tidied[name], most=most)
record("policies=levelling", *TIDYING)
peeled = record("policies=dqn", "service=quickest", "interchange=true")
check("with interchange, relocations per pickup", peeled["relocations_per_pickup"], most=0.57)

rounds = [
    [yard("simulate", *LOG, "policies=dqn,levelling", *more) for more in ((), TIDYING)]
    for _ in range(ROUNDS)
]
measures = {
    "the command": lambda run: run.seconds,
    "dqn's play": lambda run: run.records[0]["seconds"],
    "levelling's play": lambda run: run.records[1]["seconds"],
}
for name, measure in measures.items():
    now, tidying = (median(map(measure, runs)) for runs in zip(*rounds, strict=True))
    check(f"{name}: with tidying / service=log ({now:.3g} s)", tidying / now, most=4)
ladder = yard("ladder", *LOG)
for step in ladder.records:
    waits = f"{step['truck_wait_minutes']:.2f}", f"{step['truck_wait_p95_minutes']:.1f}"
    digging = f"{step['relocations_per_pickup']:.2f}", step["tidy_moves"]
    print_row(step["step"], *waits, *digging, f"{step['crane_hours']:.0f}")
finish()
