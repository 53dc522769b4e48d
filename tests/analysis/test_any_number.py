"""Formulas for any number of unequal queues, against the model with that number."""

import json
import random

import numpy as np
import pytest
import sympy
from models import EIGHT_SETS, INDEXED_ROUTINGS, THREE_SETS, drawn_queues, example, indexed

import symbolic_polling as sp
from symbolic_polling.output.as_json import result_json

BATCHES = {"batch_rate": "nu_i", "batch_size": "moments(k_i, k2_i)"}
BRANCHING = {name: x for name, x in EIGHT_SETS.items() if name not in "LBH"}
TOUR = ["visit_frequency", "entrance_time", "reversed_entrance_time", "reversed_chain"]
TIMES = ["interdeparture_time", "visit_time", "return_time", "mean_step_time"]
LAW = ["conservation_law.weights", "conservation_law.right_side"]
UNKNOWNS = {
    "q_i": "visit_frequency[i]",
    "T_ki": "interdeparture_time[k][i]",
    "m_ij": "entrance_time[i][j]",
    "mtilde_ij": "reversed_entrance_time[i][j]",
}


def holds_for_one_to_five_queues(model, names, **options):
    """The formula, as JSON writes it, is read back for the fixed model; so are the equations of any unknowns."""
    draw, written = random.Random(0), {name: result_json(sp.derive(model, name, **options)) for name in names}
    for count in range(1, 6):
        fixed = model.subs(drawn_queues(model, count, draw), N=count)
        for name, data in written.items():
            formula, own = np.ravel(data["value"])[0], sp.derive(fixed, name, **options)
            indices = "[i][j]"[: 3 * np.ndim(data["value"])]
            claims = [x for x in data["conditions"] if " = " in x]
            if options:
                assert sp.verify(own, str(formula), let=UNKNOWNS), (name, count)
            else:
                claims.append(f"{name}{indices} = {formula}")
            for claim in claims:
                assert sp.verify(fixed, claim, let=UNKNOWNS), (claim, count)


@pytest.mark.parametrize("routing", INDEXED_ROUTINGS)
def test_every_formula_equals_that_of_the_fixed_model(routing):
    holds_for_one_to_five_queues(indexed(routing, EIGHT_SETS, **BATCHES), TOUR + LAW + TIMES * (routing != "resting"))
    holds_for_one_to_five_queues(indexed(routing, BRANCHING), ["mean_workload"])


def test_the_approximate_waits_equal_those_of_the_fixed_model():
    holds_for_one_to_five_queues(indexed(), ["mean_waiting_time", "mean_queue_length"], method="approximation")


@pytest.mark.parametrize("routing", ["cyclic", "random", "markov"])
def test_the_conditions_of_stability_are_those_of_the_fixed_model(routing):
    model, draw, verdicts = indexed(routing, EIGHT_SETS), random.Random(1), set()
    function = sp.export(sp.mean_step_time(model))
    for count in [1, 2, 3, 4, 5] * 5:
        values = drawn_queues(model, count, draw)
        values["lambda_i"] = [rate * draw.choice([5, 30, 200]) for rate in values["lambda_i"]]
        verdicts.add(stable := sp.stability(model).subs(values, N=count).stable)
        assert np.isfinite(function(**values)) == stable
    assert verdicts == {True, False}


@pytest.mark.parametrize("routing", ["cyclic", "random", "markov", "random, by move"])
def test_the_closed_forms_solve_the_equations_for_every_n(routing):
    """5.19 and 5.25 of Boxma and Weststrate, and the balance of the routing chain."""
    model = indexed(routing)
    move = "s_j" if routing in ("cyclic", "random") else "s_ji"
    for claim in (
        f"interdeparture_time[k][i] = visit_time[i] + sum(reversed_chain[i][j]*{move}, j)"
        " + sum(reversed_chain[i][j]*interdeparture_time[k][j], j != k)",
        "reversed_entrance_time[i][k] = 1 + sum(reversed_chain[i][j]*reversed_entrance_time[j][k], j != k)",
        "visit_frequency[j] = sum(visit_frequency[i]*reversed_chain[i][j], i)",
        "interdeparture_time[i][i] = return_time[i]",
    ):
        assert sp.verify(model, claim).scope.startswith("every N"), claim


