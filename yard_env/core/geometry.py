"""A bay's capacity, and the largest inputs that are accepted."""

from yard_env.core.errors import whole_number
from yard_env.core.jit import inline

MAX_FILE_BYTES = 50_000_000
MAX_LOG_BYTES = 500_000_000
MAX_LINE_BYTES = 16_000_000
"""Of one request in a stream."""
MAX_STATE_BYTES = 2_000_000_000
MAX_STATE_PART_BYTES = 100_000_000
"""Of one block or list in a state, and of a whole state of format 1."""
MAX_STACKS = 1_000
MAX_TIERS = 128
MAX_CONTAINERS = 20_000
"""In one bay. Kernels keep priorities in 16 bits on this basis."""
MAX_CRANES = 8
"""In one block."""
MAX_BAYS = 10_000
MAX_BLOCK_SLOTS = 200_000
MAX_INSTANCES = 1_000_000
"""That are generated for one evaluation."""
MAX_SAMPLES = 100_000
"""Of pickup orders for one instance."""


def capacity(stacks: int, tiers: int) -> int:
    """Return the most containers that leave room to dig out any one of them."""
    return stacks * tiers - (tiers - 1)


compiled_capacity = inline(capacity)


def check_stacks(name: str, value: object) -> int:
    return whole_number(name, value, 1, MAX_STACKS)


def check_tiers(name: str, value: object) -> int:
    return whole_number(name, value, 1, MAX_TIERS)
