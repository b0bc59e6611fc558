"""A mailbox whose `state` still reads 1 after its program has ended."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from leadzero.controller.config.profiles import shipped
from leadzero.controller.connect.machines.proving import Nudge
from leadzero.controller.errors import SafetyStop
from leadzero.drivers import liveness
from leadzero.drivers.errors import MachineFault
from leadzero.drivers.liveness import ProvenHandshake
from leadzero.drivers.moves import Limits
from leadzero.simulators.grinder import Grinder, MemorySignals
from leadzero.simulators.servers import opcua, serve_opcua
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.machine_rigs import Box, check_machine, prove, section_of

# What another part program has left in R51 to R58.
LEFT = {"done": 4, "request": 4, "target_c": 12.5, "target_z": -80, "move_time": 3, "heartbeat": 1, "echo": 1}


class Ended(Box):
    def __init__(self, program=3):
        super().__init__(**LEFT, program=program)
        self.found, self.written = dict(self.values), []

    def write(self, name, value):
        self.written.append((name, value))
        super().write(name, value)


class Sinumerik(Grinder):
    """As with every release of LEADZERO.MPF, whose synchronized action copies R56 to R58."""

    frozen = None

    def read(self):
        values = super().read()
        return values | {"echo": values["heartbeat"] if self.frozen is None else self.frozen, "program": 3}


def handshake(mailbox, *witnesses):
    return ProvenHandshake(MemorySignals(mailbox), Limits(225, 335, 20, 30), witnesses=witnesses)


@pytest.mark.parametrize(
    ("witnesses", "program", "words", "may_write"),
    [
        (("program", "echo"), 5, "not running", set()),
        (("program", "echo"), 2, "Press RESET", set()),
        (("program", "echo"), 3, "No target was written", {"heartbeat"}),
        ((), 3, "not running", {"heartbeat", "target_c", "target_z", "move_time", "request"}),
    ],
)
def test_an_ended_program_gets_no_move_and_is_left_as_found(witnesses, program, words, may_write):
    async def run():
        async with handshake(box, *witnesses) as machine:
            with pytest.raises(MachineFault, match=words):
                await machine.move(357, 300, 2)
            assert await machine.stop()

    box = Ended(program)
    run_on_virtual_time(run())
    assert {name for name, _ in box.written} == may_write and box.values == box.found
    assert {value for name, value in box.written if name == "target_z"} <= {312.825, -80}


@pytest.mark.parametrize("witnesses", [(), ("echo", "program")])
def test_a_running_program_moves_and_is_proved_again_after_the_operator(witnesses):
    async def run():
        grinder = Sinumerik(Setup(), asyncio.get_running_loop().time)
        async with handshake(grinder, *witnesses) as machine:
            for z in (310, 305):
                grinder.restart()
                await machine.check_ready()
                await machine.move(357, z + 1, 1)
                assert (await machine.move(357, z, 1)).z_mm == z
        assert grinder.moves == (4 if witnesses else 6)

    run_on_virtual_time(run())


def test_a_program_that_ends_between_two_moves_gets_no_further_target():
    async def run():
        grinder = Sinumerik(Setup(), asyncio.get_running_loop().time)
        async with handshake(grinder, "echo") as machine:
            await machine.move(357, 310, 1)
            grinder.frozen = grinder.read()["echo"]
            await asyncio.sleep(1)
            with pytest.raises(MachineFault, match="not running"):
                await machine.move(357, 300, 1)
        assert grinder.read()["target_z"] == 310

    run_on_virtual_time(run())


@pytest.fixture
def sinumerik(monkeypatch):
    @asynccontextmanager
    async def serve(box, **keys):
        monkeypatch.setattr(liveness, "_ECHO_S", 0.1)
        monkeypatch.setitem(opcua._IDS, "echo", "/Channel/Parameter/R[u1,58]")
        monkeypatch.setitem(opcua._IDS, "program", "/Channel/State/progStatus[u1]")
        async with serve_opcua(box) as table:
            signals = {
                name: node for name, node in table["signals"].items() if name not in ("echo", "program")
            }
            yield section_of(table | {"signals": signals}, **keys)

    return serve


async def test_a_released_rig_file_finds_its_witnesses_on_a_sinumerik(sinumerik):
    box = Ended(program=5)
    async with sinumerik(box) as section:
        found = await check_machine(section)
        assert not found.ready_to_move and "not running" in found.warnings[0] and box.written == []
        box.values["program"] = box.found["program"] = 3
        with pytest.raises(SafetyStop, match="No target was written"):
            await prove(section, "move", Nudge(0.02, 0.05))
    assert {name for name, _ in box.written} == {"heartbeat"} and box.values == box.found


def test_the_operator_is_told_to_reset_and_the_builder_what_to_check():
    advice, program = ProvenHandshake.advice, shipped("sinumerik", "LEADZERO.MPF")
    assert all(
        "RESET, never NC Stop" in text for text in (advice.before_hand_move, advice.stopped, advice.stop_lost)
    )
    assert "ID=1, which" in program and "Dry run feed" in program and "\nM0\n" not in program
    assert "ID=1 WHENEVER $R56<>$R58 DO $R58=$R56" in program


@pytest.mark.parametrize(
    ("witnesses", "program", "words"),
    [
        (("program", "echo"), 5, "ended during a move, as by RESET"),
        (("echo",), 5, "ended during a move, as by RESET"),
        (("program", "echo"), 2, "as after NC Stop"),
        (("program", "echo"), 3, "feed override"),
        ((), 5, "may have been ended or reset"),
    ],
)
def test_a_move_that_stands_still_is_blamed_on_what_stopped_it(witnesses, program, words):
    class Halting(Box):
        def write(self, name, value):
            super().write(name, value)
            values = self.values
            if name == "request":
                far = values["target_z"] != values["z"]
                values |= {"state": 2, "program": program} if far else {"done": value}
            if name == "heartbeat" and values["program"] != 5:
                values["echo"] = value

    async def run():
        async with handshake(Halting(echo=0, program=3), *witnesses) as machine:
            with pytest.raises(MachineFault, match=words):
                await machine.move(357, 300, 2)

    run_on_virtual_time(run())
