"""The Markov chain referee: raise the caps on the queue lengths until the answer stops changing.

A truncated chain's error is about proportional to its *crowding*, the share of the relevant time
spent at its caps. So if two chains differ by d, and the larger is g times less crowded, its error is about
d / g. What is reported is d / sqrt(g), with g at least 50.
"""

import math
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.progress import report
from symbolic_polling.referees.chain.crowding import Tails, reaches
from symbolic_polling.referees.chain.jumps import TINY
from symbolic_polling.referees.chain.lattice import Caps
from symbolic_polling.referees.chain.measures import Measure
from symbolic_polling.referees.chain.states import count_states
from symbolic_polling.referees.chain.stationary import FULL_ACCURACY, SolvedChain
from symbolic_polling.referees.chain.transitions import outcomes
from symbolic_polling.referees.plan import Estimate, Plan

MAX_STATES = 4_000_000
_MAX_QUEUES = 20  # with more, even one customer a queue gives too many states
_LEAST_GAIN = 50
_LONG = 1000  # customers
_UNCROWDED = 1e-15
_ROUNDING = 100  # what the linear solver may leave, relative to the terms of an entry, in units of its accuracy
_UNDERFLOW = TINY * 1e11


def solve_chain(plan: Plan, measure: Measure, tolerance: float) -> Estimate:
    """Return the measure, with an estimated error of at most `tolerance` relative to each entry.

    A queue length that no chain of a size to solve can reach gets an absolute error instead.
    """
    if measure.at_polls and plan.rests and not plan.is_fed.any():
        raise NoResultError("nobody arrives and no move takes time, so the server never polls. Give a rate or a time.")
    length = max(measure.lengths, default=0)
    while True:
        try:
            return _converge(plan, measure, tolerance, length)
        except TooLargeError:
            spend()  # running out of time is still an error
            if length <= 1:
                raise
            length = max((n for n in measure.lengths if n <= length // 2), default=0)


def _converge(plan: Plan, measure: Measure, tolerance: float, length: int) -> Estimate:
    """Raise the caps until the error is small for queue lengths up to `length`."""
    caps = first_caps(plan, length)
    earlier: list[tuple[float, Array]] = []
    accuracy = min(max(FULL_ACCURACY, tolerance * 1e-6), 1e-11)
    while True:
        caps, tails, states, value = _solve(plan, caps, measure, length, accuracy)
        crowding, gain = tails.crowding, 100.0
        rough = [(old, x) for old, x in earlier if 0.02 > old >= _LEAST_GAIN * crowding]
        if rough or crowding <= _UNCROWDED:
            rough_crowding, rough_value = rough[-1] if rough else (1.0, value)
            root = math.sqrt(crowding / rough_crowding)
            error = np.abs(value - rough_value) * root + 10 * crowding * np.abs(value)
            floor = _ROUNDING * accuracy * measure.terms(value) + _UNDERFLOW
            far = np.array(measure.lengths or 0) > max(length, 1)
            excesses = error / np.maximum(tolerance * np.abs(value) - floor, floor)
            excess = float(np.where(far, 0, excesses.T).max())
            if excess <= 1 or crowding <= _UNCROWDED:
                method = f"a Markov chain of {states:,} states, with at most {caps.total} customers"
                remark = "the longest queues are beyond the chain, so their error is absolute" * bool(far.any())
                return Estimate(value, ((error + floor).T + 10 * tails.time_at_caps * far).T, method, remark)
            likely = excess * root  # this chain's likely error, over the tolerance
            gain = min(likely / 3, 1e4) if likely > 30 else max(1.2 * _LEAST_GAIN, 2 * likely**2)
        earlier.append((crowding, value))
        report(f"a chain of {states:,} states", min(0.99, math.log(min(crowding, 1)) / math.log(tolerance / 1e3)))
        are_tails_known = crowding < 0.02 or (caps.total > _LONG and tails.time_at_caps < 0.02)
        is_demanding = tails.time_at_caps > tolerance or length > 1 or caps.total > _LONG
        if are_tails_known and is_demanding and crowding > tolerance:
            require_room(plan, tails.caps_for(tolerance, growth=1000))  # refuse early what will be refused
        caps = tails.caps_for(max(min(crowding, 1) / gain, _UNCROWDED / 2), growth=2)._replace(rarest=caps.rarest)


def _solve(plan: Plan, caps: Caps, measure: Measure, length: int, accuracy: float) -> tuple[Caps, Tails, int, Array]:
    """Solve one chain; and again, more finely, if the measure rests on events rarer than it resolved."""
    while True:
        spend()
        require_room(plan, caps)
        # BLAS threads gain nothing here, and on a busy machine cost tenfold.
        with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
            chain = SolvedChain(plan, caps, accuracy)
            tails, states, value = Tails(chain, measure, length), chain.size, np.asarray(measure.read(chain))
        del chain
        if not np.isfinite(value).all():
            raise NoResultError(
                "the value is beyond floating point, or is about polls that never happen. "
                "Choose a larger unit of time, or let the server reach every queue."
            )
        chances = measure.terms(value) if measure.is_probability and length == max(measure.lengths, default=0) else 1
        rarest = max(min(tails.rarest or 1, np.min(chances, where=chances > 0, initial=1)), TINY)
        if rarest >= caps.rarest / 1000:
            return caps._replace(rarest=min(caps.rarest, rarest * 10)), tails, states, value
        caps = caps._replace(rarest=max(rarest / 1000, TINY))


_thread_pools = cache(ThreadpoolController)  # finding them takes as long as a small chain


def first_caps(plan: Plan, length: int = 0) -> Caps:
    *each, total = (length + 3 + 2 * reach for reach in reaches(plan))
    return Caps(tuple(cap if fed else 0 for cap, fed in zip(each, plan.is_fed, strict=True)), total)


def require_room(plan: Plan, caps: Caps) -> None:
    """Raise if the chain would be too large. Many kinds of batch take room as further states would."""
    if plan.size > _MAX_QUEUES or caps.total > 10**5:
        needed = f"more than {MAX_STATES:,}"
    else:
        states = count_states(plan, caps)
        kinds = sum(1 for source in plan.sources for _ in outcomes(source, caps))
        if states * max(1, kinds / 8) <= MAX_STATES:
            return
        needed = f"at least {states:,.0f}" if states < 1e15 else f"at least {states:.1e}"
    raise TooLargeError(
        f"the chain needs {needed} states, which is too many to solve. "
        'Simulate the model (method "simulation"), or ask for a larger tolerance.'
    )
