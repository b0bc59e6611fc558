"""The indicator's half of `leadzero check`: read it, and failing that, say what is wrong."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.giving_way import claimed, port_key
from leadzero.controller.connect.indicator import indicator_on
from leadzero.controller.connect.traffic import Traffic
from leadzero.drivers.errors import IndicatorFault, IndicatorSilent, IndicatorUnplugged
from leadzero.drivers.indicators.driver import IndicatorGarbled
from leadzero.drivers.indicators.families import FAMILIES
from leadzero.drivers.indicators.frames import MM_PER
from leadzero.drivers.indicators.serial_link import (
    USB_PREFIX,
    SerialLink,
    carries_line_settings,
    open_link,
    serial_ports,
)
from leadzero.drivers.indicators.survey import Sighting, survey
from leadzero.drivers.protocols import Indicator, Reading

_BUTTON_S = 5.0
_READINGS = 3


@dataclass(frozen=True)
class IndicatorFindings:
    """Each of `problems` is a cause and its remedy. There is a reading or a problem, unless it is a dial."""

    reading: Reading | None
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    fitting: dict[str, str | int | None] = field(default_factory=dict)
    """The keys of [indicator] that suit a gauge which was found on the port. None takes a key out."""


def describe_ports() -> list[str]:
    """A line for each serial port of this PC, with the spelling that finds it whatever its name."""
    lines = [
        "  ".join(
            filter(None, (p.device, p.description, p.usb_serial and f'port = "{USB_PREFIX}{p.usb_serial}"'))
        )
        for p in serial_ports()
    ]
    return ["".join(filter(str.isprintable, line)) for line in lines] or [
        "No serial port was found. A cable that only types, as a keyboard does, makes none."
    ]


async def check_indicator(section: IndicatorSection, traffic: Traffic | None = None) -> IndicatorFindings:
    """Call it with the port closed. A gauge that is silent or garbled takes up to 25 s to look for."""
    if section.mechanical:
        return IndicatorFindings(
            None, notes=("The indicator is a mechanical dial: there is nothing to read.",)
        )
    try:
        # One opening serves the search too, since each would restart an Arduino.
        async with claimed(port_key(section.port)), open_link(section.port, section.family().line) as link:
            try:
                async with indicator_on(link, section, traffic) as indicator:
                    readings = await _readings(indicator, section)
            except (IndicatorSilent, IndicatorGarbled) as fault:
                return await _look_around(link, section, fault)
    except IndicatorFault as fault:
        return IndicatorFindings(None, (str(fault),))
    return IndicatorFindings(readings[-1], notes=tuple(_notes(section, readings)))


async def _readings(indicator: Indicator, section: IndicatorSection) -> list[Reading]:
    if not section.pushes:
        return [await indicator.read() for _ in range(_READINGS)]
    with suppress(TimeoutError):
        async with asyncio.timeout(_BUTTON_S):
            # The port may have opened in the middle of a frame.
            with suppress(IndicatorGarbled):
                return [await indicator.pushed()]
    return [await indicator.read()]


def _notes(section: IndicatorSection, readings: list[Reading]) -> list[str]:
    last, notes = readings[-1], []
    if section.unit and not section.family().carries_unit:
        notes.append(
            f"Its frames carry no unit. Its display should show {last.value_mm / MM_PER[section.unit]:g} "
            f"{section.unit}: if not, correct `unit`."
        )
    if last.resolution_mm > 0.0026:
        notes.append(f"It reads in steps of {last.resolution_mm:g} mm. A gauge of 0.001 mm measures better.")
    values = [reading.value_mm for reading in readings]
    if max(values) - min(values) > max(0.0025, 2.5 * last.resolution_mm):
        notes.append(
            f"Its reading moved by {max(values) - min(values):.4f} mm. If nothing touched it, look for "
            "vibration or a loose clamp."
        )
    notes.append(
        "Press its stylus and see that the reading follows: hold and peak modes do not show otherwise."
    )
    return notes


async def _look_around(
    link: SerialLink, section: IndicatorSection, fault: IndicatorFault
) -> IndicatorFindings:
    try:
        seen = await survey(link, section.family(), section.channel)
    except IndicatorUnplugged:
        return IndicatorFindings(None, (str(fault),))
    if seen:
        return IndicatorFindings(None, (str(fault), _advice(section, seen)), fitting=_fitting(section, seen))
    advice = (
        "No known family fits what it sends. If its frames are text, describe them in a dialect file."
        if isinstance(fault, IndicatorGarbled)
        else "No gauge of any known family gave a reading there. Check that it is on, and that this is its port."
    )
    return IndicatorFindings(None, (str(fault), advice))


def _fitting(section: IndicatorSection, seen: Sighting) -> dict[str, str | int | None]:
    family = FAMILIES[seen.protocol] if seen.protocol else section.family()
    keys: dict[str, str | int | None] = {}
    if seen.protocol:
        keys = {"protocol": seen.protocol, "serial": None, "channel": None}
    if carries_line_settings(section.port) and str(seen.line) != str(family.line):
        keys["serial"] = str(seen.line)
    asked = None if seen.protocol else section.channel
    if family.channels and seen.channel not in (None, family.channels[0] if asked is None else asked):
        keys["channel"] = seen.channel
    return keys


def _advice(section: IndicatorSection, seen: Sighting) -> str:
    family = section.family()
    if seen.protocol:
        found = FAMILIES[seen.protocol]
        keys = [f'protocol = "{seen.protocol}"']
        if str(seen.line) not in (str(found.line), str(family.line)):
            keys.append(f'serial = "{seen.line}"')
        elif section.serial:
            keys.append("no `serial`")
        return f"A gauge there sends frames of {found.title}. Put {' and '.join(keys)} under [indicator]."
    if str(seen.line) != str(family.line):
        return f'It answers at {seen.line}, not {family.line}. Put serial = "{seen.line}" under [indicator].'
    channel = (family.channels or [None])[0] if section.channel is None else section.channel
    if seen.channel not in (None, channel):
        return f"A gauge answers on channel {seen.channel}. If it is yours, put channel = {seen.channel}."
    return "It answered a later request. It may be slow or have been asleep: check again, or raise `timeout`."
