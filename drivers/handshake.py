"""C and Z over any Signals, and the mailbox handshake that moves them."""

import asyncio
from contextlib import suppress
from typing import Self

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.moves import C_AND_Z, AxisNames, Limits, Seen, is_near, is_stray
from leadzero.drivers.protocols import Advice, Position, Signals, State
from leadzero.drivers.stop import raise_if_stopped

_LAST_REQUEST = 32767
_HEARTBEAT_S = 0.25
_POLL_S = 0.05
_QUICK_POLL_S = 0.01
_STALL_S = 3.0
_REST_S = 1.0
_STOP_S = 3.0
_WATCHDOG_S = 2.0

_NEVER_NC_STOP = (
    "On a SINUMERIK press RESET, never NC Stop: after NC Stop, NC Start first drives the axes back."
)
_RESTART = "Clear the cause at the machine, end its leadzero program, start that anew, and run again."
_NOT_READY: dict[int, tuple[str, str]] = {
    State.NOT_RUNNING: ("The machine's leadzero program is not running.", "Start it, and run again."),
    State.MOVING: (
        "The machine is making a move that this run did not ask for, or its program was ended during one.",
        "Make sure that no other PC or program drives it. Then start its leadzero program anew.",
    ),
    State.STOPPED: ("The machine is stopped or faulted (state 3).", _RESTART),
}


class Stalled(MachineFault):
    """The axes stood still before the end of a move."""


class Unanswered(Stalled):
    """A request stood for seconds, and the machine's program showed no sign of having seen it."""


class SignalAxes:
    """Reads C and Z, and never writes."""

    def __init__(
        self, signals: Signals, c_step: float = 0.001, z_step: float = 0.001, names: AxisNames = C_AND_Z
    ) -> None:
        self._signals = signals
        self._names = names
        self._c_step = c_step
        self._z_step = z_step

    async def position(self) -> Position:
        return (await self._read())[0]

    async def rest_position(self) -> Position:
        # One read may be torn across two registers, or catch an axis still settling.
        last = first = await self.position()
        while True:
            now = await self.position()
            if is_near(now, last, 1.01 * self._c_step, 1.01 * self._z_step):
                return now
            if now.time - first.time > _REST_S:
                raise MachineFault(
                    f"The axes do not come to rest ({self._names.at(now)}).",
                    "Leave the handwheels alone. If the axes are still, check the signals with "
                    "`leadzero check`.",
                )
            last = now
            await asyncio.sleep(_QUICK_POLL_S)

    async def _read(self, *also: str) -> tuple[Position, dict[str, float]]:
        clock = asyncio.get_running_loop().time
        asked = clock()
        # `done` is read before the positions, so that they are never older than it.
        values = await self._signals.read((*also, "c", "z"))
        return Position(values["c"], values["z"], (asked + clock()) / 2), values


