"""The recursions of `recursions.py`, as steps of a recipe.

The moments X at the poll of stop i are mixed from those after the stops that lead there, plus what the move adds.
A visit turns them into A X A', or A X for first moments, with A = I + d[i] e', plus what it adds itself.
"""

import numpy as np
from sympy import Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Index, Member, at
from symbolic_polling.algebra.systems.writing import Family, RecipeWriter
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.branching.coefficients import order_of
from symbolic_polling.analysis.tour.markov import Tour

i, l, n, j, k, c = map(Index, "ilnjkc")  # noqa: E741 (stops, and then queues)


class _Route:
    """`share`, `time` and `second` are of the move from stop l to stop i. `own` is the place of a stop's queue."""

    share: Expr
    time: Expr
    second: Expr

    def __init__(self, tour: Tour, order: list[int]) -> None:
        self.queues, count = tour.stops[order], tour.traffic.size
        self.sheet = sheet = RecipeWriter(dict.fromkeys((i, l, n), len(order)) | dict.fromkeys((j, k, c), count))
        self.rest = sheet.table("h", (i,), tour.structure.rest * (np.arange(len(order)) == 0))[i]
        self.is_own = sheet.table("e", (i, j), (self.queues[:, None] == np.arange(count)).astype(int))
        self._is_aligned = list(self.queues) == list(range(count))
        self.own = Family((i,), i) if self._is_aligned else sheet.table("kappa", (i,), self.queues + 1)
        sheet.look_up(self.own, self.is_own)
        sheet.asides.append("e is 1 at a stop's own queue, and 0 at the others")

    def at_queue(self, formula: Expr) -> Expr:
        """Return the sum over the stops i at queue j."""
        return at(formula, {i: j}) if self._is_aligned else self.sheet.sum(self.is_own[i, j] * formula, i)


class Cycle(_Route):
    """Follow the count z[i] at each poll's own queue back to the state x at the start of the round.

    z = Lambda y, where y[i] is x at that queue plus what has been added there in the round. A round takes x to T x
    plus its additions; so x solves a linear system, and its second moments a Stein equation.
    """

    def __init__(self, tour: Tour) -> None:
        super().__init__(tour, order := order_of(tour))
        sheet, stops = self.sheet, len(order)
        self.time, self.second = (sheet.table(x, (l,), tour.leaving(m)[order])[l] for x, m in (("s", 1), ("s2", 2)))
        self.share = S.One
        sheet.look_up(Family((i,), i - 1), sheet.table("last", (i, l), np.roll(np.eye(stops, dtype=int), -1, axis=1)))
        sheet.asides.append(f"indices are taken modulo {stops}")
        following = sheet.table("next", (i, l), np.eye(stops, k=-1, dtype=int))
        self._up_to = sheet.solve("series", "upto", (i, l), following)
        self._before = sheet.step("before", (i, l), sheet.sum(following[i, n] * self._up_to[n, l], n))

    def into(self, formula: Expr) -> Expr:
        """Return the sum over the moves into stop i, each with its probability."""
        return at(formula, {l: i - 1})

    def first_moments(self, d: Family, moved: Family, visited: Family) -> Family:
        sheet, own, before = self.sheet, self.own, self._before
        total, step = sheet.sum, sheet.step
        self._spread = spread = sheet.solve("series", "spread", (i, l), Family((i, l), before[i, l] * d[l, own[i]]))
        self._effect = effect = step("effect", (i, j), total(d[l, j] * spread[l, i], l))
        unit = sheet.table("unit", (j, k), np.eye(self.queues.max() + 1, dtype=int))
        self._round = step("round", (j, k), unit[j, k] + total(effect[i, j] * self.is_own[i, k], i))
        moved, visited = step("moved", (i, j), moved.formula), step("visited", (i, j), visited.formula)
        added = step("added", (i, j), total(self._up_to[i, l] * moved[l, j] + before[i, l] * visited[l, j], l))
        source = step("source", (j,), total(moved[i, j] + visited[i, j] + effect[i, j] * added[i, own[i]], i))
        start = step("start", (j,), total(sheet.solve("series", "rounds", (j, k), self._round)[j, k] * source[k], k))
        count = step("count", (i,), total(spread[i, l] * (start[own[l]] + added[l, own[l]]), l))
        return step("polled", (i, j), start[j] + added[i, j] + total(before[i, l] * d[l, j] * count[l], l))

    def own_rows(self, d: Family, moved: Family, visited: Family) -> Family:
        sheet, own, before, spread, effect = self.sheet, self.own, self._before, self._spread, self._effect
        total, step = sheet.sum, sheet.step
        added = step(
            "added", (i, j), total(self._up_to[i, l] * moved[l, own[i], j] + before[i, l] * visited[l, own[i], j], l)
        )
        shared = step("shared", (i, l), self._up_to[l, i] * added[i, own[l]] + before[i, l] * added[l, own[i]])
        with_end = step("ending", (i, k), total(shared[i, l] * effect[l, k], l) + added[i, k])
        source = total(
            moved[i, j, k] + visited[i, j, k] + effect[i, j] * with_end[i, k] + added[i, j] * effect[i, k], i
        )
        start = sheet.solve("stein", "start", (j, k), self._round, Family((j, k), source))
        whole = step("whole", (i, l), shared[i, l] + start[own[i], own[l]])
        half = step("half", (i, l), total(spread[i, n] * whole[n, l], n))
        counts = step("counts", (i, l), total(half[i, n] * spread[l, n], n))
        earlier, rows = (
            step("earlier", (i, l), before[i, l] * counts[i, l]),
            step("rows", (i, j), added[i, j] + start[own[i], j]),
        )
        return step("polled", (i, j), total(spread[i, l] * rows[l, j] + earlier[i, l] * d[l, j], l))


