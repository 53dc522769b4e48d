"""The quantities, as functions of a model. `[i]` means one entry a queue."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from sympy import Symbol

from symbolic_polling.errors import located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.arguments import Argument
from symbolic_polling.quantities.methods.choice import answer, require_model
from symbolic_polling.quantities.request import Options, Quantity, Request
from symbolic_polling.reading.values import Formula, bind
from symbolic_polling.results.result import Result, Stability


def _ask(name: str, tex: str, model: Model, options: Options, steady: bool = True) -> Result:
    require_model(model)
    return answer(Request(Quantity(name, tex, steady), model, options))


def _ask_at(name: str, tex: str, argument: Argument, value: Any, model: Model, options: Options) -> Result:
    require_model(model)
    with located(name):
        points = argument.read(value, len(model.queues))
    return answer(Request(Quantity(name, tex, argument=argument), model, options, points))


def visit_frequency(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the share of polls made at queue i."""
    return _ask("visit_frequency", "q_{#}", model, options, steady=isinstance(model, Taxicab))


def reversed_chain(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the transition matrix of the routing chain, reversed in time."""
    return _ask("reversed_chain", r"\tilde{p}_{#}", model, options, steady=False)


def entrance_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the mean steps from i to the first entrance into j; return times on the diagonal."""
    return _ask("entrance_time", "v_{#}", model, options, steady=False)


def reversed_entrance_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the entrance times of the reversed routing chain."""
    return _ask("reversed_entrance_time", r"\tilde{v}_{#}", model, options, steady=False)


def interdeparture_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[k][i]`: the mean time back from a departure from i to the last earlier departure from k."""
    return _ask("interdeparture_time", r"\mathrm{E}T_{#}", model, options)


def visit_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean length of a visit."""
    return _ask("visit_time", r"\mathrm{E}V_{#}", model, options)


def mean_step_time(model: Model, **options: Unpack[Options]) -> Result:
    """The mean time between two polls."""
    return _ask("mean_step_time", "C", model, options)


def return_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean time between two polls of queue i."""
    return _ask("return_time", r"\mathrm{E}C_{#}", model, options)


def routing_eigenvalues(model: Model, **options: Unpack[Options]) -> Result:
    """The eigenvalues of a circulant routing matrix, for l = 1..N; `loaded` and `empty` for a taxicab."""
    return _ask("routing_eigenvalues", r"\mu_{#}", model, options, steady=False)


def eigenvalue_sum(model: Model, term: Formula, **options: Unpack[Options]) -> Result:
    """The sum over l = 1..N-1 of a rational `term`, such as "1/(1 - eigenvalue)", with no roots of unity left.

    For a taxicab the eigenvalues are called `loaded` and `empty`. `root` is exp(2 pi i l / N).
    """
    require_model(model)
    own = (*(("loaded", "empty") if isinstance(model, Taxicab) else ("eigenvalue",)), "root")
    names = {**dict(model._parameters), **model.symbols, **{name: Symbol(name) for name in own}}

    def meaning(name: str) -> Any:
        if name not in names:
            raise unknown("symbol", name, [*own, *model.symbols])
        return names[name]

    with located("eigenvalue_sum"):
        points = np.array(bind(term, meaning), dtype=object)
    return answer(Request(Quantity("eigenvalue_sum", r"\textstyle\sum_{l<N}", steady=False), model, options, points))


def stability(model: Model, **options: Unpack[Options]) -> Stability:
    """The `conditions` for a steady state, and `stable`: True, False, or None for unknown.

    It is decided exactly, whatever the method.
    """
    require_model(model)
    return Stability(model)


def conservation_law(model: Model, **options: Unpack[Options]) -> Result:
    """`weights` `[i]` and `right_side`: the sum of weight times mean wait equals the right side."""
    return _ask("conservation_law", "", model, options)


def mean_workload(model: Model, **options: Unpack[Options]) -> Result:
    """The mean total work present. In a network, it counts the rest of each customer's route."""
    return _ask("mean_workload", r"\mathrm{E}V", model, options)


def mean_waiting_time(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean wait, without the service."""
    return _ask("mean_waiting_time", r"\mathrm{E}W_{#}", model, options)


def mean_queue_length(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean number at the queue, with the customer in service."""
    return _ask("mean_queue_length", r"\mathrm{E}X_{#}", model, options)


def heavy_traffic_limit(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the limit of (1 - rho) times the mean wait, as all arrival rates rise in proportion."""
    return _ask("heavy_traffic_limit", r"\omega_{#}", model, options, steady=False)


def waiting_time_moment(model: Model, k: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: E[W^k]."""
    return _ask_at("waiting_time_moment", r"\mathrm{E}W_{#}^{@}", arguments.ORDER, k, model, options)


def waiting_time_lst(model: Model, s: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: E[exp(-s W)]."""
    return _ask_at("waiting_time_lst", r"\tilde{W}_{#}(@)", arguments.LAPLACE, s, model, options)


def waiting_time_cdf(model: Model, t: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: P(W <= t)."""
    return _ask_at("waiting_time_cdf", r"\mathrm{P}(W_{#} \le @)", arguments.TIME, t, model, options)


def waiting_time_quantile(model: Model, p: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: the least t with P(W <= t) >= p."""
    return _ask_at("waiting_time_quantile", r"W_{#}^{-1}(@)", arguments.PROBABILITY, p, model, options)


def queue_length_pmf(model: Model, n: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: the probability of n customers at an arbitrary time."""
    return _ask_at("queue_length_pmf", r"\mathrm{P}(X_{#} = @)", arguments.LENGTH, n, model, options)


def queue_length_covariance(model: Model, **options: Unpack[Options]) -> Result:
    """`[i][j]`: the covariance of the queue lengths at an arbitrary time."""
    return _ask("queue_length_covariance", r"\mathrm{Cov}_{#}", model, options)


def queue_length_pgf(model: Model, z: Any, **options: Unpack[Options]) -> Result:
    """E[z_1^X_1 ... z_N^X_N], at an arbitrary time."""
    return _ask_at("queue_length_pgf", r"Q_{#}(@)", arguments.GENERATING, z, model, options)


def pgf_at_poll(model: Model, z: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: E[z_1^X_1 ... z_N^X_N], when queue i is polled."""
    return _ask_at("pgf_at_poll", "F_{#}(@)", arguments.GENERATING, z, model, options)


def pgf_at_departure(model: Model, z: Any, **options: Unpack[Options]) -> Result:
    """`[i]`: E[z_1^X_1 ... z_N^X_N], when the server leaves queue i."""
    return _ask_at("pgf_at_departure", "G_{#}(@)", arguments.GENERATING, z, model, options)


def workload_lst(model: Model, w: Any, **options: Unpack[Options]) -> Result:
    """E[exp(-w_1 V_1 - ... - w_N V_N)], for the work V_i now at each queue."""
    return _ask_at("workload_lst", r"\tilde{V}_{#}(@)", arguments.JOINT_LAPLACE, w, model, options)


def empty_probability(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the probability that a poll of queue i finds it empty."""
    return _ask("empty_probability", r"\mathrm{P}(X_{#} = 0 \mid S = #)", model, options)


def mean_queue_at_own_poll(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean number at queue i when it is polled."""
    return _ask("mean_queue_at_own_poll", r"\mathrm{E}[X_{#} \mid S = #]", model, options)


def mean_queue_at_any_poll(model: Model, **options: Unpack[Options]) -> Result:
    """`[i]`: the mean number at queue i when any queue is polled."""
    return _ask("mean_queue_at_any_poll", r"\mathrm{E}[X_{#} \mid \text{a poll}]", model, options)


QUANTITIES: dict[str, Callable[..., Result]] = {
    function.__name__: function
    for function in (
        stability,
        visit_frequency,
        reversed_chain,
        entrance_time,
        reversed_entrance_time,
        interdeparture_time,
        visit_time,
        mean_step_time,
        return_time,
        routing_eigenvalues,
        eigenvalue_sum,
        conservation_law,
        mean_workload,
        mean_waiting_time,
        mean_queue_length,
        heavy_traffic_limit,
        waiting_time_moment,
        waiting_time_lst,
        waiting_time_cdf,
        waiting_time_quantile,
        queue_length_pmf,
        queue_length_covariance,
        queue_length_pgf,
        pgf_at_poll,
        pgf_at_departure,
        workload_lst,
        empty_probability,
        mean_queue_at_own_poll,
        mean_queue_at_any_poll,
    )
}
