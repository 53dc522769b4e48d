"""One independent run of the simulator, with its own random numbers."""

import threading

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.model.times import Time
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.simulation import kernel
from symbolic_polling.referees.simulation.stretch import Stretch

_STRETCH = 1 << 16  # customers between two looks at the records
_NOTED_STRETCH = 1 << 13  # the same, where each stretch is a point of a regression
_SUPPLY = 1 << 14
_SUPPLYING = threading.Lock()  # SymPy and mpmath are not made for threads
_MAX_PRESENT = 1 << 23
_MAX_IDLE_EVENTS = 1 << 26  # between two customers


class Replication:
    """It starts empty, with modulated arrivals in their steady state."""

    def __init__(
        self,
        plan: Plan,
        tables: kernel.Tables,
        supplied: list[Time],
        first_rows: list[int],
        random: np.random.Generator,
    ) -> None:
        self._tables, self._supplied, self._random = tables, supplied, random
        self._idle_events, self._shares = 0, np.diff(tables.source_below, prepend=0)
        phases = [random.choice(len(m.rates), p=m.shares) for m in plan.modulations]
        observer = random.exponential(1 / tables.observer_rate) if tables.observer_rate else np.inf
        self._state = kernel.State(
            counts=np.zeros(kernel.EVENTS + 1, dtype=np.int64),
            clocks=np.array([0, 0, 0, 0, random.exponential(1 / tables.event_rate), observer]),
            waiting=np.zeros(plan.size, dtype=np.int64),
            head=np.zeros(plan.size, dtype=np.int64),
            tail=np.zeros(plan.size, dtype=np.int64),
            arrived=np.zeros((0, 2)),
            behind=np.zeros(0, dtype=np.int64),
            environment=np.add(first_rows, phases).astype(np.int64),
            supply=np.zeros((len(supplied), _SUPPLY)),
            supply_used=np.full(len(supplied), _SUPPLY),
            passed=np.zeros((plan.size, max(1, *plan.stages)), dtype=np.int64),
            spell_began=np.zeros(plan.size),
            polls=np.zeros(plan.size),
            busy=np.zeros(plan.size),
            started=np.zeros(plan.size),
            delayed=np.zeros(plan.size),
            idle_spells=np.zeros(len(tables.idle_polls)),
            noise=np.zeros(((kernel.SOURCES + len(tables.source_below)) * tables.notes_noise, plan.size + 1)),
        )
        self._state.counts[kernel.QUEUE] = plan.stops[0]

    def new_records(self) -> kernel.Records:
        size, tables = len(self._state.waiting), self._tables
        observed = tables.observe_polls or tables.observer_rate > 0 or tables.spell_end != kernel.NEVER
        snapshots = max(64, 2 * _STRETCH // size) if observed else 1
        return kernel.Records(
            np.zeros(_STRETCH, dtype=np.int64),
            np.zeros(_STRETCH),
            np.zeros((snapshots, size), dtype=np.int64),
            np.zeros(snapshots, dtype=np.int64),
            np.zeros(snapshots),
        )

    def advance(self, customers: int, records: kernel.Records) -> Stretch:
        """Run for at most so many customers. The stretch is valid until `records` is used again."""
        self._provide()
        state = self._state
        state.polls[:] = state.busy[:] = state.started[:] = state.delayed[:] = state.clocks[kernel.ELAPSED] = 0
        state.idle_spells[:] = state.noise[:] = 0
        most = _NOTED_STRETCH if self._tables.notes_noise else _STRETCH
        kernel.advance(self._tables, state, records, min(customers, most), self._random)
        state.polls[:] += state.idle_spells @ self._tables.idle_polls
        waits, snapshots = state.counts[kernel.WAITS], state.counts[kernel.SNAPSHOTS]
        self._require_progress(waits)
        return Stretch(
            wait_queue=records.wait_queue[:waits],
            wait=records.wait[:waits],
            waiting=records.lengths[:snapshots],
            in_service=records.in_service[:snapshots],
            remaining=records.remaining[:snapshots],
            polls=state.polls,
            busy=state.busy,
            started=state.started,
            delayed=state.delayed,
            elapsed=state.clocks[kernel.ELAPSED],
            noise=self._controls(),
        )

    def _controls(self) -> Array:
        """Each source's row less its share of them all has the mean 0. The last follows from the others."""
        noise = self._state.noise.copy()
        if len(noise):
            noise[kernel.SERVER_TIMES] /= self._tables.time_mean.max() or 1  # so that its square is in range
            noise[kernel.SOURCES :] -= np.outer(self._shares, noise[kernel.SOURCES :].sum(axis=0))
        return noise[:-1].ravel()

    def _require_progress(self, waits: int) -> None:
        self._idle_events = 0 if waits else self._idle_events + self._state.counts[kernel.EVENTS]
        if self._idle_events >= _MAX_IDLE_EVENTS:
            raise NoResultError(
                "tens of millions of moves or changes of phase pass between two customers, which is too many to "
                "simulate. Make the fastest of them slower, or make every switchover 0."
            )

    def _provide(self) -> None:
        """Make room for the next batch, and draw the times that the compiled loop cannot."""
        state, counts = self._state, self._state.counts
        if counts[kernel.SPARE] <= self._tables.largest_batch:
            old = len(state.arrived)
            new = max(2 * old, 256, old + 2 * self._tables.largest_batch)
            if new > _MAX_PRESENT:
                raise TooLargeError(
                    "millions of customers are present at once: the system may be unstable. Lower its load."
                )
            behind = np.concatenate([state.behind, np.arange(old + 1, new), [counts[kernel.FREE]]])
            self._state = state._replace(
                arrived=np.concatenate([state.arrived, np.zeros((new - old, 2))]), behind=behind
            )
            counts[kernel.FREE] = old
            counts[kernel.SPARE] += new - old
        for row in np.flatnonzero(state.supply_used == _SUPPLY):
            from symbolic_polling.referees.simulation.random_variables import draw  # slow to import, and rarely needed

            with _SUPPLYING:
                state.supply[row], state.supply_used[row] = draw(self._supplied[row], _SUPPLY, self._random), 0