class Chain(_Route):
    """The changes g that the stops make sum to 0, and (X[i] - moved[i]) / q[i] plus the sum of v[l, i] g[l] is the
    same for all i. The first leaves an antisymmetric matrix open, and the second fixes it."""

    def __init__(self, tour: Tour) -> None:
        super().__init__(tour, list(range(count := len(tour.stops))))
        sheet, (origins, targets, chances) = self.sheet, tour.moves
        tables = np.full((3, count, count), S.Zero)
        tables[:, origins, targets] = chances, tour.move_moment(1), tour.move_moment(2)
        self._chance = chain = sheet.table("p", (l, i), tables[0])
        self.time, self.second = (self._by_move(x, own, tour) for x, own in (("s", tables[1]), ("s2", tables[2])))
        is_last = sheet.table("last", (i,), (np.arange(count) == count - 1).astype(int))
        visits = sheet.solve("visits", "visits", (l, i), Family((l, i), chain[l, i] * (1 - is_last[i])), chain)
        in_a_round = sheet.step("round", (i,), sheet.sum(is_last[l] * visits[l, i], l))
        rounds = sheet.step("rounds", (i,), sheet.sum(in_a_round[l], l))
        sheet.computed("q", sheet.step("q", (i,), in_a_round[i] / rounds[i]))
        self._q = q = sheet.state("q", (i,), sheet.sum(Member("q", l) * chain[l, i], l))
        sheet.conditions.append(Condition(sheet.sum(q[i], i), "==", 1))
        self.share, self._return = q[l], sheet.step("steps", (i,), 1 / q[i])
        self._entrance = sheet.step("entrance", (l, i), (self.is_own[l, i] - visits[l, i]) * self._return[i])

    def _by_move(self, stem: str, times: Array, tour: Tour) -> Expr:
        """Times that do not depend on the target have one index."""
        origins, targets, _ = tour.moves
        by_origin = dict(zip(origins, times[origins, targets], strict=True))
        if all(by_origin[origin] == time for origin, time in zip(origins, times[origins, targets], strict=True)):
            return self.sheet.table(stem, (l,), np.array([by_origin[stop] for stop in range(len(times))]))[l]
        return self.sheet.table(stem, (l, i), times)[l, i]

    def into(self, formula: Expr) -> Expr:
        return self.sheet.sum(self._chance[l, i] * formula, l)

    def first_moments(self, d: Family, moved: Family, visited: Family) -> Family:
        sheet, v = self.sheet, self._entrance
        total, step = sheet.sum, sheet.step
        self._undo = undo = sheet.solve("series", "undo", (i, j), Family((j, i), self.is_own[i, j] + d[i, j]))
        moved = step("moved", (i, j), moved.formula)
        added = step("added", (i, j), moved[i, j] + visited[i, j])
        count = step("count", (i,), total(undo[i, j] * step("sum", (j,), total(added[i, j], i))[j], j))
        gains = step("gains", (i, j), added[i, j] + d[i, j] * count[i])
        lost = step("lost", (i, j), total(v[l, i] * gains[l, j], l))
        level = step("level", (j,), (count[j] - moved[j, j]) * self._return[j] + lost[j, j])
        return step("polled", (i, j), moved[i, j] + self._q[i] * (level[j] - lost[i, j]))

    def own_rows(self, d: Family, moved: Family, visited: Family) -> Family:
        """A stop's change is d y' + y d' plus its additions, and the sum of d y' over the stops is -X."""
        sheet, v, undo, back = self.sheet, self._entrance, self._undo, self._return
        total, step = sheet.sum, sheet.step
        added = step("added", (i, j, k), moved[i, j, k] + visited[i, j, k])
        half = step("half", (j, k), total(added[i, j, k], i) / 2)
        level = step("level", (j, k), total(v[l, j] * added[l, j, k], l) - moved[j, j, k] * back[j])
        own = step("own", (i, j), d[i, j] / (2 + d[i, i]))
        alone = step("alone", (j, c), undo[j, c] * back[j] + total(v[l, j] * d[l, j] * undo[l, c], l))
        weights = alone[j, c] + own[k, j] * back[k] * undo[k, c] - total(v[l, k] * d[l, j] * undo[l, c], l)
        weight = step("weights", (j, k, c), weights)
        right = step("right", (j, k), level[j, k] + total(weight[j, k, c] * half[c, k], c))
        turn = sheet.solve("pairs", "turn", (j, k), weight, Family((j, k), right[k, j] - right[j, k]))
        whole = step("whole", (j, k), half[j, k] + turn[j, k])
        y = step("y", (i, j), total(undo[i, c] * whole[c, j], c))
        return step("polled", (i, j), y[i, j] - own[i, j] * y[i, i])
