"""The values of a sweep, and their form as CSV."""

import csv
import io
import math
import os
from typing import Any

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import excerpt, listing
from symbolic_polling.model.base import Model
from symbolic_polling.output.files import checked, write_whole
from symbolic_polling.output.sweeps.point import Column, Outcome

SUFFIXES = (".csv", ".png", ".svg", ".pdf")


class Sweep:
    """A quantity over a grid. `over` has the values of each parameter, in the order of the grid's axes."""

    def __init__(self, model: Model, quantity: str, over: dict[str, Array]) -> None:
        self.over = over
        self._model, self._quantity, self._notation = model, quantity, ""
        self._shape = tuple(len(values) for values in over.values())
        size = math.prod(self._shape)
        self._status, self._notes = np.full(size, "", dtype=object), np.full(size, "", dtype=object)
        self._columns: tuple[Column, ...] = ()
        self._values = np.zeros((0, size))
        self._errors: Array | None = None

    def _record(self, places: int | Array, outcome: Outcome, values: Array | None = None) -> None:
        """Give the outcome to one place of the flat grid; or to several, which then come with their `values`."""
        self._status[places], self._notes[places] = outcome.status, outcome.note
        if not outcome.columns:
            return
        if not self._columns:
            self._columns = outcome.columns
            self._values = np.full((len(outcome.columns), len(self._status)), np.nan)
            self._notation = outcome.notation
        elif outcome.notation != self._notation:  # it has the value of a swept argument in it
            self._notation = ""
        self._values[:, places] = outcome.values if values is None else values
        if outcome.errors:
            self._errors = np.full(self._values.shape, np.nan) if self._errors is None else self._errors
            self._errors[:, places] = outcome.errors
        if outcome.status == "estimate":  # the method has the seed, with which a point can be run again
            self._notes[places] = "; ".join(filter(None, (outcome.method, outcome.note)))

    @property
    def labels(self) -> list[str]:
        """The name of each entry of the quantity, such as `mean_waiting_time[1]`."""
        return [name + "".join(f"[{i}]" for i in index) for name, index in self._columns]

    @property
    def value(self) -> Array:
        """Floats: a row for each of the `labels`, then the grid's axes. NaN where a point has no value."""
        return self._values.reshape(-1, *self._shape)

    @property
    def error(self) -> Array | None:
        """The errors in the shape of `value`; None for a formula."""
        return None if self._errors is None else self._errors.reshape(-1, *self._shape)

    @property
    def status(self) -> Array:
        """At each point, the kind of the value; or `unstable`, `invalid` or `failed`."""
        return self._status.reshape(self._shape)

    @property
    def note(self) -> Array:
        """At each point, why there is no value, or what else there is to say of it."""
        return self._notes.reshape(self._shape)

    def plot(self) -> Any:
        """Return a matplotlib Figure."""
        from symbolic_polling.output.sweeps.plot import figure_of

        return figure_of(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as `.csv`, or the plot as `.png`, `.svg` or `.pdf`."""
        target = checked(path, SUFFIXES)
        kind = target.suffix.lower()[1:]
        if kind == "csv":
            write_whole(target, self._csv())
        else:
            from symbolic_polling.output.sweeps.plot import rendered

            write_whole(target, rendered(self.plot(), kind))

    def _queue_name(self, column: Column) -> str:
        is_of_a_queue = len(column.indices) == 1 and "eigenvalues" not in column.name
        return excerpt(self._model.queues[column.indices[0] - 1].name or "", 200) if is_of_a_queue else ""

    def _csv(self) -> str:
        names = (self._queue_name(column) for column in self._columns)
        labels = [f"{label} {name}".rstrip() for label, name in zip(self.labels, names, strict=True)]
        headings, columns = [*self.over, *labels], [*np.meshgrid(*self.over.values(), indexing="ij"), *self._values]
        if self._errors is not None:
            headings, columns = headings + [f"error of {label}" for label in labels], [*columns, *self._errors]
        cells = [["" if x != x else repr(x).removesuffix(".0") for x in c.ravel().tolist()] for c in columns]
        notes = {note: _as_text(note) for note in set(self._notes)}
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_as_text, [*headings, "status", "note"]))
        writer.writerows(zip(*cells, self._status, map(notes.get, self._notes), strict=True))
        return text.getvalue()

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()

    def __repr__(self) -> str:
        return f"<{self._quantity} over {' and '.join(self.over)}: {tally_of(self)}>"


def tally_of(sweep: Sweep) -> str:
    """Say how many points have each status."""
    statuses, counts = np.unique(sweep.status.astype(str), return_counts=True)
    return listing(f"{counts[i]:,} {statuses[i]}" for i in np.argsort(-counts, kind="stable"))


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from taking the cell for a formula, even one that splits it at semicolons."""
    pieces = excerpt(cell, 2000).split(";")
    return ";".join(f"'{x}" if x.lstrip(' "').startswith(("=", "+", "-", "@")) else x for x in pieces)
