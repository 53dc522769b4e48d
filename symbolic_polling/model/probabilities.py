"""Rows of probabilities, and the ties that a row's sum puts between its symbols."""

from collections.abc import Iterable, Iterator
from typing import Any

from sympy import Add, Expr, Rational, S, Symbol

from symbolic_polling.algebra.clauses import positive
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero, lowest_terms, total_of
from symbolic_polling.algebra.reading import Names
from symbolic_polling.algebra.trees import as_float, substitution, symbols_in
from symbolic_polling.chains.connection import Steps
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.description import as_formulas, check, square_of

ROUNDING = Rational(1, 10**12)  # how far a sum of floats may miss its total
_LONG = 10**100


def as_shares(value: Any, names: Names) -> tuple[Expr, ...]:
    """Read probabilities. If their sum misses 1 only by rounding, mend that."""
    row = as_formulas(value, names)
    total = total_of(row)
    if not (total.is_Rational and 0 < abs(total.p - total.q) <= total.q * ROUNDING.p // ROUNDING.q):
        return row
    if total.q < _LONG:
        return tuple(entry / total for entry in row)
    largest = max(range(len(row)), key=lambda i: as_float(row[i]))  # scaling would make every entry as long as the sum
    return (*row[:largest], total_of([row[largest], S.One, -total]), *row[largest + 1 :])


def as_distribution(value: Any, names: Names) -> tuple[Expr, ...]:
    """Read probabilities that sum to 1, or whose symbols are tied so that they do."""
    row = as_shares(value, names)
    for condition in distribution_requirements(row):
        check(condition)
    return row


def as_transitions(value: Any, names: Names) -> tuple[tuple[Expr, ...], ...]:
    """Read the transition matrix of a Markov chain."""
    return square_of(as_distribution)(value, names)


def as_generator(value: Any, names: Names) -> tuple[tuple[Expr, ...], ...]:
    """Read a matrix of rates. A row whose sum misses 0 only by rounding has its diagonal corrected."""
    rows = [list(row) for row in square_of(as_formulas)(value, names)]
    for i, row in enumerate(rows):
        total = Add(*row)
        if total.is_Rational and row[i].is_Rational and abs(total) <= ROUNDING * abs(row[i]):
            row[i] -= total
    return tuple(map(tuple, rows))


def share_requirements(row: tuple[Expr, ...], place: str = "") -> Iterator[Condition]:
    for number, entry in enumerate(row, 1):
        if not (entry.is_Rational and entry.p >= 0):
            yield Condition(entry, ">=", 0, f"{place}entry {number}", "Give a probability.")


def distribution_requirements(row: tuple[Expr, ...], last: int = -1) -> Iterator[Condition]:
    """Yield what makes the row a distribution. If symbols are tied, entry `last` takes up the rest."""
    yield from share_requirements(row)
    total = total_of(row)
    if is_zero(total - 1):
        return
    free = [entry for entry in (row[last], *reversed(row)) if entry.is_Symbol and not (total - entry).has(entry)]
    if free:
        rest = total - free[0]
        yield Condition(rest, "<=" if rest.free_symbols else "<", 1, f"the sum without {excerpt(free[0])}")
        yield Condition(free[0], "==", 1 - rest)
    elif len(total.free_symbols) > 1 and _solved(total - 1, []):
        yield Condition(total, "==", 1, "the sum")
    else:
        shown = [float(x) if x.is_Rational and 10**6 % x.q == 0 < x.q - 1 else x for x in (*row, total)]
        raise InputError(
            f"the probabilities {excerpt(listing(shown[:-1]))} sum to {excerpt(shown[-1])}, not 1. "
            'Correct them; write a fraction in quotes, such as "1/3", and the rest of a row as "1 - p".'
        )


def transition_requirements(matrix: tuple[tuple[Expr, ...], ...]) -> Iterator[Condition]:
    """Yield the requirements of each row. The diagonal takes up the rest, which keeps formulas short."""
    for i, row in enumerate(matrix):
        yield from distribution_requirements(row, i)


def rate_requirements(generator: tuple[tuple[Expr, ...], ...]) -> Iterator[Condition]:
    """Yield that the rates off the diagonal are not negative."""
    for i, row in enumerate(generator):
        for j, rate in enumerate(row):
            if i != j:
                yield Condition(rate, ">=", 0, f"generator, row {i + 1}, entry {j + 1}", "Give a rate.")


def possible_steps(rows: Iterable[Iterable[Expr]]) -> Steps:
    """Return when each entry off the diagonal of a matrix of probabilities or rates is not 0."""
    return [(i, j, positive(x)) for i, row in enumerate(rows) for j, x in enumerate(row) if i != j and x != 0]


def _solved(excess: Expr, preferred: list[Expr]) -> tuple[Symbol, Expr] | None:
    """Solve excess = 0 for a symbol in which it is linear, best with a constant coefficient."""
    candidates = [*preferred, *reversed(symbols_in([excess]))]
    slopes = [(symbol, lowest_terms(excess.diff(symbol))) for symbol in candidates if symbol.is_Symbol]
    for symbol, slope in sorted(slopes, key=lambda pair: not pair[1].is_number):
        if slope != 0 and not slope.has(symbol):
            return symbol, -substitution({symbol: Rational(0)})(excess) / slope
    return None


def dependent_symbols(ties: Iterable[Condition]) -> dict[Symbol, Expr]:
    """Solve the equations for one symbol each, in terms of the symbols that stay free."""
    dependent: dict[Symbol, Expr] = {}
    for tie in ties:
        excess = substitution(dependent)(tie.margin)
        if is_zero(excess):
            continue
        solution = _solved(excess, [tie.left])
        if solution is None:
            with located("probabilities"):
                raise InputError(
                    f"the rows cannot all sum to 1: '{excerpt(tie.left)} = {excerpt(tie.right)}' is at odds "
                    'with the other rows. Write the last entry of each row as the rest, such as "1 - p".'
                )
        put = substitution(dict([solution]))
        dependent = {symbol: put(value) for symbol, value in dependent.items()} | dict([solution])
    return dependent
