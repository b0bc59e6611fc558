"""Turning C once round at several Z, with the stylus on an arbor. The mean of each turn is free of its runout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Length
from leadzero.controller.config.rig.accuracy import Alignment
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import Learnt
from leadzero.controller.measure.procedure import Corrections, Devices, Job, Operator
from leadzero.controller.measure.results import Recorded
from leadzero.controller.measure.runner import run_moving
from leadzero.controller.measure.runout.round_surface import (
    STEP_DEG,
    STOOD_STILL,
    make_sure_it_is_round,
    step_to,
)
from leadzero.controller.measure.settings import Settings
from leadzero.controller.measure.stage import Stage
from leadzero.controller.measure.stylus_rules import StylusRules
from leadzero.controller.measure.timetable import Effort
from leadzero.controller.records.runs import Point, Run
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.solvers.axis_letters import C
from leadzero.controller.solvers.machine.arbor import UNMEASURED_TAPER_MM, Arbor, solve_arbor
from leadzero.controller.solvers.messages import Message

Side = Literal["ahead", "behind", "top"]

SHORTEST_MM = 20.0
# Shares of the length. The first comes again, to show the drift.
_TURNS_AT = 0.0, 0.25, 0.5, 0.75, 1.0, 0.0
_POINTS_IN_A_TURN = 6
# Z arrives at each turn from below, so that friction drags the lever the same way.
_LEAD_IN_MM = 0.5
_FIRST_STEP_MM, _GROWTH = 0.25, 3.0
# No machine that is used for gears is further out than this; a tapered or bent arbor is.
_MOST_URAD = 1000.0
_TRUE_IT = "True the arbor, set it in line with the axis roughly by hand, and run again."
_SIDES: dict[Side | None, str] = {
    None: "on the side of the arbor, halfway down. Leave the lever set as you will use it on the teeth: the next "
    "capture takes it that the stylus is pressed from the same side.",
    "ahead": "on the side of the arbor towards which its top moves as {C} rises, halfway down.",
    "behind": "on the side of the arbor from which its top moves away as {C} rises, halfway down.",
    "top": "on the top of the arbor, where the teeth are touched, with the lever set to sense towards the axis.",
}


class AlignJob(Job):
    along: tuple[Length, Length]
    side: Side | None = None
    """None: the side from which the next capture's flank presses the stylus."""
    taper: Annotated[Length, Field(ge=-1, le=1)] | None = None
    """The arbor's diameter at the high end, less that at the low end."""
    diameter: Annotated[Length, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.along[1] - self.along[0] < SHORTEST_MM:
            words = "give the lower {Z} first, and {least:g mm} or more between the two. Longer is better."
            raise FieldError({"along": Message(words, least=SHORTEST_MM)})
        return self


class AlignSettings(Settings):
    LEARNT: ClassVar[set[str]] = {"resolution_mm", "polarity"}
    along: tuple[float, float]
    side: Side | None = None
    taper: float | None = None
    diameter: float | None = None
    resolution_mm: float = 0.0
    polarity: int = 1


@dataclass(frozen=True, kw_only=True)
class AlignResult(Recorded):
    """One of `skew_urad` and `tilt_urad` is measured. Their signs are those of the rig file's [[alignment]]."""

    skew_urad: float | None
    tilt_urad: float | None
    uncertainty_urad: float
    side: Side | None
    taper_mm: float | None
    arbor: Arbor

    def to_keep(self) -> list[Alignment]:
        figures = {key: getattr(self, key) for key in ("skew_urad", "tilt_urad", "uncertainty_urad")}
        return [Alignment(**figures, side_known=self.side is not None, record=self.id, time=utc_now())]


def align_plan(rig: Rig | None, job: AlignJob) -> list[str]:
    assert rig is not None and rig.machine.z_limits
    rules, (low, high), limits = StylusRules.of(rig), job.along, rig.machine.z_limits
    if low < limits[0] or high > limits[1]:
        words = (
            "The stretch must lie within z_limits, from {Z} {low:g (mm)} to {high:g mm}. Give a shorter one."
        )
        raise InputError(Message(words, low=limits[0], high=limits[1]))
    taper = (
        "The arbor's diameter must be the same at both ends, within {within:g mm}. Check that with a micrometer. "
        "Half of any taper is taken for the machine's error: {within:g mm} gives {urad:.0f} µrad here. "
        "If the ends differ, give the taper."
        if job.taper is None
        else "The arbor is {taper:+g mm} thicker at the high end. That will be taken out."
    )
    return [
        Message(
            "Arbor: ground and clean, with no step, keyway or clamp from {Z} {low:g (mm)} to {high:g mm}. "
            "The stylus cannot feel a step in time.",
            low=low,
            high=high,
        ),
        Message(
            taper,
            within=UNMEASURED_TAPER_MM,
            taper=job.taper or 0,
            urad=5e5 * UNMEASURED_TAPER_MM / (high - low),
        ),
        Message("Stylus: " + _SIDES[job.side]),
        Message(
            "Press it in {preload:g mm}, with the lever within 20° of the surface. "
            "The reading must stay within {most:g mm} all along the arbor.",
            preload=rules.preload,
            most=rules.slack,
        ),
        f"Turn {C} once round at {len(set(_TURNS_AT))} places, and at the first one again. "
        + (
            f"The result is added to {rig.path}."
            if rig.path
            else "This rig has no file to keep the result in."
        ),
    ]


async def run_align(
    rig: Rig | None, job: AlignJob, devices: Devices, store: Store, operator: Operator
) -> AlignResult:
    assert rig is not None and rig.machine.c_speed and rig.machine.z_speed
    settings, (low, high) = AlignSettings.of(job, rig), job.along
    turn_s, across_s = 360 / rig.machine.c_speed, (high - low) / rig.machine.z_speed

    def check(stage: Stage) -> None:
        if not low - _LEAD_IN_MM <= stage.z <= high + _LEAD_IN_MM:
            words = (
                "{Z} stands at {z:.3f mm}, which is not on the arbor ({low:g (mm)} to {high:g mm}). Nothing was "
                "moved. Rest the stylus on the arbor, and check those figures."
            )
            raise InputError(Message(words, z=stage.z, low=low, high=high))

    async def measure(stage: Stage) -> AlignResult:
        stage.where, stage.flanks = "on the arbor", len(_TURNS_AT)
        settings.resolution_mm, settings.polarity = stage.resolution, stage.rules.polarity
        stage.emit(Learnt(settings))
        stage.timetable.expect("turn", len(_TURNS_AT), Effort(_POINTS_IN_A_TURN + 2, turn_s + across_s / 2))
        stage.timetable.expect("first turns", 1, Effort(12, turn_s / 4))
        stage.timetable.begin("first turns")
        stage.step("Checking that the stylus is on an arbor")
        await make_sure_it_is_round(stage)
        await step_to(stage, stage.c + 2 * STEP_DEG, stage.z, _TRUE_IT, _GROWTH)
        slider, points = _Slider(stage), []
        for stage.flank, share in enumerate(_TURNS_AT, 1):
            stage.timetable.begin("turn")
            stage.step(f"Turning {C} once round, at place {stage.flank} of {stage.flanks}")
            if not share:
                await slider.to(low)
            await slider.to(low + _LEAD_IN_MM + share * (high - low - _LEAD_IN_MM))
            for _ in range(_POINTS_IN_A_TURN):
                await step_to(
                    stage, stage.commanded[0] + 360 / _POINTS_IN_A_TURN, stage.commanded[1], _TRUE_IT
                )
                points.append(stage.record("arbor"))
        return _solve(settings, points)

    return await run_moving("align", rig, job, measure, devices, store, operator, check, AlignResult.to_keep)


class _Slider:
    """Moves Z along the arbor. Beyond what has been felt, each step is only a few times as long as that."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._low, self._high = stage, stage.z, stage.z

    async def to(self, z: float) -> None:
        stage = self._stage
        while True:
            further = max(_FIRST_STEP_MM, (_GROWTH - 1) * (self._high - self._low))
            target = min(self._high + further, max(self._low - further, z))
            await step_to(stage, stage.commanded[0], target, _TRUE_IT, 0 if target == z else _GROWTH)
            self._low, self._high = min(self._low, target), max(self._high, target)
            if target == z:
                return


def solve_stored(run: Run, points: Sequence[Point], corrections: Corrections) -> AlignResult:
    if corrections != Corrections():
        raise InputError(f"Record {run.id} is an alignment. Leave out --module and --trust.")
    if len(points) < len(_TURNS_AT) * _POINTS_IN_A_TURN:
        raise InputError("That run did not complete its turns, so there is nothing to solve. Run it again.")
    return _solve(AlignSettings.model_validate(run.settings), points)


def _solve(settings: AlignSettings, points: Sequence[Point]) -> AlignResult:
    rows = [(p.flank, p.seconds, p.c_deg, p.z_mm, p.reading_mm * settings.polarity) for p in points]
    length = settings.along[1] - settings.along[0]
    arbor = solve_arbor(rows, settings.resolution_mm, length, settings.taper)
    if arbor.stood_still:
        raise SafetyStop(STOOD_STILL)
    if not arbor.repeats:
        raise SafetyStop(
            "The last turn does not read as the first one did, at the same place. Check that the arbor and the "
            "indicator are clamped, and that its hold and peak modes are off. Let the machine get warm."
        )
    if math.hypot(arbor.pressing_urad, arbor.uncertainty_urad) > _MOST_URAD:
        raise SafetyStop(
            f"The arbor seems {abs(arbor.pressing_urad):.0f} ± {arbor.uncertainty_urad:.0f} µrad out of line, which is "
            "too much to correct, so nothing was stored. Check the arbor's taper, and set the rotary axis in line."
        )
    # A stylus that is pressed less by the arbor's top has gone outwards.
    urad = round(arbor.pressing_urad * (-1 if settings.side in ("behind", "top") else 1), 1)
    return AlignResult(
        skew_urad=None if settings.side == "top" else urad,
        tilt_urad=urad if settings.side == "top" else None,
        uncertainty_urad=round(arbor.uncertainty_urad, 1),
        side=settings.side,
        taper_mm=settings.taper,
        arbor=arbor,
        simulated=settings.rig.simulated,
    )
