"""`leadzero check --watch` for a page. It only reads, and ends by itself once no page asks for its values."""

import asyncio
import time
from collections.abc import Mapping

from leadzero.controller.connect.check import Findings, NamedDevices, check_devices, watch
from leadzero.controller.connect.giving_way import giving_way
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.console.own_loop import OwnLoop, explain
from leadzero.controller.console.run_view import STALE_AFTER_S

_UNSEEN_S = 5.0


class DeviceCheck:
    """Its own thread writes here, and the page only reads. `after` is a check that is still letting go."""

    def __init__(
        self, devices: NamedDevices, screen: Mapping[str, float], after: "DeviceCheck | None" = None
    ) -> None:
        self.devices, self._screen, self._after = devices, screen, after
        self.found: Findings | None = None
        self.waiting = self.ended = self._connected = False
        self.trouble = ""
        self._values: Mapping[str, float | None] = {}
        self._heard, self._seen = 0.0, time.monotonic()
        self._loop = OwnLoop("check", self._while_seen, self._end)
        self._loop.start()

    def live(self) -> Mapping[str, float | None]:
        """Empty once the values are too old to be taken for the present ones."""
        self._seen = time.monotonic()
        fresh = self._seen - self._heard < STALE_AFTER_S and not (self.ended or self.waiting)
        return self._values if fresh else {}

    def close(self) -> None:
        self._loop.cancel()

    def join(self) -> None:
        self._loop.join()

    async def _while_seen(self) -> None:
        async def end_unseen() -> None:
            await asyncio.sleep(_UNSEEN_S)
            while (unseen := time.monotonic() - self._seen) < _UNSEEN_S:  # noqa: ASYNC110
                await asyncio.sleep(_UNSEEN_S - unseen)
            self.close()

        watching = asyncio.create_task(end_unseen())
        try:
            # Else the page would say that somebody else is using the equipment.
            while self._after and not self._after.ended:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            self._after = None
            await giving_way(self.devices.keys, self._look, self._wait)
        finally:
            watching.cancel()

    async def _look(self) -> None:
        # A new connection can reset a G-code control or cut its sender off, so each needs a person's request.
        if self._connected and self.devices.machine and self.devices.machine.takes_gcode:
            return
        self._connected, self.waiting, self.found = True, False, None
        self.found = found = await check_devices(self.devices, self._screen, Traffic(None))
        answering = NamedDevices(
            self.devices.machine
            if found.machine.values.keys() >= {"c", "z"} and not found.machine.faults
            else None,
            self.devices.indicator if found.indicator.reading else None,
        )
        if answering.machine or answering.indicator:
            await watch(answering, self._hear, Traffic(None))

    def _hear(self, values: Mapping[str, float | None]) -> None:
        self._values, self._heard = values, time.monotonic()

    def _wait(self) -> None:
        self.waiting = True

    def _end(self, error: BaseException | None) -> None:
        if error and not isinstance(error, asyncio.CancelledError):
            self.trouble = explain(error)
        self.ended = True
