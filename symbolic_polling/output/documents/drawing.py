"""Line drawings in LaTeX's own `picture`, so that a document needs no package and no second file.

A point is a complex number, in points.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

DASHES: tuple[tuple[float, ...], ...] = ((), (5, 3), (1, 2), (6, 2, 1, 2))  # lengths that are drawn and left, in turn


def _at(point: complex) -> str:
    return f"({point.real:.1f},{point.imag:.1f})"


class Drawing:
    def __init__(self) -> None:
        self._commands: list[str] = []

    def line(self, points: Sequence[complex], dashes: Sequence[float] = ()) -> None:
        for piece in _dashed(points, dashes) if dashes else [points]:
            for start, end in zip(piece, piece[1:], strict=False):
                self.arc(start, (start + end) / 2, end)

    def arc(self, start: complex, control: complex, end: complex) -> None:
        self._commands.append(rf"\qbezier{_at(start)}{_at(control)}{_at(end)}")

    def arrow(self, start: complex, control: complex, end: complex, dashes: Sequence[float] = ()) -> None:
        if dashes:
            t = np.linspace(0, 1, 13)
            self.line(list((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end), dashes)
        else:
            self.arc(start, control, end)
        back = (control - end) / abs(control - end)
        self.line([end + back * (4.5 + 1.7j), end, end + back * (4.5 - 1.7j)])

    def circle(self, centre: complex, diameter: float, is_filled: bool = False) -> None:
        self._commands.append(rf"\put{_at(centre)}{{\circle{'*' * is_filled}{{{diameter:g}}}}}")

    def text(self, point: complex, tex: str, side: str = "") -> None:
        """`side` is that of the text which touches the point: l, r, t or b."""
        self._commands.append(rf"\put{_at(point)}{{\makebox(0,0){f'[{side}]' * bool(side)}{{\small {tex}}}}}")

    def source(self, corner: complex, opposite: complex) -> str:
        start = rf"\setlength{{\unitlength}}{{1pt}}\begin{{picture}}{_at(opposite - corner)}{_at(corner)}"
        return "\n".join([start, *self._commands, r"\end{picture}"])


def _dashed(points: Sequence[complex], dashes: Sequence[float]) -> list[list[complex]]:
    along = np.append(0, np.cumsum(np.abs(np.diff(points))))
    ends, lengths = [0.0], cycle(dashes)
    while ends[-1] < along[-1]:
        ends.append(ends[-1] + next(lengths))
    places = np.interp(ends, along, np.array(points))
    return [list(places[start : start + 2]) for start in range(0, len(ends) - 1, 2)]
