"""What a record keeps beside its points: the job, the rig file, and what the run learnt."""

from typing import Any, ClassVar, Self

from leadzero.controller.config.files import Section
from leadzero.controller.config.quantities import format_length
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.measure.machine_errors import MachineErrors
from leadzero.controller.measure.stored import Stored
from leadzero.controller.present.document import Row
from leadzero.controller.records.runs import Run
from leadzero.controller.solvers.axis_letters import USUAL_LETTERS, AxisLetters


class StoredMachine(Stored):
    url: str = ""
    axes: AxisLetters = USUAL_LETTERS
    c_reversed: bool = False
    c_step: float = 0.001


class StoredIndicator(Stored):
    protocol: str = ""
    port: str | None = ""


class StoredStylus(Stored):
    ball_radius: float = 1.0


class StoredRig(MachineErrors):
    simulated: bool = False
    machine: StoredMachine = StoredMachine()
    indicator: StoredIndicator | None = None
    stylus: StoredStylus = StoredStylus()

    def rows(self, inch: bool, *, with_indicator: bool = True) -> list[Row]:
        rows = [("Machine", self.machine.url, "")] * bool(self.machine.url)
        if with_indicator and (gauge := self.indicator):
            ball = format_length(2 * self.stylus.ball_radius, inch, 2)
            rows.append(("Indicator", f"{gauge.protocol} on {gauge.port}, with a ball of {ball}", ""))
        return rows


def stored_rig(rig: Rig | None) -> StoredRig:
    return StoredRig.model_validate(rig.model_dump(mode="json") if rig else {})


def letters_of(rig: Rig | None) -> AxisLetters:
    return AxisLetters(rig.machine.axes.c, rig.machine.axes.z) if rig else USUAL_LETTERS


def stored_letters(run: Run) -> AxisLetters:
    return Settings.model_validate(run.settings).rig.machine.axes


class Settings(Stored):
    """A procedure changes the fields in `LEARNT` as it runs, and emits Learnt to have them stored."""

    LEARNT: ClassVar[set[str]] = set()
    rig: StoredRig = StoredRig()

    @staticmethod
    def as_given(job: Section, rig: Rig | None) -> dict[str, Any]:
        return job.model_dump(mode="json") | {"rig": rig.model_dump(mode="json") if rig else {}}

    @classmethod
    def of(cls, job: Section, rig: Rig | None) -> Self:
        return cls.model_validate(cls.as_given(job, rig))

    def learnt(self) -> dict[str, Any]:
        return self.model_dump(include=self.LEARNT, exclude_none=True)
