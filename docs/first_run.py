"""The whole job on one shipped model: derive, verify, typeset, export. `make run` runs this."""

from pathlib import Path

import numpy as np

import symbolic_polling as sp

MODEL = Path(sp.__file__).parent / "examples" / "two-stations.toml"
OUTPUT = Path("build") / "two-stations.tex"


def step(title: str) -> None:
    print(f"\n{title}\n{'=' * len(title)}")


system = sp.load(MODEL)
step(f"1. Derive: {system.title}")
print("An exhaustive hub and a gated remote station. After the hub, the server goes to the remote")
print("station with probability p, or else polls the hub again. Every move takes the time r.\n")
law = sp.conservation_law(system)
print(law)

step("2. Verify: two closed forms for the right side")
let = {"R": "(lambda_1*b2_1 + lambda_2*b2_2)/2", "C": "r/(1 - rho)"}
shared = "rho*R/(1 - rho) + rho*r/2 + C*rho_2^2*(1 + p)/p"
right = f"{shared} + C*(rho_2*(1 - rho_2)/p + p*rho_1*(1 - rho_1) + 2*rho_1*rho_2)/(1 + p)"
wrong = f"{shared} + C*(rho_2*(1 - rho_2)/p + p*rho_1*(1 - rho_1) + rho_1*rho_2)/(1 + p)"
print("With", " and ".join(f"{name} = {formula}" for name, formula in let.items()))
for remark, claim in (("", right), (" (a factor 2 is lost)", wrong)):
    print(f"\nclaim{remark}:\n  {claim.replace(' + C*(', chr(10) + '  + C*(')}")
    print(sp.verify(law.right_side, claim, let=let))

step(f"3. Typeset: written to {OUTPUT}")
OUTPUT.parent.mkdir(exist_ok=True)
OUTPUT.write_text(
    f"\\documentclass{{article}}\n\\usepackage{{amsmath}}\n\\begin{{document}}\n{sp.latex(law)}\n\\end{{document}}\n"
)
print(sp.latex(law))

step("4. Export: the right side as a NumPy function")
right_side = sp.export(law.right_side)
p, rates = np.array([0.1, 0.25, 0.5, 1.0]), np.array([[0.2], [0.6], [0.9]])
values = right_side(p=p, lambda_1=rates, lambda_2=0.1, b_1=1, b2_1=2, b_2=2, b2_2=8, r=0.25)
print("At lambda_2 = 0.1, b_1 = 1, b2_1 = 2, b_2 = 2, b2_2 = 8, r = 0.25; nan marks an unstable system.\n")
print("lambda_1" + "".join(f"{f'p = {share}':>12}" for share in p))
for (rate,), row in zip(rates, values, strict=True):
    print(f"{rate:8}" + "".join(f"{value:12.4f}" for value in row))
