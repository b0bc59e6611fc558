"""Turning C once round with the stylus on a bore or a journal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import Learnt
from leadzero.controller.measure.joining import finished_run
from leadzero.controller.measure.lead.job import RecordId
from leadzero.controller.measure.procedure import Corrections, Devices, Job, Operator
from leadzero.controller.measure.results import OPTIONAL, Recorded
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
from leadzero.controller.records.runs import Point, Run, get_points
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.inspection.mounting import Datum, Track
from leadzero.controller.solvers.messages import Message
from leadzero.controller.solvers.runout import Runout, solve_runout

_STATIONS = round(360 / STEP_DEG)
_TO_TRUE = (
    "To true it, turn {C} to {spot:.0f}°, where the stylus is pressed most, and move the gear {by:.4f mm} so that "
    "the stylus is pressed less."
)


Surface = Literal["journal", "bore"]


class RunoutJob(Job):
    other_track: RecordId | None = None
    """The check of the datum's first track. With this run, it gives the wobble."""
    surface: Surface | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.other_track and not self.surface:
            raise FieldError(
                {"surface": "say whether this is a journal or a bore. They read the opposite way."}
            )
        return self


class RunoutSettings(Settings):
    LEARNT: ClassVar[set[str]] = {"resolution_mm", "polarity", "first_track"}
    surface: Surface | None = None
    resolution_mm: float = 0.0
    polarity: int = 1
    first_track: Track | None = None


@dataclass(frozen=True)
class Wobble:
    """The datum's end at high Z leans towards the stylus when C is `towards_deg`."""

    tilt_urad: float
    uncertainty_urad: float
    towards_deg: float
    tracks: tuple[Track, Track]


@dataclass(frozen=True, kw_only=True)
class RunoutResult(Runout, Recorded):
    words: str
    wobble: Wobble | None = field(default=None, metadata=OPTIONAL)


def runout_plan(rig: Rig | None, job: RunoutJob) -> list[str]:
    assert rig is not None
    rules = StylusRules.of(rig)
    return [
        Message(
            "Stylus: on a round bore or journal, pressed in {preload:g mm}. "
            "Its track must have no keyway, hole or teeth.",
            preload=rules.preload,
        ),
        f"Turn {C} once round, stopping {_STATIONS} times, at up to {rig.machine.c_speed:g}°/s. {Z} does not move.",
        Message(
            "The total reading must be under {most:g mm}: true the gear that far by hand first.",
            most=rules.slack,
        ),
        *[
            f"This is the second track of record {job.other_track}. The gear must not have been moved. On both tracks, "
            "the stylus must be on the same side of the axis as when it touches the teeth."
        ]
        * bool(job.other_track),
    ]


async def run_runout(
    rig: Rig | None, job: RunoutJob, devices: Devices, store: Store, operator: Operator
) -> RunoutResult:
    assert rig is not None
    settings = RunoutSettings.of(job, rig)
    if settings.surface and job.other_track:
        first = finished_run(store, job.other_track, "runout", "runout check", rig, job.part)
        then, points = RunoutSettings.model_validate(first.settings), get_points(store, first.id)
        settings.first_track = _track(
            _circle(then, points)[0], points[0].z_mm, then.resolution_mm, then.surface or settings.surface
        )

    def check(stage: Stage) -> None:
        if settings.first_track:
            Datum(settings.first_track, replace(settings.first_track, z_mm=stage.z))

    async def turn_once(stage: Stage) -> RunoutResult:
        stage.where = "on the bore or journal"
        stage.step(f"Turning {C} once round")
        settings.resolution_mm, settings.polarity = stage.resolution, stage.rules.polarity
        stage.emit(Learnt(settings))
        start, points = stage.c, [stage.record("round")]
        assert rig.machine.c_speed
        turning_s = 360 / _STATIONS / rig.machine.c_speed
        stage.timetable.expect("station", _STATIONS, Effort(1, turning_s))
        stage.timetable.expect("first turns", 1, Effort(6, turning_s / 2))
        stage.timetable.begin("first turns")
        await make_sure_it_is_round(stage)
        for station in range(1, _STATIONS + 1):
            stage.timetable.begin("station")
            await step_to(
                stage, start + STEP_DEG * station, stage.z, "True the gear roughly by hand, and run again."
            )
            points.append(stage.record("round"))
        return _solve(settings, points)

    return await run_moving("runout", rig, job, turn_once, devices, store, operator, check)


def solve_stored(run: Run, points: Sequence[Point], corrections: Corrections) -> RunoutResult:
    if corrections != Corrections():
        raise InputError(f"Record {run.id} is a runout check. Leave out --module and --trust.")
    if len(points) <= _STATIONS:
        raise InputError("That run did not complete its turn, so there is nothing to solve. Run it again.")
    return _solve(RunoutSettings.model_validate(run.settings), points)


def _solve(settings: RunoutSettings, points: Sequence[Point]) -> RunoutResult:
    resolution, (runout, stood_still) = settings.resolution_mm, _circle(settings, points)
    closure = abs(points[-1].reading_mm - points[0].reading_mm)
    if stood_still:
        raise SafetyStop(STOOD_STILL)
    if closure > max(3 * resolution, 0.1 * runout.total_mm):
        raise SafetyStop(
            f"After a whole turn the reading is {closure:.4f} mm from where it began. Check that the gear and the "
            "indicator are clamped, and that its hold and peak modes are off."
        )
    words = "The gear runs true, as far as this indicator can tell."
    if runout.high_spot_deg is not None:
        words = Message(_TO_TRUE, spot=runout.high_spot_deg, by=runout.eccentricity_mm)
    wobble = None
    if settings.first_track and settings.surface:
        tracks = settings.first_track, _track(runout, points[0].z_mm, resolution, settings.surface)
        datum = Datum(*tracks)
        wobble = Wobble(
            1e6 * datum.wobble_rad, 1e6 * datum.wobble_uncertainty_rad, datum.wobble_towards_deg, tracks
        )
    return RunoutResult(**vars(runout), words=words, simulated=settings.rig.simulated, wobble=wobble)


def _circle(settings: RunoutSettings, points: Sequence[Point]) -> tuple[Runout, bool]:
    # The last point is the first one again.
    c_deg, pressed = zip(*((p.c_deg, p.reading_mm * settings.polarity) for p in points[:-1]), strict=True)
    return solve_runout(c_deg, pressed, settings.resolution_mm)


def _track(runout: Runout, z: float, resolution: float, surface: Surface) -> Track:
    # The indicator's hysteresis acts once a turn too, so many stations do not average it away.
    uncertainty = math.hypot(resolution / 2, runout.out_of_round_mm / math.sqrt(_STATIONS))
    if runout.high_spot_deg is None:
        return Track(z, 0.0, 0.0, math.hypot(uncertainty, runout.eccentricity_mm))
    # A bore presses the stylus most when its centre is furthest away.
    return Track(
        z, runout.eccentricity_mm, (runout.high_spot_deg + 180 * (surface == "bore")) % 360, uncertainty
    )
