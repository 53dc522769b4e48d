"""Second moments of the cycle, visit and intervisit times of N equal queues, exhaustive or gated.

A queue's *age* at a poll is the time whose arrivals it holds: the last cycle if it is gated, and the last intervisit
time if it is exhaustive. The law gives the wait, and that the second moment of the age. Given the age T, a visit has
the mean `growth` T and the variance `noise` T.
"""

from sympy import Dummy, Expr

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.analysis.branching.types import CYCLE, VISIT, Spell
from symbolic_polling.analysis.tour.conservation import common_wait
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.model.disciplines import Exhaustive, Gated


class EqualSpells:
    def __init__(self, tour: Tour) -> None:
        traffic, (discipline,) = tour.traffic, tour.structure.disciplines
        if not isinstance(discipline, Exhaustive | Gated) or traffic.batch_pairs:
            tour.structure.queues.require_listed(
                "for N queues, it is known for exhaustive and gated service of single arrivals."
            )
        self._tour, self._count, self._is_gated = tour, traffic.copies, int(isinstance(discipline, Gated))
        load, pairs = traffic.loads[0], traffic.arrival_rates[0] * traffic.service_second[0]
        kept = 1 if self._is_gated else 1 - load  # one over the services in a family
        self._growth, self._noise, self._age = load / kept, pairs / kept**3, tour.step_time * self._count * kept
        wait = common_wait(tour)
        residual = wait / (1 + load) if self._is_gated else wait - pairs / (2 * kept)
        self._age_second = tour.sheet.name("C2" if self._is_gated else "I2", 2 * self._age * residual)
        self._visit = self._growth * self._age
        self._visit_second = self._noise * self._age + self._growth**2 * self._age_second

    def second_moment(self, spell: Spell) -> Expr:
        """A cycle is a visit V and the time Y from there to the next poll, and the next age is V + Y or Y."""
        if spell == VISIT:
            return self._visit_second
        if (spell == CYCLE) == bool(self._is_gated):
            return self._age_second
        covariance = self._on_a_cycle() if self._tour.is_cycle else self._at_random()
        crossed = covariance + self._visit * (self._age - self._is_gated * self._visit)
        return self._age_second + (-1) ** self._is_gated * (self._visit_second + 2 * crossed)

    def _on_a_cycle(self) -> Expr:
        """Return Cov(V, Y). The steps of the server are an autoregression with equal weights, so any two in a round
        have one covariance. From that comes off the echo of the switchover that is counted with V, and is not in it."""
        count, growth = self._count, self._growth
        variance, age_variance = (
            self._tour.switchover_second - self._tour.switchover**2,
            self._age_second - self._age**2,
        )
        echo = variance * ((1 + growth) ** (count - 1) - 1)
        if self._is_gated:
            return growth * age_variance * (count - 1) / count - echo
        return growth * (age_variance - variance) - (1 + growth) * echo

    def _at_random(self) -> Expr:
        """Return Cov(V, Y). The mean of Y rises with the sum of the other queues' ages at the departure, by a `slope`.

        The mean product of two ages at a poll is the same after a step, which polls one of the two or neither.
        """
        count, growth, age, visit, second = self._count, self._growth, self._age, self._visit, self._visit_second
        move, move_second, product = self._tour.switchover, self._tour.switchover_second, Dummy("P")
        neither = product * (1 + 2 * growth) + second + 2 * (age + visit) * move + move_second
        one = self._is_gated * (growth * product + second + visit * move) + (age + visit) * move + move_second
        balance = (count - 2) * neither + 2 * one - count * product
        product = -balance.subs(product, 0) / lowest_terms(balance.diff(product))
        slope = growth / (2 - (count - 2 + self._is_gated) * growth)
        return slope * (count - 1) * (second - visit**2 + growth * (product - age**2))
