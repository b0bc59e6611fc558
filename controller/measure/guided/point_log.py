"""The points taken so far, what is still to be measured, and the estimate that they give."""

from functools import lru_cache

from leadzero.controller.config.rig.rig import Rig, StylusSection
from leadzero.controller.errors import InputError
from leadzero.controller.measure.events import Estimated, Learnt, Listener, PointsTaken
from leadzero.controller.measure.guided.events import Noted, Progress
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.track import Track
from leadzero.controller.measure.lead.evaluate import solve_points
from leadzero.controller.measure.lead.job import FLANKS_BY_HAND, MOST_FLANKS, helix_of
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.stylus_rules import SHORTEST_PASS, SHOULDER_GAP, face_inset
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.axis_letters import Z
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.machine.choice_of_teeth import choose_teeth
from leadzero.controller.solvers.machine.table import Table
from leadzero.controller.solvers.messages import Message, joined
from leadzero.drivers.protocols import short_way

# The fewest among which a burr can be told from crowning.
_USUAL_STATIONS = 5


def lay_stations(job: GuidedJob, rig: Rig | None) -> tuple[float, ...]:
    """Even and symmetrical, so that crowning cancels, and clear of the chamfers."""
    if not job.face_z:
        return ()
    low, high = job.face_z
    ball = (rig.stylus if rig else StylusSection()).ball_radius
    inset = face_inset(ball, high - low, helix_of(job.gear).module_mm)
    if job.shoulders:
        # At both ends, so that the stations stay symmetrical. A hand overshoots, so the gap is doubled.
        inset = max(inset, ball + 2 * SHOULDER_GAP)
    first, last = low + inset, high - inset
    if rig and rig.machine.z_limits:
        first, last = max(first, rig.machine.z_limits[0] + 0.5), min(last, rig.machine.z_limits[1] - 0.5)
    if last - first < SHORTEST_PASS:
        raise InputError(
            f"Too little of the face ({Z} {low:g} to {high:g}) can be measured: it needs {SHORTEST_PASS:g} mm "
            f"within z_limits, keeping {inset:g} mm from each end. Check the face's ends."
        )
    count = job.stations or _USUAL_STATIONS
    return tuple(first + (last - first) * number / (count - 1) for number in range(count))


