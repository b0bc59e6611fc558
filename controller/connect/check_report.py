"""What a check has found, in words. The terminal and the console show the same lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.config.quantities import format_length
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.check import Findings, NamedDevices
from leadzero.controller.connect.indicator_check import IndicatorFindings
from leadzero.controller.connect.machines.check import MachineFindings

Kind = Literal["values", "table", "problem", "warning", "note"]

_MARKS = {"problem": "PROBLEM: ", "warning": "Warning: "}


@dataclass(frozen=True)
class Line:
    kind: Kind
    text: str

    def __str__(self) -> str:
        return _MARKS.get(self.kind, "") + self.text


def report(devices: NamedDevices, found: Findings, inch: bool) -> dict[str, list[Line]]:
    """The lines under each device's heading."""
    parts = _machine(devices.machine, found.machine, inch) if devices.machine else {}
    return parts | (_indicator(devices.indicator, found.indicator, inch) if devices.indicator else {})


def values_line(values: Mapping[str, float | None], inch: bool, machine: MachineSection | None = None) -> str:
    c, z, reading = (values.get(key) for key in ("c_deg", "z_mm", "reading_mm"))
    parts = ["No position"] if machine else []
    if machine and c is not None and z is not None:
        parts = [f"{machine.axes.c} {c:z.4f}°", f"{machine.axes.z} {format_length(z, inch)}"]
    if "reading_mm" in values:
        parts.append("No reading" if reading is None else f"Reading {format_length(reading, inch)}")
    return "   ".join(parts)


def _machine(section: MachineSection, found: MachineFindings, inch: bool) -> dict[str, list[Line]]:
    lines = []
    if "c" in found.values and "z" in found.values:
        position = {"c_deg": found.values["c"], "z_mm": found.values["z"]}
        lines.append(Line("values", values_line(position, inch, section)))
    lines += [Line("table", row) for row in _items(found.items)]
    for order, each in found.by_order.items():
        chosen = "  (the rig file's)" if order == section.byte_order else ""
        z = f"{each['z'] / 25.4:>15.9g} in" if inch else f"{each['z']:>15.9g} mm"
        row = f"As {order}: {section.axes.c} {each['c']:>15.9g}°  {section.axes.z} {z}{chosen}"
        lines.append(Line("table", row))
    lines += [Line("problem", text) for text in (*found.faults, *found.mistakes)]
    lines += [Line("warning", text) for text in found.warnings]
    lines += [Line("note", text) for text in found.notes]
    kind = "automatic moves" if section.automatic else "read only, for guided capture"
    return {f"Machine: {section.url} ({kind})": lines}


def _indicator(section: IndicatorSection, found: IndicatorFindings, inch: bool) -> dict[str, list[Line]]:
    reading = found.reading
    lines = [Line("values", values_line({"reading_mm": reading.value_mm}, inch))] if reading else []
    lines += [Line("problem", text) for text in found.problems]
    lines += [Line("note", text) for text in found.notes]
    return {f"Indicator: {section.protocol}" + (f" on {section.port}" if section.port else ""): lines}


def _items(items: Sequence[Mapping[str, object]]) -> list[str]:
    """An MTConnect agent's position items, as a table."""
    rows: list[tuple[str, ...]] = [("Item", "Machine", "Axis", "Kind", "Value", "")] * bool(items)
    for item in items:
        value = "UNAVAILABLE" if item["value"] is None else f"{item['value']} {item['units']}"
        kind, use = f"{item['sub_type']} {item['coordinates']}", f"used as {item['used_as']}"
        rows.append(
            (*(str(item[key]) for key in ("id", "device", "axis")), kind, value, use * bool(item["used_as"]))
        )
    widths = [min(40, max(map(len, column))) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
