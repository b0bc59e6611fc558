"""Internal gears, and an external one beside them, against true involutes on a rigid mounting."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.inspection_trials import drawing_of, in_shop
from leadzero.simulators.setup import Setup
from tests.involute_gear import InvoluteGear

TEETH = 24
# Cut 0.03° too steep and tapered, and badly mounted.
GEAR = Setup(
    teeth=TEETH,
    module=3,
    helix_angle=20.03,
    face_z=(290.0, 320.0),
    z_limits=(275.0, 335.0),
    pitch_error=0.005,
    taper=0.012,
    free_play=0.6,
    eccentricity=0.03,
    wobble_rad=400e-6,
)


def assert_same_changes(found, true_um, within):
    error = np.array(found) - true_um
    assert np.abs(error - error.mean()).max() < within < np.ptp(true_um) / 4


def stock_um(gear, stock, z):
    """On every flank of each side, with the wheel set as the sheet says, and against the average flank."""
    space, pitch_deg = stock.space - 1, 360 / TEETH
    near = math.degrees(gear.flank(space, -1, gear.radius, z - 305))

    def off_centre(c_deg):
        return gear.pressed(space + 1, 1, c_deg, z) - gear.pressed(space, -1, c_deg, z)

    c_deg = brentq(off_centre, near - 1, near + 2) + stock.offset_c_deg
    metal = 1000 * np.array(
        [
            [gear.pressed(n + (side > 0), side, c_deg + (n - space) * pitch_deg, z) for n in range(TEETH)]
            for side in (1, -1)
        ]
    )
    return metal - metal.mean()


@pytest.mark.parametrize(
    ("internal", "flank", "hand", "c_reversed"),
    [(True, 1, "left", False), (True, -1, "right", True), (False, -1, "right", False)],
)
def test_both_sides_agree_with_true_involutes(monkeypatch, store, internal, flank, hand, c_reversed):
    made = partial(InvoluteGear, internal=internal, c_reversed=c_reversed)
    monkeypatch.setattr("leadzero.simulators.bench.MountedGear", made)
    setup, machine = replace(GEAR, flank=flank, hand=hand), {"c_reversed": c_reversed}
    errors_um = {side: 1000 * each for side, each in made(setup).errors_mm.items()}
    total_um = max(map(np.ptp, errors_um.values()))
    heights_um = made(setup).ball_heights_um()
    limits = {"total_pitch": total_um + 8, "runout": np.ptp(heights_um) - 12}

    def track(z, **job):
        journal = replace(setup, surface="journal", start_z=z)
        return in_shop(journal, lambda shop: shop.run("runout", **job), store, machine=machine).id

    job = {
        "gear": drawing_of(setup, -0.03) | {"internal": internal, "hand": hand},
        "datum": track(320, other_track=track(290), surface="journal"),
        "tolerances": {key: f"{um:.1f}um" for key, um in limits.items()},
        "flanks": 3,
    }

    async def work(shop):
        first = await shop.run(**job)
        shop.bench.change_side()
        return first, await shop.run(**job, other_side=first.id), shop.bench

    first, result, bench = in_shop(setup, work, store, machine=machine)
    gear = bench.gear
    assert (bench.crash, result.hand, "internal" in result.gear_text) == (None, hand, internal)
    for side in result.sides:
        assert side.flank == gear.name_of(side.pressing_c)
        assert_same_changes(side.pitch.positions_um, errors_um[side.pressing_c], 2)
        # The true flank against the drawing's, along the base tangent.
        turned = np.diff([gear.flank(0, side.pressing_c, gear.radius, height) for height in (-15, 15)])[0]
        drawn = math.copysign(30 * 2 * math.sin(math.radians(20)) / (TEETH * 3), turned)
        to_um = (
            1000 * gear.radius * math.cos(math.atan(math.tan(math.radians(20)) / math.cos(math.radians(20))))
        )
        for traced in side.trace.flanks:
            assert traced.slope_um == pytest.approx((abs(turned) - abs(drawn)) * to_um, abs=2)
            more_metal = 30 * np.polyfit(traced.z_mm, traced.deviation_um, 1)[0]
            assert more_metal == pytest.approx(side.pressing_c * (drawn - turned) * to_um, abs=2)
    assert_same_changes(result.two_sides.radial_um, heights_um, 4)
    assert_same_changes(result.two_sides.thickness_um, errors_um[-1] - errors_um[1], 3)
    assert result.taper_um == pytest.approx(12, abs=1.5)
    assert result.to_program.helix_angle_deg == pytest.approx(19.97, abs=0.003)

    metal = stock_um(gear, result.stock, result.sides[0].run.z_mm)
    assert metal.min(axis=1) == pytest.approx([result.stock.least_um] * 2, abs=1.5)
    assert metal.max() == pytest.approx(result.stock.most_um, abs=1.5)

    # As mounted the pitch would fail. On its datum only the runout does.
    assert first.pitch.total_um > limits["total_pitch"] + 10
    assert (first.verdict, result.verdict) == ("pass", "fail")
    assert [figure.key for figure in result.figures if figure.verdict == "fail"] == ["runout_um"]
