"""Keeps compiled kernels on disk, under a hash of the source that they depend on."""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from platformdirs import user_cache_dir

_PACKAGES = ("yard_env", "baselines", "agents", "yard_lab")
_IMPORT = re.compile(rb"\n[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)")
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
    """Hash a module's source, and that of all modules that its imports lead to.

    Numba watches only a kernel's own file, but compiles in the constants and the kernels that it
    imports. A constant does not tell where it came from, so the import statements are followed.
    """
    packages = frozenset({*_PACKAGES, module_name.partition(".")[0]})
    hashes: dict[str, bytes] = {}
    pending = [module_name]
    while pending:
        name = pending.pop()
        if name not in hashes and name.partition(".")[0] in packages:
            hashes[name], imported = _source_of(name)
            pending += imported
    return hashlib.sha256(b"".join(hashes[name] for name in sorted(hashes))).hexdigest()[:16]


@cache
def _source_of(module_name: str) -> tuple[bytes, list[str]]:
    """Return the hash of a module's file and the names that it imports. Both may be empty."""
    path = _file_of(module_name)
    if path is None:
        return b"", []
    source = path.read_bytes()
    package = module_name if path.stem == "__init__" else module_name.rpartition(".")[0]
    imported = []
    # A pattern, since parsing every module would add a tenth of a second to each command.
    for origin, listed in _IMPORT.findall(b"\n" + source):
        names = re.findall(r"[\w.]+", re.sub(r"#.*", "", listed.decode()))
        if origin:
            parent = resolve_name(origin.decode(), package)
            is_package = (file := _file_of(parent)) is not None and file.stem == "__init__"
            names = [parent, *(f"{parent}.{name}" for name in names)] if is_package else [parent]
        imported += names
    return hashlib.sha256(source).digest(), imported


@cache
def _file_of(module_name: str) -> Path | None:
    """Find a module's file without importing it. Its top package must be loaded."""
    top, *parts = module_name.split(".")
    module = sys.modules.get(top)
    if not parts:
        file = getattr(module, "__file__", None)
        return Path(file) if file else None
    for folder in getattr(module, "__path__", ()):
        stem = os.path.join(folder, *parts)
        for file in (f"{stem}.py", os.path.join(stem, "__init__.py")):
            if os.path.isfile(file):
                return Path(file)
    return None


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
