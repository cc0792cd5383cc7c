"""Shortens a first run: a second core compiles the policies while this one does the rest.

The helper is `rehearsal`, with the policies' names. It passes its work on through the kernels' disk
cache alone, so a helper that fails costs nothing but the time that it would save.
"""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from yard_env.core.compiling import cache_root
from yard_lab.core.workers import cores
from yard_lab.problems.policies import WEIGHTS

BAY_PLANNER = "bay-planner"
_IN_ORDER = BAY_PLANNER, "paper", "least-risk", "dqn", "by-group"
"""Those that take long to compile. One that the command reached first would cost it much more."""
_SHARE_KERNELS = {"min-max": "paper", "ppo": "dqn", WEIGHTS: "dqn"}


@contextmanager
def compiling_ahead(kinds: Sequence[str]) -> Iterator[None]:
    """Once a kernel turns out not to be cached, start a helper for these kinds of policy."""
    wanted = {_SHARE_KERNELS.get(kind, kind) for kind in kinds}
    with ExitStack() as stack:
        starter = _Starter([name for name in _IN_ORDER if name in wanted], stack)
        stack.enter_context(event.install_listener("numba:compile", starter))
        yield


class _Starter(event.Listener):
    def __init__(self, names: list[str], stack: ExitStack) -> None:
        self._names = names
        self._stack = stack

    def on_start(self, _: Any) -> None:
        names = self._names
        self._names = []
        if not names or cache_root() is None or cores() < 2:
            return
        # With -P, a file in the user's folder cannot stand in for one of our packages.
        command = [sys.executable, "-P", "-m", f"{__package__}.rehearsal", *names]
        path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
            helper = self._stack.enter_context(subprocess.Popen(command, env=environment, **quiet))
            self._stack.callback(helper.kill)

    def on_end(self, _: Any) -> None:
        """Numba requires it."""
