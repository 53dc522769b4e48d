"""The report on a model: its description, its results, and then their notation and equations."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from sympy import Expr, Rational

from symbolic_polling.algebra.budget import limits
from symbolic_polling.algebra.trees import nodes
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import NoResultError, OmissionWarning, excerpt, warn
from symbolic_polling.model.base import Model, require_model, structure_of, symbols_of
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.choices import chosen_notation
from symbolic_polling.notation.layout import tex_width
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.notation.writers import DecimalWriter, TexWriter
from symbolic_polling.output.documents.description import Describer
from symbolic_polling.output.documents.equations import equations_section
from symbolic_polling.output.documents.glossary import notation_section
from symbolic_polling.output.documents.numbers import is_a_column, tables
from symbolic_polling.output.documents.page import LINE_WIDTH, document
from symbolic_polling.output.documents.pdf import write_pdf
from symbolic_polling.output.documents.references import Bibliography
from symbolic_polling.output.documents.selection import SECONDS, chosen_results
from symbolic_polling.output.files import checked, write_whole
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.naming import Named, names_one_quantity, quantity_text
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Key
from symbolic_polling.results.display.latex import Style, label, typeset_with_definitions
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Solution
from symbolic_polling.results.stability import Stability

SUFFIXES = (".tex", ".pdf")
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth"
_KINDS = {"exact": "exactly", "numeric": "numerically", "approximation": "approximately", "estimate": "as an estimate"}
_DOUBT = "stability is unknown"
_LONGEST_FRACTION = 10**6  # a denominator; past it, a formula gets decimals


def report(
    model: Model,
    path: str | os.PathLike[str],
    quantities: Sequence[Named] = (),
    *,
    symbols: Mapping[Key, str] | None = None,
    **options: Unpack[Options],
) -> None:
    """Write a complete document on the model, as `.tex` or `.pdf`.

    By default it has the main means. `symbols` gives the LaTeX for symbols, by name. A warning says what is left out.
    """
    require_model(model)
    target = checked(path, SUFFIXES)
    judge(structure_of(model)).require()
    listed = [quantities] if isinstance(quantities, str) or callable(quantities) else quantities
    omissions: list[str] = []
    solutions = chosen_results(model, list(map(quantity_text, listed)), dict(options), omissions)
    source = _Report(model, solutions, symbols, options.get("time_limit", SECONDS), omissions).source()
    if target.suffix.lower() == ".pdf":
        write_pdf(source, target)
    else:
        write_whole(target, source)
    for omission in omissions:
        warn(f"left out: {omission}", OmissionWarning)


def _title(solution: Solution) -> str:
    name, _, argument = solution.quantity.removesuffix(")").partition("(")
    if not (names_one_quantity(solution.quantity) and name in QUANTITIES):
        return "derived quantity"
    ordinals = dict(zip(map(str, range(1, 11)), _ORDINALS.split(), strict=True))
    return QUANTITIES[name].title.replace("@", ordinals.get(argument, "higher"))


class _Report:
    def __init__(
        self,
        model: Model,
        solutions: list[Solution],
        symbols: Mapping[Key, str] | None,
        seconds: float,
        omissions: list[str],
    ) -> None:
        self._model, self._solutions, self._seconds, self._omissions = model, solutions, seconds, omissions
        self._stability, self._works = solution_of(Stability(model)), Bibliography()
        parts = (part.symbol.name for solution in (self._stability, *solutions) for part in solution.definitions)
        names = {*model.symbols, *symbols_of(model).parameters, *parts}
        self._defined: dict[str, Expr] = {}
        self._keys: set[str] = set()
        chosen = notation_of(model) | chosen_notation(symbols, names)
        self._writer = (TexWriter if model.symbols else DecimalWriter)(names, chosen)
        self._style = Style(chosen, LINE_WIDTH, math.inf, writer=type(self._writer), defined=self._defined)

    def source(self) -> str:
        has_law = any(solution.is_law for solution in self._solutions)
        sections = [
            r"\section{Model}",
            *Describer(self._model, self._style).paragraphs(),
            *self._results(),
            *self._stability_section(),
            *notation_section(self._model, self._writer, self._defined, self._labels()),
            *equations_section(self._model, self._style, has_law, self._omissions),
            self._works.source(),
        ]
        return document(excerpt(self._model.title or "A polling system", 500), sections)

    def _label(self, solution: Solution) -> str:
        return label(solution.block, solution, self._writer)

    def _labels(self) -> dict[str, str]:
        has_law = any(solution.is_law for solution in self._solutions)
        labels = {r"\mathrm{E}W_{i}": QUANTITIES["mean_waiting_time"].title} if has_law else {}
        named = (x for x in self._solutions if "" in x.blocks and names_one_quantity(x.quantity))
        return labels | {self._label(solution): _title(solution) for solution in named}

    def _display(self, solution: Solution) -> str:
        """Typeset a result with numbers and labels, and without the definitions that stand above it."""
        key = re.sub(r"[^a-z0-9]+", "-", solution.quantity.lower())[:40].strip("-")
        while key in self._keys:
            key += "+"
        self._keys.add(key)
        numbers = nodes([*solution.formulas, *(part.formula for part in solution.definitions)])
        is_long = any(isinstance(x, Rational) and x.q > _LONGEST_FRACTION for x in numbers)
        style = replace(self._style, key=key, writer=DecimalWriter if is_long else self._style.writer)
        with limits(self._seconds):
            text, definitions = typeset_with_definitions(replace(solution, remarks=()), "align", style)
        self._defined |= {str(symbol): formula for symbol, formula in definitions}
        return text

    def _origin(self, solution: Solution) -> str:
        remarks = "".join(f"; {tex_prose(x)}" for x in solution.remarks if not x.startswith(_DOUBT))
        return f"{_KINDS[solution.kind]} from {self._works.citing(solution.method)}{remarks}"

    def _results(self) -> Iterator[str]:
        yield r"\section{Results}" * bool(self._solutions)
        counts = Counter(c for x in self._solutions for c in x.conditions if c not in self._stability.conditions)
        shared = [c for c, count in counts.items() if count > 1 and tex_width(self._writer.condition(c)) < 12][:4]
        if self._model.symbols and self._solutions:
            also = " and ".join(f"${self._writer.condition(condition)}$" for condition in shared)
            yield rf"They hold for a stable system (Section~\ref{{sec:stability}}){' with ' * bool(also)}{also}."
        for table, own in tables(list(filter(is_a_column, self._solutions)), self._writer):
            yield table
            yield "\n".join(f"The {_title(x)} ${self._label(x)}$ follows {self._origin(x)}." for x in own)
            yield from (self._chart(solution) for solution in own if solution.quantity == "mean_waiting_time")
        for solution in (x for x in self._solutions if not is_a_column(x)):
            own_conditions = tuple(c for c in solution.conditions if c not in (*self._stability.conditions, *shared))
            try:
                display = self._display(replace(solution, conditions=own_conditions))
            except NoResultError as error:
                self._omissions.append(f"{solution.quantity}: {error}")
                continue
            title = _title(solution)
            yield rf"\subsection{{{title[0].upper()}{title[1:]}}}"
            yield f"This follows {self._origin(solution)}:\n{display}"

    def _chart(self, waits: Solution) -> str:
        from symbolic_polling.output.documents.chart import waits_against_load

        try:
            return waits_against_load(waits, self._label(waits))
        except NoResultError as error:
            self._omissions.append(f"the plot of the waits: {error}")
            return ""

    def _stability_section(self) -> Iterator[str]:
        stability = self._stability
        verdict, _, source = stability.method.removesuffix(")").partition(" (")
        cited = self._works.citing(f"({source})")
        yield r"\section{Stability}\label{sec:stability}"
        if self._model.symbols:
            lead = "The system is stable" + " if and only if the following holds" * (verdict != "stable")
            lead = "The following is needed for stability, and may not be enough" if stability.remarks else lead
            yield f"{lead} {cited}:\n{self._display(stability)}"
            return
        tightest = sorted(stability.conditions, key=lambda c: -stability.unfold(c.left / c.right))[:3]
        values = (
            f"{tex_prose(c.subject)} is ${self._writer(stability.unfold(c.left))}$, which is below "
            f"${self._writer(stability.unfold(c.right))}$"
            for c in stability.conditions
            if c in tightest
        )
        lead = "Stability is not proved, but what it needs holds" if stability.remarks else "The system is stable"
        yield f"{lead} {cited}: {'; '.join(values)}."
