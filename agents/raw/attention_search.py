"""How the attention network teaches itself, with its own beam search.

The beam values a few moves from each state that it keeps. The logits then learn which of those
moves looked best, and each container's value learns what became of it along the best line.
Better values make a better beam, and so on.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.raw.attention import ranks_in
from agents.raw.attention_ppo import AttentionPPO, value_loss_of
from agents.raw.players import NEEDS_KNOWN_ORDER
from agents.relocation.searches import FINISHED, LOST, Beam, Level
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.relocation.observation import has_windows, misplaced

_TEMPERATURE = 0.1
"""In relocations: a move that looks this much worse should be e times less likely."""
_NOISE = 0.1
"""In relocations, on the values that steer the search, so that it meets poor states too."""
_SHUT = -1e8


class Lessons(NamedTuple):
    """A row for each state."""

    observations: Tensor
    regrets: Tensor  # [action]: the buryings to come after each move, or infinity if not tried
    values: Tensor  # [container], counted from the last to leave


def from_the_last(ranks: Tensor) -> Tensor:
    """Number each slot's container from the last to leave, which no move or pickup changes.

    An empty slot gets a number that no container has.
    """
    ranks = ranks.flatten(1).long()
    return (ranks > 0).sum(1, keepdim=True) - ranks


def lessons_of(levels: list[Level], scored: list[Tensor], actions: int, trust: float) -> Lessons:
    """Back the values up a search, from its last level to its first.

    `scored` has a row for each child: its containers' values, and then how many are misplaced.
    A child that the search went on from counts `trust` of what it found, and else its own value.
    """
    lessons: list[Lessons] = []
    # For each state of the level below: whether the search found its values, and what they are.
    has_lesson = scored[0].new_zeros(0, dtype=torch.bool)
    found = scored[0][:0, :-1]
    for level, children in zip(reversed(levels), reversed(scored), strict=True):
        device = children.device
        observations, states, tried, leads_to, kept = (
            torch.as_tensor(part, device=device) for part in level
        )
        children = torch.cat([children, children.new_zeros(2, children.shape[1])])
        values = children[:, :-1]
        guesses = -values.sum(1)
        is_searched = torch.zeros(len(children), dtype=torch.bool, device=device)
        is_searched[FINISHED] = True
        guesses[LOST] = torch.inf
        trusted = values[kept].lerp(found, trust)
        values[kept] = torch.where(has_lesson[:, None], trusted, values[kept])
        is_searched[kept] = has_lesson
        child = torch.full((len(observations), actions), LOST, device=device)
        child[states, tried] = leads_to
        before = torch.as_tensor(misplaced(level.observations), device=device)
        buries = 1 + children[child, -1] - before[:, None]
        regrets = buries + guesses[child]
        results = torch.where(is_searched[child], buries - values.sum(1)[child], torch.inf)

        # Falling back on a guess when the search disappoints would bias the values.
        rows = torch.arange(len(child), device=device)
        favourite = regrets.argmin(1)
        best = torch.where(results[rows, favourite].isfinite(), results.argmin(1), favourite)
        ranks = ranks_in(observations)
        source = (ranks == 1).sum(2).argmax(1)
        top = source * ranks.shape[2] + (ranks[rows, source] > 0).sum(1) - 1
        found = values[child[rows, best]]
        found[rows, from_the_last(ranks)[rows, top]] -= buries[rows, best]
        has_lesson = regrets[rows, favourite].isfinite()
        lessons.append(Lessons(observations, regrets, found))
    whole = Lessons(*map(torch.cat, zip(*lessons, strict=True)))
    return Lessons(*(part[whole.regrets.isfinite().any(1)] for part in whole))


class AttentionSearch(AttentionPPO):
    """The environment supplies the bays. A step is one state that the beam keeps."""

    batch_size: int

    def __init__(self, *args: Any, width: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._width = width
        self._waiting = torch.zeros(0, dtype=torch.long)
        """The rows of `_lessons` that are still to be learned, once for each epoch."""

    def collect_rollouts(self, *args: Any, **kwargs: Any) -> bool:
        self.num_timesteps += self.n_envs * self.n_steps
        return True

    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(max(self.n_epochs * self.n_envs * self.n_steps // self.batch_size, 1)):
            if len(self._waiting) < self.batch_size // 2:
                self._lessons = self._search()
                count = len(self._lessons.values)
                self._waiting = torch.cat([torch.randperm(count) for _ in range(self.n_epochs)])
            rows = self._waiting[: self.batch_size].to(self.device)
            self._waiting = self._waiting[self.batch_size :]
            self._learn(Lessons(*(part[rows] for part in self._lessons)))

    @torch.no_grad()
    def _search(self) -> Lessons:
        env: Any = self.env
        network: Any = self.policy.network
        scored = []

        def score(observations: Floats, masks: Mask) -> tuple[Tensor, Tensor]:
            seen = torch.as_tensor(observations, device=self.device)
            logits, by_slot = network(seen)
            numbers = from_the_last(ranks_in(seen))
            values = by_slot.new_zeros(len(seen), numbers.shape[1] + 1)
            values.scatter_add_(1, numbers, by_slot.flatten(1))
            values[:, -1] = torch.as_tensor(misplaced(observations))
            scored.append(values)
            total = by_slot.sum((1, 2)) - values[:, -1]
            gumbel = -torch.empty_like(logits).exponential_().log()
            return logits + gumbel, total + _NOISE * torch.randn_like(total)

        bays = np.asarray(env.reset())
        if has_windows(bays).any():
            raise InputError(NEEDS_KNOWN_ORDER)
        masks = np.array(env.env_method("action_masks"))
        levels: list[Level] = []
        # With no memory, it goes on from the child that its lessons will call the best.
        beam = Beam(score, self._width, memory=0.0)
        _, costs = beam.searched(bays, masks, self._width, levels)
        for bay, cost in zip(bays, costs.tolist(), strict=True):
            env.note_episode(-cost, bay, {})
        sizes = [len(bays), *(max(level.children.max() + 1, 0) for level in levels)]
        _, *by_level = torch.cat(scored).split(sizes)
        return lessons_of(levels, by_level, masks.shape[1], self.gae_lambda)

    def _learn(self, lessons: Lessons) -> None:
        policy: Any = self.policy
        logits, values = policy.network(lessons.observations)
        ranks = ranks_in(lessons.observations)
        wanted = lessons.values.gather(
            1, from_the_last(ranks).clamp(max=lessons.values.shape[1] - 1)
        )
        value_loss = value_loss_of((wanted - values.flatten(1)) * (ranks.flatten(1) > 0))
        # Only the moves that were tried compete. One that is overrated will be tried soon.
        log_odds = logits.masked_fill(lessons.regrets.isinf(), _SHUT).log_softmax(1)
        policy_loss = -((-lessons.regrets / _TEMPERATURE).softmax(1) * log_odds).sum(1).mean()
        self.update(
            {
                "loss": policy_loss + self.vf_coef * value_loss,
                "value_loss": value_loss,
                "imitation_loss": policy_loss,
            }
        )
