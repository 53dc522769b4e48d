"""An entry of a recipe's answer as a SymPy expression, and as a named part."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

from flint import fmpq
from sympy import Atom, Expr, Float, Integer, Rational, S, Symbol, Tuple

from symbolic_polling.algebra.budget import is_out_of_time, limits
from symbolic_polling.algebra.systems.exactly import FRACTIONS, answer
from symbolic_polling.algebra.systems.recipe import Recipe
from symbolic_polling.algebra.trees import nodes, substitution
from symbolic_polling.algebra.worksheet import Part
from symbolic_polling.errors import TooLargeError

_SECONDS_TO_CLOSE = 100


class Held(Atom):
    """A recipe among the arguments of an expression."""

    __slots__ = ("_digest", "recipe")
    recipe: Recipe
    _digest: str

    def __new__(cls, recipe: Recipe) -> "Held":
        held: Held = Atom.__new__(cls)
        held.recipe = recipe
        held._digest = hashlib.sha256(repr((recipe.tables, recipe.steps)).encode()).hexdigest()
        return held

    def __getnewargs__(self) -> tuple[Recipe]:
        return (self.recipe,)

    def _hashable_content(self) -> tuple[str]:
        return (self._digest,)

    def _sympystr(self, printer: object) -> str:
        return f"system{self._digest[:8]}"


class Solved(Expr):
    """Its arguments are the recipe, the entry's place and the inputs. At fractions and floats it is a number."""

    is_commutative = True

    def __new__(cls, held: Held, place: Integer, inputs: Tuple) -> Expr:  # type: ignore[misc, unused-ignore]
        if not all(value.is_Number for value in inputs):
            return Expr.__new__(cls, held, S(place), inputs)
        value = _at_numbers(held, inputs)[place]
        return value.evalf(15) if any(x.is_Float for x in inputs) else value

    @property
    def recipe(self) -> Recipe:
        return self.args[0].recipe  # type: ignore[no-any-return, unused-ignore]

    @property
    def place(self) -> int:
        return int(self.args[1])

    @property
    def inputs(self) -> Tuple:
        return self.args[2]

    @property
    def system(self) -> tuple[Held, Tuple]:
        """What the entries of one answer share."""
        return self.args[0], self.inputs

    @property
    def is_number(self) -> bool:
        return all(value.is_number for value in self.inputs)

    def along(self, slope: Callable[[Expr], Expr]) -> Expr:
        """Return the derivative in the direction that gives each input its slope."""
        found = _differentiated(*self.system, Tuple(*map(slope, self.inputs)))
        return S.Zero if found is None else Solved(found[0], self.args[1], found[1])

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return self.along(lambda value: value.diff(symbol) if value.has(symbol) else S.Zero)

    def _eval_evalf(self, bits: int) -> Expr:
        if not self.is_number:
            return self
        close = Tuple(*(Rational(value.evalf(bits // 3 + 30)) for value in self.inputs))
        return Float(_at_numbers(self.args[0], close)[self.place], precision=bits)

    def _sympystr(self, printer: object) -> str:
        return f"Solved({self.place + 1} of {self.args[0]}, with {len(self.inputs)} coefficients)"

    def _latex(self, printer: object) -> str:
        return rf"\mathrm{{solved}}_{{{self.place + 1}}}"


@lru_cache(maxsize=8)
def _at_numbers(held: Held, inputs: Tuple) -> list[Expr]:
    with suppress(ZeroDivisionError, TypeError):  # an input or the answer has no finite value
        found = answer(held.recipe, [fmpq(x.p, x.q) for x in map(Rational, inputs)], FRACTIONS)
        return [Rational.from_coprime_ints(int(x.p), int(x.q)) for x in found]
    return [S.NaN] * held.recipe.steps[-1].shape[0]


@lru_cache(maxsize=8)
def _differentiated(held: Held, inputs: Tuple, slopes: Tuple) -> tuple[Held, Tuple] | None:
    varying = {
        table.name: own
        for table, values in held.recipe.filled(slopes)
        if (own := tuple(place for place, value in zip(table.places, values, strict=True) if value != 0))
    }
    recipe = held.recipe.differentiated(varying)
    if recipe is None:
        return None
    return Held(recipe), Tuple(*inputs, *(slope for slope in slopes if slope != 0))


def solved_in(formulas: Iterable[Expr]) -> list[Solved]:
    return [node for node in nodes(formulas, lambda x: not isinstance(x, Solved)) if isinstance(node, Solved)]


@dataclass(frozen=True)
class SystemPart(Part):
    """A part that is `Solved`. If a closed form is within reach, `closed` derives it, in the model's own symbols."""

    closed: Callable[[], Expr] | None = field(default=None, compare=False)

    @cached_property
    def size(self) -> int:
        """Nothing is gained by writing it out for its looks."""
        return 10_000

    def written_out(self, put: Callable[[Expr], Expr]) -> Expr:
        try:
            with limits(_SECONDS_TO_CLOSE):
                return self.closed() if self.closed else put(self.formula)
        except TooLargeError:
            if is_out_of_time():
                raise
            return put(self.formula)

    def rewritten(self, formula: Expr, values: Mapping[Symbol, Expr]) -> Part:
        return replace(
            self, definition=formula, closed=self.closed and partial(_with_values, self.closed, dict(values))
        )


def _with_values(closed: Callable[[], Expr], values: Mapping[Symbol, Expr]) -> Expr:
    return substitution(values)(closed())
