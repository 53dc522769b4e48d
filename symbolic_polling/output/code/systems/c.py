"""A recipe in C99. All its arrays are in one block of memory, which starts as zeros."""

from collections.abc import Mapping

from symbolic_polling.algebra.systems.recipe import Factor, Recipe, Solve
from symbolic_polling.output.code.systems.loops import Loops, listed, operands_of, places_of, solvers_of

# It overwrites `rest`, the chain; and `counts` must be zeros.
VISITS = """static void visits(long size, double *rest, double *counts)
{
    for (long k = 0; k < size; k++) counts[k * size + k] = 1;
    for (long k = 0; k < size - 1; k++) {
        double pivot = 0;
        for (long j = k + 1; j < size; j++) pivot += rest[k * size + j];
        for (long j = 0; j < size; j++) {
            rest[k * size + j] /= pivot;
            counts[k * size + j] /= pivot;
        }
        for (long i = 0; i < size; i++) {
            const double share = rest[i * size + k];
            for (long j = 0; i != k && j < size; j++) {
                rest[i * size + j] += share * rest[k * size + j];
                counts[i * size + j] += share * counts[k * size + j];
            }
        }
    }
}
"""
_HELPERS = {
    "solve": """static void subtract(long count, double *restrict row, double share, const double *restrict other)
{
    long j = 0;
    for (; j + 4 <= count; j += 4) {
        row[j] -= share * other[j];
        row[j + 1] -= share * other[j + 1];
        row[j + 2] -= share * other[j + 2];
        row[j + 3] -= share * other[j + 3];
    }
    for (; j < count; j++) row[j] -= share * other[j];
}

// Gaussian elimination with pivoting. The columns after the square are right sides, and end as the solutions.
static void solve(long size, long width, double *rows)
{
    for (long k = 0; k < size; k++) {
        double *pivot = rows + k * width, *best = pivot;
        for (long i = k + 1; i < size; i++) if (fabs(rows[i * width + k]) > fabs(best[k])) best = rows + i * width;
        const double scale = 1 / best[k];
        for (long j = k; j < width; j++) {
            const double entry = best[j];
            best[j] = pivot[j];
            pivot[j] = entry * scale;
        }
        for (double *row = pivot + width; row < rows + size * width; row += width)
            if (row[k] != 0) subtract(width - k - 1, row + k + 1, row[k], pivot + k + 1);
    }
    for (long k = size - 1; k > 0; k--)
        for (long i = 0; i < k; i++)
            subtract(width - size, rows + i * width + size, rows[i * width + k], rows + k * width + size);
}
""",
    "series": """static void series(long size, const double *step, double *total, double *rows)
{
    for (long i = 0; i < size; i++)
        for (long j = 0; j < size; j++) {
            rows[2 * i * size + j] = (i == j) - step[i * size + j];
            rows[2 * i * size + size + j] = i == j;
        }
    solve(size, 2 * size, rows);
    for (long i = 0; i < size; i++)
        for (long j = 0; j < size; j++) total[i * size + j] = rows[2 * i * size + size + j];
}
""",
    "visits": VISITS,
    "stein": """static void stein(long size, const double *first, const double *source, double *total, double *spare)
{
    double *step = spare, *turned = step + size * size, *half = turned + size * size, largest = 1;
    for (long n = 0; n < size * size; n++) step[n] = first[n], total[n] = source[n];
    for (int doubling = 0; doubling < 64 && largest > 1e-17; doubling++) {
        for (long i = 0; i < size; i++)
            for (long j = 0; j < size; j++) turned[i * size + j] = step[j * size + i], half[i * size + j] = 0;
        for (long i = 0; i < size; i++)
            for (long k = 0; k < size; k++) subtract(size, half + i * size, total[i * size + k], turned + k * size);
        for (long i = 0; i < size; i++)
            for (long k = 0; k < size; k++) subtract(size, total + i * size, step[i * size + k], half + k * size);
        for (long n = 0; n < size * size; n++) half[n] = step[n], step[n] = 0;
        for (long i = 0; i < size; i++)
            for (long k = 0; k < size; k++) subtract(size, step + i * size, -half[i * size + k], half + k * size);
        largest = 0;
        for (long n = 0; n < size * size; n++) largest += fabs(step[n]);
    }
    for (long n = 0; n < size * size && !(largest <= 1e-17); n++) total[n] = NAN;
}
""",
    "pairs": """static void pairs(long size, const double *weights, const double *right, double *turn, double *rows)
{
    const long count = size * (size - 1) / 2;
    for (long n = 0; n < count * (count + 1); n++) rows[n] = 0;
    for (long a = 0; a < size; a++)
        for (long b = 0; b < a; b++) {
            double *row = rows + (a * (a - 1) / 2 + b) * (count + 1);
            row[count] = right[a * size + b];
            for (long c = 0; c < size; c++) {
                const double own = weights[(a * size + b) * size + c], other = weights[(b * size + a) * size + c];
                if (c != b) row[c > b ? c * (c - 1) / 2 + b : b * (b - 1) / 2 + c] += c > b ? own : -own;
                if (c != a) row[c > a ? c * (c - 1) / 2 + a : a * (a - 1) / 2 + c] -= c > a ? other : -other;
            }
        }
    solve(count, count + 1, rows);
    for (long a = 0; a < size; a++)
        for (long b = 0; b < a; b++) {
            turn[a * size + b] = rows[(a * (a - 1) / 2 + b) * (count + 1) + count];
            turn[b * size + a] = -turn[a * size + b];
        }
}
""",
}


