"""The whole job on one shipped model: derive, verify, typeset, export. `make run` runs this."""

from pathlib import Path

import numpy as np

import symbolic_polling as sp

MODEL = Path(sp.__file__).parent / "examples" / "any-number.toml"
OUTPUT = Path("build") / "any-number.tex"
PRINTED = r"""    \sum_{n \in E,G} \rho_n EW_n + \sum_{n \in L} \rho_n [1 - \frac{\lambda_n s}{1-\rho}] EW_n
    = \rho \frac{\sum_{n=1}^N \lambda_n \beta_n^{(2)}}{2(1-\rho)} + \rho \frac{s^{(2)}}{2s}
    + \frac{s}{2(1-\rho)} [\rho^2 - \sum_{n=1}^N \rho_n^2] + \frac{s}{1-\rho} \sum_{n \in G,L} \rho_n^2"""


def step(title: str) -> None:
    print(f"\n{title}\n{'=' * len(title)}")


system = sp.load(MODEL)
step(f"1. Derive: {system.title}")
print("The server goes round N queues. Those in E are exhaustive, those in G gated, and those in L 1-limited.\n")
law = sp.conservation_law(system)
print(law)

step("2. Verify: the law as it is printed (Boxma, 3.21 to 3.27)")
for remark, claim in (("claim", PRINTED), ("the same with one sign changed", PRINTED.replace("^2 -", "^2 +"))):
    lines = [line for line in str(sp.verify(system, claim)).splitlines() if "read as" not in line]
    print(f"{remark}:\n{claim}\n", *lines, "", sep="\n")

step(f"3. Typeset: written to {OUTPUT}")
OUTPUT.parent.mkdir(exist_ok=True)
OUTPUT.write_text(
    f"\\documentclass{{article}}\n\\usepackage{{amsmath}}\n\\begin{{document}}\n{sp.latex(law)}\n\\end{{document}}\n"
)
print(sp.latex(law))

step("4. Export: the right side as one NumPy function for every N")
right_side = sp.export(law.right_side)
print("Queue i has a share of the load 0.8 in proportion to i; every second queue is gated, and the others exhaustive.")
print("Services are exponential with mean 1, and the switchovers of a round take the constant time 2.\n")
for count in (2, 10, 1000, 1_000_000):
    numbers = np.arange(1, count + 1)
    rates, move = 0.8 * numbers / numbers.sum(), 2 / count
    value = right_side(lambda_i=rates, beta_i=1, beta2_i=2, s_i=move, s2_i=move**2, G=numbers % 2 == 0)
    print(f"N = {count:>9,}: {value:.6f}")
