"""Input past a limit is refused before it takes time or memory, and no input gives anything but a PollingError."""

import signal
import subprocess
import sys
import time

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import EXAMPLES, REFERENCE, example

import symbolic_polling as sp
from symbolic_polling.model.file import read_model

QUEUE = "[[queue]]\nservice = 1\n"


def rate(formula):
    return f'{QUEUE}arrival_rate = "{formula}"'


def doubling(first, step):
    lines = [f'a{i + 1} = "{step.format(f"a{i}")}"' for i in range(45)]
    return "\n".join(["[parameters]", f'a0 = "{first}"', *lines, rate("a45")])


PAST_A_LIMIT = {
    "tower": (lambda: rate("9^9^9^9"), "too large"),
    "power of powers": (lambda: rate("((x^999 + 1)^999 + 1)^999"), "too large"),
    "long product": (lambda: rate("*".join(["9^999"] * 100_000)), "too large"),
    "high degree": (lambda: rate("*".join(["(x + 1)^999"] * 1000)), "too large"),
    "many denominators": (lambda: rate("+".join(f"1/({i}^99 + 2)" for i in range(2, 3000))), "too large"),
    "exponentials": (lambda: rate("exp(exp(exp(exp(9))))"), "too large"),
    "hidden power": (lambda: rate("exp(x + 9^9*log(9))"), "too large"),
    "power of e": (lambda: rate("9^exp(99)"), "too large"),
    "root": (lambda: rate("sqrt(99^999 + 2)"), "under a root"),
    "wide max": (lambda: rate(f"max({', '.join(f'x{i}' for i in range(3000))})"), "up to 20"),
    "digits": (lambda: rate("1e999999999"), "digits"),
    "bare digits": (lambda: f"{QUEUE}arrival_rate = {'9' * 10**7}", "digits"),
    "brackets": (lambda: rate("(" * 100_000 + "1" + ")" * 100_000), "nest"),
    "signs and powers": (lambda: rate("2^-" * 100_000 + "1"), "nest"),
    "functions": (lambda: rate("abs(1 - " * 90 + "x" + ")" * 90), "functions nest"),
    "lists": (lambda: f"{QUEUE}next = {'[' * 100_000}{']' * 100_000}", "nest"),
    "inline tables": (lambda: f"{QUEUE}mmpp = {'{a=' * 100_000}", "nest"),
    "dotted key": (lambda: "a." * 100_000 + "a = 1", "nest"),
    "long formula": (lambda: rate("1+" * 3_000_000 + "1"), "longer than"),
    "doubling numbers": (lambda: doubling("9^999", "{0}*{0}"), "too large"),
    "doubling formulas": (lambda: doubling("x", "sqrt({0} + 1) + sqrt({0} + 2)"), "too long"),
    "count": (lambda: QUEUE + "count = 1000000000", "100,000 queues"),
    "tables": (lambda: QUEUE * 500_000, "100,000 queues"),
    "dense": (lambda: f'[routing]\nkind = "random"\n{QUEUE}count = 100000', "up to 1,000"),
    "file": (lambda: "#" * 21_000_000, "over 20 MB"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit(name, cli, model_file):
    text, fragment = PAST_A_LIMIT[name]
    done = cli("derive", model_file(text()))
    assert done.status == 2 and fragment in done.err and len(done.err) < 600, done.err[:600]


@pytest.mark.parametrize(
    ("arguments", "fragment"),
    [
        (["waiting_time_moment(1000000)"], "from 1 to 20"),
        (["queue_length_pmf(10^9)"], "terms"),
        (["waiting_time_cdf(1)", "--digits", "100000"], "from 1 to 120"),
    ],
)
def test_arguments_past_a_limit(cli, arguments, fragment):
    assert fragment in cli("derive", "production-line", *arguments).err


def test_values_cannot_make_a_tower_later():
    with pytest.raises(sp.PollingError):
        sp.PollingSystem([sp.Queue("9^x", 1)]).subs(x=10**12)
    with pytest.raises(sp.InputError, match="100,000 queues"):
        example("token-ring").subs(N=10**9)


def test_a_maximum_of_what_has_no_value_is_an_error_or_nan():
    system = sp.PollingSystem([sp.Queue(0, 1)], sp.Cyclic("1/max(1, 2 + log(x))"))
    with pytest.raises(sp.InputError, match="no finite value"):
        system.subs(x=0)
    assert sp.export(sp.mean_step_time(system))(x=1) == 0.5


def test_real_use_is_within_the_limits():
    row = ", ".join(["0.005"] * 100 + ["0.0025"] * 200)
    dense = f'[routing]\nkind = "markov"\nswitchover = 1\nmatrix = [{f"[{row}], " * 300}]\n{rate(0.001)}\ncount = 300'
    assert sum(sp.visit_frequency(read_model(dense, {}), method="float").value[:100]) == pytest.approx(0.5)
    many = read_model("".join(f"{rate(f'{i}e-9')}\n" for i in range(1, 10_001)), {})
    assert len(many.queues) == 10_000 and sp.stability(many).stable


PIECES = [
    *"x019.+-*/^()[],=e_ λ²₁−\"'\\#\n",
    "sqrt(",
    "exp(",
    "log(",
    "max(",
    "tan(",
    "abs(",
    "999",
    "1/0",
    "N",
    "mean=",
]
WORDS = [
    "exponential",
    "erlang",
    "moments",
    "uniform",
    "phase_type",
    "geometric",
    "bernoulli",
    "limited",
    "gated",
    "markov",
    "table",
    "random",
]
FORMULAS = st.lists(st.sampled_from(PIECES + WORDS), max_size=12).map("".join) | st.text(max_size=8)
VALID_FORMULAS = st.recursive(
    st.sampled_from(["0", "1", "-1", "x", "N", "1/2", "999", "1e300", "1e-300"]),
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "exp", "log", "tan", "abs", "cosh"]), inner)
        | st.builds("max({}, {})".format, inner, inner)
    ),
    max_leaves=5,
)
VALUES = st.recursive(
    st.sampled_from(["0", "1", "2", "-1", "0.5", "1e308", "nan", "true", "1979-05-27", '""', '"N"', "{}"])
    | st.builds('"{}"'.format, FORMULAS | VALID_FORMULAS)
    | st.builds(
        '"{}({}{})"'.format, st.sampled_from(WORDS), st.sampled_from(["", "mean=", "k=", "[], "]), VALID_FORMULAS
    ),
    lambda inner: st.lists(inner, max_size=3).map(lambda x: f"[{', '.join(x)}]") | inner.map("{{ rates = {} }}".format),
    max_leaves=5,
)
KEYS = [
    "format",
    "title",
    "name",
    "count",
    "next",
    "batch_size",
    "batch_rate",
    "mmpp",
    "kind",
    "order",
    "matrix",
    "sizes",
    "means",
    "queue",
    "batch",
    "routing",
    "taxicab",
    "parameters",
    "x",
]
FILES = [path.read_text().splitlines() for folder in (EXAMPLES, REFERENCE) for path in sorted(folder.glob("*.toml"))]


