"""The decorators that make a function a *kernel*: one that Numba compiles to machine code."""

import gc
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from yard_env.core import compiling
from yard_env.core.compiling import DiskCache, cache_root, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

unsigned = cast(Callable[[int], int], np.uintp)
"""An index of this type spares a kernel Numba's test for negative ones."""
signed = cast(Callable[[int], int], np.int64)
"""Widens a narrow or unsigned integer, so that arithmetic on it stays in plain integers."""
double = cast(Callable[[Any], float], np.float64)
"""In a kernel, `float` would leave a float32 as it is, and two branches would differ in type."""
_MANY_OBJECTS = 100_000
"""Compiling a kernel leaves more than this, and loading one from the disk far fewer."""


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def hot(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays.

    Such a function needs no reference counting, which otherwise dominates short calls.
    """
    return _compile(function, _nrt=False)


def threaded(function: Function) -> Function:
    """Compile a function like `hot`, for a long call that lets other threads run.

    Its scratch must be its own.
    """
    return _compile(function, unlocked=True, _nrt=False)


def branching(function: Function) -> Function:
    """Compile a function like `hot`, if its loops are full of branches, as a simulator's are.

    Its loops are neither vectorised nor unrolled, which would take long and gain nothing.
    """
    return _compile(function, pipeline=compiling.PlainLoopsPipeline, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a function like `hot`, for a short function that should vanish into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def optional(field: str, otherwise: Any = None) -> Callable[[Function], Function]:
    """Compile a function like `hot`, unless that field of its first argument is None.

    Its callers then get `otherwise`. The function must be harmless to run even so.
    """
    omission = compiling.Omission(field, otherwise)
    return lambda function: _compile(function, omission=omission, _nrt=False)


def view(function: Function) -> Function:
    """Compile a function that returns views. It counts references only if its caller does."""
    return _compile(function, inline="always")


def in_python(function: Function) -> Function:
    """Return a kernel's source, for a rare call from Python that is not worth compiling."""
    return cast(Function, getattr(function, "py_func", function))


class _Kernel(CPUDispatcher):
    part_type: Any

    @property
    def _numba_type_(self) -> Any:
        return self.part_type

    def _compile_for_args(self, *args: Any, **kwargs: Any) -> Any:
        with ExitStack() as cleanup:
            # Only now, since most kernels are called by other kernels alone, and need no cache.
            if not isinstance(self._cache, DiskCache):
                _keep_on_disk(self)
            if isinstance(self._cache, DiskCache):
                self._cache.claim = cleanup
                cleanup.callback(setattr, self._cache, "claim", None)
            # Compiling makes millions of objects, which the collector would walk again and again.
            if gc.isenabled():
                gc.disable()
                cleanup.callback(_resume_collecting)
            return _on_roomy_stack(partial(super()._compile_for_args, *args, **kwargs))


def _on_roomy_stack(call: Callable[[], Any]) -> Any:
    """Make the call from a huge frame, which leaves room for the frames after it.

    Python keeps frames in small chunks, and asks the system for one whenever a call crosses a
    chunk's end. In Numba's deep recursion, that takes a tenth of the time.
    """
    return call()


_on_roomy_stack.__code__ = _on_roomy_stack.__code__.replace(co_stacksize=2**16)


def _resume_collecting() -> None:
    if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
        # This makes all objects old, or the next allocation would walk the compiler's.
        gc.freeze()
        gc.unfreeze()
    gc.enable()


def _compile(
    function: Function,
    unlocked: bool = False,
    pipeline: type[compiling.Pipeline] = compiling.Pipeline,
    omission: compiling.Omission | None = None,
    **options: bool | str,
) -> Function:
    options |= {"error_model": "numpy"}
    config: Any = numba.config
    in_parts = compiling.POSSIBLE and not config.DISABLE_JIT
    extra = {"pipeline_class": pipeline} if in_parts else {}
    compiled: Any = numba.njit(nogil=unlocked, no_cfunc_wrapper=True, **extra, **options)(function)
    if in_parts:
        compiled.__class__ = _Kernel
        compiled.part_type = compiling.part_type(function, options, omission)
        fingerprint(function.__module__)  # Now, while the file is the one that was imported.
    elif not config.DISABLE_JIT:
        _keep_on_disk(compiled)
    return cast(Function, compiled)


def _keep_on_disk(compiled: Any) -> None:
    if (root := cache_root()) is not None:
        allocates = compiled.targetoptions.get("_nrt", True)
        compiled._cache = DiskCache(compiled.py_func, root, allocates)
