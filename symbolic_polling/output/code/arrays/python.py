"""A routine with sums in Python: on whole NumPy arrays, or in loops for numba and mpmath."""

from collections.abc import Sequence

from sympy import S

from symbolic_polling.algebra.sums.terms import family_of
from symbolic_polling.output.code import python
from symbolic_polling.output.code.arrays.routine import ArrayRoutine, array_routine, axes_of
from symbolic_polling.output.code.arrays.steps import Step
from symbolic_polling.output.code.arrays.writer import COUNTER, Body, Language, lines_of
from symbolic_polling.output.code.arrays.writer import RESERVED as OWN_NAMES
from symbolic_polling.output.code.program import Names
from symbolic_polling.output.code.routine import function_name, plain_comments, what_it_computes
from symbolic_polling.output.code.systems.python import VISITS
from symbolic_polling.results.solution import Solution

RESERVED = (*python.RESERVED, *OWN_NAMES, *(f"{COUNTER}{axis}" for axis in range(9)))

_VISITS_IN_LOOPS = """    def visits(chain):
        rest, counts = chain.copy(), np.full(size * size, {zero})
        for k in range(size):
            counts[k * size + k] += 1
        for k in range(size - 1):
            pivot = {zero}
            for j in range(k + 1, size):
                pivot += rest[k * size + j]
            for j in range(size):
                rest[k * size + j] /= {pivot}
                counts[k * size + j] /= {pivot}
            for i in range(size):
                share = rest[i * size + k]
                for j in range(size if i != k else 0):
                    rest[i * size + j] += share * rest[k * size + j]
                    counts[i * size + j] += share * counts[k * size + j]
        return counts
"""
_BY_QUEUE = """def _by_queue(value, axes, size):
    value = _floats(value)
    if value.ndim == 0:
        return np.broadcast_to(value, (size,) * axes)
    if value.shape[:axes] != (size,) * axes:
        raise ValueError(f"An array has the shape {value.shape}. It must start with {(size,) * axes}.")
    return np.moveaxis(value, range(axes), range(-axes, 0))

"""


class Arrays(Language):
    """The axes of the points come first, with the `shape`; and those of the queues last."""

    dialect = python.NumPy()

    def counter(self, axis: int, axes: int) -> str:
        return f"{COUNTER}0" + (f"[{', '.join(':' if n == axis else 'None' for n in range(axes))}]" if axes > 1 else "")

    def fixed(self, code: str, axes: int) -> str:
        return f"np.full({(1,) * axes}, {code})" if axes else code

    def entry(self, name: str, places: Sequence[str], axes: int) -> str:
        if list(places) == [self.counter(axis, axes) for axis in range(axes)]:
            return name
        return f"{name}[..., {', '.join(places or ['None'] * axes)}]"

    def masked(self, test: str, value: str) -> str:
        return f"np.where({test}, {value}, 0.0)"

    @staticmethod
    def _full(body: Body, axes: int) -> str:
        return f"np.broadcast_to({body.value}, shape + (size,) * {axes})"

    def step(self, step: Step, name: str, body: Body) -> list[str]:
        lines = [f"{variable} = {code}" for variable, code in body.statements]
        if step.kind in ("before", "after"):
            target, source = ("1:", ":-1") if step.kind == "before" else ("-2::-1", ":0:-1")
            return [
                f"{name} = np.zeros(shape + (size,))",
                f"{name}[..., {target}] = np.cumsum({body.value}[..., {source}], -1)",
            ]
        full = self._full(body, len(step.indices))
        return [
            *lines,
            f"{name} = "
            + {"fill": full, "sum": f"np.asarray({full}.sum(-1))", "visits": f"visits({body.value})"}[step.kind],
        ]

    def check(self, axes: int, body: Body) -> list[str]:
        last = f"valid = valid & {self._full(body, axes)}.all({tuple(range(-axes, 0))})"
        return [*(f"{variable} = {code}" for variable, code in body.statements), last]


