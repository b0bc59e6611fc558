"""The flanks of several records in one chart, all against the helix of the first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.present.document import PALETTE, PATTERNS, Axis, Chart, Charts, Level, Series
from leadzero.controller.present.scales import Unit, round_span
from leadzero.controller.solvers.lead.lines import Floats

_MOST_POINTS = 200
_MOST_FLANKS = 6

Curve = tuple[Floats, Floats]
"""The distance from the middle of the face and the deviation, in mm."""


@dataclass(frozen=True)
class Measured:
    result: CaptureResult
    settings: LeadSettings

    @property
    def turning(self) -> int:
        """With this factor, C counts the same way round on every machine."""
        return -1 if self.settings.rig.machine.c_reversed else 1

    @property
    def slope(self) -> float:
        """Positive for a right hand."""
        return self.result.slope_deg_per_mm * self.turning

    @property
    def towards_metal(self) -> int:
        """The way round in which a flank with more metal lies. The solver signs its deviations so."""
        return -(self.settings.pressing_c or -1) * self.turning


def overlay(records: Sequence[Measured], inch: bool) -> list[Charts]:
    first = records[0]
    flanks = [_flanks(each, first) for each in records]
    means = [_mean(own) for own in flanks]
    count = min(_MOST_FLANKS, *map(len, flanks))
    singles = [[own[number] for own in flanks] for number in range(count if count > 1 else 0)]

    along, across = Unit.length(inch), Unit.deviation(inch)
    drawn = [*means, *(curve for curves in singles for curve in curves)]
    half = max(float(np.abs(x).max()) for x, _ in drawn)
    reach = max(0.001, *(float(np.abs(y).max()) for _, y in drawn))
    x = Axis(f"From the middle of the face, {along.name}", round_span(along.of(-half), along.of(half)))
    y = Axis(
        f"Off the helix of #{first.result.id}, {across.name}", round_span(across.of(-reach), across.of(reach))
    )

    def chart(title: str, curves: Sequence[Curve], *, named: bool) -> Chart:
        series = [
            Series(
                [along.of(value) for value in at.tolist()],
                [across.of(value) for value in off.tolist()],
                colour=PALETTE[place % len(PALETTE)],
                name=f"#{record.result.id}" * named,
                pattern=PATTERNS[place % len(PATTERNS)],
            )
            for place, (record, (at, off)) in enumerate(zip(records, curves, strict=True))
        ]
        return Chart(title, x, y, series, [Level("y", 0.0)])

    each = [chart(f"Flank {number}", curves, named=False) for number, curves in enumerate(singles, 1)]
    about = "Each record's flanks in the order in which they were measured, to the same scale as above."
    return [
        Charts("Traces, overlaid", [chart("", means, named=True)], 1, 80, _caption(records)),
        Charts("Flank by flank", each, 2, 55, about),
    ]


def _mirror(record: Measured, first: Measured) -> int:
    """A gear of the other hand is seen in a mirror, so that a pair can be compared."""
    return -1 if {record.result.hand, first.result.hand} == {"left", "right"} else 1


def _side(record: Measured, first: Measured) -> int:
    """-1 where the record is of the other side of the teeth."""
    return record.towards_metal * _mirror(record, first) * first.towards_metal


def _flanks(record: Measured, first: Measured) -> list[Curve]:
    result, gear = record.result, record.settings.gear
    helix = helix_of(gear)
    reference = math.copysign(helix.slope(first.result.helix_angle_deg), first.slope)
    if gear.teeth == first.settings.gear.teeth and not (result.size_known and first.result.size_known):
        # Without a module the angle is only a rough figure, but the lead is exact.
        reference = first.slope
    tilt = math.radians(record.slope * _mirror(record, first) - reference) * helix.radius(record.slope)
    # From along the reference circle to along the base tangent, as in a trace's own chart.
    tangent = math.tan(math.radians(gear.pressure_angle)) / math.cos(math.radians(result.helix_angle_deg))
    to_base = 1 / math.hypot(1, tangent)

    used = [flank for flank in result.flanks if flank.used]
    low, high = record.settings.face or (min(f.z_mm[0] for f in used), max(f.z_mm[-1] for f in used))
    curves = []
    for flank in used:
        x = np.array(flank.z_mm) - (low + high) / 2
        off = np.array(flank.deviation_mm) * _side(record, first) + tilt * first.towards_metal * x
        curves.append(_thinned(x, off * to_base))
    return curves


def _thinned(x: Floats, y: Floats) -> Curve:
    """Neighbouring points are averaged, where there are more than a chart can show."""
    starts = np.arange(0, len(x), math.ceil(len(x) / _MOST_POINTS))
    counts = np.diff(starts, append=len(x))
    return np.add.reduceat(x, starts) / counts, np.add.reduceat(y, starts) / counts


def _mean(curves: Sequence[Curve]) -> Curve:
    """Over the stretch that all of them cover. Where there is none, the first stands for all."""
    low, high = max(x[0] for x, _ in curves), min(x[-1] for x, _ in curves)
    if low >= high:
        return curves[0]
    densest = max((x for x, _ in curves), key=len)
    at = np.r_[low, densest[(low < densest) & (densest < high)], high]
    return at, np.mean([np.interp(at, x, y) for x, y in curves], axis=0)


def _caption(records: Sequence[Measured]) -> str:
    first = records[0]
    rises = (first.slope > 0) == (first.towards_metal > 0)
    words = [
        f"Each line is the mean of a record's flanks, as mounted, against the helix that #{first.result.id} "
        f"measured. A line that {'rises' if rises else 'falls'} to the right has a larger helix angle. "
        "Deviations are along the base tangent."
    ]
    if first.settings.pressing_c:
        words.append("More metal is upward.")
        other = [each for each in records if each.settings.pressing_c and _side(each, first) < 0]
        words += [f"On the other side of the teeth, with more metal downward: {_ids(other)}."] * bool(other)
    if mirrored := [each for each in records if _mirror(each, first) < 0]:
        words.append(f"Of the other hand, and drawn as in a mirror: {_ids(mirrored)}.")
    return " ".join(words)


def _ids(records: Sequence[Measured]) -> str:
    return ", ".join(f"#{each.result.id}" for each in records)
