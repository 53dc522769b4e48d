"""The order in which a paper would write the terms of a sum and the factors of a product."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from sympy import Add, Expr, Mul, Rational

from symbolic_polling.algebra.sums.terms import Total

_LEADING = ("N", "lambda", "gamma", "rho", "q", "p")  # counts, rates and probabilities go before times


class Product(NamedTuple):
    """A term, as a coefficient and the factors above and below the line."""

    coefficient: Rational
    above: list[Expr]
    below: list[Expr]


def as_product(term: Expr) -> Product:
    """Split a term. A common whole factor comes out of a bracket: 2 (1 - rho), not (2 - 2 rho)."""
    coefficient, rest = term.as_coeff_Mul(rational=True)
    above: list[Expr] = []
    below: list[Expr] = []
    for factor in Mul.make_args(rest):
        if factor == 1:
            continue
        base, exponent = (factor.base, factor.exp) if factor.is_Pow else (factor, Rational(1))
        if base.is_Add and exponent.is_Integer and factor is not term:
            common, base = _common_factor(base)
            coefficient *= common**exponent
        if exponent.is_Rational and exponent < 0:
            below.append(base**-exponent)
        else:
            above.append(base**exponent if base.is_Add else factor)
    for place, factor in enumerate(above):
        if coefficient < 0 and factor.is_Add and factor is not term and _falls_with_the_count(factor):
            coefficient, above[place] = -coefficient, -factor
    return Product(coefficient, sorted(above, key=_factor_key), sorted(below, key=_factor_key))


def _falls_with_the_count(total: Expr) -> bool:
    """A paper writes + r (N - 1), and not - r (1 - N)."""
    return any(c < 0 and str(getattr(rest, "name", "")) == "N" for c, rest in (x.as_coeff_Mul() for x in total.args))


def _common_factor(total: Expr) -> tuple[Rational, Expr]:
    coefficients = [term.as_coeff_Mul(rational=True)[0] for term in total.args]
    common = math.gcd(*(c.p for c in coefficients)) if all(c.q == 1 for c in coefficients) else 1
    common *= -1 if all(c < 0 for c in coefficients) else 1
    return Rational(common), total if common == 1 else Add(*(term / common for term in total.args))


def ordered_terms(total: Expr) -> list[Expr]:
    """Return the terms: monomials by rising degree, then the rest; but a positive one first."""
    terms = sorted(Add.make_args(total), key=_term_key)
    first = next((i for i, term in enumerate(terms) if term.as_coeff_Mul()[0] > 0), 0)
    terms.insert(0, terms.pop(first))
    return terms


@lru_cache(maxsize=4096)
def _factor_key(factor: Expr) -> tuple[Any, ...]:
    base = factor.base if factor.is_Pow else factor
    if not base.is_Symbol:
        return (1 + isinstance(base, Total), len(base.args), [_factor_key(arg) for arg in base.args[:2]])
    stem = re.split(r"[_\d]", base.name)[0]
    rank = _LEADING.index(stem) if stem in _LEADING else len(_LEADING)
    return (0, rank, stem.swapcase(), [int(n) for n in re.findall(r"\d{1,9}", base.name)], base.name)


def _term_key(term: Expr) -> tuple[Any, ...]:
    factors = [factor for factor in Mul.make_args(term) if not factor.is_Number]
    powers = [factor.as_base_exp() for factor in factors]
    is_monomial = all(base.is_Symbol and power.is_Integer for base, power in powers)
    degree = sum(abs(int(power)) for _, power in powers) if is_monomial else 0
    return (not is_monomial, degree, sorted(map(_factor_key, factors)))
