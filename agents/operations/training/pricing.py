"""Phase two: a policy gradient fits the pricer to the true costs of whole flows."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.core.checkpoints import PRICER, tensors_under
from agents.core.network import Network, build_network
from agents.operations.corrections import FACTS, Learned, learned_in, pricer_in
from agents.operations.terms import TERM_COUNT, TERMS
from agents.operations.training.nudges import draw_nudges
from agents.operations.training.regrets import Regrets
from agents.operations.training.replays import Lesson, joined, lesson_of, play_replays
from agents.training.learner import Learner, moments_of, restore_moments
from yard_env.core.arrays import Floats
from yard_env.operations.model.flow import Flow

_THREADS = 2
_ENVS_A_FLOW = 4
_CANDIDATES = 4
_UNTOLD, _TIDYING, _EMPTYING = 2.0, 2.0, 3.0
"""The weights of such flows in the draw. Most real logs tell nothing, and the others are rare."""
_REPLAYS, _MOST_REPLAYS, _CONTAINERS_A_FLOW = 6, 24, 5000
"""A short flow gets more replays, until they have played so many containers."""
_MEASURED = 2
"""The flows of a round on which the rules play too."""
_WORK_A_STEP, _FIXED_CELLS = 2000, 30
"""A decision counts as `(cells + 30) / 2000` steps, which take about as long."""

_BATCH = 4096
_FIRST_RATE, _LAST_RATE = 0.01, 7e-4
"""Of the two layers' weights. Muon steps as far along a rare mix of terms as along a common one."""
_FIRST_BIAS_RATE, _LAST_BIAS_RATE = 1.4e-3, 5e-4
_DIGGING_BATCH, _DIGGING_RATE, _DIGGING_HIDDEN = 1024, 3e-3, 48
_WARM_UP = 5  # rounds
_BURYING = FACTS + TERMS.index("burying")

_PREFIX = "pricing."
_OF_EVOLUTION = "evolution."
"""Starts the state of an older run's second phase, whose table is all that is kept of it."""


class Pricer(nn.Module):
    def __init__(self, learned: Learned) -> None:
        super().__init__()
        tensors = pricer_in(learned)
        self.first = nn.Linear(FACTS, len(tensors["first.bias"]))
        self.last = nn.Linear(len(tensors["first.bias"]), TERM_COUNT)
        self.load_state_dict({name: torch.tensor(tensor) for name, tensor in tensors.items()})

    def forward(self, situations: Tensor) -> Tensor:
        prices: Tensor = self.last(self.first(situations).relu())
        return prices

    def tensors(self) -> dict[str, Floats]:
        return {PRICER + name: value.numpy().copy() for name, value in self.state_dict().items()}


