"""A claim that has no formula to be compared with, put to the referees at some stable points."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from flint import acb

from symbolic_polling.algebra import balls
from symbolic_polling.algebra.budget import is_out_of_time, limits
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.model.base import Model, at_values, structure_of
from symbolic_polling.model.structure import Cab, Polling
from symbolic_polling.model.variants import with_distributions
from symbolic_polling.quantities.formulas import Source, source_of
from symbolic_polling.quantities.record import Quantity
from symbolic_polling.quantities.stable_points import Domain, Point
from symbolic_polling.reading.values import Given
from symbolic_polling.results.solution import Solution
from symbolic_polling.verification.estimates import TOLERANCE
from symbolic_polling.verification.search import Sampler
from symbolic_polling.verification.verdict import Reach, Verdict

_POINTS, _TRIES, _DRAWS = 4, 12, 1500
_LIGHT, _HEAVY = 0.4, (0.05, 0.12)  # the share by which the stability conditions are met
_REFEREES: dict[str, dict[str, Given]] = {
    "exact": {"digits": 30},
    "chain": {"tolerance": TOLERANCE},
    "simulation": {"seed": 0},
}
_IN_A_HURRY: dict[str, dict[str, Given]] = {"chain": {"time_limit": 2}, "simulation": {"customers": 2_000_000}}
_SECONDS_FOR_A_CHAIN, _SECONDS_AT_A_HARD_POINT = 20, 30


def _referees(system: Model, options: Mapping[str, Given], is_hard: bool) -> Source:
    """With no method given, each quantity comes from the theory, else from the chain, else from the simulator."""
    methods = [str(options["method"]).lower()] if "method" in options else list(_REFEREES)

    def ask(method: str, quantity: Quantity, arguments: list[Given]) -> Solution:
        is_chain_first = method == "chain" and len(methods) > 1
        hurry = (
            _IN_A_HURRY.get(method, {}) if is_hard else {"time_limit": _SECONDS_FOR_A_CHAIN} if is_chain_first else {}
        )
        return source_of(system, {**_REFEREES.get(method, {}), **options, **hurry, "method": method})(
            quantity, arguments
        )

    def source(quantity: Quantity, arguments: list[Given]) -> Solution:
        for method in methods[:-1]:
            with suppress(NoResultError):
                return ask(method, quantity, arguments)
        return ask(methods[-1], quantity, arguments)

    return source


def judge_at_points(
    domain: Domain, check: Callable[[Model, Source], Verdict], options: Mapping[str, Given], reach: Reach
) -> Verdict:
    """Check a claim at lightly loaded points, which are quick; then under heavy load, and with long and short times."""
    (model,) = domain.models
    verdicts: list[Verdict] = []
    obstacles: list[NoResultError] = []

    def is_judged(point: Point, is_hard: bool) -> bool:
        numeric = at_values(model, point)
        system = with_distributions(numeric)
        try:
            with limits(_SECONDS_AT_A_HARD_POINT if is_hard else np.inf):
                verdict = check(system, _referees(system, options, is_hard))
        except NoResultError as error:
            obstacles.append(error)
            return False
        fitted = "; with distributions fitted to the given moments" * (numeric != system)
        values = {symbol.name: value for symbol, value in point.items()} if verdict.verdict == "refuted" else None
        verdicts.append(replace(verdict, reason=verdict.reason + fitted, counterexample=values))
        return True

    def is_over() -> bool:
        return is_out_of_time() or any(verdict.verdict == "refuted" for verdict in verdicts)

    light: Iterable[Point] = chain(islice(domain.points(_LIGHT), _TRIES), domain.points()) if model.symbols else [{}]
    for point in islice(light, _TRIES):
        is_judged(point, False)
        if is_over() or len(verdicts) == _POINTS:
            break
    if obstacles and not verdicts and not isinstance(obstacles[-1], TooLargeError):
        raise obstacles[-1]
    hard = _hard_points(domain) if model.symbols and not is_over() else ()
    reached = [kind for kind, point in hard if not is_over() and is_judged(point, True)]
    return _joined(verdicts, reached, obstacles, bool(model.symbols), reach)


def _joined(
    verdicts: list[Verdict], reached: list[str], obstacles: Sequence[NoResultError], has_symbols: bool, reach: Reach
) -> Verdict:
    for word in ("refuted", "undecided"):
        for verdict in (verdict for verdict in verdicts if verdict.verdict == word):
            return replace(verdict, _reach=reach._replace(sizes=verdict._reach.sizes))
    if len(verdicts) < (3 if has_symbols else 1):
        return Verdict(
            "undecided", str(obstacles[-1] if obstacles else "too few valid, stable points were found"), reach
        )
    if has_symbols:
        sizes = frozenset(size for verdict in verdicts for size in verdict._reach.sizes)
        among = "".join(f", one {kind}" for kind in reached)
        reach = Reach(sizes, f"at {len(verdicts)} stable points{among}")
    return replace(verdicts[0], verdict="supported", _reach=reach)


def _hard_points(domain: Domain) -> Iterator[tuple[str, Point]]:
    """Of many points drawn, take those whose mean times are most alike, since the referees can solve those."""
    structure, sampler = structure_of(domain.models[0]), Sampler(domain)
    routes = structure.routes.values() if isinstance(structure, Cab) else []
    routes = [structure.route] if isinstance(structure, Polling) else routes
    times = {*structure.services, *(move.time for route in routes for move in route.moves)}
    independent = substitution(domain.dependent)
    means = [independent(time.moment(1)) for time in times if time.moment(1) != 0]
    sizes = balls.Program([*means, *(independent(c.left / c.right) for c in domain.stability if c.right != 0)])
    drawn = []
    for turn in range(_DRAWS):
        logs = sampler.drawn(1)
        shift = sampler.random.choice((-3, 0, 3))  # times and rates go opposite ways; which is which is not known
        logs = [x + shift * sampler.random.choice((-1, 0, 1)) * (turn % 2) for x in logs]
        point = sampler.point(logs)
        if point and all(point[count] <= 4 for count in domain.integers.intersection(point)):
            values = np.array([float(acb(value).real.mid()) for value in sizes(point)])
            if np.all(values > 0):
                scales, headroom = np.log10(values[: len(means)]), 1 - values[len(means) :].max(initial=0)
                drawn.append((headroom, scales.mean(), np.ptp(scales) + 0.2 * np.ptp(np.log10(values)), point))
    choices = {
        "under heavy load": [
            (spread + abs(scale), p) for room, scale, spread, p in drawn if _HEAVY[0] < room < _HEAVY[1]
        ],
        "with long times": [(2 * spread - scale, p) for room, scale, spread, p in drawn if room > _LIGHT and scale > 1],
        "with short times": [
            (2 * spread + scale, p) for room, scale, spread, p in drawn if room > _LIGHT and scale < -1
        ],
    }
    for kind, scored in choices.items():
        if scored:
            point = sampler.rounded(min(scored, key=lambda item: item[0])[1])
            if domain.admits(point):
                yield kind, point
