import pickle

import pytest
import sympy
from models import example, reference, same
from sympy import Rational, Symbol, stats

import symbolic_polling as sp
from symbolic_polling.model.time_reading import as_time

QUEUE = '[[queue]]\narrival_rate = 0.1\nservice = "exponential(mean=1)"\ndiscipline = "gated"\n'


def markov(matrix, queues=2, switchover='"1/2"'):
    return f'[routing]\nkind = "markov"\nmatrix = {matrix}\nswitchover = {switchover}\n' + QUEUE * queues


def one_queue(old, new):
    return '[routing]\nswitchover = "r"\n' + QUEUE.replace(old, new)


@pytest.mark.parametrize(
    ("time", "moments"),
    [
        ("r", ["r", "r^2", "r^3"]),
        (0.5, ["1/2", "1/4", "1/8"]),
        ("exponential(mean=b)", ["b", "2*b^2", "6*b^3"]),
        ("Exponential(rate=4)", ["1/4", "1/8", "3/32"]),
        ("erlang(stages=2, mean=1)", [1, "3/2", 3]),
        ("gamma(shape=1/2, mean=1)", [1, 3, 15]),
        ("gamma", ["gamma", "gamma^2"]),
        ("uniform(low=1, high=3)", [2, "13/3", 10]),
        ("hyperexponential(probabilities=[1/4, 3/4], means=[2, 4])", ["7/2", 26, 300]),
        ("phase_type(initial=[1, 0], generator=[[-m, m], [0, -m]])", ["2/m", "6/m^2", "24/m^3"]),
        ("moments(b, b2)", ["b", "b2"]),
        (stats.Exponential("T", 2), ["1/2", "1/2"]),
        (stats.Erlang("T", 2, 2), [1, "3/2"]),
        (stats.Uniform("T", 1, 3), [2, "13/3"]),
        (stats.Rayleigh("T", 1), [sympy.sqrt(2 * sympy.pi) / 2, 2]),
        (1 + stats.Exponential("T", 1), [2, 5]),
    ],
    ids=str,
)
def test_every_kind_of_time_has_its_moments(time, moments):
    read = as_time(time, Symbol)
    assert all(same(read.moment(order), moment) for order, moment in enumerate(moments, 1))


