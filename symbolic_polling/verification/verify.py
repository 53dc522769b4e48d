"""Checking a formula against what the toolkit derives."""

from collections.abc import Mapping, Sequence

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.model.base import Model, require_model
from symbolic_polling.reading.values import Formula, Given, as_list, is_list
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.verification.checking import check
from symbolic_polling.verification.text_claims import verify_text
from symbolic_polling.verification.verdict import Verdict


def verify(
    derived: Result | Model | Formula,
    claim: Result | Formula,
    *,
    let: Mapping[str, Formula] | None = None,
    model: Model | Sequence[Model] = (),
    error: Given = None,
    relation: str = "=",
    time_limit: float = DEFAULT_SECONDS,
) -> Verdict:
    """Say whether `claim` equals `derived` wherever the model is valid and stable.

    Either side is a Result, a formula, or a list or matrix of formulas. The claim may use the model's
    symbols and parameters, the loads `rho` and `rho_1`, `rho_2`, ..., the result's definitions, and the
    names in `let`. Where `derived` is made from results, give their `model` or models, and its `error`
    if it is not exact. With `relation` ">=", "<=", ">" or "<", the claim is a bound on `derived`.

    `verify(system, "mean_waiting_time[1] = ...")` takes a whole claim, plain or LaTeX, as the command line does.
    If a quantity has no exact form and the conservation law does not settle the claim, it goes to a referee.
    """
    if isinstance(derived, Model):
        return verify_text(derived, str(claim), let or {}, {"time_limit": time_limit}, relation)
    if isinstance(derived, Result) and isinstance(claim, str) and claim.lstrip().startswith(r"\begin{align"):
        return verify_text(solution_of(derived).model, claim, let or {}, {"time_limit": time_limit}, relation)
    models: list[Given] = as_list(model) if is_list(model) else [model]
    for each_model in models:
        require_model(each_model)
    with limits(time_limit):
        return check(derived, claim, let or {}, models, error, relation)
