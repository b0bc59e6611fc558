"""Indicating a bore or a journal through one turn of C, so that the operator can true the gear."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import Learnt
from leadzero.controller.measure.runner import Devices, Operator, run_procedure
from leadzero.controller.measure.stage import Stage
from leadzero.controller.measure.stylus_rules import StylusRules
from leadzero.controller.records.runs import Point
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.lead.lines import Floats

_STATIONS = 36
_FIRST_TURN_DEG = 0.004


def runout_plan(rig: Rig) -> list[str]:
    rules = StylusRules.of(rig)
    return [
        f"Stylus: on a round bore or journal, pressed in {rules.preload:g} mm. "
        "Its track must have no keyway, hole or teeth.",
        f"Turn C once round, stopping {_STATIONS} times, at up to {rig.machine.c_speed:g}°/s. Z does not move.",
        f"The total reading must be under {rules.slack:g} mm: true the gear that far by hand first.",
    ]


async def run_runout(
    rig: Rig, devices: Devices, store: Store, operator: Operator, part: str = ""
) -> dict[str, Any]:
    StylusRules.of(rig)
    settings: dict[str, Any] = {"part": part, "rig": rig.model_dump(mode="json")}

    async def procedure(stage: Stage) -> dict[str, Any]:
        stage.where = "on the bore or journal"
        stage.step("Turning C once round")
        learnt = {"resolution_mm": stage.resolution, "polarity": stage.rules.polarity}
        stage.emit(Learnt(learnt))
        start, points = stage.c, [stage.record("round")]
        await _make_sure_it_is_round(stage)
        for station in range(1, _STATIONS + 1):
            before = stage.depth
            await stage.move(start + 360 * station / _STATIONS, stage.z, in_gear=False)
            depth = await stage.settle()
            points.append(stage.record("round"))
            if abs(depth) + 1.5 * abs(depth - before) > stage.rules.room or depth < -stage.rules.slack:
                raise SafetyStop(
                    f"The reading has moved by {depth:+.3f} mm, near the end of the stylus's travel. "
                    "True the gear roughly by hand, and run again."
                )
        return runout_result(settings | learnt, points)

    return await run_procedure("runout", settings, procedure, lambda _: None, rig, devices, store, operator)


async def _make_sure_it_is_round(stage: Stage) -> None:
    """Begin with turns so small that a stylus left in a tooth space shows itself before it breaks."""
    start, turn = stage.c, _FIRST_TURN_DEG
    # Nothing has shown yet how late this indicator is.
    stage.settle_s = 0.25
    while turn < 360 / _STATIONS:
        await stage.move(start + turn, stage.z, in_gear=False)
        if abs(await stage.settle()) > math.radians(turn) * stage.rules.room + max(
            0.008, 2 * stage.tolerance
        ):
            stage.where = "on something that is not round"
            raise SafetyStop(
                f"The reading changed by {stage.depth:+.3f} mm in {turn:.3f}° of C, as it does on a flank. "
                "Rest the stylus on a bore or a journal."
            )
        turn *= 4


def runout_result(settings: Mapping[str, Any], points: Sequence[Point]) -> dict[str, Any]:
    if len(points) <= _STATIONS:
        raise InputError("That run did not complete its turn, so there is nothing to solve. Run it again.")
    resolution = settings["resolution_mm"]
    turn = np.radians([point.c_deg for point in points[:-1]])
    readings = np.array([point.reading_mm for point in points]) * settings["polarity"]
    depth, closure = readings[:-1], abs(float(readings[-1] - readings[0]))
    circle = np.c_[np.ones(len(turn)), np.cos(turn), np.sin(turn)]
    _, cosine, sine = fit = np.linalg.lstsq(circle, depth, rcond=None)[0]
    eccentricity, fitted = math.hypot(cosine, sine), circle @ fit
    if _stood_still(depth, fitted, resolution):
        raise SafetyStop(
            "The reading stood still for much of the turn. Lift the stylus by hand: if the display follows and "
            "the stylus was touching, the gear runs true to the indicator's last digit. If not, switch off hold."
        )
    if closure > max(3 * resolution, 0.1 * float(np.ptp(depth))):
        raise SafetyStop(
            f"After a whole turn the reading is {closure:.4f} mm from where it began. Check that the gear and the "
            "indicator are clamped, and that its hold and peak modes are off."
        )
    high_spot = math.degrees(math.atan2(sine, cosine)) % 360 if eccentricity > resolution / 2 else None
    words = "The gear runs true, as far as this indicator can tell."
    if high_spot is not None:
        words = (
            f"To true it, turn C to {high_spot:.0f}°, where the stylus is pressed most, and move the gear "
            f"{eccentricity:.4f} mm so that the stylus is pressed less."
        )
    return {
        "total_mm": float(np.ptp(depth)),
        "eccentricity_mm": eccentricity,
        "high_spot_deg": high_spot,
        "out_of_round_mm": float(np.ptp(depth - fitted)),
        "c_deg": (np.degrees(turn) % 360).round(3).tolist(),
        "deviation_mm": (depth - depth.mean()).round(7).tolist(),
        "words": words,
        "warnings": [],
        "simulated": bool(settings["rig"].get("simulated")),
    }


def _stood_still(depth: Floats, fitted: Floats, resolution: float) -> bool:
    """A held display reads like a perfectly true gear: the same throughout, or where the circle moves on."""
    change = max(4 * resolution, 0.15 * float(np.ptp(fitted)))
    runs = [list(run) for _, run in groupby(range(len(depth)), key=lambda at: depth[at])]
    return len(runs) == 1 or any(len(run) > 2 and np.ptp(fitted[run]) > change for run in runs)
