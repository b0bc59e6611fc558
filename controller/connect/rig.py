"""Opens a rig's machine and indicator for a run that moves."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.indicator import open_indicator
from leadzero.controller.connect.machine import open_signals
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import InputError
from leadzero.controller.records.lock import own_machine
from leadzero.drivers.handshake import HandshakeMachine, Limits
from leadzero.drivers.protocols import Indicator, Machine, Signals


def machine_on(signals: Signals, section: MachineSection) -> HandshakeMachine:
    if not (section.automatic and section.z_limits and section.z_speed and section.c_speed):
        raise InputError(
            "This rig can only be read: its [machine.signals] has no handshake. "
            "`leadzero capture` guides you at the handwheels instead."
        )
    limits = Limits(*section.z_limits, section.z_speed, section.c_speed, section.c_step, section.z_step)
    return HandshakeMachine(signals, limits)


@asynccontextmanager
async def open_rig(rig: Rig, traffic: Traffic | None = None) -> AsyncIterator[tuple[Machine, Indicator]]:
    """Holds the machine's lock until the block ends."""
    assert rig.indicator is not None
    with own_machine(rig.machine):
        async with (
            open_indicator(rig.indicator, traffic) as indicator,
            open_signals(rig.machine) as signals,
            machine_on(traffic.signals(signals, rig.machine) if traffic else signals, rig.machine) as machine,
        ):
            yield machine, indicator
