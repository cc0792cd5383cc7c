"""Turns Ctrl-C and SIGTERM into a request that training answers between rounds."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """`flag` is a file by which the processes of one sweep pass the request on."""

    def __init__(self, flag: Path | None = None) -> None:
        self._flag, self._signals = flag, 0

    @property
    def requested(self) -> bool:
        return self._signals > 0 or (self._flag is not None and self._flag.exists())

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _handle(self, *_: Any) -> None:
        self._signals += 1
        if self._signals > 2:  # Whoever insists need not wait for the save.
            raise KeyboardInterrupt
        if self._flag is not None:
            with suppress(OSError):
                self._flag.touch()
