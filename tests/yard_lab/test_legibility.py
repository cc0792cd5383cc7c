import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from yard_lab.cli import COMMANDS
from yard_lab.core.layout import lines_of
from yard_lab.core.tables import Table

INVENTORY = Path(__file__).parents[2] / "examples/inventory.csv"


@pytest.mark.parametrize(
    ("line", "opening"),
    [
        ("evaluate count=30", r"On bays of 8x5, \S+ does best, with [\d.]+% ±[\d.]+% fewer"),
        ("evaluate sizes=6x4,10x12 count=3", "Over all sizes, "),
        ("evaluate env=allocation count=2 policies=exact,even", "On .* exact does best|Over all"),
        ("plan seeds=2 policy=dqn", r"exact \+ dqn empties the block in"),
        ("allocate stock=4,0,7 arrivals=30", "With the policy exact, collecting the arrivals"),
        ("paper count=3", r"The genetic algorithm \(GA\) narrows"),
        (f"solve {INVENTORY} policy=dqn", r"The policy dqn needs \d+ relocations"),
        (
            "simulate bays=3 stacks=4 tiers=3 policies=dqn",
            "With forecasts and appointments, the learned",
        ),
    ],
)
def test_output_opens_with_its_finding_and_fits(yard, line, opening):
    out = yard(line).out
    assert re.match(opening, out) and "rehandle" not in out
    assert max(len(one) for one in out.splitlines() if "yard simulate" not in one) <= 80


def test_a_plan_explains_its_figures(yard):
    out = " ".join(yard("plan stock=4,0,7 arrivals=30 seeds=2 policy=dqn").out.split())
    assert "assumes an unknown pickup order" in out and "minimises seconds" in out


@pytest.mark.parametrize("command", COMMANDS)
def test_help_fits_and_starts_with_the_main_settings(yard, command):
    out = yard(f"{command} --help").out
    assert max(map(len, out.splitlines())) <= 80
    first = re.search(r"^  (\w+)=", out, re.MULTILINE)[1]
    assert first in ("env", "policy", "policies", "arrivals", "count", "seed", "state")


@given(
    st.lists(st.text("ab/堆", min_size=1, max_size=120), min_size=1, max_size=3),
    st.lists(st.integers(10**3, 10**12), min_size=1, max_size=14),
)
def test_any_table_fits_and_loses_nothing(names, figures):
    cells = [*names, *map(str, figures)]
    lines = list(lines_of(Table("", ["some words"] * len(cells), [cells], "", len(names))))
    assert max(map(cell_len, lines)) <= 80
    assert re.findall(r"\d+", " ".join(lines)) == cells[len(names) :]
    assert "".join(lines).count("堆") >= "".join(names).count("堆")
