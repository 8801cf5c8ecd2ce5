"""How numba compiles and caches the kernels. Only this file uses numba's inner classes.

The cache: numba checks only a kernel's own file, though the compiled kernel also holds the code
and constants of others. Here the cache also depends on every source in `dsp`.

The compiler: numba optimises a kernel and makes machine code of it, and then does both again in
each kernel that calls it. Here that is done once, in the kernel that Python calls.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba.np.arraymath  # noqa: F401 (cached kernels would import it later, at a higher cost)
from numba.core import types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.registry import CPUDispatcher
from numba.core.runtime.nrt import rtsys

_DSP = Path(__file__).parents[1]


class Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, {}, options)
        with suppress(RuntimeError):  # neither the install folder nor the user's cache is writable
            self._cache = _Cache(function)

    @cached_property
    def _as_part(self) -> CPUDispatcher:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Part(self.py_func, {}, options, _PartCompiler)

    @property
    def _numba_type_(self) -> types.Dispatcher:
        """What another kernel gets when it calls this one."""
        return types.Dispatcher(self._as_part)


class _Cache(FunctionCache):
    """The digest is in the files' names, not only in the index.

    numba writes the index before the code, and in between it would take the old code for the new.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{self._impl.filename_base}.{_sources_digest()}"
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import all of its compiler. Compiled code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        module = self._impl.filename_base.partition(".")[0]
        with suppress(OSError):  # on a full disk, the kernel still runs
            for path in Path(self.cache_path).glob(f"{module}.*.nb[ic]"):
                if _sources_digest() not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(sig, data)


@cache
def _sources_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_DSP.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class _PartLibrary(JITCodeLibrary):
    """Code that is only ever linked into another kernel."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartFlags(Flags):
    """numba compares the flags at every operator that it types, in a tenth of its time."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _PartFlags) and self._values == other._values


class _PartCompiler(Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        flags: Any = _PartFlags(self.state.flags)
        flags.no_compile = True
        self.state.flags = flags
        return super().compile_extra(func)


class _Part(CPUDispatcher):
    def add_overload(self, cres: Any) -> None:
        """numba looks a callee up by its entry point. A part has none, so its library stands in."""
        self.overloads[tuple(cres.signature.args)] = cres._replace(entry_point=cres.library)
        self.targetctx.insert_user_function(cres.library, cres.fndesc, [cres.library])
