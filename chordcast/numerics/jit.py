"""The decorators through which every kernel is compiled."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Left unset, fastmath and _nrt would be inherited from whichever caller happened to be compiled first.
_DEFAULTS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False, "_nrt": True}
_module_stamps: dict[str, str] = {}

cache_folders: set[str] = set()
"""Where the kernels imported so far are cached: beside their source, or in the user's cache folder."""


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function, cache=True, nogil=True)


def helper(function: Function) -> Function:
    """A part of kernels that allocates nothing and is never called from Python, so it compiles and runs faster."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def vectorised(function: Function) -> Function:
    """A `helper` whose sums may be reordered, which lets them use the processor's vector units."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, fastmath={"reassoc", "contract"})


def template(function: Function) -> Function:
    """Code that takes other kernels as arguments. It is pasted into its caller, since numba can't cache it alone."""
    return _compile(function, inline="always")


def _compile(function: Function, cache: bool = False, **options: Any) -> Function:
    stamp = _source_stamp(function)
    dispatcher = numba.njit(**(_DEFAULTS | options))(function)
    if is_jitted(dispatcher):
        _ignore_literals(dispatcher)
        if cache:
            _cache_on_disk(dispatcher, stamp)
    return cast(Function, dispatcher)


def _ignore_literals(dispatcher: Any) -> None:
    """numba would compile a function again for each constant that another passes it, and has no option against that."""
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda given, named: resolve(tuple(map(numba.types.unliteral, given)), named)


def _cache_on_disk(dispatcher: Any, stamp: str) -> None:
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        return  # Neither the install nor the user's cache folder is writable: compile in memory.
    cache_folders.add(dispatcher.stats.cache_path)
    # numba stamps a cache with the kernel's own file alone, and would miss an upgrade of a callee in another.
    index = getattr(dispatcher._cache, "_cache_file", None)
    if index is not None:
        index._source_stamp = stamp


def _source_stamp(function: Callable[..., Any]) -> str:
    """A hash of the function's file, and of the files of all the kernels that it imports."""
    if function.__module__ not in _module_stamps:
        imported = {value.py_func.__module__ for value in function.__globals__.values() if is_jitted(value)}
        stamps = [_module_stamps.get(module, "") for module in sorted(imported)]
        text = "".join([_file_hash(function.__code__.co_filename), *stamps])
        _module_stamps[function.__module__] = hashlib.sha256(text.encode()).hexdigest()
    return _module_stamps[function.__module__]


@functools.cache
def _file_hash(filename: str) -> str:
    return hashlib.sha256(Path(filename).read_bytes()).hexdigest()
