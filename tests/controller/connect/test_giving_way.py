"""Live values let go of a port that only one program can open, as soon as a run wants it."""

import asyncio
import sys
from contextlib import asynccontextmanager, suppress

import pytest

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.check import NamedDevices, watch
from leadzero.controller.connect.giving_way import claimed, giving_way, is_claimed, port_key
from leadzero.controller.connect.indicator import open_indicator
from leadzero.controller.connect.traffic import Traffic
from leadzero.simulators.indicators import SimulatedIndicator, serve_pty


@asynccontextmanager
async def running(work):
    task = asyncio.create_task(work)
    try:
        async with asyncio.timeout(60):
            yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
async def test_live_values_give_a_serial_port_up_and_come_back():
    heard = asyncio.Queue()
    async with serve_pty(SimulatedIndicator("mitutoyo", lambda: 1.25)) as port:
        section = IndicatorSection(protocol="mitutoyo", port=port, unit="mm", timeout=5)
        devices = NamedDevices(None, section)

        def look():
            return watch(devices, lambda values: heard.put_nowait(values["reading_mm"]), Traffic(None))

        async def hear(wanted):
            while await heard.get() != wanted:
                pass

        async with running(giving_way(devices.keys, look, lambda: heard.put_nowait("waiting"))):
            await hear(1.25)
            assert not is_claimed(port_key(port))
            async with open_indicator(section) as indicator:
                assert (await indicator.read()).value_mm == 1.25
                assert is_claimed(port_key(port))
                await hear("waiting")
            await hear(1.25)


async def test_nothing_is_opened_under_a_run_and_a_second_run_is_not_refused():
    looks, waited = [], asyncio.Event()

    async def look():
        looks.append(1)

    async with claimed("com3"), claimed("com3"), running(giving_way(["com3"], look, waited.set)):
        await waited.wait()
    assert not looks and not is_claimed("com3")


async def test_a_run_goes_on_where_no_lock_can_be_made(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("LEADZERO_HOME", str(tmp_path / "file"))
    async with claimed("com3"):
        assert not is_claimed("com3")


def test_the_spellings_of_one_port_are_one_device():
    assert port_key("COM3") == port_key("com3") != port_key("COM4")
    assert port_key("socket://LOCALHOST:5021") == port_key("rfc2217://127.0.0.1:5021") == "127.0.0.1:5021"
