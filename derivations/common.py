"""What the derivations share: claims from displays, and the papers' letters for what the toolkit derives."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from sympy import Expr, Function, Matrix, Symbol

import symbolic_polling as sp

Verdicts = Iterator[sp.Verdict]
Let = Mapping[str, Any]
Case = tuple[sp.PollingSystem, Let]
"""A model, and what the letters of a display mean in it."""
Cases = Callable[[], Iterable[Case]]


def row(stem: str, N: int) -> list[Symbol]:
    return [Symbol(f"{stem}_{i + 1}") for i in range(N)]


def grid(stem: str, N: int) -> Matrix:
    return Matrix(N, N, lambda i, j: Symbol(f"{stem}_{i + 1}{j + 1}"))


def lettered(stem: str, values: Iterable[Any]) -> dict[str, Any]:
    return {f"{stem}_{i + 1}": value for i, value in enumerate(values)}


def any_number(discipline: Any, routing: Any) -> sp.PollingSystem:
    queue = sp.Queue("lambda_i", "moments(beta_i, beta2_i)", discipline, count="N", index="i")
    return sp.PollingSystem([queue], routing)


def printed(display: str, *cases: Cases, **let: Any) -> Callable[[], Verdicts]:
    """Return the check of a display in each case."""
    return lambda: (sp.verify(model, display, let={**own, **let}) for some in cases for model, own in some())


def to_order(order: int, display: str, *cases: Cases, **let: Any) -> Callable[[], Verdicts]:
    """Return the check of a conservation law, order by order, on the waits' series in the load, which do not use it."""
    left, right = display.split(" = ")

    def check() -> Verdicts:
        for last in range(order + 1):  # from the lowest order up, so that the first limit that is not 0 is finite
            wait = " + ".join(f"waiting_time_series({last})[n][{power}]" for power in range(last + 1))
            limit = rf"\lim_{{\rho \to 0}} \frac{{{left} - [{right}]}}{{\rho^{{{last + 1}}}}} = 0"
            yield from printed(limit, *cases, **let, EW_n=wait)()

    return check


def definitions(paper: sp.Paper, statements: Mapping[str, str]) -> None:
    for label, statement in statements.items():
        paper.not_checked(label, statement, "a definition")


def at_departures(model: sp.PollingSystem, work: Iterable[Expr]) -> Matrix:
    """Return [stop, queue]: the mean work at a departure, times the stop's share of polls, by the moment equations."""
    moments, work = sp.moment_equations(model, 1).solve(), list(work)
    stops = len({moment.name for moment in moments if moment.name.startswith("g_")})
    return Matrix(stops, len(work), lambda m, n: work[n] * moments[Function(f"g_{m + 1}")(n + 1)])
