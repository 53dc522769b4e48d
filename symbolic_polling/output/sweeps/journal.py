"""The finished points of a sweep, kept in a file beside its output until that is written.

The file's name holds a digest of the model, the quantity and the options, so no other sweep takes its points.
Each line is one point, and a line that an interruption cut short is passed over.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from sympy import Expr, srepr

from symbolic_polling import __version__
from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.model.pieces import Description
from symbolic_polling.notation.writers import digits
from symbolic_polling.output.files import beside
from symbolic_polling.output.sweeps.point import FAILED, Column, Outcome, Question


class Journal:
    """With no `target` it keeps nothing. `seed` is the one that an earlier run drew."""

    def __init__(self, target: Path | None, question: Question) -> None:
        options = sorted(item for item in question.options.items() if item[0] != "time_limit")
        digest = hashlib.sha256(_spelt((__version__, question.model, question.quantity, options)).encode()).hexdigest()
        self._path = target and beside(target, f".{digest[:10]}.partial")
        self._outcomes: dict[str, Outcome] = {}
        self.seed: int | None = None
        for line in self._path.read_bytes().splitlines() if self._path and self._path.is_file() else ():
            with suppress(ValueError, TypeError):
                key, self.seed, (status, note, method, columns, values, errors, notation) = json.loads(line)
                named = tuple(Column(name, tuple(index)) for name, index in columns)
                self._outcomes[key] = Outcome(status, note, method, named, tuple(values), tuple(errors), notation)

    def find(self, point: Mapping[str, Expr]) -> Outcome | None:
        return self._outcomes.get(_spelt(sorted(point.items()))) if self._outcomes else None

    def keep(self, point: Mapping[str, Expr], outcome: Outcome) -> None:
        """A point that failed is tried again in the next run."""
        if self._path is None or outcome.status == FAILED:
            return
        try:
            with self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps([_spelt(sorted(point.items())), self.seed, outcome]))
        except OSError as error:
            raise InputError(f"{excerpt(self._path, 200)}: cannot write: {error.strerror}. Check its folder.") from None

    def remove(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)


def _spelt(item: object) -> str:
    """Return text that is the same for equal values in every process."""
    if isinstance(item, Description):
        return type(item).__name__ + _spelt([getattr(item, field.name) for field in fields(item)])
    if isinstance(item, tuple | list):
        return f"({', '.join(map(_spelt, item))})"
    if isinstance(item, Expr):
        return f"{digits(item.p)}/{digits(item.q)}" if item.is_Rational else srepr(item)
    return repr(item)
