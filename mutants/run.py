"""Put each fault of faults.toml into a copy of the package, and see that it changes a verdict of `papers`.

Usage: run.py [WORDS], for the faults whose names have the words. Run: make mutants

A fault names the claim that is expected to notice it, which saves running them all. If that claim does not, all are
run. A claim that only raises an error has not noticed. Mutation tools make faults by the thousand and judge them by a
test suite; these are the mistakes that a researcher could make, judged by the papers alone.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SECONDS_A_CLAIM = 30


def faults() -> list[dict[str, str]]:
    listed = tomllib.loads(Path(__file__).with_name("faults.toml").read_text(encoding="utf-8"))
    return [{"name": name, **fault} for name, fault in listed.items()]


def notice(expected: str) -> None:
    """Print the first claim whose verdict is not the recorded one. This runs on the copy."""
    from symbolic_polling import PollingError
    from symbolic_polling.algebra.budget import limits
    from symbolic_polling.verification.paper import claims_of, run_claim
    from symbolic_polling.verification.sources import SHIPPED, find_papers

    claims = [(paper, claim) for name in SHIPPED for paper in find_papers(name) for claim in claims_of(paper)]
    for paper, claim in sorted(claims, key=lambda own: f"{own[0].name} {own[1].label}" != expected):
        with suppress(PollingError), limits(SECONDS_A_CLAIM):
            finding = run_claim(paper, claim)
            if not finding.as_recorded and "time limit" not in str(finding.outcome):
                print(f"{paper.name} {claim.label}: {claim.expect} -> {finding.verdict}")
                return


def is_noticed(fault: dict[str, str]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "symbolic_polling", Path(folder, "symbolic_polling"))
        shutil.copytree(ROOT / "derivations", package / "derivations")
        source = (path := package / fault["file"]).read_text(encoding="utf-8")
        path.write_text(source.replace(fault["old"], fault["new"]), encoding="utf-8")
        command = [sys.executable, __file__, "--notice", fault["claim"]]
        done = subprocess.run(command, env=os.environ | {"PYTHONPATH": folder}, capture_output=True, text=True)
    print(f"{fault['name']:<58} {done.stdout.strip() or 'SURVIVED ' + done.stderr[-300:]}", flush=True)
    return bool(done.stdout)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--notice"]:
        notice(sys.argv[2])
        sys.exit()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        noticed = list(pool.map(is_noticed, (x for x in faults() if " ".join(sys.argv[1:]) in x["name"])))
    print(f"{len(noticed)} faults, {noticed.count(False)} survived")
    sys.exit(not all(noticed))
