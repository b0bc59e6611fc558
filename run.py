"""Sets up a private environment in .venv, then runs leadzero or its tests. Needs only Python.

python run.py demo         any leadzero command
python run.py test         the tests; further arguments go to pytest
python run.py test-sweeps  the further cases of the tests that make whole simulated runs
python run.py test-pages   the tests of the console's pages, in Chromium
python run.py lint         ruff, mypy and the import rules
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
PAGE_TESTS = "tests/controller/console/pages"
TESTS = {
    "test": [f"--ignore={PAGE_TESTS}", "-m", "not sweep"],
    "test-sweeps": [f"--ignore={PAGE_TESTS}", "-m", "sweep"],
    "test-pages": [PAGE_TESTS],
}
PACKAGES = ("leadzero", "controller", "drivers", "simulators", "configs")


def install(extra: str) -> None:
    """Only when the project's requirements, or its folder, have changed since the last time."""
    needs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(needs + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Setting up {VENV}. This takes a minute or two, once.", file=sys.stderr)
    steps = [
        [PYTHON, "-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", f".[{extra}]" if extra else "."]
    ]
    if not any(SCRIPTS.glob("pip*")):
        steps.insert(0, [sys.executable, "-m", "venv", str(VENV)])
    for step in steps:
        if subprocess.call(step, cwd=ROOT, stdout=sys.stderr):
            sys.exit("The set-up failed, as shown above. Without internet, see docs/install.md.")
    stamp.write_text(digest)


def lint() -> int:
    """mypy and import-linter need the packages as they are installed, so they check a copy that is laid out so."""
    tree = ROOT / "build" / "lint"
    shutil.rmtree(tree / "leadzero", ignore_errors=True)
    for name in PACKAGES:
        place = tree / "leadzero" / ("" if name == "leadzero" else name)
        shutil.copytree(ROOT / name, place, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tree)
    checks = {
        "ruff check .": ROOT,
        "ruff format --check .": ROOT,
        "mypy": tree,
        "mypy --platform win32 --cache-dir .mypy_windows": tree,
        "lint-imports --no-logo": tree,
    }
    tools = ((check.split(), folder) for check, folder in checks.items())
    return max(subprocess.call([str(SCRIPTS / tool), *rest], cwd=folder) for (tool, *rest), folder in tools)


def main(args: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("leadzero needs Python 3.11 or later.")
    if args and args[0] in TESTS:
        install("test,peers" if os.environ.get("LEADZERO_REQUIRE_PEERS") else "test")
        # Many tests wait on real time, so four at once are faster even on two cores. Four browsers starve the devices.
        command = [
            PYTHON,
            "-m",
            "pytest",
            "-q",
            "-n",
            "3" if args[0] == "test-pages" else "4",
            "--dist=loadfile",
            "--no-loadscope-reorder",
            *(args[1:] or TESTS[args[0]]),
        ]
        # Hundreds of tests start leadzero anew. Without its bytecode, each would compile it again.
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        environment.setdefault("OPENBLAS_NUM_THREADS", "1")
        return subprocess.call(command, cwd=ROOT, env=environment)
    if args == ["lint"]:
        install("lint")
        return lint()
    install("")
    command = [PYTHON, "-m", "leadzero", *args]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Ctrl-C and Ctrl-Break reach leadzero too, which must be left to stop the machine in its own time.
    for number in (signal.SIGINT, signal.SIGBREAK):
        signal.signal(number, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
