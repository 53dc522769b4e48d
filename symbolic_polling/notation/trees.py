"""A syntax tree as LaTeX, which reads back as the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from symbolic_polling.notation.names import tex_name
from symbolic_polling.reading import tree
from symbolic_polling.reading.tree import Name, Node, Reference

_RELATIONS = {"!=": r"\neq", "<=": r"\le", ">=": r"\ge"}


@dataclass(frozen=True)
class TreeWriter:
    """`template` gives a reference's LaTeX, with `#` for its indices and `@` for its arguments."""

    template: Callable[[Reference], str]
    names: Mapping[str, str]  # the LaTeX of names that are no index and have none
    letters: Mapping[str, str] = field(default_factory=dict)  # that of each index

    def __call__(self, node: Node) -> str:
        match node:
            case tree.Value(value, text):
                return text if text.replace(".", "").isdigit() else rf"\frac{{{value.p}}}{{{value.q}}}"
            case Name():
                return self._name(node)
            case Reference(_, arguments, _, indices):
                template = self.template(node)
                listed = (x for item in arguments for x in (item.items if isinstance(item, tree.Listing) else [item]))
                filled = template.replace("#", ",".join(map(self, indices))) if indices else template
                return filled.replace("@", ", ".join(map(self, listed)))
            case tree.Terms(terms):
                return " ".join(
                    [self(terms[0]), *("+ " * (not isinstance(x, tree.Negative)) + self(x) for x in terms[1:])]
                )
            case tree.Negative(term):
                return f"- {self._factor(term) if isinstance(term, tree.Terms | tree.Negative) else self(term)}"
            case tree.Factors(factors):
                above = [x for x in factors if not isinstance(x, tree.Divisor)]
                below = [x.factor for x in factors if isinstance(x, tree.Divisor)]
                return rf"\frac{{{self._line(above)}}}{{{self._line(below)}}}" if below else self._line(above)
            case tree.Power(base, exponent):
                is_bare = isinstance(base, Name) and "^" not in self(base)
                return f"{self(base) if is_bare else _bracketed(self(base))}^{{{self(exponent)}}}"
            case tree.Call("sqrt", (argument,)):
                return rf"\sqrt{{{self(argument)}}}"
            case tree.Call(function, arguments):
                return rf"\operatorname{{{function}}}" + _bracketed(", ".join(map(self, arguments)))
            case tree.Listing(items):
                return rf"\left[{', '.join(map(self, items))}\right]"
            case tree.Comparison(left, relation, right):
                return f"{self(left)} {_RELATIONS.get(relation, relation)} {self(right)}"
            case tree.Membership(index, sets):
                written = (
                    rf"\{{{', '.join(map(self, x.items))}\}}" if isinstance(x, tree.Listing) else self(x) for x in sets
                )
                return rf"{self(index)} \in " + r" \cup ".join(written)
            case tree.Loop():
                return self._loop(node)
            case tree.Derivative(term, variable):
                return rf"\frac{{\partial}}{{\partial {self(variable)}}} {self._factor(term)}"
            case tree.Limit(term, variable, value):
                return rf"\lim_{{{self(variable)} \to {self(value)}}} {self._line([term], is_alone=False)}"
        raise AssertionError(node)

    def _name(self, node: Name) -> str:
        if not node.subscripts and (tex := self.letters.get(node.text) or self.names.get(node.text)):
            return tex
        stem, subscripts = node.text, [self(x) for x in node.subscripts]
        for head, pieces in () if subscripts else tree.splits(node.text):
            stem, subscripts = head, [self.letters.get(piece, piece) for piece in pieces]
        if not subscripts:
            return r"\infty" if stem in ("inf", "oo") else tex_name(stem, self.names)
        return (
            tex_name(f"{stem}_x")
            .replace("_{x}", f"_{{{','.join(subscripts)}}}")
            .replace(",x}", f",{','.join(subscripts)}}}")
        )

    def _loop(self, loop: tree.Loop) -> str:
        inner = replace(self, letters={**self.letters, loop.index: loop.index})
        below = [f"{loop.index}={self(loop.ends[0])}"] if loop.ends else [loop.index] * (not loop.tests)
        above = f"^{{{self(loop.ends[1])}}}" if loop.ends else ""
        term = inner._line([loop.term], is_alone=False)
        return rf"\{loop.operator}_{{{', '.join([*below, *map(inner, loop.tests)])}}}{above} {term}"

    def _line(self, factors: list[Node], is_alone: bool = True) -> str:
        if len(factors) == 1 and (is_alone or not isinstance(factors[0], tree.Terms | tree.Negative)):
            return self(factors[0])
        written = [self._factor(x) for x in factors]
        return "".join(
            (r" \cdot " if x[0] in "0123456789." or isinstance(y, tree.Value | tree.Factors) else r"\,") * (n > 0) + x
            for n, (x, y) in enumerate(zip(written, factors, strict=True))
        )

    def _factor(self, node: Node) -> str:
        reaches_on = tree.Terms | tree.Negative | tree.Loop | tree.Derivative | tree.Limit
        return _bracketed(self(node)) if isinstance(node, reaches_on) else self(node)


def _bracketed(tex: str) -> str:
    return rf"\left({tex}\right)"
