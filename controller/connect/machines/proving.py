"""Proves the machine's side of the handshake with a tiny move, and that the machine can be stopped."""

import asyncio
import math
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.machines.signals import machine_on, proven_machine_on
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.motion import NOT_STRAIGHT, Move, bend_of, bent_by
from leadzero.controller.solvers.axis_letters import AxisLetters
from leadzero.drivers.errors import MachineFault
from leadzero.drivers.protocols import Machine, Position, Signals, State

Proof = Literal["move", "stop", "heartbeat"]

# Should a target's scale be wrong, the machine's own speed limit refuses a long move in so short a time.
_BRIEF_S = 0.25
SLOW_S = 6.0
# Straightness shows only in a longer move. It follows the tiny one, which has proved the scales.
# It is slow, so that the allowance for servo lag hides little of a bend.
STRAIGHT_TIMES, _STRAIGHT_S = 5, 3.0
_MUST_STOP_S = {"stop": 1.5, "heartbeat": 3.5}


@dataclass(frozen=True)
class Nudge:
    """The move from where the axes stand: well over their tolerance, and towards the middle of z_limits."""

    c_deg: float
    z_mm: float


def plan_nudge(section: MachineSection, z_mm: float) -> Nudge:
    if not (section.automatic and section.z_limits):
        raise InputError("This rig can only be read, so it has no handshake to prove. Leave out --prove.")
    low, high = section.z_limits
    lift = 50 * max(section.z_step, 0.001) * (1 if z_mm < (low + high) / 2 else -1)
    if not (low <= z_mm <= high and low <= z_mm + STRAIGHT_TIMES * lift <= high):
        raise SafetyStop(
            f"{section.axes.z} is at {z_mm:.3f} mm, with no room inside z_limits. Nothing was moved. Move it inside."
        )
    return Nudge(20 * max(section.c_step, 0.001), lift)


async def prove_handshake(
    signals: Signals, section: MachineSection, proof: Proof, nudge: Nudge, witnesses: Collection[str] = ()
) -> str:
    """Returns what was shown. "move" comes back to its start; the others leave the machine in state 3."""
    async with proven_machine_on(signals, section, witnesses) as machine:
        await machine.check_ready()
        start = await machine.rest_position()
        async with stopping_on_failure(machine, "The handshake"):
            await machine.prove_alive()
            if proof == "move":
                return f"The handshake works: {await out_and_back(machine, section, start, nudge)}"
            return await _cut_short(signals, section, start, nudge, proof)


@asynccontextmanager
async def stopping_on_failure(machine: Machine, what: str) -> AsyncIterator[None]:
    try:
        yield
    except (MachineFault, SafetyStop) as failure:
        told = "is stopped" if await machine.stop() else "did not acknowledge the stop: stop it by hand"
        raise SafetyStop(f"{what} is NOT proved. {failure} The machine {told}.") from None
    except BaseException:
        await machine.stop()
        raise


def seconds_for(section: MachineSection, nudge: Nudge, at_least: float) -> float:
    assert section.c_speed and section.z_speed
    return max(at_least, 2 * nudge.c_deg / section.c_speed, 2 * abs(nudge.z_mm) / section.z_speed)


async def out_and_back(machine: Machine, section: MachineSection, start: Position, nudge: Nudge) -> str:
    clock, seconds = asyncio.get_running_loop().time, seconds_for(section, nudge, _BRIEF_S)
    began = clock()
    await machine.move(start.c_deg + nudge.c_deg, start.z_mm + nudge.z_mm, seconds)
    await machine.move(start.c_deg, start.z_mm, seconds)
    each = (clock() - began) / 2
    _require_slow_enough(section, seconds, each)
    works = f"out and back on target, {each:.2f} s each way for a move of {seconds:.2f} s."
    return f"{works} {await _straight(machine, section, start, nudge)}"


def _require_slow_enough(section: MachineSection, seconds: float, each: float) -> None:
    if each < 0.8 * seconds:
        remedy = (
            "Check the control's settings for the feed of a rotary axis."
            if section.takes_gcode
            else "Check the scale of move_time, and that the feed override is at most 100 %."
        )
        raise SafetyStop(
            f"Moves of {seconds:.2f} s took {each:.2f} s, so they would exceed the speeds. {remedy}"
        )


async def _straight(machine: Machine, section: MachineSection, start: Position, nudge: Nudge) -> str:
    clock = asyncio.get_running_loop().time
    longer = Nudge(STRAIGHT_TIMES * nudge.c_deg, STRAIGHT_TIMES * nudge.z_mm)
    ends = (start.c_deg, start.z_mm), (start.c_deg + longer.c_deg, start.z_mm + longer.z_mm)
    moves, seconds = [], seconds_for(section, longer, _STRAIGHT_S)
    for here, there in (ends, ends[::-1]):
        moves.append(move := Move(Position(*here, clock()), *there))
        await machine.move(*there, seconds, move.see)
        move.ended = clock()
        # The ramps are much of a brief move's time, and can hide a feed that is far too high.
        _require_slow_enough(section, seconds, move.ended - move.start.time)
    bends = [(move, bend_of(move, section.c_step, section.z_step, section.servo_lag)) for move in moves]
    for move, bend in bends:
        with AxisLetters(section.axes.c, section.axes.z).in_use():
            if bend and (how := bent_by(move, bend)):
                raise SafetyStop(NOT_STRAIGHT.format(how=how))
    if not (furthest := [bend.furthest for _, bend in bends if bend]):
        return (
            "It is not proved that the moves are straight, since the control showed too few positions on the "
            "way. A capture will then make only short moves, which takes longer."
        )
    return f"The moves are straight: {section.axes.c} stayed within {max(furthest):.3f}° of the line."


async def _cut_short(
    signals: Signals, section: MachineSection, start: Position, nudge: Nudge, proof: Proof
) -> str:
    clock = asyncio.get_running_loop().time
    # A handshake of its own, because leaving it is what ends the heartbeat.
    async with machine_on(signals, section) as mover:
        target = start.c_deg + nudge.c_deg, start.z_mm + nudge.z_mm
        move = asyncio.create_task(mover.move(*target, seconds_for(section, nudge, SLOW_S)))
        try:
            while not move.done() and (await signals.read(["state"]))["state"] != State.MOVING:
                await asyncio.wait([move], timeout=0.05)
            await asyncio.wait([move], timeout=0.3)
        finally:
            move.cancel()
            await asyncio.wait([move])
        if not move.cancelled():
            move.result()
            raise SafetyStop("A slow move ended at once, or never showed state 2. Check move_time and state.")
    began = clock()
    if proof == "stop":
        await signals.write({"stop": 1})
    cause = "`stop`" if proof == "stop" else "a frozen heartbeat"
    while (await signals.read(["state"]))["state"] != State.STOPPED:
        if clock() - began > _MUST_STOP_S[proof]:
            raise SafetyStop(f"The machine did not stop on {cause}. Have its leadzero program corrected.")
        await asyncio.sleep(0.02)
    took = math.ceil((clock() - began) * 10) / 10
    await asyncio.sleep(0.2)
    halted = await mover.position()
    await asyncio.sleep(0.8)
    if abs((await mover.position()).z_mm - halted.z_mm) > 3 * section.z_step:
        raise SafetyStop(
            f"The machine showed state 3 on {cause} but went on moving. Have its leadzero program corrected."
        )
    return (
        f"The machine stopped within {took:g} s of {cause}. "
        "End its leadzero program (RESET on a SINUMERIK), and start it anew."
    )
