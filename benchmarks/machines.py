"""How long a poll takes over each protocol on loopback, and a stop that finds a read stuck ahead of it."""

import asyncio
import os
import sys
import tempfile
import time
from functools import partial
from statistics import median
from typing import Any

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.machines.kinds import kind_of
from leadzero.simulators.grinder import Grinder
from leadzero.simulators.servers import Wire, serve_modbus, serve_modbus_rtu, serve_opcua
from leadzero.simulators.setup import Setup

POLL = ("state", "done", "c", "z")
LIMITS = {"z_limits": (225, 335), "z_speed": 20, "c_speed": 30}


async def measure(name: str, serve: Any) -> None:
    wire, polls, stops = Wire(), [], []
    async with (
        serve(Grinder(Setup(), time.monotonic), wire=wire) as table,
        kind_of(section := MachineSection.model_validate(table | LIMITS)).signals(section) as signals,
    ):
        for _ in range(300):
            began = time.perf_counter()
            await signals.read(POLL)
            polls.append(time.perf_counter() - began)
        for _ in range(5):
            await signals.read(POLL)
            wire.drop_reply("c")
            stuck = asyncio.create_task(signals.read(POLL))
            await asyncio.sleep(0.6)
            began = time.perf_counter()
            await signals.write({"stop": 1})
            stops.append(time.perf_counter() - began)
            await asyncio.gather(stuck, return_exceptions=True)
    print(
        f"{name:<18} poll {median(polls) * 1000:5.2f} ms (median), stop {max(stops) * 1000:4.0f} ms (worst)"
    )


async def main() -> None:
    await measure("OPC UA", serve_opcua)
    await measure("OPC UA, encrypted", partial(serve_opcua, encrypted=True))
    await measure("Modbus TCP", serve_modbus)
    if sys.platform != "win32":
        await measure("Modbus RTU, pty", serve_modbus_rtu)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["LEADZERO_HOME"] = home
        asyncio.run(main())
