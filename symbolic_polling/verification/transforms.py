"""Identities between transforms that hold unknown functions: the generating functions at polls, and general times."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache

from sympy import Dummy, Eq, Expr, S, Symbol

from symbolic_polling.algebra.budget import limits, spend
from symbolic_polling.algebra.field import Field, is_zero, lowest_terms
from symbolic_polling.algebra.series import Taylor, quotient
from symbolic_polling.algebra.trees import is_undefined, size, substitution
from symbolic_polling.analysis.branching.unknown_functions import UnknownFunctions
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.model.base import kept_in
from symbolic_polling.model.structure import Polling
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.results.names import ModelNames
from symbolic_polling.verification.identities import compare, open_pairs
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.verdict import Reach, Verdict

_MOST_FORMS, _LARGEST_FORM = 30, 1500
_HIGHEST_ORDER = 4
_SECONDS_FOR_A_PROOF, _SECONDS_FOR_AN_ORDER = 4, 4


def judge_transforms(pairs: list[Pair], names: ModelNames, domain: Domain, reach: Reach) -> Verdict:
    """Try a proof from the equations, and then the Taylor coefficients."""
    assert isinstance(names.structure, Polling)
    unfold = names.ledger.unfolding()
    functions = UnknownFunctions(
        names.structure, (Eq(x.lhs, unfold(x.rhs), evaluate=False) for x in names.ledger.equations.values())
    )
    unproved = [pair for pair in open_pairs(pairs, domain) if not follows(pair, functions)]
    if not unproved:
        return Verdict("proved", "it follows from the functional equations", reach)
    origins, orders = _origins(unproved, functions, [x for model in names.models for x in kept_in(model)]), []
    for pair in unproved if origins and not any(pair.slack for pair in unproved) else ():
        orders.append(-1)
        for terms in coefficients(pair, functions, origins):
            if not (verdict := compare([terms], domain, reach)):
                return verdict
            orders[-1] += 1
    if min(orders, default=-1) < 0:
        return Verdict("undecided", "it does not follow from the functional equations as they were tried", reach)
    scope = reach._replace(parameters=f"{reach.parameters}, exact to order {min(orders)} in the argument")
    return Verdict("supported", "no proof was found, and the Taylor coefficients agree", scope)


def _origins(pairs: list[Pair], functions: UnknownFunctions, symbols: list[Symbol]) -> dict[Symbol, int]:
    """Return the values, all 0 or all 1, at which every function is at its origin."""
    for values in ([origin] * len(symbols) for origin in (0, 1)):
        with suppress(NoResultError):
            origins = dict(zip(symbols, values, strict=True))
            functions.require_origin(
                (side for pair in pairs for side in pair[:2]), {x: S(n) for x, n in origins.items()}
            )
            return origins
    return {}


def follows(pair: Pair, functions: UnknownFunctions) -> bool:
    """Say whether the sides become equal as equations are applied to their functions, one after another."""
    forms = [functions.plainest(pair.derived - pair.claimed)]
    rank = cache(lambda form: (not is_zero(form), len(functions.generating(form)), size(form)))
    with suppress(TooLargeError), limits(_SECONDS_FOR_A_PROOF):
        for tried in range(_MOST_FORMS):
            if tried == len(forms):
                break
            if is_zero(forms[tried]):
                return not pair.is_strict
            following = (functions.plainest(x) for x in functions.rewritten(forms[tried]))
            forms[tried + 1 :] = sorted(
                dict.fromkeys(
                    [*forms[tried + 1 :], *(x for x in following if x not in forms and size(x) <= _LARGEST_FORM)]
                ),
                key=rank,
            )
    spend()  # running out of time is still an error
    return False


def coefficients(pair: Pair, functions: UnknownFunctions, origins: Mapping[Symbol, int]) -> Iterator[Pair]:
    """Yield the Taylor coefficients of both sides, order by order, as far as the moments of the times and time allow.

    All the symbols of the arguments leave their origins together, each at its own speed.
    """
    step = Dummy("step")  # 1 at the origin
    along = substitution({x: origin + (step - 1) * (x - origin) for x, origin in origins.items()})
    field = Field(pair[:2])
    fractions = [field.fraction(side) for side in pair[:2]]
    quotients = [[along(field.polynomial(x)) for x in (side.numerator, side.denominator)] for side in fractions]
    done = 0
    try:
        for depth in range(1, _HIGHEST_ORDER + 3):
            with limits(_SECONDS_FOR_AN_ORDER):
                taylor = Taylor([step], depth, functions.germs(depth))
                sides = [quotient(*(_series(taylor, x, functions.value) for x in own)) for own in quotients]
            for order in range(done, min(*map(len, sides), _HIGHEST_ORDER + 1)):
                yield Pair(sides[0][order], sides[1][order], f"{pair.entry} in the Taylor coefficient of order {order}")
                done += 1
    except (NoResultError, ZeroDivisionError):
        spend()


def _series(taylor: Taylor, formula: Expr, value: Callable[[Expr], Expr]) -> list[Expr]:
    series = taylor.series(formula)
    terms = [value(series.get((0,) * n, S.Zero)) for n in range(taylor.order + 1)]
    if any(map(is_undefined, terms)):
        raise ZeroDivisionError
    return list(map(lowest_terms, terms))
