"""Claims as the command line takes them: `mean_waiting_time[1] = lambda*b2/(2*(1 - rho))`."""

import re
from collections.abc import Mapping
from typing import Any

from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.catalogue import by_name
from symbolic_polling.quantities.result import Result
from symbolic_polling.verification.verdict import Verdict
from symbolic_polling.verification.verify import verify

_CLAIM = re.compile(
    r"\s*(?P<quantity>[\w-]+(?:\s*\([^=]*\))?)\s*(?:\.(?P<part>\w+))?(?P<index>(?:\s*\[[^\]=]*\])*)\s*==?(?P<formula>.*)",
    re.DOTALL,
)


def verify_text(model: Model, claim: str, let: Mapping[str, str], options: dict[str, Any]) -> Verdict:
    """Derive the quantity on the left of the claim, and verify the formula on its right."""
    match = _CLAIM.fullmatch(claim)
    if match is None:
        raise InputError(
            f"the claim '{excerpt(claim)}' is not of the form quantity = formula. "
            "Write, for example, 'mean_waiting_time[1] = r/2' or 'conservation_law.right_side = 1/3'."
        )
    result = by_name(match["quantity"], model, options)
    if match["part"]:
        result = result[match["part"]]
    for number in re.findall(r"[^\[\],\s]+", match["index"]):
        result = _entry(result, number)
    limit = {key: options[key] for key in options.keys() & {"time_limit"}}
    return verify(result, match["formula"].strip(), let=let, **limit)


def _entry(result: Result, number: str) -> Result:
    block = result._block
    if not block.entries.ndim:
        raise InputError(f"the claim: {block.name} has too many indices. Remove [{excerpt(number)}].")
    if result._content.model._count_is_symbolic and number == "i":
        return result[0]
    if not (re.fullmatch("[0-9]{1,9}", number) and 1 <= int(number) <= len(result)):
        raise InputError(
            f"the claim: {block.name} has no entry [{excerpt(number)}]. Give a queue from 1 to {len(result)}."
        )
    return result[int(number) - 1]
