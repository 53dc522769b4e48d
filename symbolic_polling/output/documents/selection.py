"""Which results a report has."""

from typing import Any

from symbolic_polling.analysis.branching.reach import keeping_systems
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.notation.layout import MAX_SIZE
from symbolic_polling.progress import report as report_progress
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.derive import by_name
from symbolic_polling.results.display.presenting import size_of
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Solution

SECONDS = 30.0  # for each quantity, since a report goes on without one that takes too long
_LONGEST = 2 * MAX_SIZE  # symbols in a result with its definitions


def _usual(model: Model) -> list[str]:
    structure, waits = structure_of(model), ["mean_waiting_time", *["mean_queue_length"] * (not model.symbols)]
    if not isinstance(structure, Polling):
        return [*waits, "mean_queue_at_own_poll", "empty_probability", "visit_frequency", "mean_step_time"]
    is_round = structure.route.is_cycle and not structure.route.repeats_a_queue
    tour = ["return_time", "visit_time", *["visit_frequency", "mean_step_time"] * (not is_round)]
    return [*waits, "conservation_law", "mean_workload", *tour]


def chosen_results(model: Model, names: list[str], options: dict[str, Any], omissions: list[str]) -> list[Solution]:
    """Add to `omissions` why any is left out. Unasked, the series stands in where numbers have no exact theory."""
    may_use_the_series = not (names or model.symbols or "method" in options)
    if str(options.get("method", "exact")).lower() in ("exact", "approximation"):
        options.setdefault("time_limit", SECONDS)
    names, solutions = [name for name in dict.fromkeys(names or _usual(model)) if name != "stability"], []
    for done, name in enumerate(names):
        report_progress(name, done / len(names))
        try:
            solutions.append(_printable(name, model, options))
        except NoResultError as error:
            reason = str(error) if str(error).startswith(name) else f"{name}: {error}"
            if may_use_the_series and QUANTITIES[name].series:
                try:
                    series = {"method": "series", "tolerance": 1e-5, "time_limit": options["time_limit"]}
                    solutions.append(solution_of(by_name(name, model, series)))
                    reason = f"the exact {reason.partition(' Use the method')[0]} The page has the series' numbers."
                except NoResultError:
                    may_use_the_series = False
            omissions.append(reason)
    return solutions


def _printable(name: str, model: Model, options: dict[str, Any]) -> Solution:
    """Waits whose closed form would fill pages come as their equations."""
    solution = solution_of(by_name(name, model, options))
    if model.symbols and size_of(solution) > _LONGEST:
        if "mean_" in name:
            with keeping_systems():
                solution = solution_of(by_name(name, model, options))
        if (size := size_of(solution)) > _LONGEST:
            raise NoResultError(f"its formula has {size:,} symbols, too many to print. Export it.")
    return solution
