"""Every public name. The package hands them out from here on first use."""

from symbolic_polling.errors import InputError, NoResultError, PollingError, TooLargeError, UnstableError
from symbolic_polling.model.arrivals import MMPP, Batch, Geometric
from symbolic_polling.model.file import load
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.routing import Cyclic, Markov, Random, Table
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.model.times import (
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Moments,
    PhaseType,
    Uniform,
)
from symbolic_polling.output.documents.report import report
from symbolic_polling.output.export import export
from symbolic_polling.output.latex import latex
from symbolic_polling.output.sweeps.running import sweep
from symbolic_polling.output.sweeps.table import Sweep
from symbolic_polling.quantities.catalogue import (
    conservation_law,
    eigenvalue_sum,
    empty_probability,
    entrance_time,
    heavy_traffic_limit,
    interdeparture_time,
    mean_queue_at_any_poll,
    mean_queue_at_own_poll,
    mean_queue_length,
    mean_step_time,
    mean_waiting_time,
    mean_workload,
    pgf_at_departure,
    pgf_at_poll,
    queue_length_covariance,
    queue_length_pgf,
    queue_length_pmf,
    return_time,
    reversed_chain,
    reversed_entrance_time,
    routing_eigenvalues,
    stability,
    visit_frequency,
    visit_time,
    waiting_time_cdf,
    waiting_time_lst,
    waiting_time_moment,
    waiting_time_quantile,
    workload_lst,
)
from symbolic_polling.quantities.equations import functional_equations, moment_equations
from symbolic_polling.results.result import Result
from symbolic_polling.verification.paper import Paper
from symbolic_polling.verification.verdict import Verdict
from symbolic_polling.verification.verify import verify

__all__ = [
    "Batch",
    "Cyclic",
    "Erlang",
    "Exponential",
    "Gamma",
    "Geometric",
    "Hyperexponential",
    "InputError",
    "MMPP",
    "Markov",
    "Moments",
    "NoResultError",
    "Paper",
    "PhaseType",
    "PollingError",
    "PollingSystem",
    "Queue",
    "Random",
    "Result",
    "Sweep",
    "Table",
    "Taxicab",
    "TooLargeError",
    "Uniform",
    "UnstableError",
    "Verdict",
    "conservation_law",
    "eigenvalue_sum",
    "empty_probability",
    "entrance_time",
    "export",
    "functional_equations",
    "heavy_traffic_limit",
    "interdeparture_time",
    "latex",
    "load",
    "mean_queue_at_any_poll",
    "mean_queue_at_own_poll",
    "mean_queue_length",
    "mean_step_time",
    "mean_waiting_time",
    "mean_workload",
    "moment_equations",
    "pgf_at_departure",
    "pgf_at_poll",
    "queue_length_covariance",
    "queue_length_pgf",
    "queue_length_pmf",
    "report",
    "return_time",
    "reversed_chain",
    "reversed_entrance_time",
    "routing_eigenvalues",
    "stability",
    "sweep",
    "verify",
    "visit_frequency",
    "visit_time",
    "waiting_time_cdf",
    "waiting_time_lst",
    "waiting_time_moment",
    "waiting_time_quantile",
    "workload_lst",
]
