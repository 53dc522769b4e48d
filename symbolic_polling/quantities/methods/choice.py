"""Choosing the method that answers a request. No method stands in for another."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.errors import InputError, NoResultError, TooLargeError, listing, located, unknown
from symbolic_polling.model.base import Model, at_values, is_indexed, require_model, structure_of
from symbolic_polling.quantities.methods import by_series, refereed
from symbolic_polling.quantities.methods.exact import approximation, exact
from symbolic_polling.quantities.methods.floating import floating
from symbolic_polling.quantities.record import QUANTITIES, record_of
from symbolic_polling.quantities.request import Options, Request
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.reading.values import Given
from symbolic_polling.results.result import Result
from symbolic_polling.results.solution import Solution


class Method(NamedTuple):
    """`attempt` raises NoResultError if the method does not apply, and takes little time."""

    run: Callable[[Request], Solution]
    attempt: Callable[[Request], object]
    options: tuple[str, ...] = ()
    time_limit: float = DEFAULT_SECONDS


def _started(run: Callable[[Request], Solution]) -> Callable[[Request], object]:
    """The theory checks its hypotheses first: so it applies if it is still at work after a moment."""

    def attempt(request: Request) -> None:
        with suppress(TooLargeError), limits(0.5):
            run(request)

    return attempt


METHODS = {
    "exact": Method(exact, _started(exact), ("digits",)),
    "float": Method(floating, _started(floating), time_limit=math.inf),
    "series": Method(by_series.series, by_series.attempt, ("tolerance",), math.inf),
    "approximation": Method(approximation, _started(approximation)),
    "chain": Method(refereed.chain, refereed.chain_plan, ("tolerance",), math.inf),
    "simulation": Method(
        refereed.simulation, refereed.simulation_plan, ("seed", "precision", "customers", "client"), math.inf
    ),
}


def method_of(options: Mapping[str, object]) -> str:
    """Return the name of the method, once all the options are seen to be its own."""
    name = str(options.get("method", "exact")).lower()
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    for option in options.keys() - {"method", "time_limit", "seed", *METHODS[name].options}:
        if option not in Options.__annotations__:
            raise unknown("option", option, Options.__annotations__)
        owners = _either([other for other in METHODS if option in METHODS[other].options])
        word = "a cluster" if option == "client" else option
        raise InputError(f'{word} belongs to method {owners}, not "{name}". Change the method, or leave it out.')
    return name


def ask(function: Callable[..., Result], model: Model, options: Options, argument: Given = None) -> Result:
    """Answer a call of a quantity's public function."""
    require_model(model)
    quantity = record_of(function)
    with located(quantity.name):
        points = quantity.argument.read(argument, structure_of(model)) if quantity.argument else None
    return _answer(Request(quantity, model, options, points).about(model))


def _answer(request: Request) -> Result:
    name = method_of(request.options)
    method = METHODS[name]
    with located(request.place):
        try:
            with limits(request.options.get("time_limit", method.time_limit)):
                return Result(method.run(request))
        except ZeroDivisionError:
            raise NoResultError("a formula of the model divides by zero. Correct it.") from None
        except NoResultError as error:
            if not isinstance(error, TooLargeError):
                error.args = (f"{error.args[0]}{_advice(request, name)}",)
            elif name == "exact" and "floating point" not in str(error):
                error.args = (f'{error.args[0]} With numbers for all, the method "float" takes large systems.',)
            raise


def applicable(request: Request, besides: str = "") -> list[str]:
    """Return the methods that apply, as far as a moment's look tells."""
    found = []
    for name, method in METHODS.items():
        with suppress(NoResultError, ZeroDivisionError):
            if name != besides:
                method.attempt(request)
                found.append(name)
    return found


def _advice(request: Request, tried: str) -> str:
    """Name the other methods that apply to the model, or that would once its symbols have values."""
    if request.quantity.is_about:
        waits = replace(request, quantity=QUANTITIES[request.quantity.is_about])
        return "" if tried in applicable(waits) else _advice(waits, tried).replace(" Use", " For the waits, use")
    found = dict.fromkeys(applicable(request, tried), "")
    if request.model.symbols and (numeric := _with_some_values(request.model)):
        later = applicable(request.about(numeric), tried)
        found |= {name: " (with values for the symbols)" for name in later if name not in found}
    if not found:
        return ""
    conditions = list(dict.fromkeys(found.values()))
    groups = (_either([name for name in found if found[name] == c]) + c for c in conditions)
    return f" Use the method {', or '.join(groups)}."


def _either(names: list[str]) -> str:
    return " or ".join(listing(f'"{name}"' for name in names).rsplit(", ", 1))


def _with_some_values(model: Model) -> Model | None:
    if is_indexed(model):
        return None
    with suppress(TooLargeError), limits(2.0):
        for point in Domain([model], list(model.symbols.values()), ()).points():
            return at_values(model, point)
    return None
