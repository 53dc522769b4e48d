"""A formula is used only where it holds: at the ends of each range, every way out agrees with the model."""

import itertools
import random

import numpy as np
import pytest
from models import floats
from sympy import Rational

import symbolic_polling as sp
from symbolic_polling.quantities.derive import by_name

EX = "exponential(mean=1)"
PAIR = [sp.Queue("1/5", EX, "gated"), sp.Queue("1/7", "exponential(mean=2)")]
SWAP = [["1-p", "p"], ["p", "1-p"]]
MMPP = sp.MMPP([["-p", "p"], ["q", "-q"]], ["1/10", "x"])
MODELS = {
    "rare moves take the time": sp.PollingSystem(PAIR, sp.Markov([["1-p", "p"], [1, 0]], [[1, 0], [0, 0]])),
    "a chain that may fall apart": sp.PollingSystem(PAIR, sp.Markov(SWAP, "r")),
    "three in a ring": sp.PollingSystem(
        [sp.Queue("1/9", 1)] * 3, sp.Markov([[0, "p", "1-p"], ["q", 0, "1-q"], [0, 1, 0]], [0, "r", 0])
    ),
    "tied shares": sp.PollingSystem(PAIR, sp.Random(["p", "q"], ["r", 0])),
    "a rare long switchover": sp.PollingSystem(PAIR, sp.Cyclic("hyperexponential([p, 1 - p], means=[1, 0])")),
    "moments of the switchover": sp.PollingSystem([sp.Queue("x", "moments(b, b2)")], sp.Cyclic("moments(r, r, r)")),
    "binomial": sp.PollingSystem(
        [sp.Queue("x", 1, "binomial-gated(serve=p)"), sp.Queue("1/7", 1, "binomial-exhaustive(skip=q)")], sp.Cyclic("r")
    ),
    "bernoulli": sp.PollingSystem([sp.Queue("x", "b", "bernoulli(leave=p)", count="N")], sp.Random(switchover="r")),
    "a network": sp.PollingSystem([sp.Queue("x", EX, next=[0, "p"]), sp.Queue(0, EX, next=["q", 0])], sp.Cyclic(1)),
    "batches": sp.PollingSystem([sp.Queue("y", 1, batch_rate="x", batch_size=2), PAIR[0]], sp.Cyclic("r")),
    "batches across queues": sp.PollingSystem(PAIR, sp.Cyclic("r"), batches=[sp.Batch("x/4", [1, 1])]),
    "batches by their moments": sp.PollingSystem(
        PAIR, sp.Cyclic(1), batches=[sp.Batch("1/50", means=["p", 1], factorial_moments=[["q", "p"], ["p", 1]])]
    ),
    "a table": sp.PollingSystem([sp.Queue("x", 1, "gated"), *PAIR], sp.Table([1, 2, 1, 3], "r")),
    "modulation": sp.PollingSystem([sp.Queue(service=1, mmpp=MMPP), PAIR[1]], sp.Cyclic("r")),
    "phases": sp.PollingSystem([sp.Queue("x", sp.PhaseType([1, 0], [["-1", "q"], ["p", "-1"]]))], sp.Cyclic(1)),
    "a root": sp.PollingSystem(PAIR, sp.Cyclic(["max(sqrt(a), 1)", "1/r"])),
    "a cab": sp.Taxicab([sp.Queue("x")] * 2, SWAP, [["1-q", "q"], ["q", "1-q"]], "b", "r"),
    "a lopsided cab": sp.Taxicab([sp.Queue("x"), sp.Queue("1/9")], "cyclic", [["1-q", "q"], [1, 0]], 1, ["r", "b"]),
    "any number of cabs' ranks": sp.Taxicab([sp.Queue("x", count="N")], "cyclic", "cyclic", "b", "r"),
}
QUANTITIES = ["mean_waiting_time", "mean_queue_length", "mean_workload", "visit_frequency", "mean_step_time"]
MORE = ["heavy_traffic_limit", "waiting_time_moment(2)", "empty_probability", "conservation_law.right_side"]
ENDS = {"p": [0, "1/3", 1], "q": [0, "2/3", 1], "x": [0, "1/10"], "N": [1, 3], "a": [-4, 0, 4], "b2": [0, 1]}


def corners(model):
    ranges = [map(Rational, ENDS.get(name, [0, "1/3"])) for name in model.symbols]
    points = [dict(zip(model.symbols, values, strict=True)) for values in itertools.product(*ranges)]
    return random.Random(0).sample(points, min(len(points), 24))


def value_of(make, *arguments):
    try:
        return np.atleast_1d(floats(make(*arguments).value))
    except sp.PollingError:
        return None


def in_numbers(quantity, model, point):
    return value_of(lambda: by_name(quantity, model.subs(point), {}))


