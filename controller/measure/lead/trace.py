"""A trace's figures: each flank against the nominal helix, with the mounting's wobble taken out."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.solvers.lead.fit import Conditions, Lead
from leadzero.controller.solvers.lead.helix_deviation import (
    evaluation_range,
    helix_class,
    helix_deviation,
    helix_tolerances,
    standard_applies,
)

SHOP_FLOOR = "This is a shop-floor check on a production machine, not a traceable calibration."
_FIGURES = ("slope_um", "form_um", "total_um", "crowning_um")


def trace_result(
    settings: Mapping[str, Any], lead: Lead, nominal_deg: float | None, pressing_c: int
) -> dict[str, Any]:
    """`slope_um` is positive where the helix angle is too large. `deviation_um` is positive for more metal."""
    gear = GearToMeasure.model_validate(settings["gear"])
    helix = helix_of(gear)
    face = settings["face_z"][0], settings["face_z"][1]
    width = face[1] - face[0]
    angle = lead.helix_angle_deg if nominal_deg is None else nominal_deg
    sense = math.copysign(1, lead.slope_deg_per_mm)
    nominal = sense * helix.slope(angle)
    module, diameter = gear.normal_module(angle), 2 * helix.radius(nominal)
    # From along the reference circle in mm to along the base tangent in µm.
    to_um = 1000 * math.cos(
        math.atan(math.tan(math.radians(gear.pressure_angle)) / math.cos(math.radians(angle)))
    )
    metal_per_deg = math.radians(diameter / 2) * -(pressing_c or -1)
    too_large = sense * math.copysign(1, metal_per_deg)
    graded = nominal_deg is not None and standard_applies(gear.teeth, module, diameter, width, angle)

    def grade(row: dict[str, Any]) -> dict[str, Any]:
        found = helix_class(diameter, width, *(row[key] for key in _FIGURES[:3])) if graded else None
        return row | {"iso_class": found, "class_words": str(found or ("over 11" if graded else "none"))}

    flanks = []
    for flank in lead.flanks:
        z = np.array(flank.z_mm)
        tilt = (lead.slope_deg_per_mm - nominal - flank.wobble_deg_per_mm) * metal_per_deg
        metal = (np.array(flank.deviation_mm) + tilt * (z - sum(face) / 2)) * to_um
        found = helix_deviation(z, metal, face, module, 1000 * settings.get("crowning", 0.0))
        wobble = flank.wobble_deg_per_mm * metal_per_deg * width * to_um
        row = {
            "flank": flank.flank,
            "slope_um": found.slope_um * too_large,
            "slope_as_mounted_um": (found.slope_um + wobble) * too_large,
            "form_um": found.form_um,
            "total_um": found.total_um,
            "crowning_um": found.crowning_um,
            "z_mm": z.round(3).tolist(),
            "deviation_um": (found.filtered_um - found.filtered_um.mean()).round(2).tolist(),
        }
        flanks.append(grade(row))

    mean = {key: float(np.mean([flank[key] for flank in flanks])) for key in _FIGURES}
    worst = grade({key: max((flank[key] for flank in flanks), key=abs) for key in _FIGURES})
    low, high = evaluation_range(face, module)
    traced = max(low, *(f["z_mm"][0] for f in flanks)), min(high, *(f["z_mm"][-1] for f in flanks))
    to_program = 2 * nominal - lead.slope_deg_per_mm
    hand = Conditions(c_reversed=settings["rig"]["machine"]["c_reversed"]).hand
    result = {
        "flanks": flanks,
        "mean": mean,
        "worst": worst,
        "iso_class": worst["iso_class"],
        "tolerances_um": worst["iso_class"]
        and dict(zip(_FIGURES, helix_tolerances(diameter, width, worst["iso_class"]), strict=False)),
        "face_z": list(face),
        "evaluated_z": list(traced),
        "slope_uncertainty_um": math.radians(lead.uncertainty_deg / helix.angle_per_slope(nominal))
        * (diameter / 2 * width * to_um),
        "wobble_um": max(abs(f["slope_as_mounted_um"] - f["slope_um"]) for f in flanks),
        "corrected": None,
    }
    if nominal_deg is not None and to_program and abs(to_program) < helix.slope(80):
        result["corrected"] = {
            "lead_mm": 360 / abs(to_program),
            "helix_angle_deg": abs(helix.angle_deg(to_program)),
            "hand": hand(to_program),
        }
    words = _on_slope(result, lead, nominal_deg) + _on_mounting(result, lead)
    if nominal_deg is not None and not graded:
        words.append("This gear is outside the sizes that ISO 1328-1 covers, so it has no class.")
    if max(traced[0] - low, high - traced[1]) > 0.015 * width:
        words.append(
            f"The stylus could trace only Z {traced[0]:.1f} to {traced[1]:.1f} of the evaluation range, "
            f"{low:.1f} to {high:.1f}."
        )
    if any(flank.left_out for flank in lead.flanks):
        words.append("A burr or a worn patch counts in these figures, though it is left out of the lead.")
    return result | {"words": [*words, SHOP_FLOOR]}


def _on_slope(trace: Mapping[str, Any], lead: Lead, nominal_deg: float | None) -> list[str]:
    if nominal_deg is None:
        return [
            "No nominal was given, so the flanks are drawn against their own mean helix, and have no class."
        ]
    slope, doubt = trace["mean"]["slope_um"], trace["slope_uncertainty_um"]
    figure = f"The mean slope fHβ is {slope:+z.1f} ± {doubt:.1f} µm"
    if abs(lead.helix_angle_deg - nominal_deg) <= lead.uncertainty_deg:
        return [f"{figure}: the helix angle is right within the uncertainty. Leave the program as it is."]
    verdict = "too large" if lead.helix_angle_deg > nominal_deg else "too small"
    words = [f"{figure}: the helix angle is {verdict}."]
    if corrected := trace["corrected"]:
        words.append(
            f"If the nominal was programmed, program a lead of {corrected['lead_mm']:.3f} mm instead "
            f"({corrected['helix_angle_deg']:.5f}°, {corrected['hand']} hand)."
        )
    return words


def _on_mounting(trace: Mapping[str, Any], lead: Lead) -> list[str]:
    if not trace["wobble_um"]:
        return [
            "The mounting's wobble could not be told from the gear's error, and is still in these figures."
        ]
    words = (
        f"The mounting's wobble tilted a flank by up to {trace['wobble_um']:.1f} µm, and has been taken out."
    )
    if len(lead.flanks) == 3:
        words += " Any difference between the three slopes is treated as wobble. Trace six teeth to see each one's own."
    return [words]
