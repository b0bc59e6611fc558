"""Plays a traffic recording through today's drivers, and says where they now act otherwise.

It takes as long as the recording did, unless it is run on virtual time.
"""

import asyncio
import json
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.indicator import indicators_on
from leadzero.controller.connect.traffic import FORMAT, KIND
from leadzero.controller.errors import InputError
from leadzero.drivers import errors
from leadzero.drivers.errors import DeviceFault, IndicatorUnplugged, MachineFault
from leadzero.drivers.handshake import HandshakeMachine, Limits, SignalAxes
from leadzero.drivers.protocols import Chunk, Indicator, Position

Line = dict[str, Any]


@dataclass
class Replay:
    """What the drivers gave for each call. `positions` are the ends of moves, or else every position read."""

    readings: list[float | DeviceFault] = field(default_factory=list)
    positions: list[Position | DeviceFault] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)


async def replay(path: Path) -> Replay:
    outcome = Replay()
    for opening, *lines in _devices(path):
        clock = _Clock(opening["t"])
        if "indicators" in opening:
            tables = [{**table, "port": "recording"} for table in opening["indicators"]]
            await _replay_link(
                [validate(t, IndicatorSection, str(path)) for t in tables], lines, clock, outcome
            )
        else:
            await _replay_signals(opening["machine"], lines, clock, outcome)
    return outcome


def _devices(path: Path) -> list[list[Line]]:
    try:
        # A power cut may have left half a line at the end.
        head, *lines = map(json.loads, path.read_text("utf-8-sig").split("\n")[:-1])
        if head["kind"] != KIND:
            raise ValueError(head["kind"])
        newer = head["format"] > FORMAT
        devices: dict[int, list[Line]] = {}
        for line in [] if newer else lines:
            devices.setdefault(line["device"], []).append(line)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is no recording. Make one with --record.") from None
    if newer:
        raise InputError(f"{path} is in format {head['format']}, which is too new. Update leadzero.")
    return list(devices.values())


class _Clock:
    """The recording's time."""

    def __init__(self, start: float) -> None:
        self.loop = asyncio.get_running_loop()
        self.offset = self.loop.time() - start

    async def until(self, time: float) -> None:
        if (early := time + self.offset - self.loop.time()) > 0:
            await asyncio.sleep(early)


class _RecordedLink:
    """Gives the recorded bytes at their times, but never before the request that they followed."""

    def __init__(self, lines: Sequence[Line], clock: _Clock, differences: list[str]) -> None:
        self._clock = clock
        self._differences = differences
        self._said = 0
        self._spoke = asyncio.Event()
        self.to_say: deque[Line] = deque()
        self._to_hear: deque[tuple[int, Line]] = deque()
        for line in lines:
            if "send" in line or "dtr" in line:
                self.to_say.append(line)
            elif "receive" in line or "unplugged" in line:
                self._to_hear.append((len(self.to_say), line))

    async def send(self, data: bytes) -> None:
        await self._say("send", data.decode("latin-1"))

    async def set_dtr(self, on: bool) -> None:
        await self._say("dtr", on)

    async def receive(self) -> Chunk:
        while not self._to_hear or self._to_hear[0][0] > self._said:
            self._spoke.clear()
            await self._spoke.wait()
        line = self._to_hear[0][1]
        await self._clock.until(line["t"])
        if "unplugged" in line:
            raise IndicatorUnplugged(line["cause"], "This is a replay.")
        self._to_hear.popleft()
        return Chunk(line["receive"].encode("latin-1"), self._clock.loop.time())

    async def _say(self, key: str, value: object) -> None:
        if not self.to_say:
            self._differences.append(f"After the recording's end the driver sent {value!r}.")
            return
        line = self.to_say.popleft()
        if line.get(key) != value:
            recorded = line.get("send", line.get("dtr"))
            self._differences.append(f"At {line['t']} s the driver sent {value!r}, not {recorded!r}.")
        try:
            await self._clock.until(line["t"])
        finally:
            self._said += 1
            self._spoke.set()


