"""Running exported code in each backend and language."""

import pickle
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from models import floats

import symbolic_polling as sp
from symbolic_polling.output.code.routine import function_name
from symbolic_polling.output.export import write_code


def run_python(path, name, point, size):
    value = runpy.run_path(str(path))[name](**point)
    return np.concatenate([np.ravel(x) for x in value.values()]) if isinstance(value, dict) else np.ravel(value)


def run_c(path, name, point, size):
    call = ", ".join([*map(repr, point.values()), "out"])
    body = f'double out[{size}]; {name}({call}); for (int i = 0; i < {size}; i++) printf("%.17g ", out[i]);'
    (path.parent / "main.c").write_text(
        f'#include <complex.h>\n#include <stdio.h>\n#include "{path.name}"\nint main(void) {{ {body} }}\n'
    )
    subprocess.run(
        ["gcc", "-std=c99", "-D_XOPEN_SOURCE=700", "-Wall", "-Werror", "-pedantic", "main.c", "-lm"],
        cwd=path.parent,
        check=True,
    )
    return np.array(subprocess.check_output([path.parent / "a.out"]).split(), dtype=float)


def run_octave(path, name, point, size):
    values = ", ".join(map(repr, point.values()))
    call = f'warning("error", "Octave:language-extension"); printf("%.17g ", {name}({values}))'
    return np.array(subprocess.check_output(["octave-cli", "-q", "--eval", call], cwd=path.parent).split(), dtype=float)


@pytest.fixture(params=["numpy", "numba", "mpmath", ".py", ".c", ".m"])
def evaluate(request, tmp_path):
    """Evaluate a result at a point, in one backend or language; return its entries in a row."""
    kind = request.param
    if (tool := {".c": "gcc", ".m": "octave-cli"}.get(kind)) and not shutil.which(tool):
        pytest.skip(f"needs {tool}")

    def run(result, values):
        function = sp.export(result, "numpy" if kind.startswith(".") else kind)
        point = {function._spellings[name]: float(x) for name, x in values.items() if name in function._spellings}
        if not kind.startswith("."):
            value = pickle.loads(pickle.dumps(function))(**point)
            return np.concatenate([floats(x).ravel() for x in (value.values() if isinstance(value, dict) else [value])])
        name = function_name(result._solution)
        write_code(result, tmp_path / f"{name}{kind}")
        size = sum(block.entries.size for block in result._solution.blocks.values())
        runner = {".py": run_python, ".c": run_c, ".m": run_octave}[kind]
        return runner(
            tmp_path / f"{name}{kind}", name, {argument: point[argument] for argument in function.arguments}, size
        )

    run.kind = kind
    return run
