"""Python statements on arrays, rewritten so that few arrays are alive at once, and those stay in the cache."""

import ast
import re
from collections import Counter
from collections.abc import Collection, Iterator

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


def frugal(statements: list[tuple[str, str]], temporaries: Collection[str], overwrites: bool) -> list[str]:
    """Return the statements, with each of the `temporaries` deleted after its last use.

    With `overwrites`, its array takes the next value instead. That needs all arrays to have one shape and type.
    """
    later: set[str] = set()
    lines: list[str] = []
    for name, code in reversed(statements):
        uses = Counter(re.findall(r"\w+", code))
        spent = {used: count for used, count in uses.items() if used in temporaries and used not in later}
        later.update(uses)
        spare = {used for used, count in spent.items() if count == 1}
        steps = _steps(name, ast.parse(code, mode="eval").body, spare) if overwrites else [f"{name} = {code}"]
        lines += reversed([*steps, *[f"del {', '.join(spent)}"] * bool(spent)])
    return lines[::-1]


def _steps(name: str, node: ast.expr, spare: set[str]) -> Iterator[str]:
    """Yield statements that leave the value in `name`, in an array that nothing else needs."""
    if isinstance(node, ast.BinOp) and type(node.op) in _SIGNS:
        sign, left, right = _SIGNS[type(node.op)], node.left, node.right
        if sign in "+*" and _worth(right, spare) > _worth(left, spare):
            left, right = right, left
        if _worth(left, spare):
            yield from _steps(name, left, spare)
            yield f"{name} {sign}= {ast.unparse(right)}"
            return
    yield f"{name} = {ast.unparse(node)}"


def _worth(node: ast.expr, spare: set[str]) -> int:
    """Return 2 if the node's value can end in a spare array, 1 if in a new one, and 0 if its array is in use."""
    if isinstance(node, ast.BinOp):
        sides = (node.left, node.right) if isinstance(node.op, ast.Add | ast.Mult) else (node.left,)
        return max(1, *(_worth(side, spare) for side in sides))
    return 2 * (isinstance(node, ast.Name) and node.id in spare)
