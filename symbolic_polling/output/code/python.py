"""A routine in Python: on NumPy arrays, or on single numbers for numba and mpmath."""

import numpy as np
from sympy import Expr

from symbolic_polling.errors import NoResultError
from symbolic_polling.output.code.program import Dialect
from symbolic_polling.output.code.routine import Routine, flat, function_name, header, leading_to, routine_of
from symbolic_polling.quantities.content import Content

_BUILTINS = ("float", "complex", "range", "abs", "min", "max", "len")
RESERVED = ("np", "mp", "shape", "valid", "values", "formula", "out", "point", "points", *_BUILTINS)


class NumPy(Dialect):
    def function(self, name: str) -> str:
        return f"np.{({'min': 'minimum', 'max': 'maximum'}).get(name, name)}"

    def complex_literal(self, number: Expr) -> str:
        return f"({complex(number)!r})"


class Mpmath(Dialect):
    """Numbers stay exact, so that they have as many digits as the working precision."""

    is_exact = True
    almost_one = "(1 - 4 * mp.eps)"

    def divisor(self, operand: str) -> str:
        return f"({operand} or mp.nan)"  # mpmath would raise where floats give NaN

    def function(self, name: str) -> str:
        return name if name in ("abs", "min", "max") else f"mp.{name}"

    def literal(self, number: Expr) -> str:
        if number.is_Rational:
            return f"mp.mpf({number.p:#x})" if number.q == 1 else f"(mp.mpf({number.p:#x}) / {number.q:#x})"
        if str(number) not in (constants := {"pi": "mp.pi", "E": "mp.e", "I": "mp.j"}):
            raise NoResultError(f"the constant {number} cannot be exported. Give it a value.")
        return constants[str(number)]


def _indented(lines: list[str], depth: int = 1) -> list[str]:
    return ["    " * depth + line for line in lines]


def array_body(routine: Routine) -> list[str]:
    """Return the statements that turn float arrays, `shape` and `valid` into the value."""
    lines = [f"{name} = {code}" for name, code in routine.statements]
    lines += [f"valid = valid & ({test})" for test in routine.tests] + ["values = {}"]
    for key, codes in routine.outputs.items():
        lines.append(
            f"values[{key!r}] = np.empty({codes.shape} + shape, {'complex' if routine.is_complex else 'float'})"
        )
        for index in np.ndindex(codes.shape):
            code = str(codes[index])
            for test, limit in routine.limits:
                code = f"np.where({test}, {limit[key][index]}, {code})"
            lines.append(f"values[{key!r}][{', '.join([*map(str, index), '...'])}] = {code}")
        lines.append(f"values[{key!r}] = np.where(valid, values[{key!r}], np.nan)[()]")
    return [*lines, "return values['']" if "" in routine.outputs else "return values"]


def numpy_source(routine: Routine) -> str:
    parameters = ", ".join(["shape", "valid", *routine.arguments.values()])
    return "\n".join(['@np.errstate(all="ignore")', f"def formula({parameters}):", *_indented(array_body(routine)), ""])


def tie_source(routine: Routine, wanted: str) -> str:
    """Return a function for one operand, with only the statements that lead to it."""
    body = [f"{name} = {code}" for name, code in leading_to([wanted], routine.statements)]
    return "\n".join(
        [f"def formula({', '.join(routine.arguments.values())}):", *_indented([*body, f"return {wanted}"]), ""]
    )


def loop_source(routine: Routine, nan: str) -> str:
    """Return a function that fills `out` [entry, point]. An argument has one value, or one for each point."""
    body = [
        f"{name} = points[{i}][min(point, len(points[{i}]) - 1)]" for i, name in enumerate(routine.arguments.values())
    ]
    body += [f"{name} = {code}" for name, code in routine.statements]
    body.append(f"valid = {' and '.join(routine.tests) or 'True'}")
    for place, code in enumerate(flat(routine.outputs)):
        for test, limit in routine.limits:
            code = f"({flat(limit)[place]} if {test} else {code})"
        body.append(f"out[{place}, point] = {code} if valid else {nan}")
    return "\n".join(["def formula(out, points):", "    for point in range(out.shape[1]):", *_indented(body, 2), ""])


def standalone(content: Content) -> str:
    """Return a module that needs only NumPy."""
    name = function_name(content)
    routine = routine_of(content, NumPy(), (*RESERVED, name))
    names = list(routine.arguments.values())
    body = [f"{argument} = np.asarray({argument}, dtype=float)" for argument in names]
    body += [f"shape = np.broadcast_shapes({', '.join(f'{argument}.shape' for argument in names)})", "valid = np.True_"]
    start = [
        "",
        "import numpy as np",
        "",
        "",
        '@np.errstate(all="ignore")',
        f"def {name}({', '.join(['*'] * bool(names) + names)}):",
    ]
    comments = [f"# {line}" for line in ("", *header(content, routine))]  # the first lines could declare an encoding
    return "\n".join(["#", *comments, *start, *_indented(body + array_body(routine)), ""]).replace("# \n", "#\n")
