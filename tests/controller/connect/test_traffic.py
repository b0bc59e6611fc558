"""Recording traffic, and replaying it through the drivers."""

import asyncio
import json
import time
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.indicator import indicator_on, open_indicator
from leadzero.controller.connect.machines.signals import machine_on
from leadzero.controller.connect.simulated import job_for, memory_rig, on_the_wire
from leadzero.controller.connect.traffic import record_traffic
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.store import Store
from leadzero.drivers.errors import DeviceFault, IndicatorFault, MachineFault
from leadzero.simulators.bench import Bench
from leadzero.simulators.grinder import MemorySignals
from leadzero.simulators.indicators import MODELS, MemoryLink, SimulatedIndicator
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.machine_rigs import open_signals
from tests.traffic_replay import replay

FIXTURES = Path(__file__).parents[2] / "fixtures"


def recorded_capture(path, fault=None):
    async def run(store, traffic):
        bench = Bench(Setup(), asyncio.get_running_loop().time)
        rig = memory_rig(bench)
        if fault:
            bench.inject(fault, 5)

        @asynccontextmanager
        async def devices():
            async with (
                indicator_on(MemoryLink(bench.indicator), rig.indicator, traffic) as indicator,
                machine_on(
                    traffic.signals(MemorySignals(bench.grinder), rig.machine), rig.machine
                ) as machine,
            ):
                yield machine, indicator

        with suppress(SafetyStop):
            await make_order("capture", job_for(bench.setup), rig).run(
                SimpleNamespace(to_move=devices), store, Operator()
            )
        return bench

    with Store(":memory:") as store, record_traffic(path) as traffic:
        return run_on_virtual_time(run(store, traffic))


def test_a_whole_capture_replays(tmp_path):
    bench = recorded_capture(tmp_path / "t.jsonl")
    again = run_on_virtual_time(replay(tmp_path / "t.jsonl"))
    assert again.differences == []
    assert len(again.positions) == bench.grinder.moves and len(again.readings) > 100
    assert again.positions[-1].z_mm == bench.grinder.read()["z"]


@pytest.mark.parametrize("fault", ["silent", "garbled", "unplugged", "inch", "off_target", "machine_fault"])
def test_a_fault_comes_again(tmp_path, fault):
    recorded_capture(tmp_path / "t.jsonl", fault)
    again = run_on_virtual_time(replay(tmp_path / "t.jsonl"))
    assert again.differences == []
    if fault in ("off_target", "machine_fault"):
        assert ("off target" if fault == "off_target" else "state 3") in again.positions[-1].cause
    else:
        assert isinstance(again.readings[-1], IndicatorFault)


@pytest.mark.parametrize("protocol", MODELS)
def test_every_family_replays(tmp_path, protocol):
    async def run(traffic):
        device = SimulatedIndicator(protocol, asyncio.get_running_loop().time, reply_delay=0.016)
        keys = {"counts_per_mm": 1000} if protocol == "modbus" else {"unit": "mm"}
        section = IndicatorSection(protocol=protocol, port="COM1", **keys)
        async with indicator_on(MemoryLink(device), section, traffic) as gauge:
            device.inject("garbled", frames=1)
            return [(await gauge.read()).value_mm for _ in range(4)]

    with record_traffic(tmp_path / "t.jsonl") as traffic:
        readings = run_on_virtual_time(run(traffic))
    again = run_on_virtual_time(replay(tmp_path / "t.jsonl"))
    assert (again.readings, again.differences) == (readings, [])


def test_a_driver_that_now_acts_otherwise_is_caught(tmp_path):
    text = (FIXTURES / "format1" / "traffic.jsonl").read_text()
    (tmp_path / "t.jsonl").write_text(text.replace("01A+", "01A-").replace('"send": "1', '"send": "2', 1))
    differences = " ".join(run_on_virtual_time(replay(tmp_path / "t.jsonl")).differences)
    assert "driver sent" in differences and "indicator gave" in differences


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*traffic*.jsonl")), ids=lambda path: path.name)
def test_each_kept_recording_replays(path):
    again = run_on_virtual_time(replay(path))
    assert again.differences == [] and (again.readings or again.positions)


def test_a_recording_off_the_wire_holds_no_address_or_login(tmp_path):
    async def run(traffic):
        bench = Bench(Setup(), time.monotonic)
        async with on_the_wire(bench, "modbus") as rig, open_signals(rig.machine) as plain:
            signals = traffic.signals(plain, rig.machine.model_copy(update={"user": "ottilie"}))
            async with open_indicator(rig.indicator.model_copy(update={"timeout": 5}), traffic) as gauge:
                await gauge.read()
                await signals.read(["c", "z"])
                bench.inject("unplugged")
                with pytest.raises(DeviceFault):
                    await gauge.read()

            async def refuse(_):
                raise MachineFault(f"{rig.machine.url} refused ottilie.", "")

            plain.read = refuse
            with pytest.raises(DeviceFault):
                await signals.read(["c", "z"])

    with record_traffic(tmp_path / "t.jsonl") as traffic:
        asyncio.run(run(traffic))
    text = (tmp_path / "t.jsonl").read_text()
    assert "refused" in text and not any(private in text for private in ("127.0", "ottilie", "://"))
    again = run_on_virtual_time(replay(tmp_path / "t.jsonl"))
    assert again.differences == [] and again.positions[0].z_mm == pytest.approx(312.825)


def test_other_files_are_neither_overwritten_nor_replayed(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text("[machine]\n")
    for path in (rig, tmp_path / "absent" / "t.jsonl", tmp_path):
        with pytest.raises(InputError, match="another name"), record_traffic(path):
            pass
    with pytest.raises(InputError, match="no recording"):
        run_on_virtual_time(replay(rig))
    assert rig.read_text() == "[machine]\n"
    rig.write_text(json.dumps({"kind": "leadzero traffic", "format": 2}) + "\n")
    with pytest.raises(InputError, match="Update leadzero"):
        run_on_virtual_time(replay(rig))