class PointLog:
    """`points` holds undone ones too, as the record does."""

    def __init__(
        self, job: GuidedJob, stations: tuple[float, ...], settings: LeadSettings, emit: Listener
    ) -> None:
        self.job = job
        self.stations = stations
        self.settings = settings
        self.emit = emit
        self.helix = helix_of(job.gear)
        self.points: list[Point] = []
        self.kept: list[Point] = []
        self.flank = 1
        self.spacing = stations[1] - stations[0] if stations else 4 * self.helix.module_mm
        self.wanted = job.flanks or min(FLANKS_BY_HAND, job.gear.teeth)
        self.left = stations
        """The stations of this flank that have no point yet."""
        self.teeth_done: list[float] = []
        """A C on each finished tooth, at the first point's Z."""
        self._slope = 0.0
        self._uncertainty: float | None = None

    @property
    def reach(self) -> float:
        """A point this near a station stands for it."""
        return min(0.15 * self.spacing, 2.0)

    @property
    def flank_done(self) -> bool:
        return self._covers(self._zs(self.flank))

    @property
    def done(self) -> bool:
        return len(self.teeth_done) >= self._teeth_wanted()

    def wants(self, z: float) -> bool:
        """Whether a point here would add to this flank."""
        if self.stations and not self.stations[0] - self.reach <= z <= self.stations[-1] + self.reach:
            return False
        return any(abs(z - station) <= self.reach for station in self.left) or all(
            abs(z - taken) >= self.spacing / 2 for taken in self._zs(self.flank)
        )

    def next_station(self, z: float, afresh: bool = False) -> float | None:
        """Towards the nearer end first, so that the face is crossed once. `afresh`: on a new flank."""
        if not (left := self.stations if afresh else self.left):
            return None
        end = min(left[0], left[-1], key=lambda station: abs(station - z))
        low, high = min(z, end) - self.reach, max(z, end) + self.reach
        return min((s for s in left if low <= s <= high), key=lambda station: abs(station - z))

    def next_tooth_c(self, track: Track, z: float) -> float:
        """C, at this Z, of the tooth that best completes a spread round the gear and over the worm's phase."""
        here, teeth, count = track.c_at(z), self.helix.teeth, self._teeth_wanted()
        cs = [c + self._slope * (z - self.kept[0].z_mm) for c in self.teeth_done] or [here]
        done = tuple(round((c - cs[0]) / track.pitch_deg) % teeth for c in cs)
        best = cs[0] + _next_tooth(teeth, count, done, self.settings.rig.table) * track.pitch_deg
        return here + short_way(round((best - here) / track.pitch_deg) * track.pitch_deg)

    def begin_flank(self, why: str, warning: bool = False) -> None:
        if self._zs(self.flank):
            if len(self._zs(self.flank)) == 1:
                why, warning = (
                    joined((why, f"Flank {self.flank} has one point only, and will not count.")),
                    True,
                )
            self.flank += 1
        self.emit(Noted(joined((why, f"Now on flank {self.flank}.")), warning))
        self.review()

    def take(self, seconds: float, c_deg: float, z_mm: float, reading_mm: float) -> None:
        figures = round(c_deg, 6), round(z_mm, 6), round(reading_mm, 7)
        point = Point(round(seconds, 3), "station", self.flank, *figures)
        self.points.append(point)
        self.kept.append(point)
        self.emit(PointsTaken((point,)))
        self.emit(Noted(Message("Point {number} taken {where}.", number=len(self.kept), where=_where(point))))
        self.review()

    def undo(self) -> bool:
        if not self.kept:
            self.emit(Noted("There is no point to undo.", warning=True))
            return False
        point = self.kept.pop()
        number = next(n for n, other in enumerate(self.points, 1) if other is point)
        self.settings.undone.append(number)
        self.emit(Learnt(self.settings))
        self.emit(
            Noted(
                Message("Point {number} {where} is undone.", number=len(self.kept) + 1, where=_where(point))
            )
        )
        return True

    def review(self) -> None:
        """Solve again, and tell the display."""
        zs = self._zs(self.flank)
        self.left = tuple(s for s in self.stations if all(abs(z - s) > self.reach for z in zs))
        self._estimate()
        self.teeth_done = []
        for flank in sorted({point.flank for point in self.kept}):
            own = [point for point in self.kept if point.flank == flank]
            zs = [point.z_mm for point in own]
            # A flank that the operator has left counts if it spans half of what was asked.
            spans = max(zs) - min(zs) >= max(1, len(self.stations) - 1) * self.spacing / 2
            c = own[0].c_deg - self._slope * (own[0].z_mm - self.kept[0].z_mm)
            again = any(abs(short_way(c - other)) < 180 / self.helix.teeth for other in self.teeth_done)
            if not again and (self._covers(zs) or (spans and flank != self.flank)):
                self.teeth_done.append(c)
        stations = tuple((station, station not in self.left) for station in self.stations)
        counts = len(self.teeth_done), self._teeth_wanted(), len(self.kept)
        self.emit(Progress(self.flank, *counts, stations, self._uncertainty is not None))

    @property
    def solvable(self) -> bool:
        return any(len(set(self._zs(flank))) > 1 for flank in {point.flank for point in self.kept})

    def _estimate(self) -> None:
        self._uncertainty = None
        if not self.solvable:
            return
        try:
            lead = solve_points(self.settings, self.points)
        except GeometryError as error:
            self.emit(Noted(f"{error} If a point is wrong, undo it.", warning=True))
            return
        self._slope, self._uncertainty = lead.slope_deg_per_mm, lead.uncertainty_deg
        self.emit(Estimated(lead.helix_angle_deg, lead.hand, lead.uncertainty_deg, lead.alignment_deg))

    def _teeth_wanted(self) -> int:
        count, until = len(self.teeth_done), self.job.until
        if until and count >= self.wanted and (self._uncertainty or 0.0) > until:
            return min(self.wanted * (count // self.wanted + 1), self.helix.teeth, MOST_FLANKS)
        return self.wanted

    def _zs(self, flank: int) -> list[float]:
        return [point.z_mm for point in self.kept if point.flank == flank]

    def _covers(self, zs: list[float]) -> bool:
        """Every station has a point, or as many points, placed otherwise, span nearly as much."""
        if not self.stations or len(zs) < len(self.stations):
            return False
        return all(any(abs(z - station) <= self.reach for z in zs) for station in self.stations) or (
            max(zs) - min(zs) >= 0.9 * (self.stations[-1] - self.stations[0])
        )


@lru_cache(maxsize=16)
def _next_tooth(teeth: int, count: int, done: tuple[int, ...], table: Table) -> int:
    def apart(tooth: int) -> float:
        return round(min(abs(short_way((tooth - other) * 360 / teeth)) for other in done) * count / 360, 1)

    even = sorted((round(n * teeth / count) % teeth for n in range(1, count + 1)), key=apart, reverse=True)
    return choose_teeth(teeth, even[: max(1, count - len(done))], done, table)[0]


def _where(point: Point) -> str:
    return Message(
        "on flank {flank} at {Z} {z:.3f mm}, {C} {c:.3f}°",
        flank=point.flank,
        z=point.z_mm,
        c=point.c_deg % 360,
    )
