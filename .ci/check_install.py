"""Installs the wheel, and the git checkout, into new environments and runs every command there.

The install and the home folder are read-only. Root ignores that, so as root the commands run
without the capability that lets it.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
QUICK = "steps=3000 validations=1 evaluation.selection_count=2 evaluation.test_count=2"
COMMANDS = [
    "--version",
    f"train env=relocation out=run {QUICK}",
    "solve bay.txt report=solve.html",
    "solve bay.txt restricted=false",
    "evaluate policies=six-rule,ppo,dqn,attention,run count=5 report=evaluate.html",
    "evaluate env=relocation_windows count=2 samples=2",
    "evaluate env=allocation count=2",
    "simulate bays=3 stacks=4 tiers=3 policies=dqn report=simulate.html",
    "ladder bays=3 stacks=4 tiers=3 report=ladder.html",
    "advise state=s.json bays=3 stacks=4 tiers=3 arrive=A1 report=advice.html",
    "allocate stock=4,0,7 arrivals=30 report=block.html",
    "plan stock=4,0,7 arrivals=30 seeds=2",
]


def install(requirement: str, folder: Path, borrow: bool) -> None:
    """With `borrow`, the dependencies come from this environment and are not fetched again."""
    venv.create(folder, with_pip=True)
    pip = [folder / "bin/python", "-m", "pip", "install", "-q", "-c", PROJECT / "constraints.txt"]
    options = ["--no-deps"] if borrow else []
    subprocess.run([*pip, *options, requirement], check=True)
    [packages] = folder.glob("lib/python*/site-packages")
    if borrow:
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for package in ("yard_env", "yard_io", "baselines", "agents", "yard_lab"):
        assert (packages / package / "py.typed").exists(), package


def run_read_only(environment: Path, scratch: Path) -> None:
    home, work = scratch / "home", scratch / "work"
    home.mkdir(parents=True)
    work.mkdir()
    (work / "bay.txt").write_text("3 6\n3 1 5 6\n2 2 4\n1 3\n")
    settings = {"PATH": os.defpath, "HOME": str(home), "TMPDIR": str(scratch)}
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    subprocess.run(["chmod", "-R", "a-w", environment, home], check=True)
    try:
        for folder in (environment, home):
            write = subprocess.run([*unprivileged, "touch", folder / "x"], capture_output=True)
            assert write.returncode, f"{folder} is still writable"
        for command in COMMANDS:
            print(f"{scratch.name}: yard {command}", flush=True)
            words = [*unprivileged, environment / "bin/yard", *command.split()]
            done = subprocess.run(words, cwd=work, env=settings, capture_output=True, text=True)
            assert done.returncode == 0 and done.stdout, done.stderr
        assert "<script>" in (work / "solve.html").read_text()
    finally:
        subprocess.run(["chmod", "-R", "u+w", environment, home], check=True)


def check(scratch: Path, way: str, requirement: str) -> None:
    install(requirement, scratch / way / "environment", borrow=way == "git")
    run_read_only(scratch / way / "environment", scratch / way)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # Building from a copy keeps stale build folders out of the wheel and out of the checkout.
        litter = shutil.ignore_patterns(".*", "build", "runs", "*.egg-info", "__pycache__")
        source = shutil.copytree(PROJECT, scratch / "source", ignore=litter)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", scratch, source]
        subprocess.run(build, check=True, capture_output=True)
        [wheel] = scratch.glob("*.whl")
        with ThreadPoolExecutor() as pool:
            ways = ["wheel", "git"], [str(wheel), f"git+{PROJECT.as_uri()}"]
            list(pool.map(partial(check, scratch), *ways))


if __name__ == "__main__":
    main()
