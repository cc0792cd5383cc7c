"""What the manual shows, and so what users may rely on. A release may add to these lists."""

import doctest
import inspect
import pickle
import re
from importlib import import_module
from pathlib import Path

import pytest

from yard_env import Bay, Move
from yard_lab import Advice, Advisor, solve
from yard_lab.cli import COMMANDS

SIGNATURES = {
    "yard_env.Bay": "stacks tiers ids stack_labels",
    "yard_env.BayGenerator": ("stacks tiers containers fill shape window_size"),
    "yard_env.Block": (
        "stock arrivals stacks tiers rehandle_seconds handling_seconds travel_seconds "
        "distances rehandles labels"
    ),
    "yard_env.BlockGenerator": (
        "bays stacks tiers stock arrivals load rehandle_seconds handling_seconds "
        "travel_seconds rehandles"
    ),
    "yard_env.Flow": "log bays stacks tiers",
    "yard_env.FlowGenerator": "bays stacks tiers containers",
    "yard_lab.Advisor": ("state policy wait"),
    "yard_lab.Advice": "",
    "yard_env.read_flow": ("log inventory settings"),
    "yard_lab.Simulation": "",
    "yard_lab.simulate": ("log policies inventory knows seconds width seed jobs settings"),
    "yard_env.Move": ("container source to repeat"),
    "yard_env.read": (
        "path tiers headroom stacks columns dates decimal window encoding sheet kind "
        "position faults"
    ),
    "yard_env.named_observation": ("env style parts"),
    "yard_env.write": ("path bays"),
    "baselines.GeneticAlgorithm": ("population generations runs crossover mutation k"),
    "agents.BatchedVecEnv": ("env_id num_envs settings"),
    "agents.TokenActorCritic": ("args hidden sharpness network encoder kwargs"),
    "agents.TokenDQNPolicy": ("args hidden network encoder kwargs"),
    "agents.action_features": ("env"),
    "yard_lab.load_model": ("run env network wrapper reward generator cost allowed"),
    "yard_lab.save_model": ("model path"),
    "yard_lab.sb3_policy": ("model stage"),
    "yard_lab.Allocation": "",
    "yard_lab.Solution": "",
    "yard_lab.allocate": ("block policy seed"),
    "yard_lab.evaluate": (
        "instances policies reference samples seconds width seed jobs restricted best_known "
        "cost allowed per_instance"
    ),
    "yard_lab.load_policy": ("policy stage seconds width seed cost allowed"),
    "yard_lab.beam_search": "score width",
    "yard_lab.best_of": "score samples",
    "yard_lab.best_actions": "bay restricted seconds",
    "yard_lab.plan": (
        "block allocator policy bays rehandles seeds seconds width restricted seed jobs"
    ),
    "yard_lab.measure_rehandles": ("policy stacks tiers samples seed"),
    "yard_lab.read": (
        "path tiers headroom stacks columns dates decimal window encoding sheet kind "
        "position faults"
    ),
    "yard_lab.solve": (
        "bay policy seconds width guide restricted start pickup samples seed jobs cost allowed"
    ),
}
SETTINGS = {
    "train": ("jobs cluster out resume format"),
    "evaluate": (
        "seconds width guide restricted tiers headroom stacks window columns dates "
        "decimal encoding sheet kind format report seed jobs cluster env policies "
        "reference instances count sizes containers samples best_known out resume generator "
        "cost allowed"
    ),
    "solve": (
        "seconds width guide restricted tiers headroom stacks window columns dates "
        "decimal encoding sheet kind format report seed jobs cluster policy pickup "
        "inventory samples out gif cost allowed"
    ),
    "allocate": (
        "tiers headroom stacks window columns dates decimal encoding sheet kind stock "
        "arrivals rehandle_seconds handling_seconds travel_seconds distances rehandles "
        "rehandle_samples format report seed policy"
    ),
    "plan": (
        "tiers headroom stacks window columns dates decimal encoding sheet kind stock "
        "arrivals rehandle_seconds handling_seconds travel_seconds distances rehandles "
        "rehandle_samples seconds width guide restricted format report seed jobs cluster "
        "allocator policy seeds"
    ),
    "simulate": (
        "policies bays knows notice out inventory crane rehandle_seconds handling_seconds "
        "travel_seconds start_seconds row_seconds block only seconds width guide restricted "
        "tiers headroom stacks window columns position faults dates decimal encoding sheet kind "
        "format report seed jobs cluster blocks where events ties service patience tidy "
        "interchange missed crane_hour_price truck_hour_price places map relocate "
        "slots find_groups "
        "segregation hoist_seconds cranes crane_gap"
    ),
    "ladder": (
        "policy bays crane rehandle_seconds handling_seconds travel_seconds start_seconds "
        "row_seconds block blocks only where events ties tiers headroom stacks window columns "
        "position faults dates decimal encoding sheet kind format report seed jobs cluster "
        "patience missed crane_hour_price truck_hour_price places map relocate find_groups "
        "segregation hoist_seconds cranes crane_gap"
    ),
    "advise": (
        "state arrive pickup book cancel expect discharge waiting moved to close open idle at id "
        "group vessel length forecast appointment booked explain preview stream format report "
        "category places map relocate reefer dangerous oversize empty weight forty_five "
        "transfer gone undo late zone record export crane_out crane_in "
        "schedule from find_groups confirm "
        "segregation hoist_seconds cranes crane_gap "
        "policy history bays lengths knows tidy window seed crane rehandle_seconds "
        "handling_seconds travel_seconds start_seconds row_seconds block only where events tiers "
        "headroom stacks columns position faults dates decimal encoding sheet kind"
    ),
    "paper": ("format report seed count"),
}
for _command in ("evaluate", "solve", "allocate", "plan"):
    SETTINGS[_command] += " position faults"
