"""Setting a model out on a worksheet."""

from symbolic_polling.algebra.worksheet import ExactWorksheet, Worksheet
from symbolic_polling.analysis.equations import CabEquations, PollingEquations
from symbolic_polling.analysis.taxicab.tour import Cab
from symbolic_polling.analysis.tour.equal_queues import EqualTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.tour.table import TableTour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.model.base import Model
from symbolic_polling.model.system import PollingSystem


def exact_sheet(model: Model) -> ExactWorksheet:
    return ExactWorksheet(model._dependent, [*model.symbols, *dict(model._parameters)])


def equations_of(model: Model) -> PollingEquations | CabEquations:
    tour = tour_of(model, exact_sheet(model))
    return CabEquations(model) if isinstance(tour, Cab) else PollingEquations(tour.model, list(tour.unnamed_stationary))


def tour_of(model: Model, sheet: Worksheet) -> Tour | Cab:
    """Return the tour that suits the model's routing."""
    if not isinstance(model, PollingSystem):
        return Cab(Traffic(model, sheet))
    kind = EqualTour if model._count_is_symbolic else TableTour if model._route.repeats_a_queue else Tour
    return kind(Traffic(model, sheet))
