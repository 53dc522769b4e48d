"""How far apart the scales of a plan with phase-type times lie."""

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.phases import require_phases
from symbolic_polling.referees.plan import Plan


def _positive(*groups: Array | list[float]) -> Array:
    values = np.concatenate([np.ravel(group) for group in groups])
    return values[values > 0]


def _rarest_step(plan: Plan) -> float:
    return min(step.probability for steps in plan.steps + plan.loaded for step in steps)


def stiffness(plan: Plan) -> float:
    """Return about how many transitions may pass before the rarest kind does."""
    times = [require_phases(duration) for duration in plan.durations]
    rates = _positive(
        [source.rate for source in plan.sources],
        *(np.append(modulation.generator, modulation.rates) for modulation in plan.modulations),
        *(np.append(phases.generator[phases.timed], phases.exits[phases.timed]) for phases in times),
    )
    chances = _positive(
        [_rarest_step(plan), *plan.departures],
        [share for shares in plan.transfers for share in shares.values()],
        [visit.admit for visit in plan.visits],
        *(phases.initial for phases in times),
    )
    return min(1e100, float(rates.max() / rates.min() if rates.size else 1) / float(chances.min()))


def longest_spell(plan: Plan) -> float:
    """Return about the longest mean time for which a queue may grow unchecked, however rarely."""
    longest = max(float(require_phases(duration).remaining_mean().max()) for duration in plan.durations)
    switches = _positive([], *(modulation.generator for modulation in plan.modulations))
    return max(longest / _rarest_step(plan), 1 / float(switches.min(initial=np.inf)))
