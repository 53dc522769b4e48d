"""What a release promised: its names, signatures, flags and keys, and its model files."""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import typer
from models import example, floats, same

import symbolic_polling as sp
from symbolic_polling import examples
from symbolic_polling.cli.commands import app
from symbolic_polling.model.decoding import read_text
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.request import Options
from symbolic_polling.verification.sources import SHIPPED

HERE = Path(__file__).parent
FORMAT_1 = sorted((HERE / "format_1").glob("*.toml"))


def parameters(name, function):
    """Yield a line for each parameter, so that one may be added without changing a line."""
    for place, parameter in enumerate(x for x in inspect.signature(function).parameters.values() if x.name != "self"):
        if not parameter.name.startswith("_"):
            where = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else f"place {place}"
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
            yield f"{name}({stars}{parameter.name}{default}): {where}"


def members(name, instance):
    for member in (member for member in dir(instance) if not member.startswith("_")):
        yield f"{name}.{member}"
        if inspect.isfunction(function := inspect.getattr_static(instance, member)):
            yield from parameters(f"{name}.{member}", function)


def python_interface():
    model = example("vacations", b=1, b2=2, r=1)
    wait = sp.mean_waiting_time(model)
    made = {
        "Result": wait,
        "Verdict": sp.verify(wait, 1),
        "Sweep": sp.sweep(model, "visit_time", {"lambda": [0.5]}),
        "Paper": sp.Paper("a"),
        "export()": sp.export(wait),
        "stability()": sp.stability(model),
    }
    for name in sp.__all__:
        item = getattr(sp, name)
        if isinstance(item, type) and issubclass(item, Exception):
            yield f"{name}: a {item.__base__.__name__}"
            continue
        yield name
        yield from () if name in ("Result", "Verdict", "Sweep") else parameters(name, item)
        yield from members(name, item) if isinstance(item, type) and name not in made else ()
    for name, instance in made.items():
        yield from members(name, instance)
    yield from parameters("moment_equations().solve", sp.moment_equations(model, 1).solve)
    yield from (f"option {name}" for name in Options.__annotations__)


def command_line():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        for place, parameter in enumerate(command.params):
            is_flag = parameter.opts[0].startswith("-")
            words = parameter.opts if is_flag else [f"argument {place + 1}, {parameter.name}"]
            yield from (f"symbolic-polling {name} {word}{' (required)' * parameter.required}" for word in words)
    yield from (f"quantity {name}" for name in QUANTITIES)
    yield from (f"paper {name}" for name in SHIPPED)
    yield from (f"example {name}" for name in examples.names())


def keys(place, data):
    for item in data if isinstance(data, list) else [data]:
        for key, value in item.items() if isinstance(item, dict) else ():
            yield f"{place}.{key}"
            yield from keys(f"{place}.{key}", value) if key != "counterexample" else ()


def written_data(cli, folder):
    (folder / "a.py").write_text("import symbolic_polling as s\np = s.Paper('a')\np.claim('1')(lambda: s.verify(1, 2))")
    for arguments in (
        ["derive", "vacations", "stability", "conservation_law"],
        ["derive", "production-line", "mean_waiting_time", "routing_eigenvalues", "--method", "float"],
        ["derive", "taxicab", "routing_eigenvalues"],
        ["verify", "vacations", r"EV_1 = \rho"],
        ["papers", folder / "a.py"],
    ):
        yield from keys(f"JSON of {arguments[0]}", json.loads(cli(*arguments, "--format", "json").out))
    cli("sweep", "repair-crew", "visit_time", "--over", "drive=0.1:0.2:2", "--method", "float", "-o", folder / "a.csv")
    yield "CSV " + (folder / "a.csv").read_text().splitlines()[0]


def test_the_public_interface_is_the_recorded_one(cli, tmp_path):
    found = {*python_interface(), *command_line(), *written_data(cli, tmp_path)}
    (tmp_path / "contract.txt").write_text("\n".join(sorted(found)) + "\n")
    recorded = set((HERE / "contract.txt").read_text().splitlines())
    assert recorded - found == set(), "a released program may rely on these: put them back"
    assert found - recorded == set(), f"make these private, or promise them by copying {tmp_path / 'contract.txt'}"


@pytest.mark.parametrize("backend", ["numpy", "numba", "mpmath"])
def test_a_function_that_the_first_release_exported_still_loads(backend):
    function = pickle.loads((HERE / "format_1" / "exported.pickle").read_bytes())[backend]
    queues = [sp.Queue("1/4", "exponential(mean=1)", "gated"), sp.Queue("1/5", 1)]
    law = sp.conservation_law(sp.PollingSystem(queues, sp.Random(["1/4", "3/4"], 2))).value
    for copy in (function, pickle.loads(pickle.dumps(function))):
        found = copy(lambda_=0.25, b=1, r=2, p=0.25, q=[0.75, 0.5])
        np.testing.assert_allclose(floats(found.right_side), [float(law.right_side), np.nan], rtol=1e-13)


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
def test_functions_that_the_second_release_exported_still_load(backend):
    stored = pickle.loads((HERE / "format_1" / "exported-0.2.pickle").read_bytes())
    waits = stored["waits"][backend](r=1, **{f"lambda_{i}": 0.1 for i in range(1, 8)})
    cycle = sp.PollingSystem([sp.Queue(0.1, 1, "gated", count=7)], sp.Cyclic(1))
    np.testing.assert_allclose(floats(waits), floats(sp.mean_waiting_time(cycle).value), rtol=1e-13)
    law = stored["law"][backend](lambda_i=[0.1] * 7, beta_i=1, beta2_i=1, s_i=1, s2_i=1, G=range(1, 8), L=[])
    np.testing.assert_allclose(floats(law.right_side), float(sp.conservation_law(cycle).right_side), rtol=1e-13)


def test_the_version_is_one(cli):
    assert cli("--version").out == f"symbolic-polling {sp.__version__}\n"
    assert f"\nversion: {sp.__version__}\n" in (HERE.parent / "CITATION.cff").read_text()


@pytest.mark.parametrize("path", FORMAT_1, ids=lambda path: path.stem)
def test_a_format_1_file_opens_and_means_the_same(path):
    """Each file starts with what its values are, as lines `# expression -> value`."""
    names = {**{name: getattr(sp, name) for name in sp.__all__}, "model": sp.load(path)}
    facts = [line[2:].split(" -> ") for line in read_text(path).splitlines() if " -> " in line]
    assert facts
    for expression, expected in facts:
        value = eval(expression, names)
        value = value.value if isinstance(value, sp.Result) else value
        if isinstance(value, str):
            assert value == expected
        else:
            assert all(
                same(*pair) for pair in zip(np.array(value, dtype=object).flat, expected.split(", "), strict=True)
            ), (
                expression,
                value,
            )
