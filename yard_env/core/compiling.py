"""Shortens the wait for Numba: kernels compile as parts of their callers, and are kept on disk.

Numba would wrap each for Python, optimise it and make its machine code, and then do the last two
again inside every caller. That was most of a first run's wait. A part stops at LLVM's IR, and the
kernel that Python calls takes in all of its parts and is optimised once.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NamedTuple

import numba
from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, registry
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.core.datamodel import models
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin, lower_cast, register_model
from platformdirs import user_cache_dir

_Library: Any = codegen.JITCodeLibrary
_Compiler: Any = compiler.Compiler
_NumbaFlags: Any = compiler.Flags
_DEFAULT_FLAGS = _NumbaFlags().values()
POSSIBLE = all(
    hasattr(_Library, step)
    for step in ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")
) and all(
    hasattr(codegen.JITCPUCodegen, name) for name in ("_pass_builder", "_module_pass_manager")
)
"""These steps are private to Numba. Without them, kernels compile the usual way."""

_UNUSED_PASSES = {
    *("with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function"),
    *("find_literally", "literal_unroll", "LiteralPropagation", "inline_overloads"),
    *("Rewrite dynamic raises", "nopython_rewrites", "ir_legalization"),
}
"""Numba's passes for what kernels that allocate nothing never do, such as releasing memory."""

_PACKAGES = ("yard_env", "yard_io", "baselines", "agents", "yard_lab")
_IMPORT = re.compile(rb"\n[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)")
_PATIENCE_SECONDS = 60
"""How long to wait for another process that is compiling the same kernel."""


class _WholeLibrary(_Library):
    def _optimize_functions(self, module: Any) -> None:
        """Run only what shrinks the code that has to be linked."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def add_linking_library(self, library: Any) -> None:
        # A library must be linked before those that it calls, or they are dropped as unused.
        for linked in (
            library,
            *(library._linking_libraries if type(library) is _PartLibrary else ()),
        ):
            if linked in self._linking_libraries:
                self._linking_libraries.remove(linked)
            super().add_linking_library(linked)


class _PlainLoopsLibrary(_WholeLibrary):
    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_WholeLibrary):
    def finalize(self) -> None:
        self._finalized = True


class Pipeline(_Compiler):
    library_type = _WholeLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        [pipeline] = super().define_pipelines()
        if not state.flags.nrt:
            pipeline.passes = [
                step for step in pipeline.passes if step[0].name() not in _UNUSED_PASSES
            ]
            pipeline.finalize()
        if state.library is None:
            name = state.func_id.func_qualname
            state.library = self.library_type(state.targetctx.codegen(), name)
            state.library.enable_object_caching()
        return [pipeline]


class PlainLoopsPipeline(Pipeline):
    library_type = _PlainLoopsLibrary


class _Flags(_NumbaFlags):
    """Numba compares flags at each call of `min` and the like, and reads them slowly."""

    def values(self) -> dict[str, Any]:
        return {**_DEFAULT_FLAGS, **self._values}


class _Bundle(types.NamedTuple):
    """A named tuple that a part takes as one argument.

    Numba would take it apart into a hundred scalars at each call, and put it together again.
    """

    @cached_property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Name the type in symbols by a digest, since its fields' types fill pages."""
        return f"bundle{hashlib.sha256(self.name.encode()).hexdigest()[:16]}", ()


@register_model(_Bundle)
class _BundleModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


@lower_cast(types.NamedTuple, _Bundle)
def _as_bundle(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return value


class Omission(NamedTuple):
    """A kernel is not compiled if this field of its first argument, a named tuple, is None."""

    field: str
    result: Any
    """What its callers then get."""

    def applies_to(self, arguments: tuple[Any, ...]) -> bool:
        first = arguments[0]
        return bool(first.types[first.fields.index(self.field)] == types.none)


def part_type(
    function: Callable[..., Any], options: dict[str, Any], omission: Omission | None
) -> Any:
    """Return the Numba type under which kernels call `function`."""
    target: Any = registry.cpu_target

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = _Flags()
        target.options.parse_as_flags(flags, {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _PartLibrary(target.target_context.codegen(), function.__qualname__)
        source = target.typing_context, target.target_context, function, arguments
        return compiler.compile_extra(*source, None, flags, {}, library, Pipeline)

    class Call(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            widened = tuple(map(_widened, arguments))
            if omission and omission.applies_to(widened):
                return signature(numba.typeof(omission.result), *widened)
            return signature(compiled(widened).signature.return_type, *widened)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        if omission and omission.applies_to(called.args):
            return context.get_constant_generic(builder, called.return_type, omission.result)
        part = compiled(tuple(called.args))
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, part.signature, arguments)

    return types.Function(Call)


def _widened(kind: Any) -> Any:
    """Return the type that a part is compiled for. One compilation serves all signed integers."""
    kind = types.unliteral(kind)
    if type(kind) is types.NamedTuple:
        return _Bundle(kind.types, kind.instance_class)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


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
        self._kernel_name = function.__name__
        self._allocates = allocates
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
        # A crash or a full disk can leave a file cut off. That costs a compilation, no more.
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
    # Machines that share a home folder must not write to each other's files.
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
    """Return the first that is writable: Numba's folder, the user's cache, or a temporary one."""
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
