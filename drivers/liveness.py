"""The handshake, with proof that the machine's program runs before it is given a target.

`state` alone proves nothing: an R parameter keeps its value after RESET, and a stopped PLC keeps its registers.
"""

import asyncio
from collections.abc import Collection
from contextlib import suppress

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.handshake import HandshakeMachine, Stalled, Unanswered
from leadzero.drivers.moves import C_AND_Z, AxisNames, Limits, Seen
from leadzero.drivers.protocols import Position, Signals

ECHO = "echo"
"""A signal to which the program copies `heartbeat`."""
PROGRAM = "program"
"""A SINUMERIK's progStatus."""

_ECHO_S = 2.0
_POLL_S = 0.03
_BEATS_BEHIND = 4
_STANDSTILL_S = 0.05
_NOT_RUNNING = "The machine's leadzero program is not running, although `state` still reads 1."
_START_IT = "Start it from its beginning, and run again."
_PROGRAM_RUNS = (3, 4)
_PROGRAM_HALTED = (1, 2)


def program_fault(status: float) -> MachineFault | None:
    if status in _PROGRAM_HALTED:
        return MachineFault(
            "The machine's program is interrupted, as after NC Stop.",
            "Press RESET, and then start it from its beginning. NC Start alone would first drive the axes "
            "back to where it was interrupted.",
        )
    return None if status in _PROGRAM_RUNS else MachineFault(_NOT_RUNNING, _START_IT)


class ProvenHandshake(HandshakeMachine):
    """`witnesses` are those of ECHO and PROGRAM that the machine has.

    Without an echo, the first request is to stay where the axes stand. What a failed proof wrote is put back.
    """

    def __init__(
        self, signals: Signals, limits: Limits, names: AxisNames = C_AND_Z, witnesses: Collection[str] = ()
    ) -> None:
        super().__init__(signals, limits, names)
        self._witnesses = witnesses
        self._alive = self._as_found = False

    async def check_ready(self) -> None:
        await super().check_ready()
        self._alive = False

    async def prove_alive(self) -> None:
        """Moves nothing, and leaves no heartbeat running."""
        await self._ready()
        await self._end_heartbeat()
        await (self._hear_echo() if ECHO in self._witnesses else self._stand_still())
        await self._end_heartbeat()
        self._alive = True

    async def stop(self) -> bool:
        # There is no program to stop, and `stop` may by now be another program's variable.
        return self._as_found or await super().stop()

    async def _ready(self) -> tuple[Position, int]:
        ready = await super()._ready()
        if PROGRAM in self._witnesses and (fault := program_fault(await self._value(PROGRAM))):
            self._as_found = not self._alive
            raise fault
        return ready

    async def _move(self, target: Position, seconds: float, seen: Seen | None) -> Position:
        if not self._alive:
            self._limits.refuse_beyond((await self._ready())[0], target, seconds, self._names)
            await self.prove_alive()
        elif ECHO in self._witnesses and not 0 <= self._beats - await self._value(ECHO) <= 1:
            await self.prove_alive()
        try:
            return await super()._move(target, seconds, seen)
        except Stalled as stalled:
            raise await self._why_stalled() or stalled from None

    async def _why_stalled(self) -> MachineFault | None:
        status = await self._value(PROGRAM) if PROGRAM in self._witnesses else None
        if status in _PROGRAM_HALTED:
            return program_fault(status)
        deaf = ECHO in self._witnesses and self._beats - await self._value(ECHO) not in range(_BEATS_BEHIND)
        if status in _PROGRAM_RUNS or not (deaf or status is not None):
            return None
        return MachineFault("The machine's leadzero program was ended during a move, as by RESET.", _START_IT)

    async def _hear_echo(self) -> None:
        clock = asyncio.get_running_loop().time
        found, old, sent = await self._found("heartbeat"), await self._value(ECHO), set()
        until = clock() + _ECHO_S
        while clock() < until:
            await self._beat()
            sent.add(self._beats)
            await asyncio.sleep(_POLL_S)
            if await self._value(ECHO) in sent - {old}:
                return
        await self._put_back(found)
        raise MachineFault(
            f"{_NOT_RUNNING} No target was written.",
            f"{_START_IT} For a program of your own that does not copy R56 to R58, "
            "set heartbeat_echo = false under [machine].",
        )

    async def _stand_still(self) -> None:
        found = await self._found("target_c", "target_z", "move_time", "heartbeat", "request")
        here, limits = await self.rest_position(), self._limits
        done = await self._value("done")
        inside = min(max(here.z_mm, limits.z_low), limits.z_high)
        z = inside if abs(inside - here.z_mm) <= self._in_position[1] else here.z_mm
        try:
            await super()._move(Position(round(here.c_deg % 360, 9) % 360, z, 0), _STANDSTILL_S, None)
        except Unanswered:
            await self._end_heartbeat()
            await self._signals.write({"request": done})
            # Had the program woken just now, it would take the old targets for a new move.
            await asyncio.sleep(10 * _POLL_S)
            if (await self._ready())[1] != done:
                raise
            await self._put_back(found)
            raise MachineFault(_NOT_RUNNING, _START_IT) from None

    async def _value(self, name: str) -> float:
        return (await self._signals.read([name]))[name]

    async def _found(self, *names: str) -> dict[str, float]:
        """What the PC writes need not be readable."""
        with suppress(MachineFault):
            return await self._signals.read(names)
        return {}

    async def _put_back(self, found: dict[str, float]) -> None:
        if found:
            await self._signals.write(found)
        self._as_found = True