@settings(max_examples=600)
@given(FORMULAS | VALID_FORMULAS)
def test_any_formula_gives_a_model_or_an_error(text):
    for field in ("arrival_rate", "service", "discipline", "count"):
        try:
            assert sp.PollingSystem([sp.Queue(**{"service": 1, field: text})]).queues
        except sp.PollingError as error:
            assert "\n" not in str(error)


@settings(max_examples=1000)
@given(st.data())
def test_any_change_to_a_file_gives_a_model_or_an_error(data):
    lines = list(data.draw(st.sampled_from(FILES)))
    for _ in range(data.draw(st.integers(1, 2))):
        place = data.draw(st.integers(0, len(lines) - 1))
        key, value = lines[place].partition("=")[0], data.draw(VALUES)
        changes = [f"{key}= {value}", f"{lines[place]}\n{data.draw(st.sampled_from(KEYS))} = {value}", "", key + value]
        lines[place] = data.draw(st.sampled_from(changes))
    try:
        assert read_model("\n".join(lines), {}).queues
    except sp.PollingError as error:
        assert "\n" not in str(error)


@settings(max_examples=200)
@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"[[queue]]\nservice=1\n"]), st.binary(max_size=30))
def test_any_bytes_give_a_model_or_an_error(tmp_path, start, rest):
    (tmp_path / "a.toml").write_bytes(start + rest)
    try:
        assert sp.load(tmp_path / "a.toml").queues
    except sp.PollingError as error:
        assert "a.toml" in str(error)


def test_ctrl_c_ends_a_command_inside_a_call_to_flint(model_file):
    """The one call would take many minutes, so the command ends only if the signal does not wait for it."""
    claims = (
        "import flint, sys\nfrom symbolic_polling import Paper\npaper = Paper('slow')\n"
        "@paper.claim('1')\ndef slow():\n    print('started', file=sys.stderr, flush=True)\n"
        "    flint.fmpz(10**3000 + 1027).is_prime()\n"
    )
    arguments = [sys.executable, "-m", "symbolic_polling", "papers", model_file(claims, "slow.py")]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE) as command:
        try:
            assert command.stderr.readline() == b"started\n"
            before = psutil.Process(command.pid).cpu_times().user
            while psutil.Process(command.pid).cpu_times().user < before + 0.2:
                time.sleep(0.02)
            command.send_signal(signal.SIGINT)
            assert command.wait(timeout=30) == -signal.SIGINT and command.stderr.read() == b""
        finally:
            command.kill()
