"""What a rig file says of the machine's own errors: as its data sheet gives them, and as they were measured."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from leadzero.controller.config.files import Count, Number, Section
from leadzero.controller.solvers.machine.alignment import USUAL_OUT_OF_LINE_URAD
from leadzero.controller.solvers.machine.table import MILL_TABLE_ARCSEC, MILL_WORM_ARCSEC

Arcseconds = Annotated[Number, Field(ge=0, le=600)]
WormRatio = Annotated[Count, Field(ge=10, le=2000)]
Tilt = Annotated[Number, Field(ge=-5000, le=5000)]
TiltUncertainty = Annotated[Number, Field(ge=0, le=5000)]


class AccuracySection(Section):
    """The [accuracy] table. Errors are amplitudes. The defaults are those of a rotary table on a mill."""

    table_arcsec: Arcseconds = MILL_TABLE_ARCSEC
    """How far the table may be off its reading, slowly, in the course of a turn."""
    worm_arcsec: Arcseconds | None = None
    """The same for the error that repeats with each turn of the worm."""
    worm_ratio: WormRatio | None = None
    alignment_urad: TiltUncertainty = USUAL_OUT_OF_LINE_URAD
    """How far Z may be out of line with C, at 95 %, in each direction that has not been measured."""

    @property
    def most_worm_arcsec(self) -> float:
        return min(MILL_WORM_ARCSEC, self.table_arcsec) if self.worm_arcsec is None else self.worm_arcsec


class Calibration(Section):
    """One [[calibration]] table: what a master of known lead showed this rig to add, on one side of the teeth."""

    pressing_c: Literal[1, -1]
    misalignment_urad: Tilt
    uncertainty_urad: TiltUncertainty
    master: str = ""
    record: int | None = None
    time: str = ""


class Alignment(Section):
    """One [[alignment]] table: Z against C in one direction, as an arbor showed it."""

    skew_urad: Tilt | None = None
    """As Z rises, the stylus goes the way that rising C takes it round the gear."""
    tilt_urad: Tilt | None = None
    """As Z rises, the stylus goes away from the C axis."""
    uncertainty_urad: TiltUncertainty
    side_known: bool = True
    """If not, `skew_urad` holds where rising C presses the lever as the arbor did, and else it is reversed."""
    record: int | None = None
    time: str = ""

    @model_validator(mode="after")
    def _has_a_figure(self) -> Self:
        if self.skew_urad is None and self.tilt_urad is None:
            raise ValueError("it has neither skew_urad nor tilt_urad. Remove it, and run `leadzero align`")
        return self


class TableMap(Section):
    """One [[table_map]] table: the table's error, as a gear that was turned on its arbor showed it."""

    waves: tuple[tuple[Annotated[Count, Field(ge=1, le=4000)], Arcseconds, Number], ...]
    """Each is how many times a turn, the amplitude in arcseconds, and the phase in degrees."""
    table_arcsec: Arcseconds
    worm_arcsec: Arcseconds
    """With `table_arcsec`, what may be left once the waves are taken out."""
    worm_ratio: WormRatio | None = None
    record: int | None = None
    time: str = ""
