"""An object that works for its caller in a process of its own, or else in the caller's."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import Any, Generic, Self, TypeVar

from yard_lab.core.workers import kill, local_pool, noticing_losses, submit

Held = TypeVar("Held")
Result = TypeVar("Result")

_held: list[Any] = []
"""In the other process, the object once it has been made."""


class Answer(Generic[Result]):
    def __init__(self, future: Future[Result]) -> None:
        self._future = future

    @property
    def is_ready(self) -> bool:
        return self._future.done()

    def get(self) -> Result:
        """Wait for it. Raises `WorkLostError` if the process has died."""
        with noticing_losses():
            return self._future.result()


class Resident(Generic[Held]):
    """Answers come in the order of the questions. The process ends with the `with` block."""

    def __init__(self, make: Callable[[], Held], is_apart: bool) -> None:
        self._make = make
        self._here = cache(make)
        self._pool = local_pool(1, is_shared=False) if is_apart else None
        if is_apart:
            self.ask(id)  # It makes the object while the caller gets ready.

    def ask(self, method: Callable[..., Result], *arguments: Any) -> Answer[Result]:
        if self._pool is not None:
            with noticing_losses():
                return Answer(submit(self._pool, _call, self._make, method, *arguments))
        future = Future[Result]()
        future.set_result(method(self._here(), *arguments))
        return Answer(future)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            kill(self._pool)


def _call(make: Callable[[], Any], method: Callable[..., Any], *arguments: Any) -> Any:
    if not _held:
        _held.append(make())
    return method(_held[0], *arguments)
