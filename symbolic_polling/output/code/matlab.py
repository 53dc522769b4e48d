"""A routine for Octave and MATLAB."""

from symbolic_polling.output.code.program import Dialect
from symbolic_polling.output.code.routine import flat, function_name, header, limits_of, routine_of
from symbolic_polling.output.code.systems.loops import listed
from symbolic_polling.output.code.systems.matlab import functions
from symbolic_polling.results.solution import Solution

RESERVED = """break case catch classdef continue do else elseif for function global if otherwise parfor persistent
return spmd switch try until while arguments enumeration events methods properties out valid blank entry limit here
sqrt exp log sin cos tan sinh cosh tanh abs floor min max real imag double zeros size numel reshape true NaN"""


class Matlab(Dialect):
    times, over = ".*", "./"
    reserved_pattern = r"end.*|unwind_protect.*|(var|n)arg(in|out)"

    def real(self, operand: str) -> str:
        return f"real({operand}) + 0 ./ (imag({operand}) == 0)"

    def call(self, system: str, inputs: list[str]) -> str:
        entries = listed(inputs, ", ...\n    ")
        return f"{system}(blank, {{{entries}}})"

    def entry(self, solution: str, place: int) -> str:
        return f"{solution}{{{place + 1}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base} .^ {exponent}"


def standalone(solution: Solution) -> str:
    """Return a function whose value has a row for each entry, and a column for each point."""
    name = function_name(solution)
    routine = routine_of(solution, Matlab(), (*RESERVED.split(), name))
    names, codes = list(routine.arguments.values()), flat(routine.outputs)
    body = [f"{argument} = double({argument});" for argument in names]
    body.append(f"blank = zeros(size({' + '.join(names) or 0}));")
    body += [f"{variable} = {code};" for variable, code in routine.statements]
    body += ["valid = blank == 0;", *(f"valid = valid & ({test});" for test in routine.tests)]
    body.append(f"out = zeros({len(codes)}, numel(blank));")
    for place, code in enumerate(codes):
        body.append(f"entry = blank + {code};")
        for test, there in limits_of(routine, place):
            body += [
                f"here = valid & ({test});",
                f"limit = blank + {there};",
                "entry(here) = limit(here);",
            ]
        body += ["entry(~valid) = NaN;", f"out({place + 1}, :) = entry(:);"]
    comments = [
        f"% {line}"
        for line in (*header(solution, routine), "The value has a row for each entry, and a column for each point.")
    ]
    return "\n".join(
        [
            f"function out = {name}({', '.join(names)})",
            *comments,
            *(f"  {line}" for line in body),
            "end",
            "",
            *functions(routine.systems),
        ]
    )
