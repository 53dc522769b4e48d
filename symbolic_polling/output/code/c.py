"""A routine in C99."""

from symbolic_polling.output.code.program import Dialect
from symbolic_polling.output.code.routine import flat, function_name, header, leading_to, limits_of, routine_of
from symbolic_polling.output.code.systems.c import functions
from symbolic_polling.output.code.systems.loops import listed
from symbolic_polling.results.solution import Solution

RESERVED = """auto break case char const continue default do double else enum extern float for goto if inline int
long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm
typeof bool true false out valid pow sqrt exp log sin cos tan sinh cosh tanh fabs floor fmin fmax linux unix isnan
isinf isfinite isnormal signbit math_errhandling complex imaginary errno stdin stdout stderr assert compl bitand bitor
xor and_eq or_eq xor_eq not_eq alignas alignof constexpr nullptr noreturn static_assert thread_local typeof_unqual
i386 mips sparc sun near far catch class concept consteval constinit const_cast decltype delete dynamic_cast explicit
export friend mutable namespace new noexcept operator private protected public reinterpret_cast requires static_cast
template this throw typeid typename using virtual wchar_t"""


class C(Dialect):
    both, either = "&&", "||"
    reserved_pattern = r"I|[A-Z]{2}[A-Z0-9_]*|[A-Z]_[A-Z0-9_]*[A-Z].*|(M|FP|FE|FLT|DBL|L|P)_[A-Za-z]{2}.*"  # macros

    def function(self, name: str) -> str:
        return f"f{name}" if name in ("abs", "min", "max") else name

    def call(self, system: str, inputs: list[str]) -> str:
        return f"{system}((const double[]){{{listed(inputs)}}})"

    def entry(self, solution: str, place: int) -> str:
        return f"{solution}.at[{place}]"

    def power(self, base: str, exponent: str) -> str:
        return f"pow({base}, {exponent})"


def standalone(solution: Solution) -> str:
    """Return a function that writes the entries to `out`, row by row."""
    name = function_name(solution)
    routine = routine_of(solution, C(), (*RESERVED.split(), name))
    codes = flat(routine.outputs)
    ending = ["int valid = 1;", *(f"valid = valid && {test};" for test in routine.tests)]
    for place, code in enumerate(codes):
        for test, there in limits_of(routine, place):
            code = f"({test} ? {there} : {code})"
        ending.append(f"out[{place}] = valid ? {code} : NAN;")
    kinds = {system: f"struct {system}" for system in routine.systems.values()}
    body = [
        f"const {kinds.get(code.partition('(')[0], 'double')} {variable} = {code};"
        for variable, code in leading_to(ending, routine.statements)
    ]
    parameters = ", ".join(
        [*(f"double {argument}" for argument in routine.arguments.values()), f"double out[{len(codes)}]"]
    )
    comments = [f"// {line}".replace("*/", "* /") for line in header(solution, routine)]
    lines = [f"    {line}" for line in (*body, *ending)]
    return "\n".join(
        [
            *comments,
            "",
            "#include <math.h>",
            "",
            *functions(routine.systems),
            f"void {name}({parameters})",
            "{",
            *lines,
            "}",
            "",
        ]
    )
