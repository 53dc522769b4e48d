"""A recipe for Octave and MATLAB: point by point, and on whole arrays at each."""

import math
from collections.abc import Mapping

from symbolic_polling.algebra.systems.recipe import Factor, Products, Recipe, Solve, Term
from symbolic_polling.output.code.systems.loops import listed, operands_of, solvers_of

VISITS = """function counts = visits(rest)
  counts = eye(length(rest));
  for k = 1:length(rest) - 1
    pivot = sum(rest(k, k + 1:end));
    rest(k, k) = 0;
    rest(k, :) = rest(k, :) / pivot;
    counts(k, :) = counts(k, :) / pivot;
    counts = counts + rest(:, k) * counts(k, :);
    rest = rest + rest(:, k) * rest(k, :);
  end
end
"""
_HELPERS = {
    "solve": """function out = solve(matrix, right)
  out = NaN(size(right));
  if all(isfinite(matrix(:))) && rcond(matrix) > 0
    [low, high, order] = lu(matrix);
    out = high \\ (low \\ (order * right));
  end
end

function out = spread(values, extents, strides)
  places = ones(extents);
  for n = 1:length(strides)
    shape = ones(size(extents));
    shape(n) = extents(n);
    places = bsxfun(@plus, places, reshape((0:extents(n) - 1) * strides(n), shape));
  end
  out = reshape(values(places), extents);
end
""",
    "series": """function out = series(step)
  out = solve(eye(length(step)) - step, eye(length(step)));
end
""",
    "visits": VISITS,
    "stein": """function total = stein(step, total)
  for doubling = 1:64
    total = total + step * total * step.';
    step = step * step;
    if ~(sum(abs(step(:))) > 1e-17)
      return;
    end
  end
  total(:) = NaN;
end
""",
    "pairs": """function turn = pairs(weights, right)
  count = length(right);
  below = find(tril(ones(count), -1));
  [a, b] = ind2sub([count, count], below);
  matrix = zeros(length(below));
  for n = 1:length(below)
    row = zeros(count);
    row(:, b(n)) = reshape(weights(a(n), b(n), :), [], 1);
    row(:, a(n)) = -reshape(weights(b(n), a(n), :), [], 1);
    row = row - row.';
    matrix(n, :) = row(below).';
  end
  turn = zeros(count);
  turn(below) = solve(matrix, right(below));
  turn = turn - turn.';
end
""",
}


def _entry(factor: Factor, extents: dict[str, int], recipe: Recipe) -> str:
    """Each letter runs along an axis of its own."""
    shape = recipe.shapes[factor.array]
    strides = [sum(math.prod(shape[:n]) for n, own in enumerate(factor.letters) if own == letter) for letter in extents]
    is_in_place = list(factor.letters) == list(extents)
    return f"{factor.array}_" if is_in_place else f"spread({factor.array}_, {[*extents.values(), 1]}, {strides})"


def _term(step: Products, term: Term, recipe: Recipe) -> str:
    extents = recipe.extents(step, term)
    code = " .* ".join([repr(float(term.coefficient)), *(_entry(factor, extents, recipe) for factor in term.factors)])
    for axis in range(len(step.letters), len(extents)):
        code = f"sum({code}, {axis + 1})"
    return f"{step.name}_ = {step.name}_ + {code};"


def _step(step: Products | Solve, recipe: Recipe) -> list[str]:
    if isinstance(step, Products):
        return [f"{step.name}_ = zeros({[*step.shape, 1]});", *(_term(step, term, recipe) for term in step.terms)]
    operands = ", ".join(f"{name}_" for name in operands_of(step))
    return [
        f"{step.name}_ = " + (f"1 ./ {operands};" if step.solver == "reciprocal" else f"{step.solver}({operands});")
    ]


def _function(recipe: Recipe, name: str) -> str:
    body, start, last = [], 0, recipe.steps[-1]
    for table in recipe.tables:
        places = listed([str(place + 1) for place in table.places], ", ...\n      ", 16)
        body += [
            f"{table.name}_ = zeros({[*table.shape[::-1], 1]});",
            f"{table.name}_([{places}]) = given({start + 1}:{start + len(table.places)}, point);",
            *[f"{table.name}_ = {table.name}_.';"] * (len(table.shape) == 2),
        ]
        start += len(table.places)
    body += [*(line for step in recipe.steps for line in _step(step, recipe)), f"found(:, point) = {last.name}_;"]
    lines = [
        f"given = zeros({start}, numel(blank));",
        f"for n = 1:{start}",
        "  given(n, :) = reshape(blank + inputs{n}, 1, []);",
        "end",
        f"found = zeros({last.shape[0]}, numel(blank));",
        "for point = 1:numel(blank)",
        *(f"  {line}" for line in body),
        "end",
        f"out = cell({last.shape[0]}, 1);",
        f"for n = 1:{last.shape[0]}",
        "  out{n} = reshape(found(n, :), size(blank));",
        "end",
    ]
    return "\n".join([f"function out = {name}(blank, inputs)", *(f"  {line}" for line in lines), "end", ""])


def functions(systems: Mapping[Recipe, str]) -> list[str]:
    """Return functions that take a cell of inputs in the shape of `blank`, and give a cell of the entries."""
    return [*map(_function, systems, systems.values()), *(_HELPERS[name] for name in solvers_of(list(systems)))]
