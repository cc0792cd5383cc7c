"""`Advisor`: live advice for a block or a terminal, with a state that outlasts the process.

The readers of files are imported late, since a command for a single event needs none of them.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import RLock
from typing import Any, Self

from baselines.operations.policy import Policy
from yard_env.core.errors import InputError, real_number
from yard_env.core.reading import Reading
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.core.settings import declared
from yard_env.operations.model.areas import Relocate
from yard_env.operations.model.settings import Crane
from yard_io.paths import PathLike, as_path, as_paths, as_regular_file
from yard_io.writing import identity
from yard_lab.advice.answer import Advice, advice_from, outcome_of
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.contents import answered, as_json
from yard_lab.advice.desk import Asked, Desk, Player, earlier_answer, files_asked
from yard_lab.advice.request import kind_of
from yard_lab.advice.router import hear
from yard_lab.advice.state import HEAD, Head, Parts, State, pass_to, time_of
from yard_lab.advice.store import Store, state_in
from yard_lab.advice.wording import overview, stock_records, summary
from yard_lab.core.screen import table_text
from yard_lab.problems.operations.policies import ABLATIONS, ENCODER, POLICIES, STAGE
from yard_lab.problems.policies import FUNCTION, WEIGHTS, Effort, PolicyLike, resolve

READING = (
    *("columns", "position", "faults", "dates", "decimal", "encoding", "sheet", "kind"),
    *("block", "only", "where", "events", "places"),
)
STARTING = (
    *("bays", "stacks", "tiers", "headroom", "knows", "window", "tidy", "seed"),
    "find_groups",
    *("crane", *declared(Crane)),
)
_RULES = "map", "segregation", "relocate", "lengths", "cranes", "crane_gap"
_FEED = "late", "zone", "record"
CHANGING = (*_RULES, *_FEED)
"""These are given at the start, and may be changed later."""
_POLICY_NAMES = [name for name, kind in POLICIES.items() if kind.named]
_WAIT_SECONDS = 5.0


class Advisor:
    """Says where each container should go, one event at a time.

    It gives a slot only if it knows that the container may stand there, and then makes exactly the
    moves of `simulate` on a log of the same events. A request that fails changes nothing. The last
    request, and any recent one with an `id`, may be repeated safely. With a file, the state is
    saved before each answer. Threads may share an advisor, and processes a file.

    Args:
        state: A file that `Advisor.start` has made.
        policy: Replaces the state's policy. Code of your own must be named each time, since
            opening a state runs no code.
        wait: The seconds to wait for a request of another process to end.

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
    _is_closed: bool
    _has_new_policy: bool
    _is_previewed: bool

    def __init__(
        self, state: PathLike, *, policy: PolicyLike | None = None, wait: float = _WAIT_SECONDS
    ) -> None:
        if not (path := as_path(state)).exists():
            raise InputError(f"{path}: no such state; start one with an inventory, a map or a size")
        store = Store(Parts({}), path, real_number("wait", wait))
        try:
            with store.request(may_write=False):
                stored = store.parts.get(HEAD).policy
            self._set_up(store, _stored_policy(stored) if policy is None else policy)
            self._has_new_policy = self._policy_name != stored
        except BaseException:
            store.close()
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
        """Make a new state. It holds every block of its inventory and its map, or that of `block`.

        Args:
            state: The file to keep it in, which must not exist yet. With None, nothing is saved.
            inventory: The yard as it stands, or a file of `export`. Without one, it is empty.
            history: A past log, from which dwell times and the habits of groups are learned.
            policy: A name, a run's folder or a function, as for `simulate`.
            **settings: `bays`, `stacks`, `tiers`, `lengths` (2 for both 20 and 40 ft), `knows`,
                `window`, `tidy`, `seed`, `find_groups`, `crane` and its times; those of
                `configure`; and those that say how to read a file, as for `yard_env.read_flow`.

        Returns:
            The advisor. Its `opening` says what was read and assumed.

        Raises:
            InputError: A file or a setting is wrong, or the state exists already.
        """
        from yard_io.remedies import trying_remedies

        past = [] if history is None else as_paths(history)
        file = None if inventory is None else as_path(inventory)

        def attempt(tried: dict[str, Any]) -> Sequence[Reading]:
            with cls._made(None, file, past, policy, tried) as advisor:
                return advisor.opening.readings

        with trying_remedies(attempt, settings, [*filter(None, [file]), *past]):
            return cls._made(state, file, past, policy, dict(settings))

    @classmethod
    def _made(
        cls,
        state: PathLike | None,
        file: Path | None,
        past: Sequence[Path],
        policy: PolicyLike,
        settings: dict[str, Any],
    ) -> Self:
        from yard_io.logs.reader import stock_and_events_in
        from yard_lab.advice.reading import options_from
        from yard_lab.advice.settings import set_feed
        from yard_lab.advice.starting import new_state

        feed = {name: settings.pop(name, None) for name in _FEED}
        options = options_from(settings, (*STARTING, *CHANGING, *READING))
        head = Head([], RequestClock(dates=options.dates), "", options.seed)
        set_feed(head, **feed)
        has_stock, has_events = stock_and_events_in(file, options) if file else (True, False)
        if not has_stock:
            raise InputError(
                f"{file}: is a log, and a new state starts from an inventory, a map or a size. To "
                "learn from it, give it as history=; to play it, give it once the state is made"
            )
        parts, opening = new_state(head, file, past, options, settings.get("lengths") == 1)
        store = Store(Parts(parts))
        advisor = cls.__new__(cls)
        try:
            advisor._set_up(store, policy)
            head.policy = advisor._policy_name
            advisor.opening = opening
            if file and has_events:
                played = advisor.read(
                    file, **{key: settings[key] for key in settings.keys() & READING}
                )
                lines = [
                    *opening.lines,
                    "Its moves are taken in.",
                    summary(state_of(advisor)),
                ]
                advisor.opening = replace(played, lines=lines, lifts=[])
            if state is not None:
                store.save_as(as_path(state), _WAIT_SECONDS)
        except BaseException:
            store.close()
            raise
        return advisor

    def ask(self, /, *, explain: bool = False, preview: bool = False, **request: Any) -> Advice:
        """Tell of one event, and get its lifts.

        Args:
            explain: Also give each drop's reasons, and the next best slots.
            preview: Leave the state as it is.
            **request: One event, such as `arrive="A1", group="BL7"`, `pickup="A1"`,
                `book="A1", appointment=TIME`, `moved="A1", to="3-2"` or `undo=True`. `at` is its
                time, and defaults to now. docs/guides/advice.md lists them all. A discharge list's
                file also takes the settings that say how to read it.

        Returns:
            The advice. For a request that is repeated, it is the same, and nothing moves twice.

        Raises:
            InputError: The request is wrong, there is no room, or the state cannot be saved.
        """
        given = ((key, value) for key, value in request.items() if value is not None)
        request = {"from" if key == "from_" else key: value for key, value in given}
        _check_flags(explain=explain, preview=preview)
        listed = None
        if isinstance(request.get("discharge"), str | os.PathLike):
            from yard_io.logs.discharge import read_discharge_list
            from yard_io.remedies import read_with_remedies
            from yard_lab.advice.reading import options_from

            reading = {
                key: request.pop(key) for key in READING if key in request and key != "block"
            }
            file = as_regular_file(request["discharge"])
            request["discharge"], listed = read_with_remedies(
                partial(read_discharge_list, file),
                options_from(reading, READING),
                [file],
                lambda found: found[1:],
            )
        kind = kind_of(request)
        if kind == "undo":
            return self._undo(request, preview)

        def work(desk: Desk) -> Advice:
            hear(desk, kind, request)
            advice = desk.reply.advice()
            if listed is None:
                return advice
            notices = [
                *(f"{listed.source}: {notice}" for notice in listed.notices),
                *advice.notices,
            ]
            return replace(advice, notices=notices, readings=[replace(listed, notices=())])

        return self._carry_out(Asked.of(kind, request), work, explain, preview)

    def read(
        self,
        file: PathLike | Sequence[PathLike],
        /,
        *,
        explain: bool = False,
        preview: bool = False,
        confirm: bool = False,
        **settings: Any,
    ) -> Advice:
        """Take in a log of events, or a fresh inventory. It counts as one request.

        Args:
            file: Its content tells which of the two it is. A log may be several, or a folder.
            explain: As for `ask`.
            preview: As for `ask`.
            confirm: Take an inventory even if it lacks over a quarter of a block's stock.
            **settings: Those that say how to read a file, as for `yard_env.read_flow`; an `id`; and
                for an inventory, `at`, to which it sets the clock.

        Returns:
            A log's lifts, or an inventory's differences from the state.

        Raises:
            InputError: The file or one of its events is wrong. None of them is then kept.
        """
        from yard_io.remedies import trying_remedies
        from yard_lab.advice.reading import options_from, take_in
        from yard_lab.advice.settings import configure

        _check_flags(explain=explain, preview=preview, confirm=confirm)
        paths = as_paths(file)
        if missing := [path for path in paths if not (os.path.isfile(path) or os.path.isdir(path))]:
            raise InputError(f"{missing[0]}: no such file")
        if not paths:
            raise InputError("give a log or an inventory")
        given = {key: value for key, value in settings.items() if value is not None}
        reading = {key: value for key, value in given.items() if key not in ("at", "id")}

        def taken_in(desk: Desk, reading: dict[str, Any], confirm: bool) -> Advice:
            head = desk.state.head
            lone_block = {"block": head.blocks[0] or None} if len(head.blocks) == 1 else {}
            options = options_from(lone_block | {"dates": head.clock.dates} | reading, READING)
            return take_in(desk, paths, options, confirm)

        def attempt(tried: dict[str, Any]) -> Sequence[Reading]:
            with self._request(may_write=False):
                desk = Desk(self._state(), self._player, False, True)
                if lengths := tried.pop("lengths", None):
                    configure(desk, dict.fromkeys(CHANGING) | {"lengths": lengths})
                is_confirmed = tried.pop("confirm", confirm)
                return taken_in(desk, tried, is_confirmed).readings

        def work(desk: Desk) -> Advice:
            advice = taken_in(desk, reading, confirm)
            if "at" not in given:
                return advice
            if advice.readings[0].is_log:
                raise InputError("a log has its own times; at= goes with an inventory")
            notice = pass_to(desk.state.head, time_of(desk.state.head, given["at"]), is_given=True)
            return replace(advice, notices=[*advice.notices, *filter(None, [notice])])

        with trying_remedies(attempt, reading, paths):
            return self._carry_out(
                files_asked(paths, settings), work, explain, preview, in_file=True
            )

    def configure(
        self,
        *,
        map: PathLike | None = None,
        segregation: PathLike | None = None,
        relocate: Relocate | None = None,
        lengths: int | None = None,
        cranes: int | None = None,
        crane_gap: int | None = None,
        late: str | None = None,
        zone: str | None = None,
        record: int | None = None,
        id: str | int | None = None,
        preview: bool = False,
    ) -> Advice:
        """Change those of the state's settings that are given. No container moves for that.

        Args:
            map: A map in the yard's own labels. It replaces the rules of each block that it names.
            segregation: A port's own table of the classes of dangerous goods that keep apart.
            relocate: `bay` keeps a blocker in its own bay where it can, and `block` does not.
            lengths: 1 says that a block of one length has no other, and that each of its bays has
                ground of its own.
            cranes: How many each block has. A map can give each its own number.
            crane_gap: The bays that two cranes stay apart.
            late: How long before the last event another may lie, such as "15min".
            zone: The time zone of times that have no offset, such as "Europe/Berlin".
            record: The most moves to keep for `export`. 0 erases them.
            id: Names the request, so that a repeat changes nothing.
            preview: As for `ask`.

        Returns:
            The advice, whose notices name the containers that stand against a new map.

        Raises:
            InputError: A setting is wrong, a map does not fit, or the state cannot be saved.
        """
        from yard_lab.advice.settings import configure

        _check_flags(preview=preview)
        values = map, segregation, relocate, lengths, cranes, crane_gap, late, zone, record
        settings = dict(zip(CHANGING, values, strict=True))
        if id is not None:
            asked = Asked.of("settings", {"settings": settings, "id": id})
            return self._carry_out(asked, lambda desk: configure(desk, settings), False, preview)
        self._is_previewed |= preview
        with self._request(may_write=not preview) as notices:
            desk = Desk(self._state(), self._player, explain=False)
            advice = configure(desk, settings)
            if not preview and desk.state.has_other_settings():
                self._store.keep(desk.state.changes, " ".join(advice.lines), None)
        return _with_notices(advice, notices)

    def export(self, file: PathLike) -> Advice:
        """Write the record of what was advised and what was reported, as a move history.

        Args:
            file: A .csv or .json file, which `simulate` reads. Any other of that name is kept as a
                copy.

        Returns:
            Lines that say how often the drivers followed the advice, where they reported.

        Raises:
            InputError: The file cannot be written.
        """
        from yard_lab.advice.export import export

        path = as_path(file)
        state_file = self._store.path
        if state_file is not None and identity(path) == identity(state_file):
            raise InputError(f"{path}: is the state itself; choose another name")
        with self._request(may_write=False):
            parts = self._store.snapshot()
            moves = self._store.moves()
        return export(path, State(parts), moves)

    def stock(self) -> list[dict[str, Any]]:
        """Return a record for each container in the yard, with its place and all that is known."""
        return stock_records(state_of(self))

    def __str__(self) -> str:
        """Return the stacks' heights, or a terminal's blocks, as `yard advise` shows them."""
        return table_text(overview(state_of(self)))

    def close(self) -> None:
        """Let go of the state's file. No request may follow."""
        with self._turn:
            if self._is_closed:
                return
            try:
                if self._has_new_policy and not self._is_previewed:
                    self._save_policy()
            finally:
                self._is_closed = True
                self._store.close()

    def _save_policy(self) -> None:
        with self._request(may_write=True):
            if self._store.parts.get(HEAD).policy != self._policy_name:
                self._store.keep(self._state().changes, f"The policy is {self._policy_name}.", None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._is_previewed |= error_type is not None
        self.close()

    def _set_up(self, store: Store, policy: PolicyLike) -> None:
        if policy == "planner":
            raise InputError("planner needs the whole pickup order; for live advice, use dqn")
        spec = resolve(policy, _POLICY_NAMES, STAGE, [ENCODER, *ABLATIONS.values()], Effort())
        name = str(as_path(spec.label).resolve()) if spec.kind == WEIGHTS else spec.label
        name = f"{FUNCTION}:{name}" if spec.kind == FUNCTION and ":" not in name else name
        built: Policy = POLICIES[spec.kind].build(spec)
        built.seed(derive_seed(Purpose.POLICY, store.parts.get(HEAD).seed))
        self._store = store
        self._policy_name = name
        self._player = Player(built, built.memory(()))
        self._is_closed = self._is_previewed = self._has_new_policy = False
        self._turn = RLock()
        self.opening = Advice()
        with self._request(may_write=False):
            is_lone = len(store.parts.get(HEAD).blocks) == 1
            live = store.parts
            parts = store.snapshot() if is_lone else None
        if parts is not None:  # A damaged block fails now, and not later.
            self._player.recall(State(parts).block(0), name)
            live.take(parts.values)

    def _state(self, parts: Parts | None = None) -> State:
        """Return a draft of the state, with this advisor's policy."""
        state = State(parts or self._store.parts)
        state.head.policy = self._policy_name
        return state

    @contextmanager
    def _request(self, may_write: bool) -> Iterator[list[str]]:
        """Let one thread at a time work on the state. Yields a list for notices about its file."""
        with self._turn:
            if self._is_closed:
                raise InputError("the advisor is closed")
            notices: list[str] = []
            with self._store.request(may_write):
                yield notices
            notices += self._store.notices

    def _carry_out(
        self,
        asked: Asked,
        work: Callable[[Desk], Advice],
        explain: bool,
        preview: bool,
        in_file: bool = False,
    ) -> Advice:
        """Do the work on a draft, save that, and only then keep it."""
        self._is_previewed |= preview
        with self._request(may_write=not preview) as notices:
            desk = Desk(self._state(), self._player, explain, in_file)
            if (earlier := earlier_answer(self._store, desk, asked)) is not None:
                if "before" not in earlier:
                    return advice_from(earlier)
                # Format 1 kept the state that came before a long answer, in place of that answer.
                parts, _ = state_in(as_json(earlier["before"]), self._store.path)
                desk = Desk(self._state(parts), self._player, explain, in_file)
                return replace(work(desk), repeated=True)
            advice = work(desk)
            if not preview:
                kept = answered(asked.id, asked.request, asked.event, advice.as_record())
                moves = list(map(as_json, desk.reply.moves))
                self._store.keep(desk.state.changes, outcome_of(advice), kept, moves)
        return _with_notices(advice, notices)

    def _undo(self, request: dict[str, Any], preview: bool) -> Advice:
        if request["undo"] is not True:
            raise InputError(f"undo must be true, not {request['undo']!r}")
        self._is_previewed |= preview
        with self._request(may_write=not preview) as notices:
            asked = Asked.of("undo", request)
            desk = Desk(self._state(), self._player, False)
            if (earlier := earlier_answer(self._store, desk, asked)) is not None:
                return advice_from(earlier)
            if (outcome := self._store.last_outcome()) is None:
                raise InputError("there is no request left to take back")
            advice = Advice([f"Taken back: {outcome}"])
            if not preview:
                self._store.undo(answered(asked.id, asked.request, asked.event, advice.as_record()))
        return _with_notices(advice, notices)


def state_of(advisor: Advisor) -> State:
    """Return an advisor's state as it is now, for the lab's own pages. It is not public."""
    with advisor._request(may_write=False):
        return advisor._state(advisor._store.snapshot())


def _with_notices(advice: Advice, notices: Sequence[str]) -> Advice:
    return replace(advice, notices=[*advice.notices, *notices]) if notices else advice


def _check_flags(**flags: object) -> None:
    for name, value in flags.items():
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")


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
