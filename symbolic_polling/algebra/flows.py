"""The mean visits to the states of a chain in which most moves lead on, and few lead back."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.trees import Array, Scalar

_State = TypeVar("_State", bound=Hashable)


class Flows(Generic[_State]):
    """`steps` gives the chance of each next state. What reaches a state that is `absorbing` goes no further."""

    def __init__(self, steps: Callable[[_State], Mapping[_State, Scalar]], absorbing: _State | None = None) -> None:
        self._steps, self._absorbing = steps, absorbing
        self._inverses: dict[_State, Array] = {}
        self.classes: list[list[_State]] = []  # of states that lead to each other; a class leads only to earlier ones
        self._known: set[_State] = set()

    def _onward(self, state: _State) -> Iterator[_State]:
        return iter(() if state == self._absorbing else self._steps(state))

    def explore(self, start: _State) -> None:
        """Find the classes that a state leads to, by the path-based method of Gabow."""
        if start in self._known:
            return
        places, open_states, roots, path = {start: 0}, [start], [0], [(start, self._onward(start))]
        while path:
            state, onward = path[-1]
            for following in onward:
                if following in self._known:
                    continue
                if following not in places:
                    spend(len(self._known))
                    places[following] = len(open_states)
                    roots.append(len(open_states))
                    open_states.append(following)
                    path.append((following, self._onward(following)))
                    break
                while roots[-1] > places[following]:
                    roots.pop()
            else:
                path.pop()
                if roots[-1] == places[state]:
                    self.classes.append(open_states[roots.pop() :])
                    self._known.update(self.classes[-1])
                    del open_states[places[state] :]

    def visits(self, sources: Mapping[_State, Scalar]) -> dict[_State, Scalar]:
        """Return the visits to all states but the absorbing one, if so much enters at each."""
        for state in sources:
            self.explore(state)
        entering, visits = defaultdict[_State, Scalar](int, sources), {}
        for members in reversed(self.classes):
            if members[0] == self._absorbing or not any(entering.get(state) for state in members):
                continue
            spend()
            for state, count in zip(
                members, self._within(members, [entering[state] for state in members]), strict=True
            ):
                visits[state] = count
                for following, chance in self._steps(state).items():
                    entering[following] += count * chance
        return visits

    def _within(self, members: list[_State], entering: list[Scalar]) -> Array | list[Scalar]:
        if len(members) == 1 and members[0] not in self._steps(members[0]):
            return entering
        if members[0] not in self._inverses:
            places = {state: place for place, state in enumerate(members)}
            chain = zeros((len(members),) * 2, np.array([next(iter(self._steps(members[0]).values()))]))
            for state in members:
                for following in self._steps(state).keys() & places.keys():
                    chain[places[following], places[state]] = self._steps(state)[following]
            self._inverses[members[0]] = solve(identity(chain) - chain, identity(chain))
        used = [place for place, amount in enumerate(entering) if amount]
        return self._inverses[members[0]][:, used] @ np.array([entering[place] for place in used])
