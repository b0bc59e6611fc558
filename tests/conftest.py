"""Fixtures for every test."""

import json
import os
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from leadzero.controller.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED_CASES = Path(__file__).parents[2] / "shared" / "cases"


@pytest.fixture(autouse=True)
def _private_folders(tmp_path, monkeypatch):
    """No test touches the user's own records, certificates or locks."""
    monkeypatch.setenv("LEADZERO_STORE", str(tmp_path / "records.sqlite"))
    monkeypatch.setenv("LEADZERO_HOME", str(tmp_path / "home"))


@dataclass
class Outcome:
    code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.code == 0, self.stderr
        return json.loads(self.stdout)


@pytest.fixture
def leadzero(capsys):
    """Runs the command in this process."""

    def run(*args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(arg) for arg in args])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def shared_cases():
    """Reads a file of reference cases that is kept outside the project."""

    def read(name):
        if not (SHARED_CASES / name).exists():
            pytest.skip(f"the reference cases in {name} are not beside this checkout")
        return json.loads((SHARED_CASES / name).read_text("utf-8"))

    return read


@pytest.fixture
def peer():
    """Finds third-party software. Without it a test skips, or fails where LEADZERO_REQUIRE_PEERS is set."""

    def find(name, found=...):
        if found is ...:
            found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
        if not found:
            missing = pytest.fail if os.environ.get("LEADZERO_REQUIRE_PEERS") else pytest.skip
            missing(f"{name} is not installed; .ci/run installs it")
        return found

    return find


# These wait on real time for minutes. Started last, they would leave the other workers idle.
SLOW_FILES = (
    "cli/test_commissioning.py",
    "peers/test_node_servers.py",
    "pages/test_measure.py",
    "pages/test_whole_job.py",
    "pages/test_setup.py",
    "pages/test_records.py",
    "guided/test_commands.py",
    "cli/test_capture.py",
    "cli/test_check.py",
    "console/test_api.py",
    "capture/test_used_gears.py",
    "capture/test_mistakes.py",
    "capture/test_safety.py",
    "capture/test_search.py",
    "inspection/test_inspection.py",
    "measure/test_imperfect_machine.py",
)


# Each case of these is a whole simulated run. `run.py test` takes a sample of the cases, and `test-sweeps` the rest.
SWEEP_FOLDER, SAMPLE_EVERY = "tests/controller/measure/", 8


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        test = item.nodeid.partition("[")[0]
        if test.startswith(SWEEP_FOLDER) and cases[test] % SAMPLE_EVERY:
            item.add_marker("sweep")
        cases[test] += 1
    items.sort(key=lambda item: not item.path.as_posix().endswith(SLOW_FILES))