FIELDS = {
    "solve bay.dat": (
        "source bay policy stacks tiers containers relocations repeat_relocations lower_bound "
        "optimal seconds sample expected_relocations expected_ci95 samples pickup "
        "stack_labels moves restricted states read"
    ),
    "allocate stock=1,2 arrivals=3": (
        "policy allocation expected_seconds expected_rehandles bays stock stacks tiers seconds"
    ),
    "simulate bay.dat policies=levelling": (
        "policy knows what_if source bays stacks tiers containers pickups relocations turned_away "
        "sent_away relocations_per_pickup crane_seconds crane_hours seconds crane_hours_vs_paper "
        "crane_hours_vs_levelling_ci95 relocations_per_pickup_vs_paper_ci95 "
        "lower_bound gap_percent block blocks read not_placed caveats truck_wait_minutes "
        "truck_wait_p95_minutes arrival_wait_minutes crane_busy_share tidy_moves service tidy "
        "interchange truck_wait_minutes_ci95 truck_wait_minutes_vs_levelling room_moves "
        "blocked_seconds cranes crane_busy_shares found_groups retimed_trucks "
        "retimed_median_minutes"
    ),
    "advise state=s.json bays=2 stacks=2 tiers=2 policy=levelling arrive=A explain=true": (
        "policy time action container from_bay from_stack from_tier to_bay to_stack to_tier "
        "started finished text options block crane"
    ),
    "ladder bays=2 stacks=2 tiers=2": (
        "step builds_on notice_hours policy truck_wait_minutes relocations crane_hours "
        "truck_wait_minutes_vs_first crane_hours_vs_previous relocations_per_pickup_vs_first_ci95"
    ),
    "evaluate count=2": (
        "policy group reference instances mean ci95 difference difference_ci95 difference_percent "
        "wins ties losses repeat_relocations seconds gap_to gap_percent matched proven"
    ),
    "plan stock=1,2 arrivals=3 seeds=2": (
        "allocator policy pair bay seeds arrivals containers expected_rehandles relocations "
        "relocations_ci95 first_relocations repeat_relocations crane_seconds crane_seconds_ci95 "
        "relocations_difference crane_seconds_difference"
    ),
}


def test_the_public_names():
    packages = ("yard_env", "baselines", "agents", "yard_lab")
    names = {f"{package}.{name}" for package in packages for name in import_module(package).__all__}
    assert names == {*SIGNATURES, "yard_env.InputError", "yard_lab.__version__"}


@pytest.mark.parametrize("name", [name for name, shown in SIGNATURES.items() if shown])
def test_the_signatures(name):
    package, _, attribute = name.partition(".")
    parameters = inspect.signature(getattr(import_module(package), attribute)).parameters
    shown = SIGNATURES[name].split()
    assert list(parameters)[: len(shown)] == shown


def test_the_advisors_methods():
    methods = {
        "start": "state inventory history policy settings",
        "ask": "self explain preview request",
        "read": "self file explain preview confirm settings",
        "configure": "self map segregation relocate lengths cranes crane_gap late zone record id "
        "preview",
        "export": "self file",
        "stock": "self",
        "close": "self",
    }
    assert {name for name in vars(Advisor) if name[0] != "_"} == methods.keys()
    for name, parameters in methods.items():
        assert list(inspect.signature(getattr(Advisor, name)).parameters) == parameters.split()
    assert set(Advice().as_record()) == {
        "lines",
        "lifts",
        "differences",
        "notices",
        "repeated",
        "bookings",
    }


@pytest.mark.parametrize("command", COMMANDS)
def test_the_settings_and_their_help(command, yard):
    text = yard(f"{command} --help").out
    assert "examples:" in text
    assert all(f"  {key}=" in text for key in SETTINGS[command].split())


@pytest.mark.parametrize("line", FIELDS)
def test_the_json_fields(line, yard, tmp_path):
    (tmp_path / "bay.dat").write_text("2 2\n2 1 2\n0\n")
    assert yard(f"{line} format=json").records[-1].keys() >= set(FIELDS[line].split())


def test_a_move_ahead_of_need_is_still_a_move_of_four_fields():
    bay = Bay([[3, 5, 6], [], [1, 4, 2]], 3)
    solution = solve(bay, "exact", restricted=False)
    assert solution.moves_ahead == sum(move.ahead for move in solution.moves) > 0
    assert all(isinstance(move, Move) and len(move) == 4 for move in solution.moves)
    assert pickle.loads(pickle.dumps(solution)).moves_ahead == solution.moves_ahead


def test_the_version(yard):
    assert yard("--version").out == f"yard-rl {import_module('yard_lab').__version__}\n"


PUBLIC = [
    f"{package}.{name}"
    for package in ("yard_env", "baselines", "agents", "yard_lab")
    for name in import_module(package).__all__
    if name != "__version__"
]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_its_example_runs(name, monkeypatch):
    package, _, own = name.partition(".")
    found = getattr(import_module(package), own)
    text = inspect.getdoc(found)
    for argument in () if own == "InputError" else inspect.signature(found).parameters:
        assert re.search(rf"^    \**{argument}: ", text, re.MULTILINE), argument
    if inspect.isfunction(found):
        assert "Raises:" in text
        assert "Returns:" in text or inspect.signature(found).return_annotation is None
    monkeypatch.chdir(Path(__file__).parents[2])
    for example in doctest.DocTestFinder().find(found, name):
        assert doctest.DocTestRunner().run(example).failed == 0
