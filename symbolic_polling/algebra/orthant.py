"""New variables for a region given by inequalities, which need only not be negative.

x >= c becomes x = c + u. Q(x) < P, with Q linear, becomes x = P u / (1 + Q(u)): for loads that sum to less
than 1, that is u_i / (1 + sum u). Every point of the region has such variables. An inequality that fits
neither form is left out, which makes the region larger: so what holds for all the new variables holds in it.
"""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import fmpz_mpoly
from sympy import Add, Dummy, Expr, S, Symbol

from symbolic_polling.algebra.budget import is_out_of_time, limits
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import Field, factors_of
from symbolic_polling.algebra.trees import size, substitution, symbols_in
from symbolic_polling.errors import TooLargeError

_LARGEST_MARGIN = 5000  # terms


class _Margin(NamedTuple):
    formula: Expr
    is_strict: bool


def common_sign(polynomial: fmpz_mpoly) -> int | None:
    """Return the sign that all coefficients have, if they have one."""
    coefficients = polynomial.coeffs()
    return 0 if not coefficients else 1 if min(coefficients) > 0 else -1 if max(coefficients) < 0 else None


def used_by(powers: Sequence[int], variables: Sequence[Expr]) -> set[Expr]:
    return {variable for variable, power in zip(variables, powers, strict=False) if power > 0}


