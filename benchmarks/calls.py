"""Each public function of Python, with work for it, for speed.py.

usage: python benchmarks/calls.py NAME SCALE REPEATS FOLDER

It makes one call, and prints the least seconds of so many more. Each function here takes the
work's scale and a folder, and returns the call. Its docstring names the work at a scale of 1.
"""

import sys
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from time import perf_counter

import gymnasium
import made_up
import numpy as np

import yard_env
import yard_lab
from yard_env import BayGenerator, BlockGenerator, FlowGenerator
from yard_lab import cli

CALLS = {}


def timed(name):
    return lambda function: CALLS.setdefault(name, function)


def bays(count):
    return [BayGenerator(7, 6).sample(seed) for seed in range(count)]


def lowest_first(observations, masks):
    heights = (observations[:, 3:] > 0).reshape(*masks.shape, -1).sum(axis=2)
    return -1.0 * heights


def steps_of(env, count):
    """Return a call that makes so many random steps in a Gymnasium environment."""
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=count).tolist()

    def call():
        for action in actions:
            if env.step(action)[2]:
                env.reset()

    return call


@timed("read")
def read(scale, folder):
    """4,800 rows"""
    path = made_up.save(folder / "inventory.csv", made_up.inventory(200 * scale))
    return partial(yard_lab.read, path, tiers=5)


@timed("write")
def write(scale, folder):
    """4,800 rows"""
    return partial(yard_env.write, folder / "copy.csv", read(scale, folder)())


@timed("read_flow")
def read_flow(scale, folder):
    """5,000 rows"""
    path = made_up.save(folder / "log.csv", made_up.log(5000 * scale, 400))
    return partial(yard_env.read_flow, path)


@timed("simulate")
def simulate(scale, folder):
    """1,000 containers"""
    flow = FlowGenerator(containers=1000 * scale, fill=0.6, knows="nothing").sample(0)
    return partial(yard_lab.simulate, flow)


@timed("Advisor")
def advisor(scale, folder):
    """a start with 120 containers, and 20 pickups"""
    path = made_up.save(folder / "inventory.csv", made_up.inventory(5 * scale))

    def call():
        with yard_lab.Advisor.start(None, path, tiers=5) as advisor:
            for number in range(20):
                advisor.ask(pickup=f"DEMU{3 * number:07}")

    return call


@timed("solve")
def solve(scale, folder):
    """a bay of 100 containers, at width 100"""
    return partial(yard_lab.solve, BayGenerator(10, 12, 100).sample(0), width=100 * scale)


@timed("allocate")
def allocate(scale, folder):
    """10 bays, by `exact` and by `ga`"""
    block = BlockGenerator(bays=10 * scale).sample(0)
    return lambda: [yard_lab.allocate(block, policy) for policy in ("exact", "ga")]


@timed("evaluate")
def evaluate(scale, folder):
    """200 bays"""
    return partial(yard_lab.evaluate, bays(200 * scale), ["six-rule", "dqn"])


@timed("load_policy")
def load_policy(scale, folder):
    """`dqn`, and 500 decisions"""
    env = gymnasium.make("YardRelocation-v0")
    starts = [env.reset(seed=seed) for seed in range(500 * scale)]

    def call():
        policy = yard_lab.load_policy("dqn")
        for observation, info in starts:
            policy(observation, info["action_mask"])

    return call


@timed("plan")
def plan(scale, folder):
    """2 seeds, at width 4"""
    return partial(yard_lab.plan, BlockGenerator(bays=12).sample(0), seeds=2 * scale, width=4)


@timed("best_of")
def best_of(scale, folder):
    """20 bays, 16 times each"""
    return partial(yard_lab.evaluate, bays(20 * scale), [yard_lab.best_of(lowest_first, 16)])


@timed("beam_search")
def beam_search(scale, folder):
    """20 bays, at width 16"""
    return partial(yard_lab.evaluate, bays(20 * scale), [yard_lab.beam_search(lowest_first, 16)])


