"""The error of the approximation for modulated arrivals against the chain, as docs/modulation.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import symbolic_polling as sp


def error(speed: float, rates: list[float]) -> float:
    queue = sp.Queue(service="exponential(mean=1)", mmpp=sp.MMPP([[-speed, speed], [speed, -speed]], rates), count=2)
    system = sp.PollingSystem([queue], sp.Cyclic("exponential(mean=1/2)"))
    true = sp.mean_waiting_time(system, method="chain", tolerance=1e-4).value[0]
    return 100 * (float(sp.mean_waiting_time(system, method="approximation")[0]) / true - 1)


if __name__ == "__main__":
    speeds = np.logspace(-3, 2, 21)
    figure, axis = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    for rates in ([0.15, 0.25], [0.05, 0.35]):
        axis.semilogx(speeds, [error(speed, rates) for speed in speeds], label=f"rates {rates[0]} and {rates[1]}")
    axis.axhline(0, color="grey", linewidth=0.8)
    axis.set(xlabel="rate at which the phase changes", ylabel="error of the mean wait (%)")
    axis.set_title("Two equal queues at load 0.4; mean service 1, mean switchover 1/2", fontsize=10)
    axis.legend()
    figure.savefig(Path(__file__).parent.parent / "docs" / "modulation.png", dpi=100, metadata={"Software": None})