def test_the_laws_print_as_the_papers_have_them(compile_tex):
    cyclic, drawn = (sp.conservation_law(indexed(routing)) for routing in ("cyclic", "random"))
    assert r"\frac{\rho s^{(2)}}{2 s}" in sp.latex(cyclic) and r"\rho^{2} - \sum_{i=1}^{N} \rho_{i}^{2}" in sp.latex(
        cyclic
    )
    assert r"- \sum_{i=1}^{N} \rho_{i} s_{i}" in sp.latex(drawn)
    assert [len(law.definitions) for law in (cyclic, drawn)] == [4, 4]
    results = [
        sp.derive(indexed(routing, EIGHT_SETS, **BATCHES), name)
        for routing in ("cyclic", "random", "markov")
        for name in ("conservation_law", "stability", "interdeparture_time")
    ]
    equations = sp.functional_equations(indexed("markov", BRANCHING, **BATCHES))
    assert "Overfull" not in compile_tex("\n".join(map(sp.latex, [cyclic, drawn, *results, equations])))


def test_a_value_is_a_sympy_sum():
    value = sp.mean_workload(indexed(discipline="gated")).value
    written = value.subs(sympy.Symbol("N"), 2).doit()
    written = written.xreplace({x: sympy.Symbol(f"{x.base}_{x.indices[0]}") for x in written.atoms(sympy.Indexed)})
    assert value.has(sympy.Sum) and sp.verify(sp.mean_workload(indexed(discipline="gated").subs(N=2)), written)


@pytest.mark.parametrize("routing", ["cyclic", "random", "markov", "resting"])
def test_the_general_equations_are_those_of_each_queue(routing):
    model = indexed(routing, {"E": "exhaustive", "R": "reserved-gated", "A": "binomial-gated(serve=a_i)"})
    general, fixed = sp.functional_equations(model), model.subs(N=3, E=[2], R=[1], A=[3])
    z, own = sympy.symbols("z_1:4"), {equation.lhs: equation.rhs for equation in sp.functional_equations(fixed)}
    vector, names = sympy.Symbol("z"), {"E": [0, 1, 0], "R": [1, 0, 0], "A": [0, 0, 1]}

    def written_out(node):
        if isinstance(node, sympy.Indexed):
            stem, places = str(node.base), "".join(map(str, node.indices))
            return sympy.S(names[stem][int(places) - 1]) if stem in names else sympy.Symbol(f"{stem}_{places}")
        if not isinstance(node, sympy.core.function.AppliedUndef):
            return node.func(*map(written_out, node.args)) if node.args else node
        *places, argument = map(written_out, node.args)
        if node.name == "S" and routing == "random":  # the fixed model names a time after the first move that takes it
            places.append(1)
        units = sympy.symbols("e_1:4")
        entries = [argument.subs({vector: z[n]} | {e: int(m == n) for m, e in enumerate(units)}) for n in range(3)]
        return sympy.Function("_".join([node.name, *map(str, places)]))(
            *(entries if argument.has(vector) else [argument])
        )

    for equation in general:
        for queue in (1, 2, 3):
            left, right = (written_out(side.subs({"i": queue, "N": 3}).doit()) for side in equation.args)
            assert sympy.expand(right - own[left]) == 0


def test_what_has_no_formula_says_so(cli):
    for name in ("mean_waiting_time", "waiting_time_moment(2)", "heavy_traffic_limit", "routing_eigenvalues"):
        refused = cli("derive", "any-number", name)
        assert refused.status == 2 and "--set N=3" in refused.err
    with pytest.raises(sp.NoResultError, match="depends on the mean wait"):
        sp.mean_workload(indexed())
    fixed = cli("derive", "any-number", "mean_waiting_time", "--set", "N=2", "--set", "G=[2]", "--format", "json")
    assert "lambda_2" in json.loads(fixed.out)["mean_waiting_time"]["value"][1]


