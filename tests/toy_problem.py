"""A problem from outside the project: pick the cheapest of a few prices."""

from pathlib import Path

import gymnasium
import numpy as np
from PIL import Image

from agents.core.encoding import Tokens
from agents.core.network import build_network, total_score
from yard_env.gym.environments import YardEnv, YardVectorEnv
from yard_env.gym.episodes import Episodes
from yard_lab.problems.policies import WEIGHTS, PolicyKind
from yard_lab.problems.problem import Outcome, Problem, Setup, Wording


class Prices:
    def __init__(self, shops=4):
        self.shops = shops

    def sample(self, seed):
        return tuple(np.random.default_rng(seed).random(self.shops).tolist())


class Shopping(Episodes):
    option_keys = ("prices",)

    def __init__(self, count, **settings):
        prices = Prices(**settings)
        space = gymnasium.spaces.Box(0, 1, (prices.shops,), np.float32)
        super().__init__(count, space, prices.shops, prices, settings)
        self.out.masks[:] = True

    def generate(self, generator, which):
        for index in np.flatnonzero(which):
            self.streams[index] += 1
            self.load(index, {"prices": generator.sample(int(self.streams[index, 0]))}, None)

    def load(self, index, options, rng):
        self.out.observations[index], self.out.done[index] = options["prices"], False

    def step(self, actions, which):
        self.out.rewards[:] = -self.out.observations[np.arange(len(actions)), actions]
        self.out.done[:] = which

    def totals(self):
        return {}

    def draw(self, index, mode):
        return str(self.out.observations[index])


class ShoppingEnv(YardEnv):
    _episodes_type = Shopping


class ShoppingVectorEnv(YardVectorEnv):
    _single_type = ShoppingEnv


class PriceEncoder:
    scales = action_scales = {"price": 1.0}  # noqa: RUF012
    first_guess = 0.5
    credit = "episode"

    def legal(self, observations):
        return np.ones(observations.shape, bool)

    def tokens(self, observations, chosen):
        ones = np.ones(chosen.sum(), np.float32)
        return Tokens(observations[chosen][:, None], ones.astype(np.int64), ones, 0 * ones)

    def costs(self, network, observations):
        tokens = observations.astype(np.float32).reshape(-1, 1, 1)
        scores = [total_score(network, token, 1) for token in tokens]
        return np.array(scores, np.float32).reshape(observations.shape)

    def par(self, first, info):
        return first.min()

    def shape(self, rewards, before, after, done):
        return rewards


def agent(spec):
    network = build_network(spec.weights)
    return lambda prices: int(PriceEncoder().costs(network, np.array([prices])).argmin())


class Toy(Problem):
    name, env_id, metric = "toy", "Toy-v0", "price"
    instance_type, generator_type = tuple, Prices
    setups = {"toy": Setup(("first", "cheapest"), 50)}  # noqa: RUF012
    policies = {  # noqa: RUF012
        "first": PolicyKind(lambda _: lambda prices: 0),
        "cheapest": PolicyKind(lambda _: np.argmin),
        WEIGHTS: PolicyKind(agent, named=False),
    }
    encoder = PriceEncoder()
    wording = Wording("basket", "coins a basket")
    hint = "go shopping with {run}"
    configs = Path(__file__).parent / "fixtures/toy_configs"

    def facts(self, instance):
        return instance

    def group(self, instance):
        return f"{len(instance)} shops"

    def measure(self, policies, case, samples):
        prices = case.instance
        return [Outcome(prices[policy(prices)], 0.0, min(prices)) for policy in policies]

    def picture(self, policy, case):
        return Image.new("RGB", (4, 4))


gymnasium.register("Toy-v0", vector_entry_point=ShoppingVectorEnv)
