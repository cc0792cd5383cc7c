"""Stage 2, for evaluation and training."""

from collections.abc import Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np

from agents.encoding import Encoder
from agents.raw.names import ATTENTION, RAW_AGENTS
from agents.relocation.ablations import NoRolloutEncoder, StacksEncoder
from agents.relocation.encoder import RelocationEncoder
from baselines.relocation.policy import Policy
from yard_env.files.formats.best_known import BestKnown
from yard_env.files.formats.options import ReadOptions
from yard_env.files.formats.reader import read_file
from yard_env.kernels.arrays import Floats
from yard_env.relocation.bay import Bay
from yard_env.relocation.generator import BayGenerator
from yard_env.relocation.observation import HEADER
from yard_lab.problems.policies import Effort, PolicyLike, PolicySpec, raw_spec, shipped_tensors
from yard_lab.problems.problem import BestValue, Case, Outcome, Problem, Setup, Wording
from yard_lab.problems.relocation.best_known import shipped_value
from yard_lab.problems.relocation.policies import POLICIES, STAGE
from yard_lab.problems.relocation.solution import Order, checked, clear
from yard_lab.problems.relocation.together import TimedPlan, plan_orders

_PICTURES = 9


class Relocation(Problem):
    name = STAGE
    env_id = "YardRelocation-v0"
    instance_type = Bay
    generator_type = BayGenerator
    setups = {  # noqa: RUF012
        "relocation": Setup(("six-rule", "min-max", "look-ahead", "ppo", "dqn"), 1000),
        "relocation_windows": Setup(
            ("expected-min-max", "six-rule", "lowest-stack", "ppo", "dqn"),
            1000,
            {"fill": 0.75, "shape": "ragged", "window_size": 2.0},
        ),
    }
    policies = POLICIES
    encoder = RelocationEncoder()
    ablations: Mapping[str, Encoder] = {"no_rollout": NoRolloutEncoder(), "stacks": StacksEncoder()}
    wording = Wording(
        "bay",
        "relocations per bay",
        " Sizes are stacks x tiers. A repeat relocation moves a container that was moved before.",
        extras={"repeat_relocations": "repeat relocations"},
        size="Stacks x tiers",
    )
    raw_agents: Sequence[str] = RAW_AGENTS
    metric = "relocations"
    hint = "yard solve YOUR_FILE policy={run}"
    exact_policy = "exact"
    learns_from_search = True
    unrestricted: str | None = "unrestricted"

    def resolve(
        self, policy: PolicyLike, effort: Effort | None = None, guide: PolicyLike | None = None
    ) -> PolicySpec:
        """The shipped `attention` becomes a function, so that it plays many bays at once."""
        spec = super().resolve(policy, effort, guide)
        if spec.kind != ATTENTION:
            return spec
        return raw_spec(ATTENTION, ATTENTION, shipped_tensors(ATTENTION, STAGE, ()), self)

    def padded(self, observation: Floats, size: int, actions: int) -> Floats | None:
        stacks, tiers, stride = observation[:HEADER].astype(int).tolist()
        grid = np.zeros((actions, (size - HEADER) // actions), np.float32)
        if stacks > len(grid) or tiers > grid.shape[1]:
            return None
        grid[:stacks, :tiers] = observation[HEADER:].reshape(-1, stride)[:stacks, :tiers]
        return np.append(np.array([stacks, tiers, grid.shape[1]], np.float32), grid)

    def facts(self, instance: Bay) -> Any:
        return [instance.stacks, instance.tiers]

    def group(self, instance: Bay) -> str:
        return f"{len(instance.stacks)}x{instance.tiers}"

    def read(self, path: Path, options: ReadOptions, **settings: Any) -> list[Bay]:
        return read_file(path, options)

    def best_known(self, table: BestKnown, instance: Bay) -> float | None:
        return table.of(instance.source, instance.tiers, instance.name)

    def shipped_best(self, instance: Bay) -> BestValue | None:
        return shipped_value(instance, self.name)

    def moves_any_container(self, spec: PolicySpec) -> bool:
        """Says whether a function's actions name a source as well as a destination."""
        return False

    def plan_together(self, spec: PolicySpec, cases: Sequence[Case], samples: int) -> list[Any]:
        orders = [_orders(case, samples) for case in cases]
        plans = iter(plan_orders(spec, list(chain(*orders)), self.moves_any_container(spec)))
        return [list(islice(plans, len(of_case))) for of_case in orders]

    def extras(self, outcome: Outcome) -> dict[str, float]:
        return {"repeat_relocations": outcome.repeats}

    def curves(self, outcomes: Sequence[Outcome]) -> dict[str, float]:
        moves = sum(outcome.paired_cost for outcome in outcomes)
        repeats = sum(outcome.repeats for outcome in outcomes)
        return {"repeat_relocation_rate": repeats / moves if moves else 0.0}

    def measure(self, policies: Sequence[Policy], case: Case, samples: int) -> list[Outcome]:
        orders = _orders(case, samples)
        return [
            _outcome(policy, case.instance, orders, case.planned.get(place))
            for place, policy in enumerate(policies)
        ]

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.relocation.viewer import contact_sheet, frames

        moves = clear(policy, "", Order(case.instance, case.seed)).moves
        steps = [step for step, move in enumerate(moves) if move.to is not None]
        shown = steps[:: max(1, len(steps) // (_PICTURES - 1))][: _PICTURES - 1]
        return contact_sheet(frames(case.instance, moves, shown))


def _orders(case: Case, samples: int) -> list[Order]:
    bay: Bay = case.instance
    return [Order(bay, case.seed, index) for index in range(samples if bay.has_windows else 1)]


def _outcome(
    policy: Policy, bay: Bay, orders: Sequence[Order], plans: Sequence[TimedPlan] | None
) -> Outcome:
    policy.prepare(bay.has_windows)
    began = perf_counter()
    exact = policy.expectation(bay) if bay.has_windows else None
    thinking = perf_counter() - began
    if plans is None:
        runs = (clear(policy, "", order) for order in orders)
    else:
        runs = (checked(*plan, policy, "", one) for plan, one in zip(plans, orders, strict=True))
    figures = [(r.relocations, r.seconds, r.lower_bound, r.repeat_relocations) for r in runs]
    cost, seconds, bound, repeats = map(fmean, zip(*figures, strict=True))
    if exact is not None:
        return Outcome(exact, seconds + thinking, exact, repeats, sampled_cost=cost)
    return Outcome(cost, seconds, bound, repeats)


RELOCATION = Relocation()
