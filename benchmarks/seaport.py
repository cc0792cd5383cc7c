"""Found groups and set times, on the seaport's log and on the river terminal's."""

from common import check, data, finish

from yard_lab import Simulation, simulate

SEAPORT = {"log": data() / "seaport.csv", "bays": 28, "stacks": 7, "tiers": 6}
RIVER = {"log": data() / "river_terminal.csv", "bays": 16, "stacks": 8, "tiers": 5}
RULES = ["levelling", "paper", "min-max", "least-risk", "by-group"]


def played(log: dict, **settings: object) -> list[Simulation]:
    """Return the rules' replays, and then that of `dqn`."""
    results = simulate(policies=[*RULES, "ppo", "dqn"], **log, **settings)
    cells = (
        f"{one.policy} {digging(one):.3f}, {one.crane_seconds / 3600:.0f} h" for one in results
    )
    agent = results[-1].as_record()
    about = (agent[name] for name in ("found_groups", "retimed_trucks", "retimed_median_minutes"))
    print(log["log"].name, settings, *about, "|", "; ".join(cells), flush=True)
    return [one for one in results if one.policy != "ppo"]


def digging(one: Simulation) -> float:
    return (one.relocations + one.work.totals["room_moves"]) / one.pickups


def against_the_rules(name: str, results: list[Simulation]) -> None:
    *rules, agent = (one.charged_seconds for one in results)
    check(f"{name}: dqn's crane time / the best rule's", agent / min(rules), most=1)


played(SEAPORT, find_groups=False)
check("seaport: moves per pickup", digging((seaport := played(SEAPORT))[-1]), most=0.5)
against_the_rules("seaport", seaport)
played(SEAPORT, slots="day")
found, hidden = (played(RIVER, columns="group:none", find_groups=on)[-1] for on in (True, False))
check("river without its groups: found / none", digging(found) / digging(hidden), most=1)
check("river: moves per pickup", digging((river := played(RIVER))[-1]), most=0.71)
against_the_rules("river", river)
against_the_rules("river with interchange", played(RIVER, interchange=True))
played(RIVER, slots="4h")
check("river with slots=day", digging(played(RIVER, slots="day")[-1]), most=0.42)
finish()
