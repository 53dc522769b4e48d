"""Claims as the command line takes them: `mean_waiting_time[1] = lambda*b2/(2*(1 - rho))`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import InputError, NoResultError, TooLargeError, excerpt, located
from symbolic_polling.model.base import Model
from symbolic_polling.model.roles import notation_of
from symbolic_polling.quantities.naming import by_name
from symbolic_polling.quantities.stable_points import Point
from symbolic_polling.reading.spelling import plain_spelling
from symbolic_polling.reading.values import Given, bind
from symbolic_polling.results.result import Result
from symbolic_polling.verification.checking import check, require_relation
from symbolic_polling.verification.estimates import TOLERANCE, judge_at_points
from symbolic_polling.verification.sides import claim_names, reach_of
from symbolic_polling.verification.verdict import Verdict

_REFEREES: dict[str, dict[str, Given]] = {
    "exact": {"digits": 30},
    "chain": {"tolerance": TOLERANCE},
    "simulation": {"seed": 0},
}
_CLAIM = re.compile(
    r"\s*(?P<quantity>[\w-]+(?:\s*\([^=]*\))?\s*(?:\.\w+)?(?:\s*\[[^\]=]*\])*)\s*(?P<relation>[<>=]?=)(?P<formula>.*)",
    re.DOTALL,
)


def verify_text(
    model: Model, claim: str, let: Mapping[str, str], options: dict[str, Given], relation: str = "="
) -> Verdict:
    """Derive the quantity on the left of the claim, and verify the formula on its right.

    With no method given, a quantity that has no formula is tried at points: by the theory if that gives
    numbers, else by the chain, else by the simulator. A `relation` takes the place of the claim's equals sign.
    """
    match = _CLAIM.fullmatch(plain_spelling(claim))
    if match is None:
        raise InputError(
            f"the claim '{excerpt(claim)}' is not of the form quantity = formula. "
            "Write, for example, 'mean_waiting_time[1] = r/2' or 'conservation_law.right_side = 1/3'."
        )

    require_relation(relation)
    if match["relation"] in ("<=", ">="):
        if relation not in ("=", "==", match["relation"]):
            raise InputError(f"the claim says {match['relation']}, and the relation is {relation}. Remove one.")
        relation = match["relation"]

    def derive(system: Model, **more: Given) -> Result:
        return by_name(match["quantity"], system, more | options)

    formula, method = match["formula"].strip(), str(options.get("method", "")).lower()
    is_refereed = method in ("chain", "simulation")
    referees = [method] if is_refereed else list(_REFEREES)[0 if model.symbols else 1 :]
    with limits(options.get("time_limit", DEFAULT_SECONDS)):
        if not is_refereed:
            try:
                return check(derive(model), formula, let, [], relation=relation)
            except TooLargeError as error:
                return Verdict("undecided", str(error), reach_of([model], model.symbols))
            except NoResultError:
                if method:
                    raise
        with located("the claim"):
            claimed = bind(formula, claim_names(model.symbols, [model], [], let))

        def at_point(system: Model, point: Point) -> Verdict:
            for referee in referees:
                try:
                    result = derive(system, method=referee, **_REFEREES[referee])
                    break
                except NoResultError:
                    if referee == referees[-1]:
                        raise
            verdict = check(result, substitution(point)(claimed), {}, [], relation=relation)
            values = {symbol.name: value for symbol, value in point.items()}
            return (
                replace(verdict, counterexample=values, _notation=notation_of(model))
                if verdict.verdict == "refuted"
                else verdict
            )

        return judge_at_points(model, at_point, reach_of([model], model.symbols))