class Orthant:
    """`images` has each symbol in the new `variables`. Of those, the `strict` ones are never 0.

    `nonzero` has further formulas in them that are positive, and `left_out` the margins that were of no use.
    """

    def __init__(
        self, symbols: Iterable[Symbol], conditions: Iterable[Condition], wholes: Collection[Symbol] = ()
    ) -> None:
        self.images: dict[Symbol, Expr] = {symbol: symbol for symbol in symbols}
        self.variables: list[Symbol] = []
        self.strict: set[Symbol] = set()
        self.wholes = set(wholes)
        self.nonzero: list[Expr] = []
        ordered = sorted(dict.fromkeys(_Margin(c.margin, "=" not in c.relation) for c in conditions), key=_rank)
        self._pending = [margin for margin in ordered if not margin.formula.is_number]
        self._use_margins()
        for symbol in [x for x in symbols_in(self.images.values()) if x not in self.variables]:
            is_whole = symbol in self.wholes
            self._replace({symbol: self._new(is_whole=is_whole) - self._new(is_whole=is_whole)})
        self._use_margins()
        self.left_out = [margin.formula for margin in self._pending]

    def _use_margins(self) -> None:
        """Take the first margin that is of use, until none is."""
        place = 0
        while place < len(self._pending):
            margin, is_used = self._pending.pop(place), False
            with suppress(ZeroDivisionError):
                try:
                    with limits(terms=_LARGEST_MARGIN):
                        is_used = self._use(margin)
                except TooLargeError:
                    if is_out_of_time():
                        raise
            if not is_used:
                self._pending.insert(place, margin)
            place = 0 if is_used else place + 1

    def _new(self, is_strict: bool = False, is_whole: bool = False) -> Symbol:
        self.variables.append(variable := Dummy(f"u{len(self.variables)}"))
        self.strict |= {variable} if is_strict else set()
        self.wholes |= {variable} if is_whole else set()
        return variable

    def _replace(self, values: dict[Symbol, Expr]) -> None:
        put = substitution(values)
        self.images = {symbol: put(image) for symbol, image in self.images.items()}
        self._pending = [margin._replace(formula=put(margin.formula)) for margin in self._pending]
        self.nonzero = [*map(put, self.nonzero), *(value for old, value in values.items() if old in self.strict)]
        self.variables = [variable for variable in self.variables if variable not in values]

    def _sign(self, polynomial: fmpz_mpoly, field: Field) -> int | None:
        is_signed = used_by(polynomial.degrees(), field.variables) <= set(self.variables)
        return common_sign(polynomial) if is_signed else None

    def _is_strict(self, polynomial: fmpz_mpoly, field: Field) -> bool:
        return bool(self._sign(polynomial, field)) and any(
            used_by(powers, field.variables) <= self.strict for powers in polynomial.monoms()
        )

    def _use(self, margin: _Margin) -> bool:
        """Divide out the factors whose sign is known, and change variables by what is left."""
        field = Field([margin.formula])
        fraction = field.fraction(margin.formula)
        if not field.is_free or not fraction:
            return not fraction
        rest, may_be_zero = fraction.numerator.context().constant(1), []
        for side in (fraction.numerator, fraction.denominator):
            content, factors = factors_of(side)
            rest *= 1 if content > 0 else -1
            for factor, power in factors:
                if not self._sign(factor, field) and power % 2:
                    rest *= factor
                elif side is fraction.numerator and not self._is_strict(factor, field):
                    may_be_zero.append(factor)
        if rest.is_one() or (margin.is_strict and may_be_zero):
            for factor in (x for x in may_be_zero if margin.is_strict and self._sign(x, field)):
                self.nonzero.append(formula := field.polynomial(factor))
                self.strict |= {formula} if formula.is_Symbol else set()
        elif may_be_zero:
            return False
        return rest.is_one() or self._shift(rest, field, margin.is_strict) or self._scale(rest, field, margin.is_strict)

    def _shift(self, margin: fmpz_mpoly, field: Field, is_strict: bool) -> bool:
        """Make a x + r the new variable, where a is never 0, and no sign that x has is lost."""
        for place, (old, degree) in enumerate(zip(field.variables, margin.degrees(), strict=False)):
            slope, rest = margin.derivative(place), margin.subs({place: 0})
            if degree != 1 or not self._is_strict(slope, field):
                continue
            if old in self.variables and not (self._sign(slope, field) == 1 and self._sign(rest, field) in (0, -1)):
                continue
            is_whole = old in self.wholes and slope.is_one() and rest.is_constant()
            if old in self.wholes and not is_whole and old in self.variables:
                continue
            new = self._new(is_strict and not is_whole, is_whole) + int(is_strict and is_whole)
            self._replace({old: (new - field.polynomial(rest)) / field.polynomial(slope)})
            return True
        return False

    def _scale(self, margin: fmpz_mpoly, field: Field, is_strict: bool) -> bool:
        slopes = self._falling(margin, field)
        rest = margin.subs(dict.fromkeys(slopes, 0))
        is_covered = (
            is_strict or self._is_strict(rest, field) or all(self._is_strict(x, field) for x in slopes.values())
        )
        if not (slopes and is_covered):
            return False
        new = {place: self._new() for place in slopes}
        below = Add(S.One if is_strict else self._new(), *(field.polynomial(-slopes[n]) * new[n] for n in slopes))
        self._pending.insert(0, _Margin(field.polynomial(rest), is_strict))
        self.nonzero += [below] * (not is_strict)
        values = {field.variables[place]: field.polynomial(rest) * new[place] / below for place in slopes}
        self.strict |= {new[place] for place in slopes if field.variables[place] in self.strict}
        self._replace(values)
        return True

    def _falling(self, margin: fmpz_mpoly, field: Field) -> dict[int, fmpz_mpoly]:
        """Return the slopes by variables in which the margin falls, and is linear together. They cover most terms."""
        slopes = {
            place: margin.derivative(place)
            for place, (variable, degree) in enumerate(zip(field.variables, margin.degrees(), strict=False))
            if degree == 1 and variable in self.variables and variable not in self.wholes
        }
        falling = [place for place, slope in slopes.items() if self._sign(slope, field) == -1]
        uses = {place: sum(image.has(field.variables[place]) for image in self.images.values()) for place in falling}
        chosen: dict[int, fmpz_mpoly] = {}
        for place in sorted(falling, key=lambda place: (-len(slopes[place]), uses[place])):
            if not any(slopes[place].degrees()[other] > 0 for other in chosen):
                chosen[place] = slopes[place]
        return chosen


def _rank(margin: _Margin) -> tuple[bool, bool, bool, int]:
    """Lower bounds of one symbol go first, and stability last. A sum of probabilities goes before its terms."""
    symbols = symbols_in([margin.formula])
    is_linear = all(term.as_coeff_Mul()[1].is_Atom for term in Add.make_args(margin.formula))
    is_lower = len(symbols) == 1 and is_linear and bool(margin.formula.coeff(symbols[0]).is_positive)
    return not is_lower, not is_linear, margin.is_strict, -len(symbols) if is_linear else size(margin.formula)
