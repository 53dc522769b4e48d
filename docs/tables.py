"""Write the manual's tables from the code: the quantities, and which method answers which model. Run: make docs"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import symbolic_polling as sp
from symbolic_polling.quantities.catalogue import QUANTITIES

TIME = "exponential(mean=1/2)"
OPTIONS: dict[str, dict[str, Any]] = {
    "exact": {"digits": 5},
    "float": {},
    "approximation": {},
    "series": {"tolerance": 0.1},
    "chain": {"tolerance": 0.1},
    "simulation": {"seed": 0, "customers": 2000},
}
LETTERS = {method: method[0].upper() for method in OPTIONS} | {"series": "P"}
COLUMNS: dict[str, Callable[..., sp.Result]] = {
    "conservation law": sp.conservation_law,
    "mean wait": sp.mean_waiting_time,
    "its second moment": partial(sp.waiting_time_moment, k=2),
    "its distribution": partial(sp.waiting_time_cdf, t=1),
    "queue-length probabilities": partial(sp.queue_length_pmf, n=1),
}


def system(discipline: str = "gated", routing: Any = None, rates: Any = (0.1, 0.2), **more: Any) -> sp.PollingSystem:
    queues = [sp.Queue(**{"arrival_rate": x, "service": TIME, "discipline": discipline, **more}) for x in rates]
    return sp.PollingSystem(queues, routing or sp.Cyclic(TIME))


def cab(rates: tuple[float, float]) -> sp.Taxicab:
    return sp.Taxicab([sp.Queue(rate) for rate in rates], "cyclic", "cyclic", TIME, TIME)


MODELS = {
    "exhaustive or gated, cyclic": system(),
    "exhaustive or gated, table": system(routing=sp.Table([1, 2, 2], TIME)),
    "exhaustive or gated, random or Markovian": system(routing=sp.Random(switchover=TIME)),
    "cyclic gated, constant times": system(service="1/2"),
    "cyclic gated, two moments only": system(service="moments(1/2, 1)"),
    "cyclic gated, batches": system(batch_rate=0.05, batch_size=2),
    "cyclic gated, network": system(next=[0.1, 0.1]),
    "reserved-gated": system("reserved-gated"),
    "binomial-gated or -exhaustive": system("binomial-gated(serve=1/2)"),
    "global gates, stages, priorities": system("globally-gated", station="A"),
    "1-limited, equal queues": system("1-limited", rates=(0.1, 0.1)),
    "1-limited, unequal queues": system("1-limited"),
    "Bernoulli or semi-exhaustive, unequal": system("semi-exhaustive"),
    "k-limited": system("limited(k=2)"),
    "modulated arrivals, exhaustive": system(
        "exhaustive", rates=[None] * 2, mmpp=sp.MMPP([[-1, 1], [1, -1]], [0, 0.3])
    ),
    "taxicab, symmetric": cab((0.1, 0.1)),
    "taxicab, any": cab((0.1, 0.2)),
}


def answers(quantity: Callable[..., sp.Result], model: Any, method: str) -> bool:
    try:
        return bool(quantity(model, method=method, **OPTIONS[method]))
    except sp.NoResultError:
        return False


def methods() -> str:
    rows = [["model", *COLUMNS], ["---"] * (len(COLUMNS) + 1)]
    for name, model in MODELS.items():
        cells = (" ".join(LETTERS[m] for m in OPTIONS if answers(q, model, m)) for q in COLUMNS.values())
        rows.append([name, *(cell or "none" for cell in cells)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def quantities() -> str:
    rows = [["name", "value", "methods"], ["---"] * 3]
    for name, record in QUANTITIES.items():
        theory = record.polling or record.taxicab or record.to_digits
        answerers = {
            "E F": theory,
            "A": record.approximation,
            "P": record.series,
            "C": record.chain,
            "S": record.simulation,
        }
        call = f"{name}({record.argument.name})" if record.argument else name
        rows.append([f"`{call}`", record.meaning, " ".join(key for key, can in answerers.items() if can) or "E"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def pages() -> dict[Path, str]:
    """Return each page with its first table made anew."""
    tables = {Path(__file__).with_name("interface.md"): quantities(), Path(__file__).with_name("methods.md"): methods()}
    texts = {page: re.split(r"(?m)(?:^\|.*\n)+", page.read_text(encoding="utf-8"), maxsplit=1) for page in tables}
    return {page: table.join(texts[page]) for page, table in tables.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
