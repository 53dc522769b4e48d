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
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.derive import derive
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
    "derive",
    "export",
    "functional_equations",
    "latex",
    "load",
    "moment_equations",
    "report",
    "sweep",
    "verify",
]

# Each quantity is public by its record. Editors find its function through the package's own import of the catalogue.
globals().update({name: quantity.function for name, quantity in QUANTITIES.items()})
__all__.extend(QUANTITIES)
