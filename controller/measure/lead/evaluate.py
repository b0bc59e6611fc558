"""From a run's settings and raw points to its result. A live run and a stored one both come this way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.trace import trace_result
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.lead.fit import Conditions, FlankPoints, Lead, solve_lead
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.lead.mean import ENOUGH_FOR_WOBBLE
from leadzero.controller.solvers.lead.sizes import Size, nearest_other_size, sizes_for_tip

MEASURING_STEPS = ("station", "scan")
_PROBE_TERMS = ("the probe's gain", "the indicator's hysteresis")
# Ordinary waviness turns the spindle round where it moves less than this for each mm of Z.
_WAVINESS_SLOPE = 1.5e-4

UNCALIBRATED = (
    "The uncertainty cannot see a Z axis that is out of line with the C axis. "
    "`leadzero calibrate` corrects that from a master of known lead."
)


def solve_points(settings: Mapping[str, Any], points: Sequence[Point]) -> Lead:
    """`settings` holds `gear`, `rig`, perhaps `face_z`, and what the run learnt.

    `probes` gives the probe from a flank's number on: `gain` (reading for each degree of C), `gain_doubt`
    (relative), `pressing_c` and `resolution_mm`. Without it, every point counts as taken at zero.
    Where there is `passes`, only the flanks named in it were proven live, and only they count, each from the
    time `since_s` on.
    `undone` lists the points, numbered from 1, that the operator took back.
    """
    flanks, probe = [], {}
    readings: dict[str, tuple[Floats, Floats, Mapping[str, Any], bool]] = {}
    for number, own in _by_flank(settings, points).items():
        probe = probe_for(settings, number)
        z, c, reading = np.array([(point.z_mm, point.c_deg, point.reading_mm) for point in own]).T
        # What is left of the reading corrects C, finer than the axis can step.
        flanks.append(
            FlankPoints(str(number), z.tolist(), (c - reading / probe.get("gain", math.inf)).tolist())
        )
        if "gain" in probe:
            readings[str(number)] = z, reading, probe, own[0].step == "scan"
    if not flanks:
        raise InputError("That run measured no flank to its end, so there is nothing to solve. Run it again.")

    def probe_doubts(used: Mapping[str, Sequence[float]]) -> dict[str, float]:
        tilts = []
        for name, (z, reading, probe, scanned) in readings.items():
            if len(np.unique(z[kept := np.isin(z, used.get(name, ()))])) > 1:
                tilts.append(_probe_tilts(z[kept], reading[kept], probe, scanned))
        return dict(zip(_PROBE_TERMS, np.abs(np.mean(tilts or [(0, 0)], axis=0)).tolist(), strict=True))

    rig, face = settings["rig"], face_of(settings)
    machine = rig.get("machine") or {}
    calibration = calibration_for(settings) or {}
    return solve_lead(
        flanks,
        helix_of(GearToMeasure.model_validate(settings["gear"])),
        Conditions(
            c_reversed=machine.get("c_reversed", False),
            resolution_deg=(
                probe["resolution_mm"] / abs(probe["gain"])
                if "gain" in probe
                else machine.get("c_step", 0.001)
            ),
            counted_on=True,
            trust_mounting=True,
            face_z=face,
            middle_doubt_mm=settings.get("face_found", {}).get("middle_doubt_mm", 0.0),
            uneven_mm=settings.get("uneven_mm", 0.0),
            trusted_z=tuple((low, high) for low, high in settings.get("trust", ())),
            pressing_c=pressing_side(settings),
            misalignment_rad=calibration.get("misalignment_urad", 0.0) * 1e-6,
            misalignment_doubt_rad=calibration.get("uncertainty_urad", 0.0) * 1e-6,
            slope_doubts=probe_doubts,
        ),
    )


def result_of(settings: dict[str, Any], points: Sequence[Point]) -> dict[str, Any]:
    """The JSON form, as it is stored and printed."""
    lead = solve_points(settings, points)
    result = lead_result(lead, GearToMeasure.model_validate(settings["gear"]), settings.get("nominal_lead"))
    result["calibrated"] = calibration_for(settings) is not None
    result["face_z"] = list(face) if (face := face_of(settings)) else None
    result["warnings"] += settings.get("findings", ())
    result["notes"] += [*settings.get("notes", ()), *([] if result["calibrated"] else [UNCALIBRATED])]
    if settings["rig"].get("calibration") and not result["calibrated"]:
        result["warnings"].append(
            "The rig's calibration was not applied: it holds only for the side of the teeth that the master was "
            "measured on. Measure that side, or calibrate on this one too."
        )
    result["simulated"] = bool(settings["rig"].get("simulated"))
    if settings.get("trace"):
        nominal = result["nominal"] and result["nominal"]["helix_angle_deg"]
        result["trace"] = trace_result(settings | {"face_z": face}, lead, nominal, pressing_side(settings))
    return result


def lead_result(lead: Lead, gear: GearToMeasure, nominal_lead: float | None = None) -> dict[str, Any]:
    """The solver's result as JSON, beside the nominal where there is one."""
    sizes = _sizes(lead, gear)
    result = lead.as_json() | {
        "nominal": _compare(lead, gear, nominal_lead),
        "sizes": [asdict(size) for size in sizes],
        "notes": [*_on_size(lead, gear, sizes), *_on_teeth(lead)],
    }
    if gear.hand and lead.hand not in (gear.hand, "none"):
        result["warnings"].append(
            f"The gear measures {lead.hand} hand, but its nominal is {gear.hand} hand. Check the part, and "
            "whether C is reversed."
        )
    return result


