"""What the lead solver has to tell the operator."""

from collections.abc import Sequence

import numpy as np

from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.lead.types import Conditions, FlankLead, Helix, LeftOut, WearFound

_DISAGREE_DEG = 0.05
_MOST_PLACES = 4
_OTHER_SIDE = "For a better result, measure the side of the teeth that carried no load."


def on_scatter(range_deg: float, unexplained: bool) -> list[str]:
    if range_deg > _DISAGREE_DEG:
        return [
            f"The flanks differ by {range_deg:.3f}°. Check that the gear runs true, and that each flank's "
            "points are right and on one tooth."
        ]
    if unexplained:
        return [
            "The flanks differ by more than a well-trued gear wobbles, and the uncertainty allows for it. "
            "Five or more teeth would tell the mounting from the gear."
        ]
    return []


def on_wear(wear: WearFound | None, *, unclear: bool, sided: bool) -> list[str]:
    """`unclear`: a shape on every tooth, which could not be read as a band, rules the uncertainty."""
    doubtful = (
        "The flanks may be worn, and the points do not show clearly which part is the original flank. "
        f"The uncertainty allows for that. {_OTHER_SIDE} If you can see unworn stretches, name them to trust."
    )
    if wear is None or wear.kind == "named":
        return [doubtful] * unclear
    worn = f"The flanks are worn at {stretches_text(wear.worn_z)}, up to {wear.depth_mm:.3f} mm deep."
    lands = stretches_text(wear.lands_z)
    if wear.kind == "two_lands":
        return [f"{worn} The lead was measured from the unworn lands at {lands}."]
    if wear.kind == "one_land":
        return [f"{worn} Only the land at {lands} is left, so the uncertainty is wide. {_OTHER_SIDE}"]
    shape = worn if sided else f"Every flank has a step beside {lands}, of up to {wear.depth_mm:.3f} mm."
    return [f"{shape} {doubtful}"]


def stretches_text(stretches: Sequence[tuple[float, float]]) -> str:
    return " and ".join(
        f"Z {low:.1f} to {high:.1f} mm" if high - low > 0.1 else f"Z {low:.1f} mm" for low, high in stretches
    )


def on_flanks(flanks: Sequence[FlankLead], *, sided: bool, on_lands: bool) -> list[str]:
    """One warning for each kind of finding, however many flanks and points it has."""
    warnings = []
    unused = [flank for flank in flanks if not flank.used]
    if unused and on_lands:
        names = ", ".join(flank.flank for flank in unused)
        warnings.append(f"These flanks were left out, since they have too few points on the lands: {names}.")
    elif unused:
        warnings += [
            f"Flank {flank.flank} was left out: at {flank.helix_angle_deg:.4f}° it disagrees with the "
            "others. Look for a burr or a wrong figure, and measure it again."
            for flank in unused
        ]
    findings: dict[str, list[tuple[str, LeftOut]]] = {}
    for flank in flanks:
        for patch in flank.left_out:
            what = "A burr or dirt" if patch.off_mm > 0 else "A pit or a worn patch"
            findings.setdefault(what if sided else "A burr, a worn patch or a wrong figure", []).append(
                (flank.flank, patch)
            )
    for what, patches in findings.items():
        largest = sorted(patches, key=lambda each: -abs(each[1].off_mm))
        places = [
            f"on flank {name} at {stretches_text([(patch.z_from, patch.z_to)])}"
            for name, patch in patches
            if (name, patch) in largest[:_MOST_PLACES]
        ]
        if len(patches) > _MOST_PLACES:
            places.append(f"and in {len(patches) - _MOST_PLACES} more")
        warnings.append(
            f"{what} was left out in {len(patches)} {'place' if len(patches) == 1 else 'places'}, up to "
            f"{abs(largest[0][1].off_mm):.4f} mm off: {', '.join(places)}."
        )
    if (count := sum(flank.used for flank in flanks)) < 3:
        warnings.append(
            f"With {'one flank' if count == 1 else 'two flanks'} the mounting's wobble may not cancel. "
            "Measure three teeth, spread evenly round the gear."
        )
    return warnings


def on_other_turns(zs: Sequence[Floats], slope: float, helix: Helix, known: Conditions) -> list[str]:
    """Points a fixed distance apart cannot tell a turn of C from the same turn and a whole one more."""
    gaps = np.concatenate([np.diff(z) for z in zs])
    gaps = gaps[gaps > 0.02 * gaps.max()]
    turns = gaps / gaps.min()
    if np.any(np.abs(turns - np.round(turns)) > 1e-3):
        return []
    others = [slope + sign * 360 / gaps.min() for sign in (1, -1)]
    return [
        f"C was taken the short way round. A whole turn more between points also fits: a lead of "
        f"{360 / abs(other):.3f} mm, {abs(helix.angle_deg(other)):.4f}° "
        f"{known.hand(other)} hand. A point in between would decide."
        for other in others
        if helix.slope(0.01) < abs(other) < helix.slope(80)
    ]
