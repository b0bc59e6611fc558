"""What must hold over OPC UA, Modbus TCP and Modbus RTU alike."""

import asyncio
import sys
import time
from contextlib import asynccontextmanager

import pytest

from leadzero.controller.connect.machines.signals import machine_on
from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.handshake import SignalAxes
from leadzero.simulators.grinder import Grinder
from leadzero.simulators.servers import Wire, serve_modbus, serve_modbus_rtu, serve_opcua
from leadzero.simulators.setup import Setup
from tests.machine_rigs import Box, open_signals, section_of, until, with_signals

NO_PTY = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")


@pytest.fixture(params=[serve_opcua, serve_modbus, pytest.param(serve_modbus_rtu, marks=NO_PTY)])
def serve(request):
    return request.param


@pytest.fixture
def connected(serve):
    @asynccontextmanager
    async def connect(mailbox, **keys):
        wire = Wire()
        async with serve(mailbox, wire=wire) as table, open_signals(section_of(table, **keys)) as signals:
            yield signals, wire, section_of(table, **keys)

    return connect


def writes_of(wire, name):
    return [values[name] for values in wire.writes if name in values]


async def test_request_is_written_last_and_alone(connected):
    async with connected(Box(z=-3.25)) as (signals, wire, _):
        assert await signals.read(["state", "c", "z"]) == {"state": 1, "c": 357.329, "z": -3.25}
        await signals.write({"request": 4, "target_c": 1.5, "target_z": -2, "move_time": 0.25})
    assert wire.writes == [{"target_c": 1.5, "target_z": -2, "move_time": 0.25}, {"request": 4}]


async def test_a_write_whose_reply_is_lost_moves_the_machine_once(connected):
    grinder = Grinder(Setup(), time.monotonic, watchdog_s=60)
    async with (
        connected(grinder, timeout=1) as (signals, wire, section),
        machine_on(signals, section) as machine,
    ):
        wire.drop_reply("request")
        end = await machine.move(0.5, 313, 0.2)
        assert (end.c_deg, end.z_mm, grinder.moves) == (0.5, 313, 1)
        await machine.move(0.6, 313, 0.02)
    assert writes_of(wire, "request") == [1, 2]


async def test_after_a_timeout_nothing_is_resent_and_a_stop_gets_through(connected):
    box = Box()
    async with connected(box, timeout=1) as (signals, wire, _):
        box.online = False
        with pytest.raises(NoReply, match="did not answer in 1 s"):
            await signals.write({"request": 1})
        box.online = True
        await signals.write({"stop": 1})
    assert wire.writes == [{"stop": 1}]


@pytest.mark.parametrize("cancel", [True, False])
async def test_a_stop_does_not_wait_for_a_stuck_read(connected, cancel):
    box = Box()
    async with connected(box) as (signals, wire, _):
        wire.drop_reply("c")
        stuck = asyncio.create_task(signals.read(["c", "z"]))
        await until(lambda: not wire.pending_drops)
        if cancel:
            stuck.cancel()
        # Half the read's own timeout.
        async with asyncio.timeout(5):
            await signals.write({"stop": 1})
        stuck.cancel()
        await asyncio.gather(stuck, return_exceptions=True)
    assert box.values["stop"] == 1


async def test_concurrent_and_cancelled_calls_never_get_each_others_replies(connected):
    async with connected(Box()) as (signals, _, _):
        for turns in range(8):
            cancelled = asyncio.create_task(signals.read(["c"]))
            for _ in range(turns):
                await asyncio.sleep(0)
            cancelled.cancel()
            calls = signals.read(["z"]), signals.write({"heartbeat": turns}), signals.read(["c"])
            assert await asyncio.gather(*calls) == [{"z": 312.825}, None, {"c": 357.329}]


async def test_a_blocked_event_loop_does_not_drop_the_connection(connected):
    async with connected(Box(), timeout=1) as (signals, wire, _):
        await signals.read(["c"])
        connections = wire.connections
        time.sleep(1.3)  # noqa: ASYNC251
        assert await signals.read(["z"]) == {"z": 312.825}
        assert wire.connections == connections


async def test_an_inch_machine_is_read_and_written_in_mm(serve):
    box = Box(z=12.0)
    async with serve(box) as table, open_signals(section := section_of(table, unit="inch")) as signals:
        assert await signals.read(["c", "z"]) == {"c": 357.329, "z": 304.8}
        await signals.write({"target_z": 254})
    assert (box.values["target_z"], section.z_step) == (10, 0.00254)


async def test_a_read_only_machine_takes_no_write(serve):
    wire = Wire()
    async with serve(Box(), wire=wire, read_only=True) as table, open_signals(section_of(table)) as signals:
        assert list(table["signals"]) == ["c", "z"]
        with pytest.raises(MachineFault, match="no signal `stop`"):
            await signals.write({"stop": 1})
        with pytest.raises(MachineFault, match="may not be written by the PC"):
            await signals.write({"c": 1})
    assert wire.writes == []


async def test_a_failed_connect_is_reported(serve):
    async with serve(Box()) as table:
        section = section_of(table)
    with pytest.raises(MachineFault, match=r"refused the connection|does not exist"):
        async with open_signals(section):
            pass


@pytest.mark.parametrize(("serve", "other"), [(serve_opcua, serve_modbus), (serve_modbus, serve_opcua)])
async def test_a_url_with_the_other_protocols_port_is_a_clear_fault(serve, other):
    async with serve(Box()) as table, other(Box()) as wrong:
        url = table["url"].rpartition(":")[0] + ":" + wrong["url"].rpartition(":")[2]
        with pytest.raises(MachineFault, match=r"Check that `url` names|Check the cable"):
            async with open_signals(section_of(table, url=url, timeout=0.3)) as signals:
                await signals.read(["c"])


async def test_a_torn_read_is_no_position():
    class Tearing(Box):
        errors = iter([0, 65.536, -65.536])

        def read(self):
            return self.values | {"z": self.values["z"] + next(self.errors, 0)}

    async with serve_modbus(Tearing()) as table, open_signals(section_of(table)) as signals:
        await signals.read(["c"])
        assert (await SignalAxes(signals).rest_position()).z_mm == 312.825


async def test_a_value_that_does_not_fit_stops_the_whole_write():
    wire = Wire()
    async with serve_modbus(Box(), wire=wire) as table:
        narrow = with_signals(table, move_time={"type": "uint16", "address": 115})
        async with open_signals(section_of(narrow)) as signals:
            with pytest.raises(MachineFault, match="`move_time` = 66 does not fit"):
                await signals.write({"target_c": 1, "target_z": 300, "move_time": 66})
    assert wire.writes == []


@pytest.mark.parametrize("serve", [serve_opcua, serve_modbus])
async def test_a_server_listens_on_loopback_only(serve, monkeypatch):
    loop, hosts = asyncio.get_running_loop(), []
    create = loop.create_server

    async def noted(*args, **options):
        server = await create(*args, **options)
        hosts.extend(sock.getsockname()[0] for sock in server.sockets)
        return server

    monkeypatch.setattr(loop, "create_server", noted)
    async with serve(Box()):
        assert hosts == ["127.0.0.1"]
