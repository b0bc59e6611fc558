import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.lead.fit import Conditions, FlankPoints, Helix, solve_lead
from leadzero.controller.solvers.lead.helix_deviation import solve_helix
from leadzero.controller.solvers.machine.table import Table

GEAR = Helix(65, 5)
# Measured by hand on a form grinder; the gear was made at 13°.
BY_HAND = [
    FlankPoints("1", [312.825, 246.925], [357.329, 2.557]),
    FlankPoints("2", [246.925, 312.825], [129.984, 124.757]),
    FlankPoints("3", [312.825, 246.925], [246.631, 251.861]),
]


def flanks(angle=13.0, count=3, points=7, helix=GEAR, spoil=lambda flank, z: 0.0):
    z = np.linspace(244, 316, points)
    return [
        FlankPoints(str(n + 1), z, (350 + 360 * n / count + helix.slope(angle) * z + spoil(n, z)) % 360)
        for n in range(count)
    ]


def test_the_hand_measurement():
    lead = solve_lead(BY_HAND, GEAR)
    assert lead.helix_angle_deg == pytest.approx(13.0037, abs=5e-5)
    assert lead.lead_mm == pytest.approx(4537.58, abs=0.005)
    assert [round(flank.helix_angle_deg, 3) for flank in lead.flanks] == [13.003, 13.0, 13.008]
    assert lead.hand == "left"
    # Student's t for three flanks that scatter by 0.0039°.
    assert lead.uncertainty_deg == pytest.approx(4.303 * 0.00387 / math.sqrt(3), rel=0.02)
    assert lead.warnings == ()
    assert solve_lead(BY_HAND, GEAR, Conditions(c_reversed=True)).hand == "right"


@given(st.floats(0.1, 60), st.sampled_from([1, -1]), st.integers(1, 8), st.integers(2, 40), st.booleans())
def test_exact_points_give_their_angle(angle, sense, count, points, transverse):
    helix = Helix(65, 5, transverse)
    lead = solve_lead(flanks(sense * angle, count, points, helix), helix)
    assert lead.helix_angle_deg == pytest.approx(angle, abs=1e-7)
    assert lead.hand == ("right" if sense > 0 else "left")
    assert all(all(flank.kept) for flank in lead.flanks)


@pytest.mark.parametrize("points", [3, 4, 5, 7, 15, 60])
@pytest.mark.parametrize("where", [0, 1, -1])
@pytest.mark.parametrize("size_deg", [0.0086, -0.5, 40])
def test_one_bad_point_is_left_out_and_named(points, where, size_deg):
    rng = np.random.default_rng(points)
    lead = solve_lead(
        flanks(
            points=points,
            spoil=lambda n, z: rng.normal(0, 2e-4, len(z)) + (n == 1) * (z == z[where]) * size_deg,
        ),
        GEAR,
    )
    assert lead.helix_angle_deg == pytest.approx(13, abs=0.0012)
    assert [sum(not kept for kept in flank.kept) for flank in lead.flanks] == [0, 1, 0]
    assert "flank 2" in lead.warnings[0]


def test_a_burr_on_a_long_flank_beside_short_ones():
    long = flanks(points=40, spoil=lambda n, z: (z > 302) * 0.0086)[0]
    lead = solve_lead([long, *flanks(points=2)[1:]], GEAR)
    assert lead.helix_angle_deg == pytest.approx(13, abs=1e-5)


def test_a_two_point_flank_that_disagrees_is_left_out_and_widens_the_uncertainty():
    typo = FlankPoints("3", [312.825, 246.925], [246.631, 251.681])
    lead = solve_lead([*BY_HAND[:2], typo], GEAR)
    assert lead.helix_angle_deg == pytest.approx(13.0016, abs=1e-4)
    assert lead.uncertainty_deg > 0.1
    assert "Flank 3 was left out" in lead.warnings[0]


def test_crowning_does_not_tilt_a_flank_that_lost_one_end():
    def spoil(n, z):
        return 0.007 * ((z - 280) / 40) ** 2 + (n == 0) * (z > 304) * 0.02

    assert solve_lead(flanks(points=31, spoil=spoil), GEAR).helix_angle_deg == pytest.approx(13, abs=1e-6)


def test_two_points_at_one_end_of_a_crowned_face_widen_the_uncertainty():
    z = np.array([298.0, 316.0])
    crowned = GEAR.slope(13) * z + math.degrees(0.004 / 166.8) * ((z - 280) / 40) ** 2
    points = [FlankPoints(str(c), z, c + crowned) for c in (0, 120, 240)]
    lead = solve_lead(points, GEAR, Conditions(face_z=(240, 320)))
    assert 0.007 < abs(lead.helix_angle_deg - 13) < lead.budget_deg["crowning that these points cannot show"]


def band(first, last, shallow, deep):
    """Wear in degrees of C, for a stylus that rising C presses."""
    return lambda _, z: (
        ((z > first) & (z < last)) * np.degrees(np.interp(z, [first, last], [shallow, deep]) / 166.8)
    )


