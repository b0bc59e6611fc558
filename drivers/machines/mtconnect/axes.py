"""Two of an agent's data items as C and Z."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.faults import printable
from leadzero.drivers.machines.mtconnect.agent import Agent
from leadzero.drivers.machines.mtconnect.documents import Current, Item, current_values, position_items
from leadzero.drivers.protocols import Position

Choose = Callable[[Sequence[Item]], tuple[Item, Item]]
"""Picks C and Z. Their `scale` must be set."""

# An agent or its adapter may take this long to restart.
_GAP_S = 30.0
_POLL_S = 0.1


class AgentAxes:
    """Call `open` first. `delay_s` is the most by which the agent's values are late."""

    def __init__(self, agent: Agent, choose: Choose, delay_s: float) -> None:
        self.items: list[Item] = []
        self.current = Current("", {})
        self.chosen: tuple[Item, ...] = ()
        self._agent, self._choose, self._delay_s = agent, choose, delay_s
        self._clock = asyncio.get_running_loop().time
        self._known: Position | None = None

    async def open(self) -> None:
        self.items = position_items(await self._agent.get("probe"))
        self.current = current_values(await self._agent.get("current"))
        self.chosen = self._choose(self.items)

    async def position(self) -> Position:
        """During a short gap in the data it is the last one, with an endless `lag_s`."""
        try:
            self._known = await self._read()
        except MachineFault:
            if not self._known or self._clock() - self._known.time > _GAP_S:
                raise
            return replace(self._known, time=self._clock(), lag_s=math.inf)
        return self._known

    async def rest_position(self) -> Position:
        since = first = await self.position()
        while (now := await self.position()).time - since.time < now.lag_s:
            if (now.c_deg, now.z_mm) != (since.c_deg, since.z_mm) or math.isinf(now.lag_s):
                since = now
            if now.time - first.time > _GAP_S + self._delay_s:
                raise MachineFault("The axes do not come to rest.", "Leave the handwheels alone.")
            await asyncio.sleep(_POLL_S)
        return since

    async def _read(self) -> Position:
        asked = self._clock()
        current = current_values(await self._agent.get("current"))
        if current.instance != self.current.instance:
            # It may have come back with other items under the same ids.
            items = position_items(await self._agent.get("probe"))
            if self._choose(items) != self.chosen:
                self._known = None
                raise MachineFault("The agent has restarted with other data items.", "Run `leadzero check`.")
        self.current = current
        c, z = (self._value(item) for item in self.chosen)
        return Position(c, z, self._clock(), self._delay_s + self._clock() - asked)

    def _value(self, item: Item) -> float:
        if item.availability in self.current.unavailable:
            raise MachineFault(
                f"The agent says that {printable(item.device, 60)} is UNAVAILABLE, so its positions are old.",
                "Check that the control is on, and that its MTConnect adapter runs.",
            )
        value = self.current.values.get(item.id)
        if value is None:
            raise MachineFault(
                f"The agent has no value for {printable(item.id, 60)}: it is UNAVAILABLE.",
                "Check that the control is on, and that its MTConnect adapter runs. Move that axis a little.",
            )
        assert item.scale
        return round(value * item.scale, 9)
