"""A result with sums as a routine: arguments, steps, checks and outputs."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

from sympy import Add, Expr, S, Symbol, floor

from symbolic_polling.algebra.clauses import Defined, Junction
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Group, Index, Member, Within, families_in, family_of
from symbolic_polling.algebra.trees import symbol_set
from symbolic_polling.algebra.worksheet import Part, Unknown, parts_used
from symbolic_polling.model.base import symbols_of, validity_of
from symbolic_polling.model.structure import IndexedQueues
from symbolic_polling.output.code.arrays.steps import Lowering, Step
from symbolic_polling.output.code.program import Names
from symbolic_polling.results.solution import Solution


@dataclass(frozen=True)
class Check:
    """It must hold at all places where the test is 1. An equation may be off by rounding."""

    clause: Condition | Defined
    where: Expr = S.One

    @property
    def formulas(self) -> list[Expr]:
        return [*(self.clause.sides if isinstance(self.clause, Condition) else [self.clause.formula]), self.where]


@dataclass(frozen=True)
class ArrayRoutine:
    """`arguments` has the name in the code of each symbol, family and set that comes in; `names` that of all."""

    arguments: dict[Symbol, str]
    names: dict[Hashable, str]
    count: Expr
    steps: list[Step]
    checks: list[Check]
    outputs: dict[str, Symbol]


def axes_of(symbol: Expr) -> int:
    """Return how many indices an argument or a step has."""
    return len(symbol.places) if isinstance(symbol, Member) else int(isinstance(symbol, Group))


def inputs_of(solution: Solution) -> list[Symbol]:
    """Return one symbol for each family, then the sets. The count is not among them."""
    queues = _queues(solution)
    first = {family_of(x): x for x in reversed(list(solution.model.symbols.values())) if x != queues.count}
    return [*reversed(first.values()), *queues.setting.groups]


def _queues(solution: Solution) -> IndexedQueues:
    queues = solution.structure.queues
    assert isinstance(queues, IndexedQueues)
    return queues


def checks_of(solution: Solution) -> list[Check]:
    """Return what a valid model asks of its own symbols."""
    queues, checks = _queues(solution), []
    for clause in (*validity_of(solution.model, solution.steady), *queues.ties):
        pending = [clause]
        while pending:
            part = pending.pop()
            if isinstance(part, Junction):
                pending += part.parts if part.needs_all else []
            elif not isinstance(part, bool):
                checks.append(Check(part, getattr(part, "where", S.One)))
    wholes = (number for number in symbols_of(solution.model).integers if number != queues.count)
    return [*checks, *(Check(Condition(number, "==", floor(number + S.Half, evaluate=False))) for number in wholes)]


def array_routine(solution: Solution, names: Names, only: Sequence[Check] = ()) -> ArrayRoutine:
    """With `only` some checks, the routine gives 1 where they hold."""
    queues, parts = _queues(solution), () if only else _needed(solution)
    own = [] if only else [Check(condition, condition.where) for condition in solution.conditions]
    # The shares of polls are all positive if the chain is irreducible, and only then.
    own += [Check(Condition(part.symbol, ">", 0)) for part in parts if isinstance(part, Unknown) and part.ties]
    blocks = {} if only else solution.blocks
    pieces = [piece for part in parts for piece in getattr(part, "recipe", None) or [part]]
    formulas = [
        *(block.entries.flat[0] for block in blocks.values()),
        *(x for check in (*own, *only) for x in check.formulas),
    ]
    used = families_in([*formulas, *(piece.formula for piece in pieces)]) | {queues.count}
    used |= set(queues.setting.groups) if used & set(queues.setting.groups) and not only else set()
    checks = [*own, *(only or (x for x in checks_of(solution) if _inputs(x) <= used))]
    if queues.setting.groups and used >= set(queues.setting.groups):
        shares = [Within(queues.indices[0], group) for group in queues.setting.groups]
        checks.append(Check(Condition(Add(*shares), "==", 1)))
    lower = Lowering(queues.setting)
    for part in parts:
        lower.define(part)
    outputs = {} if blocks else {"": Symbol("@out")}
    for key, block in blocks.items():
        indices = queues.indices[: block.entries.ndim + len(block.index)]
        outputs[key] = Member(f"@{key}", *indices) if indices else Symbol(f"@{key}")
    values = [lower(block.entries.flat[0]) for block in blocks.values()] or [S.One]
    checks = [
        replace(x, clause=x.clause.map(lower) if isinstance(x.clause, Condition) else Defined(lower(x.clause.formula)))
        for x in dict.fromkeys(checks)
    ]
    steps = [
        *lower.steps,
        *(Step("fill", target, value) for target, value in zip(outputs.values(), values, strict=True)),
    ]
    arguments = {symbol: names.new(symbol.name) for symbol in inputs_of(solution) if family_of(symbol) in used}
    named: dict[Hashable, str] = {family_of(symbol): name for symbol, name in arguments.items()}
    for number, step in enumerate(steps):
        name = step.target.name
        named[family_of(step.target)] = names.new(f"{step.kind}{number}" if name.startswith("@") else name)
    return ArrayRoutine(arguments, named, queues.count, steps, checks, outputs)


def _inputs(check: Check) -> set[Hashable]:
    return {family_of(symbol) for symbol in symbol_set(check.formulas) if not isinstance(symbol, Index)}


def optional_checks(solution: Solution, needed: Iterable[Symbol]) -> list[list[Check]]:
    """Return the checks of what the formula does not need, by the inputs that they take."""
    known, groups = {*map(family_of, needed), _queues(solution).count}, dict[frozenset[Hashable], list[Check]]()
    for check in checks_of(solution):
        if not _inputs(check) <= known:
            groups.setdefault(frozenset(_inputs(check)), []).append(check)
    return list(groups.values())


def _needed(solution: Solution) -> tuple[Part, ...]:
    """The recipe of an unknown may use parts that its equation does not."""
    formulas, parts = solution.formulas, solution.definitions
    while (
        more := parts_used(
            [*formulas, *(x.formula for part in parts for x in getattr(part, "recipe", ()))], solution.parts
        )
    ) != parts:
        parts = more
    return parts


def layout_of(routine: ArrayRoutine, count: str) -> list[str]:
    """Say what comes in and what goes out, where all is flat."""
    shapes = ("one entry", f"{count} entries", f"{count} by {count} entries, row by row")
    blocks = (f"{key or 'the value'} has {shapes[axes_of(target)]}" for key, target in routine.outputs.items())
    return [
        f"There are {count} queues, and an indexed argument has an entry for each. A set is 1 or 0 at each.",
        f"In order, {'; '.join(blocks)}.",
    ]