@pytest.mark.parametrize("points", [5, 7, 9, 19, 60, 400])
@pytest.mark.parametrize("count", [1, 2, 3, 6])
@pytest.mark.parametrize(("pressing_c", "sense"), [(1, 1), (-1, -1), (0, 1), (0, -1)])
def test_the_lands_beside_a_band_are_the_original_flank(points, count, pressing_c, sense):
    worn = flanks(count=count, points=points, spoil=band(251, 309, 0.02 * sense, 0.06 * sense))
    known = Conditions(pressing_c=pressing_c, face_z=(240, 320))
    # These teeth meet most worms alike, so on a mill five points may be read in another way too.
    assert solve_lead(worn, GEAR, known).helix_angle_deg == pytest.approx(13, abs=1e-5)
    lead = solve_lead(worn, GEAR, replace(known, table=Table(0, 0)) if points == 5 else known)
    assert lead.helix_angle_deg == pytest.approx(13, abs=1e-5)
    assert lead.wear.kind == "two_lands"
    assert sum("worn" in warning for warning in lead.warnings) == 1


@pytest.mark.parametrize("points", [5, 9, 60])
def test_one_step_on_typed_points_could_be_either_way_round(points):
    lead = solve_lead(flanks(points=points, spoil=band(200, 290, 0.01, 0.07)), GEAR)
    assert abs(lead.helix_angle_deg - 13) < lead.uncertainty_deg
    assert lead.wear.kind == "mixed" and "name them to trust" in lead.warnings[0]


def test_a_burr_on_one_tooth_is_no_land():
    burr = flanks(count=6, points=40, spoil=lambda n, z: (n == 2) * (z > 305) * -0.0086)
    lead = solve_lead(burr, GEAR, Conditions(pressing_c=1))
    assert lead.wear is None and lead.helix_angle_deg == pytest.approx(13, abs=1e-5)
    assert "burr" in lead.warnings[0]


def test_an_end_relief_is_left_out_without_a_wide_uncertainty():
    relieved = flanks(count=6, points=60, spoil=lambda _, z: np.maximum(0, z - 310) * 0.002)
    lead = solve_lead(relieved, GEAR, Conditions(pressing_c=1, face_z=(240, 320), table=Table(0, 0)))
    assert abs(lead.helix_angle_deg - 13) < lead.uncertainty_deg < 0.001


def test_many_pits_give_one_warning():
    pitted = flanks(count=6, points=60, spoil=lambda n, z: (np.arange(len(z)) % 17 == 2 * n + 2) * 0.01)
    (warning,) = solve_lead(pitted, GEAR, Conditions(pressing_c=1)).warnings
    assert "A pit or a worn patch was left out in 22 places" in warning


def test_typed_flanks_that_differ_are_not_put_down_to_wobble():
    lead = solve_lead(flanks(spoil=lambda n, z: (n - 1) * 1e-5 * z), GEAR)
    assert lead.uncertainty_deg > 0.004


def test_wobble_cancels_over_unevenly_spread_teeth():
    z = np.linspace(244, 316, 9)
    points = [
        FlankPoints(str(c), z, c + (GEAR.slope(13) + 1e-4 * math.sin(math.radians(c + 40))) * (z - 280))
        for c in (0, 50, 130, 200, 290)
    ]
    assert solve_lead(points, GEAR).helix_angle_deg == pytest.approx(13, abs=1e-7)


def test_another_turn_that_also_fits_is_warned_of():
    two = [FlankPoints("1", [0, 100], [0, 100])]
    assert any("whole turn more" in warning for warning in solve_lead(two, Helix(12, 1.5)).warnings)
    three = [FlankPoints("1", [0, 37, 100], [0, 37, 100])]
    assert not any("whole turn more" in warning for warning in solve_lead(three, Helix(12, 1.5)).warnings)


def test_c_that_was_counted_past_a_turn_is_taken_as_given():
    assert solve_lead([FlankPoints("1", [0, 100], [200, 560])], Helix(12, 1.5)).lead_mm == pytest.approx(100)


def test_spur_within_the_uncertainty():
    lead = solve_lead(
        [FlankPoints(str(c), [0, 60], [c, c + d]) for c, d in ((0, 0.001), (120, -0.001), (240, 0.001))], GEAR
    )
    assert (lead.hand, lead.lead_mm, lead.flanks[0].lead_mm) == ("none", None, None)


@pytest.mark.parametrize(
    ("points", "helix", "words"),
    [
        (BY_HAND, Helix(65, 50), "impossible"),
        ([], GEAR, "two different Z"),
        ([FlankPoints("1", [5, 5], [1, 2])], GEAR, "two different Z"),
        ([FlankPoints("1", [5, math.nan], [1, 2])], GEAR, "finite"),
        ([FlankPoints("1", [5, 6], [1])], GEAR, "every point"),
    ],
)
def test_what_cannot_be_solved(points, helix, words):
    with pytest.raises(GeometryError, match=words):
        solve_lead(points, helix)


@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.sampled_from([0, 1, 2.5, 40, 41, 80]), st.floats(0, 360)), max_size=40
    )
)
def test_any_points_give_a_finite_result_or_a_clear_error(rows):
    points = [
        FlankPoints(str(n), *([row[i] for row in rows if row[0] == n] for i in (1, 2))) for n in range(4)
    ]
    try:
        lead = solve_lead(points, Helix(12, 1.5))
    except GeometryError:
        return
    assert math.isfinite(lead.helix_angle_deg + lead.uncertainty_deg)
    assert all(math.isfinite(sum(flank.deviation_mm) + flank.helix_angle_deg) for flank in lead.flanks)


def test_helix_deviations_of_a_known_flank():
    z = np.linspace(242, 318, 381)
    across = (z - 280) / 40
    found = solve_helix(z, 3 * across - 10 * across**2, (240, 320), 5, filtered=True)
    assert (found.slope_um, found.crowning_um, found.form_um) == pytest.approx((6, 10, 8.1), abs=0.01)
    assert found.total_um == pytest.approx(2.7 + 8.1 + 0.225, abs=0.01)
