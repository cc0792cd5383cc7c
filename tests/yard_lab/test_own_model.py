"""Evaluating a user's own model: batches, tensors, names, best known values and LaTeX."""

import csv

import numpy as np
import pytest
import torch

from yard_env import Bay, BayGenerator, BlockGenerator, FlowGenerator, InputError, write
from yard_lab import evaluate, read, solve
from yard_lab.problems.relocation.problem import TABLE, content_key, shipped_value

BAYS = [BayGenerator(stacks=(3, 5), tiers=(3, 4)).sample(seed) for seed in range(40)]
BAYS += [Bay([[], []], 2), Bay([[2, 1], []], 2), Bay([[Bay.STAYS, 1, 2], [Bay.STAYS], []], 3)]


def picky(observation, mask):
    """Depends on the whole observation, so that a row given for another would show."""
    legal = np.flatnonzero(mask)
    return legal[int(np.minimum(observation, 99) @ np.arange(len(observation))) % len(legal)]


class Batched:
    batched = True

    def __init__(self, stage=None):
        self.stage, self.rows = stage, []

    def __call__(self, observations, masks):
        self.rows.append(len(masks))
        return torch.tensor(list(map(picky, observations, masks)))


def figures(records):
    return [{**record, "seconds": 0} for record in records]


@pytest.mark.parametrize(
    ("instances", "stage", "settings"),
    [
        (BAYS, None, {}),
        (BAYS, None, {"restricted": False}),
        (BAYS, "unrestricted", {"restricted": False}),
        ([BayGenerator(4, 4, window_size=3).sample(n) for n in range(5)], None, {"samples": 3}),
    ],
)
def test_a_batched_function_makes_what_it_makes_row_by_row(instances, stage, settings):
    def single(observation, mask):
        return picky(observation, mask)

    single.stage, batched = stage, Batched(stage)
    expected = evaluate(instances, {"mine": single}, **settings)
    assert figures(evaluate(instances, {"mine": batched}, **settings)) == figures(expected)
    assert max(batched.rows) > 5


@pytest.mark.parametrize(
    "instance", [BlockGenerator(3, arrivals=9).sample(0), FlowGenerator(2, 3, 3, 12).sample(0)]
)
def test_a_batched_function_plays_blocks_and_flows_too(instance):
    expected = evaluate([instance], {"mine": picky})
    assert figures(evaluate([instance], {"mine": Batched()})) == figures(expected)


def test_a_slow_rival_does_not_shrink_the_batch():
    bays, batched = [BayGenerator(4, 4).sample(seed) for seed in range(40)], Batched()
    evaluate(bays, [batched, "exact"])
    assert batched.rows[0] == 40


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda masks: masks.argmin(1), r"4x4: wrong chose \d; the legal stacks were"),
        (lambda masks: masks * 1.0, "one action for each of its 3 observations; it returned 12"),
        (lambda masks: None, "one action for each"),
    ],
)
def test_a_wrong_batch_of_answers_is_named(answer, message):
    def wrong(observations, masks):
        return answer(masks)

    wrong.batched = True
    with pytest.raises(InputError, match=message):
        evaluate([BayGenerator(4, 4).sample(seed) for seed in range(3)], [wrong])


def test_the_command_plays_a_batched_function(yard, tmp_path):
    (tmp_path / "many_at_once.py").write_text(
        "def first(observations, masks):\n    return masks.argmax(1)\nfirst.batched = True\n"
        "def single(observation, mask):\n    return mask.argmax()\n"
    )
    line = "evaluate policies=many_at_once:first reference=many_at_once:single count=9 format=json"
    assert yard(line).records[-1]["ties"] == 9


def test_an_action_may_be_a_tensor():
    def as_tensor(observation, mask):
        return torch.tensor(float(picky(observation, mask)), requires_grad=True)

    assert evaluate(BAYS, [as_tensor], reference=picky)[-1]["ties"] == len(BAYS)


