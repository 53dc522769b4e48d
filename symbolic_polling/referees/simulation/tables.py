"""A plan laid out as the flat arrays that the compiled event loop reads."""

import math
from collections.abc import Iterable, Sequence, Sized

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.model.times import Constant, Erlang, Exponential, Gamma, Time, Uniform, takes_no_time
from symbolic_polling.referees.phases import as_phases
from symbolic_polling.referees.plan import UNLIMITED, Modulation, Plan, Visit
from symbolic_polling.referees.simulation import kernel
from symbolic_polling.referees.simulation.idle import idling_of

_PICK_UP = Visit(1.0, 1, False, False, UNLIMITED, 0.0)
_MOST_CONTROLS = 125
_EVENTS = {"poll": kernel.POLL, "departure": kernel.DEPARTURE}


def _whole(values: Iterable[int]) -> Array:
    return np.array(list(values), dtype=np.int64)


def _firsts(lists: Sequence[Sized]) -> Array:
    return _whole(np.cumsum([0, *map(len, lists)]))


def _choices(lists: Sequence[Sequence[tuple[int, float]]]) -> tuple[Array, Array, Array]:
    """Flatten lists of (outcome, weight) into where each begins, cumulative probabilities, and outcomes."""
    lists = [[choice for choice in choices if choice[1] > 0] for choices in lists]
    sums = [np.cumsum([weight for _, weight in choices]) for choices in lists if choices]
    below = np.concatenate([np.zeros(0), *(total / total[-1] for total in sums)])
    return _firsts(lists), below, _whole(outcome for choices in lists for outcome, _ in choices)


class _PhaseRows:
    """The rows of all phase-type times and modulated processes, in one table."""

    def __init__(self) -> None:
        self.choices: list[list[tuple[int, float]]] = []
        self.means: list[float] = []

    def add(self, mean: float, first: int, onward: Array, ending: float = 0.0) -> None:
        self.choices.append([(-1, ending), *((first + j, weight) for j, weight in enumerate(onward))])
        self.means.append(mean)

    def add_modulation(self, modulation: Modulation, event_rate: float) -> int:
        """Each event of a faster Poisson process is an arrival (-1), a change of phase, or nothing."""
        first = len(self.means)
        for phase, (row, rate) in enumerate(zip(modulation.generator, modulation.rates, strict=True)):
            self.add(0.0, first, row + (event_rate - rate) * np.eye(len(row))[phase], rate)
        return first

    def describe(self, time: Time, supplied: list[Time]) -> tuple[int, float, float, int]:
        """Return a time's kind, its two parameters, and its index."""
        if isinstance(time, Uniform):
            return kernel.UNIFORM, float(time.low), float(time.high - time.low), 0
        if isinstance(time, Erlang | Gamma):
            shape = time.stages if isinstance(time, Erlang) else time.shape
            return kernel.GAMMA, float(time.mean / shape), float(shape), 0
        if isinstance(time, Constant | Exponential) or takes_no_time(time):
            return kernel.EXPONENTIAL if isinstance(time, Exponential) else kernel.CONSTANT, float(time.moment(1)), 0, 0
        if (phases := as_phases(time)) is None:
            supplied.append(time)
            return kernel.SUPPLIED, 0, 0, len(supplied) - 1
        entry = len(self.means)
        self.add(0.0, entry + 1, phases.initial)
        for i, row in enumerate(phases.generator):
            self.add(phases.timed[i] / -row[i], entry + 1, row, phases.exits[i])
        return kernel.PHASES, 0, 0, entry


def tables_of(plan: Plan, observed: str) -> tuple[kernel.Tables, list[Time], list[int]]:
    """Return the tables, the times that Python must supply, and each modulated process's first row.

    `observed` is "time" or "polls" for snapshots at arbitrary times or at polls; or the two events of a spell, as in
    "poll to departure".
    """
    rows, supplied = _PhaseRows(), list[Time]()
    kinds, a, b, indices = zip(*(rows.describe(duration.time, supplied) for duration in plan.durations), strict=True)
    fastest = [float((m.rates - m.generator.diagonal()).max()) for m in plan.modulations]
    first_rows = [rows.add_modulation(m, rate) for m, rate in zip(plan.modulations, fastest, strict=True)]
    rates = fastest + [source.rate for source in plan.sources]
    batches = [{m.queue: 1} for m in plan.modulations] + [source.sizes for source in plan.sources]
    more = [0.0] * len(fastest) + [source.more for source in plan.sources]
    steps = [step for listed in plan.steps + plan.loaded for step in listed]
    step_first, step_below, _ = _choices(
        [[(0, max(s.probability, 1e-300)) for s in listed] for listed in plan.steps + plan.loaded]
    )
    visits = zip(*(plan.visits or [_PICK_UP] * plan.size), strict=True)
    onward = _choices(
        [[(-1, gone), *shares.items()] for gone, shares in zip(plan.departures, plan.transfers, strict=True)]
    )
    phase_first, phase_below, phase_next = _choices(rows.choices)
    # A geometric batch is cut off where its tail is below e^-50.
    largest = [math.ceil(50 / (1 - p)) if p else sum(batch.values()) for batch, p in zip(batches, more, strict=True)]
    classes = [plan.queues_at(stop) for stop in range(len(plan.stops))]
    start, _, end = (_EVENTS.get(word, kernel.NEVER) for word in observed.partition(" to "))
    tables = kernel.Tables(
        stops=_whole(plan.stops),
        step_first=step_first,
        step_below=step_below,
        step_target=_whole(step.target for step in steps),
        step_time=_whole(step.duration for step in steps),
        time_kind=_whole(kinds),
        time_a=np.array(a, dtype=float),
        time_b=np.array(b, dtype=float),
        time_mean=np.array(plan.means, dtype=float),
        time_index=_whole(indices),
        phase_first=phase_first,
        phase_below=phase_below,
        phase_next=phase_next,
        phase_mean=np.array(rows.means, dtype=float),
        service=_whole(plan.services),
        **{name: np.array(column) for name, column in zip(Visit._fields, visits, strict=True)},
        stages=_whole(plan.stages),
        chooses=np.array([plan.chooses_at(stop) for stop in range(len(plan.stops))]),
        class_first=_firsts(classes),
        class_queue=_whole(queue for queues in classes for queue in queues),
        gate_first=_firsts(plan.gates),
        gate_queue=_whole(queue for queues in plan.gates for queue in queues),
        onward_first=onward[0],
        onward_below=onward[1],
        onward_queue=onward[2],
        source_below=np.cumsum(rates) / sum(rates),
        source_more=np.array(more),
        source_modulated=np.arange(len(rates)) < len(fastest),
        batch_first=_firsts([list(batch) for batch in batches]),
        batch_queue=_whole(queue for batch in batches for queue in batch),
        batch_size=_whole(size for batch in batches for size in batch.values()),
        event_rate=float(sum(rates)),
        largest_batch=max(largest),
        observer_rate=float(plan.arrival_rates.sum()) / max(1.0, plan.size / 4) if observed == "time" else 0.0,
        observe_polls=observed == "polls",
        spell_start=start,
        spell_end=end,
        is_taxicab=bool(plan.loaded),
        rests=plan.rests,
        notes_noise=observed == "noise" and (len(rates) + 1) * (plan.size + 1) <= _MOST_CONTROLS,
        idle_below=np.zeros(0),
        idle_polls=np.zeros((0, plan.size)),
    )
    if idling := idling_of(plan, tables):
        tables = tables._replace(idle_below=idling.below, idle_polls=np.ascontiguousarray(idling.polls))
    return tables, supplied, first_rows
