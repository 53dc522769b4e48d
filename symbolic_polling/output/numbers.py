"""What exported functions share: reading their arguments, and compiling their code."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.reading.values import Given, as_formula


def compiled(source: str, with_numba: bool) -> Callable[..., Any]:
    """Return the function `formula` of code that `Program` wrote: see its module."""
    import mpmath

    namespace: dict[str, Any] = {"np": np, "mp": mpmath}
    exec(source, namespace)
    if with_numba:
        from numba import njit

        compiler = njit(error_model="numpy", nogil=True, fastmath={"contract"})
        namespace |= {name: compiler(item) for name, item in namespace.items() if isinstance(item, FunctionType)}
    formula: Callable[..., Any] = namespace["formula"]
    return formula


def floats(value: Given, may_be_complex: bool = False) -> Array:
    try:
        if may_be_complex and np.iscomplexobj(value):
            return np.asarray(value, dtype=complex)
        if value is not None and not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"'{excerpt(value)}' is not a real number or an array of them. Give one.")


def precise(value: Given, may_be_complex: bool = False) -> Array:
    """Read numbers as a model does, so that 0.1 is a tenth to every digit."""
    import mpmath

    def read(entry: Given) -> Any:
        if isinstance(entry, mpmath.mpf):
            return entry
        if may_be_complex and isinstance(entry, complex | mpmath.mpc):
            return mpmath.mpc(read(entry.real), read(entry.imag))
        number = as_formula(entry)
        if not (number.is_number and number.is_real):
            raise InputError(f"'{excerpt(entry)}' is not a real number. Give one.")
        return mpmath.mpf(number.evalf(mpmath.mp.dps + 5))

    return each(read, value)
