"""The shipped G-code and bridge on a headless LinuxCNC. Only .ci/linuxcnc runs this, in private namespaces.

The tests play the operator through LinuxCNC's own Python module, and take the axes' positions from it.
"""

import asyncio
import importlib
import os
import shutil
import socket
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest

from leadzero.controller.config.profiles import Choices, machine_files, write_files
from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.connect.machines.proving import plan_nudge
from leadzero.controller.connect.machines.signals import machine_on
from leadzero.drivers.errors import MachineFault
from leadzero.simulators.bench import Bench
from leadzero.simulators.indicators import SimulatedIndicator, serve_tcp
from leadzero.simulators.setup import Setup
from tests.machine_rigs import PATIENT, command, edit, open_signals, prove, section_of, until

HERE = Path(__file__).parent
HOME = Path("/mnt/grinder")
START = Setup()
MACHINES = {
    "mm": {"unit_mm": 1},
    "inch": {"unit_mm": 25.4},
    "read only": {"unit_mm": 1, "automatic": False},
    "wrapped": {"unit_mm": 1, "wrapped": True},
}
AS_NOBODY = (
    "mount -t tmpfs tmpfs /tmp && exec setpriv --reuid nobody --regid nogroup --clear-groups "
    "linuxcnc -r grinder.ini"
)


def configure(unit_mm, automatic=True, wrapped=False):
    shutil.rmtree(HOME, ignore_errors=True)
    write_files(HOME, machine_files("linuxcnc", Choices(z_limits=START.z_limits if automatic else None)))
    edit(HOME / "rig.toml", "machine", **PATIENT)
    ini = (HERE / "grinder.ini").read_text().replace("$units", "mm" if unit_mm == 1 else "inch")
    for joint, (axis, kind, unit) in enumerate(
        (("X", "LINEAR", unit_mm), ("Z", "LINEAR", unit_mm), ("C", "ANGULAR", 1))
    ):
        limits = {"MIN_LIMIT": -9000, "MAX_LIMIT": 9000, "MAX_VELOCITY": 400, "MAX_ACCELERATION": 2000}
        keys = "".join(f"{key} = {value / unit}\n" for key, value in limits.items())
        ini += f"[AXIS_{axis}]\n{keys}[JOINT_{joint}]\nTYPE = {kind}\nHOME_SEQUENCE = 0\nFERROR = 9\n{keys}"
    (HOME / "grinder.ini").write_text(ini.replace("[AXIS_C]", f"[AXIS_C]\nWRAPPED_ROTARY = {wrapped:d}"))
    shutil.copy(HERE / "grinder.hal", HOME)
    (HOME / "tool.tbl").write_text("T1 P1 Z1\n")
    (HOME / "other.ngc").write_text("G4 P60\nM2\n")
    (HOME / "display").write_text("#!/bin/sh\nhalcmd -f leadzero.hal && touch ready && cat\n")
    (HOME / "display").chmod(0o755)
    for path in (HOME, *HOME.iterdir()):
        shutil.chown(path, "nobody")


class Operator:
    def __init__(self, unit_mm):
        self.cnc = importlib.import_module("linuxcnc")
        self.status, self.panel = self.cnc.stat(), self.cnc.command()
        self.unit_mm = unit_mm
        self.section = load_rig(HOME / "rig.toml").machine

    def now(self):
        self.status.poll()
        return self.status

    def axes(self):
        position = self.now().actual_position
        return position[5], position[2] * self.unit_mm

    def running(self):
        return self.now().interp_state != self.cnc.INTERP_IDLE

    def press(self, button, *args):
        getattr(self.panel, button)(*args)
        assert self.panel.wait_complete(60) == self.cnc.RCS_DONE

    async def set_up(self):
        """Homes, sets offsets that the program must ignore, and goes to where the stylus touches."""
        self.press("abort")
        self.press("state", self.cnc.STATE_ESTOP_RESET)
        self.press("state", self.cnc.STATE_ON)
        if not all(self.now().homed[:3]):
            self.press("mode", self.cnc.MODE_MANUAL)
            self.panel.home(-1)
            await until(lambda: all(self.now().homed[:3]))
        self.press("mode", self.cnc.MODE_MDI)
        for block in ("G21 G10 L2 P1 Z17 C40", f"G53 G0 Z{START.start_z} C{START.start_c}", "G20 G91"):
            self.press("mdi", "G90 " + block if "G53" in block else block)
            await until(lambda: not self.running())

    async def start(self, program="leadzero.ngc"):
        self.press("mode", self.cnc.MODE_AUTO)
        self.press("program_open", str(HOME / program))
        self.panel.auto(self.cnc.AUTO_RUN, 0)
        await until(self.running)
        if program == "leadzero.ngc":
            await self.shows(state=1)

    async def shows(self, **wanted):
        async with asyncio.timeout(30), open_signals(self.section) as signals:
            while await signals.read(list(wanted)) != wanted:  # noqa: ASYNC110
                await asyncio.sleep(0.01)


