"""Threads that share one search's work. Its kernels run without Python's lock."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

_LEAST_SHARE = 100
"""Waking a thread takes as long as so many items."""


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "yard-search")


class SearchThreads:
    def __init__(self, size: int) -> None:
        self.size = size

    def share(self, work: Callable[[int, int], object], items: int) -> None:
        """Call `work(first, last)` on ranges that make up so many items."""
        parts = min(self.size, items // _LEAST_SHARE)
        if parts < 2:
            work(0, items)
            return
        own, *others = pairwise(items * part // parts for part in range(parts + 1))
        running = [_helpers(self.size - 1).submit(work, *part) for part in others]
        work(*own)
        for future in running:
            future.result()
