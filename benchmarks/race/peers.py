"""The peers' side of the race. It runs in their own environment, unless `ours.py` takes turns with it."""

import os
from typing import Any

os.environ.update(LINE_SOLVER_LANG="python", LINE_CLI_DOWNLOAD="0")

import numpy as np  # noqa: E402
from inputs import TWO_QUEUES, answer, at_a_point, timed, unequal_queues  # noqa: E402
from sympy import ZZ, Add, Symbol, symbols  # noqa: E402
from sympy.polys.matrices import DomainMatrix  # noqa: E402


def entrance_times(count: int) -> list[Any]:
    """Solve one system for each target. It is spared the gcds, which would find nothing."""
    names = {(i, j): Symbol(f"p_{i + 1}_{j + 1}") for i in range(count) for j in range(count) if i != j}
    ring = ZZ[tuple(names.values())]
    p = dict(zip(names, ring.gens, strict=True))
    leaving = [
        [-p[i, j] if i != j else sum(p[i, k] for k in range(count) if k != i) for j in range(count)]
        for i in range(count)
    ]
    times, trees = np.zeros((count, count), dtype=object), []
    for target in range(count):
        others = [i for i in range(count) if i != target]
        minor = DomainMatrix(leaving, (count, count), ring).extract(others, others)
        tops, bottom = minor.solve_den_charpoly(DomainMatrix.ones((count - 1, 1), ring))
        sign = 1 if bottom.LC > 0 else -1
        trees.append((sign * bottom, ring.to_sympy(sign * bottom)))
        times[others, target] = [ring.to_sympy(sign * top) / trees[-1][1] for top in tops.to_list_flat()]
    total = ring.to_sympy(sum(tree for tree, _ in trees))
    np.fill_diagonal(times, [total / tree for _, tree in trees])
    return list(times.flat)


def symbolic_waits(count: int) -> tuple[float, Any]:
    """Solve the covariances of a gated cycle, D = T D T' + the sum of u[k] c[k] c[k]', for each u[k].

    The matrix holds the loads alone, as ours does. Queue 1's wait is one entry of D, and the others follow by
    renaming, so the peer needs one solution. It is spared the gcds.
    """

    def work() -> list[Any]:
        ring = ZZ[symbols(f"rho_1:{count + 1}")]
        step, columns = DomainMatrix.eye(count, ring).to_dense(), list[Any]()
        for k, load in enumerate(ring.gens):
            rows = [[load if j == k else ring(int(i == j)) for j in range(count)] for i in range(count)]
            visit = DomainMatrix(rows, (count, count), ring)
            step, columns = visit * step, [*(visit * c for c in columns), DomainMatrix.ones((count, 1), ring)]
        t, flat = step.to_list(), [column.to_list_flat() for column in columns]
        pairs = [(i, j) for i in range(count) for j in range(i, count)]
        matrix = [
            [int((i, j) == (a, b)) - t[i][a] * t[j][b] - (a != b) * t[i][b] * t[j][a] for a, b in pairs]
            for i, j in pairs
        ]
        right = DomainMatrix([[c[i] * c[j] for c in flat] for i, j in pairs], (len(pairs), count), ring)
        tops, bottom = DomainMatrix(matrix, (len(pairs),) * 2, ring).solve_den(right, method="rref")
        rate, b, b2, s, s2 = (symbols(f"{stem}_1:{count + 1}") for stem in ("lambda", "b", "b2", "s", "s2"))
        cycle, waits = sum(s) / (1 - np.dot(rate, b)), []
        for first in range(count):
            order = [(first + k) % count for k in range(count)]
            loads = [rate[k] * b[k] for k in order]
            noise = [rate[k] * b2[k] + (s2[k] - s[k] ** 2) / cycle for k in order]
            above = Add(*(u * top.as_expr(*loads) for u, top in zip(noise, tops.to_list()[0], strict=True)))
            waits.append((1 + loads[0]) * (cycle + above / bottom.as_expr(*loads)) / 2)
        return waits

    seconds, waits = timed(work)
    return seconds, at_a_point(waits)


def float_waits(count: int) -> tuple[float, Any]:
    from line_solver.api.polling import polling_qsys_exhaustive

    rates, services, switchovers = unequal_queues(count)
    processes = [[(np.array([[-x]]), np.array([[x]])) for x in row] for row in (rates, 1 / services, 1 / switchovers)]
    return timed(lambda: polling_qsys_exhaustive(*processes))


def _two_queues() -> Any:
    import line_solver as line

    model = line.Network("polling")
    source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    server = line.Queue(model, "server", line.SchedStrategy.POLLING)
    classes = [line.OpenClass(model, name) for name in ("first", "second")]
    server.set_polling_type(line.PollingType.EXHAUSTIVE)
    routing = model.init_routing_matrix()
    for own, rate, service, switchover in zip(classes, *TWO_QUEUES.values(), strict=True):
        source.set_arrival(own, line.Exp(rate))
        server.set_service(own, line.Exp(1 / service))
        server.set_switchover(own, line.Exp(1 / switchover))
        routing.set(own, own, source, server, 1.0)
        routing.set(own, own, server, sink, 1.0)
    model.link(routing)
    return model


def chain(cutoff: int) -> tuple[float, Any]:
    from line_solver import SolverCTMC

    return timed(lambda model: SolverCTMC(model, cutoff=cutoff, verbose=False).getAvgQLen()[1], _two_queues)


def simulation(samples: int) -> tuple[float, Any]:
    from line_solver import SolverSSA

    return timed(lambda model: SolverSSA(model, samples=samples, seed=1, verbose=False).getAvgQLen()[1], _two_queues)


if __name__ == "__main__":
    answer(globals())
