"""Choosing the objects that handle a structure. The kinds of route are told apart here, and nowhere else."""

from typing import TypeAlias

from sympy import Eq

from symbolic_polling.algebra.sums.worksheet import FamilySheet
from symbolic_polling.algebra.worksheet import ExactWorksheet, Worksheet
from symbolic_polling.analysis.branching.equations import PollingEquations, require_branching
from symbolic_polling.analysis.indexed.equations import GeneralEquations
from symbolic_polling.analysis.indexed.tour import CyclicTour, DrawnTour, IndexedTour
from symbolic_polling.analysis.indexed.traffic import IndexedTraffic
from symbolic_polling.analysis.taxicab.equations import CabEquations
from symbolic_polling.analysis.taxicab.tour import CabTour, EqualCabTour
from symbolic_polling.analysis.tour.closed_forms import kind_of_tour
from symbolic_polling.analysis.tour.equal_queues import EqualTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.tour.table import TableTour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.model.structure import (
    Cab,
    IndexedCycle,
    IndexedDraw,
    IndexedQueues,
    IndexedRoute,
    Polling,
    Route,
    Structure,
    TableRoute,
    UniformRoute,
)

AnyTour: TypeAlias = Tour | CabTour

_TOURS: dict[type[Route], type[Tour]] = {
    TableRoute: TableTour,
    UniformRoute: EqualTour,
    IndexedRoute: IndexedTour,
    IndexedDraw: DrawnTour,
    IndexedCycle: CyclicTour,
}
_CAB_TOURS: dict[type[Route], type[CabTour]] = {Route: CabTour, UniformRoute: EqualCabTour}


def exact_sheet(structure: Structure) -> ExactWorksheet:
    symbols = structure.symbols
    return ExactWorksheet(symbols.dependent, [*symbols.by_name, *symbols.parameters])


def exact_traffic(structure: Structure) -> Traffic:
    if isinstance(structure.queues, IndexedQueues):
        names = [*structure.symbols.by_name.values(), *structure.queues.members(structure.symbols.parameters)]
        return IndexedTraffic(structure, FamilySheet(structure.queues.setting, names))
    return Traffic(structure, exact_sheet(structure))


def tour_of(structure: Structure, sheet: Worksheet | None = None) -> AnyTour:
    """Return the server's mean tour; with no worksheet, on a fresh exact one."""
    traffic = Traffic(structure, sheet) if sheet else exact_traffic(structure)
    if isinstance(structure, Cab):
        return _CAB_TOURS[type(structure.empty)](structure, traffic)
    assert isinstance(structure, Polling)
    return (_TOURS.get(type(structure.route)) or kind_of_tour(structure))(structure, traffic)


def equations_of(structure: Structure) -> PollingEquations | CabEquations:
    tour = tour_of(structure)
    if isinstance(tour, CabTour):
        return CabEquations(tour.structure)
    require_branching(tour.structure)
    return PollingEquations(tour.structure, list(tour.unnamed_stationary))


def functional_equations_of(structure: Structure) -> list[Eq]:
    if isinstance(structure, Polling) and isinstance(structure.queues, IndexedQueues):
        return GeneralEquations(structure).equations
    return [equation for group in reversed(equations_of(structure).groups) for equation in group]
