"""After a stop no move is sent, at whichever turn of the event loop it comes, and even if it is swallowed."""

import asyncio
import itertools
import sys
from contextlib import suppress

import pytest

from leadzero.controller.connect.machines.proving import Nudge
from leadzero.controller.connect.proof import PlannedProof
from leadzero.controller.connect.rig import RigDevices
from leadzero.controller.connect.simulated import (
    BenchDevices,
    GrblBenchDevices,
    job_for,
    memory_rig,
    on_the_wire,
)
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.lock import own_machine
from leadzero.controller.records.store import Store
from leadzero.drivers.machines.grbl.session import Session
from leadzero.drivers.machines.modbus import ModbusSignals
from leadzero.drivers.machines.opcua import OpcUaSignals
from leadzero.drivers.protocols import State
from leadzero.drivers.stop import raise_if_stopped, stop_latch
from leadzero.simulators.bench import Bench
from leadzero.simulators.grbl import GrblControl
from leadzero.simulators.grinder import MemorySignals
from leadzero.simulators.servers import serve_opcua
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.machine_rigs import Box, open_signals, section_of

GEAR = {"gear": {"teeth": 65, "module": 5, "helix_angle": 13}}
KINDS = {
    "capture": (Setup(), {}),
    "trace": (Setup(), GEAR),
    "inspect": (Setup(), GEAR),
    "runout": (Setup(surface="journal"), {}),
    "align": (Setup(surface="side"), {"along": (225, 335)}),
}


class Deaf(asyncio.Task):
    """As if a library swallowed every cancellation: a stop is counted, and never raised."""

    stops = 0

    def stop(self):
        self.stops += 1

    def cancelling(self):
        return super().cancelling() + self.stops


@pytest.fixture
def sent(monkeypatch):
    """Grows by one as any driver begins to send a move."""
    moves = []

    def spy(owner, method, is_move):
        send = getattr(owner, method)

        async def spying(self, what):
            moves.extend([what] * is_move(what))
            return await send(self, what)

        monkeypatch.setattr(owner, method, spying)

    for signals in (MemorySignals, ModbusSignals, OpcUaSignals):
        spy(signals, "write", lambda values: "request" in values)
    spy(Session, "send_line", lambda line: line.startswith(b"$J"))
    return moves


def after_turns(monkeypatch, turns, action):
    loop, count = asyncio.get_running_loop(), itertools.count()
    turn = type(loop)._run_once

    def counted():
        if next(count) == turns:
            loop.call_soon(action)
        turn(loop)

    monkeypatch.setattr(loop, "_run_once", counted, raising=False)


async def stopped(work, bench, sent, when, *, swallowed):
    """Gives the moves that had been sent when the stop came."""
    sent.clear()
    run, before = Deaf(work), []

    def stop():
        before.append(len(sent))
        run.stop() if swallowed else run.cancel()

    when(stop)
    await asyncio.wait([run])
    assert run.cancelled() and len(sent) == before[0] and not bench.crash
    return before[0]


@pytest.mark.parametrize("swallowed", [False, True])
@pytest.mark.parametrize(("kind", "gcode"), [*((kind, False) for kind in KINDS), ("runout", True)])
def test_a_stop_at_every_turn_until_the_second_move(kind, gcode, swallowed, sent, monkeypatch):
    setup, job = KINDS[kind]

    async def run(turns):
        bench = Bench(setup, asyncio.get_running_loop().time)
        control = GrblControl(bench) if gcode else None
        rig = memory_rig(bench, control)
        devices = GrblBenchDevices(bench, rig, control) if control else BenchDevices(bench, rig)
        work = make_order(kind, job_for(setup, kind, **job), rig).run(devices, store, Operator())
        moves = await stopped(
            work, bench, sent, lambda stop: after_turns(monkeypatch, turns, stop), swallowed=swallowed
        )
        assert bench.grinder.read()["state"] != State.MOVING
        return moves

    with Store(":memory:") as store:
        turns = next(turns for turns in itertools.count(1) if run_on_virtual_time(run(turns)) == 2)
    assert turns > 20


@pytest.mark.parametrize("proof", [False, True])
@pytest.mark.parametrize("machine", ["opcua", "modbus", "modbus-rtu", "grbl"])
async def test_a_swallowed_stop_holds_on_the_wire(machine, proof, sent):
    if machine == "modbus-rtu" and sys.platform == "win32":
        pytest.skip("Windows has no pty")
    loop = asyncio.get_running_loop()
    bench = Bench(Setup(), loop.time)

    async def prove():
        with own_machine(rig.machine):
            await PlannedProof(rig.machine, "move", Nudge(0.02, -0.05)).run(Traffic(None))

    async with on_the_wire(bench, machine) as rig:
        order = make_order("capture", job_for(Setup()), rig)
        with Store(":memory:") as store:
            for when in (loop.call_soon, lambda stop: bench.when_moved(1, stop)):
                work = prove() if proof else order.run(RigDevices(rig), store, Operator())
                await stopped(work, bench, sent, when, swallowed=True)


async def test_a_stop_at_every_turn_of_connecting_over_opc_ua_is_neither_lost_nor_printed(
    monkeypatch, caplog
):
    async def connect():
        async with open_signals(section):
            connected.append(True)

    async with serve_opcua(Box()) as table:
        section, connected = section_of(table), []
        for turns in itertools.count(1):
            caplog.clear()
            run = asyncio.create_task(connect())
            after_turns(monkeypatch, turns, lambda run=run: connected or run.cancel())
            await asyncio.wait([run])
            if connected:
                break
            assert run.cancelled()
            assert [record.getMessage() for record in caplog.records if record.name == "asyncio"] == []
    assert turns > 20 and not run.cancelled()


async def test_a_request_from_before_the_run_does_not_stop_it():
    async def run():
        with suppress(asyncio.CancelledError):
            asyncio.current_task().cancel()
            await asyncio.sleep(0)
        with stop_latch():
            raise_if_stopped()
            return "ran"

    assert await asyncio.create_task(run()) == "ran"
