"""The mean queues and the mean wait of a taxicab: its assumptions, and the choice of a route."""

from contextlib import suppress

import numpy as np

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import Scalar, Vector
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.taxicab.closed_form import ClosedForm, EqualClosedForm
from symbolic_polling.analysis.taxicab.expansion import Means, means_by_expansion
from symbolic_polling.analysis.taxicab.tour import CabTour, EqualCabTour
from symbolic_polling.analysis.traffic import NoTrafficError
from symbolic_polling.errors import NoResultError

_MOST_EXPANDED = 6  # stations


def queue_at_own_poll(cab: CabTour) -> Vector:
    return np.array([_means(cab).own_poll] * cab.traffic.size)


def queue_at_any_poll(cab: CabTour) -> Vector:
    return np.array([_means(cab).any_poll] * cab.traffic.size)


def waits(cab: CabTour) -> Vector:
    if (wait := _means(cab).wait) is None:
        raise NoTrafficError("no customer arrives, so there is no wait. Give a rate, or a symbol for it.")
    return np.array([wait] * cab.traffic.size)


def _means(cab: CabTour) -> Means:
    _require_assumptions(cab)
    if isinstance(cab, EqualCabTour):
        return EqualClosedForm(cab).means()
    if cab.sheet.is_float or cab.traffic.size > _MOST_EXPANDED:
        return ClosedForm(cab).means()
    derived = means_by_expansion(cab.structure)
    with suppress(NoResultError):
        return Means(*(_readable(*pair, cab) for pair in zip(derived, ClosedForm(cab).means(), strict=True)))
    return derived


def _readable(derived: Scalar | None, closed: Scalar | None, cab: CabTour) -> Scalar | None:
    """The closed form has parts that mean something. It is shown only where it equals the expansion."""
    is_same = derived is not None and closed is not None and is_zero(unfold(closed, cab.sheet.parts) - derived)
    return closed if is_same else derived


def _require_assumptions(cab: CabTour) -> None:
    cab.traffic.require_poisson()
    if not cab.is_symmetric:
        raise NoResultError(
            "assumption A1 fails: the model changes when the stations are turned by one, and only a "
            "symmetric taxicab has a formula for this."
        )
    if len(cab.empty_classes) > 1:
        raise NoResultError("assumption A2 fails: an empty cab does not reach every station.")
