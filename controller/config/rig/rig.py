"""The rig file as a whole."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field

from leadzero.controller.config.files import MOST_MB, Length, Section, load_toml, parse_toml
from leadzero.controller.config.rig.accuracy import AccuracySection, Alignment, Calibration, TableMap
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.config.saving import replacing
from leadzero.controller.config.text import decode, read_bytes


class StylusSection(Section):
    """The [stylus] table."""

    ball_radius: Annotated[Length, Field(gt=0, le=25)] = 1.0
    free_play: Annotated[Length, Field(ge=0.1, le=50)] = 0.6
    """How far the ball can leave the flank before it meets the other one."""
    overrun: Annotated[Length, Field(ge=0.5, le=100)] = 2.0
    """The gap between the ball and the end face while C indexes."""


class Rig(Section):
    """A machine and the indicator on it. A rig with a mechanical dial has no [indicator]."""

    simulated: bool = False
    machine: MachineSection
    indicator: IndicatorSection | None = None
    stylus: StylusSection = StylusSection()
    accuracy: AccuracySection = AccuracySection()
    calibration: tuple[Calibration, ...] = ()
    alignment: tuple[Alignment, ...] = ()
    table_map: tuple[TableMap, ...] = ()
    _path: Path | None = None

    @property
    def path(self) -> Path | None:
        """None for a rig that was read from no file."""
        return self._path

    @property
    def source(self) -> str:
        """The file, for a message about it."""
        return str(self._path or "The rig file")


Measured = Calibration | Alignment | TableMap
_KEYS = {Calibration: "calibration", Alignment: "alignment", TableMap: "table_map"}
MEASURED_KEYS = tuple(_KEYS.values())


def load_rig(path: str | Path) -> Rig:
    rig = load_toml(Path(path), Rig)
    rig._path = Path(path)
    return rig


def add_measured(path: Path, measured: Measured) -> None:
    text = with_measured(decode(read_bytes(path, MOST_MB), str(path)), measured, str(path))
    with replacing(path) as file:
        file.write(text.replace("\r\n", "\n").replace("\n", os.linesep).encode())


def with_measured(text: str, measured: Measured, source: str) -> str:
    """All else in the rig file stays as typed, earlier measurements too: the last one counts."""
    text = f"{text.rstrip()}\n\n{measured_text(measured)}"
    # Never leave a rig file that does not open.
    parse_toml(text, source)
    return text


def measured_text(measured: Measured) -> str:
    import tomlkit

    return tomlkit.dumps({_KEYS[type(measured)]: [measured.model_dump(mode="json", exclude_none=True)]})