def test_a_dict_names_the_policies():
    mine, paper = evaluate(BAYS, {"dqn": picky, "the paper": "six-rule"})[-2:]
    assert (mine["policy"], mine["reference"], paper["difference"]) == ("dqn", "the paper", 0)
    assert mine["mean"] == evaluate(BAYS, [picky])[-1]["mean"] > paper["mean"]
    assert evaluate(BAYS, {"dqn": picky}, reference="dqn")[-1]["difference"] == 0


def test_best_known_is_a_list_or_a_table(tmp_path):
    bay = Bay([[1, 3, 4], [2], []], 3)
    cost = solve(bay, "min-max").relocations
    write(tmp_path / "bay.csv", [bay])
    (tmp_path / "best.csv").write_text("file,best_known\nbay.csv,1\n")
    for best in ([1], tmp_path / "best.csv"):
        record = evaluate(read(tmp_path / "bay.csv", tiers=3), ["min-max"], best_known=best)[-1]
        assert (record["gap_to"], record["gap_percent"]) == ("best known", 100 * (cost - 1))
    with pytest.raises(InputError, match="2 values for 1 instances"):
        evaluate([bay], ["min-max"], best_known=[1, 2])


def test_a_bay_is_known_by_its_order_and_its_height_limit_alone():
    key = content_key(Bay([[1, 3], [2], []], 3))
    assert content_key(Bay([[], [20], [10, 30]], 3, name="other")) == key
    others = [Bay([[1, 3], [2], []], 4), Bay([[3, 1], [2], []], 3), Bay([[1, 2], [2], []], 3)]
    assert key not in map(content_key, others)


@pytest.mark.parametrize(
    ("problem", "name"),
    [("relocation", "caserta.csv"), ("unrestricted", "caserta_unrestricted.csv")],
)
def test_the_shipped_values_keep_every_proof_and_are_never_worse(problem, name, data):
    for row in csv.DictReader((data / name).read_text().splitlines()):
        best = shipped_value(read(data / "caserta" / row["file"])[0], problem)
        if row["proven"] == "1":
            assert best == (int(row["best_known"]), True)
        assert int(row.get("lower_bound", 0)) <= best.cost <= int(row["best_known"])


def test_each_shipped_value_has_its_own_key_and_a_finder():
    rows = list(csv.DictReader(TABLE.read_text().splitlines()))
    assert len({(row["problem"], row["key"]) for row in rows if row["found_by"]}) == 2 * 840


def test_a_renamed_public_bay_shows_its_gap_unasked(yard, data, tmp_path):
    (tmp_path / "mine.dat").write_bytes((data / "caserta" / "data5-5-1.dat").read_bytes())
    result = yard("evaluate mine.dat policies=exact format=json")
    assert (result.records[-1]["gap_to"], result.records[-1]["gap_percent"]) == ("best known", 0)
    assert "for 1 of the 1 bay" in result.err
    taller = yard("evaluate mine.dat tiers=8 policies=exact format=json")
    assert taller.records[-1]["gap_to"] == "optimum"


def test_latex_has_a_row_for_each_size_and_a_column_for_each_policy(yard, tmp_path):
    (tmp_path / "my_rule.py").write_text("def first(observation, mask):\n    return mask.argmax()")
    line = "evaluate sizes=4x4,6x5 count=20 policies=min-max,my_rule:first"
    means = [record["mean"] for record in yard(f"{line} format=json").records]
    lines = yard(f"{line} format=latex").out.splitlines()
    assert r"Stacks $\times$ tiers & Bays & min-max & my\_rule:first \\" in lines
    assert rf"$6 \times 5$ & 20 & \textbf{{{means[2]:.2f}}} & {means[3]:.2f} \\" in lines
    assert rf"All & 40 & \textbf{{{means[4]:.2f}}} & {means[5]:.2f} \\" in lines
