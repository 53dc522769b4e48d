"""For each quantity of a taxicab, the analysis that gives it and the source that it follows."""

from collections.abc import Callable

from symbolic_polling.analysis.taxicab.closed_form import SymmetricCab
from symbolic_polling.analysis.taxicab.tour import Cab
from symbolic_polling.errors import NoResultError
from symbolic_polling.quantities.request import Answer

_FIRST = "the first-order expansion of the generating functions at polls (Fayolle and Lasgouttes, 2.1)"
_SECOND = "the second-order expansion of the generating functions at polls (Fayolle and Lasgouttes, 2.1)"


def _queue_length(cab: Cab) -> Answer:
    return Answer(cab.traffic.arrival_rates * SymmetricCab(cab).waits(), f"Little's law, and {_SECOND}")


def _only_the_diagonal(cab: Cab) -> Answer:
    raise NoResultError("a taxicab's route is no Markov chain, so only the diagonal is known. Ask for return_time.")


CAB_THEORY: dict[str, Callable[..., Answer]] = {
    "visit_frequency": lambda cab: Answer(cab.visit_frequency, _FIRST),
    "empty_probability": lambda cab: Answer(cab.empty_probability, _FIRST),
    "mean_step_time": lambda cab: Answer(cab.step_time, _FIRST),
    "return_time": lambda cab: Answer(1 / cab.poll_rates, _FIRST),
    "interdeparture_time": _only_the_diagonal,
    "mean_queue_at_own_poll": lambda cab: Answer(SymmetricCab(cab).queue_at_own_poll(), _SECOND),
    "mean_queue_at_any_poll": lambda cab: Answer(SymmetricCab(cab).queue_at_any_poll(), _SECOND),
    "mean_waiting_time": lambda cab: Answer(SymmetricCab(cab).waits(), _SECOND),
    "mean_queue_length": _queue_length,
}
