"""The rotary table's error is told from the gear, in points that are worked out by hand."""

import math

import numpy as np
import pytest

from leadzero.controller.solvers.inspection.axis_error import Worm, separate_axis
from leadzero.controller.solvers.lead.fit import Conditions, FlankPoints, Helix, solve_lead
from leadzero.controller.solvers.lead.mean import TABLE
from leadzero.controller.solvers.lead.types import with_totals
from leadzero.controller.solvers.machine.alignment import OutOfLine
from leadzero.controller.solvers.machine.choice_of_teeth import choose_teeth
from leadzero.controller.solvers.machine.table import USUAL_RATIOS, Table, TableWave


def lead_of(teeth, module, width, ratio, arcsec, *, seed=0, points=30, chosen=None, wear=None, **known):
    """A crowned gear of 16°. `wear` gives the depth in mm for each share of the face."""
    rng, helix, z = np.random.default_rng(seed), Helix(teeth, module), np.linspace(0.04, 0.96, points) * width
    slope, phase = helix.slope(16), rng.uniform(0, math.tau)
    even = [round(n * teeth / 5) for n in range(1, 5)]
    flanks = []
    for tooth in chosen or [0, 1, *choose_teeth(teeth, even, [0, 1])]:
        removed = (
            0.004 * (2 * z / width - 1) ** 2
            + rng.normal(0, 0.0004, points)
            + (wear(z / width) if wear else 0)
        )
        c = 360 * tooth / teeth + slope * z + np.degrees(removed / helix.radius(slope))
        flanks.append(FlankPoints(str(tooth), z, c + arcsec / 3600 * np.cos(np.radians(ratio * c) - phase)))
    return solve_lead(
        flanks, helix, Conditions(pressing_c=1, face_z=(0, width), resolution_deg=1e-5, **known)
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ratio", [40, 60, 72, 90, 180, 44, 132])
@pytest.mark.parametrize(("teeth", "module", "width"), [(65, 5, 80), (41, 2, 20), (137, 8, 100)])
def test_a_worm_is_found_without_being_named_and_is_not_called_wear(teeth, module, width, ratio, seed):
    lead = lead_of(teeth, module, width, ratio, 10, seed=seed)
    assert lead.wear is None and not lead.warnings
    # The teeth are chosen for the usual ratios, so they may not cancel another so well.
    most_mm = 0.0015 if ratio in USUAL_RATIOS else 0.01
    assert abs(lead.helix_angle_deg - 16) < lead.uncertainty_deg < math.degrees(most_mm / width)
    assert lead.table.worm_ratio in (ratio, None) and lead.table.worm_arcsec > 3


@pytest.mark.parametrize(("teeth", "module", "width"), [(26, 2, 38), (13, 10, 99), (57, 2.2, 33)])
def test_hob_marks_are_not_taken_for_a_worm(teeth, module, width):
    rng = np.random.default_rng(0)

    def marks(u):
        across = (u * width / 2.5 + rng.random()) % 1
        return 0.024 * across * (1 - across)

    assert [lead_of(teeth, module, width, 90, 0, points=120, wear=marks).table.waves for _ in range(12)] == [
        ()
    ] * 12


def test_a_perfect_table_is_left_alone():
    for seed in range(10):
        assert lead_of(65, 5, 80, 90, 0, seed=seed).table.waves == ()


@pytest.mark.parametrize("ratio", [72, 90])
def test_evenly_spread_teeth_from_a_table_or_an_old_record_are_still_no_wear(ratio):
    lead = lead_of(65, 5, 80, ratio, 3, chosen=[0, 1, 13, 26, 39, 52])
    assert lead.wear is None and abs(lead.helix_angle_deg - 16) < lead.uncertainty_deg < 0.002


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("stated", [None, 90])
@pytest.mark.parametrize(("module", "width"), [(5, 20), (5, 40), (3, 60)])
def test_where_every_tooth_has_the_same_phase_the_uncertainty_says_so(module, width, stated, seed):
    lead = lead_of(45, module, width, 90, 10, seed=seed, table=Table(worm_ratio=stated))
    assert lead.wear is None and lead.table.same_phase
    assert abs(lead.helix_angle_deg - 16) < 1.3 * lead.uncertainty_deg
    assert lead.budget_deg[TABLE] > 0.5 * lead.uncertainty_deg or lead.uncertainty_deg < 0.001


def test_a_stated_ratio_or_a_map_removes_that_doubt():
    assert lead_of(45, 5, 20, 72, 0).uncertainty_deg > 0.01
    assert lead_of(45, 5, 20, 72, 0, table=Table(worm_ratio=72)).uncertainty_deg < 0.004
    phase = math.degrees(np.random.default_rng(0).uniform(0, math.tau))
    mapped = lead_of(45, 5, 20, 90, 10, table=Table(1, 0.3, 90, (TableWave(90, 10, phase),)))
    assert abs(mapped.helix_angle_deg - 16) < mapped.uncertainty_deg < 0.006


def test_a_map_whose_zero_has_changed_is_found_out():
    lead = lead_of(65, 5, 80, 90, 10, table=Table(1, 0.3, 90, (TableWave(1, 20, 0), TableWave(90, 10, 90))))
    assert lead.table.map_is_off and lead.table.slow_arcsec > 40
    assert abs(lead.helix_angle_deg - 16) < lead.uncertainty_deg < 0.001


@pytest.mark.parametrize("teeth", [65, 45])
@pytest.mark.parametrize("depth", [0.008, 0.1])
def test_wear_is_still_found_beside_a_worm(teeth, depth):
    lead = lead_of(teeth, 5, 80, 90, 10, points=100, wear=lambda u: (abs(u - 0.5) < 0.3) * depth * (0.5 + u))
    assert lead.wear.worn_z[0] == pytest.approx((16, 64), abs=1.5)
    assert abs(lead.helix_angle_deg - 16) < lead.uncertainty_deg < 0.003


@pytest.mark.parametrize("first", np.linspace(0.12, 0.48, 10))
@pytest.mark.parametrize("depths", [(0.014, 0.034), (0.13, 0.06), (0.02, 0.02)])
def test_five_points_on_a_worn_flank_are_no_worse_than_the_two_at_its_ends(first, depths):
    def wear(u):
        inside = np.clip(np.minimum(u - first, first + 0.42 - u) * 100 + 0.5, 0, 1)
        return inside * np.interp(u, (first, first + 0.42), depths)

    lead = lead_of(65, 5, 80, 90, 0, points=5, chosen=[0, 22, 43], wear=wear, trust_mounting=True)
    assert abs(lead.helix_angle_deg - 16) < min(0.002, lead.uncertainty_deg)


@pytest.mark.parametrize("teeth", range(12, 201))
def test_the_chosen_teeth_spread_round_the_gear_and_over_the_worm(teeth):
    chosen = [0, 1, *choose_teeth(teeth, [round(n * teeth / 5) for n in range(1, 5)], [0, 1])]
    turns = np.array(chosen) * math.tau / teeth
    assert len(set(chosen)) == 6 and np.diff(np.sort(np.r_[turns, math.tau])).max() < math.radians(125)
    for ratio in USUAL_RATIOS:
        assert len({tooth * ratio % teeth for tooth in chosen}) > 1 or ratio % teeth == 0


@pytest.mark.parametrize("pressing_c", [1, -1])
def test_the_total_adds_the_alignment_and_a_measured_one_is_taken_out(pressing_c):
    helix, z = Helix(65, 5), np.linspace(0, 80, 9)
    flanks = [FlankPoints(str(c), z, c + helix.slope(13) * z) for c in (0, 77, 144, 216, 288)]
    plain = solve_lead(flanks, helix, Conditions(pressing_c=pressing_c))
    assert math.radians(plain.alignment_deg) == pytest.approx(106.7e-6, rel=0.002)
    assert plain.total_uncertainty_deg == pytest.approx(
        math.hypot(plain.uncertainty_deg, plain.alignment_deg)
    )
    known = Conditions(pressing_c=pressing_c, out_of_line=OutOfLine(100e-6, 100e-6, 10e-6, 0))
    aligned = solve_lead(flanks, helix, known)
    assert math.radians(aligned.helix_angle_deg - 13) == pytest.approx(
        100e-6 - pressing_c * 37.4e-6, rel=0.005
    )
    assert math.radians(aligned.alignment_deg) == pytest.approx(10e-6, rel=0.001)


def test_a_spur_gear_on_a_machine_that_is_out_of_line_has_no_hand():
    helix, z = Helix(65, 5), np.linspace(0, 80, 9)
    flanks = [FlankPoints(str(c), z, c + helix.slope(0.004) * z) for c in (0, 77, 144, 216, 288)]
    assert solve_lead(flanks, helix).hand == "none"


def test_an_older_record_gets_the_usual_allowance():
    old = {"uncertainty_deg": 0.0003, "lead_mm": 4538.8, "lead_uncertainty_mm": 0.1, "helix_angle_deg": 13.0}
    assert with_totals(old)["total_uncertainty_deg"] == pytest.approx(0.00574, abs=1e-5)
    assert with_totals(old)["total_lead_uncertainty_mm"] == pytest.approx(1.97, abs=0.01)
    assert with_totals(old | {"calibrated": True})["total_uncertainty_deg"] == 0.0003


def turned(teeth, waves, worm):
    def run(turn_deg):
        c = np.radians(7 + turn_deg + 360 * np.arange(teeth) / teeth)
        return sum(size * np.cos(order * c - 1) for order, size in waves.items()).tolist()

    return separate_axis(run(0), run(101), 7, 101, 0.4, worm)


@pytest.mark.parametrize("teeth", [65, 41, 50])
def test_a_turned_gear_gives_the_worm_s_true_order(teeth):
    axis = turned(teeth, {1: 9, 90: 6, 180: 2}, Worm(90, 14))
    assert [(w.order, w.amplitude_um, w.phase_deg) for w in axis.waves] == [
        (1, 9, 57.3),
        (90, 6, 57.3),
        (180, 2, 57.3),
    ]
    assert axis.worm_shown


@pytest.mark.parametrize(("teeth", "ratio", "stated"), [(65, 90, None), (89, 90, 90), (24, 60, 60)])
def test_a_wave_whose_order_the_teeth_cannot_tell_is_not_taken_out(teeth, ratio, stated):
    axis = turned(teeth, {ratio: 6}, Worm(stated, 14))
    assert axis.waves == () and len(axis.unclear_orders) == 1 and not axis.worm_shown
