"""Transforms and distributions."""

from typing import Unpack

from symbolic_polling.analysis.branching import distributions
from symbolic_polling.analysis.branching.transform_formulas import TransformFormulas
from symbolic_polling.model.base import Model
from symbolic_polling.quantities import arguments
from symbolic_polling.quantities.catalogue.sources import BKK, IN_SYMBOLS, PRODUCTS
from symbolic_polling.quantities.methods.choice import ask
from symbolic_polling.quantities.record import Quantity, ToDigits, in_symbols
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.values import Given
from symbolic_polling.referees.chain import measures
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation import estimators
from symbolic_polling.referees.simulation.quantiles import Histogram
from symbolic_polling.results.result import Result


@Quantity(
    r"\tilde{W}_{#}(@)",
    argument=arguments.LAPLACE,
    polling=in_symbols(TransformFormulas.waiting_time_lst, f"{IN_SYMBOLS}, and Little's law for distributions"),
    to_digits=ToDigits(distributions.waiting_time_lst, f"{PRODUCTS}, and Little's law for distributions"),
    chain=measures.waiting_time_lst,
    simulation=estimators.waiting_time_lst,
    referees_need=(Plan.require_customers,),
    title="transform of the waiting time",
)
def waiting_time_lst(model: Model, s: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: E[exp(-s W)]."""
    return ask(waiting_time_lst, model, options, s)


@Quantity(
    r"\mathrm{P}(W_{#} \le @)",
    argument=arguments.TIME,
    to_digits=ToDigits(distributions.waiting_time_cdf, f"Fourier inversion of {PRODUCTS}"),
    simulation=estimators.waiting_time_cdf,
    referees_need=(Plan.require_customers,),
    title="distribution of the waiting time",
)
def waiting_time_cdf(model: Model, t: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: P(W <= t)."""
    return ask(waiting_time_cdf, model, options, t)


@Quantity(
    r"W_{#}^{-1}(@)",
    argument=arguments.PROBABILITY,
    to_digits=ToDigits(distributions.waiting_time_quantile, f"Fourier inversion of {PRODUCTS}"),
    simulation=Histogram,
    referees_need=(Plan.require_customers,),
    title="quantiles of the waiting time",
)
def waiting_time_quantile(model: Model, p: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: the least t with P(W <= t) >= p."""
    return ask(waiting_time_quantile, model, options, p)


@Quantity(
    r"\mathrm{P}(X_{#} = @)",
    argument=arguments.LENGTH,
    to_digits=ToDigits(distributions.queue_length_pmf, f"Cauchy's integral of {PRODUCTS}"),
    chain=measures.queue_length_pmf,
    simulation=estimators.queue_length_pmf,
    title="distribution of the queue length",
)
def queue_length_pmf(model: Model, n: Given, **options: Unpack[Options]) -> Result:
    """`[i]`: the probability of n customers at an arbitrary time."""
    return ask(queue_length_pmf, model, options, n)


@Quantity(
    r"Q_{#}(@)",
    argument=arguments.GENERATING,
    polling=in_symbols(TransformFormulas.queue_length_pgf, f"{IN_SYMBOLS} ({BKK}, Theorem 1)", by_queue=True),
    to_digits=ToDigits(distributions.queue_length_pgf, f"{PRODUCTS} ({BKK}, Theorem 1)"),
    chain=measures.queue_length_pgf,
    simulation=estimators.queue_length_pgf,
    title="generating function of the queue lengths",
)
def queue_length_pgf(model: Model, z: Given, **options: Unpack[Options]) -> Result:
    """E[z_1^X_1 ... z_N^X_N], for the queue lengths at an arbitrary time."""
    return ask(queue_length_pgf, model, options, z)


@Quantity(
    r"\tilde{U}_{#}(@)",
    argument=arguments.JOINT_LAPLACE,
    polling=in_symbols(TransformFormulas.workload_lst, f"{IN_SYMBOLS} ({BKK}, Theorem 2)", by_queue=True),
    to_digits=ToDigits(distributions.workload_lst, f"{PRODUCTS} ({BKK}, Theorem 2)"),
    chain=measures.workload_lst,
    simulation=estimators.workload_lst,
    referees_need=(Plan.require_services,),
    title="transform of the workloads",
)
def workload_lst(model: Model, w: Given, **options: Unpack[Options]) -> Result:
    """E[exp(-w_1 U_1 - ... - w_N U_N)], for the work U_i now at each queue."""
    return ask(workload_lst, model, options, w)
