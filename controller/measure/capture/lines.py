"""Laying out a pass across a flank: its ends, its pace and its ramp.

The stylus is pressed a little further as it goes. A live reading must therefore change, and the backlash
and the indicator's hysteresis stay on one side all the way.
"""

import math
from dataclasses import dataclass

from leadzero.controller.measure.capture.face import Face
from leadzero.controller.measure.capture.probe import Probe
from leadzero.controller.measure.lead.job import TRACE_POINTS, CaptureJob, End
from leadzero.controller.measure.stage import Stage

_SCAN_S, _TRACE_S = 3.0, 10.0
_SCAN_POINTS, _FEWEST_SCAN_POINTS = 24, 16
# On a worn or rough flank, enough to put several points on a land that is a tenth of the face.
_CAREFUL_POINTS, _CAREFUL_STATIONS = 120, 29
# A pass must take its first point within this share of the face, or it could miss a land.
_SHORTEST_LAND = 0.1
# With a slower gauge, stopping at stations is as quick.
_SLOWEST_READING_S = 0.25
_MOST_SCAN_PIECES = 4
# More than ordinary crowning and waviness take away.
_SCAN_RAMP = 0.04
_STATION_RAMP = 0.006


@dataclass(frozen=True)
class Pace:
    """How the flanks are to be read, from what the run has learnt so far."""

    on_the_move: bool
    careful: bool = False
    steeper: bool = False
    """The flank's own slope has cancelled the usual ramp."""


@dataclass(frozen=True)
class PassLine:
    """From `z_start` to `z_end`, the depth rising evenly by `ramp`."""

    z_start: float
    z_end: float
    ramp: float
    take_up: float
    """A first turn of C alone, in mm of depth, where the lead-in would not take up the backlash."""
    seconds: float | None
    """For reading on the move; None stops at the `stations`."""
    stations: tuple[float, ...]
    fewest_points: int

    @property
    def start_depth(self) -> float:
        return -self.ramp / 2 - self.take_up

    def depth_at(self, z: float) -> float:
        return self.ramp * ((z - self.z_start) / (self.z_end - self.z_start) - 0.5)


def lay_line(
    stage: Stage, probe: Probe, slope: float, job: CaptureJob, face: Face, end: End, pace: Pace
) -> PassLine:
    """The pass that starts at this end of the face."""
    start, finish = face.reach if end == "low" else face.reach[::-1]
    length, way = abs(finish - start), math.copysign(1, finish - start)
    may_scan = pace.on_the_move and probe.delay_s is not None
    seconds = _scan_seconds(stage, slope, job, face, pace) if may_scan else None
    stations: tuple[float, ...] = ()
    if seconds:
        lead_in = length * stage.speeding_up_s / seconds
        # The first flank's helix is still rough, and its error must not cancel the ramp.
        ramp = _SCAN_RAMP * (2 if pace.steeper else 1.5 if stage.flank == 1 else 1)
    else:
        lead_in = min(1.0, 0.02 * length)
        first, last = face.measured if end == "low" else face.measured[::-1]
        count, crowding = job.stations_on_a_flank, 0.0
        if pace.careful and not (job.stations or job.trace):
            first, last, count, crowding = start + way * lead_in / 2, finish, _CAREFUL_STATIONS, 0.5
        first = first if (first - start) * way > lead_in / 4 else start + way * lead_in / 4
        start, finish = first - way * min(lead_in, abs(first - start)), last
        lead_in = abs(first - start)
        shares = (number / (count - 1) for number in range(count))
        # Crowded towards the ends, where the lands are.
        stations = tuple(
            first + (last - first) * (u + crowding * ((1 - math.cos(math.pi * u)) / 2 - u)) for u in shares
        )
        ramp = _STATION_RAMP * (count - 1)
    ramp = min(max(ramp, 8 * stage.resolution), 0.08, 0.26 * stage.ceiling)

    # How far following the helix turns C the pressing way, in mm at the stylus.
    helix = probe.gain * slope * (finish - start)
    slack = probe.lost_mm + abs(probe.gain) * stage.rig.machine.c_step
    share = lead_in / abs(finish - start)
    if abs(helix + ramp) * share >= slack and ramp * share >= 0.002:
        take_up = 0.0
    elif abs(helix + ramp) * share >= 1.5 * (slack + 0.004):
        take_up = 0.0 if seconds else 0.004
    else:
        # Nearly spur. C must still turn one way throughout, so the ramp goes the way of the helix.
        side = 1 if helix > -0.5 * ramp else -1
        ramp, take_up = side * ramp, side * (slack + 0.006)
    return PassLine(
        start, finish, ramp, take_up, seconds, stations, TRACE_POINTS if job.trace else _FEWEST_SCAN_POINTS
    )


def usual_pass_s(job: CaptureJob) -> float:
    return _TRACE_S if job.trace else _SCAN_S


def _scan_seconds(stage: Stage, slope: float, job: CaptureJob, face: Face, pace: Pace) -> float | None:
    """How long a pass read on the move takes, or None where it would not give enough points."""
    length, width = face.reach[1] - face.reach[0], face.z[1] - face.z[0]
    target = stage.c + slope * length, stage.z + length
    pieces = len(stage.pieces(*target))
    if stage.period_s > _SLOWEST_READING_S or pieces > _MOST_SCAN_PIECES:
        return None
    wanted = 1.15 * TRACE_POINTS if job.trace else _CAREFUL_POINTS if pace.careful else _SCAN_POINTS
    share = 0.025 if pace.careful or job.trace else max(0.04, _SHORTEST_LAND - (width - length) / 2 / width)
    return max(
        usual_pass_s(job),
        wanted * stage.period_s + 2 * pieces * stage.speeding_up_s,
        (stage.speeding_up_s + (0.0 if pace.careful or job.trace else stage.period_s)) / share,
        stage.seconds_for(*target),
    )
