"""The linear systems of a result, as equations with indices that a reader can follow."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from sympy import Add, Expr, Mul, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Member, Total
from symbolic_polling.algebra.systems.solved import Solved
from symbolic_polling.algebra.trees import Array, nodes, size, substitution, symbol_set
from symbolic_polling.algebra.worksheet import indexed
from symbolic_polling.results.solution import Solution

_LONGEST_CONDITION = 40  # symbols; a longer one is shown as the system states it


@dataclass
class Stated:
    """`answers` has the formula of each family of parts that the systems give."""

    answers: dict[Member, Expr] = field(default_factory=dict)
    equations: dict[Member, Expr] = field(default_factory=dict)
    tables: dict[Member, Expr] = field(default_factory=dict)
    conditions: list[Condition] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)

    @property
    def definitions(self) -> list[tuple[Member, Expr]]:
        return [*self.answers.items(), *self.equations.items(), *self.tables.items()]


def stated(solution: Solution) -> Stated:
    found, prefixes = Stated(), _Prefixes()
    found.conditions = [c for c in solution.conditions if size(c.left) <= _LONGEST_CONDITION]
    is_cut = len(found.conditions) < len(solution.conditions)
    names = {*solution.model.symbols, *(part.symbol.name for part in solution.parts)}
    for stem, solved in {x.symbol.name.rpartition("_")[0]: x.formula for x in solution.systems}.items():
        _add(found, stem, solved, prefixes, names, is_cut)
    found.conditions, found.asides = list(dict.fromkeys(found.conditions)), list(dict.fromkeys(found.asides))
    return found


class _Prefixes(dict[Hashable, str]):
    """The letter before the name of a derivative, for each direction."""

    def __missing__(self, direction: Hashable) -> str:
        return self.setdefault(direction, ("d", "D")[len(self) % 2] + "d" * (len(self) // 2))


def _add(found: Stated, stem: str, solved: Solved, prefixes: _Prefixes, names: set[str], is_cut: bool) -> None:
    recipe, arrays = solved.recipe, dict[str, Array]()
    for table, values in recipe.filled(solved.inputs):
        arrays[table.name] = np.full(table.shape, S.Zero)
        arrays[table.name].flat[list(table.places)] = values
    *equations, (answer, formula) = recipe.statement.equations
    tables = {member.stem: member for member in recipe.statement.tables}  # by their names in the recipe
    conditions = [c for c in recipe.statement.conditions if c.relation == "==" or is_cut]
    for level, varying in enumerate(recipe.slopes, 1):
        prefix = prefixes[level, *(tuple(arrays[f"d{level}_{name}"].flat) for name in varying)]
        slope = _slope(prefix, {tables[name].stem for name in varying}, equations)
        tables |= {f"d{level}_{name}": slope(tables[name]) for name in varying}
        equations += [(slope(member), slope(own)) for member, own in equations if slope(member) != 0]
        conditions += [c.map(slope) for c in conditions if c.relation == "==" and slope(c.left) != 0]
        formula = slope(formula)
        found.asides.append(f"a name that starts with {prefix} is a derivative")
    used = _stems([formula, *(own for _, own in equations)])
    shown = {member: arrays[name] for name, member in tables.items() if member.stem in used and name != "e"}
    own_names = {member.stem for member, values in shown.items() if _is_the_models_own(member, values)}
    taken = {name.partition("_")[0] for name in names if re.search(r"_\d", name)} - own_names
    rename = _renaming({x: next(y for y in (x + "hat" * n for n in count()) if y not in taken) for x in used})
    found.answers[Member(stem, *answer.places)] = rename(formula)
    found.equations |= {rename(member): rename(own) for member, own in equations}
    for member, array in shown.items():
        found.tables |= dict(_table(rename(member), array, member.stem in own_names, found.asides))
    found.conditions += [condition.map(rename) for condition in conditions]
    found.asides[:0] = recipe.statement.asides


def _stems(formulas: list[Expr]) -> set[str]:
    members = [node for node in nodes(formulas) if isinstance(node, Member)]
    return {x.stem for x in members} | {x.stem for member in members for x in member.places if isinstance(x, Member)}


def _renaming(stems: dict[str, str]) -> Callable[[Expr], Expr]:
    def rename(formula: Expr) -> Expr:
        if isinstance(formula, Member):
            return Member(stems.get(formula.stem, formula.stem), *map(rename, formula.places))
        return formula.func(*map(rename, formula.args)) if formula.args else formula

    return rename


def _slope(prefix: str, varying: set[str], equations: list[tuple[Member, Expr]]) -> Callable[[Expr], Expr]:
    """Return the derivative, where some tables vary, and with them all that depends on them."""
    while more := {x.stem for x, own in equations if x.stem not in varying and _stems([own]) & varying}:
        varying = varying | more

    def slope(formula: Expr) -> Expr:
        if isinstance(formula, Member):
            return Member(prefix + formula.stem, *formula.places) if formula.stem in varying else S.Zero
        if isinstance(formula, Total):
            return Total(slope(formula.term), *formula.args[1:])
        if formula.is_Pow:
            return formula.exp * formula.base ** (formula.exp - 1) * slope(formula.base)
        if formula.is_Mul:
            return Add(*(Mul(*formula.args[:n], slope(x), *formula.args[n + 1 :]) for n, x in enumerate(formula.args)))
        return Add(*map(slope, formula.args))

    return slope


def _has_its_own_name(stem: str, index: tuple[int, ...], value: Expr) -> bool:
    return value.is_Symbol and value.name in (indexed(stem, index), "_".join([stem, *(str(n + 1) for n in index)]))


def _is_the_models_own(member: Member, values: Array) -> bool:
    return any(_has_its_own_name(member.stem, index, value) for index, value in np.ndenumerate(values))


def _table(member: Member, values: Array, is_own: bool, asides: list[str]) -> Iterator[tuple[Member, Expr]]:
    """Yield the commonest formula for the general entry, and then the entries that differ."""
    general = {index: _general(member, index, value) for index, value in np.ndenumerate(values)}
    usual = member if is_own else Counter(general.values()).most_common(1)[0][0]
    others = [index for index, formula in general.items() if formula != usual]
    if is_own and sum(values[index] == 0 for index in others) > 2:
        asides.append(f"an entry of {member.stem} that the model lacks is 0")
        others = [index for index in others if values[index] != 0]
    if not is_own and len(others) < values.size - 1:
        asides += ["an entry that is given by its number differs from the general one"] * bool(others)
        yield member, usual
    elif not is_own:
        others = list(general)
    yield from ((Member(member.stem, *(n + 1 for n in index)), values[index]) for index in others)


def _general(member: Member, index: tuple[int, ...], value: Expr) -> Expr:
    """Put the member's letters for the entry's own numbers."""
    readings = [(index, member.places), *(((n,), (place,)) for n, place in zip(index, member.places, strict=True))]
    letters = {}
    for symbol in symbol_set([value]):
        stem = symbol.name.partition("_")[0]
        for places in (places for own, places in reversed(readings) if _has_its_own_name(stem, own, symbol)):
            letters[symbol] = Member(stem, *places)
    return substitution(letters)(value)
