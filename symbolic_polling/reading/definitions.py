"""Names in a formula with indices: those that the user defines, and families such as `lambda_i`."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, NoReturn

from sympy import Expr, Integer

from symbolic_polling.errors import InputError, located
from symbolic_polling.reading import tree
from symbolic_polling.reading.indices import IndexedEvaluator, Unbound
from symbolic_polling.reading.printing import as_text
from symbolic_polling.reading.tree import Name, Node

_DEEPEST = 50


class _Definition(NamedTuple):
    name: str
    letters: tuple[str, ...]
    formula: Node


class DefiningEvaluator(IndexedEvaluator):
    """Definitions may use one another, in any order. Within its own, a name keeps its plain meaning."""

    def __init__(self, count: Expr | None, definitions: Sequence[tuple[Name, Node]], own: Collection[str]) -> None:
        """A name such as `c_x` that is among the `own` ones has no index."""
        super().__init__(count)
        self.defined: dict[str, _Definition] = {}
        self.families: dict[tuple[str, int], _Definition] = {}
        self._constants: dict[tuple[str, int], _Definition] = {}  # `x_i = 0` is a name, and at a pinch a family
        self._values: dict[object, Expr | None] = {}
        self._users: list[tuple[str, tuple[Expr, ...]]] = []
        for name, formula in definitions:
            self._define(name, formula, own)

    def plain(self, name: str) -> Expr | None:
        """Return what a name stands for as it is, if anything."""
        raise NotImplementedError

    def family(self, stem: str, indices: int) -> bool:
        """Say whether there are names with that stem, and that many indices."""
        raise NotImplementedError

    def member(self, stem: str, places: Sequence[Expr]) -> Expr | None:
        raise NotImplementedError

    def refuse(self, name: str) -> NoReturn:
        raise NotImplementedError

    def _define(self, name: Name, formula: Node, own: Collection[str]) -> None:
        if name.subscripts:
            self.fail(name, "cannot be defined. Write its indices as letters, as in C_i or T_ij.")
        stem, letters = max(
            (x for x in tree.splits(name.text) if "".join(x[1]).isalpha()), key=lambda x: len(x[1]), default=("", [])
        )
        named = (x for x in tree.walk(formula) if isinstance(x, Name | tree.Reference | tree.Comparison))
        used = {letter for x in named if as_text(x) not in own for letter in (as_text(x), *tree.free_letters(x))}
        is_indexed = bool(
            used.intersection(letters) - {x.index for x in tree.walk(formula) if isinstance(x, tree.Loop)}
            or used & tree.free_letters(formula) & set(letters)
        )
        if is_indexed and len(set(letters)) < len(letters):
            self.fail(name, "has one index twice. Give each a letter of its own.")
        if is_indexed:
            self.families[stem, len(letters)] = _Definition(name.text, tuple(letters), formula)
        else:
            self.defined[name.text] = self._constants[stem, len(letters)] = _Definition(name.text, (), formula)

    def _is_open(self, definition: _Definition | None) -> bool:
        return definition is not None and (not self._users or self._users[-1][0] != definition.name)

    def is_whole(self, name: str) -> bool:
        return name in self.defined and self._applied(self.defined[name], ()).is_Integer

    def members(self, node: Node) -> Sequence[Expr] | None:
        formula = self.defined[node.text].formula if isinstance(node, Name) and node.text in self.defined else node
        return super().members(tree.Listing((formula,)) if isinstance(formula, tree.Value) else formula)

    def name(self, node: Name) -> Expr:
        if not node.subscripts:
            if node.text in self.bound:
                return self.bound[node.text]
            if self._is_open(self.defined.get(node.text)) and not any(
                self._has_entries(*reading) for reading in _readings(node)
            ):
                return self._applied(self.defined[node.text], ())
        readings = [(stem, subscripts, (stem, len(subscripts))) for stem, subscripts in _readings(node)]
        for stem, subscripts, key in readings:
            if self._is_open(self.families.get(key)):
                return self._member(stem, subscripts, node)
        if not node.subscripts and (value := self.plain(node.text)) is not None:
            return value
        for stem, subscripts, key in readings:
            if self._has_entries(stem, subscripts) or self.family(*key) or self._is_open(self._constants.get(key)):
                return self._member(stem, subscripts, node)
        if not node.subscripts and self.is_free_letter(node.text):
            raise Unbound(node.text)
        return self.refuse(as_text(node))

    def is_free_letter(self, letter: str) -> bool:
        return False

    def _has_entries(self, stem: str, subscripts: Sequence[Node]) -> bool:
        """Say whether a name such as `x_i` has entries such as `x_2` that are defined by their number."""
        if all(isinstance(x, tree.Value) for x in subscripts):
            return False
        if any(isinstance(x, Name) and len(x.text) > 1 and x.text not in self.bound for x in subscripts):
            return False  # the letters of `K_mn` are two indices
        return any(own == stem and x[0].isdigit() for name in self.defined for own, x in tree.splits(name))

    def _member(self, stem: str, subscripts: Sequence[Node], node: Name) -> Expr:
        places, key = tuple(map(self.place, subscripts)), (stem, len(subscripts))
        for definition in (*map(self.defined.get, spellings(stem, places)), self.families.get(key)):
            if definition and self._is_open(definition):
                return self._applied(definition, places[: len(definition.letters)])
        if (value := self.member(stem, places)) is not None:
            return value
        if self._is_open(self._constants.get(key)):
            return self._applied(self._constants[key], ())
        return self.refuse(next(spellings(stem, places), as_text(node)))

    def _applied(self, definition: _Definition, places: tuple[Expr, ...]) -> Expr:
        """A definition is worked out once, unless it uses an index from where it stands."""
        key, own = (definition.name, places), dict(zip(definition.letters, places, strict=True))
        if key not in self._values:
            position, self.position = self.position, None
            try:
                self._values[key] = self._worked_out(definition, places, own)
            except Unbound:
                self._values[key] = None
            finally:
                self.position = position
        if self._values[key] is not None:
            return self._values[key]
        here = key, tuple(self.bound.items()), self.position
        if here not in self._values:
            self._values[here] = self._worked_out(definition, places, {**self.bound, **own})
        return self._values[here]

    def _worked_out(self, definition: _Definition, places: tuple[Expr, ...], bound: dict[str, Expr]) -> Expr:
        if (definition.name, places) in self._users or len(self._users) > _DEEPEST:
            raise InputError(f"'{definition.name}' is defined in terms of itself. Give one of these a value.")
        self._users.append((definition.name, places))
        try:
            with located(f"let {definition.name}"), self.binding(bound):
                return self(definition.formula)
        finally:
            self._users.pop()


def spellings(stem: str, places: Sequence[Expr | int]) -> Iterator[str]:
    """Yield the names that an entry may have.

    >>> list(spellings("p", [1, 2])), list(spellings("p", [1, 12]))
    (['p_1_2', 'p_12'], ['p_1_12'])
    """
    numbers = [str(place) for place in places]
    if all(number.isdigit() for number in numbers):
        yield "_".join([stem, *numbers])
        if len(numbers) > 1 and all(len(number) == 1 for number in numbers):
            yield f"{stem}_{''.join(numbers)}"


def _readings(node: Name) -> Iterator[tuple[str, Sequence[Node]]]:
    if node.subscripts:
        yield node.text, node.subscripts
        return
    for stem, subscripts in tree.splits(node.text):
        for pieces in dict.fromkeys([tuple(subscripts), tuple("".join(subscripts))]):
            yield stem, [tree.Value(Integer(int(x))) if x.isdigit() else Name(x) for x in pieces]
