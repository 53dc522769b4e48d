"""The formula reader: plain text or LaTeX, into a syntax tree and from there into SymPy. Text is never run as code."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from sympy import Expr, Symbol

from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.reading.evaluation import Evaluator, Names
from symbolic_polling.reading.latex.displays import DisplayParser
from symbolic_polling.reading.latex.vocabulary import Vocabulary
from symbolic_polling.reading.limits import MAX_LENGTH, MAX_NESTING
from symbolic_polling.reading.parsing import is_latex
from symbolic_polling.reading.plain import PlainParser
from symbolic_polling.reading.spelling import decimal_comma, plain_spelling, symbol_name
from symbolic_polling.reading.tree import Claim, Listing, Name, Node

Entry: TypeAlias = "Expr | list[Entry]"
_NO_WORDS = Vocabulary()
_KEY = re.compile(r"\s*([^\W\d_]\w*)\s*=(?!=)")
_STRUCTURE = re.compile(r"\\.|[][(){},]")


@contextmanager
def not_too_deep() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError(f"the formula and its names nest more than about {MAX_NESTING} deep. Flatten it.") from None


def parse_formula(text: str, vocabulary: Vocabulary = _NO_WORDS) -> Node:
    with not_too_deep():
        if is_latex(text):
            return DisplayParser(text, vocabulary).formula()
        return PlainParser(text, vocabulary.reference_to).formula()


def parse_claim(text: str, vocabulary: Vocabulary) -> Claim:
    """A plain claim with no relation comes as a statement of one side."""
    with not_too_deep():
        if is_latex(text):
            return DisplayParser(text, vocabulary).claim()
        return Claim((PlainParser(text, vocabulary.reference_to).statement(),))


def parse_name(text: str) -> Name:
    """Read the name that a definition gives."""
    return DisplayParser(text, _NO_WORDS).defined_name()[0] if is_latex(text) else Name(symbol_name(text.strip()))


def read_formula(text: str, names: Names = Symbol) -> Expr:
    r"""Return the formula that the text spells.

    >>> read_formula("lambda*0.1/(1 - rho)^2"), read_formula(r"\frac{\lambda b^{(2)}}{2}")
    (lambda/(10*(1 - rho)**2), b2*lambda/2)
    """
    with not_too_deep():
        return Evaluator(names)(parse_formula(text))


def read_arguments(text: str, names: Names = Symbol, start: int = 0) -> tuple[list[Entry], dict[str, Entry]]:
    """Read `(a, key=[b, c])` from position `start` to the end: formulas and lists of them."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
    if comma := decimal_comma(text if is_latex(text) else plain_spelling(text)):
        raise InputError(comma[1])
    positional: list[Entry] = []
    named: dict[str, Entry] = {}
    evaluate = Evaluator(names)

    def entry(node: Node) -> Entry:
        return [entry(item) for item in node.items] if isinstance(node, Listing) else evaluate(node)

    for argument in _arguments(text, start):
        match = _KEY.match(argument)
        key, value = (plain_spelling(match[1]), argument[match.end() :]) if match else ("", argument)
        if key in named or (named and not key):
            raise InputError(f"in '{excerpt(text)}', give each argument once, and the named ones last.")
        with not_too_deep():
            found = entry(_as_list(parse_formula(value.strip()), value))
        if key:
            named[key] = found
        else:
            positional.append(found)
    return positional, named


def _as_list(node: Node, text: str) -> Node:
    """In LaTeX square brackets also group, so a list of one entry has been read as that entry."""
    is_list = text.strip().startswith("[") and text.strip().endswith("]") and text.count("[") == 1
    return Listing((node,)) if is_list and not isinstance(node, Listing) else node


def _arguments(text: str, start: int) -> Iterator[str]:
    """Yield the text between the commas of a call. Each argument is plain or LaTeX by itself."""
    depth = 0
    for mark in _STRUCTURE.finditer(text, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if (mark[0], depth) in (("(", 1), (",", 1), (")", 0)):
            if mark[0] != "(" and (text[start : mark.start()].strip() or mark[0] == ","):
                yield text[start : mark.start()]
            start = mark.end()
        if depth <= 0:
            break
    if depth or text[start:].strip():
        fix = "a ')' is missing. Add it." if depth > 0 else "nothing may follow the closing bracket. Remove it."
        raise InputError(f"cannot read '{excerpt(text)}' at character {min(start, len(text) - 1) + 1}: {fix}")
