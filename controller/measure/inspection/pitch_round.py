"""Touches every tooth at one Z, and then the first again."""

import math

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.face import Face
from leadzero.controller.measure.capture.flanks import FlankWork
from leadzero.controller.measure.events import PointsTaken
from leadzero.controller.measure.lead.job import End
from leadzero.controller.measure.stage import Stage
from leadzero.controller.measure.stylus_rules import FORM, WEAR
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.axis_letters import Z

# Where the first tooth does not repeat, it takes this many to tell drift from scatter.
_MOST_REPEATED = 3
TRACES_KEPT = "`leadzero records solve` still gives the helix traces of this record."
_MOST_MISSING = 8
_TEETH_IN_A_STEP = 10
# The course follows the teeth as far as this much eccentricity would move them, in mm. One dent moves it no more.
_FOLLOWED, _MOST_IN_A_STEP = 0.2, 0.08
# Across missing teeth nothing steers, so the gear must run as true as for any long index.
_TRUE_ENOUGH = 0.2


class PitchRound:
    """Starts and ends clear of the gear, beside the tooth that was measured last. Steps count from that tooth.

    Distances are mm of reading, and positive for more metal.
    """

    def __init__(self, stage: Stage, work: FlankWork, teeth: int, z: float | None) -> None:
        self._stage, self._work, self._teeth = stage, work, teeth
        self._traveller, face = work.traveller, work.face
        self._here = self._nearest_exit(stage.z)
        self._end = self._unworn_end() if z is None else self._nearest_exit(z)
        self._z = face.measured[self._end == "high"] if z is None else z
        self._far = abs(self._z - face.reach[self._end == "high"]) > abs(face.measured[0] - face.reach[0]) + 1
        self.first_c_deg = self._traveller.course.c_at(self._z)
        self.points: list[Point] = []
        # Wear at this Z. It is touched more deeply, but the course must clear the lands, and stays where it is.
        self._worn = 0.0
        # For each tooth that was felt: where the course lies for its neighbours, and how far it was off that.
        self._felt: dict[int, tuple[float, float]] = {}

    @staticmethod
    def check(face: Face, z: float | None) -> None:
        if not face.exits:
            raise SafetyStop(
                "Neither end of the face is free, so the machine cannot go from tooth to tooth. Widen z_limits, "
                "or use `leadzero trace`."
            )
        if z is not None and not face.reach[0] <= z <= face.reach[1]:
            raise SafetyStop(
                f"Pitch is to be measured at {Z} {z:.1f}, but this flank can be touched only from "
                f"{face.reach[0]:.1f} to {face.reach[1]:.1f}. Start the inspection again, with a place for pitch "
                "between those."
            )

    async def run(self) -> None:
        if self._end != self._here:
            await self._traveller.enter(self._work.face.measured[self._here == "high"], 0.0)
            await self._traveller.leave(self._work.face.exits[self._end], far=True)
            self.first_c_deg = self._traveller.course.c_at(self._z)
        missing: list[int] = []
        for step in range(self._teeth):
            if not step % _TEETH_IN_A_STEP:
                self._stage.step(f"Measuring pitch: {step} of {self._teeth} teeth done")
            missing = await self._visit(step, missing)
        self._stage.step("Measuring the first tooth again, for the drift")
        for count, step in enumerate(sorted(self._felt)[:_MOST_REPEATED]):
            missing = await self._visit(step + self._teeth, missing)
            if not count and self._repeats(step):
                break
        if missing or len(self._felt) <= _MOST_REPEATED:
            raise self._no_flank(len(missing) or self._teeth)

    def _repeats(self, step: int) -> bool:
        """Whether the two positions of this tooth are as close as two readings that agree."""
        both = [sum(self._felt[each]) for each in (step, step + self._teeth) if each in self._felt]
        return len(both) == 2 and abs(both[1] - both[0]) <= self._stage.tolerance

    async def _visit(self, step: int, missing: list[int]) -> list[int]:
        """Gives the teeth that were not felt since the last one that was."""
        self._stage.timetable.begin("pitch")
        if not await self._measure(step):
            courses = [0.0, *(course for course, _ in self._felt.values())]
            if max(courses) - min(courses) > _TRUE_ENOUGH:
                raise self._runs_out()
            if len(missing) >= _MOST_MISSING:
                raise self._no_flank(len(missing) + 1)
            return [*missing, step]
        # A display that was held looks like a broken tooth. This tooth has just shown that it is live.
        for again in reversed(missing):
            await self._measure(again)
        return []

    async def _measure(self, step: int) -> bool:
        stage, traveller, gain = self._stage, self._traveller, self._work.probe.gain
        near = min(self._felt, key=lambda other: abs(other - step), default=None)
        course, before = (0.0, 0.0) if near is None else self._felt[near]
        place = self.first_c_deg + step * 360 / self._teeth - course / gain
        # The stylus already stands before the first tooth's space.
        if step or self._felt:
            await traveller.index(place - traveller.course.c_at(self._z))
        felt = await traveller.measure_position(self._z, self._worn)
        point = stage.point("pitch")
        await traveller.leave(self._work.face.exits[self._end], far=self._far or felt is None)
        if felt is None:
            return False
        # Only now has the reading been seen to rise and to fall again.
        off = (place - felt) * gain + self._worn
        if near is None and not self._worn and off < -FORM and not self._flanks_are_even():
            self._worn = max(1e-6, min(-off, WEAR, stage.ceiling - traveller.gap))
            return await self._measure(step)
        most = min(_MOST_IN_A_STEP, max(FORM, 2 * _FOLLOWED * math.sin(math.pi / self._teeth)))
        followed = min(most, max(-most, off))
        self._felt[step] = course + followed, off - followed
        self.points.append(point)
        stage.emit(PointsTaken((point,)))
        if before * (off - followed) > 0 and min(abs(before), abs(off - followed)) > _MOST_IN_A_STEP:
            raise self._runs_out()
        return True

    def _flanks_are_even(self) -> bool:
        """Then a tooth that lies low only runs out, and the course follows it as it does any other."""
        lead = self._work.lead
        if lead is None or not self._work.plain():
            return False
        return all(max(flank.deviation_mm) - min(flank.deviation_mm) < FORM for flank in lead.flanks)

    def _nearest_exit(self, z: float) -> End:
        exits = self._work.face.exits
        return min(exits, key=lambda end: abs(exits[end] - z))

    def _unworn_end(self) -> End:
        """Where both ends are alike, the one that the stylus is at."""
        face, wear = self._work.face, self._work.lead and self._work.lead.wear

        def is_worn(end: End) -> bool:
            z = face.measured[end == "high"]
            return bool(wear and any(low <= z <= high for low, high in wear.worn_z))

        return min(face.exits, key=lambda end: (is_worn(end), end != self._here))

    def _runs_out(self) -> SafetyStop:
        return SafetyStop(
            "The teeth are too far from their places to go on safely. Look for bent or loose teeth, and true the "
            f"gear: `leadzero runout` shows how. {TRACES_KEPT}"
        )

    def _no_flank(self, count: int) -> SafetyStop:
        return SafetyStop(
            f"The stylus felt no flank on {count} {'tooth' if count == 1 else 'teeth'} at {Z} {self._z:.1f}, so "
            "pitch cannot be measured. Switch off the indicator's hold and peak modes. If the teeth are broken "
            f"there, measure pitch at another place. {TRACES_KEPT}"
        )
