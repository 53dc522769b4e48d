"""A routine with sums for Octave and MATLAB, on whole arrays."""

from collections.abc import Sequence

from symbolic_polling.algebra.sums.terms import family_of
from symbolic_polling.output.code import matlab
from symbolic_polling.output.code.arrays.routine import array_routine, axes_of, layout_of
from symbolic_polling.output.code.arrays.steps import Step
from symbolic_polling.output.code.arrays.writer import COUNTER, RESERVED, Body, Language, lines_of
from symbolic_polling.output.code.program import Names
from symbolic_polling.output.code.routine import function_name, plain_comments, what_it_computes
from symbolic_polling.output.code.systems.matlab import VISITS
from symbolic_polling.results.solution import Solution

_LIBRARY = ("sum", "cumsum", "flipud", "mod", "all", "eye", "length", "count")
_HELPERS = """
function out = pick(values, places)
  out = reshape(values(places + 1), size(places));
end

function out = masked(test, values)
  out = values + zeros(size(test));
  out(~(test | false(size(out)))) = 0;
end
"""


class Matlab(Language):
    """`size` is a function here, so the number of places is `count`."""

    dialect = matlab.Matlab()
    unequal, count = "~=", "count"

    def counter(self, axis: int, axes: int) -> str:
        return f"reshape({COUNTER}0, [{'1 ' * axis}count])" if axis else f"{COUNTER}0"

    def wrapped(self, place: str, shift: int) -> str:
        return f"mod({place} + {shift}, count)"

    def entry(self, name: str, places: Sequence[str], axes: int) -> str:
        if not places or list(places) == [self.counter(axis, axes) for axis in range(len(places))]:
            return name
        return f"pick({name}, {' + count * '.join(places)})"

    def masked(self, test: str, value: str) -> str:
        return f"masked({test}, {value})"

    def step(self, step: Step, name: str, body: Body) -> list[str]:
        axes, value = len(step.indices), body.value
        full = f"{value} + zeros([{'count ' * axes}1 1])" if axes else value
        code = {
            "fill": full,
            "sum": f"sum({full}, {axes})",
            "before": f"cumsum([0; {value}(1:end - 1, 1)])",
            "after": f"flipud(cumsum(flipud([{value}(2:end, 1); 0])))",
            "visits": f"visits({value})",
        }
        return [*(f"{variable} = {code};" for variable, code in body.statements), f"{name} = {code[step.kind]};"]

    def check(self, axes: int, body: Body) -> list[str]:
        lines = [f"{variable} = {code};" for variable, code in body.statements]
        return [*lines, f"valid = valid && all(reshape({body.value}, [], 1));"]


def standalone(solution: Solution) -> str:
    """Return a function for one point, whose value is a column of all the entries."""
    name = function_name(solution)
    reserved = (*matlab.RESERVED.split(), *_LIBRARY, *RESERVED, f"{COUNTER}0", "false", name)
    routine = array_routine(solution, Names(reserved, matlab.Matlab.reserved_pattern))
    arrays = {code: axes_of(symbol) for symbol, code in routine.arguments.items() if axes_of(symbol)}
    body = [f"count = max([{', '.join(f'length({code})' for code in arrays)}]);"] * bool(arrays)
    for symbol, code in routine.arguments.items():
        shape = ("", "(:)) + zeros(count, 1", ") + zeros(count")[axes_of(symbol)]
        body.append(f"{code} = double({code}{shape});")
    body += [f"{COUNTER}0 = (0:count - 1).';", "valid = true;", *lines_of(routine, Matlab(), reserved)]
    outputs = (f"reshape({routine.names[family_of(target)]}.', [], 1)" for target in routine.outputs.values())
    body += [f"out = [{'; '.join(outputs)}];", "if ~valid", "  out(:) = NaN;", "end"]
    comments = plain_comments([*what_it_computes(solution, routine.arguments), *layout_of(routine, "count")])
    head = f"function out = {name}({', '.join([*['count'] * (not arrays), *routine.arguments.values()])})"
    helpers = _HELPERS + f"\n{VISITS}" * any(step.kind == "visits" for step in routine.steps)
    return "\n".join([head, *(f"% {line}" for line in comments), *(f"  {line}" for line in body), "end", helpers])
