"""Compiling with numba."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(**options: object) -> Callable[[Function], Function]:
    """Compile with numba, and keep the code for later runs if there is a folder to keep it in."""

    def compile_(function: Function) -> Function:
        try:
            return njit(cache=True, nogil=True, **options)(function)  # type: ignore[call-overload]
        except RuntimeError:
            return njit(nogil=True, **options)(function)  # type: ignore[call-overload]

    return compile_
