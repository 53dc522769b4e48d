"""A recipe in Python: on whole NumPy arrays, or in loops for numba and mpmath."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from symbolic_polling.algebra.systems.recipe import Factor, Products, Recipe, Solve, Term
from symbolic_polling.output.code.systems.loops import Loops, listed, operands_of, places_of, solvers_of, starts_of

_STEPS = 6  # in one function
_AT_ONCE = 1 << 19  # entries of the largest array

# Gaussian elimination with each pivot as the sum of the rest of its row, so that nothing is subtracted
# (Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains", 1985).
VISITS = """def visits(chain):
    size = chain.shape[-1]
    rest, counts = np.array(chain), np.zeros(chain.shape) + np.eye(size)
    for k in range(size - 1):
        pivot = rest[..., k, k + 1 :].sum(-1)[..., None]
        rest[..., k, k] = 0
        rest[..., k, :] /= pivot
        counts[..., k, :] /= pivot
        share = rest[..., :, k, None].copy()
        rest += share * rest[..., k, None, :]
        counts += share * counts[..., k, None, :]
    return counts
"""
_ON_ARRAYS = {
    "solve": """def solve(matrix, right):
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        is_regular = np.isfinite(np.linalg.slogdet(matrix)[1])[:, None, None]
        regular = np.where(is_regular, matrix, np.eye(matrix.shape[1]))
        return np.where(is_regular, np.linalg.solve(regular, right), np.nan)
""",
    "series": """def series(step):
    unit = np.eye(step.shape[1]) + np.zeros(step.shape)
    return solve(unit - step, unit)
""",
    "visits": VISITS,
    "stein": """def stein(step, total):
    for _ in range(64):
        total, step = total + step @ total @ step.transpose(0, 2, 1), step @ step
        largest = np.abs(step).max((1, 2))
        if not np.any((largest > 1e-17) & (largest < np.inf)):
            break
    return np.where((largest <= 1e-17)[:, None, None], total, np.nan)
""",
    "pairs": """def pairs(weights, right):
    a, b = np.tril_indices(right.shape[1], -1)
    rows, turn = np.zeros((len(right), len(a), *right.shape[1:])), np.zeros(right.shape)
    rows[:, np.arange(len(a)), :, b] = weights[:, a, b].transpose(1, 0, 2)
    rows[:, np.arange(len(a)), :, a] = -weights[:, b, a].transpose(1, 0, 2)
    turn[:, a, b] = solve(rows[:, :, a, b] - rows[:, :, b, a], right[:, a, b, None])[..., 0]
    return turn - turn.transpose(0, 2, 1)
""",
}
_IN_LOOPS = {
    "solve": """def solve(rows):
    # Gaussian elimination with pivoting. The columns after the square are right sides, and end as the solutions.
    size, width = rows.shape
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(rows[i, k]) > abs(rows[best, k]) else best
        pivot, scale = rows[k, k + 1 :], {one} / {pivot}
        rows[best, k] = rows[k, k]
        for j in range(k + 1, width):
            rows[best, j], rows[k, j] = rows[k, j], rows[best, j] * scale
        for i in range(k + 1, size):
            share, row = rows[i, k], rows[i, k + 1 :]
            for j in range(len(row) if share != 0 else 0):
                row[j] -= share * pivot[j]
    for k in range(size - 1, 0, -1):
        for i in range(k):
            for j in range(size, width):
                rows[i, j] -= rows[i, k] * rows[k, j]
""",
    "series": """def series(step, total):
    size = len(step)
    rows = np.full((size, 2 * size), {zero})
    for i in range(size):
        for j in range(size):
            rows[i, j] = -step[i, j]
        rows[i, i] += {one}
        rows[i, size + i] = {one}
    solve(rows)
    for i in range(size):
        for j in range(size):
            total[i, j] = rows[i, size + j]
