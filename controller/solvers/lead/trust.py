"""Chooses the points that the lead is measured from: all, the unworn lands, or those that the operator names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from leadzero.controller.solvers.axis_letters import Z
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.lead.lines import Floats, Mask
from leadzero.controller.solvers.lead.profile import CommonProfile
from leadzero.controller.solvers.lead.types import Conditions, WearFound
from leadzero.controller.solvers.lead.wear import Stretch, find_lands, recurring_tilt, within

SHORT_STRETCH = "form of the short stretch that was used"
MIXED = "another way to read the wear"
RECURRING = "form that is on every tooth"

# A single land may be this far from straight, by an end relief or by light wear of its own.
_LAND_FORM_MM = 0.003
_USUAL_NOISE_MM = 0.0005
# Points that span less of the face than this are one land, wherever they lie.
_WHOLE_FACE = 0.7


@dataclass(frozen=True)
class Trust:
    """`masks` says which points of each flank count. `tilts` are 95 % half-widths, in mm for each mm.

    Where only lands count, `off` is each point's distance from the original flank, as far as it is known.
    `lands` and `worn` count from the middle of the face.
    """

    masks: list[Mask]
    lands: Sequence[Stretch]
    worn: Sequence[Stretch] = ()
    noise: float = _USUAL_NOISE_MM
    off: list[Floats] | None = None
    wear: WearFound | None = None
    tilts: dict[str, float] = field(default_factory=dict)


def choose_points(
    xs: Sequence[Floats],
    metals: Sequence[Floats],
    profile: CommonProfile | None,
    face: Stretch,
    known: Conditions,
) -> Trust:
    """Each x counts from the middle of the `face`."""
    middle, half = (face[0] + face[1]) / 2, (face[1] - face[0]) / 2
    sided, named = bool(known.pressing_c), bool(known.trusted_z)
    stretches = tuple((low - middle, high - middle) for low, high in _joined(known.trusted_z))
    lands = find_lands(profile, half, sided=sided) if profile and not named else None
    # A raised stretch on a single flank is a burr as likely as not, and the fit leaves burrs out.
    if lands and profile and profile.flanks == 1 and len(lands.worn) == 2:
        lands = None
    stretches = lands.stretches if lands else stretches or ((-np.inf, np.inf),)
    masks = [within(x, stretches) for x in xs]
    if not any(len(np.unique(x[mask])) > 1 for x, mask in zip(xs, masks, strict=True)):
        if named:
            raise GeometryError(
                f"No flank has points at two different {Z} inside the stretches to trust. The points lie from {Z} "
                f"{min(x[0] for x in xs) + middle:.1f} to {max(x[-1] for x in xs) + middle:.1f}. "
                "Name wider stretches, or one at each end of the face."
            )
        # One point of land gives no slope. All points must do, and the wear may tilt them by its whole depth.
        assert lands is not None
        found = _found(lands.worn, stretches, xs, middle, lands.depth, "mixed")
        everything = [np.ones(len(x), bool) for x in xs]
        return Trust(
            everything,
            stretches,
            lands.worn,
            wear=found,
            tilts={MIXED: (lands.depth + _LAND_FORM_MM) * 2 / half},
        )

    worn = bool(lands and lands.worn)
    tilts = {MIXED: lands.unclear_tilt} if lands else {}
    if profile:
        cells = within(profile.x, stretches)
        tilts[RECURRING] = recurring_tilt(profile, cells, half, worn=worn or named, sided=sided)
    noise = profile.noise if profile else _USUAL_NOISE_MM
    if not (worn or named):
        return Trust(masks, stretches, noise=noise, tilts=tilts)

    length = float(np.ptp(np.concatenate([x[mask] for x, mask in zip(xs, masks, strict=True)])))
    one_land = length < _WHOLE_FACE * 2 * half if named else len(stretches) == 1
    if one_land:
        tilts[SHORT_STRETCH] = _LAND_FORM_MM / length
    if lands:
        kind = "mixed" if lands.unclear_tilt else "one_land" if one_land else "two_lands"
        found, curve = _found(lands.worn, stretches, xs, middle, lands.depth, kind), lands.curve
    else:
        found, curve = _found((), stretches, xs, middle, 0.0, "named"), np.zeros(1)
    off = [
        _off_lands(x, metal - np.polyval(curve, x), stretches) for x, metal in zip(xs, metals, strict=True)
    ]
    return Trust(masks, stretches, lands.worn if lands else (), noise, off, found, tilts)


def _joined(stretches: Sequence[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for low, high in sorted((min(each), max(each)) for each in stretches):
        if joined and low <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


def _off_lands(x: Floats, metal: Floats, stretches: Sequence[Stretch]) -> Floats:
    """Each point's distance from a line through this flank's lands, which a pit or an edge does not tilt."""
    parts = [np.flatnonzero(within(x, [stretch])) for stretch in stretches]
    parts = [part for part in parts if len(part)]
    if len(parts) == 1:
        parts = [half for half in np.array_split(parts[0], 2) if len(half)]
    if len(parts) < 2 or np.ptp(x[np.r_[parts[0], parts[-1]]]) == 0:
        return np.zeros(len(x))
    for _ in range(2):
        # The upper median: of two points, the lower one is the likelier to be worn.
        levels = [np.sort(metal[part])[len(part) // 2] for part in (parts[0], parts[-1])]
        places = [float(np.median(x[part])) for part in (parts[0], parts[-1])]
        if places[0] == places[1]:
            break
        metal = metal - levels[0] - (levels[1] - levels[0]) * (x - places[0]) / (places[1] - places[0])
    return metal


def _found(
    worn: Sequence[Stretch],
    lands: Sequence[Stretch],
    xs: Sequence[Floats],
    middle: float,
    depth: float,
    kind: str,
) -> WearFound:
    points = np.concatenate(xs)
    held = [inside for stretch in lands if len(inside := points[within(points, [stretch])])]

    def in_z(stretches: Iterable[Stretch]) -> tuple[Stretch, ...]:
        return tuple(
            (round(float(low + middle), 3), round(float(high + middle), 3)) for low, high in stretches
        )

    return WearFound(kind, in_z(worn), in_z((each.min(), each.max()) for each in held), round(depth, 4))
