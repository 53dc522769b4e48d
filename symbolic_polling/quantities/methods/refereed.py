"""The methods that ask a referee: the Markov chain and the simulator."""

import secrets
from functools import partial

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.judgement import Judgement, judge
from symbolic_polling.errors import NoResultError
from symbolic_polling.quantities.arguments import as_floats
from symbolic_polling.quantities.record import Quantity
from symbolic_polling.quantities.request import Request
from symbolic_polling.referees.phases import require_phases
from symbolic_polling.referees.plan import Estimate, Plan, plan_of
from symbolic_polling.referees.simulation.drawing import require_drawable
from symbolic_polling.referees.simulation.estimators import Estimator
from symbolic_polling.results.solution import Kind, Solution
from symbolic_polling.workers import require_client

DEFAULT_TOLERANCE = 1e-7


def _plan(request: Request, can_measure: bool, referee: str) -> Plan:
    if not can_measure:
        raise NoResultError(f"the {referee} does not measure this quantity.")
    plan = plan_of(request.structure)
    plan.require_steady_idling()
    for require in request.quantity.referees_need:
        require(plan)
    return plan


def chain_plan(request: Request) -> Plan:
    from symbolic_polling.referees.chain.refinement import first_caps, require_room  # SciPy is slow to import

    plan = _plan(request, bool(request.quantity.chain), "chain")
    for duration in plan.durations:
        require_phases(duration)
    require_room(plan, first_caps(plan))
    return plan


def simulation_plan(request: Request) -> Plan:
    plan = _plan(request, bool(request.quantity.simulation), "simulator")
    for duration in plan.durations:
        require_drawable(duration)
    return plan


def chain(request: Request) -> Solution:
    from symbolic_polling.referees.chain.refinement import solve_chain

    tolerance = request.option("tolerance", float, 1e-10, 0.1) or DEFAULT_TOLERANCE
    judgement, plan = judge(request.structure).require(), chain_plan(request)
    assert request.quantity.chain
    measure = request.quantity.chain(*_points(request))
    return _solution(request, solve_chain(plan, measure, tolerance), "numeric", judgement)


def simulation(request: Request) -> Solution:
    precision = request.option("precision", float, 1e-6, 1)
    customers = request.option("customers", int, 1000, 10**15)
    seed = request.option("seed", int, 0, 2**128)
    client = request.options.get("client")
    require_client(client)
    judgement, plan = judge(request.structure).require(), simulation_plan(request)

    from symbolic_polling.referees.simulation.runs import simulate  # numba is slow to import

    estimator = partial(_estimator, request.quantity, plan, *_points(request))
    seed = secrets.randbits(32) if seed is None else seed
    estimate = simulate(plan, estimator, judgement.headroom, seed, precision, customers, client)
    return _solution(request, estimate, "estimate", judgement)


def _estimator(quantity: Quantity, plan: Plan, *points: Array) -> Estimator:
    """A record travels to a cluster by its name, and its functions need not."""
    assert quantity.simulation
    return quantity.simulation(plan, *points)


def _points(request: Request) -> list[Array]:
    return [] if request.points is None else [as_floats(request.flat_points)]


def _solution(request: Request, estimate: Estimate, kind: Kind, judgement: Judgement) -> Solution:
    value, error = estimate.value, np.broadcast_to(estimate.error, estimate.value.shape)
    if request.points is not None:  # the queue comes first, and then the points
        value, error = (np.moveaxis(x, 0, -1).reshape(x.shape[1:] + request.points_shape) for x in (value, error))
    remarks = tuple(filter(None, (judgement.doubt, estimate.remark)))
    blocks = request.blocks(value, value.dtype, error)
    return Solution(request.model, request.title, blocks, kind, estimate.method, remarks=remarks)
