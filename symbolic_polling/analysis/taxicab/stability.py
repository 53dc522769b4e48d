"""When a taxicab has a steady state (Fayolle and Lasgouttes, Proposition 3 and Theorems 4 and 5).

Between the necessary and the sufficient conditions the paper has only a conjecture.
"""

from itertools import product

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import Vector
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.taxicab.tour import CabTour, Moves, free_rates
from symbolic_polling.analysis.tour.stability import Criteria
from symbolic_polling.errors import listing

MAX_STATIONS, MAX_SYMMETRIC_STATIONS = 10, 14  # each has about 1,100 faces to check
_SOURCE = "Fayolle and Lasgouttes"


def cab_criteria(cab: CabTour) -> Criteria:
    """Return the conditions, on an exact worksheet."""
    rates, structure = cab.traffic.arrival_rates, cab.structure
    extra = cab.traffic.total(rates * (cab.trips("loaded", 1) - cab.trips("empty", 1)))
    lighter = "Lower the arrival rates or the loaded trip times."
    conditions = [Condition(extra, "<", 1, "the extra time that customers cost the cab (4.1)", lighter)]
    busy = Condition(cab.loaded_share, "<", 1, "the share of time that the cab is loaded (4.3)", lighter)
    if len(cab.empty_classes) > 1:
        return _degenerate(cab, [*conditions, busy])
    if cab.is_symmetric:  # 4.2 then says the same as 4.3, and implies 4.1
        conditions = [busy]
    else:
        fix = "That is the rate of polls there: lower the arrival rates, or send more empty moves there."
        conditions += [
            Condition(rates[i], "<", cab.poll_rates[i], f"the arrival rate at {structure.queues.label(i)} (4.2)", fix)
            for i in range(len(rates))
            if rates[i] != 0
        ]
    doubt = _doubt(cab)
    return Criteria(tuple(conditions), doubt and f"stability is unknown: {doubt}", f"{_SOURCE}, Theorems 4 and 5")


def _degenerate(cab: CabTour, conditions: list[Condition]) -> Criteria:
    rates, (loaded, empty) = cab.traffic.arrival_rates, cab.moves
    drifts = rates @ (loaded.routing - empty.routing)
    is_balanced = all(
        is_zero(unfold(drifts[sorted(stations)].sum(), cab.sheet.parts)) for stations in cab.empty_classes
    )
    is_correlated = any(len(stream.sizes) > 1 for stream in cab.structure.streams)
    source = f"{_SOURCE}, Proposition 3"
    if is_correlated and (is_balanced or cab.structure.symbols.by_name):
        return Criteria(tuple(conditions), "stability is unknown: the empty routing has several closed sets", source)
    subject = "the number of sets of stations that an empty cab never leaves (Proposition 3)"
    classes = Condition(len(cab.empty_classes), "<", 2, subject, "Let empty moves connect those sets.")
    return Criteria((classes, *conditions), "", source)


def _doubt(cab: CabTour) -> str:
    """Return why the necessary conditions are not known to suffice; nothing, if they are."""
    structure = cab.structure
    if structure.modulations:
        return "the sufficient conditions are for Poisson streams"
    if cab.has_one_routing:
        return ""
    if structure.symbols.by_name:
        return "the conditions are necessary; the sufficient ones (4.11) are checked once all values are given"
    size, most = cab.traffic.size, MAX_SYMMETRIC_STATIONS if cab.is_symmetric else MAX_STATIONS
    if size > most:
        return f"the necessary conditions hold; the sufficient ones (4.11) are checked up to {most} stations only"
    values = [cab.traffic.arrival_rates, *(array for moves in cab.moves for array in moves)]
    if not all(entry.is_Rational for array in values for entry in array.flat):
        return "the necessary conditions hold; the sufficient ones (4.11) are checked for rational numbers only"
    rates, *arrays = map(Arithmetic(cab.sheet, [], []).take, values)
    for face in product((False, True), repeat=size):
        is_first_turn = not cab.is_symmetric or all(face <= face[i:] + face[:i] for i in range(size))
        if any(face) and is_first_turn and not _drains(rates, Moves(*arrays[:2]), Moves(*arrays[2:]), np.array(face)):
            stations = listing(np.flatnonzero(face) + 1)
            return f"the necessary conditions hold; the sufficient one (4.11) fails with stations {stations} saturated"
    return ""


def _drains(rates: Vector, loaded: Moves, empty: Moves, saturated: Vector) -> bool:
    """Say whether 4.11 holds on a face, or the face is not ergodic because another station overflows."""
    try:
        free = free_rates(rates, loaded, empty, saturated)
    except ZeroDivisionError:  # the chain on this face is reducible, which the theorem excludes
        return False
    if any(free[~saturated] < 0):
        return True
    polls, spare = np.where(saturated, free, free + rates), 1 - rates @ (loaded.times - empty.times)
    return all((rates * (polls @ empty.times) < polls * spare)[saturated])
