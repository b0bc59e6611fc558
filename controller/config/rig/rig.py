"""The rig file as a whole."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from leadzero.controller.config.files import MOST_MB, Length, Number, Section, load_toml, parse_toml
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


class Calibration(Section):
    """One [[calibration]] table: what a master of known lead showed this rig to add, on one side of the teeth."""

    pressing_c: Literal[1, -1]
    misalignment_urad: Annotated[Number, Field(ge=-5000, le=5000)]
    uncertainty_urad: Annotated[Number, Field(ge=0, le=5000)]
    master: str = ""
    record: int | None = None
    time: str = ""


class Rig(Section):
    """A machine and the indicator on it. A rig with a mechanical dial has no [indicator]."""

    simulated: bool = False
    machine: MachineSection
    indicator: IndicatorSection | None = None
    stylus: StylusSection = StylusSection()
    calibration: tuple[Calibration, ...] = ()
    _source: str = "The rig file"

    @property
    def source(self) -> str:
        """The file, for a message about it."""
        return self._source


def load_rig(path: str | Path) -> Rig:
    rig = load_toml(Path(path), Rig)
    rig._source = str(path)
    return rig


def add_calibration(path: Path, calibration: Calibration) -> None:
    text = with_calibration(decode(read_bytes(path, MOST_MB), str(path)), calibration, str(path))
    with replacing(path) as file:
        file.write(text.replace("\n", os.linesep).encode())


def with_calibration(text: str, calibration: Calibration, source: str) -> str:
    """All else in the rig file stays as typed, earlier calibrations too: the last one counts."""
    import tomlkit

    text = f"{text.rstrip()}\n\n{tomlkit.dumps({'calibration': [calibration.model_dump(exclude_none=True)]})}"
    # Never leave a rig file that does not open.
    parse_toml(text, source)
    return text
