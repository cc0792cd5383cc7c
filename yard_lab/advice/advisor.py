"""`Advisor`: live advice for one block, with a state that outlasts the process.

The readers of files are imported late, since a command for a single event needs none of them.
"""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from msgspec import Raw

from baselines.operations.policy import Policy
from yard_env.errors import InputError, real_number
from yard_env.files.paths import PathLike, as_path, as_paths
from yard_env.operations.areas import Relocate
from yard_env.operations.flow import Crane
from yard_env.seeds import Purpose, derive_seed
from yard_lab.advice.answer import Advice, copied
from yard_lab.advice.handler import RequestHandler
from yard_lab.advice.places import SlotNames
from yard_lab.advice.request import kind_of
from yard_lab.advice.schema import LastRequest
from yard_lab.advice.state import State, StateFile, state_in
from yard_lab.advice.view import heights_table, stock_records
from yard_lab.problems.operations.policies import ABLATIONS, ENCODER, POLICIES, STAGE
from yard_lab.problems.policies import FUNCTION, WEIGHTS, Effort, PolicyLike, resolve
from yard_lab.terminal.output import table_text

READING = (
    *("columns", "position", "faults", "dates", "decimal", "encoding", "sheet", "kind"),
    *("block", "only", "where", "events", "places"),
)
STARTING = (
    *("bays", "stacks", "tiers", "headroom", "lengths", "knows", "window", "tidy", "seed"),
    *("crane", *Crane._fields),
)
RULES = "map", "relocate"
"""These are given at the start, and may be changed later."""
_POLICY_NAMES = [name for name, kind in POLICIES.items() if kind.named]
_WAIT_SECONDS = 5.0
_LONGEST_ANSWER_KEPT = 40
"""Lines. For a longer one, the state keeps what it was before, and works the answer out again."""


