"""Which states of a chain can reach which."""

from collections.abc import Iterable


def reachable(starts: Iterable[int], steps: Iterable[tuple[int, int]]) -> set[int]:
    """Return the states that can be reached from `starts` by the given (from, to) steps."""
    following: dict[int, list[int]] = {}
    for origin, target in steps:
        following.setdefault(origin, []).append(target)
    found = set(starts)
    stack = list(found)
    while stack:
        fresh = set(following.get(stack.pop(), ())) - found
        found |= fresh
        stack.extend(fresh)
    return found


def cut_off(count: int, steps: Iterable[tuple[int, int]]) -> tuple[int, list[int]] | None:
    """Return a state and the states that it never reaches, or None if the chain is irreducible."""
    steps = list(steps)
    states = set(range(count))
    returning = reachable([0], ((target, origin) for origin, target in steps))
    origin = min(states - returning, default=0)
    missed = states - reachable([origin], steps)
    return (origin, sorted(missed)) if missed else None


def closed_classes(count: int, steps: Iterable[tuple[int, int]]) -> list[set[int]]:
    """Return the sets of states that reach one another, and that the chain never leaves."""
    steps = list(steps)
    backwards = [(target, origin) for origin, target in steps]
    classes, unseen = [], set(range(count))
    while unseen:
        state = min(unseen)
        while beyond := (ahead := reachable([state], steps)) - reachable([state], backwards):
            state = max(beyond)
        classes.append(ahead)
        unseen -= reachable(ahead, backwards)
    return classes
