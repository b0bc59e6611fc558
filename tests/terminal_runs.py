"""A capture in a process of its own, beside a console."""

import subprocess
import sys
from contextlib import contextmanager

GEAR = "--teeth", "65", "--module", "5", "--face-z", "240", "320"


@contextmanager
def capture_beside(console, floor):
    command = [sys.executable, "-m", "leadzero", "capture", "--config", str(floor.rig), *GEAR, "--yes"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=console.environment, encoding="utf-8", **pipes) as running:
        try:
            yield running
        finally:
            running.kill()