async def _replay_link(
    sections: list[IndicatorSection], lines: list[Line], clock: _Clock, outcome: Replay
) -> None:
    link = _RecordedLink(lines, clock, outcome.differences)
    results: list[tuple[float, float | DeviceFault]] = []

    async def repeat(gauge: Indicator, index: int, call: str) -> None:
        for line in lines:
            if (line.get("gauge"), line.get("call")) != (index, call):
                continue
            await clock.until(line["t"] - line["took"])
            result: float | DeviceFault | None = None
            # The margins absorb the rounding of the times, and a driver that now waits for ever.
            with suppress(TimeoutError):
                async with asyncio.timeout_at(
                    clock.offset + line["t"] + (1e-5 if "cancelled" in line else 60)
                ):
                    try:
                        result = (await (gauge.read() if call == "read" else gauge.pushed())).value_mm
                    except DeviceFault as fault:
                        result = fault
            if "cancelled" not in line:
                now = type(result).__name__ if isinstance(result, DeviceFault) else result
                if now != (then := line.get("fault", line.get("result"))):
                    outcome.differences.append(f"At {line['t']} s the indicator gave {now}, not {then}.")
                if result is not None:
                    results.append((line["t"], result))

    async with indicators_on(link, sections) as gauges, asyncio.TaskGroup() as callers:
        for index, gauge in enumerate(gauges):
            for call in ("read", "pushed"):
                callers.create_task(repeat(gauge, index, call))
    outcome.readings += [result for _, result in sorted(results, key=lambda pair: pair[0])]


class _RecordedSignals:
    """Answers each read with the next that was recorded. Heartbeats keep their own time, and pass."""

    def __init__(self, clock: _Clock, differences: list[str]) -> None:
        self.lines: deque[Line] = deque()
        self._clock = clock
        self._differences = differences

    async def read(self, names: Sequence[str]) -> dict[str, float]:
        while self.lines and not set(names) <= set(self.lines[0].get("read", ())):
            if "write" in self.lines[0]:
                break
            self.lines.popleft()
        values = await self._next("read")
        return {name: values[name] for name in names}

    async def write(self, values: Mapping[str, float]) -> None:
        if set(values) == {"heartbeat"}:
            return
        while self.lines and "write" not in self.lines[0]:
            self.lines.popleft()
        if self.lines and (line := self.lines[0])["write"] != values:
            self._differences.append(f"At {line['t']} s the driver wrote {values}, not {line['write']}.")
        await self._next("write")

    async def _next(self, kind: str) -> Any:
        if not self.lines or kind not in self.lines[0] or "cancelled" in self.lines[0]:
            raise MachineFault("The recording of this move ends here.", "This is a replay.")
        line = self.lines.popleft()
        await self._clock.until(line["t"])
        if "fault" in line:
            raise getattr(errors, line["fault"], MachineFault)(line["cause"], "This is a replay.")
        return line["result"]


async def _replay_signals(settings: Line, lines: list[Line], clock: _Clock, outcome: Replay) -> None:
    lines = [line for line in lines if set(line.get("write", ())) != {"heartbeat"}]
    signals = _RecordedSignals(clock, outcome.differences)
    moves = [index for index, line in enumerate(lines) if "target_c" in line.get("write", ())]
    steps = settings["c_step"], settings["z_step"]
    if not moves:
        for line in lines:
            if {"c", "z"} <= set(line.get("read", ())) and "cancelled" not in line:
                signals.lines = deque([line])
                try:
                    outcome.positions.append(await SignalAxes(signals, *steps).position())
                except DeviceFault as fault:
                    outcome.positions.append(fault)
        return
    low, high = settings["z_limits"]
    limits = Limits(low, high, settings["z_speed"], settings["c_speed"], *steps)
    for index, following in zip(moves, [*moves[1:], None], strict=True):
        # A move begins with its reading of the machine's state.
        first = next((i for i in range(index, -1, -1) if "state" in lines[i].get("read", ())), index)
        signals.lines, target = deque(lines[first:following]), lines[index]["write"]
        async with HandshakeMachine(signals, limits) as machine:
            try:
                end = await machine.move(target["target_c"], target["target_z"], target["move_time"])
                outcome.positions.append(end)
            except DeviceFault as fault:
                outcome.positions.append(fault)
                if following is not None:
                    outcome.differences.append(f"The move at {lines[index]['t']} s now fails: {fault.cause}")
