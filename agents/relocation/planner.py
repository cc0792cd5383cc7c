"""The `planner` policy: beam passes and proofs, guided by a learned value."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from agents.relocation.beam import Beam, Choice, SearchThreads, Tree, varied_best
from agents.relocation.proposer import best_of_all
from agents.relocation.value import Breadth, Guide, Value, greedy_moves
from baselines.relocation.bounds import lower_bound
from baselines.relocation.branch_and_bound import branch_and_bound
from baselines.relocation.policy import Plan, Policy, Solver, dig, play, until_last_pickup
from baselines.relocation.rules import Rule, expected_min_max, finish_under_windows
from yard_env.core.arrays import Floats, Ints
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import (
    SOURCE_UNIT,
    Layout,
    clone,
    container_count,
    expected_blockers,
    make_move,
    take_free_pickups,
)

_GRACE = 0.03
"""The seconds by which greedy play may overrun, so that its own time is always enough for it."""
_GROWTH = 8
_CHEAP = 0.08
"""Each pass is _GROWTH times wider than the last, while it takes this share of the time left."""
_LEVEL_SHARE = 0.5
"""States get cheaper as the bay empties: on average, to this share of the present cost."""
_MOST_SLOTS = 20_000_000
"""Caps a level's memory near 200 MB."""

_WIDEST_TREE = 2_000
_GLANCE_SECONDS = 2e-4
"""Kept back for each decision to come: enough to value the drops of a usual bay once."""
_HOPELESS = 0.01
"""With less time than to value a state for this share of the drops, the rule's plan stands."""
_CLEAR_LEAD = 0.4
"""A drop that looks this many relocations better than any other is taken without search."""


class Method(NamedTuple):
    """What a search goes by."""

    greedy: tuple[Value, Breadth]
    beam: tuple[Value, Breadth]
    threads: int = 1
    proposals: float = 0
    """The moves that are valued for each state that the beam keeps, or 0 for all of its breadth."""


