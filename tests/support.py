"""Strategies and helpers that several test files use."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np
import psutil
import pytest
from hypothesis import strategies as st

from agents.core.network import build_network
from agents.relocation.value import Value
from yard_env import Bay, Block
from yard_io.logs.writer import iso
from yard_lab.core.workers import cores

QUICK_RUN = (
    "validations=2 agent.envs=16 agent.batch_size=64 "
    "evaluation.selection_count=4 evaluation.test_count=4"
)
ENDLESS = f"train {QUICK_RUN} steps=100000000"
SWEEP = f"train -m {QUICK_RUN} steps=512 agent=ppo,dqn seed=0,1 format=json"
SMALL_ENVS = {
    "YardRelocation-v0": {"stacks": 3, "tiers": 4},
    "YardUnrestricted-v0": {"stacks": 3, "tiers": 4},
    "YardAllocation-v0": {"bays": 3, "stacks": 3, "tiers": 3},
    "YardOperations-v2": {"bays": 3, "stacks": 3, "tiers": 3, "containers": 10, "tidy": True},
}
PLAIN_BLOCK = {"cranes": 1, "find_groups": False} | dict.fromkeys(
    ("special_cargo", "maps", "waves", "hoisting", "batches"), 0
)
"""The running block's environment then draws what `FlowGenerator` does by default."""

posix_only = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
needs_two_cores = pytest.mark.skipif(cores() < 2, reason="it needs a second core")


@st.composite
def layouts(draw, stacks=4, tiers=4, containers=10, windows=False, overfull=False):
    """(stacks, tiers), often at the paper's capacity or, if `overfull`, beyond it."""
    width, limit = draw(st.integers(2, stacks)), draw(st.integers(2, tiers))
    most = min(containers, width * limit - (0 if overfull else limit - 1))
    count = most - draw(st.integers(0, most - 1) if draw(st.booleans()) else st.just(0))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    priorities = rng.integers(1, count // 2 + 2, count) if windows else rng.permutation(count) + 1
    contents = [[] for _ in range(width)]
    for priority, slot in zip(priorities.tolist(), rng.permutation(width * limit), strict=False):
        contents[slot % width].append(priority)
    return tuple(map(tuple, contents)), limit


def bays(**limits):
    return layouts(**limits).map(lambda layout: Bay(*layout))


@st.composite
def blocks(draw, most_bays=4):
    stacks, tiers = draw(st.integers(1, 3)), draw(st.integers(1, 4))
    capacity = stacks * tiers - tiers + 1
    stock = draw(st.lists(st.integers(0, capacity), min_size=1, max_size=most_bays))
    arrivals = draw(st.integers(0, capacity * len(stock) - sum(stock)))
    times = [draw(st.integers(0, 200)) for _ in range(3)]
    return Block(stock, arrivals, stacks, tiers, *times)


def play_episode(policy, instance, seed=0, **settings):
    """The actions and the return of a policy in the Gymnasium loop."""
    size = {"tiers": instance.tiers}
    if isinstance(instance, Bay):
        env = gymnasium.make("YardRelocation-v0", stacks=len(instance.stacks), **size)
        observation, _ = env.reset(seed=seed, options={"bay": instance})
    else:
        size |= {"bays": instance.bays, "stacks": instance.stacks}
        env = gymnasium.make("YardAllocation-v0", **size, **settings)
        observation, _ = env.reset(seed=seed, options={"block": instance})
    actions, total, done = [], 0.0, False
    while not done:
        actions.append(policy(observation))
        observation, reward, done, _, info = env.step(actions[-1])
        assert not info["illegal_action"]
        total += reward
    return actions, total


def senseless_value(scales, seed=0):
    rng = np.random.default_rng(seed)
    shapes = {"first": (8, len(scales)), "second": (8, 8), "last": (1, 8)}
    tensors = {f"{name}.weight": rng.normal(size=shape) for name, shape in shapes.items()}
    tensors |= {f"{name}.bias": np.zeros(shape[0]) for name, shape in shapes.items()}
    return Value(build_network(tensors | {"scales": np.ones(len(scales))}))


def text_of(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def write_log(path, flow):
    log, times = flow.log, ("arrival", "departure", "forecast", "booked", "appointment")
    columns = [
        log.names,
        log.vessel,
        log.group,
        *([iso(flow, at) for at in getattr(log, name)] for name in times),
    ]
    header = ["container", "vessel", "group", *times]
    Path(path).write_text(text_of([header, *zip(*columns, strict=True)]))


def untimed(records):
    return [{key: value for key, value in record.items() if key != "seconds"} for record in records]


def start_yard(line, folder):
    """The command as a new process, imports and all. The fixture `launch` is quicker."""
    command = [sys.executable, "-m", "yard_lab", *line.split()]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    if os.name == "posix":  # A shell starts its background jobs deaf to Ctrl-C.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, cwd=folder, **options)


def weights_in(sweep):
    return {run.name: (run / "last.safetensors").read_bytes() for run in Path(sweep).glob("0*")}


def workers_of(pid):
    children = psutil.Process(pid).children()
    return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]


def steps_in(folder):
    record = Path(folder, "run.json")
    return json.loads(record.read_bytes())["steps"] if record.exists() else 0


def lines_in(path):
    return Path(path).read_bytes().count(b"\n") if Path(path).exists() else 0


def one_message(process, status):
    """The last line of a command that ends with no traceback."""
    error = process.communicate(timeout=120)[1]
    assert process.returncode == status and "Traceback" not in error, error
    assert error.count("error") == (status == 2), error
    return error.splitlines()[-1]


def wait_until(condition, process=None, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)


def save(name, *lines, encoding="utf-8"):
    Path(name).write_text("".join(f"{line}\n" for line in lines), encoding)
    return name


def rows_in(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))
