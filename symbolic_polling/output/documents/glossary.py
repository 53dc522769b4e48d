"""The table of notation, with each family of symbols once."""

import re
from collections.abc import Iterable, Iterator, Mapping

from sympy import Symbol

from symbolic_polling.algebra.sums.terms import Index, Member
from symbolic_polling.model.base import Model
from symbolic_polling.model.meanings import meanings
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.notation.writers import TexWriter
from symbolic_polling.output.documents.named_parts import derived_meaning
from symbolic_polling.output.documents.page import shortened, table


def notation_section(
    model: Model, writer: TexWriter, parts: Iterable[str], quantities: Mapping[str, str]
) -> Iterator[str]:
    """`quantities` has the meaning of each label."""
    rows = {writer(symbol): text for symbol, text in _own_symbols(model, writer)}
    for name in parts:
        stem, _, index = name.partition("_")
        letters = ("ki" if stem.startswith("T") else "ij") if len(index) > 1 and stem[0] in "Tpd" else "i"
        if text := derived_meaning(name, model):
            rows.setdefault(writer(Member(stem, *map(Index, letters)) if index else Symbol(stem)), text)
    rows |= {label: f"the {text}" for label, text in quantities.items() if label not in rows}
    yield r"\section{Notation}"
    listed = [[f"${tex}$", tex_prose(text)] for tex, text in rows.items()]
    yield table(["symbol", "meaning"], [0.2, 0.8], shortened(listed)) if rows else ""
    yield "A wait does not include the service. Other symbols are defined where they first occur."


def _own_symbols(model: Model, writer: TexWriter) -> Iterator[tuple[Symbol, str]]:
    usual, families = notation_of(model), dict[tuple[Symbol, str], list[tuple[Symbol, str]]]()
    for symbol, text in meanings(model).items():
        is_usual = writer.chosen.get(symbol.name) == usual.get(symbol.name)
        families.setdefault(_general(symbol, text) if is_usual else (symbol, text), []).append((symbol, text))
    return (general if len(members) > 1 else members[0] for general, members in families.items())


def _general(symbol: Symbol, text: str) -> tuple[Symbol, str]:
    """Put letters for the numbers that the name and its meaning share."""
    if (move := re.search(r"from (\d+) to (\d+)$", text)) and (
        name := re.fullmatch(rf"(.+)_{move[1]}_?{move[2]}", symbol.name)
    ):
        return Member(name[1], Index("i"), Index("j")), text.replace(move[0], "from i to j")
    if (place := re.search(r"(?:queue|stop) (\d+)$", text)) and symbol.name.endswith(f"_{place[1]}"):
        return Member(symbol.name.rpartition("_")[0], Index("i")), text.removesuffix(place[1]) + "i"
    return symbol, text