class Loops(Language):
    def __init__(self, is_precise: bool) -> None:
        self.dialect = python.Mpmath() if is_precise else python.NumPy()
        self.zero = self.dialect.literal(S.Zero)

    def masked(self, test: str, value: str) -> str:
        return f"({value} if {test} else {self.zero})"

    @staticmethod
    def _loops(axes: range, lines: list[str]) -> list[str]:
        for axis in reversed(axes):
            lines = [f"for {COUNTER}{axis} in range(size):", *python.indented(lines)]
        return lines

    def step(self, step: Step, name: str, body: Body) -> list[str]:
        axes, lines = axes_of(step.target), [f"{variable} = {code}" for variable, code in body.statements]
        made = [f"{name} = np.full(size**{axes}, {self.zero})"] * bool(axes)
        entry = self.entry(name, [self.counter(axis, axes) for axis in range(axes)], axes)
        if step.kind == "visits":
            return [f"{name} = visits({body.value})"]
        if step.kind in ("before", "after"):
            places, last = (
                ("1, size", f"{COUNTER}0 - 1") if step.kind == "before" else ("size - 2, -1, -1", f"{COUNTER}0 + 1")
            )
            return [
                *made,
                f"for {COUNTER}0 in range({places}):",
                f"    {entry} = {name}[{last}] + {body.value}[{last}]",
            ]
        if step.kind == "fill":
            return [*made, *self._loops(range(axes), [*lines, f"{entry} = {body.value}"])]
        summing = self._loops(range(axes, axes + 1), [*lines, f"total += {body.value}"])
        return [*made, *self._loops(range(axes), [f"total = {self.zero}", *summing, f"{entry} = total"])]

    def check(self, axes: int, body: Body) -> list[str]:
        return self._loops(
            range(axes), [*(f"{variable} = {code}" for variable, code in body.statements), f"valid &= {body.value}"]
        )


def _has_visits(routine: ArrayRoutine) -> bool:
    return any(step.kind == "visits" for step in routine.steps)


def _on_arrays(routine: ArrayRoutine) -> list[str]:
    """Return the lines that leave each output in `values`, with the axes of its queues first."""
    lines = [f"{COUNTER}0, valid, values = np.arange(size), np.True_, {{}}", *lines_of(routine, Arrays(), RESERVED)]
    for key, target in routine.outputs.items():
        axes, name = axes_of(target), routine.names[family_of(target)]
        lines.append(
            f"values[{key!r}] = np.where(valid, np.moveaxis({name}, range({-axes}, 0), range({axes})), np.nan)[()]"
        )
    return lines


def numpy_source(routine: ArrayRoutine) -> str:
    head = f"def formula({', '.join(['size', 'shape', *routine.arguments.values()])}):"
    body = python.indented([*_on_arrays(routine), "return tuple(values.values())"])
    return "\n".join([*[VISITS] * _has_visits(routine), '@np.errstate(all="ignore")', head, *body, ""])


def loop_source(routine: ArrayRoutine, is_precise: bool) -> str:
    """Return a function for one point, whose arrays are flat. It gives `valid`, and then each output."""
    language = Loops(is_precise)
    helper = _VISITS_IN_LOOPS.format(zero=language.zero, pivot=language.dialect.divisor("pivot"))
    outputs = ", ".join(routine.names[family_of(target)] for target in routine.outputs.values())
    body = python.indented(["valid = True", *lines_of(routine, language, RESERVED), f"return valid, {outputs}"])
    head = f"def formula({', '.join(['size', *routine.arguments.values()])}):"
    return "\n".join([head, *[helper] * _has_visits(routine), *body, ""])


def standalone(solution: Solution) -> str:
    """Return a module that needs only NumPy."""
    name = function_name(solution)
    names = Names((*RESERVED, name))
    routine = array_routine(solution, names)
    count, arguments = names.new(routine.count.name), routine.arguments.items()
    arrays = ", ".join(code for symbol, code in arguments if axes_of(symbol))
    body = [
        f"size = {count} or next((len(value) for value in [{arrays}] if np.ndim(value)), None)",
        "if not size:",
        f'    raise ValueError("The number of queues is not known. Give {count}, or an array.")',
        *(
            f"{code} = " + (f"_by_queue({code}, {axes_of(x)}, size)" if axes_of(x) else f"_floats({code})")
            for x, code in arguments
        ),
        "shape = ()",
        *(f"shape = np.broadcast_shapes(shape, {code}.shape[: {code}.ndim - {axes_of(x)}])" for x, code in arguments),
        *_on_arrays(routine),
        "return values['']" if "" in routine.outputs else "return values",
    ]
    signature = f"def {name}({', '.join(['*', *routine.arguments.values(), f'{count}=None'])}):"
    helpers = [python.READER, _BY_QUEUE, *[VISITS] * _has_visits(routine)]
    lines = [
        *what_it_computes(solution, routine.arguments),
        "The first axis of an indexed argument runs over the queues. A set is 1 at its queues, and 0 at the others.",
    ]
    comments = ["#", "#", *(f"# {line}" for line in plain_comments(lines))]  # the first lines could declare an encoding
    return "\n".join(
        [
            *comments,
            "",
            "import numpy as np",
            "",
            "",
            *helpers,
            '@np.errstate(all="ignore")',
            signature,
            *python.indented(body),
            "",
        ]
    )
