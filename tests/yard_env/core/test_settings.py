"""A setting is declared once, and each interface then takes it and checks it."""

from dataclasses import dataclass
from typing import Literal

import gymnasium
import pytest

from yard_env import FlowGenerator, InputError, read_flow
from yard_env.core.settings import FloatRange, checked_values, declared, documented, setting
from yard_env.operations.model.settings import Crane
from yard_lab import Advisor, simulate

LOG = "container,arrival,departure\nA,2027-01-01 08:00,2027-01-02 08:00\n"
SIZE = {"bays": 2, "stacks": 2, "tiers": 2}


@documented
@dataclass
class Example:
    """An example.

    Raises:
        InputError: Never.
    """

    count: int = setting(2, "how many", 1, 5)
    share: FloatRange | None = setting(None, "how much", most=1)
    way: Literal["up", "down"] = setting("up", "which way")
    is_on: bool = setting(False, "whether")


def test_values_get_their_declared_types():
    values = checked_values(Example(3.0, 1))
    assert values == {"count": 3, "share": (1.0, 1.0), "way": "up", "is_on": False}
    assert type(values["count"]) is int and "    way: Which way.\n" in Example.__doc__


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"count": 6}, "count must be at most 5"),
        ({"count": (1, 2)}, "count must be a whole number"),
        ({"count": None}, "count must be a whole number"),
        ({"share": (0.5, 0.2)}, "share must run from low to high"),
        ({"share": (0, 0.5, 1)}, "share must be one value or a pair"),
        ({"share": 2}, "share must be a number from 0 to 1"),
        ({"way": "dwon"}, "Did you mean 'down'"),
        ({"is_on": "no"}, "is_on must be true or false"),
    ],
)
def test_a_wrong_value_is_named(wrong, message):
    with pytest.raises(InputError, match=message):
        checked_values(Example(**wrong))


@pytest.mark.parametrize("name", declared(Crane))
def test_a_cranes_setting_reaches_every_interface(name, yard, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    assert getattr(read_flow("log.csv", **{name: 77}).crane, name) == 77
    assert getattr(FlowGenerator(containers=5, **{name: 77}).sample(0).crane, name) == 77
    gymnasium.make("YardOperations-v2", containers=5, **{name: (70, 77)}).reset(seed=0)
    [replayed] = simulate("log.csv", ["levelling"], **SIZE, **{name: 77})
    line = f"simulate log.csv policies=levelling bays=2 stacks=2 tiers=2 {name}=77 format=json"
    assert yard(line).records[0]["crane_seconds"] == replayed.crane_seconds
    for command in ("simulate", "ladder", "advise"):
        assert f"  {name}=" in yard(f"{command} --help").out
    with pytest.raises(InputError, match=f"{name} must be a number from 0"):
        read_flow("log.csv", **{name: -1})

    Advisor.start("state.db", policy="levelling", **SIZE, **{name: 77}).close()
    fresh = Advisor.start(None, policy="levelling", **SIZE, **{name: 77})
    with Advisor("state.db") as reopened:
        for request in ({"arrive": "A"}, {"arrive": "B"}, {"arrive": "C"}, {"pickup": "A"}):
            answers = [each.ask(**request, at="2027-01-01 08:00") for each in (fresh, reopened)]
            assert answers[0].lifts == answers[1].lifts
