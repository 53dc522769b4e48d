"""From a FLINT polynomial to a SymPy sum: late, and without SymPy's own sorting, which is most of the cost.

SymPy sorts the arguments of every product and sum by comparing them in Python. Here the symbols are sorted that
way once, and the terms by keys made of their ranks. The result is the same canonical form.
"""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, cmp_to_key
from itertools import chain
from operator import itemgetter

from flint import fmpz, fmpz_mpoly
from sympy import Add, Basic, Expr, Integer, Mul, Symbol

from symbolic_polling.algebra.budget import spend

_WRITTEN_UP_TO = 2_000_000  # terms; SymPy needs about 600 bytes for each
_AT_ONCE = 20_000  # terms between two looks at the budget


class Polynomial:
    """A polynomial in the variables of `terms`, as FLINT holds it."""

    def __init__(self, polynomial: fmpz_mpoly, terms: "Terms") -> None:
        self._polynomial, self._length, self._terms = polynomial, len(polynomial), terms
        self.variables = [x for x, degree in zip(terms.variables, polynomial.degrees(), strict=False) if degree > 0]

    @cached_property
    def _text(self) -> str:
        """FLINT prints its terms faster than it hands them over; and text pickles."""
        return str(self._polynomial).replace(" - ", " + -").replace("-x", "-1*x")

    @cached_property
    def size(self) -> int:
        """About the number of symbols and numbers that it takes to write it out."""
        if self._length > 1000:
            return self._length * (1 + len(self.variables) // 3)
        return self._length + self._text.count("*") + self._text.count("^")

    def __getstate__(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("_text", "_length", "_terms", "variables")}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and (self.variables, self._text) == (other.variables, other._text)

    def __hash__(self) -> int:
        return hash(self._text)

    def expression(self, put: Callable[[Expr], Expr] | None = None) -> Expr:
        """Return the expanded sum, with `put` applied to each variable."""
        spend(self._length * (1 if self._length <= _WRITTEN_UP_TO else 8))
        with _collector_paused():
            return (self._terms.under(put) if put else self._terms).sum(self._text.split(" + "))


class Terms:
    """Builds the terms of all polynomials in some variables, each term once. FLINT calls variable 3 `x3`."""

    def __init__(self, variables: Sequence[Expr]) -> None:
        self.variables = variables
        self._keys, self._factors = _Memory(self._keys_of), dict[str, Expr]()
        self._terms: dict[str, tuple[str, Expr]] = {}
        self._others: dict[tuple[Expr, ...], Terms] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Terms, (self.variables,)

    def under(self, put: Callable[[Expr], Expr]) -> "Terms":
        values = tuple(map(put, self.variables))
        return self._others.get(values) or self._others.setdefault(values, Terms(values))

    @cached_property
    def _ranks(self) -> dict[Expr, int] | None:
        """The place of each symbol; None unless the variables are products of powers of different symbols."""
        powers = [factor.as_base_exp() for variable in self.variables for factor in Mul.make_args(variable)]
        bases = {base for base, power in powers if type(base) is Symbol and base.is_commutative and power.is_Integer}
        ranks = {base: rank for rank, base in enumerate(sorted(bases, key=cmp_to_key(Basic.compare)))}
        return ranks if len(ranks) == len(powers) else None

    def sum(self, terms: list[str]) -> Expr:
        if self._ranks is None:
            products: list[Expr] = []
            for term in terms:
                spend(len(products))
                products.append(Mul(*map(self._factor, term.split("*"))))
            return Add(*products)
        known, keyed = self._terms, list[tuple[str, Expr]]()
        for start in range(0, len(terms), _AT_ONCE):
            spend(start)
            keyed += [known.get(term) or self._keyed_term(term) for term in terms[start : start + _AT_ONCE]]
        keyed.sort(key=itemgetter(0))
        return Add._from_args([product for _, product in keyed], True)

    def _factor(self, word: str) -> Expr:
        name, _, power = word.partition("^")
        return self.variables[int(name[1:])] ** int(power or 1) if name[0] == "x" else Integer(int(fmpz(word)))

    def _keyed_term(self, term: str) -> tuple[str, Expr]:
        """Products go by their length, and then by their factors."""
        keys = sorted(chain.from_iterable(map(self._keys.__getitem__, term.split("*"))))
        if len(keys) == 1:
            product = self._factors[keys[0]]
        else:
            product = Basic.__new__(Mul, *map(self._factors.__getitem__, keys))
            product.is_commutative = True
        self._terms[term] = keyed = chr(len(keys)) + "".join(keys), product
        return keyed

    def _keys_of(self, word: str) -> list[str]:
        """Numbers go first, then symbols, then powers. The keys are text, which compares fastest."""
        assert self._ranks is not None
        keyed = {}
        for factor in Mul.make_args(self._factor(word)):
            if factor.is_Integer:
                keyed["a" + _integer_key(factor.p)] = factor
            elif factor.is_Symbol:
                keyed[f"b{self._ranks[factor]:05x}"] = factor
            else:
                keyed[f"c{self._ranks[factor.base]:05x}{_integer_key(factor.exp.p)}"] = factor
        self._factors |= keyed
        return list(keyed)


class _Memory(dict[str, list[str]]):
    def __init__(self, find: Callable[[str], list[str]]) -> None:
        self._find = find

    def __missing__(self, word: str) -> list[str]:
        return self.setdefault(word, self._find(word))


def _integer_key(number: int) -> str:
    """SymPy puts -1 before the other whole numbers, and those by their value."""
    width = (number.bit_length() + 3) // 4
    if number < 0:
        return "a" if number == -1 else f"b{0xFFFFFF - width:06x}{16**width + number:0{width}x}"
    return f"c{width:06x}{number:x}"


@contextmanager
def _collector_paused() -> Iterator[None]:
    """New terms hold no cycles, and looking for some would take as long as building them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
