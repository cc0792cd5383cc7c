import csv
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.support import posix_only, start_yard, untimed, wait_until
from yard_env import BayGenerator, write
from yard_lab import evaluate, solve


def test_the_statistics_equal_scipys():
    bays = [BayGenerator(5, 5).sample(seed) for seed in range(40)]
    ours, rival, best = (
        np.array([solve(bay, name).relocations for bay in bays])
        for name in ("enar", "six-rule", "exact")
    )
    row = evaluate(bays, ["enar", "exact"])[0]
    assert row["mean"] == ours.mean()
    assert row["ci95"] == pytest.approx(stats.ttest_1samp(ours, 0).confidence_interval())
    assert row["difference_ci95"] == pytest.approx(
        stats.ttest_rel(ours, rival).confidence_interval()
    )
    assert [row["wins"], row["ties"], row["losses"]] == np.bincount(
        np.sign(ours - rival) + 1
    ).tolist()
    assert (row["gap_to"], row["matched"]) == ("optimum", (ours == best).sum())
    assert row["gap_percent"] == pytest.approx(100 * (ours.sum() / best.sum() - 1))


def test_each_size_gets_its_rows_in_every_format(yard):
    line = "evaluate env=relocation sizes=4x4,10x3 count=5 policies=min-max,random"
    records = yard(f"{line} format=json").records
    groups = [(row["group"], row["instances"]) for row in records[::2]]
    assert groups == [("4x4", 5), ("10x3", 5), ("all", 10)]
    rows = list(csv.DictReader(yard(f"{line} format=csv").out.splitlines()))
    assert [float(row["ci95_low"]) for row in rows] == [row["ci95"][0] for row in records]
    assert f"{records[0]['mean']:.2f} ±" in yard(line).out


def test_every_policy_meets_the_same_sampled_orders(yard):
    line = "evaluate env=relocation_windows count=10 samples=5 format=json"
    alone = yard(f"{line} policies=random").records[0]
    assert untimed([alone]) == untimed(yard(f"{line} policies=min-max,random").records[1:2])
    # With two stacks every drop is forced, so only the order could set policies apart.
    forced = yard(f"{line} stacks=2 policies=random,dqn").records
    assert all(row["ties"] == 10 and row["mean"] > 0 for row in forced)


def test_the_gap_to_a_table_of_best_known_values(yard):
    Path("bays").mkdir()
    Path("bays/a.dat").write_text("3 6\n3 1 5 6\n2 2 4\n1 3\n")
    Path("best.csv").write_text("file;tiers;best_known\na.dat;5;4\n")
    line = "evaluate instances=bays best_known=best.csv policies=exact format=json"
    row = yard(line).records[0]
    assert (row["gap_to"], row["gap_percent"], row["ci95"]) == ("best known", 25, None)
    assert "a limit of 5 tiers" in yard(f"{line} tiers=4").error


def test_flows_have_a_gap_only_if_each_has_a_bound(yard):
    line = "evaluate env=operations policies=levelling count=6 env.containers=60 format=json"
    bounded, mixed = (yard(f"{line} env.emptying={odds}").records[-1] for odds in (1, 0.5))
    assert 60 < mixed["pickups"] < bounded["pickups"]
    assert bounded["gap_percent"] > 0 and mixed["gap_percent"] is None


def test_blocks_generated_and_from_a_file(yard):
    rows = yard("evaluate env=allocation count=2 env.bays=12 policies=ga,exact format=json").records
    assert rows[1]["gap_percent"] == 0 < rows[0]["gap_percent"]
    Path("blocks.jsonl").write_text(
        '{"stock": [0, 2, 0], "arrivals": 10, "stacks": 3, "tiers": 3}\n'
    )
    line = "evaluate env=allocation instances=blocks.jsonl policies=exact format=json"
    assert yard(line).records[0]["mean"] == pytest.approx(897)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("env=relocaton", "Did you mean 'relocation'"),
        ("env.shap=level", "Did you mean 'env.shape'"),
        ("policies=ga", "unknown relocation policy"),
        ("policies=dqn,dqn", "two policies are named"),
        ("instances=nowhere", "nowhere: no such file"),
        ("sizes=8by5", "like 8x5"),
        ("policies=mip count=1", "above the limit"),
    ],
)
def test_bad_settings_get_one_message(yard, settings, message):
    assert message in yard(f"evaluate {settings}").error


@posix_only
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGTERM"])
def test_a_stopped_evaluation_resumes_to_the_same_result(yard, tmp_path, stop):
    line, log = "evaluate policies=random,planner width=10 count=300 format=json", Path("log.jsonl")
    process = start_yard(f"{line} out={log}", tmp_path)
    wait_until(lambda: log.exists() and log.read_text().count("\n") > 5, process)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if stop == "SIGTERM" else -9)
    written = log.read_text().splitlines()[:5]
    with log.open("a") as file:
        file.write('{"cut sho')
    assert "exists already" in yard(f"{line} out={log}").error
    assert "count cannot change" in yard(f"evaluate resume={log} count=7").error
    assert untimed(yard(f"evaluate resume={log} format=json").records) == untimed(
        yard(line).records
    )
    assert log.read_text().splitlines()[:5] == written
    assert log.read_text().count("\n") == 301


def test_resuming_notices_changed_instances(yard):
    write("bay.csv", BayGenerator().sample(0))
    assert yard("evaluate instances=bay.csv policies=six-rule out=log.jsonl").status == 0
    write("bay.csv", BayGenerator().sample(1))
    assert "instances have changed" in yard("evaluate resume=log.jsonl").error


def test_a_setting_may_be_given_again_in_any_spelling(yard):
    rows = yard("evaluate count=4 env.fill=0.5 policies=random out=log.jsonl format=json").records
    again = "env=relocation count=4.0 seed=0 env.fill=.50 out=log.jsonl"
    assert yard(f"evaluate resume=log.jsonl {again} format=json").records == rows
    assert "env.fill cannot change" in yard("evaluate resume=log.jsonl env.fill=0.6").error


@pytest.mark.parametrize("version", [1, 2])
def test_a_results_file_of_each_format_resumes_with_its_own_cases(yard, version):
    """The fixtures were written by their releases. Never write them anew."""
    whole = Path(__file__).parents[2] / f"fixtures/format_{version}/sizes.jsonl"
    shutil.copy(whole, "whole.jsonl")
    Path("begun.jsonl").write_bytes(b"".join(whole.read_bytes().splitlines(True)[:5]))
    rows = yard("evaluate resume=begun.jsonl format=json").records
    assert untimed(rows) == untimed(yard("evaluate resume=whole.jsonl format=json").records)
    assert (rows[0]["mean"] == rows[1]["mean"]) == (version == 1)
