"""How often the simulator's 95% intervals cover the true mean wait. Run: make intervals"""

import sys

import numpy as np

import symbolic_polling as sp

SEEDS = 200
EXPONENTIAL = "exponential(mean=1)"


def models() -> dict[str, tuple[sp.PollingSystem, np.ndarray]]:
    """Return each model with its true waits, from the exact theory or from the chain."""
    heavy = sp.PollingSystem([sp.Queue(0.3, EXPONENTIAL, "gated", count=3)], sp.Cyclic(0.5))
    batches = sp.Queue(service="gamma(shape=1/2, mean=1)", batch_rate=0.1, batch_size="geometric(mean=2)", count=2)
    bursty = sp.PollingSystem([batches], sp.Random(switchover="uniform(low=0, high=1)"))
    limited = sp.PollingSystem(
        [sp.Queue(0.3, EXPONENTIAL, "limited(k=2)"), sp.Queue(0.2, EXPONENTIAL, "1-limited")],
        sp.Markov([[0.25, 0.75], [0.6, 0.4]], "exponential(mean=1/4)"),
    )
    methods = {
        "gated, load 0.9": (heavy, "exact"),
        "batches, load 0.4": (bursty, "exact"),
        "limited, load 0.5": (limited, "chain"),
    }
    return {
        name: (system, np.array(sp.mean_waiting_time(system, method=method).value, dtype=float).ravel())
        for name, (system, method) in methods.items()
    }


def main() -> int:
    rules: dict[str, dict] = {"default": {}, "200,000 customers": {"customers": 200_000}}
    is_right = True
    for name, (system, true) in models().items():
        for rule, options in rules.items():
            runs = [sp.mean_waiting_time(system, method="simulation", seed=seed, **options) for seed in range(SEEDS)]
            shares = np.mean([np.abs(run.value - true) <= run.error for run in runs], axis=0)
            print(f"{name:20}{rule:20}" + "  ".join(f"{share:.1%}" for share in shares), flush=True)
            is_right &= bool(np.all((shares >= 0.91) & (shares <= 0.99)))
    return 0 if is_right else 1


if __name__ == "__main__":
    sys.exit(main())
