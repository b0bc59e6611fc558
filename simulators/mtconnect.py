"""An MTConnect agent for a bench's machine. As on a real one, positions come late, and only on change."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import Any, Self

from leadzero.simulators.bench import Bench

# id: the axis, the subType, the coordinate system, and what is added to the machine's position.
_ITEMS = {
    "c_act": ("c", "ACTUAL", "MACHINE", 0.0),
    "c_cmd": ("c", "COMMANDED", "MACHINE", 0.0),
    "z_act": ("z", "ACTUAL", "MACHINE", 0.0),
    "z_work": ("z", "ACTUAL", "WORK", -240.0),
}
_COMPONENTS = {"c": ("Rotary", "Angle", "DEGREE"), "z": ("Linear", "Position", "MILLIMETER")}


def _now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"


class SimulatedAgent:
    """Use it in `async with`. Its adapter reads the axes each `every_s`, and `late_s` pass until they show."""

    def __init__(
        self, bench: Bench, every_s: float = 0.35, late_s: float = 0.05, version: str = "2.0"
    ) -> None:
        self.requests: list[str] = []
        self._bench, self._every_s, self._late_s, self._version = bench, every_s, late_s, version
        self._instance, self._sequence = 1, 0
        self._shown: dict[str, tuple[str, int, str]] = {}
        self._on_the_way: deque[tuple[float, dict[str, float]]] = deque()
        self._gap_until = 0.0
        self._show(bench.grinder.read())
        bench.more_faults |= {"unavailable": self.lose_adapter, "agent_restart": self.restart}
        bench.on_start_over.append(lambda: self.lose_adapter(0))

    async def __aenter__(self) -> Self:
        self._adapter = asyncio.create_task(self._read_the_axes())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._adapter.cancel()
        await asyncio.wait([self._adapter])

    def lose_adapter(self, seconds: float = 1e9) -> None:
        self._gap_until = self._bench.now() + seconds
        self._on_the_way.clear()
        self._show(None)

    def restart(self) -> None:
        self._instance, self._sequence, self._shown = self._instance + 1, 0, {}
        self.lose_adapter(3)

    async def get(self, request: str) -> bytes:
        self.requests.append(request)
        while self._on_the_way and self._on_the_way[0][0] <= self._bench.now():
            self._show(self._on_the_way.popleft()[1])
        root, body = ("Devices", self._devices()) if request == "probe" else ("Streams", self._streams())
        header = f'<Header creationTime="{_now()}" instanceId="{self._instance}" version="{self._version}"/>'
        space = f"urn:mtconnect.org:MTConnect{root}:{self._version}"
        text = f'<MTConnect{root} xmlns="{space}">{header}<{root}>{body}</{root}></MTConnect{root}>'
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}'.encode()

    async def _read_the_axes(self) -> None:
        while True:
            await asyncio.sleep(self._every_s / self._bench.speed)
            if not self._bench.grinder.online:
                self.lose_adapter(0)
            elif (now := self._bench.now()) >= self._gap_until:
                while self._on_the_way and self._on_the_way[0][0] <= now:
                    self._show(self._on_the_way.popleft()[1])
                self._on_the_way.append((now + self._late_s, self._bench.grinder.read()))

    def _show(self, axes: dict[str, float] | None) -> None:
        for name, (axis, _, _, offset) in _ITEMS.items():
            text = f"{axes[axis] + offset:.4f}" if axes else "UNAVAILABLE"
            if text != self._shown.get(name, ("",))[0]:
                self._sequence += 1
                self._shown[name] = text, self._sequence, _now()

    def _devices(self) -> str:
        components = ""
        for axis, (component, kind, units) in _COMPONENTS.items():
            items = "".join(
                f'<DataItem id="{name}" category="SAMPLE" type="{kind.upper()}" subType="{sub_type}" '
                f'coordinateSystem="{system}" units="{units}"/>'
                for name, (of, sub_type, system, _) in _ITEMS.items()
                if of == axis
            )
            components += (
                f'<{component} id="{axis}" name="{axis.upper()}"><DataItems>{items}</DataItems></{component}>'
            )
        axes = f'<Axes id="axes"><Components>{components}</Components></Axes>'
        return f'<Device id="d" name="grinder" uuid="simulated"><Components>{axes}</Components></Device>'

    def _streams(self) -> str:
        streams = ""
        for axis, (component, kind, _) in _COMPONENTS.items():
            samples = "".join(
                f'<{kind} dataItemId="{name}" timestamp="{stamp}" sequence="{sequence}">{text}</{kind}>'
                for name, (text, sequence, stamp) in self._shown.items()
                if _ITEMS[name][0] == axis
            )
            streams += f'<ComponentStream component="{component}" componentId="{axis}">'
            streams += f"<Samples>{samples}</Samples></ComponentStream>"
        return f'<DeviceStream name="grinder" uuid="simulated">{streams}</DeviceStream>'


@asynccontextmanager
async def serve_mtconnect(agent: SimulatedAgent, port: int = 0) -> AsyncIterator[dict[str, Any]]:
    """Gives the [machine] keys that reach it."""
    talks: dict[asyncio.Task[Any], asyncio.StreamWriter] = {}

    async def talk(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task
        talks[task] = writer
        with suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            while True:
                words = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1").split()[:2]
                request = " ".join(words).replace("GET /grinder/", "GET /").removeprefix("GET /")
                known = request in ("probe", "current")
                status, body = ("200 OK", await agent.get(request)) if known else ("404 Not Found", b"")
                head = f"HTTP/1.1 {status}\r\nContent-Type: text/xml\r\nContent-Length: {len(body)}\r\n\r\n"
                writer.write(head.encode() + body)
                await writer.drain()
        writer.close()
        del talks[task]

    server = await asyncio.start_server(talk, "127.0.0.1", port)
    try:
        async with agent:
            yield {"url": f"mtconnect://127.0.0.1:{server.sockets[0].getsockname()[1]}"}
    finally:
        server.close()
        for writer in talks.values():
            writer.transport.abort()
        await asyncio.gather(*talks)
        await server.wait_closed()
