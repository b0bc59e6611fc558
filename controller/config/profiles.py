"""The files that `leadzero init` writes: a profile from configs/, fitted to one shop's machine."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomlkit

from leadzero.controller.config.files import parse_toml, validate
from leadzero.controller.config.rig.machine import MOVE_KEYS
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.config.saving import replacing
from leadzero.controller.errors import InputError
from leadzero.drivers.protocols import HANDSHAKE_SIGNALS


@dataclass(frozen=True)
class Profile:
    """`programs` are the machine's side of the handshake, in the folder named like the profile."""

    title: str
    programs: tuple[str, ...] = ()
    takes_gcode: bool = False


PROFILES = {
    "sinumerik": Profile("SINUMERIK 840D sl or 828D, over OPC UA", ("LEADZERO.MPF",)),
    "opc40502": Profile("A control that follows OPC 40502; guided capture only"),
    "plc": Profile("A PLC over Modbus TCP or RTU", ("LeadzeroMailbox.st",)),
    "fanuc": Profile("FANUC's Modbus/TCP server; guided capture only"),
    "linuxcnc": Profile("LinuxCNC 2.9", ("leadzero.ngc", "leadzero.hal", "leadzero_bridge.py")),
    "grbl": Profile(
        "A mill with a rotary table, on grblHAL or FluidNC; it needs no program", takes_gcode=True
    ),
    "mtconnect": Profile("A machine with an MTConnect agent; guided capture only"),
    "station": Profile("A gauge station, with no machine"),
}


@dataclass(frozen=True)
class Choices:
    """What differs from the profile. Giving `z_limits` asks for automatic moves."""

    url: str | None = None
    z_limits: tuple[float, float] | None = None
    inch_machine: bool = False
    c_reversed: bool = False
    protocol: str | None = None
    port: str | None = None
    axes: tuple[str, str] | None = None
    ball_diameter: float | None = None


def shipped(*path: str) -> str:
    return files("leadzero.configs").joinpath(*path).read_text("utf-8")


@cache
def hints_in(*names: str) -> frozenset[str]:
    """The comment lines of these shipped files."""
    return frozenset(line for name in names for line in shipped(name).splitlines() if line.startswith("# "))


def with_moves(text: str) -> str:
    """A rig file with the lines that automatic moves need, where it has them only as comments."""
    given = set(re.findall(r"(?m)^[ \t]*(\w+) *=", text))

    def taken_up(line: re.Match[str]) -> str:
        if line[1] in given:
            return line[0]
        given.add(line[1])
        return ""

    text = text.replace('For automatic moves, remove each "#> " in this file. ', "")
    return re.sub(rf"(?m)^#> (?=[ \t]*({'|'.join((*MOVE_KEYS, *HANDSHAKE_SIGNALS))}) *=)", taken_up, text)


def without_moves(text: str) -> str:
    """Those lines as comments again, so that nothing is lost. One that is laid out otherwise stays."""
    line = rf"(?:{'|'.join(MOVE_KEYS)}) *= *(?:\[.*\]|[^\[\s])|(?:{'|'.join(HANDSHAKE_SIGNALS)}) *= *\{{.*\}}"
    return re.sub(rf"(?m)^(?=[ \t]*(?:{line}))", "#> ", text)


def agent_url(url: str) -> str:
    """An MTConnect agent's address is usually copied from a browser."""
    return re.sub(r"(?i)^http:", "mtconnect:", url)


def profile_of(text: str) -> str | None:
    """The profile that a rig file was made from, going by its first comment."""
    return next((name for name in PROFILES if shipped(f"{name}.toml").partition("\n")[0] in text), None)


def programs_for(name: str, choices: Choices) -> dict[str, str]:
    return {file: _program(shipped(name, file), choices) for file in PROFILES[name].programs}


def fitted(name: str, choices: Choices) -> dict[str, str]:
    """Each file's name and text."""
    if name not in PROFILES:
        raise InputError(f"There is no profile {name!r}. Choose from {', '.join(PROFILES)}.")
    if name == "station":
        if choices != Choices(protocol=choices.protocol, port=choices.port):
            raise InputError("A station has no machine. Give only --indicator and --port.")
        return {"station.toml": _station(choices), "part.toml": shipped("part.toml")}
    return machine_files(name, choices) | {"part.toml": shipped("part.toml")}


