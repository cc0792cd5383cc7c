"""Incompatible classes keep their distance, in the mask and in the checker."""

import csv
from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest

from tests.support import save
from yard_env import InputError, read_flow
from yard_env.operations.checker.replay import replay
from yard_env.operations.model.cargo import DIVISIONS
from yard_env.operations.simulator.work import play
from yard_env.relocation.checker import InvalidPlanError
from yard_lab import load_policy, simulate


def flow_of(first, second, lengths=(20, 20), **settings):
    """The first stands in the middle of a block when the second arrives."""
    bay = 7 if lengths[0] == lengths[1] else 13 + (lengths[0] > 20)
    save("yard.csv", "container,bay,row,tier,length,imdg", f"A,{bay},4,1,{lengths[0]},{first}")
    save("log.csv", "container,arrival,length,imdg", f"B,1,{lengths[1]},{second}")
    return read_flow("log.csv", "yard.csv", bays=14, stacks=7, tiers=3, **settings)


def closed_around(flow, **settings):
    """The bays and rows of the closed stacks, counted from the first container's."""
    env = gymnasium.make("YardOperations-v2", bays=14, stacks=7, tiers=3, **settings)
    observation, _ = env.reset(options={"log": flow})
    mask = env.unwrapped.action_masks()
    assert mask[load_policy("levelling", "operations")(observation)]
    return {(cell // 7 - 6, cell % 7 - 3) for cell in np.flatnonzero(~mask).tolist()}


def within(bays, rows):
    return set(product(range(-bays, bays + 1), range(-rows, rows + 1)))


@pytest.mark.parametrize(
    ("first", "second", "closed"),
    [
        ("3", "3", set()),
        ("3", "8", within(0, 0)),
        ("2.1", "8", within(0, 0)),
        ("3", "5.1", within(1, 1)),
        ("3", "6.2", within(1, 2)),
        ("3", "1.1", within(4, 3)),
        ("1.3", "1.4", within(1, 1)),
        ("8", "9 4.1 5.2", within(1, 1)),
        ("2", "4.3", within(1, 1)),
        ("6", "8", within(1, 2)),
        ("yes", "9", within(1, 1)),
    ],
)
def test_each_code_closes_its_own_ground(yard, first, second, closed):
    assert closed_around(flow_of(first, second)) == closed == closed_around(flow_of(second, first))


def test_a_40_ft_bay_counts_as_two(yard):
    assert closed_around(flow_of("3", "1.1", (40, 40))) == within(2, 3)
    # The first covers two cells. The second needs one, or two from the cell that it is given.
    assert {bay for bay, _ in closed_around(flow_of("3", "5.1", (40, 20)))} == {-1, 0, 1, 2}
    assert {bay for bay, _ in closed_around(flow_of("3", "5.1", (20, 40)))} == {-2, -1, 0, 1, 7}


@pytest.mark.parametrize("lengths", [(20, 20), (40, 40), (40, 20), (20, 40)])
@pytest.mark.parametrize("second", ["5.1", "6.2", "1.1"])
def test_the_checker_refuses_just_what_the_mask_closes(yard, second, lengths):
    flow, masks = flow_of("3", second, lengths), []
    play(flow, lambda _, mask: masks.append(mask.copy()) or mask.argmax())
    no_gaps = replace(flow, segregation=((0,) * len(DIVISIONS),) * len(DIVISIONS))
    play(no_gaps, lambda _, mask: masks.append(mask.copy()) or mask.argmax())
    assert (masks[1] & ~masks[0]).any()
    for cell in np.flatnonzero(masks[1]):
        work = play(no_gaps, lambda *_, cell=cell: cell)
        if masks[0][cell]:
            replay(flow, work)
        else:
            with pytest.raises(InvalidPlanError, match="too close to the dangerous goods of A"):
                replay(flow, work)


def test_the_usual_table_is_the_published_one(yard, data):
    header, *rows = csv.reader((data / "segregation.csv").read_text().splitlines())
    table = flow_of("3", "8").segregation
    for (names, *cells), column in product(rows, range(len(header) - 1)):
        code = int({"X": 0, "*": 2}.get(cells[column], cells[column]))
        for first, second in product(names.split(), header[column + 1].split()):
            assert table[DIVISIONS.index(first)][DIVISIONS.index(second)] == code
    assert flow_of("3", "8", segregation=data / "segregation.csv").segregation == table


def test_a_ports_table_replaces_the_codes_that_it_gives(yard):
    save("port.csv", "Our own rules", "Class;3;5,1;8", "3;x;1;3", "5,1;;X;", "8;2;;X")
    assert closed_around(flow_of("3", "8", segregation="port.csv")) == within(1, 2)
    assert closed_around(flow_of("3", "5.1", segregation="port.csv")) == within(0, 0)
    flow = flow_of("8", "5.1", segregation="port.csv")
    assert closed_around(flow) == within(1, 1) and "the usual table" in str(flow.notices)
    assert (
        simulate("log.csv", ["levelling"], segregation="port.csv")[0].flow.segregation
        == flow.segregation
    )


def test_an_environment_takes_a_ports_table_for_generated_flows(yard):
    classes = "2", "3", "5", "6", "8", "9"
    save(
        "port.csv", ",".join(["class", *classes]), *(name + ",4" * len(classes) for name in classes)
    )

    def legal_cells(**settings):
        env = gymnasium.make(
            "YardOperations-v2", special_cargo=0.9, maps=0, containers=100, **settings
        )
        env.reset(seed=1)
        total, done = 0, False
        while not done:
            mask = env.unwrapped.action_masks()
            total, done = total + mask.sum(), env.step(mask.argmax())[2]
        return total

    assert legal_cells(segregation="port.csv") < legal_cells()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["class,3,8", "3,X,5"], "line 2: '5' is no code"),
        (["class,3,8", "fuel,X,2"], "line 2: 'fuel' is no IMDG class"),
        (["class,3,acid", "3,X,2"], "line 1: 'acid' is no IMDG class"),
        (["bays,rows", "a,b"], "expected a table"),
    ],
)
def test_a_faulty_table_is_refused(yard, lines, message):
    with pytest.raises(InputError, match=message):
        flow_of("3", "8", segregation=save("port.csv", *lines))


def test_a_plan_for_one_bay_that_breaks_a_gap_is_refused(yard):
    rows = "A,1,1,1,", "FUEL,1,2,4,3", "B,2,1,5,", "OXIDISER,3,1,2,5.1"
    save("bay.csv", "container,stack,tier,priority,imdg", *rows)
    assert "keep their distance" in yard("solve bay.csv tiers=3").error
