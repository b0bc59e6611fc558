"""libmodbus, through mbpoll, reads and writes the simulator."""

import re
from urllib.parse import urlsplit

import pytest

from leadzero.simulators.servers import serve_modbus, serve_modbus_rtu
from tests.machine_rigs import Box, run


@pytest.fixture
def mbpoll(peer):
    async def poll(table, *options, write=()):
        at = urlsplit(table["url"])
        line = ("-p", at.port, at.hostname) if at.port else ("-m", "rtu", "-b", 19200, "-P", "none", at.path)
        ended = await run(peer("mbpoll"), "-1", "-o", 10, *options, *line, *write)
        values = [int(value) for value in re.findall(r"^\[\d+\]:\s+(-?\d+)", ended.stdout, re.M)]
        return values if ended.code == 0 else ended.stderr

    peer("mbpoll")
    return poll


@pytest.mark.parametrize("serve", [serve_modbus, serve_modbus_rtu])
@pytest.mark.parametrize(("byte_order", "flags"), [("CDAB", ()), ("ABCD", ("-B",))])
async def test_mbpoll_reads_and_writes_the_simulator(mbpoll, serve, byte_order, flags):
    box = Box(z=-12.5, done=7)
    async with serve(box, byte_order=byte_order) as table:
        assert await mbpoll(table, "-0", "-r", 100, "-c", 2, "-t", "4:int", *flags) == [3573290, -125000]
        # Without -0 it counts from 1, like a manual.
        assert await mbpoll(table, "-r", 105, "-c", 2) == [7, 1]
        assert await mbpoll(table, "-0", "-r", 112, "-t", "4:int", *flags, write=[2505000]) == []
    assert box.values["target_z"] == 250.5


async def test_the_simulator_refuses_what_a_fanuc_refuses(mbpoll):
    box = Box()
    async with serve_modbus(box) as table:
        assert "Illegal function" in await mbpoll(table, "-0", "-r", 118, write=[1])
        assert "Illegal function" in await mbpoll(table, "-0", "-r", 100, "-t", 3)
        assert "Illegal data address" in await mbpoll(table, "-0", "-r", 104, "-c", 7)
        assert "Illegal data address" in await mbpoll(table, "-0", "-r", 104, write=[1, 1])
    assert box.values == Box().values
