"""The words and the notation of a formula about a model, and the names that a user defines for it."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from string import ascii_lowercase

from symbolic_polling.errors import located, unknown
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.reading import tree
from symbolic_polling.reading.formulas import parse_formula, parse_name
from symbolic_polling.reading.latex.vocabulary import Notation, Vocabulary
from symbolic_polling.reading.parsing import is_latex
from symbolic_polling.reading.spelling import by_plain_name
from symbolic_polling.reading.tree import Name, Node
from symbolic_polling.reading.values import Formula, Given, as_formula, as_list, is_list
from symbolic_polling.results.names import ModelNames

_REMARKS = ("stability is unknown", "the precision of", "indices are taken modulo")
_LONG_WORD = re.compile(r"(?<![\w.])[A-Za-z]{3,}(?:[-_][A-Za-z]{2,})+|(?<![\w.])[A-Za-z]{4,}(?=\s*\[)")
_LISTED_TRANSFORMS = 30  # queues, up to which S_1_2 is a word


@cache
def _notations() -> tuple[Notation, ...]:
    """A template that is a formula, or the quantity's own word, needs no entry."""
    templates = [(tex, name, part) for name, x in QUANTITIES.items() for part, tex in {"": x.tex, **x.parts}.items()]
    templates += [(x.also_read, name, "") for name, x in QUANTITIES.items()]
    return tuple(Notation(*x) for x in templates if x[0] and not x[0].startswith(r"\sum") and r"\_" not in x[0])


def vocabulary_of(names: ModelNames) -> Vocabulary:
    own = frozenset([*names.own, *names.as_typeset])
    if names.structure is None:
        return Vocabulary(own)
    indices = [*ascii_lowercase, *(str(n + 1) for n in range(len(names.structure.stops)))]
    numbers = indices[26 : 26 + _LISTED_TRANSFORMS]
    moves = [f"{i}_{j}" for group in ("hijkl", numbers) for i in group for j in group] + ["ij"]
    transforms = ["S", *(f"B_{i}" for i in indices), *(f"S_{i}" for i in (*indices, *moves))]
    words = [*QUANTITIES, *transforms]
    functions = frozenset([*transforms, *(name for name, quantity in QUANTITIES.items() if quantity.argument)])
    return Vocabulary(own, frozenset(), dict(zip(words, words, strict=True)), functions, _notations(), _REMARKS)


def with_quantities_spelt(text: str, vocabulary: Vocabulary) -> str:
    """Return plain text with underscores for the hyphens in a quantity's name. A misspelt one is an error."""

    def spelt(match: re.Match[str]) -> str:
        word = match[0].lower().replace("-", "_")
        if word in QUANTITIES and not all(piece in vocabulary.names for piece in match[0].split("-")):
            return word
        is_known = any(piece in vocabulary.names or piece.lower() in QUANTITIES for piece in match[0].split("-"))
        is_indexed = text[match.end() :].lstrip().startswith("[") and not match[0].istitle()
        if not is_known and (is_indexed or get_close_matches(word, QUANTITIES, cutoff=0.7)):
            raise unknown("quantity", match[0], QUANTITIES)
        return match[0]

    return text if is_latex(text) or not vocabulary.references else _LONG_WORD.sub(spelt, text)


def as_tree(value: Given, vocabulary: Vocabulary) -> Node:
    if isinstance(value, str):
        return parse_formula(with_quantities_spelt(value, vocabulary), vocabulary)
    if is_list(value) or isinstance(value, set | frozenset):
        items = sorted(value) if isinstance(value, set | frozenset) else as_list(value)
        return tree.Listing(tuple(as_tree(item, vocabulary) for item in items))
    return tree.Value(as_formula(value))


def read_definitions(let: Mapping[str, Formula], vocabulary: Vocabulary) -> tuple[list[tuple[Name, Node]], Vocabulary]:
    """Return the definitions, and the vocabulary that knows their names."""
    with located("let"):
        typeset = {key: value for key, value in let.items() if is_latex(str(key))}
        plain = by_plain_name(item for item in let.items() if item[0] not in typeset)
        named = [(Name(key), value) for key, value in plain.items()]
        named += [(parse_name(str(key)), value) for key, value in typeset.items()]
        vocabulary = vocabulary.defining((name.text for name, _ in named), (name.text for name, _ in named))
        definitions = []
        for name, value in named:
            with located(name.text):
                definitions.append((name, as_tree(value, vocabulary)))
    return definitions, vocabulary