@pytest.fixture(scope="module", params=["mm", "inch"])
def machine(request):
    private = os.environ.get("LEADZERO_IN_NAMESPACES") and [n for _, n in socket.if_nameindex()] == ["lo"]
    if not private:
        pytest.fail("LinuxCNC may run only in private namespaces: use .ci/linuxcnc")
    configure(**MACHINES[request.param])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(HOME))
        patch.setattr(sys, "path", [*sys.path, "/usr/lib/python3/dist-packages"])
        environment = {"HOME": str(HOME), "PATH": "/usr/bin:/usr/sbin", "USER": "nobody"}
        launch = ["unshare", "--mount", "sh", "-c", AS_NOBODY]
        with subprocess.Popen(launch, cwd=HOME, env=environment, stdin=subprocess.PIPE) as process:
            asyncio.run(until(lambda: (HOME / "ready").exists() or process.poll() is not None, 120))
            assert process.poll() is None
            yield Operator(MACHINES[request.param]["unit_mm"])


@pytest.fixture
async def operator(machine):
    await machine.set_up()
    await machine.start()
    return machine


@pytest.mark.parametrize("machine", ["mm"], indirect=True)
async def test_capture_with_the_axes_feeding_the_simulated_gear(operator):
    bench = Bench(START, time.monotonic)

    def follow():
        bench.stylus.follow(bench.now(), *operator.axes())

    def shown():
        follow()
        return bench.stylus.shown(bench.now())

    async with serve_tcp(SimulatedIndicator("mitutoyo", shown)) as port:
        rig = edit(HOME / "rig.toml", "indicator", port=port, poll_interval=0.02, timeout=10)
        gear = ("--teeth", 65, "--module", 5, "--face-z", 240, 320)
        capture = asyncio.create_task(command("capture", "--config", rig, *gear, "--yes", "--json"))
        await until(lambda: follow() or capture.done(), 280)
    result = capture.result().json
    print(f"helix angle {result['helix_angle_deg']:.5f}° ± {result['uncertainty_deg']:.5f}°")
    assert (result["hand"], result["helix_angle_deg"]) == ("left", pytest.approx(13, abs=0.0015))
    assert bench.stylus.crash is None
    await operator.shows(state=1)


async def test_c_goes_the_short_way_through_zero_and_a_repeated_request_moves_once(operator):
    async with open_signals(operator.section) as signals, machine_on(signals, operator.section) as machine:
        await machine.move(0.5, 313, 0.3)
        assert operator.axes() == pytest.approx((360.5, 313), abs=1e-4)
        done = (await signals.read(["done"]))["done"]
        await signals.write({"target_z": 314, "request": done})
        await asyncio.sleep(0.5)
        await machine.move(359.5, 313, 0.3)
        assert operator.axes() == pytest.approx((359.5, 313), abs=1e-4)


@pytest.mark.parametrize("proof", ["stop", "heartbeat"])
async def test_a_move_is_cut_short_and_stays_stopped_until_the_operator_restarts(operator, proof):
    nudge = plan_nudge(operator.section, START.start_z)
    assert "stopped" in await prove(operator.section, proof, nudge)
    assert not operator.running()
    halted = operator.axes()
    assert START.start_z + nudge.z_mm + 0.01 < halted[1] < START.start_z
    await operator.shows(state=3)
    await operator.start()
    await asyncio.sleep(0.5)
    assert operator.axes() == halted
    assert "works" in await prove(operator.section, "move", nudge)


@pytest.mark.parametrize(("z", "seconds"), [(336, 9), (300, 0.5), (313, 0)])
async def test_the_program_keeps_its_own_limits(operator, z, seconds):
    async with open_signals(operator.section) as signals:
        request = (await signals.read(["done"]))["done"] + 1
        move = {"target_c": START.start_c, "target_z": z, "move_time": seconds}
        await signals.write(move | {"request": request})
    await operator.shows(state=3)
    assert operator.axes() == pytest.approx((START.start_c, START.start_z), abs=1e-4)


async def test_the_heartbeat_is_watched_only_from_the_start_of_a_move(operator):
    await asyncio.sleep(2.1)
    async with open_signals(operator.section) as signals:
        request = (await signals.read(["done"]))["done"] + 1
        await signals.write(
            {"target_c": START.start_c, "target_z": 313, "move_time": 0.1, "request": request}
        )
    await operator.shows(state=1, done=request, z=313)


async def test_another_program_is_neither_taken_for_the_mailbox_nor_stopped(operator):
    operator.press("abort")
    await operator.shows(state=0)
    await operator.start("other.ngc")
    async with open_signals(operator.section) as signals, machine_on(signals, operator.section) as machine:
        with pytest.raises(MachineFault, match="not running"):
            await machine.check_ready()
        assert await machine.stop()
    await asyncio.sleep(0.5)
    assert operator.running()


@pytest.mark.parametrize("machine", ["read only", "wrapped"], indirect=True)
async def test_a_bridge_that_may_not_move_gives_positions_and_takes_no_write(machine):
    await machine.set_up()
    whole = tomllib.loads(machine_files("linuxcnc", Choices(z_limits=START.z_limits))["rig.toml"])["machine"]
    async with open_signals(section_of(whole)) as signals:
        assert await signals.read(["c", "z"]) == {"c": START.start_c, "z": START.start_z}
        with pytest.raises(MachineFault, match="illegal function"):
            await signals.write({"request": 1})
