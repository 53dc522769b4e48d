"""Reading a time, or the times of a routing's moves, from what a user gives."""

import re
import sys

from sympy import Expr

from symbolic_polling.errors import InputError, excerpt, unknown
from symbolic_polling.model.pieces import list_of, plain_key, read_call, square_of
from symbolic_polling.model.times import TIMES, Constant, Time
from symbolic_polling.reading.evaluation import FUNCTIONS, Names
from symbolic_polling.reading.values import Given, as_formula, as_list, is_list


def as_time(value: Given, names: Names) -> Time:
    """Read a distribution, its name as text, a `sympy.stats` variable, or a constant."""
    if isinstance(value, Time):
        return value
    if isinstance(value, str):
        time = read_call(value, TIMES, names) if "(" in value else None
        if time is not None:
            return time
        call = re.fullmatch(r"\s*([A-Za-z_-]+)\s*\((\s*\w+\s*=.*|[^()+-]*\))\s*", value, re.DOTALL)
        if call and ("=" in call[2] or (len(call[1]) > 3 and call[1] not in FUNCTIONS)):
            raise unknown("distribution", call[1], TIMES, slips_only=True)
        if call and call[1].lower() == "exp":
            raise InputError(
                f"'{excerpt(value)}' may be a distribution or a number. Write exponential(mean=...) or "
                "exponential(rate=...) for the one, and constant(exp(...)) for the other."
            )
        if plain_key(value) in TIMES.keys() - {"gamma", "discrete"}:  # these have served as symbols
            raise InputError(f"'{value.strip()}' needs its parameters, as in exponential(mean=1).")
    if isinstance(value, Expr) and "sympy.stats" in sys.modules:  # it is slow to import, and rarely used
        from symbolic_polling.model.random_variables import from_random_variable, random_symbols

        if random_symbols(value):
            return from_random_variable(value)
    return Constant(as_formula(value, names))


def as_move_times(value: Given, names: Names) -> Given:
    """Read one time, a list of times, or a matrix of them."""
    if not is_list(value):
        return as_time(value, names)
    value = as_list(value)
    if any(map(is_list, value)):
        return square_of(list_of(as_time))(value, names)
    return list_of(as_time)(value, names)
