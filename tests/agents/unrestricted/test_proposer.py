"""The network that proposes the planner's moves."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings

from agents.core.checkpoints import Checkpoint, proposer_in, read_checkpoint, save_checkpoint
from agents.relocation import proposer
from agents.relocation.beam import NO_OPTION, Beam
from agents.relocation.features_ahead import SCALES
from agents.relocation.planner import Method
from agents.relocation.proposer import best_of_all, best_of_each, describe_options
from agents.relocation.value import MANY_MOVES, Value
from agents.unrestricted.encoder import SHORTLIST
from agents.unrestricted.players import AnytimeAhead, Planner
from tests.oracles import unrestricted_optimum
from tests.support import QUICK_RUN, bays, senseless_value
from yard_env import BayGenerator
from yard_env.relocation.bay import stacks_of
from yard_env.relocation.moves import NO_STACK, SOURCE_UNIT, take_free_pickups
from yard_lab import load_model
from yard_lab.problems.policies import shipped_tensors

TRAIN = f"train env=unrestricted {QUICK_RUN} agent.search_width=3 agent.proposals=3 env.tiers=5"


def shipped_guide():
    return Value.of(shipped_tensors("planner_unrestricted", "unrestricted", tuple(SCALES)))


def plain_features(stacks, tiers, source, destination):
    turns = sorted(box for stack in stacks for box in stack)
    stacks = [[turns.index(box) for box in stack] for stack in stacks]
    dug = next(stack for stack in stacks if 0 in stack)
    (*beneath, mover), onto = stacks[source], stacks[destination]
    due = min(onto, default=len(turns))
    others = [stack for stack in stacks if stack is not dug]
    open_dues = [min(stack, default=len(turns)) for stack in others if len(stack) < tiers]
    movers = [
        box for stack in stacks for tier, box in enumerate(stack) if box > min(stack[: tier + 1])
    ]

    def in_gap(boxes):
        return sum(min(mover, due) < box < max(mover, due) for box in boxes)

    return {
        "containers": len(turns),
        "still_to_dig": len(dug) - 1 - dug.index(0),
        "blocker_good_stacks": sum(one > dug[-1] for one in open_dues),
        "is_ahead": stacks[source] is not dug,
        "to_blocker": mover - dug[-1],
        "good_stacks": sum(one > mover for one in open_dues),
        "source_margin": min(beneath, default=len(turns)) - mover,
        "margin": due - mover,
        "room": tiers - len(onto) - 1,
        "cover": len(onto) - 1 - onto.index(due) if onto else 0,
        "later_stacks": sum(one > due for one in open_dues),
        "tops_in_gap": in_gap(stack[-1] for stack in others if stack and stack[-1] in movers),
        "dug_in_gap": in_gap(dug[dug.index(0) + 1 :]),
        "movers_in_gap": in_gap(movers),
    }


@settings(max_examples=100)
@given(bays(stacks=14, tiers=8, containers=80))
def test_a_moves_features_are_those_of_a_plain_count(bay):
    root, value = bay.layout(), senseless_value(SCALES)
    assume(take_free_pickups(root) != NO_STACK)
    beam = Beam(value, root, False, MANY_MOVES)
    options = beam.expand().options
    options[:, 1::3] = NO_OPTION
    moves = options[options != NO_OPTION].tolist()
    rows = np.full((len(moves), proposer.FEATURES), np.nan, np.float32)
    pad = value.tools(*root.slots.shape)[1]
    describe_options(pad, beam.states, MANY_MOVES.ahead, options, rows)
    assert np.isfinite(rows).all()
    for move, row in zip(moves, rows, strict=True):
        plain = plain_features(stacks_of(root), bay.tiers, *divmod(move, SOURCE_UNIT))
        assert plain.items() <= dict(zip(proposer.SCALES, row, strict=True)).items()


def test_moves_are_chosen_by_their_guess_and_their_states_value():
    regrets = np.array([[0.5, 0.1, 3.0], [0.0, 2.0, np.inf]], np.float32)
    assert best_of_each(1, regrets).tolist() == [[0, 1, 0], [1, 0, 0]]
    assert best_of_all(np.array([7.0, 7.0]), 2, regrets).tolist() == [[0, 1, 0], [1, 0, 0]]
    assert best_of_all(np.array([7.0, 11.0]), 2, regrets).tolist() == [[1, 1, 0], [0, 0, 0]]


@given(bays(stacks=4, tiers=4, containers=9))
def test_bounds_hold_whatever_is_proposed(bay):
    networks = (senseless_value(s, bay.containers).network for s in (SCALES, proposer.SCALES))
    value, best = Value(*networks), unrestricted_optimum(bay.stacks, bay.tiers)
    method = Method((value, SHORTLIST), (value, MANY_MOVES), proposals=2)
    plan = AnytimeAhead.search(method, bay, 0, width=1)
    assert plan.lower_bound <= best <= len(plan.drops)
    plan = AnytimeAhead.search(method, bay, 3600, None)
    assert plan.lower_bound == best == len(plan.drops)


def test_the_shipped_planner_beats_the_shortlist_with_no_more_moves_priced():
    guide = shipped_guide()
    plain = Value.of(shipped_tensors("dqn_unrestricted", "unrestricted", tuple(SCALES)))
    samples = [BayGenerator(8, 11, 72).sample(seed) for seed in range(40)]
    # The shortlist has about 13 moves in such a bay, and the proposer offers 5.
    planners = Planner(guide, 0, 50), Planner(plain, 0, 20)
    moves = [sum(len(planner.solve(bay).drops) for bay in samples) for planner in planners]
    assert moves[0] < moves[1]


def test_two_threads_find_the_same_plan_as_one():
    bay, value = BayGenerator(8, 9, 55).sample(1), shipped_guide()
    assert Planner(value, 0, 300, threads=2).solve(bay) == Planner(value, 0, 300).solve(bay)


def test_a_run_trains_its_proposer_and_guides_the_planner(yard):
    yard(f"{TRAIN} steps=256 out=run")
    early = read_checkpoint(Path("run/last.safetensors"))
    yard("train resume=run steps=768")
    late = read_checkpoint(Path("run/last.safetensors"))
    assert late.about["format_version"] == 4
    weights = [proposer_in(one.tensors)["first.weight"] for one in (early, late)]
    assert not np.allclose(*weights)
    line = "evaluate restricted=false policies=planner sizes=8x9 count=2 width=3 format=json"
    assert yard(f"{line} guide=run").records[0]["policy"].startswith("planner")
    assert load_model("run").learn(128).num_timesteps >= 128
    tensors = {name: one for name, one in late.tensors.items() if name != "proposer.last.bias"}
    save_checkpoint(Path("cut.safetensors"), Checkpoint(tensors, late.about))
    assert "is damaged" in yard(f"{line} guide=cut.safetensors").error


def test_a_run_can_start_from_the_shipped_dqn(yard):
    yard(f"{TRAIN} start_from=shipped agent.hidden=96 agent.learning_rate=1e-6 steps=128 out=run")
    tensors = read_checkpoint(Path("run/last.safetensors")).tensors
    shipped = shipped_tensors("dqn_unrestricted", "unrestricted", tuple(SCALES))
    assert np.allclose(tensors["first.weight"], shipped["first.weight"], atol=1e-4)
    assert proposer_in(tensors)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("agent.proposals=3 agent.search_width=0", "needs a beam"),
        ("agent.proposals=-1", "agent.proposals"),
        ("start_from=shipped", "agent.hidden=96"),
    ],
)
def test_settings_that_cannot_work_are_refused(yard, settings, cause):
    assert cause in yard(f"train env=unrestricted {settings}").error
