"""Choosing the objects that handle a structure. The kinds of route are told apart here, and nowhere else."""

from typing import TypeAlias

from symbolic_polling.algebra.worksheet import ExactWorksheet, Worksheet
from symbolic_polling.analysis.branching.equations import PollingEquations
from symbolic_polling.analysis.taxicab.equations import CabEquations
from symbolic_polling.analysis.taxicab.tour import CabTour, EqualCabTour
from symbolic_polling.analysis.tour.equal_queues import EqualTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.tour.table import TableTour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.model.structure import Cab, Polling, Route, Structure, TableRoute, UniformRoute

AnyTour: TypeAlias = Tour | CabTour

_TOURS: dict[type[Route], type[Tour]] = {Route: Tour, TableRoute: TableTour, UniformRoute: EqualTour}
_CAB_TOURS: dict[type[Route], type[CabTour]] = {Route: CabTour, UniformRoute: EqualCabTour}


def exact_sheet(structure: Structure) -> ExactWorksheet:
    symbols = structure.symbols
    return ExactWorksheet(symbols.dependent, [*symbols.by_name, *symbols.parameters])


def exact_traffic(structure: Structure) -> Traffic:
    return Traffic(structure, exact_sheet(structure))


def tour_of(structure: Structure, sheet: Worksheet | None = None) -> AnyTour:
    """Return the server's mean tour; with no worksheet, on a fresh exact one."""
    traffic = Traffic(structure, sheet or exact_sheet(structure))
    if isinstance(structure, Cab):
        return _CAB_TOURS[type(structure.empty)](structure, traffic)
    assert isinstance(structure, Polling)
    return _TOURS[type(structure.route)](structure, traffic)


def equations_of(structure: Structure) -> PollingEquations | CabEquations:
    tour = tour_of(structure)
    if isinstance(tour, CabTour):
        return CabEquations(tour.structure)
    return PollingEquations(tour.structure, list(tour.unnamed_stationary))
