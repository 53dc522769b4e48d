"""A model in words and tables."""

import re
from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import groupby

import numpy as np
from sympy import Expr, Symbol

from symbolic_polling.algebra.sums.terms import free_indices
from symbolic_polling.algebra.trees import each, size
from symbolic_polling.errors import excerpt, listing
from symbolic_polling.model.base import Model, structure_of, symbols_of
from symbolic_polling.model.pieces import Description, word_of
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.routing import Markov, Random, Table, stops_of
from symbolic_polling.model.sets import Sets
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.model.times import Constant, Moments, Time
from symbolic_polling.notation.layout import Definitions, tex_width
from symbolic_polling.notation.names import tex_text
from symbolic_polling.notation.writers import TexWriter, decimal, powers_of_ten
from symbolic_polling.output.documents.diagram import diagram
from symbolic_polling.output.documents.page import LINE_WIDTH, MAX_ROWS, shortened, table
from symbolic_polling.reading.values import Given
from symbolic_polling.results.display.latex import Style, definitions_display

_CELL = 9.0  # ems: a wider formula gets a name, and stands below the tables
_LARGEST_MATRIX = 12
_LONGEST_LIST = 24


class Describer:
    """Writes the section on the model."""

    def __init__(self, model: Model, style: Style) -> None:
        self._model, self._structure, self._style = model, structure_of(model), replace(style, key="model")
        self._writer = TexWriter(model.symbols, style.chosen)
        self._named: dict[Expr, Symbol] = {}
        self._stem = next(stem for stem in ("u", "y", "par") if not any(n.startswith(stem) for n in model.symbols))

    def paragraphs(self) -> Iterator[str]:
        model = self._model
        count = self._structure.queues.count
        if isinstance(model, PollingSystem):
            stations = f" at {len(self._structure.stations)} stations" * bool(getattr(self._structure, "grouping", ()))
            opening = list(self._routing(model, f"{self._count} queue{'s' * (count != 1)}{stations}"))
        else:
            assert isinstance(model, Taxicab)
            opening = list(self._taxicab(model, self._count))
        for number, batch in enumerate(model.batches[:MAX_ROWS], 1):
            opening.append(f"Poisson stream {number} of batches across the queues has {self._fields(batch)}.")
        if parameters := symbols_of(model).parameters:
            values = (f"${self._writer(Symbol(name))} = {self.formula(x)}$" for name, x in parameters.items())
            opening.append(f"These are the values for {listing(values, MAX_ROWS)}.")
        yield "\n".join(piece for piece in opening if not _is_a_table(piece))
        yield from (piece for piece in opening if _is_a_table(piece))
        yield self._queues()
        yield diagram(self._structure, self.formula_in_a_diagram)
        named: Definitions = [(symbol, formula) for formula, symbol in self._named.items()]
        if named:
            yield "Above,\n" + definitions_display(named, model.symbols, style=self._style)

    @property
    def _count(self) -> str:
        queues = self._structure.queues
        return str(queues.number or self.words(queues.count))

    def formula(self, formula: Expr) -> str:
        """Return mathematics that fits a cell."""
        if formula.is_Rational and formula.q > 1 and 10**6 % formula.q == 0 and abs(formula) < 10**6:
            return powers_of_ten(decimal(formula, 12))
        if formula.is_Rational and formula.q > 1000:
            return powers_of_ten(decimal(formula))
        if (
            formula.is_Symbol
            or free_indices(formula)
            or (size(formula) < 50 and tex_width(self._writer(formula)) <= _CELL)
        ):
            return self._writer(formula)
        return self._writer(self._named.setdefault(formula, Symbol(f"{self._stem}_{len(self._named) + 1}")))

    def formula_in_a_diagram(self, formula: Expr) -> str:
        is_plain = formula.is_Rational or size(formula) < 10
        return (decimal(formula, 3) if formula.is_Rational else self._writer(formula)) if is_plain else r"\cdot"

    def words(self, value: Given) -> str:
        if isinstance(value, Constant):
            return self.words(value.value)
        if isinstance(value, Sets):
            return listing(
                f"{self.words(x)} in ${self._writer(group)}$"
                for x, group in zip(value.disciplines, value.groups, strict=True)
            )
        if isinstance(value, Moments):
            return f"moments {listing(map(self.words, value.values))}"
        if isinstance(value, Description):
            word = word_of(value).replace("_", "-")
            name = word.title() if word == "erlang" else word
            return f"{name} ({own})" if (own := self._fields(value)) else name
        if isinstance(value, tuple):
            return f"({listing(map(self.words, value), _LONGEST_LIST)})"
        return f"${self.formula(value)}$" if isinstance(value, Expr) else str(value)

    def _fields(self, piece: Description) -> str:
        values = {f.name.replace("_", " "): getattr(piece, f.name) for f in fields(piece)}
        if "variable" in values:
            return tex_text(excerpt(values["variable"]))
        return ", ".join(f"{key} {self.words(value)}" for key, value in values.items() if value not in (None, ()))

    def _matrix(self, rows: tuple[tuple[Expr, ...], ...], name: str) -> str:
        if len(rows) > _LARGEST_MATRIX:
            return f"a matrix of {len(rows)} rows, too large to print."
        cells = each(self.formula, rows)
        if sum(1 + max(map(tex_width, column)) for column in cells.T) > LINE_WIDTH - 10:
            return f"the matrix ${name}$ with the rows {listing(map(self.words, rows))}."
        body = " \\\\[1ex]\n".join(" & ".join(row) for row in cells)
        return f"\n\\[ {name} = \\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}}. \\]"

    def _is(self, time: Time) -> str:
        return f"{'has' if isinstance(time, Moments) else 'is'} {self.words(time)}"

    def _times(self, times: Given, what: str, routing: Given) -> str:
        if not isinstance(times, tuple):
            letters = free_indices(times.moment(1))
            which = f"the {what} from ${self._structure.queues.index(0)}$" if letters else f"every {what}"
            which += f" to ${self._structure.queues.index(0, 1)}$" * (len(letters) > 1)
            return f"The time of {which} {self._is(times)}."
        by_move: Given = np.array(times, dtype=object)
        is_listed = by_move.ndim == 2 and isinstance(routing, tuple)
        moves = [index for index in np.ndindex(by_move.shape) if not is_listed or routing[index[0]][index[1]] != 0]
        if (
            len(general := {_with_letters(self._is(by_move[index]), index) for index in moves[:MAX_ROWS]}) == 1
            and len(moves) <= MAX_ROWS
        ):
            return f"The time of the {what} from $i${' to $j$' * (by_move.ndim == 2)} {general.pop()}."
        groups: dict[Time, list[str]] = {}
        for index in moves:
            groups.setdefault(by_move[index], []).append(" to ".join(str(i + 1) for i in index))
        if len(groups) <= 4 and len(moves) <= 12:
            first, *others = ((" or ".join(listing(own).rsplit(", ", 1)), self._is(x)) for x, own in groups.items())
            rest = "".join(f"; from {origins} it {time}" for origins, time in others)
            return f"The time of {'an' if what[0] == 'e' else 'a'} {what} from {first[0]} {first[1]}{rest}."
        rows = [[" to ".join(str(i + 1) for i in index), self.words(by_move[index])] for index in moves[:MAX_ROWS]]
        return table([f"{what} from", "time"], [0.25, 0.75], shortened(rows + [[]] * (len(moves) - len(rows))))

    def _routing(self, model: PollingSystem, queues: str) -> Iterator[str]:
        routing = model.routing
        if isinstance(routing, Markov) and isinstance(routing.matrix, Expr):
            how = f", and goes from one to the next with the probabilities {self.words(routing.matrix)}."
        elif isinstance(routing, Markov):
            how = ". From queue $i$ it goes to $j$ with the probability in row $i$ and column $j$ of "
            how += self._matrix(routing.matrix, "(p_{ij})")
        elif isinstance(routing, Random):
            shares = (
                f"the probabilities {self.words(routing.probabilities)}" if routing.probabilities else "equal chances"
            )
            how = f", and picks each next one with {shares}."
        elif isinstance(routing, Table):
            order = listing((stop + 1 for stop in stops_of(routing, len(model.queues))), 200)
            how = f" in the order {order}, over and over."
        else:
            how = " in turn." if queues != "1 queue" else "."
        yield f"One server visits {queues}{how}"
        if isinstance(self._structure, Polling) and self._structure.rest:
            yield "Moves take no time, and the server rests while the system is empty."
        else:
            yield self._times(routing.switchover, "move", getattr(routing, "matrix", None))

    def _taxicab(self, model: Taxicab, count: str) -> Iterator[str]:
        yield f"A taxicab serves {count} stations. At each it picks up one customer, or else it moves on empty."
        for kind, name in (("loaded", "(p_{ij})"), ("empty", r"(\tilde{p}_{ij})")):
            routing = getattr(model, f"{kind}_routing")
            yield f"The {kind} routing is {f'{routing}.' if isinstance(routing, str) else self._matrix(routing, name)}"
            yield self._times(getattr(model, f"{kind}_trip"), f"{kind} trip", routing)

    def _queues(self) -> str:
        model, rows = self._model, list[list[str]]()
        width = 2 if isinstance(model, Taxicab) else 4
        for queue, group in groupby(enumerate(model.queues), lambda numbered: numbered[1]):
            entries = [entry for entry, _ in group]
            numbers = self._structure.queues.span(entries[0], entries[-1], "--")
            label = (f"${numbers}$" if len(numbers) == 1 else numbers) + (
                f": {tex_text(excerpt(queue.name, 200))}" if queue.name else ""
            )
            rows.append([label, *self._queue(queue, entries[0])][:width] if len(rows) < MAX_ROWS else [])
        general = {
            tuple(_with_letters(cell, (k,)) for cell in (row[0].removeprefix(f"${k + 1}$"), *row[1:]))
            for k, row in enumerate(rows)
            if row
        }
        if len(general) == 1 < len(rows) == len(model.queues):
            rows = [[rf"$i = 1, \dots, {len(rows)}$".replace(r"\dots, 2$", "2$"), *general.pop()[1:]]]
        shares = [0.25, 0.75] if width == 2 else [0.2, 0.23, 0.31, 0.26]
        return table(["queue", "arrivals", "service time", "discipline"][:width], shares, shortened(rows))

    def _queue(self, queue: Queue, entry: int) -> list[str]:
        arrivals = [f"Poisson, rate {self.words(queue.arrival_rate)}"] * (queue.arrival_rate is not None)
        if queue.batch_rate is not None:
            arrivals.append(f"batches at rate {self.words(queue.batch_rate)}, size {self.words(queue.batch_size)}")
        if queue.mmpp is not None:
            arrivals.append(f"Markov-modulated, {self._fields(queue.mmpp)}")
        onward = f"; then on to the queues with {self.words(queue.next)}" if queue.next else ""
        discipline = self.words(queue.discipline) if queue.discipline else "exhaustive"
        if isinstance(structure := self._structure, Polling) and structure.grouping:
            station = structure.stations[structure.station_of[entry]]
            discipline = self.words(self._model.queues[station[0]].discipline or "exhaustive")
            discipline += f"; station {structure.station_of[entry] + 1}"
            discipline += f", priority {station.index(entry) + 1}" * (len(station) > 1)
        return ["; ".join(arrivals) or "none of its own", self.words(queue.service) + onward, discipline]


def _with_letters(tex: str, index: tuple[int, ...]) -> str:
    """Put i, or i and j, for a subscript that is the given entry's number."""
    return re.sub(rf"_\{{{',?'.join(str(i + 1) for i in index)}\}}", f"_{{{'ij'[: len(index)]}}}", tex)


def _is_a_table(piece: str) -> bool:
    return r"\toprule" in piece
