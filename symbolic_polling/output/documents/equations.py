"""The section of a report that shows the equations built from the model."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from sympy import Add, Eq, S, Symbol

from symbolic_polling.algebra.worksheet import indexed
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, is_indexed, structure_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.quantities.equations import functional_equations, moment_equations
from symbolic_polling.results.display.latex import Style, typeset_equations
from symbolic_polling.results.equations import as_shown

_MOST_STOPS = 8
_MOST_EQUATIONS = 40
_POLLING = r"""With $X$ the queue lengths, $F_m(z)$ is $\mathrm{E}[z^X;\ \text{the poll is at stop } m]$, and $G_m(z)$
the same at the departure from there. $\Theta_k$ generates the customers who take the place of one that a visit to
queue $k$ admits. $B$ and $S$ are the Laplace--Stieltjes transforms of the service and switchover times."""
_GENERAL = "The vector $e_i$ is 1 at queue $i$, and 0 elsewhere."
_TAXICAB = r"""With $X$ the queue lengths, $F_i(z)$ is $\mathrm{E}[z^X;\ \text{the poll is at station } i]$, and
$\tilde{F}_i$ is $F_i$ at $z_i = 0$. $L$ and $E$ are the Laplace--Stieltjes transforms of the loaded and the empty
trips."""
_DECOMPOSITION = r"""The conservation law rests on the work decomposition. The mean work present is that of the
system with no switchover times, plus the mean work $\mathrm{E}Y$ present while the server switches:
\[ \mathrm{E}V = \mathrm{E}V_{\text{no switchovers}} + \mathrm{E}Y. \]"""


def equations_section(model: Model, style: Style, has_law: bool) -> Iterator[str]:
    yield r"\section{Equations}"
    structure = structure_of(model)
    is_polling = isinstance(structure, Polling)
    if has_law:
        yield _DECOMPOSITION
    if is_indexed(model):
        with suppress(NoResultError):
            yield f"{_POLLING} {_GENERAL}\n{typeset_equations(as_shown(functional_equations(model)), style=style)}"
        return
    if not structure.queues.are_listed:
        yield "The equations at each stop are left out: they need a number of queues."
        return
    if len(structure.stops) > _MOST_STOPS:
        yield r"The equations at each stop are too many to print; \texttt{functional\_equations} gives them."
        return
    if isinstance(structure, Polling) and not structure.route.is_cycle:
        balance = typeset_equations(_balance(structure), style=style)
        yield f"The shares of polls at the stops sum to 1, and balance:\n{balance}"
    try:
        yield f"{_POLLING if is_polling else _TAXICAB}\n{typeset_equations(functional_equations(model), style=style)}"
        orders = [order for order in (2, 1) if order == 1 or (is_polling and len(model.queues) <= 3)]
        expansions = ((order, moment_equations(model, order)) for order in orders)
        order, expansion = next((x for x in expansions if len(x[1]) <= _MOST_EQUATIONS), (0, []))
    except NoResultError as error:
        yield f"Left out: {tex_prose(str(error))}"
        return
    if order:
        lead = f"Their Taylor expansion at $z = 1$, to order {order}, with small letters for the derivatives:"
        yield f"{lead}\n{typeset_equations(expansion, style=style)}"
    if order < 2:
        yield rf"The expansion to order {order + 1} is too long to print; \texttt{{moment\_equations}} gives it."


def _balance(structure: Polling) -> list[Eq]:
    stops, moves, names = structure.stops, structure.route.moves, structure.symbols.by_name
    stem = next(stem for stem in ("q", "qhat", "qhathat") if not any(n.startswith(stem) for n in names))
    shares = np.array([Symbol(indexed(stem, (stop,))) for stop in range(len(stops))])
    flows = ([shares[m.origin] * m.probability for m in moves if m.target == stop] for stop in range(len(stops)))
    return [Eq(share, Add(*flow, S.Zero), evaluate=False) for share, flow in zip(shares, flows, strict=True)]
