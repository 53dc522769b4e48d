import random

import numpy as np
import pytest
from models import answers, example, floats, reference, same
from sympy import I, Matrix, Rational, Symbol, symbols

import symbolic_polling as sp

REFERENCES = [(name, quantity, value) for name, quantity, value in answers("chain") if name.startswith("taxicab")]
REFUSED = {"taxicab_asymmetric": "A1 fails", "taxicab_outside_a3": "A3 fails"}


def circulant(first):
    return [list(np.roll(np.array(first, dtype=object), shift)) for shift in range(len(first))]


@pytest.mark.parametrize(("name", "quantity", "expected"), REFERENCES, ids=lambda x: x * isinstance(x, str) or "")
def test_reference_answers(name, quantity, expected):
    function = getattr(sp, quantity)
    if name in REFUSED and ("wait" in quantity or "queue" in quantity):
        with pytest.raises(sp.NoResultError, match=f'{REFUSED[name]}.*"chain" or "simulation"'):
            function(reference(name))
    else:
        assert function(reference(name)).kind == "exact"
        np.testing.assert_allclose(floats(function(reference(name)).value), expected, rtol=1e-6)
        np.testing.assert_allclose(function(reference(name), method="float").value, expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_symmetric_cabs_with_two_routings_and_correlated_batches_match_the_chain(seed):
    draw, count = random.Random(seed), 2 + seed % 3

    def even_routing():
        weights = [draw.randint(1, 4) for _ in range(count)]
        weights = [weights[min(d, count - d)] for d in range(count)]
        return circulant([Rational(weight, sum(weights)) for weight in weights])

    trips = [circulant([f"exponential(mean={draw.randint(1, 4)}/4)" for _ in range(count)]) for _ in range(2)]
    batches = [sp.Batch(0.002, sizes) for sizes in circulant([draw.randint(1, 2), 1, *[0] * (count - 2)])]
    cab = sp.Taxicab([sp.Queue(0.01, count=count)], even_routing(), even_routing(), *trips, batches=batches)
    quantity = [sp.mean_waiting_time, sp.mean_queue_at_any_poll, sp.mean_queue_length, sp.return_time][seed % 4]
    chain = quantity(cab, method="chain", tolerance=1e-4)
    assert np.all(np.abs(floats(quantity(cab).value) - chain.value) <= chain.error)


@pytest.mark.parametrize("routing", ["cyclic", "random"])
def test_the_formula_in_n_agrees_with_stations_written_out(routing):
    cab = sp.Taxicab([sp.Queue("a", count="N", batch_rate="c", batch_size=3)], routing, routing, "moments(t, t2)", "r")
    for quantity in (sp.mean_waiting_time, sp.mean_queue_at_any_poll, sp.empty_probability, sp.visit_frequency):
        assert all(sp.verify(quantity(cab).subs(N=count), quantity(cab.subs(N=count))) for count in (1, 2, 7))
    with pytest.raises(sp.NoResultError, match="A3"):
        sp.mean_waiting_time(sp.Taxicab(cab.queues, "cyclic", "random", 1, 1))


@pytest.mark.parametrize(
    "change",
    [
        {"queues": [sp.Queue(0.1), sp.Queue(0.1), sp.Queue(0.05)]},
        {"empty_trip": [1, 1, 2]},
        {"batches": [sp.Batch(0.01, [1, 1, 0]), sp.Batch(0.01, [0, 0, 1])]},
    ],
)
def test_any_difference_between_stations_breaks_the_symmetry(change):
    parts = {"loaded_routing": "cyclic", "empty_routing": "cyclic", "loaded_trip": 1, "empty_trip": 1}
    with pytest.raises(sp.NoResultError, match="A1"):
        sp.mean_waiting_time(sp.Taxicab(**{"queues": [sp.Queue(0.1, count=3)]} | parts | change))


def test_stability_is_false_true_or_unknown_and_names_the_condition():
    def cab(rate, count=2, loaded="random"):
        return sp.Taxicab([sp.Queue(rate), sp.Queue(0.01, count=count - 1)], loaded, "cyclic", 1, 1)

    assert [sp.stability(cab(rate)).stable for rate in (0.45, 0.55)] == [True, None]
    unstable = sp.stability(cab(0.7))
    assert unstable.stable is False and "queue 1 (4.2)" in unstable.method
    with pytest.raises(sp.UnstableError, match="4.2"):
        sp.visit_frequency(cab(0.7))
    assert sp.stability(cab(0.01 + 1e-3, 11)).stable is None
    assert "up to 10 stations" in sp.mean_step_time(cab(0.011, 11)).conditions[-1]
    assert sp.stability(cab(0.011, 11, "cyclic")).stable is True
    assert sp.stability(cab(0.01, 12)).stable is True  # symmetry makes the faces fewer


def test_between_the_necessary_and_the_sufficient_conditions_it_is_unknown():
    """A loaded cab stays where it is, so with both stations saturated the induced chain is reducible."""
    result = sp.stability(sp.Taxicab([sp.Queue(0.1, count=2)], [[1, 0], [0, 1]], "cyclic", 1, 1))
    assert result.stable is None and "(4.11) fails with stations 1, 2" in result.conditions[-1]


def test_values_settle_what_symbols_left_unknown():
    waits = sp.mean_waiting_time(example("taxicab"))
    assert "unknown" in waits.conditions[-1]
    assert waits.subs(lambda_=0.1, tau=1, r=1).conditions == []


def test_an_empty_routing_with_two_closed_classes():
    queues, stay = [sp.Queue(0.1, count=2)], [[1, 0], [0, 1]]
    with pytest.raises(sp.UnstableError, match="Proposition 3"):
        sp.visit_frequency(sp.Taxicab(queues, "cyclic", stay, 1, 1))
    correlated = sp.Taxicab(queues, "cyclic", stay, 1, 1, batches=[sp.Batch(0.1, [1, 1])])
    assert sp.stability(correlated).stable is None
    with pytest.raises(sp.NoResultError, match="Proposition 3"):
        sp.visit_frequency(correlated)
    with pytest.raises(sp.NoResultError, match="A2 fails"):
        sp.mean_waiting_time(correlated)


@pytest.mark.parametrize("count", [1, 2, 4, 5, 7])
def test_eigenvalues_and_their_sums(count):
    shares = symbols(f"p_1:{count}") if count > 1 else ()
    system = sp.PollingSystem([sp.Queue(0, 1, count=count)], sp.Markov(circulant([1 - sum(shares), *shares])))
    point = {share.name: Rational(1, 3 * (i + 2)) for i, share in enumerate(shares)}
    row = floats([1 - sum(point.values()), *point.values()]).reshape(-1)
    expected = np.array([row @ np.exp(2j * np.pi * k * np.arange(count) / count) for k in range(1, count + 1)])
    values = sp.routing_eigenvalues(system)
    np.testing.assert_allclose(np.array(values.subs(point).value, dtype=complex).ravel(), expected, atol=1e-14)
    np.testing.assert_allclose(sp.export(values)(**point), expected, atol=1e-14)
    np.testing.assert_allclose(sp.routing_eigenvalues(system.subs(point), method="float").value, expected, atol=1e-14)
    total = sp.eigenvalue_sum(system, "root/(1 - eigenvalue)")
    assert total.value.is_rational_function() and not total.value.has(I)
    roots = np.exp(2j * np.pi * np.arange(1, count) / count)
    assert float(total.subs(point)) == pytest.approx(np.sum(roots / (1 - expected[:-1])).real)


def test_eigenvalues_need_a_circulant_and_sums_a_rational_term(cli):
    with pytest.raises(sp.NoResultError, match="not circulant"):
        sp.routing_eigenvalues(reference("markov_mixed"))
    assert sp.routing_eigenvalues(example("taxicab")).empty.value == Matrix([0, -1, 0, 1])
    for term, message in (("1/empty", "divides by zero"), ("sqrt(empty)", "polynomials"), ("mu", "unknown symbol")):
        assert message in cli("derive", "taxicab", f"eigenvalue_sum({term})").err


def test_eight_symbolic_stations_and_two_hundred_numeric_ones():
    def wait(count, rate):
        near = circulant([Rational(int(d in (1, count - 1)), 2) for d in range(count)])
        return sp.mean_waiting_time(sp.Taxicab([sp.Queue(rate, count=count)], "random", near, 2, 1))[0].value

    for count, rate in ((8, Symbol("x")), (200, Rational(1, 1000))):  # on a ring, the sum is (N^2 - 1)/6
        assert same(wait(count, rate), (Rational(count**2 - 1, 6) + 2 * count * rate) / (1 - 2 * count * rate) + 0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('name = "rank"', "service = 1", "arrivals only"),
        ('empty_trip = "r"', "", "no value is given for empty_trip"),
        ('empty_trip = "r"', "empty_trip = 0", "without end"),
        ("count = 4", "count = 3", "loaded_routing: its length is 4, not 3"),
        ("[taxicab]", "[routing]\n[taxicab]", "takes the place of [routing]"),
    ],
)
def test_bad_taxicab_files(cli, model_file, old, new, message):
    done = cli("derive", model_file(cli("example", "taxicab").out.replace(old, new)))
    assert done.status == 2 and message in done.err
