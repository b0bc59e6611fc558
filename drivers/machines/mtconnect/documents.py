"""An agent's two documents: the data items of /probe, and the values of /current. Free of I/O.

Namespaces are ignored, since they differ in each version from 1.1 to 2.x and some agents give none.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.faults import printable

MOST_BYTES = 8_000_000

_DEEPEST, _MOST_ELEMENTS = 64, 200_000
_MM = {"MILLIMETER": 1.0, "INCH": 25.4}
_DEGREES = {"DEGREE": 1.0, "RADIAN": math.degrees(1)}
# Haas gives each axis as a path position with a single figure, and only its name says which.
_AXIS_IN_NAME = re.compile(r"(?i)([XYZABCUVW])_Axis_Actual_Position")
_CHECK_URL = "Check that `url` names an MTConnect agent, and its port."


@dataclass(frozen=True)
class Item:
    """A data item that holds one axis's position. `scale` gives mm or degrees, or is None for another unit."""

    id: str
    name: str
    device: str
    axis: str
    native_axis: str
    rotary: bool
    sub_type: str
    coordinates: str
    units: str
    scale: float | None
    availability: str | None = None
    """The id of the item that says whether its device is connected."""

    @property
    def in_work_coordinates(self) -> bool:
        return self.coordinates in ("WORK", "OBJECT")


@dataclass(frozen=True)
class Current:
    """A value is None where it is UNAVAILABLE, or no number. `instance` changes when the agent restarts."""

    instance: str
    values: dict[str, float | None]
    unavailable: frozenset[str] = frozenset()
    stamps: dict[str, str] = field(default_factory=dict)

    def changed_at(self, item: Item) -> datetime | None:
        try:
            stamp = datetime.fromisoformat(self.stamps.get(item.id, ""))
        except ValueError:
            return None
        return stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)


def position_items(probe: bytes) -> list[Item]:
    items = []
    for device in _parse(probe, "MTConnectDevices").iter("Device"):
        systems = {each.get("id"): each.get("type", "") for each in device.iter("CoordinateSystem")}
        availability = device.find("DataItems/DataItem[@type='AVAILABILITY']")
        for component, item in _data_items(device):
            named = _AXIS_IN_NAME.fullmatch(item.get("name") or item.get("id") or "")
            letter = named[1].upper() if named else ""
            kinds = ("POSITION", "ANGLE", *["PATH_POSITION"] * bool(letter))
            if item.get("type") not in kinds or item.get("representation", "VALUE") != "VALUE":
                continue
            # A condition of type POSITION is an overtravel alarm.
            if item.get("category", "SAMPLE") != "SAMPLE":
                continue
            # The agent has already converted from `nativeUnits`. Without `units`, the standard's own apply.
            turns = item.get("type") == "ANGLE" or component.tag == "Rotary" or letter in ("A", "B", "C")
            units = item.get("units", "").removesuffix("_3D") or ("DEGREE" if turns else "MILLIMETER")
            items.append(
                Item(
                    id=item.get("id", ""),
                    name=item.get("name", ""),
                    device=device.get("name", ""),
                    axis=letter or component.get("name", ""),
                    native_axis=component.get("nativeName", ""),
                    rotary=turns or units in _DEGREES,
                    sub_type=item.get("subType", ""),
                    coordinates=item.get("coordinateSystem")
                    or systems.get(item.get("coordinateSystemIdRef"), ""),
                    units=units,
                    # Some agents label every axis MILLIMETER, and still give an angle in degrees.
                    scale=(_DEGREES | ({"MILLIMETER": 1.0} if turns else _MM)).get(units),
                    availability=None if availability is None else availability.get("id"),
                )
            )
    return items


def current_values(current: bytes) -> Current:
    root = _parse(current, "MTConnectStreams")
    observations = [each for each in root.iter() if "dataItemId" in each.attrib]
    # Should an item come twice, the later observation counts.
    observations.sort(key=lambda each: _number(each.get("sequence")) or 0)
    instance = next((header.get("instanceId", "") for header in root.iter("Header")), "")
    latest = {each.attrib["dataItemId"]: each for each in observations}
    return Current(
        instance,
        {name: _number(each.text) for name, each in latest.items()},
        frozenset(name for name, each in latest.items() if (each.text or "").strip() == "UNAVAILABLE"),
        {name: each.get("timestamp", "") for name, each in latest.items()},
    )


def agents_error(body: bytes) -> str | None:
    """What an MTConnectError document says."""
    try:
        root = _tree(body)
    except MachineFault:
        return None
    errors = [part for part in root if part.tag != "Header"] if root.tag == "MTConnectError" else []
    return printable(" ".join(" ".join(text for part in errors for text in part.itertext()).split())) or None


def _data_items(device: Element) -> Iterator[tuple[Element, Element]]:
    for component in device.iter():
        for item in component.iterfind("DataItems/DataItem"):
            yield component, item


def _number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if abs(value) < 1e20 and "_" not in (text or "") else None


def _parse(body: bytes, expected: str) -> Element:
    root = _tree(body)
    if root.tag == "MTConnectError":
        raise MachineFault(f"The agent answered with an error: {agents_error(body)}", "Check `url`.")
    if root.tag != expected:
        raise MachineFault(
            f"The answer is no {expected} document, but {printable(root.tag, 40)}.", _CHECK_URL
        )
    return root


def _tree(body: bytes) -> Element:
    builder, parser, depth, count = TreeBuilder(), expat.ParserCreate(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > _DEEPEST or count > _MOST_ELEMENTS:
            raise MachineFault("The answer's XML is too large or too deeply nested.", _CHECK_URL)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> None:
        # Without one there are no entities: none that swell, and none that name a file or an address.
        raise MachineFault("The answer has a DOCTYPE, which no MTConnect document has.", _CHECK_URL)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse
    parser.buffer_text = True
    try:
        parser.Parse(body.lstrip(b" \t\r\n"), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise MachineFault(f"The answer is not XML ({printable(error, 80)}).", _CHECK_URL) from None
    return builder.close()