""",
    "visits": """def visits(chain, counts):
    size, rest = len(chain), chain.copy()
    for k in range(size):
        counts[k, k] = {one}
    for k in range(size - 1):
        total = {zero}
        for j in range(k + 1, size):
            total += rest[k, j]
        for j in range(size):
            rest[k, j] /= {total}
            counts[k, j] /= {total}
        for i in range(size):
            share = rest[i, k]
            for j in range(size if i != k else 0):
                rest[i, j] += share * rest[k, j]
                counts[i, j] += share * counts[k, j]
""",
    "stein": """def stein(step, source, out):
    total, largest = source.copy(), {one}
    for _ in range({doublings}):
        further, step, largest = np.dot(np.dot(step, total), step.T), np.dot(step, step), {zero}
        for i in range(len(step)):
            for j in range(len(step)):
                total[i, j] += further[i, j]
                largest += abs(step[i, j])
        if not largest > {small}:
            break
    for i in range(len(step)):
        for j in range(len(step)):
            out[i, j] = total[i, j] if largest <= {small} else {nan}
""",
    "pairs": """def pairs(weights, right, turn):
    size = len(right)
    count = size * (size - 1) // 2
    rows = np.full((count, count + 1), {zero})
    for a in range(size):
        for b in range(a):
            row = rows[a * (a - 1) // 2 + b]
            row[count] = right[a, b]
            for own, other, sign in ((a, b, 1), (b, a, -1)):
                for c in range(other):
                    row[other * (other - 1) // 2 + c] -= sign * weights[own, other, c]
                for c in range(other + 1, size):
                    row[c * (c - 1) // 2 + other] += sign * weights[own, other, c]
    solve(rows)
    for a in range(size):
        for b in range(a):
            turn[a, b] = rows[a * (a - 1) // 2 + b, count]
            turn[b, a] = -turn[a, b]
""",
}
_FLOATS = {"zero": "0.0", "one": "1.0", "nan": "np.nan", "small": "1e-17", "doublings": "64", "divisor": "{}"}
_PRECISE = {
    "zero": "mp.mpf(0)",
    "one": "mp.mpf(1)",
    "nan": "mp.nan",
    "small": "mp.eps",
    "doublings": "mp.mp.prec + 10",
    "divisor": "({} or mp.nan)",
}


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _places(places: tuple[int, ...]) -> str:
    is_a_run = places == tuple(range(len(places)))
    return f"np.arange({len(places)})" if is_a_run else f"np.array(({listed(list(map(str, places)), each_line=16)},))"


def on_arrays(systems: Mapping[Recipe, str]) -> list[str]:
    """Return functions that take inputs which broadcast, and give the entries along a first axis."""
    helpers = [_ON_ARRAYS[name] for name in solvers_of(list(systems))]
    return [*helpers, *map(_array_function, systems, systems.values())]


def _array_function(recipe: Recipe, name: str) -> str:
    """The first axis of every array runs over some of the points."""
    body, start = [], 0
    for table in recipe.tables:
        end = start + len(table.places)
        body += [
            f"{table.name}_ = np.zeros((len(own), {math.prod(table.shape)}))",
            f"{table.name}_[:, {_places(table.places)}] = own[:, {start}:{end}]",
            f"{table.name}_ = {table.name}_.reshape(-1, {', '.join(map(str, table.shape))})",
        ]
        start = end
    body += [line for step in recipe.steps for line in _array_step(step)]
    sizes = [
        math.prod(step.shape) * (step.shape[0] ** 2 // 2 if getattr(step, "solver", "") == "pairs" else 1)
        for step in recipe.steps
    ]
    at_once, last = max(1, _AT_ONCE // max(sizes)), recipe.steps[-1]
    head = [
        "shape = np.broadcast_shapes(*{np.shape(value) for value in inputs})",
        "given = np.array([np.broadcast_to(value, shape) for value in inputs] if shape else inputs, float)",
        f"given, out = given.reshape({start}, -1).T, np.empty((int(np.prod(shape)), {last.shape[0]}))",
        f"for start in range(0, len(given), {at_once}):",
        *_indented(
            [f"own = given[start : start + {at_once}]", *body, f"out[start : start + {at_once}] = {last.name}_"]
        ),
        f"return out.T.reshape({last.shape[0]}, *shape)",
    ]
    return "\n".join([f"def {name}(*inputs):", *_indented(head), ""])


def _array_step(step: Products | Solve) -> Iterator[str]:
    if isinstance(step, Products):
        yield f"{step.name}_ = np.zeros((len(own), {', '.join(map(str, step.shape))}))"
        yield from (f"{step.name}_ {'-' if x.coefficient < 0 else '+'}= {_array_term(step, x)}" for x in step.terms)
    else:
        operands = ", ".join(f"{name}_" for name in operands_of(step))
        yield f"{step.name}_ = " + (f"1 / {operands}" if step.solver == "reciprocal" else f"{step.solver}({operands})")


def _array_term(step: Products, term: Term) -> str:
    own = [f"z{factor.letters}" for factor in term.factors]
    kept = "".join(letter for letter in step.letters if letter in "".join(own))
    code = f"np.einsum('{','.join(own)}->z{kept}', {', '.join(f'{x.array}_' for x in term.factors)})"
    if kept != step.letters:
        code += f"[:, {', '.join(':' if letter in kept else 'None' for letter in step.letters)}]"
    factors = [repr(float(abs(term.coefficient)))] * (abs(term.coefficient) != 1 or not own) + [code] * bool(own)
    return " * ".join(factors)


class _Python(Loops):
    """All arrays are in one flat array w, and each step is a function. Numba compiles that ten times as fast."""

    def __init__(self, words: Mapping[str, str], recipe: Recipe) -> None:
        self._words, self._recipe = words, recipe
        self._starts, self._size = starts_of(recipe)

    def nest(self, extents: dict[str, int], statement: str) -> list[str]:
        lines = [*(f"for {letter} in range({extent}):" for letter, extent in extents.items()), statement]
        return ["    " * depth + line for depth, line in enumerate(lines)]

    def entry(self, factor: Factor) -> str:
        shape = self._recipe.shapes[factor.array]
        places = (f"{math.prod(shape[n + 1 :])} * {x}".removeprefix("1 * ") for n, x in enumerate(factor.letters))
        return f"w[{' + '.join([str(self._starts[factor.array]), *places])}]"

    def number(self, number: Fraction) -> str:
        return f"({self._words['one']} * {number.numerator} / {number.denominator})"

    def reciprocal(self, operand: str) -> str:
        return f"{self._words['one']} / {self._words['divisor'].format(operand)}"

    def _array(self, name: str) -> str:
        shape = self._recipe.shapes[name]
        return f"w[{self._starts[name]} : {self._starts[name] + math.prod(shape)}].reshape({shape})"

    def solve(self, step: Solve) -> str:
        return f"{step.solver}({', '.join(map(self._array, (*operands_of(step), step.name)))})"

    def functions(self, name: str) -> Iterator[str]:
        recipe = self._recipe
        groups = [recipe.steps[start : start + _STEPS] for start in range(0, len(recipe.steps), _STEPS)]
        for number, steps in enumerate(groups):
            yield "\n".join([f"def {name}_{number}(w):", *_indented(list(self.steps(steps, recipe))), ""])
        yield f"{name}_places = np.array([{listed(places_of(recipe), each_line=16)}])\n"
        body = [
            f"w = np.full({self._size}, {self._words['zero']})",
            f"for n in range(len({name}_places)):",
            f"    w[{name}_places[n]] = inputs[n]",
            *(f"{name}_{number}(w)" for number in range(len(groups))),
            f"return w[{self._starts[recipe.steps[-1].name]} :]",
        ]
        yield "\n".join([f"def {name}(inputs):", *_indented(body), ""])


def in_loops(systems: Mapping[Recipe, str], is_precise: bool) -> list[str]:
    """Return functions that take an array of inputs at one point, and give the entries."""
    words = _PRECISE if is_precise else _FLOATS
    divisors = {"pivot": words["divisor"].format("rows[best, k]"), "total": words["divisor"].format("total")}
    helpers = [_IN_LOOPS[name].format(**words, **divisors) for name in solvers_of(list(systems))]
    return [*helpers, *(x for recipe, name in systems.items() for x in _Python(words, recipe).functions(name))]