def test_a_random_variable_keeps_its_symbols():
    scale = Symbol("a", positive=True)
    system = sp.PollingSystem([sp.Queue("1/10", stats.Rayleigh("T", scale))], sp.Cyclic(1))
    assert list(system.symbols.values()) == [scale]
    assert same(sp.mean_waiting_time(system).subs(a=2)[0].value, sp.mean_waiting_time(system.subs(a=2))[0].value)
    with pytest.raises(sp.InputError, match="can be negative"):
        sp.Queue(1, stats.Normal("T", 1, 1))


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        (one_queue("arrival_rate", "arival_rate"), ["queue 1", "arival_rate", "Did you mean 'arrival_rate'"]),
        (one_queue('"gated"', '"gatd"'), ["queue 1, discipline", "Did you mean 'gated'"]),
        (one_queue("exponential", "exponental"), ["queue 1, service", "Did you mean 'exponential'"]),
        (one_queue("mean=1", "1"), ["service", "mean=..."]),
        (one_queue("mean=1", "mean=-1"), ["queue 1, service", "-1", "not negative"]),
        (one_queue("0.1", "-0.1"), ["queue 1", "arrival_rate", "not negative"]),
        (one_queue("0.1", "true"), ["arrival_rate", "not a number"]),
        (one_queue("0.1", "nan"), ["arrival_rate", "finite"]),
        (one_queue("0.1", '"sqrt(-1)"'), ["arrival_rate"]),
        (one_queue("0.1", "1/3"), ["line 4", "in quotes"]),
        (one_queue("0.1", "0,1"), ["line 4", "with a point"]),
        (one_queue("0.1", "2"), ["unstable", "rho is 2", "Lower"]),
        (
            one_queue('"exponential(mean=1)"', '"moments(2, 3)"'),
            ["queue 1, service", "second moment is 3", "variance"],
        ),
        (one_queue('"exponential(mean=1)"', '"moments(b, b^2/2)"'), ["second moment"]),
        (one_queue('"exponential(mean=1)"', '"moments(1)"'), ["queue 1, service", "moment 2"]),
        (one_queue('"exponential(mean=1)"', '"uniform(low=2, high=1)"'), ["high is 1", "Swap"]),
        (one_queue('"exponential(mean=1)"', '"erlang(stages=1.5, mean=1)"'), ["stages", "whole number"]),
        (one_queue('"exponential(mean=1)"', '"phase_type(initial=[1], generator=[[0]])"'), ["never ends"]),
        (one_queue('service = "exponential(mean=1)"', ""), ["queue 1", "no service"]),
        (one_queue('"gated"', '"bernoulli(0.4)"'), ["discipline", "leave="]),
        (one_queue("[[queue]]", "[queue]"), ["[[queue]]"]),
        ("titel = 'x'\n" + QUEUE, ["Did you mean 'title'"]),
        ("format = 2\n" + QUEUE, ["format 1", "Upgrade"]),
        ("", ["no queue"]),
        ("[routing]\nkind = 'markof'\n" + QUEUE, ["routing", "Did you mean 'markov'"]),
        ("[routing]\nmatrix = [[1]]\n" + QUEUE, ['kind = "markov"']),
        ("[routing]\nswitchover = -1\n" + QUEUE, ["routing, switchover", "not negative"]),
        ("[routing]\nswitchover = [1, 2]\n" + QUEUE, ["routing, switchover", "length is 2, not 1"]),
        (markov([[0.33] * 3] * 3, 3), ["matrix, row 1", "0.99", "1/3"]),
        (markov([["p", "p"], [1, 0]]), ["matrix, row 1", "2*p"]),
        (markov([[1.5, -0.5], [1, 0]]), ["row 1", "entry 2", "probability"]),
        (markov([[0.5, 0.5], [1]]), ["row 2", "length is 1"]),
        (markov([[0.5, 0.5], [1, 0]], 3), ["matrix", "length is 2, not 3"]),
        (markov([[0, 1, 0], [1, 0, 0], [0.5, 0, 0.5]], 3), ["reducible", "never reaches queue 3"]),
        (markov([[0.5, 0.5], [0, 1]]), ["from queue 2", "never reaches queue 1"]),
        (markov([["p", "1/2"], ["p", "1/3"]]), ["cannot all sum to 1"]),
        ("[routing]\nkind = 'random'\nprobabilities = [1, 0]\n" + QUEUE * 2, ["never reaches queue 2"]),
        (
            "[routing]\nswitchover = 9\n" + QUEUE.replace("gated", "1-limited"),
            ["unstable", "queue 1", "keep up"],
        ),
        ("[parameters]\na = 'b'\nb = 'a'\n" + QUEUE, ["parameters", "in terms of itself"]),
        (QUEUE + "count = 1000000000", ["100,000 queues"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_bad_input_gets_one_message_with_place_cause_and_fix(cli, model_file, text, fragments):
    done = cli("derive", model_file(text), "conservation_law")
    assert (done.status, done.out) == (2, "")
    assert done.err.count("\n") == 1
    assert all(fragment in done.err for fragment in fragments), done.err


def test_a_symbolic_system_that_is_always_unstable_is_refused():
    system = sp.PollingSystem([sp.Queue(2, 1), sp.Queue("lambda", "b")], sp.Cyclic("r"))
    assert sp.stability(system).stable is False
    with pytest.raises(sp.UnstableError):
        sp.conservation_law(system)


def test_parameters_and_overrides(model_file):
    path = model_file("[parameters]\nr = 'k/4'\nk = 1\n" + one_queue("0.1", '"λ"'))
    assert sp.load(path).routing.switchover.value == Rational(1, 4)
    assert sp.load(path, k=2, lambda_=0.5) == sp.load(path, {"r": "1/2", "λ": "1/2"})
    assert set(sp.load(path, r="r").symbols) == {"lambda", "r"}
    with pytest.raises(sp.InputError, match="unknown symbol 'lamda'. Did you mean 'lambda'"):
        sp.load(path, lamda=1)


def test_count_repeats_a_queue():
    assert example("token-ring", N=3).queues == example("token-ring").subs(N=3).queues
    assert len(example("token-ring", N=3).queues) == 3


def test_models_are_frozen_and_pickle():
    system = reference("markov_mixed")
    assert pickle.loads(pickle.dumps(system)) == system
    with pytest.raises(AttributeError):
        system.routing = None
