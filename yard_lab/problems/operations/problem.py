"""The running block, for evaluation and training, also on a yard's own log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from statistics import fmean
from typing import Any
from zlib import crc32

from baselines.operations.policy import Policy
from baselines.operations.rules import lowest_stack
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.core.settings import declared, given, optional
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.cargo import USUAL_SEGREGATION
from yard_env.operations.model.flow import CARGO_COLUMNS, NONE, Flow
from yard_env.operations.model.settings import Crane, FlowSettings, ServiceSettings
from yard_env.operations.simulator.work import play
from yard_env.operations.simulator.yards import Yards
from yard_env.operations.traffic.corners import corners_of
from yard_env.operations.traffic.sources import (
    CHOOSING,
    RULE_SETTINGS,
    SETTINGS,
    LogStretches,
    flow_source,
)
from yard_io.inventories.best_known import BestKnown
from yard_io.inventories.options import ReadOptions
from yard_io.logs.opening import is_conflowgen
from yard_io.logs.reader import flow_options, read_flows
from yard_lab.core.tables import Table, with_interval
from yard_lab.problems.operations.policies import ABLATIONS, ENCODER, POLICIES, STAGE
from yard_lab.problems.operations.simulation import Periods, Simulation, run, too_many_lost
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.problem import (
    Case,
    Outcome,
    Problem,
    Setup,
    Summarise,
    Wording,
    mean_outcome,
    seeds_of,
)

SHIPPED = "dqn"
_WANTED_PERIODS = 6

_FIRST_TIMES = 5
"""Stored results know a crane by so many of its times, and by any later one that is unusual."""
_SELECTION_REPLAYS = 6
_PICTURES = 4
_DECISIONS_APART = 150


def with_verdict(
    rows: Sequence[dict[str, Any]], policies: Sequence[Policy], cases: Sequence[Case]
) -> list[dict[str, Any]]:
    """Return the records of one case for each block, with paired differences from shipped `dqn`.

    The first policy is the reference and the last is the trained agent. Each record's
    `recommended` says whether that policy is the one to use.
    """
    periods = {}
    for row, policy in zip(rows, policies, strict=True):
        blocks = [run(policy, row["policy"], case.instance, case.seed) for case in cases]
        periods[row["policy"]] = Periods(Simulation.total(blocks), _WANTED_PERIODS)
    for row in rows:
        of_policy = periods[row["policy"]]
        row |= of_policy.against(periods[SHIPPED], SHIPPED) | {"periods": len(of_policy.hours)}
        # The spread between a log's blocks says nothing of the noise in either.
        row["ci95"] = row["difference_ci95"] = None
        if ends := of_policy.against(periods[row["reference"]], "it")["crane_hours_vs_it_ci95"]:
            half = (ends[1] - ends[0]) / 2 * HOUR / len(cases)
            row["difference_ci95"] = row["difference"] - half, row["difference"] + half
    best = rows[-1]["policy"] if _is_clearly_better(rows) else SHIPPED
    return [row | {"recommended": row["policy"] == best} for row in rows]


def _shipped(rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    return next(row for row in rows if row["policy"] == SHIPPED)


def _unfair(rows: Sequence[Mapping[str, Any]]) -> str | None:
    return too_many_lost({row["policy"]: row for row in (_shipped(rows), rows[-1])})


def _is_clearly_better(rows: Sequence[Mapping[str, Any]]) -> bool:
    """Return whether it is clearly better, also with a charge for what it turns away."""
    ends = rows[-1][f"crane_hours_vs_{SHIPPED}_ci95"]
    is_cheaper = rows[-1]["mean"] < _shipped(rows)["mean"]
    return bool(ends and ends[1] < 0 and is_cheaper and not _unfair(rows))


def verdict(rows: Sequence[Mapping[str, Any]]) -> str:
    agent = rows[-1]
    advice = f"Use the shipped weights: policies={SHIPPED}."
    saved = 1 - agent["mean"] / _shipped(rows)["mean"] if _shipped(rows)["mean"] else 0.0
    gain = f"the agent takes {abs(saved):.1%} {'less' if saved > 0 else 'more'} crane time"
    gain += f" than shipped {SHIPPED}"
    if reason := _unfair(rows):
        return f"{reason} {advice}"
    if agent["recommended"]:
        return f"Training helped: {gain}. Use this run."
    if not saved:
        return f"Training did not help: it found nothing better than shipped {SHIPPED}. {advice}"
    if saved < 0:
        return f"Training did not help: {gain}. {advice}"
    if agent[f"crane_hours_vs_{SHIPPED}_ci95"] is None:
        return f"Training may have helped, but the log is too short to tell. {advice}"
    return f"Training did not clearly help: the log is too short to tell it from chance. {advice}"


def verdict_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    def against(row: Mapping[str, Any], figure: str, form: str) -> str:
        field = f"{figure}_vs_{SHIPPED}"
        if row["policy"] == SHIPPED:
            return ""
        return with_interval(row[field], row[f"{field}_ci95"], form)

    def total(row: Mapping[str, Any], *fields: str) -> float:
        return float(sum(row[field] for field in fields) * row["instances"])

    cells = [
        [
            row["policy"],
            f"{total(row, 'relocations') / max(total(row, 'pickups'), 1):.2f}",
            against(row, "relocations_per_pickup", "+.2f"),
            f"{total(row, 'crane_seconds') / HOUR:,.1f}",
            against(row, "crane_hours", "+,.1f"),
            f"{total(row, 'turned_away', 'sent_away'):,.0f}",
        ]
        for row in rows
    ]
    headers = ["policy", "relocations per pickup", f"vs {SHIPPED}", "crane hours", f"vs {SHIPPED}"]
    title = f"One replay of the log's last part, with {total(rows[0], 'pickups'):,.0f} pickups"
    note = "That part was used neither to train the agent nor to select its weights."
    if rows[0][f"crane_hours_vs_{SHIPPED}_ci95"]:
        note += f" ± is a 95% interval, from {rows[0]['periods']} periods of some days each."
    return Table(title, [*headers, "not placed"], cells, note, finding=verdict(rows))


class Operations(Problem):
    name = STAGE
    env_id = "YardOperations-v2"
    shipped_hidden = {"dqn": 64, "ppo": 64}  # noqa: RUF012
    unless_given = dict.fromkeys(
        (*RULE_SETTINGS, "position", "faults", *CHOOSING, *declared(ServiceSettings))
    )
    instance_type = Flow
    generator_type = staticmethod(flow_source)
    setups = {  # noqa: RUF012
        STAGE: Setup(
            ("paper", "levelling", "min-max", "least-risk", "ppo", "dqn"), 20, {"containers": 1500}
        )
    }
    policies = POLICIES
    encoder = ENCODER
    ablations = ABLATIONS
    wording = Wording(
        "flow",
        "crane seconds per flow",
        " A flow is one block's arrivals and pickups. Its crane seconds include a charge "
        "for each container that is turned or sent away. Sizes are bays x stacks x tiers.",
        cost_format=",.0f",
        size="Bays x stacks x tiers",
        extras={
            "relocations_per_pickup": "relocations per pickup",
            "truck_wait_minutes": "truck wait, minutes",
            "room_moves": "moves to make room",
            "turned_away": "turned away",
            "sent_away": "sent away",
        },
    )
    step_cost = 100.0
    may_lack_bound = True
    metric = "crane_seconds"
    hint = "yard simulate YOUR_LOG policies={run}"
    file_settings = tuple(
        declared(
            optional(FlowSettings, Crane, ServiceSettings, without=[*declared(ReadOptions), "seed"])
        )
    )

    @property
    def setting_names(self) -> list[str]:
        return [*SETTINGS, *declared(ServiceSettings)]

    def cases(
        self,
        settings: Mapping[str, Any],
        count: int,
        purpose: Purpose,
        seed: int,
        stream: Sequence[int] = (),
    ) -> Iterator[Case]:
        # Of a user's log, the middle selects and the end alone tests.
        source = settings.get("generator") or self.generator(settings)
        if not isinstance(source, LogStretches):
            return super().cases(settings, count, purpose, seed, stream)
        if purpose is Purpose.SELECTION:
            flows = source.replays("selection", min(count, _SELECTION_REPLAYS))
        else:
            flows = source.stretches("test", count)
        return (
            Case(flow, flow.size, derive_seed(purpose, seed, number))
            for number, flow in enumerate(flows)
        )

    def own_test(
        self, settings: Mapping[str, Any], specs: Sequence[PolicySpec], summarise: Summarise
    ) -> list[dict[str, Any]] | None:
        if not settings.get("log"):
            return None
        flows = self.generator(settings).replays("test")
        cases = [Case(flow, flow.size, derive_seed(Purpose.EVALUATION, 0)) for flow in flows]
        *others, agent = specs
        if all(spec.label != SHIPPED for spec in others):
            specs = [*others, self.resolve(SHIPPED), agent]
        return with_verdict(summarise(specs, cases), self.team(specs), cases)

    def own_table(self, rows: Sequence[Mapping[str, Any]]) -> Table | None:
        return verdict_table(rows)

    def facts(self, instance: Flow) -> Any:
        # Cargo counts only where it bears on the moves, so that older results still match.
        columns = instance.log.columns()
        if (columns["lot"] == NONE).all():
            del columns["lot"]
        is_ruled = instance.has_rules
        sums = [
            crc32(column.tobytes())
            for name, column in columns.items()
            if is_ruled or name not in CARGO_COLUMNS
        ]
        facts: list[Any] = [
            instance.size,
            instance.knows,
            _crane_facts(instance.crane),
            instance.start,
            instance.end,
            sums,
        ]
        facts += [instance.slots] if instance.slots else []
        facts += [instance.cranes, instance.crane_gap] if instance.cranes > 1 else []
        facts += [] if instance.service.is_plain else [instance.service]
        facts += [] if instance.segregation == USUAL_SEGREGATION else [instance.segregation]
        return (
            [*facts, list(map(astuple, instance.areas)), instance.relocate] if is_ruled else facts
        )

    def group(self, instance: Flow) -> str:
        return instance.size

    def read(self, path: Path, options: ReadOptions, **settings: Any) -> list[Flow]:
        keywords = given(options, declared(ReadOptions)) | settings
        reading = replace(flow_options(**keywords), rows_are_the_order=True)
        return read_flows([path], None, reading)

    def is_one_instance(self, folder: Path) -> bool:
        return is_conflowgen(folder)

    def best_known(self, table: BestKnown, instance: Flow) -> float | None:
        return table.of(instance.source, instance.tiers)

    def extras(self, outcome: Outcome) -> dict[str, float]:
        return dict(outcome.extras or {})

    def curves(self, outcomes: Sequence[Outcome]) -> dict[str, float]:
        moves, pickups = (
            sum(self.extras(outcome)[name] for outcome in outcomes)
            for name in ("relocations", "pickups")
        )
        turned = fmean(self.extras(outcome)["turned_away"] for outcome in outcomes)
        return {"relocations_per_pickup": moves / max(pickups, 1), "turned_away": turned}

    def corners(self, instance: Flow) -> list[str]:
        return corners_of(instance)

    def measure(self, policies: Sequence[Policy], case: Case, samples: int) -> list[Outcome]:
        outcomes = []
        for policy in policies:
            seeds = seeds_of(case, samples if policy.draws else 1)
            outcomes.append(
                mean_outcome([self._outcome(policy, case.instance, seed) for seed in seeds])
            )
        return outcomes

    def _outcome(self, policy: Policy, flow: Flow, seed: int) -> Outcome:
        played = run(policy, "", flow, seed)
        extras = {**played.work.totals, "crane_seconds": played.crane_seconds}
        extras["relocations_per_pickup"] = played.relocations_per_pickup
        if not flow.service.is_plain:
            extras["truck_wait_minutes"] = played.clock.truck_wait_minutes or 0.0
        bound = played.lower_bound or 0.0
        return Outcome(played.charged_seconds, played.seconds, bound, extras=extras)

    def as_of_today(self, outcome: Outcome, case: Case) -> Outcome:
        extras = {"room_moves": 0, **(outcome.extras or {})}
        flow = case.instance
        if "crane_seconds" in extras:
            return outcome._replace(extras=extras)
        # Such a file counted neither the containers nor those that were sent away.
        containers = play(flow, lowest_stack).totals["containers"]
        extras |= {"crane_seconds": outcome.cost, "sent_away": 0, "containers": containers}
        extras["tidy_moves"] = 0
        charge = flow.charge_seconds * extras["turned_away"]
        return outcome._replace(cost=outcome.cost + charge, extras=extras)

    def why_no_winner(self, rows: Sequence[Mapping[str, Any]]) -> str | None:
        # The results in an older run's folder lack two of the counts.
        return too_many_lost(
            {row["policy"]: {"sent_away": 0, "containers": row["pickups"], **row} for row in rows}
        )

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.operations.viewer import as_picture
        from yard_env.relocation.viewer import contact_sheet

        yards = Yards.of(case.instance)
        pictures = []
        cell = 0
        for decision in range(_PICTURES * _DECISIONS_APART):
            goes_on = yards.step(0, cell)
            if decision % _DECISIONS_APART == 0:
                pictures.append(as_picture(yards.observations[0]))
            if not goes_on:
                break
            cell = policy.decide(yards.observations[0], yards.masks[0])
        return contact_sheet(pictures, columns=2)


def _crane_facts(crane: Crane) -> list[float]:
    times = list(astuple(crane))
    usual = astuple(Crane())
    while len(times) > _FIRST_TIMES and times[-1] == usual[len(times) - 1]:
        times.pop()
    return times


OPERATIONS = Operations()
