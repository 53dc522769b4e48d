"""Formulas with sums in SymPy's own terms, for users."""

from sympy import Expr, Function, IndexedBase, Mod, Piecewise, Rel, S, Sum, Symbol

from symbolic_polling.algebra.sums.ranges import range_of, sides_of
from symbolic_polling.algebra.sums.terms import Applied, Index, Member, Order, Total, Within, relettered


def with_sympy_sums(formula: Expr, count: Expr) -> Expr:
    """A family becomes an `IndexedBase`, and so does a set, with the entries 0 and 1."""

    def place(own: Expr) -> Expr:
        return convert(own) if own.is_Symbol or own == 1 else Mod(convert(own) - 1, count) + 1

    def convert(node: Expr) -> Expr:
        if isinstance(node, Index):
            return Symbol(node.name)
        if isinstance(node, Member):
            return IndexedBase(node.stem)[tuple(map(place, node.places))]
        if isinstance(node, Applied):
            name, argument = node.args
            own = map(place, name.places) if isinstance(name, Member) else ()
            return Function(getattr(name, "stem", name.name))(*own, convert(argument))
        if isinstance(node, Within):
            return sum((IndexedBase(group.name)[place(node.args[0])] for group in node.args[1:]), S.Zero)
        if isinstance(node, Order):
            left, relation, right = sides_of(node, None)
            return Piecewise((1, Rel(convert(left), convert(right), {"=": "=="}.get(relation, relation))), (0, True))
        if isinstance(node, Total):
            term, index, first, last, tests = range_of(node)
            if not never_backwards(first, last):
                term, first, last, tests = node.term, S.One, node.count, []
            for test in tests:
                term *= test
            return Sum(convert(term), tuple(map(convert, (index, first, last))))
        return node.func(*map(convert, node.args)) if node.args else node

    def never_backwards(first: Expr, last: Expr) -> bool:
        """SymPy gives a range that runs backwards by more than one step a value."""
        low, high = first.as_coeff_Add(), last.as_coeff_Add()
        return bool(first == last or (first == 1 and high[0] >= -1) or (last == count and low[0] <= 1 + (low[1] == 0)))

    return convert(relettered(formula))
