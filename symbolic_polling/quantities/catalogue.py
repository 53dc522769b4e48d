"""The quantities, as functions of a model. `[i]` means one entry a queue."""

from collections.abc import Callable
from typing import Any, Unpack

from symbolic_polling.errors import unknown
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.methods import answer, require_model
from symbolic_polling.quantities.request import Options, Quantity, Request
from symbolic_polling.quantities.result import Result, Stability


def _ask(name: str, tex: str, model: Model, options: Options, steady: bool = True) -> Result:
    return answer(Request(Quantity(name, tex, steady), model, options))


def visit_frequency(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the share of polls made at queue i."""
    return _ask("visit_frequency", "q_{#}", model, options, steady=False)


def reversed_chain(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the transition matrix of the routing chain, reversed in time."""
    return _ask("reversed_chain", r"\tilde{p}_{#}", model, options, steady=False)


def entrance_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the mean steps from i to the first entrance into j; return times on the diagonal."""
    return _ask("entrance_time", "v_{#}", model, options, steady=False)


def reversed_entrance_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the entrance times of the reversed routing chain."""
    return _ask("reversed_entrance_time", r"\tilde{v}_{#}", model, options, steady=False)


def interdeparture_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[k][i]`: the mean time back from a departure from i to the last earlier departure from k."""
    return _ask("interdeparture_time", r"\mathrm{E}T_{#}", model, options)


def visit_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean length of a visit."""
    return _ask("visit_time", r"\mathrm{E}V_{#}", model, options)


def mean_step_time(model: Model, **options: Unpack[Options]) -> Result:
    """The mean time between two polls."""
    return _ask("mean_step_time", "C", model, options)


def stability(model: Model, **options: Unpack[Options]) -> Stability:
    """The `conditions` for a steady state, and `stable`: True, False, or None for unknown.

    It is decided exactly, whatever the method.
    """
    require_model(model)
    return Stability(model)


def conservation_law(model: Model, **options: Unpack[Options]) -> Result:
    """`weights` `[i]` and `right_side`: the sum of weight times mean wait equals the right side."""
    return _ask("conservation_law", "", model, options)


def mean_workload(model: Model, **options: Unpack[Options]) -> Result:
    """The mean total work present. In a network, it counts the rest of each customer's route."""
    return _ask("mean_workload", r"\mathrm{E}V", model, options)


def mean_waiting_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean wait, without the service."""
    return _ask("mean_waiting_time", r"\mathrm{E}W_{#}", model, options)


QUANTITIES: dict[str, Callable[..., Result]] = {
    function.__name__: function
    for function in (
        stability,
        visit_frequency,
        reversed_chain,
        entrance_time,
        reversed_entrance_time,
        interdeparture_time,
        visit_time,
        mean_step_time,
        conservation_law,
        mean_workload,
        mean_waiting_time,
    )
}


def by_name(text: str, model: Model, options: dict[str, Any]) -> Result:
    """Return the quantity that a word on the command line names."""
    name = text.strip().lower().replace("-", "_")
    if name not in QUANTITIES:
        raise unknown("quantity", text, QUANTITIES)
    return QUANTITIES[name](model, **options)
