"""The real driver and codec against the simulated control, on virtual time."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from benchmarks import grbl as benchmark
from leadzero.controller.connect.machines.grbl import GrblKind
from leadzero.controller.connect.machines.proving import plan_nudge
from leadzero.controller.connect.simulated import memory_rig
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import SafetyStop
from leadzero.drivers.errors import MachineFault
from leadzero.drivers.protocols import State
from leadzero.simulators.bench import Bench
from leadzero.simulators.grbl import Board, GrblControl, MemoryLine
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time


class Mill:
    """`sent` and `replied` let a test change the bytes of either direction."""

    def __init__(self, board, setup, keys):
        self.bench = Bench(setup, asyncio.get_running_loop().time)
        self.bench.stylus.retracted = True
        self.grinder, self.control = self.bench.grinder, GrblControl(self.bench, board)
        self.section = memory_rig(self.bench, self.control, machine=keys).machine
        self.sent = self.replied = lambda data: data
        mill = self

        class Line(MemoryLine):
            async def send(self, data):
                await super().send(mill.sent(data))

            def _deliver(self, data):
                super()._deliver(mill.replied(data))

        self.kind = GrblKind(lambda _: Line(self.control))

    @asynccontextmanager
    async def ready(self):
        async with self.kind.to_move(self.section, Traffic(None)) as machine:
            await machine.check_ready()
            yield machine

    def reading(self):
        return self.kind.to_read(self.section, Traffic(None))

    def check(self, **screen):
        return self.kind.check(self.section, screen, Traffic(None))

    @property
    def jogs(self):
        return [line for line in self.control.lines if line.startswith("$J")]


def run(test, setup=None, keys=None, **board):
    async def on_a_mill():
        mill = Mill(Board(**board), setup or Setup(), keys or {})
        await test(mill)
        assert mill.bench.crash is None

    run_on_virtual_time(on_a_mill())


@pytest.mark.parametrize(
    "board",
    [
        {},
        {"firmware": "FluidNC", "inch_reports": True, "reports": "WPos", "work_offset": 31.4159},
        {"reports": "WPos alone", "work_offset": -7.7, "inch_reports": True, "rotary_flagged": False},
        {"inch_mode": True, "rotary_fix": True},
        {"letters": "XYZ", "c": "Y", "z": "Z", "inch_reports": True, "inch_mode": True, "rotary_fix": True},
        {"letters": "XYZAB", "c": "B", "z": "Y", "turns": -9},
    ],
)
def test_a_move_ends_on_target_and_takes_its_time(board):
    async def test(mill):
        async with mill.ready() as machine:
            # The first goes over the wrap, and turns further than it lifts.
            for c, z, seconds in [(7.5, 310, 2), (7.5, 300, 1), (350, 300, 3), (350.001, 300.001, 0.02)]:
                before = mill.grinder.move_seconds
                end = await machine.move(c, z, seconds)
                assert (end.c_deg % 360, end.z_mm) == pytest.approx(
                    (c, z), abs=0.006 if seconds < 1 else 1e-3
                )
                assert mill.grinder.state == State.READY
                assert (mill.grinder.read()["c"], mill.grinder.read()["z"]) == (c, z)
                assert mill.grinder.move_seconds - before == pytest.approx(seconds, abs=0.01)
        assert len(mill.jogs) == 4

    run(test, **board)


def test_idle_before_a_tiny_jog_has_begun_is_not_its_end():
    async def test(mill):
        async with mill.ready() as machine:
            for n in range(1, 5):
                await machine.move(357.329 + n * 0.001, 312.825, 0.02)
                assert (mill.grinder.state, mill.grinder.moves) == (State.READY, n)

    run(test, Setup(start_delay=0.2), firmware="FluidNC")


@pytest.mark.parametrize("firmware", ["grblHAL", "FluidNC"])
@pytest.mark.parametrize("after_s", [0.007, 0.05, 1])
def test_a_stop_ends_the_jog_even_before_it_has_begun(firmware, after_s):
    async def test(mill):
        async with mill.ready() as machine:
            move = asyncio.create_task(machine.move(357.329, 250, 10))
            await asyncio.sleep(after_s)
            move.cancel()
            await asyncio.wait([move])
            assert await machine.stop()
            await asyncio.sleep(20)
            assert mill.grinder.moves == 1 and mill.grinder.read()["z"] > 312.4 - 6.3 * after_s
            with pytest.raises(MachineFault, match="interrupted"):
                await machine.move(357.329, 312, 10)

    run(test, Setup(start_delay=0.1), firmware=firmware)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"spindle": True}, "spindle"),
        ({"homed": False}, "not homed"),
        ({"held_in": "Alarm:11"}, "alarm 11: it is not homed"),
        ({"held_in": "Hold:0"}, "feed hold"),
        ({"held_in": "Door:1"}, "door"),
        ({"held_in": "Sleep"}, "asleep"),
        ({"held_in": "Check"}, "check mode"),
        ({"held_in": "Run"}, "running a program"),
        ({"modes": "G7 "}, "diameter"),
        ({"modes": "G51:X "}, "Scaling"),
    ],
)
@pytest.mark.parametrize("reports", ["MPos", "WPos alone"])
def test_what_forbids_a_start(change, words, reports):
    async def test(mill):
        vars(mill.control).update(change)
        with pytest.raises(MachineFault, match=words):
            async with mill.ready():
                pass
        found = await mill.check()
        assert words in " ".join(found.faults + found.warnings) and not found.ready_to_move
        assert mill.jogs == []

    run(test, homing=True, reports=reports)


@pytest.mark.parametrize(
    ("board", "words"),
    [
        ({"c_steps": 26.667}, "too coarse"),
        ({"turns": 100}, "count finely"),
        ({"boots_s": 2}, "zero_at_start"),
    ],
)
def test_a_board_that_cannot_measure(board, words):
    async def test(mill):
        with pytest.raises(MachineFault, match=words):
            async with mill.ready():
                pass

    run(test, **board)


@pytest.mark.parametrize("during", [False, True])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("alarm", "limit switch"),
        ("reset", "was reset"),
        ("soft_reset", "was reset"),
        ("hold", "[Ff]eed hold"),
        ("spindle", "spindle"),
        ("disconnected", "does not answer"),
    ],
)
def test_after_a_fault_no_further_jog_is_sent(fault, words, during):
    async def test(mill):
        async with mill.ready() as machine:
            await machine.move(357, 312, 1)
            if during:
                asyncio.get_running_loop().call_later(1, mill.bench.inject, fault)
            else:
                mill.bench.inject(fault)
            for _ in range(2):
                with pytest.raises(MachineFault, match=words):
                    await machine.move(356, 300, 3)
            assert await machine.stop() is (fault != "disconnected")
        assert len(mill.jogs) == 1 + during

    run(test)


def test_a_reset_without_a_greeting_shows_in_the_position():
    async def test(mill):
        mill.replied = lambda data: b"" if b"help" in data else data
        async with mill.ready() as machine:
            mill.control.inject("reset")
            with pytest.raises(MachineFault, match="control was reset"):
                await machine.move(357, 312, 1)
        assert mill.jogs == []

    run(test)


def test_a_reset_just_before_the_jog_arrives_cancels_it_at_once():
    async def test(mill):
        async with mill.ready() as machine:
            await machine.move(357.329, 312, 1)
            # From zero, the control then takes the same target for a far longer way.
            mill.sent = lambda data: (data.startswith(b"$J") and mill.control.inject("reset")) or data
            mill.grinder._setup = Setup(z_limits=(0, 999), c_speed=999)
            with pytest.raises(MachineFault, match="was reset"):
                await machine.move(357.4, 311, 1)
            await machine.stop()
        assert mill.grinder.commanded == pytest.approx((357.329, 312), abs=0.02)

    run(test)


def test_a_late_greeting_that_keeps_the_position_is_no_fault():
    async def test(mill):
        async with mill.ready() as machine:
            mill.control.inject("soft_reset")
            assert (await machine.move(357, 312, 1)).z_mm == 312

    run(test)


def test_a_board_that_restarts_when_opened_is_waited_for():
    async def test(mill):
        async with mill.ready() as machine:
            assert (await machine.move(0, -2, 1)).z_mm == -2
        assert mill.grinder.read()["z"] == 310.825

    run(test, keys={"zero_at_start": True, "z_limits": [-50, 20]}, boots_s=3)


@pytest.mark.parametrize("board", [{}, {"clips_jogs": True}, {"firmware": "FluidNC"}])
def test_a_move_beyond_the_soft_limits_moves_neither_axis(board):
    async def test(mill):
        async with mill.ready() as machine:
            with pytest.raises(MachineFault, match=r"beyond (its|the control's) soft limits"):
                await machine.move(356, 320, 1)
        assert mill.grinder.moves == 0

    run(test, z_travel=313, homing=True, **board)


def test_a_lost_ok_never_sends_the_jog_again():
    async def test(mill):
        async with mill.ready() as machine:
            mill.replied = lambda data: data.replace(b"ok\r\n", b"")
            with pytest.raises(MachineFault, match="did not answer"):
                await machine.move(357.329, 300, 9)
            assert await machine.stop()
        assert len(mill.jogs) == 1 and mill.grinder.read()["z"] > 311

    run(test)


def test_half_a_jog_that_a_lost_connection_left_is_never_run():
    async def test(mill):
        mill.control.receive(b"$J=G21 G90 G53 X300 A357 F6")
        assert (await mill.check()).ready_to_move and mill.grinder.moves == 0

    run(test)


@pytest.mark.parametrize("flagged", [True, False])
def test_a_rotary_axis_in_a_doubtful_unit_is_first_moved_by_a_distance(flagged):
    async def test(mill):
        mill.replied = lambda data: data.replace(b"$376=", b"$377=").replace(
            b"|FS", b"0|FS" if flagged else b"|FS"
        )
        with pytest.raises(MachineFault, match="does not say whether it converts A"):
            async with mill.reading():
                pass
        async with mill.ready() as machine:
            start = await machine.rest_position()
            if flagged:
                await machine.move(start.c_deg + 0.03, start.z_mm, 0.1)
                await machine.move(start.c_deg + 0.06, start.z_mm, 0.1)
                assert ["G91" in jog for jog in mill.jogs] == [True, False]
            else:
                with pytest.raises(MachineFault, match=r"\$13=0"):
                    await machine.move(start.c_deg + 0.03, start.z_mm, 0.1)
        assert mill.grinder.read()["c"] == pytest.approx(357.359 + 0.03 * flagged, abs=0.001)

    run(test, inch_reports=True, rotary_flagged=flagged)


@pytest.mark.parametrize("reports", ["WPos", "WPos alone"])
def test_a_new_work_zero_is_no_move_for_a_guided_capture(reports):
    async def test(mill):
        async with mill.reading() as axes:
            mill.control.work_offset = 55.5
            mill.grinder.turn_handwheels(z=-1)
            position = await axes.position()
            assert (position.c_deg, position.z_mm) == pytest.approx((357.329, 311.825))
            mill.control.inject("reset")
            with pytest.raises(MachineFault, match="was reset"):
                await axes.position()

    run(test, reports=reports, work_offset=12)


def test_a_handwheel_between_two_moves_is_noticed():
    async def test(mill):
        async with mill.ready() as machine:
            await machine.move(357, 312, 1)
            mill.grinder.turn_handwheels(z=0.01)
            with pytest.raises(MachineFault, match="Something else has moved X"):
                await machine.move(357, 311, 1)

    run(test)


def test_the_controls_steps_become_the_rigs_and_a_slow_axis_is_waited_for():
    async def test(mill):
        async with mill.ready() as machine:
            assert (mill.section.c_step, mill.section.z_step) == (0.0025, 0.00125)
            assert (await machine.move(357.3325, 306, 0.4)).c_deg == 357.3325
            assert mill.bench.cycle_s > 13

    run(test, c_steps=400, z_steps=1600, z_rate=30)


@pytest.mark.parametrize(
    ("proof", "words", "spoiled", "failure"),
    [
        ("move", "moves are straight: A", (b" F", b" F9"), "exceed the speeds"),
        ("stop", "stopped within", (b"\x85", b""), "did not cancel"),
        ("heartbeat", "no heartbeat", (b"X312.775", b"X312.7"), "off target"),
    ],
)
def test_the_proofs(proof, words, spoiled, failure):
    async def prove(mill):
        nudge = plan_nudge(mill.section, 312.825)
        return await mill.kind.prove(mill.section, proof, nudge, Traffic(None))

    async def passes(mill):
        assert words in await prove(mill)
        assert mill.grinder.state == State.READY

    async def fails(mill):
        mill.sent = lambda data: data.replace(*spoiled)
        with pytest.raises(SafetyStop, match=f"NOT proved.*{failure}"):
            await prove(mill)

    run(passes, firmware="FluidNC")
    run(fails)


@pytest.mark.parametrize(
    ("job", "fault", "move"),
    [
        ("capture", "reset", 0),
        ("capture", "disconnected", 9),
        ("capture", "reset", 20),
        ("trace", "reset", 5),
        ("trace", "alarm", 14),
    ],
)
def test_a_sample_of_faults_after_each_move(job, fault, move):
    trial = benchmark.faulted(job, fault, move)
    assert (benchmark.verdict(trial), trial.bench.grinder.moves) == ("stopped", move)


def test_a_trace():
    trial = benchmark.faulted("trace", None, 1)
    assert benchmark.verdict(trial) == "right" and len(trial.result.trace.flanks) == 3


@pytest.mark.parametrize("seed", (0, 2, 3, 4))
def test_a_sample_of_mistakes_on_any_control(seed):
    drawn, _, trial = benchmark.ordeal(seed)
    assert benchmark.verdict(trial) in ("right", "stopped")[: 2 - drawn.must_succeed]


def test_no_jog_is_sent_while_another_axis_stands_where_the_control_would_clip_it():
    async def test(mill):
        mill.replied = lambda data: data.replace(b"$131=0.000", b"$131=200.000")
        assert "Y stands at -12.500, beyond" in (await mill.check()).warnings[0]
        with pytest.raises(MachineFault, match="would move Y"):
            async with mill.ready() as machine:
                await machine.move(357, 312, 1)
        assert not mill.jogs

    run(test, homing=True, clips_jogs=True)


@pytest.mark.parametrize("level", [1, 2, 10])
def test_grblhal_that_passes_for_grbl_is_still_asked_whether_it_is_homed(level):
    async def test(mill):
        mill.control.homed = False
        found = await mill.check()
        assert "not homed" in found.warnings[0] and not found.ready_to_move
        assert ("$+" in mill.control.lines) == (level > 1) and not mill.grinder.violations

    run(test, homing=True, compatibility_level=level)