def assert_agrees(found, true, point):
    """A model refuses a whole column if one entry is infinite."""
    if found is not None and not (np.isnan(found).all() or (true is None and not np.isfinite(found).all())):
        assert true is not None, f"a value, {found}, where the model has none: {point}"
        np.testing.assert_allclose(
            *np.broadcast_arrays(np.where(np.isnan(found), true, found), true),
            rtol=1e-9,
            atol=1e-12,
            err_msg=str(point),
        )


@pytest.mark.parametrize("name", MODELS)
def test_subs_export_and_sweep_agree_with_the_model_or_give_no_value(name):
    model, compared = MODELS[name], 0
    for quantity in QUANTITIES + MORE:
        try:
            result = by_name(quantity, model, {})
        except sp.NoResultError:
            continue
        functions = [sp.export(result, backend) for backend in ("numpy", "mpmath")]
        for point in corners(model):
            true, put = in_numbers(quantity, model, point), value_of(result.subs, point)
            assert (put is None) == (true is None), (quantity, point)
            assert_agrees(put, true, (quantity, point))
            for function in functions:
                assert_agrees(floats(function(**{key: float(x) for key, x in point.items()})), true, (quantity, point))
            compared += true is not None
    assert compared

    quantity, first = "mean_step_time" if name in ("modulation", "a lopsided cab") else QUANTITIES[0], corners(model)[0]
    free = [name for name, symbol in model.symbols.items() if symbol not in model._symbols.dependent][:2]
    inside = {
        key: ENDS.get(key, [0, "1/3"])[1]
        for key in first
        if key not in free and key != "q" * bool(model._symbols.dependent)
    }
    over = {key: ENDS.get(key, [0, "1/3"]) for key in free}
    found = sp.sweep(model.subs(inside), quantity, over)
    for index in np.ndindex(found.status.shape):
        point = {key: over[key][i] for key, i in zip(over, index, strict=True)}
        true = in_numbers(quantity, model.subs(inside), point)
        assert (found.status[index] == "exact") == (true is not None), point
        assert_agrees(found.value[:, *index], true, point)


@pytest.mark.parametrize(
    ("name", "quantity", "inside", "end"),
    [
        ("rare moves take the time", "mean_waiting_time", {"p": 0.5}, {"p": 1}),
        ("a chain that may fall apart", "mean_waiting_time", {"p": 0.5, "r": 1}, {"p": 0}),
        ("three in a ring", "mean_waiting_time", {"p": 0, "q": 0.5, "r": 1}, {"q": 0}),
        ("a network", "mean_waiting_time", {"x": 0.1, "p": 0.5, "q": 0}, {"p": 0}),
        ("a root", "mean_waiting_time", {"a": 4, "r": 1}, {"a": -4}),
        ("a root", "mean_waiting_time", {"a": 4, "r": 1}, {"r": 0}),
        ("a cab", "mean_step_time", {"x": 0.1, "b": 1, "r": 1}, {"r": 0}),
    ],
)
def test_no_language_gives_a_value_outside_the_hypotheses(evaluate, name, quantity, inside, end):
    model = MODELS[name].subs({"p": 0.5, "q": 0.5} if name == "a cab" else {})
    result = by_name(quantity, model, {})
    np.testing.assert_allclose(evaluate(result, inside), in_numbers(quantity, model, inside), rtol=1e-12)
    assert np.isnan(evaluate(result, inside | end)).all()


def test_where_no_move_takes_time_subs_gives_the_waits_of_a_server_that_rests():
    waits = sp.mean_waiting_time(MODELS["rare moves take the time"])
    np.testing.assert_allclose(floats(waits.subs(p=1).value), [1.969, 1.172], atol=1e-3)
    assert waits[1].subs(p=1).value == waits.subs(p=1).value[1]


def three_sizes(pairs):
    """Sizes with mean 1 and variance 1, any two of which have the product moment `pairs`."""
    matrix = [[1 if i == j else pairs for j in range(3)] for i in range(3)]
    batch = sp.Batch("1/10", means=[1, 1, 1], factorial_moments=matrix)
    return sp.PollingSystem([sp.Queue(service=1)] * 3, batches=[batch])


def test_a_covariance_matrix_must_be_positive_semidefinite():
    with pytest.raises(sp.InputError, match="positive semidefinite"):
        three_sizes("2/5")
    work = sp.mean_workload(three_sizes("c"))
    found = sp.export(work)(c=[0.4, 0.5, 2])  # the last two are singular
    assert np.isnan(found[0]) and list(found[1:]) == pytest.approx([float(work.subs(c=c)) for c in (0.5, 2)])
    assert sp.verify(work, sp.mean_workload(three_sizes("1/2")).value, relation=">=").verdict != "refuted"


@pytest.mark.parametrize(
    "name", ["I", "M_LN2", "M_2_PI", "FP_NAN", "EOF", "complex", "stdin", "varargin", "nargin", "endparfor", "imag"]
)
def test_names_that_a_language_has_taken(evaluate, name):
    wait = sp.mean_waiting_time(sp.PollingSystem([sp.Queue(f"sqrt({name})", 1)]))
    assert evaluate(wait, {name: 0.25}) == [0.5]
