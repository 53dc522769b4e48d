"""Drawn models with stiff scales, rare moves and rare customers, in any unit of time."""

import random

from models import BRANCHING
from sympy import Rational

import symbolic_polling as sp

LOADS = ("1e-9", "1e-3", "1/2", "1/2", "9/10", "9999/10000")


def stiff_system(
    seed, disciplines=BRANCHING, routings=("cyclic", "random", "markov", "table"), plain=False, loads=LOADS
):
    """With `plain`, customers come singly and are served once."""
    draw = random.Random(seed)
    count, unit = draw.choice([1, 2, 2, 3, 3, 4]), Rational(10) ** draw.choice([0, 0, -7, 7])
    rarity = draw.choice([0.1, 0.2, 0.4])

    def size():
        return Rational(draw.randint(1, 9), 7) / 10 ** (draw.choice([2, 3, 5, 7, 9, 13, 20]) * (draw.random() < rarity))

    def time():
        mean, share = size() * unit, size() / 2
        rare = f"hyperexponential([{share}, 1 - {share}], means=[{mean / share / 2}, {mean / (1 - share) / 2}])"
        return draw.choice([f"exponential(mean={mean})", f"erlang(stages=2, mean={mean})", rare])

    def shares(length):
        weights = [size() for _ in range(length)]
        return [weight / sum(weights) for weight in weights]

    is_network, queues = not plain and draw.random() < 0.4, []
    for _ in range(count):
        extra = (
            {"next": [share * (1 - Rational(1, 10**11)) for share in shares(count + 1)[:count]]}
            if is_network and draw.random() < 0.7
            else {}
        )
        if not plain and draw.random() < 0.2:
            extra |= {
                "batch_rate": f"x*{size()}",
                "batch_size": draw.choice([2, f"geometric(mean=1 + {size()})", f"geometric(mean=1 + 1/({size()}))"]),
            }
        discipline = draw.choice(disciplines).replace("2/3", str(size() * Rational(7, 9)))
        queues.append(sp.Queue(f"x*{size()}", time(), discipline, **extra))
    order = [*range(count), *draw.choices(range(count), k=2)]
    routing = {
        "cyclic": lambda: sp.Cyclic([time() for _ in queues] if draw.random() < 0.8 else 0),
        "random": lambda: sp.Random(shares(count), [time() for _ in queues]),
        "markov": lambda: sp.Markov([shares(count) for _ in queues], [[time() for _ in queues] for _ in queues]),
        "table": lambda: sp.Table(order, [time() for _ in order]),
    }[draw.choice(routings)]()
    return at_load(sp.PollingSystem(queues, routing), draw.choice(loads))


def stiff_cab(seed):
    draw = random.Random(seed)

    def size():
        return Rational(draw.randint(1, 9), 7) / 10 ** draw.choice([0, 0, 0, 3, 9, 13, 20])

    def routing():
        near, stay = size(), size()
        row = [x / (stay + 2 * near) for x in (stay, near, near)]
        return [row[-i:] + row[:-i] for i in range(3)]

    cab = sp.Taxicab([sp.Queue("x", count=3)], routing(), routing(), f"exponential(mean={size()})", size())
    return at_load(cab, draw.choice(["1e-9", "1/2", "9999/10000"]))


def at_load(model, load):
    first = sp.stability(model).conditions[0]
    return model.subs(x=Rational(load) / first.lhs.subs(model.symbols["x"], 1))
