"""The report on a model: its description, notation, stability, equations, results and numbers."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from sympy import Symbol

from symbolic_polling.algebra.worksheet import Part, parts_used
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.model.base import (
    Model,
    require_model,
    structure_of,
    symbols_of,
)
from symbolic_polling.model.meanings import meanings
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.notation.choices import chosen_notation
from symbolic_polling.notation.names import tex_text
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.notation.writers import TexWriter, decimal
from symbolic_polling.output.documents.description import Describer
from symbolic_polling.output.documents.equations import equations_section
from symbolic_polling.output.documents.named_parts import derived_meaning
from symbolic_polling.output.documents.page import FORMULA_WIDTH, MAX_ROWS, document, shortened, table
from symbolic_polling.output.documents.pdf import write_pdf
from symbolic_polling.output.documents.references import references
from symbolic_polling.output.files import checked, write_whole
from symbolic_polling.progress import report as report_progress
from symbolic_polling.quantities.derive import by_name
from symbolic_polling.quantities.naming import Named, quantity_text
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Key
from symbolic_polling.results.display.latex import Style, label, powers_of_ten, typeset
from symbolic_polling.results.display.text import measured
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Solution
from symbolic_polling.results.stability import Stability

SUFFIXES = (".tex", ".pdf")
_SECONDS = 30.0  # for each quantity, since a report goes on without one that takes too long
_POLLING = ("visit_frequency", "mean_step_time", "visit_time", "conservation_law", "mean_workload", "mean_waiting_time")
_TAXICAB = ("visit_frequency", "mean_step_time", "empty_probability", "mean_queue_at_own_poll", "mean_waiting_time")
_COLUMNS = 5


def report(
    model: Model,
    path: str | os.PathLike[str],
    quantities: Sequence[Named] = (),
    *,
    symbols: Mapping[Key, str] | None = None,
    **options: Unpack[Options],
) -> None:
    """Write a complete document on the model, as `.tex` or `.pdf`.

    By default it has the main means. `symbols` gives the LaTeX for symbols, by name.
    """
    require_model(model)
    target = checked(path, SUFFIXES)
    stability = Stability(model)
    judge(structure_of(model)).require()
    listed = [quantities] if isinstance(quantities, str) or callable(quantities) else quantities
    usual = [*(_TAXICAB if isinstance(model, Taxicab) else _POLLING), *["mean_queue_length"] * (not model.symbols)]
    results = _results(model, list(map(quantity_text, listed)) or usual, dict(options))
    source = _Report(solution_of(stability), results, symbols).source()
    if target.suffix.lower() == ".pdf":
        write_pdf(source, target)
    else:
        write_whole(target, source)


def _results(model: Model, names: list[str], options: dict[str, Any]) -> dict[str, Solution | str]:
    """Return each quantity, or why it is left out."""
    if str(options.get("method", "exact")).lower() in ("exact", "approximation"):
        options.setdefault("time_limit", _SECONDS)
    results: dict[str, Solution | str] = {}
    for done, name in enumerate(name for name in names if name != "stability"):
        report_progress(name, done / len(names))
        try:
            results[name] = solution_of(by_name(name, model, options))
        except NoResultError as error:
            results[name] = re.sub(rf"^{re.escape(name)}[:,] ", "", str(error))
    return results


def _words(quantity: str) -> str:
    words = re.sub(r"\b(lst|pgf|cdf|pmf)\b", lambda match: match[0].upper(), quantity.replace("_", " "))
    return tex_text(excerpt(words[:1].upper() + words[1:], 100))


class _Report:
    def __init__(
        self, stability: Solution, results: dict[str, Solution | str], symbols: Mapping[Key, str] | None
    ) -> None:
        self._model, self._stability, self._results = stability.model, stability, results
        self._solutions = {name: solution for name, solution in results.items() if isinstance(solution, Solution)}
        self._parts = [part for solution in (stability, *self._solutions.values()) for part in solution.definitions]
        names = {*self._model.symbols, *symbols_of(self._model).parameters, *(part.symbol.name for part in self._parts)}
        self._style = Style(notation_of(self._model) | chosen_notation(symbols, names), FORMULA_WIDTH, rows=math.inf)
        self._writer = TexWriter(names, self._style.chosen)
        self._defined: dict[Symbol, Part] = {}

    def source(self) -> str:
        has_law = any(solution.is_law for solution in self._solutions.values())
        sections = [
            r"\section{Model}",
            *Describer(self._model, self._writer).paragraphs(),
            *self._notation(),
            *self._stability_section(),
            *equations_section(self._model, self._style, has_law),
            *self._results_section(),
            *self._numbers(),
            references(solution.method for solution in (self._stability, *self._solutions.values())),
        ]
        return document(excerpt(self._model.title or "A polling system", 500), sections)

    def _notation(self) -> Iterator[str]:
        own = [[f"${self._writer(symbol)}$", tex_prose(text)] for symbol, text in meanings(self._model).items()]
        derived: dict[str, Symbol] = {}
        for name in (part.symbol.name for part in self._parts):
            stem, _, index = name.partition("_")
            general = f"{stem}_{'k_i' if stem.startswith('T') else 'i'}" if index else stem
            derived.setdefault(derived_meaning(name, self._model), Symbol(general))
        rows = shortened(own) + [[f"${self._writer(symbol)}$", text] for text, symbol in derived.items() if text]
        for name, solution in self._solutions.items():
            if solution.is_law and "mean_waiting_time" not in self._solutions:
                rows.append([r"$\mathrm{E}W_{i}$", "mean waiting time"])
            if "" in solution.blocks:
                rows.append([f"${label(solution.blocks[''], solution, self._writer)}$", _words(name).lower()])
        yield r"\section{Notation}"
        yield table(["symbol", "meaning"], [0.25, 0.75], rows) if rows else ""
        yield "A wait does not include the service. Other symbols are defined where they first occur."

    def _display(self, solution: Solution) -> str:
        """Typeset the solution without the definitions and conditions that stand above it."""
        fresh: list[Part] = []
        for part in solution.definitions:
            if self._defined.get(part.symbol) != part or parts_used([part.formula], fresh):
                fresh.append(part)
        self._defined |= {part.symbol: part for part in fresh}
        own = [c for c in solution.conditions if solution is self._stability or c not in self._stability.conditions]
        remarks = tuple(x for x in solution.remarks if solution is self._stability or x not in self._stability.remarks)
        return typeset(replace(solution, parts=tuple(fresh), conditions=tuple(own), remarks=remarks), style=self._style)

    def _stability_section(self) -> Iterator[str]:
        yield r"\section{Stability}"
        verdict, _, source = self._stability.method.partition(" (")
        sentence = {"stable": "The system is stable", "unknown": "Stability is not decided"}.get(verdict)
        lead = f"{sentence or 'Stability depends on the symbols'} ({tex_prose(source)}."
        yield f"{lead}\n{self._display(self._stability)}"
        yield "" if verdict == "stable" else "The steady-state results below hold only for a stable system."

    def _results_section(self) -> Iterator[str]:
        yield r"\section{Results}"
        for name, solution in self._results.items():
            yield rf"\subsection{{{_words(name)}}}"
            if isinstance(solution, str):
                yield f"Left out: {tex_prose(solution)}"
            else:
                yield f"{solution.kind.capitalize()}; from {tex_prose(solution.method)}.\n{self._display(solution)}"

    def _numbers(self) -> Iterator[str]:
        """Tabulate what has one number for each queue."""
        model, columns = self._model, []
        for solution in () if model.symbols else self._solutions.values():
            block = solution.blocks.get("")
            if block is None or block.entries.shape != (len(model.queues),) or block.by_point is not None:
                continue
            scalars = [block.pick((i,)) for i in range(min(len(model.queues), MAX_ROWS))]
            if not block.is_exact:
                cells = [measured(scalar, r"\pm", 6) for scalar in scalars]
            else:
                cells = [decimal(solution.unfold(scalar.entries.item())) for scalar in scalars]
            heading = f"${label(block, solution, self._writer)}$" + f" ({solution.kind})" * (solution.kind != "exact")
            columns.append([heading, *(f"${powers_of_ten(cell)}$" for cell in cells)])
        if not columns:
            return
        yield r"\section{Numbers}"
        labels = [
            tex_text(structure_of(model).queues.label(i).removeprefix("queue ")) for i in range(len(columns[0]) - 1)
        ]
        step = _COLUMNS if max(len(cell) for column in columns for cell in column[1:]) < 14 else 2
        for start in range(0, len(columns), step):
            headings, *rows = map(list, zip(["queue $i$", *labels], *columns[start : start + step], strict=True))
            rows += [[]] * (len(model.queues) - len(rows))
            yield table(headings, [0.23, *[0.77 / step] * (len(headings) - 1)], shortened(rows))