class Anytime:
    """Only blockers move, and a plan is a list of drops."""

    provable_gap = 4
    """A plan this close to the bound earns a try at a proof, and one near it cheap passes."""
    proof_share = 0.0
    """Of the time for the last pass: what it leaves to the proof, if the plan is that close."""

    def __init__(self, method: Method, bay: Bay, deadline: float = np.inf) -> None:
        began = perf_counter()
        self._method = method
        self._bay = bay
        self._root = bay.layout()
        take_free_pickups(self._root)
        self.best = self._finished([])
        self.states = 0
        # A pass ends by finishing its plan with the rule, which takes as long again.
        self._deadline = deadline - 1.5 * (perf_counter() - began)
        self.bound = self._lower_bound()
        self._widest = max(1, _MOST_SLOTS // self._root.slots.size)

    @classmethod
    def search(cls, method: Method, bay: Bay, seconds: float, width: int | None) -> Plan:
        search = cls(method, bay, np.inf if width else perf_counter() + seconds)
        if width:
            search.play_greedily()
            search.sweep(width)
        else:
            search.use_the_time()
        return search.plan()

    def practise(self) -> None:
        """Run each kernel once, however easy the bay."""
        value, breadth = self._method.beam
        beam = Beam(value, self._root, False, breadth)
        children = beam.expand(choose=self._choice(np.zeros(1), 1))
        beam.keep(children, varied_best(children.value, children.traits, 1))
        self._finished(greedy_moves(*self._method.greedy, clone(self._root)))

    def plan(self) -> Plan:
        return Plan(self.best, self.bound, states=self.states)

    def use_the_time(self) -> None:
        """Play greedily, make cheap passes, make one with all the time, and then try a proof."""
        began = perf_counter()
        self.play_greedily()
        width = _GROWTH
        seconds = (perf_counter() - began) * _GROWTH
        self._try_proof(seconds / _GROWTH)
        while seconds < _CHEAP * self._time_left() and width < self._widest and self._is_close(3):
            began = perf_counter()
            self.sweep(width)
            spent = perf_counter() - began
            self._try_proof(spent)
            width = width * _GROWTH
            seconds = spent * _GROWTH
        end = self._deadline
        if self.proof_share and self._is_close(1):
            self._deadline -= self.proof_share * max(self._time_left(), 0)
        self.sweep(self._widest)
        self._prove(end)

    def play_greedily(self) -> None:
        if len(self.best) > self.bound:
            moves = greedy_moves(*self._method.greedy, clone(self._root), self._deadline + _GRACE)
            self.best = min(self.best, self._finished(moves), key=len)
            self.states += len(moves)

    def sweep(self, width: int) -> None:
        """Make one beam pass, narrowed where it would miss the deadline."""
        if len(self.best) == self.bound or self._time_left() <= 0:
            return
        value, breadth = self._method.beam
        beam = Beam(value, self._root, False, breadth, SearchThreads(self._method.threads))
        # The beam empties the bay, so it proves nothing where containers stay.
        complete = breadth == Breadth() and self._bay.pickups == self._bay.containers
        complete &= not self._method.proposals
        to_beat = len(self.best)
        lead = None
        began = perf_counter()
        values = np.zeros(1)
        keep = width
        while len(beam) and to_beat > self.bound:
            children = beam.expand(to_beat, self._deadline, self._choice(values, keep))
            self.states += len(beam)
            complete &= self._time_left() > 0
            child = int(children.finish.argmin())
            if beam.depth + 1 + children.finish[child] < to_beat:
                to_beat = beam.depth + 1 + int(children.finish[child])
                lead = int(children.parent[child]), int(children.option[child]), beam.depth
            per_state = (perf_counter() - began) / len(beam)
            began = perf_counter()
            if self._time_left() < 1.5 * per_state:
                complete = False
                break
            levels = max(3.0, _LEVEL_SHARE * min(children.value.min(), to_beat - beam.depth))
            keep = max(1, int(min(width, self._widest, self._time_left() / (per_state * levels))))
            complete &= keep >= int(np.isfinite(children.value).sum())
            kept = varied_best(children.value, children.traits, keep)
            values = children.value[kept]
            beam.keep(children, kept)
        if lead is not None:
            self.best = self._finished(beam.moves_to(*lead))
        if complete:
            self.bound = len(self.best)

    def _choice(self, values: Floats, width: int) -> Choice | None:
        """Return which moves of states with these values are valued, for a beam of that width."""
        proposals = self._method.proposals
        return partial(best_of_all, values, round(proposals * width)) if proposals else None

    def _time_left(self) -> float:
        return self._deadline - perf_counter()

    def _is_close(self, times: int) -> bool:
        return len(self.best) - self.bound <= times * self.provable_gap

    def _try_proof(self, seconds: float) -> None:
        if self._is_close(1):
            self._prove(min(perf_counter() + seconds, self._deadline))

    def _prove(self, deadline: float) -> None:
        if len(self.best) > self.bound:
            best, self.bound = self._branch_and_bound(deadline)
            self.best = list(best)

    def _finished(self, moves: list[int]) -> list[int]:
        layout = clone(self._root)
        for move in moves:
            make_move(layout, move)
        return self._with_rule(moves, layout)

    def _with_rule(self, moves: list[int], reached: Layout) -> list[int]:
        """Return the plan that goes on by the rule from where `moves` have led."""
        drops = [move % SOURCE_UNIT for move in moves] + Rule("min-max").finish(reached)
        return until_last_pickup(self._bay, self._bay.pickup_turns(), drops)

    def _lower_bound(self) -> int:
        return lower_bound(self._bay)

    def _branch_and_bound(self, deadline: float) -> tuple[Sequence[int], int]:
        return branch_and_bound(self._bay, self.best, deadline, self.bound)


class Planner(Solver):
    """Spends up to `seconds` on a bay. With `width`, it searches that wide: a repeatable run."""

    def __init__(
        self,
        guide: Guide,
        seconds: float = 1.0,
        width: int | None = None,
        *,
        first: Guide | None = None,
        threads: int = 1,
    ) -> None:
        # Greedy play by `first` gives the plan to beat.
        super().__init__()
        self._guide = guide
        self._seconds = seconds
        self._width = width
        self._first = first or guide
        self._threads = threads

    def practise(self, bay: Bay) -> None:
        if bay.has_windows:
            Planner(self._guide, width=1).plan(bay, bay.pickup_turns())
            expected_min_max(bay.layout(), 0)
            return
        Anytime(self._method(bay), bay).practise()
        branch_and_bound.load_kernels(bay)

    def _method(self, bay: Bay) -> Method:
        greedy, beam = (guide.for_known(len(bay.stacks)) for guide in (self._first, self._guide))
        return Method(greedy, beam, self._threads)

    def solve(self, bay: Bay) -> Plan:
        return Anytime.search(self._method(bay), bay, self._seconds, self._width)

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        if not bay.has_windows:
            return self.solve(bay)
        began = perf_counter()
        drops = finish_under_windows(bay.layout(turns), bay.opens)
        # When time is up the rule takes over, so what it needs for the whole bay is kept back.
        deadline = np.inf if self._width else began + self._seconds - (perf_counter() - began)

        def choose(seen: Layout, source: int) -> int:
            return self._look_ahead(seen, source, _share(deadline - perf_counter(), seen))

        hopeless = _HOPELESS * len(drops) * _state_seconds(bay.containers, len(bay.stacks))
        if deadline - perf_counter() > hopeless:
            truth = bay.layout(turns)
            drops = play(choose, bay, turns, truth, deadline)
            drops += finish_under_windows(truth, bay.opens)
        return Plan(until_last_pickup(bay, turns, drops))

    def for_samples(self, bay: Bay, samples: int) -> tuple[Policy, int, float]:
        # A large bay gets fewer samples, so that each has the time to consult the network.
        if self._width is not None:
            return super().for_samples(bay, samples)
        stacks = len(bay.stacks)
        needed = bay.containers * stacks * _state_seconds(bay.containers, stacks) / 2
        samples = max(1, min(samples, int(self._seconds / needed)))
        brief = copy(self)
        brief._seconds = self._seconds / samples
        return brief, samples, self._seconds

    def dig(self, bay: Bay) -> Plan:
        if not bay.has_windows:
            return super().dig(bay)
        stack, tier = list(bay.positions())[bay.priorities.argmin()]
        seconds = self._seconds / max(len(bay.stacks[stack]) - tier - 1, 1)
        return Plan(dig(lambda seen, source: self._look_ahead(seen, source, seconds), bay))

    def choose_among_windows(self, seen: Layout, source: int) -> int:
        return self._look_ahead(seen, source, _share(self._seconds, seen))

    def _look_ahead(self, seen: Layout, source: int, seconds: float) -> int:
        """Choose the drop of least expected cost, over the draws and drops that may follow."""
        deadline = np.inf if self._width else perf_counter() + seconds
        stacks = len(seen.heights)
        per_drop = _state_seconds(container_count(seen), stacks)
        drops = stacks if self._width else int(min(seconds / per_drop, stacks))
        if drops < 2:
            return expected_min_max(seen, source)
        tree = Tree(Beam(self._guide.windows, seen, True, Breadth(drops, drops)), True)
        per_state = drops * per_drop
        levels = 2 * expected_blockers(seen)
        while len(tree.beam):
            began = perf_counter()
            states = len(tree.beam)
            affordable = (deadline - began) / (per_state * max(2.0, (levels - tree.beam.depth) / 2))
            width = self._width or int(np.clip(affordable, 1, _WIDEST_TREE))
            if not tree.deepen(width, deadline=deadline if tree.levels else np.inf):
                break
            per_state = (perf_counter() - began) / states
            values = tree.levels[0].children.value
            if np.count_nonzero(values < values.min() + _CLEAR_LEAD) == 1:
                break
            if perf_counter() + per_state * len(tree.beam) > deadline:
                break
        best = tree.back_up(trust=1.0)[1].argmin()
        return int(tree.levels[0].children.options[0, best]) % SOURCE_UNIT


def _state_seconds(containers: int, stacks: int) -> float:
    """Return a cautious guess at the time to value one state, for use before any is measured."""
    return containers * (3e-7 + 1e-9 * stacks) + 2e-6


def _share(seconds: float, seen: Layout) -> float:
    """Return a decision's part of the time left: more than even, since many need no search."""
    decisions = 1.5 * expected_blockers(seen)
    spare = (seconds - decisions * _GLANCE_SECONDS) / max(decisions / 3, 1.5)
    return max(spare, 0.0) + min(seconds / max(decisions, 1.0), _GLANCE_SECONDS)