def _sizes(lead: Lead, gear: GearToMeasure) -> list[Size]:
    if gear.has_size or gear.tip is None:
        return []
    return sizes_for_tip(gear.teeth, gear.tip, lead.slope_deg_per_mm, gear.internal)


def _on_size(lead: Lead, gear: GearToMeasure, sizes: Sequence[Size]) -> list[str]:
    if lead.lead_mm is None:
        return []
    if not gear.has_size:
        choose = (
            "Take the angle of the right size from the table." if sizes else "No standard size fits the tip."
        )
        return [
            "The module is not known, so the lead is the result, and the helix angle is only a rough figure. "
            f"{choose} `leadzero solve identify` finds the size from a span."
        ]
    depends = "The lead does not depend on the module, but the helix angle does"
    other = nearest_other_size(gear.teeth, gear.normal_module(lead.helix_angle_deg), lead.slope_deg_per_mm)
    if other is None:
        return [f"{depends}."]
    return [
        f"{depends}. With {other.name} in place of {gear.size_text}, it would be {other.helix_angle_deg:.4f}°."
    ]


def _on_teeth(lead: Lead) -> list[str]:
    if not 3 <= sum(flank.used for flank in lead.flanks) < ENOUGH_FOR_WOBBLE:
        return []
    return [
        "With so few teeth, wobble and real differences between the teeth look the same, so the uncertainty "
        "allows for both. Six teeth tell them apart, and usually give a much smaller figure."
    ]


def _compare(lead: Lead, gear: GearToMeasure, nominal_lead: float | None) -> dict[str, Any] | None:
    """Against a master's lead, or else against the helix angle that was typed."""
    helix = helix_of(gear)
    if nominal_lead:
        angle = helix.angle_deg(360 / nominal_lead)
    elif gear.helix_angle is not None:
        angle = abs(gear.helix_angle)
    else:
        return None
    off = lead.helix_angle_deg - angle
    if abs(off) <= lead.uncertainty_deg:
        words = "The helix angle agrees with the nominal within the uncertainty."
    else:
        words = f"The helix angle is too {'large' if off > 0 else 'small'} by {abs(off):.4f}°."
    return {
        "helix_angle_deg": angle,
        "lead_mm": nominal_lead or (360 / helix.slope(angle) if angle else None),
        "deviation_deg": off,
        "words": words,
    }


def face_of(settings: Mapping[str, Any]) -> tuple[float, float] | None:
    """As the run found it, or else as it was typed."""
    face = settings.get("face_found", {}).get("z") or settings.get("face_z")
    return (face[0], face[1]) if face else None


def probe_for(settings: Mapping[str, Any], flank: int) -> dict[str, Any]:
    probes = {int(number): probe for number, probe in settings.get("probes", {}).items()}
    since = max((number for number in probes if number <= flank), default=None)
    return {} if since is None else dict(probes[since])


def pressing_side(settings: Mapping[str, Any]) -> int:
    """1 or -1 where every flank was on that side of its tooth, else 0."""
    sides = {probe.get("pressing_c", 0) for probe in settings.get("probes", {}).values()}
    return int(sides.pop()) if len(sides) == 1 else 0


def calibration_for(settings: Mapping[str, Any]) -> dict[str, Any] | None:
    """A tilt of Z towards the gear acts oppositely on a tooth's two sides, so each side has its own."""
    side = pressing_side(settings)
    return next(
        (c for c in reversed(settings["rig"].get("calibration") or ()) if c["pressing_c"] == side), None
    )


def _probe_tilts(z: Floats, reading: Floats, probe: Mapping[str, Any], scanned: bool) -> tuple[float, float]:
    """How far the doubt of the gain, and hysteresis, may tilt a flank. Signed, since opposite passes cancel."""
    z = z - z.mean()
    turned = np.zeros(len(z))
    if scanned and len(z) > 3:
        # Where crowning or wobble outruns the pass's ramp, the spindle turns round and loses about a digit.
        rising = np.polyval(np.polyder(np.polyfit(z, reading, 2)), z) * np.sign(z[-1] - z[0])
        turned = np.tanh(rising / _WAVINESS_SLOPE) * probe["resolution_mm"] * 0.75
    by_gain, by_hysteresis = np.polyfit(z, np.c_[reading * probe.get("gain_doubt", 0.0), turned], 1)[0]
    return by_gain / probe["gain"], by_hysteresis / probe["gain"]


def _by_flank(settings: Mapping[str, Any], points: Sequence[Point]) -> dict[int, list[Point]]:
    flanks: dict[int, list[Point]] = {}
    undone = set(settings.get("undone", ()))
    for number, point in enumerate(points, 1):
        if number in undone:
            continue
        made = settings["passes"].get(str(point.flank)) if "passes" in settings else {}
        if point.step in MEASURING_STEPS and made is not None and point.seconds >= made.get("since_s", 0.0):
            flanks.setdefault(point.flank, []).append(point)
    return flanks
