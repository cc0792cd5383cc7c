"""A state of format 1: one block in one JSON file. Its first change saves it in today's format."""

from pathlib import Path

import msgspec

from agents.checkpoints import check_version
from yard_env.errors import InputError
from yard_lab.advice.contents import block_state, clock_from
from yard_lab.advice.live.saved import block_from
from yard_lab.advice.schema import Heading, LastRequest, SavedState
from yard_lab.advice.state import BLOCK, HEAD, Head, Parts

_KIND = "yard-rl advice"
DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError
"""What opening a damaged part may raise."""


def state_in(text: bytes, source: Path | None) -> tuple[Parts, LastRequest | None]:
    """Open a state from its JSON. Raises `InputError` if that is damaged, or is no state."""
    try:
        heading = msgspec.json.decode(text, type=Heading | list)
        if isinstance(heading, list) or heading.kind != _KIND:
            raise InputError(f"{source}: is not a state that yard advise has saved")
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{source}: is damaged, or is no saved state: {error}") from error
    check_version(source or Path(), msgspec.structs.asdict(heading), 1)
    try:
        saved = msgspec.json.decode(text, type=SavedState)
        own = block_state(block_from(saved), saved, is_one_of_several=False)
        head = Head(
            [saved.layout.block], clock_from(saved.clock), saved.policy, saved.seed, saved.now
        )
    except DAMAGE as error:
        raise InputError(f"{source}: is damaged: {error}") from error
    return Parts({HEAD: head, f"{BLOCK} 0": own}), saved.last
