"""`leadzero check` as data: look at the devices of a rig or station file, and watch them. Writes nothing."""

import asyncio
import math
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from leadzero.controller.config.files import read_toml
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.connect.giving_way import claimed, machine_key, port_key
from leadzero.controller.connect.indicator import open_indicator
from leadzero.controller.connect.indicator_check import IndicatorFindings, check_indicator
from leadzero.controller.connect.machines.check import MachineFindings
from leadzero.controller.connect.machines.kinds import kind_of
from leadzero.controller.connect.traffic import Traffic
from leadzero.drivers.errors import DeviceFault, IndicatorFault, IndicatorUnplugged
from leadzero.drivers.protocols import Indicator

_WATCH_S = 0.2
_WATCHED = "c_deg", "z_mm", "reading_mm"


@dataclass(frozen=True)
class NamedDevices:
    machine: MachineSection | None
    indicator: IndicatorSection | None

    @property
    def keys(self) -> list[str]:
        """For `giving_way`."""
        machine = [machine_key(self.machine)] if self.machine else []
        return machine + ([port_key(self.indicator.port)] if self.indicator and self.indicator.port else [])


def load_devices(path: Path) -> NamedDevices:
    tables = read_toml(path)
    if "station" in tables and "machine" not in tables:
        from leadzero.controller.config.station import load_station

        return NamedDevices(None, load_station(path).indicator)
    rig = load_rig(path)
    return NamedDevices(rig.machine, rig.indicator)


@dataclass(frozen=True)
class Findings:
    """Both are empty for a device that the file does not have."""

    machine: MachineFindings
    indicator: IndicatorFindings

    @property
    def problems(self) -> list[str]:
        return [*self.machine.faults, *self.machine.mistakes, *self.indicator.problems]

    @property
    def exit_code(self) -> int:
        return 3 if self.machine.faults or self.indicator.problems else 2 if self.machine.mistakes else 0

    def as_json(self) -> dict[str, Any]:
        values, reading = self.machine.values, self.indicator.reading
        return {
            "c_deg": values.get("c"),
            "z_mm": values.get("z"),
            "reading_mm": reading.value_mm if reading else None,
            "state": values.get("state"),
            "byte_orders": {
                order: {"c_deg": _finite(each["c"]), "z_mm": _finite(each["z"])}
                for order, each in self.machine.by_order.items()
            },
            "items": self.machine.items,
            "problems": self.problems,
            "warnings": self.machine.warnings,
            "notes": [*self.machine.notes, *self.indicator.notes],
        }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


async def check_devices(devices: NamedDevices, screen: Mapping[str, float], traffic: Traffic) -> Findings:
    """One after the other, since a wrong file may give both the same port. A fault in one hides none."""
    machine, indicator = MachineFindings(), IndicatorFindings(None)
    if devices.machine:
        async with claimed(machine_key(devices.machine)):
            machine = await kind_of(devices.machine).check(devices.machine, screen, traffic)
    if devices.indicator:
        indicator = await check_indicator(devices.indicator, traffic)
        missing = [key for key in ("travel", "preload", "pressed") if not getattr(devices.indicator, key)]
        if devices.machine and missing and not devices.indicator.mechanical:
            needed = f"A capture also needs {', '.join(missing)} under [indicator]."
            indicator = replace(indicator, notes=(needed, *indicator.notes))
    return Findings(machine, indicator)


async def watch(
    devices: NamedDevices,
    show: Callable[[dict[str, float | None]], None],
    traffic: Traffic,
    gap_s: float = 0.0,
) -> None:
    """Until cancelled, or until a device has been lost for longer than `gap_s`."""
    clock = asyncio.get_running_loop().time
    shown_at = clock()

    def shown(values: dict[str, float | None]) -> None:
        nonlocal shown_at
        shown_at = clock()
        show(values)

    while True:
        try:
            await _watch(devices, shown, traffic)
        except DeviceFault:
            # A new connection can reset a G-code control.
            if clock() - shown_at >= gap_s or (devices.machine and devices.machine.takes_gcode):
                raise
        show(dict.fromkeys(_WATCHED))
        await asyncio.sleep(_WATCH_S)


async def _watch(
    devices: NamedDevices, show: Callable[[dict[str, float | None]], None], traffic: Traffic
) -> None:
    latest: dict[str, float | None] = dict.fromkeys(_WATCHED)

    async def follow(indicator: Indicator, pushes: bool) -> None:
        while True:
            try:
                latest["reading_mm"] = (await (indicator.pushed() if pushes else indicator.read())).value_mm
            except IndicatorUnplugged:
                raise
            except IndicatorFault:  # Some gauges are silent while their spindle moves.
                latest["reading_mm"] = None
            await asyncio.sleep(0 if pushes else _WATCH_S / 2)

    async with AsyncExitStack() as stack:
        axes = following = None
        if devices.machine:
            await stack.enter_async_context(claimed(machine_key(devices.machine)))
            axes = await stack.enter_async_context(kind_of(devices.machine).to_read(devices.machine, traffic))
        if devices.indicator and not devices.indicator.mechanical:
            indicator = await stack.enter_async_context(open_indicator(devices.indicator, traffic))
            following = asyncio.create_task(follow(indicator, devices.indicator.pushes))
            stack.push_async_callback(asyncio.wait, [following])
            stack.callback(following.cancel)
        while True:
            await asyncio.sleep(_WATCH_S)
            if following and following.done():
                following.result()
            if axes:
                position = await axes.position()
                known = math.isfinite(position.lag_s)
                latest.update(c_deg=position.c_deg if known else None, z_mm=position.z_mm if known else None)
            show(dict(latest))
