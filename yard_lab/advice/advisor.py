"""`Advisor`: live advice for a block or a terminal, with a state that outlasts the process.

The readers of files are imported late, since a command for a single event needs none of them.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

from baselines.operations.policy import Policy
from yard_env.errors import InputError, real_number
from yard_env.files.paths import PathLike, as_path, as_paths, as_regular_file
from yard_env.files.tables.faults import counted
from yard_env.operations.areas import Relocate
from yard_env.operations.flow import Crane
from yard_env.seeds import Purpose, derive_seed
from yard_lab.advice.answer import Advice, advice_from, outcome_of
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.contents import as_json
from yard_lab.advice.desk import Desk, Player
from yard_lab.advice.format_1 import state_in
from yard_lab.advice.pace import pass_to, time_of
from yard_lab.advice.repeats import Asked, earlier_answer, files_asked
from yard_lab.advice.request import kind_of
from yard_lab.advice.router import hear
from yard_lab.advice.state import HEAD, Head, Parts, State
from yard_lab.advice.store import Store, answered
from yard_lab.advice.view import overview, stock_records
from yard_lab.problems.operations.policies import ABLATIONS, ENCODER, POLICIES, STAGE
from yard_lab.problems.policies import FUNCTION, WEIGHTS, Effort, PolicyLike, resolve
from yard_lab.terminal.output import table_text

READING = (
    *("columns", "position", "faults", "dates", "decimal", "encoding", "sheet", "kind"),
    *("block", "only", "where", "events", "places"),
)
STARTING = (
    *("bays", "stacks", "tiers", "headroom", "lengths", "knows", "window", "tidy", "seed"),
    "find_groups",
    *("crane", *Crane._fields),
)
_RULES, _FEED = ("map", "relocate", "cranes", "crane_gap"), ("late", "zone", "record")
CHANGING = (*_RULES, *_FEED)
"""These are given at the start, and may be changed later."""
_POLICY_NAMES = [name for name, kind in POLICIES.items() if kind.named]
_WAIT_SECONDS = 5.0


class Advisor:
    """Says where each container should go, one event at a time.

    It makes exactly the moves of `simulate` on a log of the same events. A request that fails
    changes nothing. The last request, and any recent one with an `id`, may be repeated safely. With
    a file, the state is saved before each answer, and is locked until `close` or the end of a
    `with` block.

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
    _is_closed: bool
    _is_previewed: bool

    def __init__(
        self, state: PathLike, *, policy: PolicyLike | None = None, wait: float = _WAIT_SECONDS
    ) -> None:
        if not (path := as_path(state)).exists():
            raise InputError(f"{path}: no such state; start one with an inventory, a map or a size")
        store = Store(Parts({}), path)
        try:
            store.lock(real_number("wait", wait))
            store.open()
            stored = store.parts.get(HEAD).policy
            self._set_up(store, _stored_policy(stored) if policy is None else policy)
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
            inventory: The yard as it stands. Without one, it is empty.
            history: A past log, from which dwell times and the habits of groups are learned.
            policy: A name, a run's folder or a function, as for `simulate`.
            **settings: `bays`, `stacks`, `tiers`, `lengths` (2 for both 20 and 40 ft), `knows`,
                `window`, `tidy`, `seed`, `find_groups`, `crane` and its six times; those of
                `configure`; and those that say how to read a file, as for `yard_env.read_flow`.

        Returns:
            The advisor. Its `opening` says what was read and assumed.

        Raises:
            InputError: A file or a setting is wrong, or the state exists already.
        """
        from yard_lab.advice.reading import options_from
        from yard_lab.advice.settings import set_feed
        from yard_lab.advice.starting import new_state

        feed = {name: settings.pop(name, None) for name in _FEED}
        options = options_from(settings, (*STARTING, *CHANGING, *READING))
        head = Head([], RequestClock(dates=options.dates), "", options.seed)
        set_feed(head, **feed)
        past = [] if history is None else as_paths(history)
        parts, opening = new_state(
            head, None if inventory is None else as_path(inventory), past, options
        )
        store = Store(Parts(parts), None if state is None else as_path(state))
        advisor = cls.__new__(cls)
        try:
            advisor._set_up(store, policy)
            head.policy, advisor.opening = advisor._policy_name, opening
            if store.path is not None:
                store.lock(_WAIT_SECONDS)
                if store.path.exists():
                    raise InputError(f"{store.path}: exists already; remove it to start anew")
                store.save()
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
                time, and defaults to now. docs/advice.md lists them all.

        Returns:
            The advice. For a request that is repeated, it is the same, and nothing moves twice.

        Raises:
            InputError: The request is wrong, there is no room, or the state cannot be saved.
        """
        given = ((key, value) for key, value in request.items() if value is not None)
        request = {"from" if key == "from_" else key: value for key, value in given}
        kind = kind_of(request)
        _check_flags(explain=explain, preview=preview)
        if kind == "undo":
            return self._undo(request, preview)
        listed = None
        if isinstance(request[kind], str | os.PathLike) and kind == "discharge":
            from yard_env.files.logs.discharge import read_discharge_list

            request[kind], listed = read_discharge_list(as_regular_file(request[kind]))

        def work(desk: Desk) -> Advice:
            hear(desk, kind, request)
            advice = desk.reply.advice()
            if listed is None:
                return advice
            notices = [*(f"{listed.source}: {one}" for one in listed.notices), *advice.notices]
            return replace(advice, notices=notices, readings=[replace(listed, notices=())])

        return self._carry_out(Asked.of(kind, request), work, explain, preview)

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
            **settings: Those that say how to read a file, as for `yard_env.read_flow`; an `id`; and
                for an inventory, `at`, to which it sets the clock.

        Returns:
            A log's lifts, or an inventory's differences from the state.

        Raises:
            InputError: The file or one of its events is wrong. None of them is then kept.
        """
        from yard_lab.advice.reading import options_from, take_in

        _check_flags(explain=explain, preview=preview)
        self._check_open()
        paths, head = as_paths(file), self._state().head
        if missing := [path for path in paths if not (os.path.isfile(path) or os.path.isdir(path))]:
            raise InputError(f"{missing[0]}: no such file")
        if not paths:
            raise InputError("give a log or an inventory")
        given = {key: value for key, value in settings.items() if value is not None}
        own = {"block": head.blocks[0] or None} if len(head.blocks) == 1 else {}
        reading = {key: value for key, value in given.items() if key not in ("at", "id")}
        options = options_from(own | {"dates": head.clock.dates} | reading, READING)

        def work(desk: Desk) -> Advice:
            advice = take_in(desk, paths, options)
            if "at" not in given:
                return advice
            if advice.readings[0].is_log:
                raise InputError("a log has its own times; at= goes with an inventory")
            notice = pass_to(desk.state.head, time_of(desk.state.head, given["at"]), is_given=True)
            return replace(advice, notices=[*advice.notices, *filter(None, [notice])])

        return self._carry_out(files_asked(paths, settings), work, explain, preview, in_file=True)

    def configure(
        self,
        *,
        map: PathLike | None = None,
        relocate: Relocate | None = None,
        cranes: int | None = None,
        crane_gap: int | None = None,
        late: str | None = None,
        zone: str | None = None,
        record: int | None = None,
        preview: bool = False,
    ) -> Advice:
        """Change those of the state's settings that are given. No container moves for that.

        Args:
            map: A map in the yard's own labels. It replaces the rules of each block that it names.
            relocate: `bay` keeps a blocker in its own bay where it can, and `block` does not.
            cranes: How many each block has. A map can give each its own number.
            crane_gap: The bays that two cranes stay apart.
            late: How long before the last event another may lie, such as "15min".
            zone: The time zone of times that have no offset, such as "Europe/Berlin".
            record: The most moves to keep for `export`.
            preview: As for `ask`.

        Returns:
            The advice, whose notices name the containers that stand against a new map.

        Raises:
            InputError: A setting is wrong, a map does not fit, or the state cannot be saved.
        """
        from yard_lab.advice.settings import configure

        _check_flags(preview=preview)
        self._check_open()
        desk = Desk(self._state(), self._player, explain=False)
        advice = configure(
            desk,
            dict(
                zip(CHANGING, (map, relocate, cranes, crane_gap, late, zone, record), strict=True)
            ),
        )
        self._is_previewed |= preview
        if not preview and desk.state.has_other_settings():
            self._store.keep(desk.state.changes, " ".join(advice.lines), None)
        return advice

    def export(self, file: PathLike) -> Advice:
        """Write the record of what was advised and what really happened, as a move history.

        Args:
            file: A .csv or .json file, which `simulate` reads.

        Returns:
            Lines that say how often the drivers followed the advice.

        Raises:
            InputError: The file cannot be written.
        """
        from yard_env.files.formats.writer import write_table
        from yard_lab.advice.record import COLUMNS, following, history_rows

        self._check_open()
        path, own = as_path(file), self._store.path
        if own is not None and path.exists() and own.exists() and path.samefile(own):
            raise InputError(f"{path}: is the state itself; choose another name")
        write_table(path, "moves", rows := history_rows(self._store.moves()), COLUMNS)
        return Advice([f"Wrote {counted(len(rows), 'move')} to {path}.", following(rows)])

    def stock(self) -> list[dict[str, Any]]:
        """Return a record for each container in the yard, with its place and all that is known."""
        return stock_records(self._state())

    def __str__(self) -> str:
        """Return the stacks' heights, or a terminal's blocks, as `yard advise` shows them."""
        return table_text(overview(self._state()))

    def close(self) -> None:
        """Let go of the state's file. No request may follow."""
        if self._is_closed:
            return
        self._is_closed = True
        try:
            head = self._store.parts.get(HEAD)
            if self._store.path and head.policy != self._policy_name and not self._is_previewed:
                self._store.keep(self._state().changes, f"The policy is {self._policy_name}.", None)
        finally:
            self._store.close()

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
        self._store, self._policy_name, self._player = store, name, Player(built, built.memory(()))
        self._is_closed, self._is_previewed, self.opening = False, False, Advice()
        if not (state := self._state()).is_terminal:  # A damaged block fails now, and not later.
            self._player.recall(state.block(0), name)

    def _state(self, parts: Parts | None = None) -> State:
        """Return a draft of the state, with this advisor's policy."""
        state = State(parts or self._store.parts)
        state.head.policy = self._policy_name
        return state

    def _check_open(self) -> None:
        if self._is_closed:
            raise InputError("the advisor is closed")

    def _carry_out(
        self,
        asked: Asked,
        work: Callable[[Desk], Advice],
        explain: bool,
        preview: bool,
        in_file: bool = False,
    ) -> Advice:
        """Do the work on a draft, save that, and only then keep it."""
        self._check_open()
        self._is_previewed |= preview
        desk = Desk(self._state(), self._player, explain, in_file)
        if (earlier := earlier_answer(self._store, desk, asked)) is not None:
            if "before" not in earlier:
                return advice_from(earlier)
            # Format 1 kept the state that came before a long answer, in place of that answer.
            parts, _ = state_in(as_json(earlier["before"]), self._store.path)
            return replace(
                work(Desk(self._state(parts), self._player, explain, in_file)), repeated=True
            )
        advice = work(desk)
        if not preview:
            kept = answered(asked.id, asked.request, asked.event, advice.as_record())
            moves = list(map(as_json, desk.reply.moves))
            self._store.keep(desk.state.changes, outcome_of(advice), kept, moves)
        return advice

    def _undo(self, request: dict[str, Any], preview: bool) -> Advice:
        if request["undo"] is not True:
            raise InputError(f"undo must be true, not {request['undo']!r}")
        self._check_open()
        self._is_previewed |= preview
        asked, desk = Asked.of("undo", request), Desk(self._state(), self._player, False)
        if (earlier := earlier_answer(self._store, desk, asked)) is not None:
            return advice_from(earlier)
        if (outcome := self._store.last_outcome()) is None:
            raise InputError("there is no request left to take back")
        advice = Advice([f"Taken back: {outcome}"])
        if not preview:
            self._store.undo(answered(asked.id, asked.request, asked.event, advice.as_record()))
        return advice


def state_of(advisor: Advisor) -> State:
    """Return an advisor's state, for the lab's own pages. It is no part of the public class."""
    return advisor._state()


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
