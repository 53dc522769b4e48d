"""A routine with sums in C99."""

from symbolic_polling.algebra.sums.terms import family_of
from symbolic_polling.output.code import c
from symbolic_polling.output.code.arrays.routine import array_routine, axes_of, layout_of
from symbolic_polling.output.code.arrays.steps import Step
from symbolic_polling.output.code.arrays.writer import COUNTER, RESERVED, Body, Language, lines_of
from symbolic_polling.output.code.program import Names
from symbolic_polling.output.code.python import indented
from symbolic_polling.output.code.routine import function_name, plain_comments, what_it_computes
from symbolic_polling.output.code.systems.c import VISITS
from symbolic_polling.results.solution import Solution

_LIBRARY = ("calloc", "free", "size_t", "abs", "div", "exit", "rand", "system", "labs", "ldiv", "qsort", "abort")


class C(Language):
    dialect = c.C()

    def wrapped(self, place: str, shift: int) -> str:
        return f"(({place} + {shift}) % size + size) % size"

    def masked(self, test: str, value: str) -> str:
        return f"({test} ? {value} : 0.0)"

    @staticmethod
    def _block(axes: range, lines: list[str]) -> list[str]:
        heads = [f"for (long {COUNTER}{n} = 0; {COUNTER}{n} < size; {COUNTER}{n}++) " for n in axes]
        return [*(head.rstrip() for head in heads[:-1]), "".join(heads[-1:]) + "{", *indented(lines), "}"]

    def step(self, step: Step, name: str, body: Body) -> list[str]:
        """Every array is 0 to begin with."""
        axes, lines = axes_of(step.target), [f"const double {variable} = {code};" for variable, code in body.statements]
        if step.kind == "visits":
            return [f"visits(size, {body.value}, {name});"]
        if step.kind in ("before", "after"):
            n = f"{COUNTER}0"
            head, last = (
                (f"{n} = 1; {n} < size; {n}++", f"{n} - 1")
                if step.kind == "before"
                else (f"{n} = size - 2; {n} >= 0; {n}--", f"{n} + 1")
            )
            return [f"for (long {head}) {name}[{n}] = {name}[{last}] + {body.value}[{last}];"]
        entry = self.entry(name, [self.counter(axis, axes) for axis in range(axes)], axes)
        made = [f"double {name} = 0;"] * (not axes)
        return [*made, *self._block(range(len(step.indices)), [*lines, f"{entry} += {body.value};"])]

    def check(self, axes: int, body: Body) -> list[str]:
        lines = [f"const double {variable} = {code};" for variable, code in body.statements]
        return self._block(range(axes), [*lines, f"valid = valid && ({body.value});"])


def _entries(axes: list[int]) -> str:
    powers = ((axes.count(n), word) for n, word in ((2, " * size * size"), (1, " * size"), (0, "")))
    return " + ".join(f"{count}{word}".removeprefix("1 * ") for count, word in powers if count) or "0"


def standalone(solution: Solution) -> str:
    """Return a function that takes the number of queues first, and writes the entries to `out`, row by row."""
    name = function_name(solution)
    reserved = (*c.RESERVED.split(), *_LIBRARY, *RESERVED, *(f"{COUNTER}{axis}" for axis in range(9)), name)
    routine = array_routine(solution, Names(reserved, c.C.reserved_pattern))
    arrays = [
        (routine.names[family_of(step.target)], axes_of(step.target)) for step in routine.steps if axes_of(step.target)
    ]
    sizes, written = [axes for _, axes in arrays], [axes_of(target) for target in routine.outputs.values()]
    n = f"{COUNTER}0"
    body = [
        f"for (long {n} = 0; {n} < {_entries(written)}; {n}++) out[{n}] = NAN;",
        f"double *memory = size > 0 ? calloc({_entries([*sizes, 0])}, sizeof(double)) : NULL;",
        "if (!memory) return;",
        *(f"double *{array} = memory + {_entries(sizes[:number])};" for number, (array, _) in enumerate(arrays)),
        "int valid = 1;",
        *lines_of(routine, C(), reserved),
    ]
    for number, target in enumerate(routine.outputs.values()):
        value = routine.names[family_of(target)] + f"[{n}]" * bool(written[number])
        length, start = _entries([written[number]]), _entries(written[:number])
        body.append(f"for (long {n} = 0; valid && {n} < {length}; {n}++) out[{start} + {n}] = {value};")
    arguments = (f"const double {code}[]" if axes_of(x) else f"double {code}" for x, code in routine.arguments.items())
    comments = [
        f"// {line}".replace("*/", "* /")
        for line in plain_comments([*what_it_computes(solution, routine.arguments), *layout_of(routine, "size")])
    ]
    helpers = [VISITS] * any(step.kind == "visits" for step in routine.steps)
    head = f"void {name}({', '.join(['long size', *arguments, 'double out[]'])})"
    return "\n".join(
        [
            *comments,
            "",
            "#include <math.h>",
            "#include <stdlib.h>",
            "",
            *helpers,
            head,
            "{",
            *indented([*body, "free(memory);"]),
            "}",
            "",
        ]
    )
