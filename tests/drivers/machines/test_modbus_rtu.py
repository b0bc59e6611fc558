"""What an RS-485 adapter does: it echoes, it adds stray bytes, and it is pulled out."""

import asyncio
import os
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager

import pytest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, WriteMultipleRegistersRequest
from pymodbus.transport.serialtransport import SerialTransport

from leadzero.controller.connect.check import NamedDevices, watch
from leadzero.controller.connect.machines.signals import machine_on
from leadzero.controller.connect.traffic import Traffic
from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.machines.modbus_replies import Replies
from leadzero.simulators.indicators.models import with_crc
from leadzero.simulators.servers import serve_modbus_rtu
from tests.machine_rigs import Box, open_signals, section_of, until

pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")


def read(address=100, count=2):
    return ReadHoldingRegistersRequest(address=address, count=count, dev_id=1)


def write(address=118, values=(1,)):
    return WriteMultipleRegistersRequest(address=address, registers=list(values), dev_id=1)


def frame(text):
    return with_crc(bytes.fromhex(text))


@pytest.mark.parametrize("stray", [b"", b"\0", b"\xff", b"\x01\x03"])
@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize(
    ("asked", "reply", "fields"),
    [
        (read(), "01 03 04 0005 73d1", {"registers": [5, 0x73D1]}),
        (read(0x0400), "01 03 04 0000 0001", {"registers": [0, 1]}),
        (read(), "01 83 02", {"exception_code": 2}),
        (write(), "01 10 0076 0001", {"address": 118, "count": 1}),
    ],
)
def test_the_reply_is_found_wherever_the_chunks_are_cut(asked, reply, fields, echo, stray):
    replies = Replies(rtu=True)
    data = stray + replies.frame(asked) * echo + stray + frame(reply) + stray
    for cut in range(len(data) + 1):
        replies.frame(asked)
        (found,) = filter(None, map(replies.feed, (data[:cut], data[cut:])))
        assert {name: getattr(found, name) for name in fields} == fields


def test_no_echo_is_taken_for_a_reply_even_where_it_begins_like_one():
    # The CRC of a write's reply can equal the request's next two bytes, and a read's can end in 0.
    like_a_reply = [
        write(address, [head[7] << 8])
        for address in range(4096)
        if (head := frame(f"01 10 {address:04x} 0001"))[6] == 2
    ]
    assert like_a_reply
    for asked in (*like_a_reply, *(read(0x0200 + n, 1) for n in range(256)), read(0x0400)):
        replies = Replies(rtu=True)
        sent = replies.frame(asked)
        assert not any(replies.feed(bytes([byte])) for byte in sent)
        assert not replies.heard
        assert not replies.feed(b"\0")


def test_on_a_line_without_echo_such_a_reply_counts():
    address = next(n for n in range(4096) if frame(f"01 10 {n:04x} 0001")[6] == 2)
    acknowledged, replies = frame(f"01 10 {address:04x} 0001"), Replies(rtu=True)
    replies.frame(read())
    assert replies.feed(frame("01 03 04 0000 0001"))
    assert replies.frame(write(address, [acknowledged[7] << 8])).startswith(acknowledged)
    assert replies.feed(acknowledged)


@pty
async def test_an_adapter_that_echoes():
    box = Box()
    async with serve_modbus_rtu(box, echo=True) as table:
        async with open_signals(section_of(table, timeout=2)) as signals:
            assert await signals.read(["c", "z"]) == {"c": 357.329, "z": 312.825}
            await signals.write({"stop": 1})
        assert box.values["stop"] == 1
        box.online = False
        async with open_signals(section_of(table, timeout=0.1)) as signals:
            with pytest.raises(NoReply, match="did not answer"):
                await signals.write({"stop": 1})


@pty
@pytest.mark.parametrize("noticed", [True, False])
async def test_a_stop_arrives_through_a_replugged_adapter(tmp_path, monkeypatch, noticed):
    monkeypatch.setattr(SerialTransport, "force_poll", True)  # As on Windows.
    box, port = Box(), tmp_path / "COM4"
    async with AsyncExitStack() as adapter:

        async def plug_in():
            table = await adapter.enter_async_context(serve_modbus_rtu(box))
            port.symlink_to(table["url"].removeprefix("modbus-rtu://"))
            adapter.callback(port.unlink)
            return table | {"url": f"modbus-rtu://{port}"}

        async with open_signals(section_of(await plug_in(), timeout=2)) as signals:
            for number in range(1, 4):
                await adapter.aclose()
                if noticed:
                    with pytest.raises(MachineFault, match=r"was lost|does not exist"):
                        await signals.write({"heartbeat": 1})
                await plug_in()
                await asyncio.sleep(0.05)
                await signals.write({"stop": number})
                assert box.values["stop"] == number


@asynccontextmanager
async def pulled_adapter(box, port):
    """Gives the machine's section, and a way to pull its adapter out for some seconds."""
    async with AsyncExitStack() as adapter:

        async def plug_in():
            table = await adapter.enter_async_context(serve_modbus_rtu(box))
            port.symlink_to(table["url"].removeprefix("modbus-rtu://"))
            adapter.callback(port.unlink)
            return table | {"url": f"modbus-rtu://{port}"}

        async def pull(seconds, then=lambda: None):
            await adapter.aclose()
            then()
            await asyncio.sleep(seconds)
            await plug_in()

        yield section_of(await plug_in(), timeout=2), pull


@pty
@pytest.mark.parametrize("seconds", [0.02, 0.4])
async def test_a_stop_that_begins_while_the_adapter_is_out_arrives(tmp_path, seconds):
    box, stops = Box(), []
    async with pulled_adapter(box, tmp_path / "COM4") as (section, pull), open_signals(section) as signals:
        await pull(seconds, lambda: stops.append(asyncio.create_task(machine_on(signals, section).stop())))
        assert await stops[0] and box.values["stop"] == 1


@pty
async def test_watching_goes_on_after_the_adapter_was_out(tmp_path):
    box, shown = Box(), []
    async with pulled_adapter(box, tmp_path / "COM4") as (section, pull):
        watching = asyncio.create_task(watch(NamedDevices(section, None), shown.append, Traffic(None), 30))
        await until(lambda: shown)
        await pull(0.5)
        box.values["z"] = 300
        await until(lambda: watching.done() or shown[-1]["z_mm"] == 300)
        assert watching.cancel() and None in [values["z_mm"] for values in shown]
        await asyncio.wait([watching])


@pty
async def test_a_silence_parts_the_frames_though_the_loop_s_timers_fire_early():
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    loop, replied, silences = asyncio.get_running_loop(), [], []
    loop._clock_resolution = 0.0156

    def answer():
        os.read(ours, 99)
        silences.extend(time.perf_counter() - each for each in replied[-1:])
        replied.append(time.perf_counter())
        os.write(ours, frame("01 03 04 0000 0001"))

    async def other_work():
        while True:  # noqa: ASYNC110
            await asyncio.sleep(0)

    loop.add_reader(ours, answer)
    busy = asyncio.create_task(other_work())
    signal = {"type": "int32", "scale": 0.001}
    table = {"url": f"modbus-rtu://{os.ttyname(theirs)}", "serial": "4800 8N1"}
    table["signals"] = {"c": signal | {"address": 0}, "z": signal | {"address": 8}}
    try:
        async with open_signals(section_of(table)) as signals:
            for _ in range(3):
                await signals.read(["c", "z"])
    finally:
        busy.cancel()
        loop.remove_reader(ours)
        os.close(ours)
        os.close(theirs)
    assert len(silences) == 5 and min(silences) >= 3.5 * 11 / 4800
