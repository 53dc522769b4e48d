import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info"))
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    subprocess.run([*pip, "--target", site, source], check=True)

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*") if path.suffix in (".py", ".toml", ".typed")}

    papers = {"derivations" / path for path in files(source / "derivations")}
    assert files(site / "symbolic_polling") == files(source / "symbolic_polling") | papers
    assert not (site / "derivations").exists()
    command = [
        sys.executable,
        site / "bin" / "symbolic-polling",
        "verify",
        "vacations",
        "visit_frequency[1] = 1",
    ]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, check=True)