class DiggingOdds(nn.Module):
    """Guesses whether a container will be relocated from where it is dropped.

    It corrects the beliefs, which know nothing of set times, for one. Only training uses it.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__()
        self.first = nn.Linear(FACTS + TERM_COUNT, _DIGGING_HIDDEN)
        self.last = nn.Linear(_DIGGING_HIDDEN, 1)
        for parameter in self.parameters():
            nn.init.zeros_(parameter)
        _draw_weights(self.first, rng, 0.2)

    def forward(self, inputs: Tensor) -> Tensor:
        believed = (inputs[:, _BURYING] / 2).logit(eps=0.02)
        logits: Tensor = believed + self.last(self.first(inputs).relu())[:, 0]
        return logits

    @torch.no_grad()
    def odds(self, inputs: Floats) -> Floats:
        guesses: Floats = self(torch.from_numpy(inputs)).sigmoid().numpy()
        return guesses


@torch.no_grad()
def _draw_weights(layer: nn.Linear, rng: np.random.Generator, largest: float) -> None:
    layer.weight[:] = torch.tensor(rng.uniform(-largest, largest, layer.weight.shape))
    layer.bias[:] = 0.2


class Played(NamedTuple):
    lesson: Lesson
    inputs: Floats  # of one replay's drops
    is_dug_later: Floats
    seconds: Floats  # of each replay
    steps: float


class Pricing:
    """It goes on from the corrections in `learned`. An older checkpoint's table stays as it is."""

    def __init__(self, sample: Callable[[int], Flow], flows: int, learned: Learned) -> None:
        self._sample = sample
        self._flows = flows
        self._learned = learned_in(learned)
        self._pricer = Pricer(learned)
        self._digging = DiggingOdds(np.random.default_rng(0))
        first, last = self._pricer.first, self._pricer.last
        weights = _groups({first.weight: _FIRST_RATE, last.weight: _LAST_RATE})
        biases = _groups({first.bias: _FIRST_BIAS_RATE, last.bias: _LAST_BIAS_RATE})
        self._optimizers = {
            "weights.": torch.optim.Muon(weights, weight_decay=0, momentum=0.9, nesterov=False),
            "biases.": torch.optim.Adam(biases, betas=(0.9, 0.995)),
            "digging.": torch.optim.Adam(self._digging.parameters(), _DIGGING_RATE),
        }
        self.regrets = Regrets()
        self._rounds = 0

    @property
    def learned(self) -> dict[str, Floats]:
        return self._learned | self._pricer.tensors()

    def state(self) -> dict[str, Floats]:
        """Return what a resumed run needs beside `learned`."""
        state = {name: value.numpy().copy() for name, value in self._digging.state_dict().items()}
        for prefix, optimizer in self._optimizers.items():
            state |= {prefix + name: tensor for name, tensor in moments_of(optimizer).items()}
        state |= {"regrets": self.regrets.means.copy(), "rounds": np.array([self._rounds])}
        return {_PREFIX + name: tensor for name, tensor in state.items()}

    def restore(self, tensors: Mapping[str, Floats]) -> None:
        if state := tensors_under(_PREFIX, tensors):
            self._digging.load_state_dict(
                {name: torch.tensor(state[name]) for name in self._digging.state_dict()}
            )
            for prefix, optimizer in self._optimizers.items():
                restore_moments(optimizer, tensors_under(prefix, state))
            self.regrets.means[:] = state["regrets"]
            self._rounds = int(state["rounds"][0])

    def train_round(
        self, network: Network, seed: int, progress: float
    ) -> tuple[int, dict[str, float]]:
        """Play some flows and learn from them. Return the steps that they count as, and figures."""
        rng = np.random.default_rng(seed)
        learned = self.learned
        flows = []
        futures = []
        with ThreadPoolExecutor(_THREADS) as threads:
            for _ in range(self._flows):  # The first flows play while the later ones are drawn.
                flows.append(self._draw(rng))
                [own_rng] = rng.spawn(1)
                futures.append(threads.submit(self._play, network, learned, flows[-1], own_rng))
            for flow, future in zip(flows[:_MEASURED], futures, strict=False):
                self.regrets.measure(flow, float(future.result().seconds.mean()))
        played = [future.result() for future in futures]
        self._fit_digging(played, rng)
        lesson = joined([outcome.lesson for outcome in played])
        self._rounds += 1
        pace = min(self._rounds / _WARM_UP, 1) * (1.01 - progress)
        largest = self._fit_pricer(lesson, pace, rng) if len(lesson.pulls) else 0.0
        spreads = [np.log1p(outcome.seconds).std() for outcome in played]
        figures = {
            "train/paired_gap_percent": 100 * float(np.mean(spreads)),
            "train/largest_correction": largest,
            "train/worst_corner_percent": 100 * float(self.regrets.means.max()),
        }
        steps = round(sum(outcome.steps for outcome in played))
        return max(steps, 1), figures

    def _draw(self, rng: np.random.Generator) -> Flow:
        """Draw a flow, most often one that is quick to play and has much to teach."""
        flows = [self._sample(int(seed)) for seed in rng.integers(2**53, size=_CANDIDATES)]
        worth = np.array([self.regrets.weight_of(flow) * _usefulness(flow) for flow in flows])
        return flows[rng.choice(len(flows), p=worth / worth.sum())]

    def _play(
        self, network: Network, learned: Learned, flow: Flow, rng: np.random.Generator
    ) -> Played:
        count = min(max(_CONTAINERS_A_FLOW // max(len(flow.log), 1), _REPLAYS), _MOST_REPLAYS)
        seeds = rng.integers(2**63, size=count).tolist()
        nudges = draw_nudges(flow, count, rng)
        replays, seconds, unit = play_replays(network, learned, flow, seeds, nudges)
        decisions = sum(len(replay.inputs) for replay in replays)
        return Played(
            lesson_of(flow, replays, nudges, unit, self._digging.odds),
            replays[0].inputs.copy(),
            replays[0].decisions["is_dug_later"][:-1].astype(np.float32),
            seconds,
            decisions * (flow.bays * flow.stacks + _FIXED_CELLS) / _WORK_A_STEP,
        )

    def _fit_digging(self, played: list[Played], rng: np.random.Generator) -> None:
        inputs = torch.from_numpy(np.concatenate([outcome.inputs for outcome in played]))
        is_dug = torch.from_numpy(np.concatenate([outcome.is_dug_later for outcome in played]))
        for rows in _batches(len(inputs), _DIGGING_BATCH, rng):
            logits = self._digging(inputs[rows])
            loss = nn.functional.binary_cross_entropy_with_logits(logits, is_dug[rows])
            _descend(loss, [self._optimizers["digging."]])

    def _fit_pricer(self, lesson: Lesson, pace: float, rng: np.random.Generator) -> float:
        """Move the prices as the lesson pulls them. Return the largest price."""
        first = self._pricer.first
        situations, pulls = map(torch.from_numpy, lesson)
        optimizers = [self._optimizers["weights."], self._optimizers["biases."]]
        for optimizer in optimizers:
            for group in optimizer.param_groups:
                group["lr"] = pace * group["full_rate"]
        # While it learns, its inputs are centred, or each would also act as one more bias.
        centre = situations.mean(0)
        situations = situations - centre
        if not first.weight.any():
            _draw_weights(first, rng, 0.9)
        else:
            first.bias.data += first.weight.data @ centre
        for rows in _batches(len(pulls), _BATCH, rng):
            prices = self._pricer(situations[rows])
            _descend(-(prices * pulls[rows]).sum(1).mean(), optimizers)
        first.bias.data -= first.weight.data @ centre
        return prices.abs().max().item()


def _groups(rates: Mapping[Tensor, float]) -> list[dict[str, Any]]:
    return [{"params": [parameter], "full_rate": rate} for parameter, rate in rates.items()]


def _descend(loss: Tensor, optimizers: list[torch.optim.Optimizer]) -> None:
    loss.backward()
    for optimizer in optimizers:
        optimizer.step()
        optimizer.zero_grad()


def _batches(count: int, size: int, rng: np.random.Generator) -> tuple[Tensor, ...]:
    rows = torch.from_numpy(rng.permutation(count))
    return rows.chunk(max(count // size, 1)) if count else ()


def _usefulness(flow: Flow) -> float:
    """Return what a flow teaches for its time. Both its time and its noise grow with its block."""
    need = 1.0
    if not flow.has_clock:
        need = _EMPTYING
    elif flow.service.tidy:
        need = _TIDYING
    elif flow.knows == "nothing":
        need = _UNTOLD
    return float(need / (flow.bays * flow.stacks) ** 1.25)


class TwoPhaseLearner(Learner):
    """The first phase learns the stacks' values. The second keeps them, and learns the pricer."""

    def __init__(self, *arguments: Any, sample: Callable[[int], Flow], run_seed: int) -> None:
        super().__init__(*arguments)
        self._sample = sample
        self._seed = run_seed
        self._pricing = self._new_pricing()

    def _new_pricing(self) -> Pricing:
        flows = max(self.settings.envs // _ENVS_A_FLOW, 2)
        return Pricing(self._sample, flows, self.network.tensors())

    def train_round(self, progress: float) -> dict[str, float]:
        share = self.settings.evolution_share or 0.0
        if progress < 1 - share:
            return super().train_round(progress / (1 - share))
        tensors = self.network.tensors()
        seed = int(np.random.default_rng([self._seed, self.steps]).integers(2**63))
        steps, figures = self._pricing.train_round(
            build_network(tensors), seed, 1 - (1 - progress) / share
        )
        self.model.num_timesteps += steps
        self.network.load(tensors | self._pricing.learned)
        return figures

    def state(self) -> dict[str, Floats]:
        return super().state() | self._pricing.state()

    def restore(self, tensors: Mapping[str, Floats], steps: int) -> None:
        """Go on from `state`, or from mere weights."""
        names = [name for name in tensors if not name.startswith((_PREFIX, _OF_EVOLUTION))]
        super().restore({name: tensors[name] for name in names}, steps)
        self._pricing = self._new_pricing()
        self._pricing.restore(tensors)
