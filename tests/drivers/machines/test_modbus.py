import asyncio
import os
from contextlib import asynccontextmanager

import pytest

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.machines.registers import BYTE_ORDERS
from leadzero.simulators.servers import Wire, serve_modbus
from tests.machine_rigs import Box, open_signals, section_of, until, with_signals

SIGNALS = {
    "c": {"address": 0, "type": "int32", "scale": 0.001},
    "z": {"address": 8, "type": "int32", "scale": 0.001},
}
C_REPLY = bytes.fromhex("01 03 04 0005 73d1 0f5e")
Z_REPLY = bytes.fromhex("01 03 04 0000 0001 3bf3")


@asynccontextmanager
async def scripted(answer, scheme="modbus"):
    """A server that sends whatever `answer(request)` gives, and hangs up on None."""
    heard, clients = [], []

    async def converse(reader, writer):
        clients.append(writer)
        while request := await reader.read(300):
            heard.append(request)
            if (reply := answer(request)) is None:
                break
            writer.write(reply)
        writer.close()

    async with await asyncio.start_server(converse, "127.0.0.1", 0) as server:
        yield {"url": f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}", "signals": SIGNALS}, heard
        await until(lambda: all(client.is_closing() for client in clients))


def tcp(request, pdu):
    pdu = bytes.fromhex(pdu)
    return request[:4] + (len(pdu) + 1).to_bytes(2) + request[6:7] + pdu


@pytest.mark.parametrize("byte_order", BYTE_ORDERS)
async def test_each_byte_order_and_a_wrong_one_gives_a_number(byte_order):
    box = Box(z=-312.825)
    async with serve_modbus(box, byte_order=byte_order) as table:
        for tried in BYTE_ORDERS:
            async with open_signals(section_of(table, byte_order=tried)) as signals:
                assert ((await signals.read(["z"]))["z"] == -312.825) == (tried == byte_order)
        async with open_signals(section_of(table)) as signals:
            await signals.write({"target_z": -1.2345, "move_time": 0.1001, "stop": 1})
    assert [box.values[name] for name in ("target_z", "move_time", "stop")] == [-1.2345, 0.101, 1]


async def test_a_device_that_also_swaps_single_registers_is_known_by_its_state():
    box = Box(state=0x0100, done=0x0700)
    async with serve_modbus(box, byte_order="DCBA") as table, open_signals(section_of(table)) as signals:
        assert await signals.read(["state", "done"]) == {"state": 1, "done": 7}
        await signals.write({"stop": 1})
    assert box.values["stop"] == 0x0100


async def test_the_bytes_of_a_read_from_address_0():
    async with scripted(lambda request: tcp(request, "03 04 0005 73d1")) as (table, heard):
        async with open_signals(section_of(table, unit_id=7)) as signals:
            assert (await signals.read(["c", "z"]))["c"] == 357.329
        assert [r[2:].hex() for r in heard] == ["00000006070300000002", "00000006070300080002"]


async def test_a_devices_error_is_raised_and_names_the_signal():
    async with serve_modbus(Box()) as table:
        async with open_signals(section_of(with_signals(table, z={"address": 40103}))) as signals:
            with pytest.raises(
                MachineFault, match=r"read `z` at address 40103.*illegal address.*40001"
            ) as error:
                await signals.read(["c", "z"])
        assert not isinstance(error.value, NoReply)


@pytest.mark.parametrize(
    "answer",
    [
        lambda request: tcp(request, "03 02 0005"),
        lambda request: tcp(request, "03 09 0005"),
        lambda request: tcp(request, "04 04 0005 73d1"),
        lambda request: tcp(request, "63"),
        lambda request: tcp(b"\xee\xee" + request[2:], "03 04 0005 73d1"),
        lambda request: b"HTTP/1.1 400 Bad Request\r\n\r\n" * 100,
    ],
)
async def test_a_reply_that_does_not_answer_the_request_gives_no_value(answer, caplog):
    async with scripted(answer) as (table, heard):
        async with open_signals(section_of(table, timeout=0.2)) as signals:
            with pytest.raises(NoReply):
                await signals.read(["c"])
        await until(lambda: len(heard) == 1)
    assert not [record for record in caplog.records if record.name == "asyncio"]


async def test_a_hang_up_is_reported_and_the_next_call_connects_again():
    replies = iter([lambda _: None, lambda request: tcp(request, "03 04 0000 0001")])
    async with (
        scripted(lambda request: next(replies)(request)) as (table, _),
        open_signals(section_of(table)) as signals,
    ):
        with pytest.raises(NoReply, match="was lost"):
            await signals.read(["c"])
        assert await signals.read(["c"]) == {"c": 0.001}


async def test_a_write_cancelled_while_it_waits_is_never_sent():
    wire = Wire()
    async with serve_modbus(Box(), wire=wire) as table, open_signals(section_of(table)) as signals:
        wire.drop_reply("c")
        calls = [asyncio.create_task(call) for call in (signals.read(["c"]), signals.write({"request": 1}))]
        await until(lambda: not wire.pending_drops)
        calls[1].cancel()
        await signals.write({"stop": 1})
        await asyncio.gather(*calls, return_exceptions=True)
    assert wire.writes == [{"stop": 1}]


async def test_rtu_frames_through_a_gateway():
    async with scripted(lambda _: C_REPLY, "modbus-rtu+tcp") as (table, heard):
        async with open_signals(section_of(table)) as signals:
            assert await signals.read(["c"]) == {"c": 357.329}
        assert heard == [bytes.fromhex("01 03 0000 0002 c40b")]


async def test_a_late_rtu_reply_is_not_taken_for_the_next_read():
    tty = pytest.importorskip("tty")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    loop, heard = asyncio.get_running_loop(), []

    def receive():
        heard.append(os.read(ours, 99))
        if len(heard) == 2:
            os.write(ours, Z_REPLY)

    loop.add_reader(ours, receive)
    table = {"url": f"modbus-rtu://{os.ttyname(theirs)}", "serial": "19200 8N1", "signals": SIGNALS}
    try:
        async with open_signals(section_of(table, timeout=1)) as signals:
            with pytest.raises(NoReply):
                await signals.read(["c"])
            second = asyncio.create_task(signals.read(["z"]))
            loop.call_later(0.001, os.write, ours, C_REPLY)
            assert await second == {"z": 0.001}
    finally:
        loop.remove_reader(ours)
        os.close(ours)
        os.close(theirs)
