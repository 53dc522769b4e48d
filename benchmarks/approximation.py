"""The error of the approximate mean waits against the chain, as the table in docs/theory.md."""

import numpy as np

import symbolic_polling as sp

LOADS = (0.3, 0.6, 0.85)


def errors(disciplines: tuple[str, str], load: float) -> str:
    queues = [
        sp.Queue(load * share, "exponential(mean=1)", d) for share, d in zip((0.75, 0.25), disciplines, strict=True)
    ]
    system = sp.PollingSystem(queues, sp.Cyclic("exponential(mean=0.05)"))
    approximate = np.array(sp.mean_waiting_time(system, method="approximation").value, dtype=float).ravel()
    true = sp.mean_waiting_time(system, method="chain", tolerance=1e-4).value
    return ", ".join(f"{error:+.1%}" for error in approximate / true - 1)


if __name__ == "__main__":
    print(
        "| disciplines | " + " | ".join(f"load {load}" for load in LOADS) + " |\n" + "| --- " * (len(LOADS) + 1) + "|"
    )
    for pair in (("exhaustive",) * 2, ("gated",) * 2, ("exhaustive", "1-limited"), ("1-limited",) * 2):
        print(f"| {', '.join(pair)} | " + " | ".join(errors(pair, load) for load in LOADS) + " |")
