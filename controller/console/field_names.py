"""What the set-up's forms call the keys of a rig or station file, and diagnoses in those words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from leadzero.controller.config.drafts.rig import HIGH, LOW, MOVES, PASSWORD, SIGNALS
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.drivers.indicators.families import FAMILIES

TITLES = {
    "simulated": "This is a simulator, so mark its results as simulated",
    "machine.url": "Machine address",
    "machine.serial": "The control's line settings",
    "machine.axes.c": "Axis that turns the gear",
    "machine.axes.z": "Axis along the gear",
    "machine.unit": "The control counts in",
    "machine.byte_order": "Byte order",
    "machine.unit_id": "Modbus unit",
    "machine.security": "Security",
    "machine.user": "User",
    PASSWORD: "Password",
    "machine.password_in_clear": "Send the password unencrypted",
    "machine.server_certificate": "The control's certificate",
    "machine.c_reversed": "One axis runs against ISO 841, which flips the hand",
    MOVES: "leadzero may move this machine",
    LOW: "Z low limit",
    HIGH: "Z high limit",
    "machine.z_speed": "Z speed at most",
    "machine.c_speed": "C speed at most",
    "machine.zero_at_start": "The limits count from where the axes stand at the start",
    **{key: f"Signal {key.rpartition('.')[2]}" for key in SIGNALS},
    "indicator.protocol": "Indicator type",
    "indicator.port": "Indicator port",
    "indicator.unit": "Its display shows",
    "indicator.counts_per_mm": "Counts for each mm",
    "indicator.channel": "Channel",
    "indicator.serial": "Line settings",
    "indicator.dialect": "Dialect file",
    "indicator.travel": "Travel, from first touch to the stop",
    "indicator.preload": "Preload, about a third of it",
    "indicator.pressed": "When pressed, the reading",
    "stylus.ball_radius": "Ball radius",
    "stylus.free_play": "Free play in a tooth space",
    "stylus.overrun": "Gap to the end face",
    "accuracy.table_arcsec": "Table error, over a turn",
    "accuracy.worm_arcsec": "Worm error",
    "accuracy.worm_ratio": "Worm ratio",
    "station.name": "Station name",
    "station.part": "Part",
    "station.factor": "Factor",
    "station.trigger": "A part is measured",
    "station.empty_below": "Empty while M − master is below",
    "station.empty_above": "Or above, as for an internal gear",
    "station.mode": "The part",
    "station.readings_per_part": "Readings for each part",
    "station.subgroup": "Parts in a subgroup",
    "station.remaster_hours": "Master again after",
    "station.drift_limit": "Drift limit",
    "screen.c": "C on the screen",
    "screen.z": "Z on the screen",
}
CHOICES = {
    "machine.unit": {"mm": "mm", "inch": "inch"},
    "machine.byte_order": {order: order for order in ("ABCD", "CDAB", "BADC", "DCBA")},
    "machine.security": {"SignAndEncrypt": "Sign and encrypt", "none": "None"},
    "indicator.protocol": {name: family.title for name, family in FAMILIES.items()}
    | {"dialect": "Described in a dialect file", "dial": "Mechanical dial, read by eye"},
    "indicator.unit": {"mm": "mm", "in": "inch"},
    "indicator.pressed": {"positive": "Rises", "negative": "Falls"},
    "station.trigger": {
        "": "As the indicator allows",
        "auto": "When the reading settles",
        "button": "At its data button",
        "key": "At Enter or a foot switch",
        "typed": "When it is typed",
    },
    "station.mode": {"rest": "Rests in the gauge", "peak": "Is rocked through its peak"},
}

_ONLY_IN_FILE = {"machine": MachineSection.model_fields, "indicator": IndicatorSection.model_fields}
# What a page has in place of a command, or of a key that has no field of its own.
_INSTEAD = {
    "leadzero check": "Connect and check",
    "leadzero check --ports": "List the control's ports",
    "leadzero align": "Alignment",
    "leadzero runout": "Runout check",
    "leadzero trace": "Helix trace",
    "signals": "Signals",
    "password_file": TITLES[PASSWORD],
}
_UNDER = re.compile(r" under \[(machine|indicator|stylus|station)[.\w]*\]")
_BEFORE_UNDER = re.compile(rf"(?:\w+(?:, | and ))*\w+(?={_UNDER.pattern})")
_DEVICE = re.compile(r"(?i)\b(?:(machine|control|agent)|indicator|gauge)\b")
# A plain word counts as a key only in backticks or before a value. What is in an address or in quotes never does.
_MENTION = re.compile(
    r"""(?:the[ ]rig[ ]file's[ ])?(?:
        `(?P<marked>[^`]+)`
        | --screen-(?P<screen>[cz])
        | \[machine\.(?P<table>signals)\]
        | (?<![^\s(])(?P<key>[a-z_]+)[ ]=[ ](?P<value>"[^"]*"(?:[ ]or[ ]"[^"]*")*|true|false|\d+(?:\.\d+)?|\{.*?\})
        | (?<![^\s(])(?P<bare>[a-z]+(?:[._][a-z]+)+)(?=[.,:;)]*(?:\s|$))
    )(?:[ ]in[ ]the[ ]rig[ ]file)? | \{.*?\} | (?<!\w)'[^']*' | "[^"]*"
    """,
    re.VERBOSE,
)


class Reworded(NamedTuple):
    text: str
    fields: set[str]
    """The keys of the fields that it names."""


def in_form_words(text: str, table: str = "") -> Reworded:
    """`table` is the one that the text is about: the machine and the indicator both have a `serial`."""
    fields: set[str] = set()
    return Reworded("\n".join(_line(line, table, fields) for line in text.split("\n")), fields)


def _line(line: str, table: str, fields: set[str]) -> str:
    if under := _UNDER.search(line):
        table = under[1]
    device = _DEVICE.search(line)
    likeliest = "machine" if device and device[1] else "indicator"
    tables = [table] if table in _ONLY_IN_FILE else [likeliest, "indicator", "machine", "stylus", "station"]

    def mark_keys(words: re.Match[str]) -> str:
        return re.sub(r"\w+", lambda word: f"`{word[0]}`" if _fields(word[0], tables) else word[0], words[0])

    def reword(mention: re.Match[str]) -> str:
        name = mention["marked"] or mention["key"] or mention["bare"] or mention["table"] or ""
        name = f"screen.{mention['screen']}" if mention["screen"] else name
        if (instead := _INSTEAD.get(name.removeprefix("machine."))) and not mention["value"]:
            return f"“{instead}”"
        if not (keys := _fields(name, tables)):
            if not mention["value"] and any(name in _ONLY_IN_FILE.get(each, ()) for each in tables):
                return f"“{name}” (only in the file)"
            return re.sub("`(.*)`", r"“\1”", mention[0])
        fields.update(keys)
        if LOW in keys:
            return (
                "The" if re.search(r"(^|\. )$", mention.string[: mention.start()]) else "the"
            ) + " Z limits"
        titles = " and ".join(f"“{TITLES[key]}”" for key in keys)
        return f"{_value(keys[0], mention['value'])} in the field {titles}" if mention["value"] else titles

    reworded = _MENTION.sub(reword, _BEFORE_UNDER.sub(mark_keys, line))
    if reworded == line:
        return line
    return re.sub(r"Remove (?=“[A-Z])", "Empty ", _UNDER.sub("", reworded))


def _fields(name: str, tables: list[str]) -> list[str]:
    def places() -> Iterator[str]:
        yield from [name] * ("." in name)
        for table in tables:
            yield from (f"{table}.{name}", f"{table}.signals.{name}")

    for place in places():
        if keys := [key for key in TITLES if place in (key, key.rpartition(".")[0])]:
            return keys
    return []


def _value(key: str, written: str) -> str:
    """As it is typed or chosen in the form."""
    if written in ("true", "false"):
        return "a tick" if written == "true" else "no tick"
    if written.startswith("{"):
        return written.strip("{ }")
    return re.sub('"(.*?)"', lambda value: f"“{CHOICES.get(key, {}).get(value[1], value[1])}”", written)
