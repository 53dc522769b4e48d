"""One record for each quantity. Its function, its word on the command line and its row in the manual follow from it."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from sympy import Eq

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import Array, Scalar, Vector
from symbolic_polling.analysis.branching.transform_formulas import TransformFormulas
from symbolic_polling.analysis.choice import AnyTour
from symbolic_polling.analysis.hypotheses import limit_is_continuous
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.model.structure import Structure
from symbolic_polling.notation.names import tex_text
from symbolic_polling.quantities.arguments import Argument
from symbolic_polling.reading.latex.vocabulary import Vocabulary, patterns_of
from symbolic_polling.referees.chain.measures import Measure
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation.estimators import Estimator
from symbolic_polling.results.result import Result

_Function = TypeVar("_Function", bound=Callable[..., Result])


class Answer(NamedTuple):
    """A scalar or an array, or a dict of them; and the method in words.

    A route that is known to lose no digits in floating point gives a bound on its relative `rounding` error.
    """

    value: Scalar
    method: str
    rounding: float | None = None
    equations: Sequence[Eq] = ()  # of the unknown functions in the value
    hypotheses: Sequence[Callable[[AnyTour], Iterable[Condition]]] = ()  # if they are not the quantity's own
    as_published: Collection[Scalar] = ()  # terms that keep their form, though another may be shorter


Theory: TypeAlias = Callable[..., Answer]
"""Takes a tour, on an exact or a floating-point worksheet; and the argument, if the quantity has one."""


def in_symbols(transform: Callable[[TransformFormulas, Scalar], Scalar], method: str, by_queue: bool = False) -> Theory:
    """Return the theory that gives a transform as a formula, at one point or at several."""

    def theory(tour: Tour, points: Array) -> Answer:
        formulas, shape = TransformFormulas(tour), points.shape[: points.ndim - by_queue]
        values = np.stack(
            [np.array(transform(formulas, points[index]), dtype=object) for index in np.ndindex(shape)], -1
        )
        return Answer(
            values.reshape(values.shape[:-1] + shape), method, equations=formulas.equations(list(values.flat))
        )

    return theory


class ToDigits(NamedTuple):
    """A theory that gives numbers to a precision. It takes a tour, points and digits; and returns values and errors."""

    values: Callable[..., tuple[Array, Array]]
    method: str


@dataclass(frozen=True)
class Quantity:
    """Decorates the public function, whose name and docstring are the quantity's name and meaning.

    `tex` has `#` for the indices and `@` for the argument; a value with named `parts` has the LaTeX of each.
    """

    tex: str = ""
    title: str = ""  # in a report, with `@` for the argument as an ordinal
    also_read: str = ""  # the notation of some papers, which is read but not written
    parts: Mapping[str, str] = field(default_factory=dict)
    argument: Argument | None = None
    steady_for: type[Structure] | tuple[()] = Structure  # the models that must be stable for it to exist
    first_numbers: tuple[int, ...] = ()  # what text calls the first entry of each axis, where that is not 1
    least_size: float = 0.0  # an entry's rounding error is judged against at least this

    # Who can answer it.
    polling: Theory | None = None
    indexed: Theory | None = None  # for any number of unequal queues
    taxicab: Theory | None = None
    to_digits: ToDigits | None = None
    is_exact_only: bool = False  # floating point then rounds the exact answer
    approximation: Theory | None = None
    series: Callable[..., Array] | None = None  # takes the series of some sums, and gives its own
    chain: Callable[..., Measure] | None = None
    simulation: Callable[..., Estimator] | None = None

    hypotheses: tuple[Callable[[AnyTour], Iterable[Condition]], ...] = (limit_is_continuous,)  # of a formula
    referees_need: tuple[Callable[[Plan], None], ...] = ()
    from_waits: Callable[[Traffic, Vector], Vector] | None = (
        None  # if it follows from the mean waits of a polling system
    )
    is_about: str = ""  # a quantity that other methods may give in its place

    function: Callable[..., Result] = field(init=False, repr=False)

    def __call__(self, function: _Function) -> _Function:
        object.__setattr__(self, "function", function)
        QUANTITIES[function.__name__] = self
        return function

    def __reduce__(self) -> tuple[Callable[[Callable[..., Result]], "Quantity"], tuple[Callable[..., Result]]]:
        return record_of, (self.function,)

    @property
    def name(self) -> str:
        return self.function.__name__

    def notation(self, part: str, names: Collection[str]) -> str:
        """Return the LaTeX; or the quantity's own name, where its letter is that of one of the `names`."""
        tex = self.parts[part] if part else self.tex
        head = patterns_of(tex)[0][0] if tex else None
        if head is None or head.is_upright or not Vocabulary(frozenset(names)).has(head.text, "#" in tex):
            return tex
        words = ".".join(rf"\mathrm{{{tex_text(word)}}}" for word in (self.name, part) if word)
        return words.replace(r"\allowbreak{}", "") + "_{#}" * ("#" in tex) + r"\left(@\right)" * ("@" in tex)

    @property
    def meaning(self) -> str:
        return " ".join((inspect.getdoc(self.function) or "").split())


QUANTITIES: dict[str, Quantity] = {}
"""By name. Importing `catalogue` fills it."""


def record_of(function: Callable[..., Result]) -> Quantity:
    return QUANTITIES[function.__name__]
