"""A result's figures as text, the same in the terminal, the console and the reports."""

from collections.abc import Mapping
from typing import Any

from leadzero.controller.config.quantities import format_dms, format_length, printable
from leadzero.controller.records.runs import Run
from leadzero.controller.solvers.lead.types import SIZE

Row = tuple[str, str, str]
"""A label, a value and a remark."""
Table = tuple[list[str], list[list[str]]]
"""Headings and rows."""


_LANDS = {
    "two_lands": "an unworn land",
    "one_land": "the only unworn land",
    "mixed": "which may be the original flank",
    "named": "as you named it",
}


def lead_rows(result: Mapping[str, Any], inch: bool = False) -> list[Row]:
    angle, doubt, hand = result["helix_angle_deg"], result["lead_uncertainty_mm"], result["hand"]
    rows = [
        ("Lead", _lead(result["lead_mm"], inch), "" if doubt is None else f"± {_lead(doubt, inch)}"),
        (
            "Helix angle",
            f"about {angle:.1f}°",
            f"± {result['uncertainty_deg']:.1f}°, as the module is not known",
        )
        if SIZE in result["budget_deg"]
        else ("Helix angle", f"{angle:.5f}°", f"± {result['uncertainty_deg']:.5f}° (95 %)"),
        ("", "" if SIZE in result["budget_deg"] else format_dms(angle), ""),
        ("Hand", hand, "spur, within the uncertainty" if hand == "none" else ""),
    ]
    wider = result["uncertainty_if_teeth_differ_deg"]
    if wider and wider > result["uncertainty_deg"]:
        # Older records state the uncertainty of the three teeth that were measured.
        rows.append(("If teeth differ", f"± {wider:.4f}°", "for a worn or unground gear: measure six teeth"))
    if wear := result.get("wear"):
        for number, (low, high) in enumerate(wear["lands_z"]):
            label = "and from" if number else "Measured from"
            rows.append((label, f"Z {_stretch(low, high, inch)}", _LANDS[wear["kind"]]))
    if nominal := result.get("nominal"):
        rows.append(("Nominal", f"{nominal['helix_angle_deg']:.5f}°", nominal["words"]))
    if "true_helix_angle_deg" in result:
        true = result["true_helix_angle_deg"]
        rows.append(("True angle", f"{true:.5f}°", f"error {angle - true:+.5f}°"))
    return rows


def runout_rows(result: Mapping[str, Any], inch: bool = False) -> list[Row]:
    high_spot = result["high_spot_deg"]
    return [
        ("Total reading", format_length(result["total_mm"], inch), "highest less lowest"),
        ("Eccentricity", format_length(result["eccentricity_mm"], inch), ""),
        ("High spot", "none" if high_spot is None else f"C {high_spot:.1f}°", ""),
        ("Out of round", format_length(result["out_of_round_mm"], inch), "what truing cannot remove"),
    ]


def flank_table(result: Mapping[str, Any], inch: bool = False) -> Table:
    # Without a module, a flank's angle would look far more exact than it is.
    angles = SIZE not in result["budget_deg"]
    rows = [
        [
            *(printable(flank["flank"]), f"{flank['c_deg']:.1f}°", _lead(flank["lead_mm"], inch)),
            *(f"{flank['helix_angle_deg']:.5f}°", format_dms(flank["helix_angle_deg"])) * angles,
            f"{sum(flank['kept'])} of {len(flank['kept'])}",
        ]
        for flank in result["flanks"]
    ]
    return ["Flank", "At C", "Lead", *("Helix angle", "") * angles, "Points used"], rows


def size_table(result: Mapping[str, Any], inch: bool = False) -> Table:
    """The likeliest first. It has rows only where the module was not given."""
    rows = [
        [
            f"{size['dp']:g} DP" if size["dp"] else f"module {size['module_mm']:g}",
            *(f"{size['helix_angle_deg']:.4f}°", format_dms(size["helix_angle_deg"])),
            format_length(size["tip_diameter_mm"], inch, 2),
        ]
        for size in result.get("sizes", ())
    ]
    return ["If the size is", "Helix angle", "", "Its usual tip diameter"], rows


def trace_table(trace: Mapping[str, Any], inch: bool = False) -> Table:
    def figure(um: float) -> str:
        return f"{um / 25400:z.5f} in" if inch else f"{um:z.1f} µm"

    keys = ("slope_um", "form_um", "total_um", "crowning_um")
    rows = [
        [row.get("flank", "Worst"), *(figure(row[key]) for key in keys), row["class_words"]]
        for row in (*trace["flanks"], trace["worst"])
    ]
    return ["Flank", "Slope fHβ", "Form ffβ", "Total Fβ", "Crowning", "ISO class"], rows


def wobble_words(result: Mapping[str, Any]) -> str | None:
    if not any(flank["wobble_deg_per_mm"] for flank in result["flanks"]):
        return None
    return f"Wobble of the mounting, which cancels: {result['wobble_rad'] * 1e6:.0f} µrad."


def summary(run: Run) -> str:
    """A few words for a list of records."""
    result = run.result or {}
    if SIZE in result.get("budget_deg", ()) and result["lead_mm"]:
        return f"lead {result['lead_mm']:.2f} mm {result['hand']}"
    if "helix_angle_deg" in result:
        return f"{result['helix_angle_deg']:.4f}° {'spur' if result['hand'] == 'none' else result['hand']}"
    if "eccentricity_mm" in result:
        return f"total {result['total_mm']:.4f} mm"
    cause = printable(run.message.partition("\n")[0].partition(". ")[0])
    return cause if len(cause) <= 60 else f"{cause[:57]}..."


def _stretch(low: float, high: float, inch: bool) -> str:
    first, last = format_length(low, inch, 1), format_length(high, inch, 1)
    return last if first == last else f"{first.split()[0]} to {last}"


def _lead(mm: float | None, inch: bool) -> str:
    return "none" if mm is None else format_length(mm, inch, 3)
