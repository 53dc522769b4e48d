"""One line for queue i, where the lines of the other queues are its rotations. Every match is exact algebra."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from sympy import Expr, Symbol

from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.sums.terms import Index, Member
from symbolic_polling.algebra.trees import substitution, symbol_set
from symbolic_polling.algebra.worksheet import Part, is_abbreviation, parts_used
from symbolic_polling.results.solution import Block, Solution

GENERAL = Index("i")
_LETTERS = "QRYZDMKJH"  # for abbreviations that have a value at each queue


class Rotation:
    """Turns each name that ends in a queue's number into that of the next queue."""

    def __init__(self, solution: Solution, spent: Collection[str], unknowns: Collection[Symbol]) -> None:
        self.count = count = len(solution.structure.queues)
        self._parts, self._places = solution.parts, dict[Expr, tuple[str, int]]()
        by_name = {**solution.model.symbols, **{symbol.name: symbol for symbol in unknowns}}
        taken = {*solution.model.symbols, *(x.symbol.name for x in solution.parts)}
        first = {part.symbol for part in parts_used(solution.formulas[:1], solution.parts)}
        for stem in (name[:-2] for name in by_name if re.fullmatch(r"[A-Za-z]+[0-9]?_1", name)):
            members = [by_name.get(f"{stem}_{k + 1}") for k in range(count + 1)]
            if all(x is not None for x in members[:-1]) and members[-1] is None and f"{stem}_i" not in taken:
                self._places |= {member: (stem, k) for k, member in enumerate(members[:-1])}
        at = {place: symbol for symbol, place in self._places.items()}
        self._next = {symbol: at[stem, (k + 1) % count] for symbol, (stem, k) in self._places.items()}
        self._odd: set[Expr] = set()  # the parts whose rotation has no name
        self._follow_the_parts()
        self._name_the_families(
            iter(x for x in _LETTERS if not any(name.startswith(x) for name in (*taken, *spent))), first
        )

    def _follow_the_parts(self) -> None:
        by_uses: dict[frozenset[Symbol], list[Part]] = {}
        for part in self._parts:
            by_uses.setdefault(frozenset(part.uses), []).append(part)
        for part in self._parts:
            alike = by_uses.get(frozenset(self._next.get(x, x) for x in part.uses), [])
            image = next((other for other in alike if self._turns_into(part.formula, other.formula)), None)
            if image is None:
                self._odd.add(part.symbol)
            else:
                self._next[part.symbol] = image.symbol

    def _turns_into(self, formula: Expr, other: Expr) -> bool:
        if symbol_set([formula]) & self._odd:
            return False
        turned = substitution(self._next)(formula)
        return turned == other or (field := Field([turned, other])).fraction(turned) == field.fraction(other)

    def _name_the_families(self, letters: Iterator[str], first: Collection[Symbol]) -> None:
        """A family comes back to itself in a round. Of abbreviations, queue 1 gets one that the `first` entry uses."""
        for part in self._parts:
            members = [part.symbol]
            for _ in range(self.count):
                members.append(self._next.get(members[-1]))
            if part.symbol in self._places or members[1] == part.symbol:
                continue
            stem, is_named = part.symbol.name.removesuffix("_1"), not is_abbreviation(part.symbol)
            if members.pop() != part.symbol or (is_named and members[-1].name != f"{stem}_{self.count}"):
                self._odd.add(part.symbol)
            elif self._is_general(part.formula) and (stem := stem if is_named else next(letters, "")):
                start = 0 if is_named else next((k for k, x in enumerate(members) if x in first), 0)
                self._places |= {members[(start + k) % self.count]: (stem, k) for k in reversed(range(self.count))}
            else:
                self._odd.update(members)

    def _is_general(self, formula: Expr) -> bool:
        return not symbol_set([formula]) & self._odd

    def at_queue_i(self, formula: Expr) -> Expr:
        """Return the first queue's formula as the general one's."""
        back = (self.count - 1) // 2
        shifts = {x: (stem, (k + back) % self.count - back) for x, (stem, k) in self._places.items()}
        return substitution({x: Member(stem, GENERAL + shift) for x, (stem, shift) in shifts.items()})(formula)

    def by_number(self, formula: Expr) -> Expr:
        """Return a formula that stays with its own queues, in the names of the families."""
        named = {x: Symbol(f"{stem}_{k + 1}") for x, (stem, k) in self._places.items() if is_abbreviation(x)}
        return substitution(named)(formula)

    def block(self, block: Block) -> Block:
        entries = list(block.entries.flat)
        is_a_column = block.is_exact and block.entries.shape == (self.count,) and block.by_point is None
        if not (is_a_column and not block.index and all(map(self._turns_into, entries, entries[1:]))):
            return block.map(self.by_number)
        return for_queue_i(block).map(self.at_queue_i)

    def parts(self) -> Iterator[Part]:
        for part in self._parts:
            if part.symbol not in self._places:
                yield replace(part, definition=self.by_number(part.formula))
            elif self._places[part.symbol][1] == 0:
                yield replace(part, symbol=self.at_queue_i(part.symbol), definition=self.at_queue_i(part.formula))


def for_queue_i(block: Block) -> Block:
    """Return the first entry of a column, under the name of the general one."""
    tex = re.sub(r"#(?:\d\w)?", GENERAL.name, block.tex)
    return replace(block, tex=tex, entries=block.entries[0, ...], stands_for_all=True)
