"""The methods that ask a referee: the Markov chain and the simulator."""

import secrets
from collections.abc import Container
from functools import partial

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.judgement import Judgement, judge
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.quantities.arguments import as_floats
from symbolic_polling.quantities.request import Request
from symbolic_polling.referees.plan import Estimate, Plan, plan_of
from symbolic_polling.referees.simulation.drawing import require_drawable
from symbolic_polling.referees.simulation.estimators import ESTIMATORS, estimator_of
from symbolic_polling.results.solution import Kind, Solution
from symbolic_polling.workers import require_client

DEFAULT_TOLERANCE = 1e-7
_NEEDS_A_SERVICE = ("visit_time", "mean_workload", "workload_lst", "pgf_at_departure")


def _plan(request: Request, known: Container[str], referee: str) -> Plan:
    """Return the plan, if the referee can measure this quantity on it."""
    name = request.quantity.name
    if name not in known:
        raise NoResultError(f"the {referee} does not measure this quantity.")
    if isinstance(request.model, Taxicab) and name in _NEEDS_A_SERVICE:
        raise NoResultError("a taxicab has trips, and no visits or service times.")
    plan = plan_of(request.model)
    plan.require_steady_idling()
    if "waiting_time" in name:
        plan.require_customers()
    return plan


def chain_plan(request: Request) -> Plan:
    from symbolic_polling.referees.chain.measures import MEASURES
    from symbolic_polling.referees.chain.refinement import first_caps, require_room  # SciPy is slow to import
    from symbolic_polling.referees.phases import require_phases

    plan = _plan(request, MEASURES, "chain")
    for duration in plan.durations:
        require_phases(duration)
    require_room(plan, first_caps(plan))
    return plan


def simulation_plan(request: Request) -> Plan:
    plan = _plan(request, ESTIMATORS, "simulator")
    for duration in plan.durations:
        require_drawable(duration)
    return plan


def chain(request: Request) -> Solution:
    from symbolic_polling.referees.chain.measures import MEASURES
    from symbolic_polling.referees.chain.refinement import solve_chain

    tolerance = request.option("tolerance", float, 1e-10, 0.1) or DEFAULT_TOLERANCE
    judgement, plan = judge(request.model).require(), chain_plan(request)
    points = _flat_points(request)
    measure = MEASURES[request.quantity.name](*([] if points is None else [points]))
    return _content(request, solve_chain(plan, measure, tolerance), "numeric", judgement)


def simulation(request: Request) -> Solution:
    precision = request.option("precision", float, 1e-6, 1)
    customers = request.option("customers", int, 1000, 10**15)
    seed = request.option("seed", int, 0, 2**128)
    client = request.options.get("client")
    require_client(client)
    judgement, plan = judge(request.model).require(), simulation_plan(request)

    from symbolic_polling.referees.simulation.runs import simulate  # numba is slow to import

    points = _flat_points(request)
    estimator = partial(estimator_of, request.quantity.name, plan, points)
    seed = secrets.randbits(32) if seed is None else seed
    estimate = simulate(plan, estimator, judgement.headroom, seed, precision, customers, client)
    return _content(request, estimate, "estimate", judgement)


def _flat_points(request: Request) -> Array | None:
    return None if request.points is None else as_floats(request.flat_points)


def _content(request: Request, estimate: Estimate, kind: Kind, judgement: Judgement) -> Solution:
    value, error = estimate.value, np.broadcast_to(estimate.error, estimate.value.shape)
    if request.points is not None:  # the queue comes first, and then the points
        value, error = (np.moveaxis(x, 0, -1).reshape(x.shape[1:] + request.points_shape) for x in (value, error))
    remarks = tuple(filter(None, (judgement.doubt, estimate.remark)))
    blocks = request.blocks(value, value.dtype, error)
    return Solution(request.model, request.title, blocks, kind, estimate.method, remarks=remarks)
