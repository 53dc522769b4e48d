"""The value of a formula whose references are quantities of a model."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NoReturn, TypeAlias

from sympy import Expr, Integer, S, Symbol, pi

from symbolic_polling.errors import InputError, NoResultError, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.transforms import transform_in, transform_of
from symbolic_polling.quantities import calculus
from symbolic_polling.quantities.arguments import LAPLACE, TERM_NAMES
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.record import Quantity
from symbolic_polling.reading import tree
from symbolic_polling.reading.definitions import DefiningEvaluator, spellings
from symbolic_polling.reading.tree import Name, Node, Reference
from symbolic_polling.reading.values import Given
from symbolic_polling.results.names import ModelNames
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Block, Solution

Source: TypeAlias = Callable[[Quantity, list[Given]], Solution]
"""Gives a quantity for its arguments."""

_INFINITIES: dict[Node, Expr] = {Name(word): S.Infinity for word in ("inf", "oo", "infinity")}
_INFINITIES |= {tree.Negative(word): S.NegativeInfinity for word in _INFINITIES}


def source_of(model: Model, options: Mapping[str, Given]) -> Source:
    return lambda quantity, arguments: solution_of(quantity.function(model, *arguments, **options))


def arguments_in(nodes: Iterable[Node], names: ModelNames, defined: Collection[str] = ()) -> dict[Symbol, int]:
    """Return the new symbols in the arguments of transforms, each with the value at which a transform is 1."""
    found: dict[Symbol, int] = {}
    for node in (inner for whole in nodes for inner in tree.walk(whole) if isinstance(inner, Reference)):
        argument = QUANTITIES[node.name].argument if node.name in QUANTITIES else LAPLACE
        if argument is None or argument.origin is None:
            continue
        points = [x for item in node.arguments for x in (item.items if isinstance(item, tree.Listing) else [item])]
        for point in points:
            bound = {x.index for x in tree.walk(point) if isinstance(x, tree.Loop)} | tree.free_letters(node)
            for name in (x for x in tree.walk(point) if isinstance(x, Name) and not x.subscripts):
                is_known = (
                    names.plain(name.text) is not None
                    or name.text in (*defined, *bound, "pi")
                    or tree.free_letters(name)
                )
                if not is_known and not any(name.text.startswith(f"{x.partition('_')[0]}_") for x in defined):
                    symbol = Symbol(name.text, positive=True)
                    found[symbol] = max(found.get(symbol, 0), argument.origin * (name is point))
    return found


class QuantityEvaluator(DefiningEvaluator):
    """Values are formulas in the ledger of `names`. Each quantity is asked for once."""

    def __init__(self, names: ModelNames, source: Source, definitions: Sequence[tuple[Name, Node]] = ()) -> None:
        super().__init__(names.count, definitions, names.without_index)
        indexed = [x for stem, count in self.families for x in spellings(stem, [1] * count)]
        if clash := sorted(names.symbols.keys() & {*indexed, *(name.text for name, _ in definitions)}):
            raise InputError(f"let: '{clash[0]}' is a symbol of the model. Give it a value with subs or --set.")
        self.names, self.ledger, self._source = names, names.ledger, source
        self._choices = [*names, *(name.text for name, _ in definitions)]
        self._solutions: dict[tuple[str, str], Solution] = {}
        self._letters: set[str] = set()

    def prepare(self, nodes: Iterable[Node]) -> None:
        """Derive the plain quantities first, so that a formula may use their definitions before it names them."""
        for node in nodes:
            self._letters |= tree.free_letters(node)
            for inner in tree.walk(node):
                if isinstance(inner, Reference) and inner.name in QUANTITIES and not inner.arguments:
                    self.ledger.enter(self._solution(inner))

    def plain(self, name: str) -> Expr | None:
        value = self.names.plain(name)
        return pi if value is None and name == "pi" else value

    def family(self, stem: str, indices: int) -> bool:
        return self.names.family(stem, indices)

    def member(self, stem: str, places: Sequence[Expr]) -> Expr | None:
        return self.names.member(stem, places)

    def is_free_letter(self, letter: str) -> bool:
        return letter in self._letters

    def is_whole(self, name: str) -> bool:
        value = self.names.own.get(name)
        is_count = value is not None and self.count is not None and value.is_Symbol and self.count.has(value)
        return super().is_whole(name) or is_count

    def refuse(self, name: str) -> NoReturn:
        raise InputError(f"{unknown('symbol', name, self._choices)} To define it, use let= or --let.")

    def members(self, node: Node) -> Sequence[Expr] | None:
        is_usual = isinstance(node, Name) and node.text not in self.defined
        entries = self.names.queues_in(node.text) if is_usual and isinstance(node, Name) else None
        if entries is None or self.names.structure is None:
            return super().members(node)
        return None if len(entries) == len(self.names.structure.queues) else [Integer(n + 1) for n in entries]

    def other(self, node: Node) -> Expr:
        match node:
            case Reference(name) if name in QUANTITIES:
                return self._quantity(node)
            case Reference(name, (), "", indices):
                return self.name(Name(name, indices))
            case Reference():
                return self._transform(node)
            case tree.Derivative(term, variable):
                return calculus.derivative(self(term), self._variable(variable), self.names)
            case tree.Limit(term, variable, value):
                target = _INFINITIES.get(value) or self(value)
                return calculus.limit(self(term), self._variable(variable), target, self.names)
        return super().other(node)

    def _variable(self, name: Name) -> calculus.Variable:
        return calculus.variable_of(name.text, self.name(name), self.names)

    def _argument(self, node: Node) -> Given:
        if isinstance(node, tree.Listing):
            return [self._argument(item) for item in node.items]
        return self.ledger.unfolding()(self(node))

    def _solution(self, node: Reference) -> Solution:
        quantity = QUANTITIES[node.name]
        argument, nodes = quantity.argument, node.arguments
        if argument and argument.by_queue and len(nodes) >= 1 and not isinstance(nodes[0], tree.Listing):
            nodes = (tree.Listing(nodes),)
        with located(node.name):
            if len(nodes) != bool(argument):
                advice = (
                    f"write it as '{node.name}({argument.name})'."
                    if argument
                    else "it takes no arguments. Remove them."
                )
                raise InputError(advice)
            own = {name: Symbol(name) for name in TERM_NAMES if argument and not argument.is_numeric}
            with self.binding({**self.bound, **own}):
                arguments = [self._argument(x) for x in nodes]
        key = node.name, str(arguments)
        if key not in self._solutions:
            self._solutions[key] = self._source(quantity, arguments)
        return self._solutions[key]

    def _block(self, node: Reference) -> tuple[Solution, Block]:
        solution = self._solution(node)
        if node.part and node.part not in solution.blocks:
            raise unknown("part", node.part, filter(None, solution.blocks))
        return solution, solution.blocks[node.part] if node.part else solution.block

    def _quantity(self, node: Reference) -> Expr:
        solution, block = self._block(node)
        entries, indices = self.ledger.entries(solution, block), list(node.indices)
        if len(indices) == 1 < entries.ndim and max(entries.shape) < 10 and _has_two_digits(indices[0]):
            indices = [tree.Value(x) for x in divmod(self(indices[0]), 10)]
        if len(indices) > entries.ndim:
            raise InputError(f"{block.name} has too many indices. Remove the last.")
        for axis, index in enumerate(indices):
            is_for_all = axis == 0 and not solution.structure.queues.are_listed
            with located(block.name):
                index = index if block.first_number(axis) else tree.Value(self.index(index) + 1)
                place = self.place(index, None if is_for_all else len(entries))
            if is_for_all and place.is_Integer and place != 1:
                raise InputError(f"{block.name} has no entry [{place}] for every N. Write [i], or give count a number.")
            entries = entries[0 if is_for_all else int(place) - 1, ...]
        return self.entry(entries, node)

    def _transform(self, node: Reference) -> Expr:
        """B_i is of the service at queue i, and S_i of the switchover from there; S_i_j of that to queue j."""
        structure = self.names.structure
        if len(node.arguments) != 1 or node.part or node.indices or not isinstance(structure, Polling):
            self.fail(node, "is no transform of this model. A polling system has B_1(w) and S_1(w).")
        pieces = [piece for word in node.name.split("_")[1:] for piece in ([word] if word.isdigit() else word)]
        places = [
            self.place(
                tree.Value(Integer(x)) if x.isdigit() else Name(x),
                None if node.name[0] == "B" or not structure.queues.are_listed else len(structure.stops),
            )
            for x in pieces
        ]
        entries = tuple(int(place) - 1 if structure.queues.are_listed else 0 for place in places)
        if node.name.startswith("B"):
            times = {structure.services[entries[0]]}
        else:
            times = {move.time for move in structure.route.moves if tuple(move)[: len(entries)] == entries}
        if len(times) != 1:
            raise NoResultError(f"{node.name} is not one time in this model. Name a move that can happen, as in S_1_2.")
        with located(node.name):
            time, argument = times.pop(), self(node.arguments[0])
            if argument.is_number:
                return self.finite(transform_of(time, argument), node)
            return self.finite(transform_in(structure, time, node.name.startswith("B"))(argument), node)


def _has_two_digits(index: Node) -> bool:
    """LaTeX writes the entry [1][2] of a small matrix as 12."""
    return isinstance(index, tree.Value) and index.value.is_Integer and 10 <= index.value <= 99
