"""The time of each event, against the state's clock: one that is late, or that jumps ahead."""

from yard_env.errors import InputError
from yard_env.operations.calendar import DAY
from yard_lab.advice.state import Head

_LONGEST_PAUSE, _UNUSUAL_PAUSE = 366 * DAY, 7 * DAY
_TO_MEND = "If that time was wrong, take it back with undo=true, or give a fresh inventory"


def time_of(head: Head, at: object) -> float:
    """Read an event's time, which is now if `at` is None."""
    clock = head.clock
    if at is None:
        return clock.now()
    return clock.read("at", at, head.now, head.late_seconds)


def pass_to(head: Head, now: float, is_given: bool) -> str:
    """Set the clock for an event, and return a notice or nothing.

    Raises:
        InputError: The event is too late, or too far ahead.
    """
    clock, last, notice = head.clock, head.now, ""
    when = clock.text(now) if is_given else f"{clock.text(now)}, which is now,"
    if last is None or 0 <= now - last <= _UNUSUAL_PAUSE:
        pass
    elif 0 < last - now <= head.late_seconds:
        notice = f"{when} is before the last event, so it is taken at {clock.text(last)}"
        now = last
    elif now < last and head.is_restocked:
        notice = f"after the fresh inventory, the clock goes back from {clock.text(last)} to {when}"
    elif now < last:
        remedy = "check at=" if is_given else "give at="
        if clock.zone is None and clock.form == "local" and last - now <= 3600:
            remedy += ", or if the clocks have gone back, set zone="
        raise InputError(
            f"{when} is before the last event, at {clock.text(last)}, by more than late= allows; "
            f"{remedy}. {_TO_MEND}"
        )
    elif now - last > _LONGEST_PAUSE and not head.is_restocked:
        raise InputError(
            f"{when} is more than a year after the last event, at {clock.text(last)}; "
            f"{'check at=' if is_given else 'give at='}. {_TO_MEND}"
        )
    else:
        notice = (
            f"{when} is {(now - last) // DAY:.0f} days after the last event, at "
            f"{clock.text(last)}. If that is a mistake, take it back with undo=true"
        )
    head.now, head.is_restocked = now, False
    return notice.removesuffix(",")
