"""Compiling with Numba through the checked disk cache, and sharing memory with the compiled code.

Compiled code sees raw pointers, not arrays: that keeps reference counting out of the inner loops and compiles
several times faster. Python owns every array, and a `Shared` record keeps them alive.
"""

import ctypes
import os
import pickle
import platform
import threading
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba.core import serialize, types
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.datamodel import models
from numba.extending import intrinsic

from denguefit.core.arrays import Floats, Integers
from denguefit.core.background import BackgroundTask, can_fork
from denguefit.core.cache import cache_key, is_writable, read_entry, source_digest, write_entry
from denguefit.core.interrupts import interrupts_held
from denguefit.core.parallel import report_progress
from denguefit.solver.native.linking import InnerCompiler
from denguefit.solver.native.pointers import CHECKS_BOUNDS, pointer_to

Function = TypeVar("Function", bound=Callable[..., Any])

POINTER = pointer_to(types.float64)
_ADDRESSES = ctypes.c_int64 * (3 if CHECKS_BOUNDS else 1)
# Division by zero gives infinity or NaN, which the callers test for, and never an exception.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": InnerCompiler, **_OPTIONS}
_FIELDS: dict[Any, tuple[Any, Any]] = {
    int: (ctypes.c_int64, types.int64),
    float: (ctypes.c_double, types.float64),
    Floats: (_ADDRESSES, POINTER),
    Integers: (_ADDRESSES, pointer_to(types.int64)),
}
_lock = threading.RLock()
_loaded: dict[str, CFunc] = {}
_ahead: dict[str, BackgroundTask[None]] = {}


def compiled(function: Function) -> Function:
    """Mark a function that only compiled code calls."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """Mark a small function on a hot path that only compiled code calls. It is inlined into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


class _CheckedCache:
    """A replacement for Numba's cache, which trusts damaged files and misses changes in the functions called."""

    def __init__(self, identity: str, label: str) -> None:
        self.key, self.label = cache_key(identity, _MACHINE, CHECKS_BOUNDS, source_digest("solver/**/*.py")), label

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        content = read_entry(self.key)
        if content is None:
            report_progress(self.label, 0, 1)
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        write_entry(self.key, serialize.dumps(result._reduce()))
        report_progress(self.label, 1, 1)


def _machine() -> tuple[str, ...]:
    """Return everything about this computer and compiler on which cached machine code depends."""
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    cpu = (llvmlite.binding.get_host_cpu_name(), features, numba.config.CPU_NAME, numba.config.CPU_FEATURES)
    return (numba.__version__, llvmlite.__version__, platform.system(), platform.machine(), repr(cpu))


_MACHINE = _machine()


def compile_once(identity: str, make: Callable[[], Callable[..., Any]], signature: Any, label: str) -> CFunc:
    """Return the function that `make` builds as machine code, from memory, from disk or by compiling it now.

    `identity` names it in the cache, `signature` is its Numba signature, and `label` is shown while it compiles.
    """
    with _lock:
        if identity not in _loaded:
            if identity in _ahead:
                report_progress(label, 0, 1)
                _ahead.pop(identity).result()
                report_progress(label, 1, 1)
            function = CFunc(make(), (signature.args, signature.return_type), {}, dict(_OPTIONS))
            function._cache = _CheckedCache(identity, label)
            with interrupts_held():
                function.compile()
                _loaded[identity] = function
        return _loaded[identity]


def compile_ahead(identity: str, compile_it: Callable[[], object], jobs: int | None) -> None:
    """Let another core fill the cache for a later `compile_once`."""
    key, parent = _CheckedCache(identity, "").key, os.getpid()

    def work() -> None:
        if os.getpid() != parent:
            compile_it()

    if can_fork(jobs) and identity not in _loaded and read_entry(key) is None and is_writable():
        _ahead[identity] = BackgroundTask(work, jobs)


class _Record(types.Record):
    """A record type that can hold pointers. Numba's own needs a NumPy dtype, which cannot."""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((np.void, self.size))


models.register_default(_Record)(models.RecordModel)


class Shared:
    """A record that Python and compiled code both use. Subclasses annotate fields as int, float or an array type."""

    record_type: ClassVar[Any]
    _structure: ClassVar[type[ctypes.Structure]]

    def __init_subclass__(cls) -> None:
        fields = [(name, *_FIELDS[kind]) for name, kind in cls.__annotations__.items()]
        cls._structure = type(cls.__name__, (ctypes.Structure,), {"_fields_": [field[:2] for field in fields]})
        offsets = {name: getattr(cls._structure, name).offset for name, _, _ in fields}
        layout = [(name, {"type": kind, "offset": offsets[name], "alignment": 8}) for name, _, kind in fields]
        cls.record_type = _Record(layout, ctypes.sizeof(cls._structure), True)

    def __init__(self, **fields: Any) -> None:
        memory = self._structure()
        vars(self).update(_memory=memory, address=ctypes.addressof(memory))
        for name, value in fields.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        kind = type(self).__annotations__[name]
        if kind not in (int, float):
            value = np.ascontiguousarray(value, dtype=np.float64 if kind == Floats else np.int64)
            vars(self)[name] = value
            first = value.ctypes.data
            value = (first, first, first + value.nbytes) if CHECKS_BOUNDS else (first,)
        setattr(self._memory, name, value)

    def points_to(self, name: str) -> int:
        """Return the address that an array field holds now, which compiled code may have changed."""
        return getattr(self._memory, name)[0]

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["_memory"], name)


def record_at(kind: type[Shared]) -> Any:
    """Return a compiled function that turns an address into the record of this kind that lies there."""

    @intrinsic
    def convert(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(kind.record_type))

        return kind.record_type(types.int64), generate

    return convert


@intrinsic
def call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the compiled function at an address with a tuple of arguments. It must return nothing."""
    arguments = types.Tuple([types.unliteral(kind) for kind in arguments])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        function_type = ir.FunctionType(context.get_value_type(types.none), [value.type for value in unpacked])
        builder.call(builder.inttoptr(values[0], function_type.as_pointer()), unpacked)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), generate


@inlined
def copy(source: Floats, target: Floats, count: int) -> None:
    """Copy the first `count` numbers of `source` to `target`."""
    for index in range(count):
        target[index] = source[index]


@inlined
def fill(target: Floats, count: int, value: float) -> None:
    """Set the first `count` numbers of `target` to `value`."""
    for index in range(count):
        target[index] = value
