"""Rows of probabilities, and the ties that a row's sum puts between its symbols."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from sympy import Add, Expr, Rational, S, Symbol

from symbolic_polling.algebra.clauses import positive
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero, lowest_terms, total_of
from symbolic_polling.algebra.trees import as_float, substitution, symbols_in
from symbolic_polling.chains.connection import Steps
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.pieces import as_formulas, check, square_of
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.rounding import ROUNDING, at_least, rounding_of
from symbolic_polling.reading.values import Given, as_formula, as_list, is_list

TRANSPOSE = "The columns have that sum: transpose the matrix, so that row i has the moves out of i."
_LONG = 10**100


def as_probability(value: Given, names: Names) -> Expr:
    """Read a probability. If it is outside [0, 1] only by rounding, mend that."""
    return _in_range(as_formula(value, names), rounding_of([value]))


def _in_range(share: Expr, rounding: Expr) -> Expr:
    if not share.is_Rational or 0 <= share.p <= share.q:
        return share
    return 1 - at_least(1 - at_least(share, S.Zero, rounding), S.Zero, rounding)


def as_shares(value: Given, names: Names, is_whole: bool = False) -> tuple[Expr, ...]:
    """Read probabilities. If their sum misses 1 only by rounding, mend that. `is_whole` says that it must be 1."""
    listed = as_list(value)
    rounding = rounding_of(listed)
    row = tuple(_in_range(entry, rounding) for entry in as_formulas(listed, names))
    total = total_of(row)
    if not (total.is_Rational and 0 < abs(total - 1) <= (rounding if is_whole or total > 1 else ROUNDING)):
        return row
    if total.q < _LONG:
        return tuple(entry / total for entry in row)
    largest = max(range(len(row)), key=lambda i: as_float(row[i]))  # scaling would make every entry as long as the sum
    return (*row[:largest], total_of([row[largest], S.One, -total]), *row[largest + 1 :])


def as_distribution(value: Given, names: Names) -> tuple[Expr, ...]:
    """Read probabilities that sum to 1, or whose symbols are tied so that they do."""
    row = as_shares(value, names, is_whole=True)
    for condition in distribution_requirements(row):
        check(condition)
    return row


def as_row(value: Given, names: Names) -> tuple[Expr, ...]:
    """Read a distribution, which may come as a matrix of one row."""
    listed = as_list(value)
    return as_distribution(listed[0] if len(listed) == 1 and is_list(listed[0]) else listed, names)


def as_transitions(value: Given, names: Names) -> tuple[tuple[Expr, ...], ...]:
    """Read the transition matrix of a Markov chain."""
    rows = [as_list(row) if is_list(row) else row for row in as_list(value, rows=True)]
    try:
        return square_of(as_distribution)(rows, names)
    except InputError as error:
        with suppress(InputError):
            if is_transposed(square_of(as_formulas)(rows, names), 1):
                error.args = (f"{error.args[0].partition(' Correct them')[0]} {TRANSPOSE}",)
        raise


def is_transposed(rows: tuple[tuple[Expr, ...], ...], total: int) -> bool:
    """Say whether the columns have the sum that the rows should have, and lack."""

    def have_it(lines: Iterable[tuple[Expr, ...]]) -> bool:
        gaps = (lowest_terms(total_of(line) - total) for line in lines)
        return all(gap.is_Rational and abs(gap) < 1e-6 for gap in gaps)

    return have_it(zip(*rows, strict=True)) and not have_it(rows)


def as_generator(value: Given, names: Names, is_closed: bool = False) -> tuple[tuple[Expr, ...], ...]:
    """Read a matrix of rates, and mend what is off only by rounding. `is_closed` says that each row must sum to 0."""
    given = [as_list(row) if is_list(row) else row for row in as_list(value, rows=True)]
    rows = [list(row) for row in square_of(as_formulas)(given, names)]
    for i, row in enumerate(rows):
        rounding, scale = rounding_of(given[i]), abs(row[i])
        row[:] = [rate if j == i else at_least(rate, S.Zero, rounding * scale) for j, rate in enumerate(row)]
        total = Add(*row)
        if total.is_Rational and scale.is_Rational:
            row[i] -= total if abs(total) <= (rounding if is_closed or total > 0 else ROUNDING) * scale else 0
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
        raise InputError(
            f"the probabilities {excerpt(listing(map(excerpt, row)))} sum to {excerpt(total)}, not 1. "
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
