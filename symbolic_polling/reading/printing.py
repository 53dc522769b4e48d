"""A syntax tree as plain text, which shows how a formula was read and reads back as the same."""

from flint import fmpz

from symbolic_polling.reading import tree
from symbolic_polling.reading.tree import Claim, Node


def as_text(node: Node) -> str:
    match node:
        case tree.Value(value, text):
            return text or (str(fmpz(value.p)) if value.is_Integer else f"({value})")
        case tree.Name(text, subscripts):
            return text + f"_({_listed(subscripts)})" * bool(subscripts)
        case tree.Reference(name, arguments, part, indices):
            call = f"({_listed(arguments)})" * bool(arguments)
            return name + call + f".{part}" * bool(part) + "".join(f"[{as_text(index)}]" for index in indices)
        case tree.Terms(terms):
            signed = (f"- {_term(x.term)}" if isinstance(x, tree.Negative) else f"+ {_term(x)}" for x in terms[1:])
            return " ".join([as_text(terms[0]), *signed])
        case tree.Negative(term):
            return f"-{_term(term)}"
        case tree.Factors(factors):
            joined = (f"/{_atom(x.factor, True)}" if isinstance(x, tree.Divisor) else f"*{_term(x)}" for x in factors)
            return "".join(joined).removeprefix("*")
        case tree.Power(base, exponent):
            return f"{_atom(base)}^{_atom(exponent)}"
        case tree.Call(function, arguments):
            return f"{function}({_listed(arguments)})"
        case tree.Listing(items):
            return f"[{_listed(items)}]"
        case tree.Span(first, last):
            return f"{as_text(first)}..{as_text(last)}"
        case tree.Rounded(value, slack):
            return f"{as_text(value)} +/- {float(slack):.2g}"
        case tree.Comparison(left, relation, right):
            return f"{as_text(left)} {relation} {as_text(right)}"
        case tree.Membership(index, sets):
            return f"{index.text} in {' or '.join(map(as_text, sets))}"
        case tree.Loop(operator, term, index, ends, tests):
            ranges = [f"{index}={as_text(ends[0])}..{as_text(ends[1])}" if ends else index, *map(as_text, tests)]
            is_said_twice = not ends and bool(tests) and ranges[1].startswith(f"{index} ")
            return f"{operator}({as_text(term)}, {', '.join(ranges[is_said_twice:])})"
        case tree.Derivative(term, variable):
            return f"diff({_listed((term, variable))})"
        case tree.Limit(term, variable, value):
            return f"limit({_listed((term, variable, value))})"
        case tree.Statement(sides, relations, tests):
            steps = "".join(f" {sign} {as_text(side)}" for sign, side in zip(relations, sides[1:], strict=True))
            return as_text(sides[0]) + steps + f", for {_listed(tests)}" * bool(tests)
    raise AssertionError(node)


def claim_text(claim: Claim) -> list[str]:
    """Return a line for each statement, definition and condition."""
    return [
        *(f"{claim.heading}: " * bool(claim.heading) + as_text(statement) for statement in claim.statements),
        *(f"where {as_text(name)} = {as_text(formula)}" for name, formula in claim.definitions),
        *(f"if {as_text(condition)}" for condition in claim.conditions),
    ]


def _listed(nodes: tuple[Node, ...]) -> str:
    return ", ".join(map(as_text, nodes))


def _term(node: Node) -> str:
    return f"({as_text(node)})" if isinstance(node, tree.Terms | tree.Negative) else as_text(node)


def _atom(node: Node, may_be_a_power: bool = False) -> str:
    is_compound = isinstance(node, tree.Terms | tree.Negative | tree.Factors)
    return (
        f"({as_text(node)})" if is_compound or (isinstance(node, tree.Power) and not may_be_a_power) else as_text(node)
    )
