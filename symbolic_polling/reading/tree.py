"""The syntax tree into which plain text and LaTeX are both read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields

from sympy import Expr


@dataclass(frozen=True, slots=True)
class Node:
    def children(self) -> Iterator["Node"]:
        for field in fields(self):
            value = getattr(self, field.name)
            yield from (item for item in (value if isinstance(value, tuple) else [value]) if isinstance(item, Node))


@dataclass(frozen=True, slots=True)
class Value(Node):
    """A number; or a SymPy expression that a user gave. A decimal keeps its `text`."""

    value: Expr
    text: str = ""


@dataclass(frozen=True, slots=True)
class Name(Node):
    """`lambda`, `b2_i` or `p_12`; or with subscripts that are formulas, `s_(i-1)`."""

    text: str
    subscripts: tuple[Node, ...] = ()


@dataclass(frozen=True, slots=True)
class Reference(Node):
    """`name(arguments).part[indices]`, for a name that the caller has declared."""

    name: str
    arguments: tuple[Node, ...] = ()
    part: str = ""
    indices: tuple[Node, ...] = ()


@dataclass(frozen=True, slots=True)
class Terms(Node):
    terms: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Negative(Node):
    term: Node


@dataclass(frozen=True, slots=True)
class Factors(Node):
    factors: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Divisor(Node):
    """A factor below the line."""

    factor: Node


@dataclass(frozen=True, slots=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True, slots=True)
class Call(Node):
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Listing(Node):
    """A list, a row of a matrix, or a set."""

    items: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Span(Node):
    """The set of the indices from one to another."""

    first: Node
    last: Node


@dataclass(frozen=True, slots=True)
class Rounded(Node):
    """A decimal, with how far the true value may be from it."""

    value: Node
    slack: Expr


@dataclass(frozen=True, slots=True)
class Comparison(Node):
    """A test of indices, such as `j != i`."""

    left: Node
    relation: str
    right: Node


@dataclass(frozen=True, slots=True)
class Membership(Node):
    """A test that an index is in any of some sets."""

    index: Name
    sets: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Loop(Node):
    """A `sum` or a `prod` over the values of an index that pass the tests. With no `ends`, it runs over all places."""

    operator: str
    term: Node
    index: str
    ends: tuple[Node, ...] = ()
    tests: tuple[Comparison | Membership, ...] = ()


@dataclass(frozen=True, slots=True)
class Derivative(Node):
    term: Node
    variable: Name


@dataclass(frozen=True, slots=True)
class Limit(Node):
    term: Node
    variable: Name
    value: Node


@dataclass(frozen=True, slots=True)
class Statement(Node):
    """A chain such as `a = b <= c`, for the values of its free indices that pass the tests."""

    sides: tuple[Node, ...]
    relations: tuple[str, ...]
    tests: tuple[Comparison | Membership, ...] = ()


@dataclass(frozen=True)
class Claim:
    """Statements, the names that they use, and the conditions under which they are made.

    A `heading` says that the statements are about something else than a model's values.
    """

    statements: tuple[Statement, ...]
    definitions: tuple[tuple[Name, Node], ...] = ()
    conditions: tuple[Statement, ...] = ()
    heading: str = ""


APPROXIMATION, STABILITY = "approximation", "stable if"  # the headings
ABOUT = "~"  # the relation to a number that is rounded, or comes with its error


def walk(node: Node) -> Iterator[Node]:
    """Yield the node and all within it, in the order of reading."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack.extend(reversed(list(node.children())))


def splits(name: str) -> Iterator[tuple[str, list[str]]]:
    """Yield the ways to take a name as a stem and subscripts.

    >>> list(splits("p_ij")), list(splits("p_1_12"))
    ([('p', ['i', 'j'])], [('p_1', ['12']), ('p', ['1', '12'])])
    """
    stem, subscripts = name, list[str]()
    while match := re.fullmatch(r"(.+)_([0-9]{1,9}|[A-Za-z0-9]{1,2})", stem):
        stem, subscripts = match[1], [*([match[2]] if match[2].isdigit() else match[2]), *subscripts]
        yield stem, subscripts


def free_letters(node: Node) -> set[str]:
    """Return the letters that stand as indices, and that no sum around them binds."""
    if isinstance(node, Name) and not node.subscripts:
        return {letter for _, subscripts in splits(node.text) for letter in subscripts if letter.isalpha()}
    places = _index_formulas(node)
    letters = {x.text for place in places for x in walk(place) if isinstance(x, Name) and len(x.text) == 1}
    letters = letters.union(*map(free_letters, node.children()))
    return letters - {"N", node.index if isinstance(node, Loop) else ""}


def _index_formulas(node: Node) -> tuple[Node, ...]:
    match node:
        case Name(_, places) | Reference(_, _, _, places) | Loop(_, _, _, places):
            return places
        case Comparison(left, _, right):
            return left, right
        case Membership(index):
            return (index,)
    return ()
