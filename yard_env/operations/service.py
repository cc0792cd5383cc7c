"""How a block's crane works through its jobs."""

from typing import Literal, NamedTuple, get_args

from yard_env.errors import InputError, real_number, unknown

Order = Literal["log", "in-turn", "trucks-first", "quickest"]
ORDERS: tuple[Order, ...] = get_args(Order)
LOG, IN_TURN, TRUCKS_FIRST, QUICKEST = range(len(ORDERS))
PAUSE_SECONDS = 120.0
"""The crane is idle so long before it tidies, since a truck must wait for a move that has begun.

It was chosen on generated flows, for the least sum of the trucks' and the crane's time.
"""


class Service(NamedTuple):
    """The default serves every event in the log's order, and hides the queue from the policy."""

    order: Order = "log"
    patience_seconds: float = 1800.0
    """Under `quickest`, a truck that has waited so long goes first."""
    tidy: bool = False
    """Whether an idle crane may move containers off those that are due sooner."""
    interchange: bool = False
    """Whether a truck takes any container of its group and length."""

    @property
    def is_plain(self) -> bool:
        return self.order == "log" and not (self.tidy or self.interchange)

    def checked(self) -> "Service":
        if self.order not in ORDERS:
            raise unknown("service", str(self.order), ORDERS)
        real_number("patience", self.patience_seconds)
        for name in ("tidy", "interchange"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        return self
