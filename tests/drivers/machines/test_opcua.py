import asyncio
from contextlib import AsyncExitStack
from urllib.parse import urlsplit

import pytest
from asyncua import Client, ua

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.simulators.servers import Wire, opcua, serve_opcua
from tests.machine_rigs import Box, open_signals, section_of, until, with_signals

STOP = "ns=2;s=/Channel/Parameter/R[u1,57]"


async def test_the_simulator_is_as_strict_as_a_sinumerik():
    box = Box()
    async with serve_opcua(box) as table, Client(table["url"], 30, watchdog_intervall=99) as client:
        stop = client.get_node(STOP)
        with pytest.raises(ua.uaerrors.BadWriteNotSupported):
            await stop.write_value(1.0)  # asyncua adds a timestamp.
        with pytest.raises(ua.uaerrors.BadTypeMismatch):
            await stop.write_value(ua.DataValue(ua.Variant(1)))
        with pytest.raises(ua.uaerrors.BadNodeIdUnknown):
            await client.get_node(STOP.lower()).read_value()
        assert all(node.nodeid.NamespaceIndex == 0 for node in await client.nodes.objects.get_children())
        assert box.values["stop"] == 0
        async with open_signals(section_of(table)) as signals:
            await signals.write({"stop": 1})
    assert repr(box.values["stop"]) == "1.0"


async def test_the_namespace_is_looked_up_at_each_connect():
    async with AsyncExitStack() as stack:
        async with serve_opcua(Box()) as table:
            signals = await stack.enter_async_context(open_signals(section_of(table)))
            assert await signals.read(["z"]) == {"z": 312.825}
        port = urlsplit(table["url"]).port
        with pytest.raises(MachineFault):
            await signals.read(["z"])
        async with serve_opcua(Box(z=250), port, namespace_index=5):
            assert await signals.read(["z"]) == {"z": 250}


@pytest.mark.parametrize(
    ("node", "message"),
    [
        (
            "nsu=SinumerikVarProvider;s=/channel/machineaxis/acttoolbasepos[u1,4]",
            "no variable.*case-sensitive",
        ),
        ("nsu=Sinumerik;s=x", "no namespace Sinumerik,.*SinumerikVarProvider"),
        ("i=2255", "an array, not a number"),
        ("i=2261", "text, not a number"),
        ("i=2256", "a structure, not a number"),
        ("i=2267", "too coarse"),
    ],
)
async def test_a_bad_node_is_reported_before_anything_is_written(node, message):
    wire = Wire()
    async with serve_opcua(Box(), wire=wire) as table:
        with pytest.raises(MachineFault, match=message):
            async with open_signals(section_of(with_signals(table, c={"node": node}))):
                pass
    assert (wire.writes, wire.sessions) == ([], 0)


async def test_a_missing_right_to_write_is_reported_at_once():
    async with serve_opcua(Box()) as whole, serve_opcua(Box(), read_only=True) as table:
        with pytest.raises(MachineFault, match=r"refused to write `target_c`.*Grant"):
            async with open_signals(section_of(table, signals=whole["signals"])):
                pass


@pytest.mark.parametrize("status", ["BadDeviceFailure", "UncertainLastUsableValue"])
async def test_a_value_with_a_bad_or_uncertain_status_is_no_position(status, monkeypatch):
    async with serve_opcua(Box()) as table, open_signals(section_of(table)) as signals:
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        monkeypatch.setattr(opcua, "_status", lambda _: code)
        with pytest.raises(MachineFault, match=status):
            await signals.read(["c", "z"])


async def test_request_is_not_written_after_a_write_that_half_failed(monkeypatch):
    writable, wire = list(opcua._FROM_PC), Wire()
    monkeypatch.setattr(opcua, "_FROM_PC", writable)
    async with serve_opcua(Box(), wire=wire) as table, open_signals(section_of(table)) as signals:
        writable.remove("target_z")
        with pytest.raises(MachineFault, match="refused to write `target_z`"):
            await signals.write({"target_c": 1, "target_z": 300, "request": 1})
    assert wire.writes == [{"target_c": 1}]


async def test_the_session_is_given_back_however_the_run_ends():
    wire = Wire()
    async with serve_opcua(Box(), wire=wire) as table:

        async def run(ending):
            async with open_signals(section_of(table, timeout=1)) as signals:
                await ending(signals)

        async def lose_a_reply(signals):
            wire.drop_reply("c")
            with pytest.raises(NoReply):
                await signals.read(["c"])
            await signals.read(["c"])

        await run(lose_a_reply)
        with pytest.raises(MachineFault):
            await run(lambda signals: signals.write({"z": 0}))
        opened = []
        waiting = asyncio.create_task(run(lambda signals: opened.append(signals) or asyncio.sleep(99)))
        await until(lambda: opened)
        waiting.cancel()
        await asyncio.wait([waiting])
        await until(lambda: wire.sessions == 0, 10)


async def test_a_control_with_no_session_free_says_so():
    async with serve_opcua(Box()) as table, AsyncExitStack() as others:
        for _ in range(5):
            await others.enter_async_context(open_signals(section_of(table)))
        with pytest.raises(MachineFault, match="no OPC UA session free"):
            await others.enter_async_context(open_signals(section_of(table)))


async def test_a_session_left_idle_until_it_could_expire_is_replaced_before_a_write(monkeypatch):
    box, loop = Box(), asyncio.get_running_loop()
    wire, clock = Wire(), loop.time
    async with serve_opcua(box, wire=wire) as table, open_signals(section_of(table)) as signals:
        monkeypatch.setattr(loop, "time", lambda: clock() + 50)
        await signals.write({"stop": 1})
    assert (wire.connections, wire.writes) == (2, [{"stop": 1}])
