"""Follows the commissioning pages as a new user would: their commands, against `leadzero simulate`."""

import asyncio
import io
import json
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.connect.simulated import on_the_wire
from leadzero.controller.records.proofs import keep_proof
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Setup
from tests.machine_rigs import PATIENT, edit

DOCS = Path(__file__).parents[3] / "docs"
PAGE, MILL = ((DOCS / name).read_text("utf-8") for name in ("commissioning-grinder.md", "commissioning.md"))
LEADZERO = [sys.executable, "-X", "utf8", "-m", "leadzero"]


def steps(page=PAGE):
    """Each command, with the lines that the page says it prints."""
    for block in re.findall(r"```console\n(.*?)```", page, re.S):
        for step in block.split("$ leadzero ")[1:]:
            line, *printed = step.splitlines()
            yield line, printed


def test_the_page_from_the_first_command_to_a_lead(tmp_path):
    serve = re.sub(r"\d{4}", "0", re.search(r"(?m)^leadzero (simulate .*)", PAGE)[1]).split()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8", "bufsize": 1}
    with subprocess.Popen([*LEADZERO, *serve, "--json"], cwd=tmp_path, **pipes) as simulator:

        def wait_for(event):
            return next(news for news in map(json.loads, simulator.stdout) if news["event"] == event)

        try:
            served = (tmp_path / wait_for("ready")["rigs"]["modbus"]).read_text("utf-8")
            for line, printed in steps():
                for scheme in ("modbus", "socket"):
                    line = re.sub(rf"{scheme}://\S+", re.search(rf"{scheme}://[\d.:]+", served)[0], line)
                ended = subprocess.run(
                    [*LEADZERO, *shlex.split(line)],
                    cwd=tmp_path,
                    input="yes\n",
                    capture_output=True,
                    encoding="utf-8",
                )
                assert ended.returncode == 0, line + ended.stdout + ended.stderr
                assert [text for text in printed if text not in ended.stdout.replace("\\", "/")] == []
                if "--prove-" in line:
                    wait_for("stopped")
                    simulator.stdin.write("\n")
                    wait_for("obeyed")
                elif "--prove" in line:
                    wait_for("seated")
        finally:
            simulator.kill()
    assert line.startswith("capture") and re.search(r"12\.999\d+°|13\.000\d+°", ended.stdout)


async def test_the_mills_page_up_to_the_first_move(leadzero, tmp_path, monkeypatch):
    """Its moves take a minute on real time. The driver's own tests make them on virtual time."""
    monkeypatch.chdir(tmp_path)
    bench = Bench(Setup(), time.monotonic)
    async with on_the_wire(bench, "grbl") as rig:
        for line, printed in steps(MILL):
            line = re.sub(
                r"socket://\S+", rig.indicator.port, re.sub(r"grbl\+tcp://\S+", rig.machine.url, line)
            )
            monkeypatch.setattr(sys, "stdin", io.StringIO("no\n"))
            ended = await asyncio.to_thread(leadzero, *shlex.split(line))
            if line.startswith("init"):
                edit(tmp_path / "rig.toml", "machine", **PATIENT)
            if "--prove" in line:
                # As if the answer had been yes.
                keep_proof(load_rig(tmp_path / "rig.toml").machine)
            if line.startswith("capture") or "--prove" in line:
                assert "not confirmed" in ended.stderr
            else:
                assert ended.code == 0 and [text for text in printed if text not in ended.stdout] == []
    assert "ready at A 357.329°, X 312.825" in ended.stderr and bench.grinder.moves == 0
