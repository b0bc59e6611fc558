"""The settings of a capture's or a trace's record."""

from typing import ClassVar

from pydantic import SkipValidation

from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.config.part_tolerances import PartTolerances
from leadzero.controller.config.rig.accuracy import Alignment, Calibration
from leadzero.controller.measure.settings import Settings
from leadzero.controller.measure.stored import Stored
from leadzero.controller.solvers.inspection.mounting import Datum, Track


class ProbeFacts(Stored):
    """`gain` is the reading for each degree of C, and `gain_doubt` its uncertainty as a share of it.

    The names are the keys of stored records.
    """

    gain: float
    gain_doubt: float = 0.0
    pressing_c: int = 0
    resolution_mm: float
    backlash_deg: float | None = None
    delay_s: float | None = None


class PassFacts(Stored):
    """Where a flank was measured again, only the points from `since_s` on count."""

    z_start: float
    z_end: float
    ramp_mm: float
    since_s: float = 0.0
    tooth: int | None = None


class FaceFound(Stored):
    z: tuple[float, float]
    middle_uncertainty_mm: float


class LeadSettings(Settings):
    LEARNT: ClassVar[set[str]] = {
        "probes",
        "passes",
        "undone",
        "notes",
        "findings",
        "face_found",
        "uneven_mm",
        "damaged",
        "steps",
        "datum_tracks",
        "lever_as_on_arbor",
    }

    gear: GearToMeasure
    face_z: tuple[float, float] | None = None
    nominal_lead: float | None = None
    trust: tuple[tuple[float, float], ...] = ()
    trace: bool = False
    crowning: float = 0.0
    tolerances: PartTolerances | None = None
    datum: int | None = None
    scale: float | None = None
    mode: str | None = None
    """Of a guided capture."""

    probes: dict[int, ProbeFacts] = {}  # noqa: RUF012
    """The probe from a flank's number on. Without one, every point counts as taken at zero."""
    passes: dict[int, PassFacts] | None = None
    """The flanks whose readings were proven live. Where there is such a list, only they count."""
    undone: list[int] = []  # noqa: RUF012
    """The points, numbered from 1, that the operator took back."""
    notes: SkipValidation[list[str]] = []  # noqa: RUF012
    findings: SkipValidation[list[str]] = []  # noqa: RUF012
    face_found: FaceFound | None = None
    uneven_mm: float = 0.0
    damaged: list[int] = []  # noqa: RUF012
    """The teeth, counted from 0, that could not be measured."""
    steps: tuple[float, float] | None = None
    """Of C and Z. Some controls tell their own, which may be coarser than the rig file's."""
    datum_tracks: tuple[Track, Track] | None = None
    lever_as_on_arbor: bool = False
    """This run tells the side of the rig's last alignment."""

    def side_to_keep(self) -> list[Alignment]:
        return self.rig.with_side(self.pressing_c * self.lever_as_on_arbor)

    @property
    def measured_datum(self) -> Datum | None:
        return self.datum_tracks and Datum(*self.datum_tracks)

    @property
    def face(self) -> tuple[float, float] | None:
        """As the run found it, or else as it was typed."""
        return self.face_found.z if self.face_found else self.face_z

    @property
    def pressing_c(self) -> int:
        """1 or -1 where every flank was on that side of its tooth, else 0."""
        sides = {probe.pressing_c for probe in self.probes.values()}
        return sides.pop() if len(sides) == 1 else 0

    @property
    def calibration(self) -> Calibration | None:
        return self.rig.master(self.pressing_c)

    def probe_for(self, flank: int) -> ProbeFacts | None:
        since = max((number for number in self.probes if number <= flank), default=None)
        return None if since is None else self.probes[since]
