import asyncio

import pytest

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.handshake import HandshakeMachine, Limits
from leadzero.simulators.grinder import Grinder, MemorySignals
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time


class Tapped(MemorySignals):
    """Logs the writes, and lets a test tamper with either direction."""

    def __init__(self, grinder):
        super().__init__(grinder)
        self.writes = []
        self.on_read = self.on_write = lambda values: values
        self.after_write = lambda values: None

    async def read(self, names):
        return self.on_read(await super().read(names))

    async def write(self, values):
        self.writes.append((asyncio.get_running_loop().time(), dict(values)))
        await super().write(self.on_write(dict(values)))
        self.after_write(values)


def on_a_machine(test):
    async def run():
        grinder = Grinder(Setup(), asyncio.get_running_loop().time)
        signals = Tapped(grinder)
        async with HandshakeMachine(signals, Limits(225, 335, 20, 30)) as machine:
            await test(machine, signals, grinder)

    return lambda: run_on_virtual_time(run())


@on_a_machine
async def test_the_request_is_written_last_and_alone_and_the_heart_beats(machine, signals, grinder):
    await machine.check_ready()
    assert signals.writes == []
    end = await machine.move(362.5, 250, 5)
    assert (end.c_deg, end.z_mm) == (2.5, 250)
    others = [values for _, values in signals.writes if "heartbeat" not in values]
    assert others == [{"target_c": 2.5, "target_z": 250, "move_time": 5}, {"request": 1}]
    beats = [(time, values["heartbeat"]) for time, values in signals.writes if "heartbeat" in values]
    assert len({beat for _, beat in beats}) == len(beats) >= 20


@on_a_machine
async def test_the_heartbeat_changes_before_the_first_move_whatever_it_was(machine, signals, grinder):
    grinder.write("heartbeat", 1)
    await asyncio.sleep(60)
    assert (await machine.move(357, 312, 1)).z_mm == 312


@on_a_machine
async def test_the_request_wraps_to_one(machine, signals, grinder):
    grinder.write("stop", 1)
    grinder.write("request", 32767)
    grinder.restart()
    await machine.move(357, 312, 1)
    assert grinder.read()["done"] == 1


@pytest.mark.parametrize(
    ("c", "z", "seconds", "words"),
    [(0, 340, 9, "z_limits"), (0, 250, 3, "speed"), (60, 312, 2, "speed"), (177.3, 312, 9, "either way")],
)
def test_a_move_beyond_the_limits_is_never_sent(c, z, seconds, words):
    @on_a_machine
    async def run(machine, signals, grinder):
        with pytest.raises(MachineFault, match=words):
            await machine.move(c, z, seconds)
        assert signals.writes == []

    run()


@on_a_machine
async def test_a_lost_reply_to_the_request_moves_once(machine, signals, grinder):
    def lose(values):
        if "request" in values:
            raise NoReply("No reply.", "")

    signals.after_write = lose
    assert (await machine.move(357, 310, 1)).z_mm == 310
    assert sum("request" in values for _, values in signals.writes) == grinder.moves == 1


@on_a_machine
async def test_a_fault_stays_latched_though_the_machine_recovers(machine, signals, grinder):
    grinder.inject("machine_fault")
    with pytest.raises(MachineFault, match="faulted"):
        await machine.move(357, 310, 1)
    grinder.restart()
    with pytest.raises(MachineFault, match="faulted"):
        await machine.move(357, 310, 1)
    assert grinder.moves == 1


@on_a_machine
async def test_a_torn_position_is_not_believed(machine, signals, grinder):
    reads = iter(range(10_000))
    signals.on_read = lambda values: values | {"z": values["z"] + 65.536 * (next(reads) % 5 == 3)}
    for z in (310, 305, 300.5, 290, 289):
        assert (await machine.move(357, z, 1)).z_mm == z


@on_a_machine
async def test_c_going_the_wrong_way_round_is_caught_early(machine, signals, grinder):
    signals.on_write = lambda values: values | {"target_c": 300} if "target_c" in values else values
    with pytest.raises(MachineFault, match="left the path"):
        await machine.move(10, 312, 3)
    assert grinder.read()["c"] > 354


@on_a_machine
async def test_positions_that_change_only_when_a_long_move_ends(machine, signals, grinder):
    signals.on_read = lambda values: (
        values | {"c": 357.329, "z": 312.825} if values.get("state") == 2 else values
    )
    assert (await machine.move(357, 240, 8)).z_mm == 240


@on_a_machine
async def test_a_feed_override_of_a_tenth_is_waited_for(machine, signals, grinder):
    signals.on_write = lambda values: values | {"move_time": 20} if "move_time" in values else values
    assert (await machine.move(357, 280, 2)).z_mm == 280


@on_a_machine
async def test_a_stop_that_cannot_be_sent_leaves_the_heartbeat_to_stop_the_machine(machine, signals, grinder):
    move = asyncio.create_task(machine.move(357, 240, 30))
    await asyncio.sleep(1)
    move.cancel()
    await asyncio.wait([move])
    grinder.online = False
    assert not await machine.stop()
    grinder.online = True
    await asyncio.sleep(3)
    assert grinder.read()["state"] == 3
    assert grinder.read()["z"] > 305