def test_values_for_the_count_the_sets_and_the_families(model_file):
    general = example("any-number")
    expected = sp.PollingSystem(
        [sp.Queue(rate, "moments(1, 2)", x) for rate, x in (("1/10", "1-limited"), ("1/5", "exhaustive"))],
        sp.Cyclic(["moments(s_1, s2_1)", "moments(s_2, s2_2)"]),
    )
    for values in (
        {"N": 2, "L": [1], "lambda_1": 0.1, "lambda_2": 0.2},
        {"L": [True, False], "G": [], "lambda_i": np.array([0.1, 0.2])},
        {"N": "2", "L": "[1]", "lambda_i": "i/10"},
    ):
        for model in (general.subs(values, beta_i=1, beta2_i=2), example("any-number", beta_i=1, beta2_i=2, **values)):
            assert (model.queues, model.routing) == (expected.queues, expected.routing)
    with pytest.warns(UserWarning, match="in turn"):
        assert [str(queue.discipline) for queue in general.subs(N=4).queues] == [*THREE_SETS.values(), "exhaustive"]
    text = '[routing]\nswitchover = "r_n"\n[[queue]]\ncount = 2\nindex = "n"\narrival_rate = "a_n"\nservice = "b"\n'
    assert list(sp.load(model_file(text), a_2=1).symbols) == ["a_1", "b", "r_1", "r_2"]
    ratio = (sp.visit_time(general) / sp.return_time(general)).subs(N=2, G=[1])
    assert sp.verify(ratio, "rho_i") and ratio.value.shape == (2, 1)


QUEUE = '[[queue]]\ncount = "N"\nindex = "i"\narrival_rate = "lambda_i"\nservice = "b_i"\n'


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (QUEUE.replace('"i"', '"ij"'), [], "one small letter"),
        (QUEUE * 2, [], "a single [[queue]]"),
        (QUEUE.replace('index = "i"', 'discipline = { G = "gated" }'), [], "need an index"),
        (QUEUE + 'discipline = { G = "gatd" }', [], "Did you mean 'gated'"),
        (QUEUE + 'discipline = { N = "gated" }', [], "both a symbol and a set"),
        (QUEUE + 'batch_rate = "b_1"\nbatch_size = 2', [], "one of the values of b_i"),
        ('[routing]\nkind = "table"\norder = [1, 2]\n' + QUEUE, [], "cyclic, random or markov"),
        ('[routing]\nswitchover = "s_ij"\n' + QUEUE, [], "Leave out j"),
        ('[routing]\nkind = "random"\nprobabilities = "p"\n' + QUEUE, [], "do not sum to 1"),
        ('[routing]\nkind = "markov"\nmatrix = "p_ij"\n[[queue]]\nservice = 1', [], "is not a list"),
        (QUEUE + 'discipline = { E = "exhaustive", G = "gated" }', ["G=[1]"], "Give N a value"),
        (QUEUE + 'discipline = { E = "exhaustive", G = "gated" }', ["N=2", "G=[3]"], "no queue 3"),
        (QUEUE + 'discipline = { E = "exhaustive", G = "gated" }', ["N=3", "G=[1]", "E=[1]"], "in E too"),
        (QUEUE, ["N=2", "b_i=[1, 2, 3]"], "there are 2 queues"),
        (QUEUE, ["N=1.5"], "not a whole number"),
        (QUEUE, ["N=2", "b_3=1"], "unknown symbol 'b_3'"),
    ],
)
def test_a_bad_indexed_model_gets_one_clear_error(cli, model_file, text, settings, message):
    done = cli("derive", model_file(text), *(x for setting in settings for x in ("--set", setting)))
    assert done.status == 2 and message in done.err and "Traceback" not in done.err
