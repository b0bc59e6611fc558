"""Opens the devices that a rig file names."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.giving_way import claimed, machine_key
from leadzero.controller.connect.indicator import open_indicator
from leadzero.controller.connect.machines.kinds import kind_of
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.records.lock import own_machine
from leadzero.drivers.protocols import Axes, Indicator, Machine


class RigDevices:
    """`rig` is None only for a procedure that opens nothing."""

    def __init__(self, rig: Rig | None, traffic: Traffic | None = None) -> None:
        self._rig, self._traffic = rig, traffic or Traffic(None)

    @asynccontextmanager
    async def to_move(self) -> AsyncIterator[tuple[Machine, Indicator]]:
        """Holds the machine's lock until the block ends."""
        assert self._rig
        section = self._rig.machine
        with own_machine(section):
            async with (
                claimed(machine_key(section)),
                self.indicator() as indicator,
                kind_of(section).to_move(section, self._traffic) as machine,
            ):
                yield machine, indicator

    @asynccontextmanager
    async def to_read(self) -> AsyncIterator[Axes]:
        assert self._rig
        section = self._rig.machine
        async with claimed(machine_key(section)), kind_of(section).to_read(section, self._traffic) as axes:
            yield axes

    def indicator(self) -> AbstractAsyncContextManager[Indicator]:
        assert self._rig and self._rig.indicator
        return open_indicator(self._rig.indicator, self._traffic)
