"""Every public name. The package hands them out from here on first use."""

from symbolic_polling.errors import InputError, NoResultError, PollingError, TooLargeError, UnstableError
from symbolic_polling.model.arrivals import MMPP, Batch, Geometric
from symbolic_polling.model.file import load
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.routing import Cyclic, Markov, Random, Table
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.times import (
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Moments,
    PhaseType,
    Uniform,
)
from symbolic_polling.output.export import export
from symbolic_polling.output.latex import latex
from symbolic_polling.quantities.catalogue import (
    conservation_law,
    entrance_time,
    interdeparture_time,
    mean_step_time,
    mean_waiting_time,
    mean_workload,
    reversed_chain,
    reversed_entrance_time,
    stability,
    visit_frequency,
    visit_time,
)
from symbolic_polling.quantities.result import Result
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
    "Table",
    "TooLargeError",
    "Uniform",
    "UnstableError",
    "Verdict",
    "conservation_law",
    "entrance_time",
    "export",
    "interdeparture_time",
    "latex",
    "load",
    "mean_step_time",
    "mean_waiting_time",
    "mean_workload",
    "reversed_chain",
    "reversed_entrance_time",
    "stability",
    "verify",
    "visit_frequency",
    "visit_time",
]
