"""Keeps compiled kernels on disk. It works on read-only installs, and never goes stale."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from platformdirs import user_cache_dir

_PACKAGES = ("yard_env", "baselines", "agents")
_PATIENCE_SECONDS = 60
"""How long to wait for another process that is compiling the same kernel."""


class DiskCache(FunctionCache):
    """Numba's cache for one kernel, in a folder for this machine and this version of the source."""

    def __init__(self, function: Callable[..., Any], root: Path, allocates: bool) -> None:
        config: Any = numba.config
        configured = config.CACHE_DIR
        config.CACHE_DIR = str(root / _machine() / fingerprint(function.__module__))
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = configured
        self._kernel_name, self._allocates = function.__name__, allocates
        self.claim: ExitStack | None = None
        """Where it is set, a miss takes a lock until the stack is closed. Other processes then
        wait for this one's result, and do not compile the same kernel beside it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._load(signature, context)
        if found is not None or self.claim is None:
            return found
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):  # A time-out, or a disk that has no locks.
            lock = FileLock(Path(self.cache_path, f"{self._kernel_name}.lock"), _PATIENCE_SECONDS)
            self.claim.enter_context(lock)
        return self._load(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        """A crash or a full disk can leave a file cut off. That costs a compilation, no more."""
        try:
            # Numba would first import all that it can compile, which takes a third of a second.
            # Only a kernel that allocates needs any of that to run.
            if not self._allocates and hasattr(self, "_load_overload"):
                return self._load_overload(signature, context)
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None


@cache
def _machine() -> str:
    """Machines that share a home folder must not write to each other's files."""
    config: Any = numba.config
    processor = config.CPU_NAME or binding.get_host_cpu_name()
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    digest = hashlib.sha256(f"{processor} {features} {sys.platform}".encode()).hexdigest()[:8]
    return f"numba-{numba.__version__}-{digest}"


@cache
def fingerprint(module_name: str) -> str:
    """A hash of a module's source and that of the project modules it imports from.

    Numba watches only a kernel's own file, so it would keep old copies of the kernels it calls.
    """
    module = sys.modules[module_name]
    imported = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    for name in sorted(filter(None, imported - {module_name})):
        if name.partition(".")[0] in _PACKAGES:
            digest.update(fingerprint(name).encode())
    return digest.hexdigest()[:16]


@cache
def cache_root() -> Path | None:
    """The first writable folder of: Numba's setting, the user's cache, the temporary folder."""
    for folder in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("yard-rl")):
        if folder and _writable(Path(folder)):
            return Path(folder)
    if not hasattr(os, "getuid"):
        return None
    try:
        shared = Path(tempfile.gettempdir()) / f"yard-rl-{os.getuid()}"
    except OSError:
        return None
    # The cache holds code, so a folder that another user made must not be trusted.
    return shared if _writable(shared) and shared.lstat().st_uid == os.getuid() else None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