def machine_files(name: str, choices: Choices) -> dict[str, str]:
    return {"rig.toml": _rig(name, choices), **programs_for(name, choices)}


def write_files(folder: Path, texts: Mapping[str, str], *, force: bool = False) -> list[Path]:
    """Nothing is written if it would replace a file unasked. A part file is always left as it is."""
    try:
        wanted = {folder / n: t for n, t in texts.items() if n != "part.toml" or not (folder / n).exists()}
        if not force and (taken := [str(path) for path in wanted if path.exists()]):
            raise InputError(
                f"Nothing was written, because this exists: {', '.join(taken)}. "
                "Choose another --folder, or replace it with --force."
            )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made ({error.strerror}). Choose another.") from None
    for path, text in wanted.items():
        with replacing(path) as file:
            file.write(text.encode("utf-8"))
    return list(wanted)


def _rig(name: str, choices: Choices) -> str:
    text = shipped(f"{name}.toml")
    if choices.z_limits:
        if not (PROFILES[name].programs or PROFILES[name].takes_gcode):
            raise InputError(f"The {name} profile cannot move the machine. Leave out --automatic.")
        text = with_moves(text)
    rig: Any = tomlkit.parse(text)
    machine = rig["machine"]
    if choices.url:
        machine["url"] = agent_url(choices.url) if name == "mtconnect" else choices.url
    if choices.axes:
        axes = tomlkit.inline_table()
        axes.update(zip("cz", map(str.upper, choices.axes), strict=True))
        machine["axes"] = axes
    if choices.z_limits:
        machine["z_limits"] = [round(limit, 4) for limit in choices.z_limits]
    # LinuxCNC's bridge and an MTConnect agent give mm on any machine, and a grbl control says what it gives.
    if choices.inch_machine and "unit" in machine:
        machine["unit"] = "inch"
    machine["c_reversed"] = choices.c_reversed
    _fit_indicator(rig["indicator"], choices)
    if choices.ball_diameter is not None:
        rig["stylus"] = {"ball_radius": round(choices.ball_diameter / 2, 4)}
    text = tomlkit.dumps(rig)
    written = validate(parse_toml(text, "rig.toml"), Rig, "rig.toml, as these options would write it")
    if name in ("grbl", "mtconnect") and not written.machine.endpoint.scheme.startswith(name):
        raise InputError(f"--url: the {name} profile needs a url that starts with {name}.")
    return text


def _station(choices: Choices) -> str:
    from leadzero.controller.config.station import StationFile

    station: Any = tomlkit.parse(shipped("station.toml"))
    _fit_indicator(station["indicator"], choices)
    text = tomlkit.dumps(station)
    validate(parse_toml(text, "station.toml"), StationFile, "station.toml, as these options would write it")
    return text


def _fit_indicator(table: Any, choices: Choices) -> None:
    if choices.protocol:
        table["protocol"] = choices.protocol
    if choices.port:
        table["port"] = choices.port
    elif (choices.protocol or "").strip().lower() == "dial":
        del table["port"]


def _program(text: str, choices: Choices) -> str:
    """The program gets the rig's limits. Without them it refuses every move, and the bridge every write."""
    settings = {"LZ_UNIT": 25.4} if choices.inch_machine else {}
    if choices.z_limits:
        low, high = choices.z_limits
        settings |= {"LZ_Z_LOW": low, "LZ_Z_HIGH": high, "#<z_low>": low, "#<z_high>": high}
    else:
        text = re.sub(r"(?m)^loadusr .*", r"\g<0> --read-only", text)
    for key, value in settings.items():
        number = f"{value:.4f}".rstrip("0").rstrip(".")
        text = re.sub(rf"(?m)^((?:DEF REAL )?{key} ?= ?)\d+$", rf"\g<1>{number}", text)
    return text
