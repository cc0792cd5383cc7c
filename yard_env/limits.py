"""The largest inputs that are accepted. Kernels keep priorities in 16 bits on this basis."""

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
MAX_CRANES = 8
"""In one block."""
MAX_BAYS = 10_000
MAX_BLOCK_SLOTS = 200_000