class Advisor:
    """Says where each container should go, one event at a time.

    It makes exactly the moves of `simulate` on a log of the same events. A request that fails
    changes nothing, and the last request may be repeated safely. With a file, the state is saved
    before each answer, and is locked until `close` or the end of a `with` block.

    Args:
        state: A file that `Advisor.start` has made.
        policy: Replaces the state's policy. Code of your own must be named each time, since
            opening a state runs no code.
        wait: The seconds to wait for another process to let go of the state.

    Raises:
        InputError: The state is missing, damaged or in use.

    Example:
        >>> advisor = Advisor.start(None, bays=2, stacks=2, tiers=3, policy="levelling")
        >>> print(advisor.ask(arrive="A1", at="2027-03-01 08:00"))
        Put A1 at bay 1, row 1, tier 1.
        >>> print(advisor.ask(pickup="A1", at="2027-03-02 09:30"))
        Lift A1 from bay 1, row 1, tier 1 onto the truck.
    """

    opening: Advice
    """What `start` read and made. It is empty for a state that was opened."""

    def __init__(
        self, state: PathLike, *, policy: PolicyLike | None = None, wait: float = _WAIT_SECONDS
    ) -> None:
        if not (path := as_path(state)).exists():
            raise InputError(f"{path}: no such state; start one with an inventory or a size")
        file = StateFile(path, real_number("wait", wait))
        try:
            stored = file.read()
            self._set_up(file, stored, _stored_policy(stored.policy) if policy is None else policy)
        except BaseException:
            file.close()
            raise

    @classmethod
    def start(
        cls,
        state: PathLike | None,
        inventory: PathLike | None = None,
        *,
        history: PathLike | Sequence[PathLike] | None = None,
        policy: PolicyLike = "dqn",
        **settings: Any,
    ) -> Self:
        """Make a new state.

        Args:
            state: The file to keep it in, which must not exist yet. With None, nothing is saved.
            inventory: The block as it stands. Without one, it is empty.
            history: A past log, from which dwell times and the habits of groups are learned.
            policy: A name, a run's folder or a function, as for `simulate`.
            **settings: `bays`, `stacks`, `tiers`, `lengths` (2 for both 20 and 40 ft), `map`,
                `relocate`, `knows`, `window`, `tidy`, `seed`, `crane` and its five times, and those
                that say how to read a file, as for `yard_env.read_flow`.

        Returns:
            The advisor. Its `opening` says what was read and assumed.

        Raises:
            InputError: A file or a setting is wrong, or the state exists already.
        """
        from yard_lab.advice.reading import options_from
        from yard_lab.advice.starting import new_state

        options = options_from(settings, (*STARTING, *RULES, *READING))
        past = [] if history is None else as_paths(history)
        made, opening = new_state(
            None if inventory is None else as_path(inventory), past, options, ""
        )
        advisor = cls.__new__(cls)
        advisor._set_up(None, made, policy)
        advisor.opening = opening
        if state is not None:
            advisor._file = file = StateFile(as_path(state), _WAIT_SECONDS)
            try:
                if file.path.exists():
                    raise InputError(f"{file.path}: exists already; remove it to start anew")
                file.write(advisor._state)
            except BaseException:
                file.close()
                raise
        return advisor

    def ask(self, /, *, explain: bool = False, preview: bool = False, **request: Any) -> Advice:
        """Tell of one event, and get its lifts.

        Args:
            explain: Also give each drop's reasons, and the next best slots.
            preview: Leave the state as it is.
            **request: One event, such as `arrive="A1", group="BL7"`, `pickup="A1"`,
                `book="A1", appointment=TIME`, `moved="A1", to="3-2"` or `idle=True`. `at` is its
                time, and defaults to now. docs/advice.md lists them all.

        Returns:
            The advice. For the last request again, it is the same, and nothing moves twice.

        Raises:
            InputError: The request is wrong, the block is full, or the state cannot be saved.
        """
        request = {key: value for key, value in request.items() if value is not None}
        kind = kind_of(request)
        _check_flags(explain=explain, preview=preview)
        listed = None
        if isinstance(request[kind], str | os.PathLike) and kind == "discharge":
            from yard_env.files.logs.discharge import read_discharge_list

            request[kind], listed = read_discharge_list(as_path(request[kind]))

        def work(state: State) -> Advice:
            handler = RequestHandler(state, self._policy, self._places, explain)
            handler.hear(kind, request)
            advice = handler.advice()
            if listed is None:
                return advice
            notices = [*(f"{listed.source}: {one}" for one in listed.notices), *advice.notices]
            return replace(advice, notices=notices, readings=[replace(listed, notices=())])

        is_new = kind == "idle" and not request.keys() & {"at", "id"} and self._may_tidy_again()
        return self._carry_out(_key(request), work, preview, is_new)

    def read(
        self,
        file: PathLike | Sequence[PathLike],
        /,
        *,
        explain: bool = False,
        preview: bool = False,
        **settings: Any,
    ) -> Advice:
        """Take in a log of events, or a fresh inventory. It counts as one request.

        Args:
            file: Its content tells which of the two it is. A log may be several, or a folder.
            explain: As for `ask`.
            preview: As for `ask`.
            **settings: Those that say how to read a file, as for `yard_env.read_flow`.

        Returns:
            A log's lifts, or an inventory's differences from the state.

        Raises:
            InputError: The file or one of its events is wrong. None of them is then kept.
        """
        from yard_env.files.logs.opening import files_in
        from yard_lab.advice.reading import options_from, take_in

        _check_flags(explain=explain, preview=preview)
        paths, own = as_paths(file), self._state
        if missing := [path for path in paths if not (os.path.isfile(path) or os.path.isdir(path))]:
            raise InputError(f"{missing[0]}: no such file")
        if not paths:
            raise InputError("give a log or an inventory")
        given = {"block": own.block.layout.labels.block or None, "dates": own.clock.dates}
        options = options_from(
            given | {k: v for k, v in settings.items() if v is not None}, READING
        )

        def work(state: State) -> Advice:
            return take_in(state, paths, options, self._policy, explain)

        key = _key({"file": " ".join(sorted(map(_digest, files_in(paths)))), **settings})
        return self._carry_out(key, work, preview)

    def set_rules(
        self,
        *,
        map: PathLike | None = None,
        relocate: Relocate | None = None,
        preview: bool = False,
    ) -> Advice:
        """Change the rules that the block keeps from now on. No container moves for that.

        Args:
            map: A map in the block's own labels, which replaces the one that it has.
            relocate: `bay` keeps a blocker in its own bay where it can, and `block` does not.
            preview: As for `ask`.

        Returns:
            The advice, whose notices name the containers that stand against the map.

        Raises:
            InputError: The map is wrong or does not fit the block, or the state cannot be saved.
        """
        from yard_lab.advice.rules import change_rules

        _check_flags(preview=preview)
        self._check_open()
        state = self._state.copy()
        advice = change_rules(state, None if map is None else as_path(map), relocate)
        if not preview:
            self._keep(state)
        return advice

    def stock(self) -> list[dict[str, Any]]:
        """A record for each container in the block, with its place and all that is known of it."""
        return stock_records(self._state)

    def __str__(self) -> str:
        """The stacks' heights, as `yard advise` shows them."""
        return table_text(heights_table(self._state))

    def close(self) -> None:
        """Let go of the state's file. No request may follow."""
        if self._file is not None:
            self._file.close()
        self._is_closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _set_up(self, file: StateFile | None, state: State, policy: PolicyLike) -> None:
        if policy == "planner":
            raise InputError("planner needs the whole pickup order; for live advice, use dqn")
        spec = resolve(policy, _POLICY_NAMES, STAGE, [ENCODER, *ABLATIONS.values()], Effort())
        name = str(as_path(spec.label).resolve()) if spec.kind == WEIGHTS else spec.label
        name = f"{FUNCTION}:{name}" if spec.kind == FUNCTION and ":" not in name else name
        self._policy: Policy = POLICIES[spec.kind].build(spec)
        self._policy.seed(derive_seed(Purpose.POLICY, state.seed))
        if name != state.policy:
            state.policy, state.memory = name, self._policy.memory(())
        try:
            self._policy.recall(state.memory)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"{file and file.path}: is damaged: {error!r}") from error
        self._file, self._state, self._places = file, state, SlotNames(state.block.layout)
        self._is_closed, self.opening = False, Advice()

    def _carry_out(
        self, key: str, work: Callable[[State], Advice], preview: bool, is_new: bool = False
    ) -> Advice:
        """Do the work on a copy, save that, and only then keep it. `is_new` rules out a repeat."""
        self._check_open()
        last = self._state.last
        is_repeat = not is_new and last is not None and last.key == key
        if last and is_repeat and last.answer is not None:
            return Advice(**copied(last.answer) | {"repeated": True})
        path = None if self._file is None else self._file.path
        state = state_in(bytes(last.before), path) if last and is_repeat else self._state.copy()
        self._policy.recall(
            state.memory if state.policy == self._state.policy else self._state.memory
        )
        advice = work(state)
        if preview or is_repeat:
            return replace(advice, repeated=is_repeat)
        state.memory = self._policy.memory(
            [call for call, _ in state.block.numbering.calls.values()]
        )
        if len(advice.lines) <= _LONGEST_ANSWER_KEPT:
            state.last = LastRequest(key, advice.as_record())
        else:
            state.last = LastRequest(key, before=Raw(replace(self._state, last=None).as_json()))
        self._keep(state)
        return advice

    def _check_open(self) -> None:
        if self._is_closed:
            raise InputError("the advisor is closed")

    def _keep(self, state: State) -> None:
        if self._file is not None:
            self._file.write(state)
        if state.block.layout is not self._places.layout:
            self._places = SlotNames(state.block.layout)
        self._state = state

    def _may_tidy_again(self) -> bool:
        """Return whether the last move can be over, so that the same question is a new one."""
        last = self._state.last
        lifts = last and last.answer and last.answer.get("lifts")
        clock = replace(self._state.clock)
        return not lifts or clock.now() >= clock.read("finished", lifts[-1]["finished"])


def state_of(advisor: Advisor) -> State:
    """Return an advisor's state, for the lab's own pages. It is no part of the public class."""
    return advisor._state


def _check_flags(**flags: object) -> None:
    for name, value in flags.items():
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")


def _digest(path: Path) -> str:
    """Hash a file, or the files of a ConFlowGen export."""
    files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _key(request: Mapping[str, Any]) -> str:
    text = json.dumps(request, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _stored_policy(name: str) -> str:
    """Return the state's policy, unless that would import code that the user has not named."""
    if name in _POLICY_NAMES or as_path(name).exists():
        return name
    if os.path.isabs(name) and "@" not in name:
        raise InputError(f"the state's policy {name} is no longer there; give another with policy=")
    raise InputError(
        f"the state's policy is your own code, {name.removeprefix(f'{FUNCTION}:')}, which is run "
        "only if you name it again with policy="
    )
