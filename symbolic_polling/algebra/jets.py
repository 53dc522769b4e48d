"""Polynomials in several variables, cut off at an order, with floats, rationals or `Frac` entries as coefficients."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.series import Index
from symbolic_polling.algebra.trees import Scalar

Jet: TypeAlias = dict[Index, Scalar]
"""The coefficient of each product of variables."""


def combined(scaled: Iterable[tuple[Scalar, Jet]]) -> Jet:
    """Return the sum of factor times jet."""
    total: Jet = {}
    for factor, jet in scaled:
        spend()
        for index, coefficient in jet.items() if factor else ():
            total[index] = total[index] + factor * coefficient if index in total else factor * coefficient
    return {index: coefficient for index, coefficient in total.items() if coefficient}


def of_degree(jet: Jet, degree: int) -> Jet:
    return {index: coefficient for index, coefficient in jet.items() if len(index) == degree}


class Jets:
    """Arithmetic up to an order. Products of variables that are not `wanted` are dropped too."""

    def __init__(self, order: int, one: Scalar, wanted: Callable[[Index], bool] = lambda index: True) -> None:
        self.order, self.one, self._wanted = order, one, wanted

    def variable(self, number: int) -> Jet:
        return {(number,): self.one}

    def product(self, left: Jet, right: Jet) -> Jet:
        def shifted(index: Index) -> Jet:
            terms = ((tuple(sorted(index + i)), x) for i, x in right.items() if len(index) + len(i) <= self.order)
            return {own: x for own, x in terms if self._wanted(own)}

        return combined((coefficient, shifted(index)) for index, coefficient in left.items())

    def substitution(self, values: Sequence[Jet]) -> Callable[[Jet], Jet]:
        """Return the function that puts the values, which have no constant term, for the variables."""
        products: dict[Index, Jet] = {(): {(): self.one}}

        def product(index: Index) -> Jet:
            if index not in products:
                products[index] = self.product(values[index[-1]], product(index[:-1]))
            return products[index]

        return lambda jet: combined((x, product(index)) for index, x in jet.items() if len(index) <= self.order)

    def series(self, coefficients: Sequence[Scalar], value: Jet) -> Jet:
        """Return the sum of coefficients[n] value^n."""
        return self.substitution([value])({(0,) * n: coefficient for n, coefficient in enumerate(coefficients)})
