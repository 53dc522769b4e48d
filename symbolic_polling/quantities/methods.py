"""Choosing the method that answers a request. No method stands in for another."""

from collections.abc import Callable

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.errors import InputError, NoResultError, excerpt, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.exact import exact
from symbolic_polling.quantities.request import Options, Request
from symbolic_polling.quantities.result import Result

METHODS: dict[str, Callable[[Request], Content]] = {"exact": exact}


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"'{excerpt(model)}' is not a model. Build one with PollingSystem(...), or load(path).")


def answer(request: Request) -> Result:
    require_model(request.model)
    for option in request.options.keys() - Options.__annotations__.keys():
        raise unknown("option", option, Options.__annotations__)
    method = str(request.options.get("method", "exact")).lower()
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    with located(request.title), limits(request.options.get("time_limit", DEFAULT_SECONDS)):
        try:
            return Result(METHODS[method](request))
        except ZeroDivisionError:
            raise NoResultError("a formula of the model divides by zero. Correct it.") from None
