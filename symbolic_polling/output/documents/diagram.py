"""A small diagram of a model's queues and routing."""

import cmath
from collections.abc import Callable, Collection
from itertools import product

from sympy import Expr

from symbolic_polling.model.structure import Cab, Polling, Route, Structure
from symbolic_polling.notation.layout import tex_width
from symbolic_polling.output.documents.drawing import DASHES, Drawing
from symbolic_polling.output.documents.page import figure

_MOST_DRAWN, _MOST_LABELLED = 8, 3  # stations
_NODE = 8.0  # its radius
_GAP = r"$\cdots$"

Edges = dict[tuple[int, int], Expr | None]


def diagram(structure: Structure, write: Callable[[Expr], str]) -> str:
    """Of many stations, it shows the first three and the last."""
    is_whole = structure.queues.are_listed and len(structure.stations) <= _MOST_DRAWN
    last = write(structure.queues.count) if not structure.queues.are_listed else str(len(structure.stations))
    names = [str(k + 1) for k in range(len(structure.stations))] if is_whole else ["1", "2", "3", "", last]
    ring = _Ring([name if tex_width(name) <= 1.6 else r"\cdot" for name in names])
    if isinstance(structure, Cab):
        ring.moves(_edges(structure.loaded, is_whole, False), write, 0.1)
        ring.moves(_edges(structure.empty, is_whole, False), write, 0.55, DASHES[1])
        caption = "The stations, with the loaded trips (solid) and the empty ones (dashed)."
    else:
        assert isinstance(structure, Polling)
        route = structure.route
        is_labelled = is_whole and not route.is_cycle and len(names) <= _MOST_LABELLED
        ring.moves(
            _edges(route, is_whole, is_labelled), write, 0.4 if len(names) == 2 else 0.2 if route.is_cycle else 0.13
        )
        caption = f"The {'stations' if structure.grouping else 'queues'}, and the moves of the server"
        caption += ", with their probabilities" * is_labelled + " (schematic)" * (not is_whole) + "."
    return figure(ring.source(), caption, "model")


def _edges(route: Route, is_whole: bool, is_labelled: bool) -> Edges:
    if is_whole:
        return {
            (route.stops[m.origin], route.stops[m.target]): m.probability if is_labelled else None for m in route.moves
        }
    if route.is_cycle and not route.repeats_a_queue:
        return {(k, (k + 1) % 5): None for k in range(5)}
    return {(i, j): None for i, j in product((0, 1, 2, 4), repeat=2) if i != j}


class _Ring:
    """The stations stand round an ellipse, clockwise from the left. Each has its queue on its outer side."""

    def __init__(self, names: list[str]) -> None:
        self._drawing, count = Drawing(), len(names)
        self._height = 0 if count <= 2 else 50 if count == 3 else 38 if count <= 5 else 52
        turns = [-cmath.exp(-2j * cmath.pi * (k - 0.5 * (count == 4)) / count) for k in range(count)]
        self._places = [complex(78 * x.real, self._height * x.imag) * (count > 1) for x in turns]
        self._sides = [1 if x.real > 0.01 else -1 for x in turns]
        for name, place, side in zip(names, self._places, self._sides, strict=True):
            self._drawing.text(place, f"${name}$" if name else _GAP)
            if name:
                self._station(place, side)
        self._has_loops = False

    def _station(self, place: complex, side: int) -> None:
        def at(out: float, up: float = 0) -> complex:
            return place + complex(side * (_NODE + out), up)

        self._drawing.circle(place, 2 * _NODE)
        self._drawing.line([at(24, 5), at(1, 5), at(1, -5), at(24, -5)])
        for out in (6, 11, 16):
            self._drawing.line([at(out, 5), at(out, -5)])
        self._drawing.arrow(at(42), at(34), at(26))

    def moves(self, edges: Edges, write: Callable[[Expr], str], bend: float, dashes: Collection[float] = ()) -> None:
        for (origin, target), chance in edges.items():
            start, end = self._places[origin], self._places[target]
            label = self._loop(start, list(dashes)) if origin == target else self._move(start, end, bend, list(dashes))
            if chance is not None and tex_width(write(chance)) <= 3:
                self._drawing.text(label, rf"$\scriptstyle {write(chance)}$")

    def _move(self, start: complex, end: complex, bend: float, dashes: list[float]) -> complex:
        """Draw an arc that bends to its left, and return the place for its label."""
        left = 1j * (end - start) / abs(end - start)
        control = (start + end) / 2 + left * bend * min(abs(end - start), 70)
        first, last = (x + (control - x) / abs(control - x) * (_NODE + 1) for x in (start, end))
        self._drawing.arrow(first, control, last, dashes)
        return 0.42 * first + 0.46 * control + 0.12 * last + left * (6 + 5 * abs(left.real))

    def _loop(self, place: complex, dashes: list[float]) -> complex:
        self._has_loops, up = True, -1j if place.imag < -1 else 1j
        self._drawing.arc(place - 4 + 8 * up, place - 11 + 22 * up, place + 22 * up)
        self._drawing.arrow(place + 22 * up, place + 11 + 22 * up, place + 4 + 8 * up, dashes)
        return place + 29 * up

    def source(self) -> str:
        height = max(abs(x.imag) for x in self._places) + (34 if self._has_loops else 22)
        return self._drawing.source(complex(-125, -height if len(self._places) > 1 else -10), complex(125, height))
