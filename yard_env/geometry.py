"""What both stages know about a bay's size."""

from yard_env.errors import whole_number
from yard_env.kernels.jit import inline
from yard_env.limits import MAX_STACKS, MAX_TIERS


def capacity(stacks: int, tiers: int) -> int:
    """The most containers that leave room to dig out any one of them."""
    return stacks * tiers - (tiers - 1)


compiled_capacity = inline(capacity)


def check_stacks(name: str, value: object) -> int:
    return whole_number(name, value, 1, MAX_STACKS)


def check_tiers(name: str, value: object) -> int:
    return whole_number(name, value, 1, MAX_TIERS)
