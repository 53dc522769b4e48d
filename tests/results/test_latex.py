from inspect import signature

import pytest
from models import EXAMPLES, example, reference, symbolic_cyclic, symbolic_markov
from sympy import Symbol

import symbolic_polling as sp
from symbolic_polling.quantities.catalogue import QUANTITIES

AWKWARD = r"50% & \input{x} #1_^~$ λ é 中"


def everything(system):
    for quantity in (record.function for record in QUANTITIES.values()):
        try:
            if len(signature(quantity).parameters) == 2:
                yield quantity(system)
        except sp.NoResultError:
            continue


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("b2_1", "b_{1}^{(2)}"),
        ("b2_1^2", r"\left(b_{1}^{(2)}\right)^{2}"),
        ("b2*lambda/(2 - 2*b*lambda)", r"\frac{\lambda b^{(2)}}{2 (1 - \lambda b)}"),
        ("b1 + b2", "b_{1} + b_{2}"),
        ("rate_in", r"\mathrm{rate}_{\mathrm{in}}"),
        (Symbol(r"\beta_{1}^{(2)}") ** 2, r"\left({\beta_{1}^{(2)}}\right)^{2}"),
    ],
)
def test_the_fields_notation(formula, expected):
    assert sp.latex(formula) == expected


def test_a_short_formula_is_followed_by_its_definitions():
    waits = sp.mean_waiting_time(example("vacations"))
    first, where, condition = sp.latex(waits).split("\n")[1:-1]
    assert r"\frac{\lambda b^{(2)}}{2 (1 - \rho)}" in first
    assert where.startswith(r"\text{where}\quad \rho &= \lambda b")
    assert r"\rho < 1" in condition
    assert first in waits._repr_latex_()


def test_results_compile_and_fit_the_page(compile_tex):
    systems = [
        *(sp.load(path) for path in EXAMPLES.glob("*.toml")),
        reference("markov_mixed"),
        symbolic_cyclic("exhaustive", "gated", "1-limited"),
        symbolic_markov("exhaustive", "gated", "1-limited"),
    ]
    results = [result for system in systems for result in everything(system)]
    results.append(sp.conservation_law(symbolic_markov("exhaustive", "gated", "1-limited", "gated")))
    assert "Overfull" not in compile_tex("\n\nText\n".join(map(sp.latex, results)))


def test_a_users_text_stays_text(compile_tex):
    system = sp.PollingSystem([sp.Queue(Symbol(AWKWARD), 1)], sp.Cyclic(Symbol(r"\input{x}")))
    waits = sp.mean_waiting_time(system)
    body = sp.latex(waits) + sp.latex(sp.verify(waits, 1))
    assert r"\input" not in body
    compile_tex(body)