class _C(Loops):
    ending = ";"

    def nest(self, extents: dict[str, int], statement: str) -> list[str]:
        heads = " ".join(f"for (long {x} = 0; {x} < {extent}; {x}++)" for x, extent in extents.items())
        return [heads, f"    {statement}"]

    def entry(self, factor: Factor) -> str:
        return f"w->{factor.array}_" + "".join(f"[{letter}]" for letter in factor.letters)

    def solve(self, step: Solve) -> str:
        arrays = [f"(double *)w->{name}_" for name in (*operands_of(step), step.name)]
        if step.solver == "visits":
            return f"visits({step.shape[0]}, memcpy(w->spare, {arrays[0]}, sizeof w->{step.name}_), {arrays[1]});"
        return f"{step.solver}({step.shape[0]}, {', '.join(arrays)}, w->spare);"


def _spare(step: Solve) -> int:
    size = step.shape[0]
    return max(3 * size**2, (size * (size - 1) // 2 + 1) ** 2 * (step.solver == "pairs"))


def _function(recipe: Recipe, name: str) -> str:
    count, last = recipe.steps[-1].shape[0], recipe.steps[-1].name
    places = places_of(recipe)
    arrays = [f"{array}_" + "".join(f"[{n}]" for n in shape) for array, shape in recipe.shapes.items()]
    spare = max(_spare(step) for step in recipe.steps if isinstance(step, Solve))
    body = [
        f"static const long places[] = {{{listed(places, each_line=16)}}};",
        f"struct {{ double {listed([*arrays, f'spare[{spare}]'])}; }} *w = calloc(1, sizeof *w);",
        f"struct {name} out;",
        f"for (long i = 0; i < {count}; i++) out.at[i] = NAN;",
        "if (!w) return out;",
        f"for (long i = 0; i < {len(places)}; i++)",
        "    memcpy((char *)w + places[i] * sizeof(double), inputs + i, sizeof(double));",
        *_C().steps(recipe.steps, recipe),
        f"for (long i = 0; i < {count}; i++) out.at[i] = w->{last}_[i];",
        "free(w);",
        "return out;",
    ]
    head = [f"struct {name} {{ double at[{count}]; }};", "", f"static struct {name} {name}(const double inputs[])", "{"]
    return "\n".join([*head, *(f"    {line}" for line in body), "}", ""])


def functions(systems: Mapping[Recipe, str]) -> list[str]:
    """Return functions that take an array of inputs, and give a structure with the entries."""
    includes = ["#include <stdlib.h>\n#include <string.h>\n"] * bool(systems)
    return [
        *includes,
        *(_HELPERS[name] for name in solvers_of(list(systems))),
        *map(_function, systems, systems.values()),
    ]