class HandshakeMachine(SignalAxes):
    """Moves the axes through the mailbox. Use it in `async with`, which ends the heartbeat.

    Nothing is written before the first move.
    """

    advice = Advice(
        stopped="The machine is stopped, and stays so until you restart its leadzero program. "
        f"End the program before you move an axis by hand. {_NEVER_NC_STOP}",
        stop_lost="The stop did not reach the machine, which halts by itself 2 s after the last heartbeat: "
        "see that it has. End its leadzero program before you move an axis by hand, and restart it before "
        f"the next run. {_NEVER_NC_STOP}",
        before_hand_move=f"End the machine's program. {_NEVER_NC_STOP}",
        after_hand_move="Start the program from its beginning.",
    )

    def __init__(self, signals: Signals, limits: Limits, names: AxisNames = C_AND_Z) -> None:
        super().__init__(signals, limits.c_step, limits.z_step, names)
        self._limits = limits
        self._in_position = (5 * limits.c_step, 10 * limits.z_step)
        self._fault: MachineFault | None = None
        self._heart: asyncio.Task[None] | None = None
        self._beats = 0
        self._left: tuple[Position, int] | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._end_heartbeat()

    async def check_ready(self) -> None:
        self._raise_if_latched()
        await self._ready()
        self._left = None

    async def move(self, c_deg: float, z_mm: float, seconds: float, seen: Seen | None = None) -> Position:
        self._raise_if_latched()
        try:
            return await self._move(Position(round(c_deg % 360, 9) % 360, z_mm, 0), seconds, seen)
        except MachineFault as fault:
            self._fault = fault
            raise
        except asyncio.CancelledError:
            self._fault = MachineFault("A move was interrupted.", _RESTART)
            raise

    async def stop(self) -> bool:
        self._fault = self._fault or MachineFault("The machine was stopped.", _RESTART)
        # Should the write not arrive, the frozen heartbeat stops the machine.
        await self._end_heartbeat()
        clock = asyncio.get_running_loop().time
        began, tries = clock(), 0
        # A cable that was pulled for a moment may be back before the machine misses the heartbeat.
        while (tries := tries + 1) <= 2 or clock() < began + _WATCHDOG_S:
            with suppress(MachineFault, TimeoutError):
                async with asyncio.timeout(_STOP_S):
                    await self._signals.write({"stop": 1})
                return True
            await asyncio.sleep(_POLL_S)
        return False

    def _raise_if_latched(self) -> None:
        raise_if_stopped()
        if self._fault:
            raise self._fault

    async def _ready(self) -> tuple[Position, int]:
        position, values = await self._read("state", "done")
        if values["state"] != State.READY:
            raise _not_ready(values["state"])
        return position, round(values["done"])

    async def _move(self, target: Position, seconds: float, seen: Seen | None) -> Position:
        start, done = await self._ready()
        if self._left:
            if not is_near(start, self._left[0], *self._in_position):
                start = await self.rest_position()
            if done != self._left[1] or not is_near(start, self._left[0], *self._in_position):
                raise MachineFault(
                    "Something else has moved the machine since the last move.",
                    "Make sure that no handwheel, PC or program drives it, and run again.",
                )
        self._limits.refuse_beyond(start, target, seconds, self._names)
        request = done % _LAST_REQUEST + 1
        values = {"target_c": target.c_deg, "target_z": target.z_mm, "move_time": seconds}
        if self._heart is None:
            # Twice, since the first value may be the one that the last run left there.
            await self._beat()
            await self._beat()
            self._heart = asyncio.create_task(self._keep_beating())
        await self._signals.write(values)
        self._raise_if_latched()
        # With its reply lost, the request may or may not have arrived. `done` will tell: it is not resent.
        with suppress(NoReply):
            await self._signals.write({"request": request})
        await self._follow(start, target, seconds, request, seen)
        end = await self._arrival(target)
        self._left = end, request
        return end

    async def _follow(
        self, start: Position, target: Position, seconds: float, request: int, seen: Seen | None
    ) -> None:
        began = asyncio.get_running_loop().time()
        progress = Position(start.c_deg, start.z_mm, began)
        strayed = answered = False
        await asyncio.sleep(min(seconds, _QUICK_POLL_S))
        while True:
            self._raise_if_latched()
            now, values = await self._read("state", "done")
            if values["state"] not in (State.READY, State.MOVING):
                raise _not_ready(values["state"])
            if values["state"] == State.READY and round(values["done"]) == request:
                return
            answered = answered or values["state"] == State.MOVING
            # Twice running, since one read of moving axes may be torn.
            was_stray, strayed = strayed, is_stray(now, start, target)
            if strayed and was_stray:
                raise MachineFault(
                    f"The machine left the path of its move ({self._names.at(now)}).",
                    "Have its leadzero program checked: a move must be straight, "
                    f"with {self._names.c} the short way round.",
                )
            if seen and not strayed:
                seen(now)
            # A feed override may slow the move, so it is late only if it also stands still.
            if not is_near(now, progress, 2 * self._c_step, 2 * self._z_step):
                progress, answered = now, True
            elapsed = now.time - began
            stalled = now.time - progress.time > _STALL_S and elapsed > seconds + _REST_S
            if stalled or elapsed > 20 * seconds + 2 * _STALL_S:
                raise (Stalled if answered else Unanswered)(
                    f"The machine did not finish a move of {seconds:.2f} s in {elapsed:.1f} s.",
                    "Its program may have been ended or reset. If not, check the feed override and feed hold. "
                    "Then restart its leadzero program, and run again.",
                )
            await asyncio.sleep(min(_POLL_S, max(seconds - elapsed, _QUICK_POLL_S)))

    async def _arrival(self, target: Position) -> Position:
        # A control may publish its positions less often than `done`.
        for _ in range(6):
            end = await self.rest_position()
            if is_near(end, target, *self._in_position):
                return end
            await asyncio.sleep(_POLL_S)
        raise MachineFault(
            f"A move ended off target: at {self._names.at(end)} instead of {self._names.at(target)}.",
            "Check the machine for an offset, a limit or a following error, and the scales in the rig file.",
        )

    async def _beat(self) -> None:
        self._beats = self._beats % _LAST_REQUEST + 1
        await self._signals.write({"heartbeat": self._beats})

    async def _keep_beating(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            try:
                await self._beat()
            except NoReply:
                continue
            except MachineFault as fault:
                self._fault = self._fault or fault
                return

    async def _end_heartbeat(self) -> None:
        if self._heart:
            self._heart.cancel()
            await asyncio.wait([self._heart])
            self._heart = None


def _not_ready(state: float) -> MachineFault:
    if state in _NOT_READY:
        return MachineFault(*_NOT_READY[int(state)])
    return MachineFault(
        f"The machine's `state` reads {state:g}, which is none of 0 to 3.",
        "Check that signal's address, type and scale with `leadzero check`.",
    )
