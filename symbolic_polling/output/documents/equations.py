"""The section of a report that shows the equations built from the model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from sympy import Add, Eq, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.trees import nodes, substitution
from symbolic_polling.algebra.worksheet import indexed
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, is_indexed, structure_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.quantities.equations import functional_equations, moment_equations
from symbolic_polling.results.display.latex import Style, typeset_equations
from symbolic_polling.results.equations import as_shown

_MOST_STOPS = 8
_MOST_EQUATIONS = 16
_POLLING = r"""With $X$ the queue lengths, $F_m(z)$ is $\mathrm{E}[z^X;\ \text{the poll is at stop } m]$, and $G_m(z)$
the same at the departure from there. $\Theta_k$ generates the customers who take the place of one that a visit to
queue $k$ admits. $B$ and $S$ are the Laplace--Stieltjes transforms of the service and switchover times."""
_GENERAL = "The vector $e_i$ is 1 at queue $i$, and 0 elsewhere."
_GATES = "The variables $y$ in $z$ count the customers behind each gate of a queue."
_TAXICAB = r"""With $X$ the queue lengths, $F_i(z)$ is $\mathrm{E}[z^X;\ \text{the poll is at station } i]$, and
$\tilde{F}_i$ is $F_i$ at $z_i = 0$. $L$ and $E$ are the Laplace--Stieltjes transforms of the loaded and the empty
trips."""
_DECOMPOSITION = r"""The conservation law rests on the work decomposition. The mean work present is that of the
system with no switchover times, plus the mean work $\mathrm{E}Y$ present while the server switches:
\begin{equation}\label{eq:decomposition}
\mathrm{E}U = \mathrm{E}U_{\text{no switchovers}} + \mathrm{E}Y.
\end{equation}"""


def equations_section(model: Model, style: Style, has_law: bool, omissions: list[str]) -> Iterator[str]:
    paragraphs = [_DECOMPOSITION] * has_law
    try:
        paragraphs.extend(_equations(model, style))
    except NoResultError as error:
        omissions.append(f"the equations at each stop: {error}")
    yield from [r"\section{Equations}", *paragraphs] if paragraphs else ()


def _equations(model: Model, style: Style) -> Iterator[str]:
    structure = structure_of(model)
    is_polling = isinstance(structure, Polling)

    def display(equations: list[Eq], key: str) -> str:
        return typeset_equations(as_shown(equations), style=replace(style, key=key))

    if is_indexed(model):
        yield f"{_POLLING} {_GENERAL}\n{display(functional_equations(model), 'functional')}"
        return
    if len(structure.stops) > _MOST_STOPS:
        raise NoResultError("they are too many to print. The function functional_equations gives them.")
    if isinstance(structure, Polling) and structure.queues.are_listed and not structure.route.is_cycle:
        yield f"The shares of polls at the stops sum to 1, and balance:\n{display(_balance(structure), 'balance')}"
    equations = functional_equations(model)
    gates = f" {_GATES}" * (len(equations[0].lhs.args) > len(model.queues))
    yield f"{_POLLING if is_polling else _TAXICAB}{gates}\n{display(_in_one_vector(equations, model), 'functional')}"
    orders = [order for order in (2, 1) if model.symbols and len(model.queues) <= 3]
    expansions = ((order, moment_equations(model, order)) for order in orders)
    order, expansion = next((x for x in expansions if len(x[1]) <= _MOST_EQUATIONS), (0, []))
    if order:
        lead = f"Their Taylor expansion at $z = 1$, to order {order}, with small letters for the derivatives:"
        yield f"{lead}\n{display(expansion, 'expansion')}"


def _in_one_vector(equations: list[Eq], model: Model) -> list[Eq]:
    """Write F(z) where a function has all the variables as they are."""
    variables, shown = equations[0].lhs.args, as_shown(equations)
    if len(variables) < 2 or "z" in model.symbols:
        return shown
    whole = (x for x in nodes(shown) if isinstance(x, AppliedUndef) and x.args == variables)
    put = substitution({function: function.func(Symbol("z")) for function in whole})
    return [Eq(put(equation.lhs), put(equation.rhs), evaluate=False) for equation in shown]


def _balance(structure: Polling) -> list[Eq]:
    stops, moves, names = structure.stops, structure.route.moves, structure.symbols.by_name
    stem = next(stem for stem in ("q", "qhat", "qhathat") if not any(n.startswith(stem) for n in names))
    shares = np.array([Symbol(indexed(stem, (stop,))) for stop in range(len(stops))])
    flows = ([shares[m.origin] * m.probability for m in moves if m.target == stop] for stop in range(len(stops)))
    return [Eq(share, Add(*flow, S.Zero), evaluate=False) for share, flow in zip(shares, flows, strict=True)]