@timed("best_actions")
def best_actions(scale, folder):
    """50 bays of 6x5"""
    small = [BayGenerator(6, 5).sample(seed) for seed in range(50 * scale)]
    return lambda: list(map(yard_lab.best_actions, small))


@timed("measure_rehandles")
def measure_rehandles(scale, folder):
    """20 samples"""
    return partial(yard_lab.measure_rehandles, "min-max", 7, 5, samples=20 * scale)


@timed("sb3_policy")
def sb3_policy(scale, folder):
    """100 bays"""
    from sb3_contrib import MaskablePPO

    model = MaskablePPO("MlpPolicy", gymnasium.make("YardRelocation-v0", stacks=7, tiers=6), seed=0)
    return partial(yard_lab.evaluate, bays(100 * scale), [yard_lab.sb3_policy(model)])


@timed("load_model, save_model")
def load_and_save(scale, folder):
    """an untrained run, once"""
    run = folder / "run"
    if not run.exists():
        few = "evaluation.selection_count=1", "evaluation.test_count=1"
        with redirect_stdout(sys.stderr):
            cli.run(["train", "steps=0", *few, f"out={run}"])

    def call():
        for _ in range(scale):
            yard_lab.save_model(yard_lab.load_model(run), folder / "copy.safetensors")

    return call


@timed("sample")
def sample(scale, folder):
    """200 bays, 200 blocks and 5 flows"""
    generators = {BayGenerator(): 200, BlockGenerator(): 200, FlowGenerator(): 5}
    return lambda: [
        generator.sample(seed)
        for generator, count in generators.items()
        for seed in range(count * scale)
    ]


@timed("YardRelocation-v0")
def relocation(scale, folder):
    """10,000 steps"""
    return steps_of(gymnasium.make("YardRelocation-v0"), 10_000 * scale)


@timed("YardUnrestricted-v0")
def unrestricted(scale, folder):
    """10,000 steps"""
    return steps_of(gymnasium.make("YardUnrestricted-v0"), 10_000 * scale)


@timed("YardAllocation-v0")
def allocation(scale, folder):
    """10,000 steps"""
    return steps_of(gymnasium.make("YardAllocation-v0"), 10_000 * scale)


@timed("YardOperations-v2")
def operations(scale, folder):
    """10,000 steps"""
    env = gymnasium.make("YardOperations-v2")

    def call():
        steps_of(env, 10_000 * scale)()  # Flows differ, so each call plays the same ones.

    return call


@timed("named_observation")
def named_observation(scale, folder):
    """10,000 steps"""
    env = yard_env.named_observation(gymnasium.make("YardRelocation-v0"))
    return steps_of(env, 10_000 * scale)


@timed("action_features")
def action_features(scale, folder):
    """1,000 steps"""
    import agents

    return steps_of(agents.action_features(gymnasium.make("YardRelocation-v0")), 1000 * scale)


@timed("BatchedVecEnv")
def batched(scale, folder):
    """500 steps of 256 bays"""
    import agents

    env = agents.BatchedVecEnv("YardRelocation-v0", 256)
    env.reset()
    actions = np.random.default_rng(0).integers(8, size=(500 * scale, 256))
    return lambda: all(map(env.step, actions))


@timed("TokenActorCritic, TokenDQNPolicy")
def token_policies(scale, folder):
    """256 steps of learning with each"""
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import DQN

    import agents

    def call():
        env = agents.BatchedVecEnv("YardRelocation-v0", 16)
        MaskablePPO(agents.TokenActorCritic, env, n_steps=16, n_epochs=2, seed=0).learn(256 * scale)
        DQN(agents.TokenDQNPolicy, env, buffer_size=10_000, seed=0).learn(256 * scale)

    return call


if __name__ == "__main__":
    name, scale, repeats, folder = sys.argv[1:]
    call = CALLS[name](int(scale), Path(folder))
    seconds = []
    for _ in range(1 + int(repeats)):
        began = perf_counter()
        call()
        seconds.append(perf_counter() - began)
    print(min(seconds[1:] or seconds))
