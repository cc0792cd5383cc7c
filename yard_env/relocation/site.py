"""Where a bay stands in a real yard, and how that yard writes its positions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any, NamedTuple

from yard_env.reading import Reading


class PositionForm(NamedTuple):
    """How the positions of one bay are packed into a cell."""

    column: str
    template: str
    """A format string, with the fields `stack` and `tier`, and `bay` if its place is known."""
    lowest_tier: int = 1
    lettered: bool = False
    bay: str = ""

    def text(self, stack: str, tier: int) -> str:
        """`tier` counts from 1."""
        shown = ascii_uppercase[tier - 1] if self.lettered else str(tier - 1 + self.lowest_tier)
        return self.template.format(bay=self.bay, stack=stack, tier=shown)

    def in_bay(self, bay: str, stack: str, tier: int) -> str | None:
        """The same in another bay of the block, if the form shows where the bay goes."""
        return self._replace(bay=bay).text(stack, tier) if self.bay else None


@dataclass(frozen=True)
class Site:
    """A `Bay` with a site has only the stacks that it may use, and containers of one length."""

    block: str
    ground: tuple[str, ...]
    """The strips of its block that each of its stacks covers: two for a 40 ft bay among 20s."""
    width: int
    """The rows of the real bay, with those that are closed or that others may use."""
    length: int | None = None
    length_column: str = ""
    position: PositionForm | None = None
    set_aside: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    """The rows of its file that are in no bay, which a written inventory keeps."""
    times: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    """For each container's ID, its pickup time as the file gives it."""
    reading: Reading | None = field(default=None, repr=False, compare=False)
    """How its file was understood."""
    kinds: Mapping[str, int] = field(default_factory=dict, repr=False, compare=False)
    """For the ID of each container with special cargo, the bits of its kinds."""
