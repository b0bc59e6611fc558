"""Span, M and chord: published figures, round trips, and geometry built up independently."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize

from leadzero.controller.solvers.gears.gear import inverse_involute, involute
from leadzero.controller.solvers.gears.span import span_contact
from leadzero.solvers import (
    Gear,
    GeometryError,
    best_ball,
    m_limits,
    m_over_balls_array,
    measure_balls,
    measure_chord,
    measure_span,
    span_limits,
)

gears = st.builds(
    Gear,
    teeth=st.integers(16, 300),
    module=st.floats(0.3, 25),
    pressure_angle_deg=st.sampled_from([14.5, 20, 25, 30, 37.5, 45]),
    helix_angle_deg=st.just(0.0) | st.floats(0.1, 45),
    shift=st.floats(-0.3, 0.5),
    internal=st.booleans(),
)


@pytest.mark.parametrize(
    ("gear", "ball", "rollers", "m"),
    [
        (Gear(40, 25.4), 43.8912, False, 1077.5112),  # Machinery's Handbook
        (Gear(65, 5, 20, 20, 0.0686), 9, False, 359.931),  # FVA STplus
        (Gear(25, 3, 20, 30, 0.3), 6.5, True, 99.756),  # FVA STplus
        (Gear(45, 0.8, 30, 0, -0.075, internal=True), 1.55, False, 33.595),  # DIN 5480
    ],
)
def test_published_m(gear, ball, rollers, m):
    assert measure_balls(gear, ball, rollers=rollers).m_mm == pytest.approx(m, abs=0.0015)


def test_published_span_and_chord():
    assert measure_span(Gear(40, 3, 20, 30, -0.1), 7).span_mm == pytest.approx(
        59.889, abs=0.001
    )  # FVA STplus
    assert measure_chord(Gear(40, 3, 20, 30, -0.1), 138.319).chord_mm == pytest.approx(
        4.576, abs=0.001
    )  # the same
    assert measure_chord(Gear(12, 10, shift=0.3)).chord_mm == pytest.approx(17.8256, abs=0.0001)  # SDP/SI


@given(st.floats(1e-3, 1.57))
def test_the_involute_inverts(angle):
    assert inverse_involute(involute(angle)) == pytest.approx(angle, abs=1e-9)


@given(gears, st.booleans())
def test_thickness_to_m_or_w_and_back(gear, rollers):
    unknown = replace(gear, shift=0.0)
    balls, span = measure_balls(gear, rollers=rollers), measure_span(gear)
    from_m = measure_balls(unknown, balls.ball_mm, rollers=rollers, measured=balls.m_mm)
    assert from_m.gear.thickness == pytest.approx(gear.thickness, abs=1e-8)
    assert measure_span(unknown, span.k, measured=span.span_mm).gear.thickness == pytest.approx(
        gear.thickness
    )


def distance_to_flank(gear, centre_radius):
    """From a point in the middle of a space to the helical flank, by search over that surface."""
    beta, alpha = math.radians(gear.helix_angle_deg), math.radians(gear.pressure_angle_deg)
    radius = gear.teeth * gear.module / math.cos(beta) / 2
    reference_roll = math.tan(alpha) / math.cos(beta)
    base = radius / math.hypot(1, reference_roll)
    half_space = (math.pi / 2 - 2 * gear.shift * math.tan(alpha)) / gear.teeth
    widens = -1 if gear.internal else 1

    def squared(place):
        roll, z = reference_roll + place[0] * gear.module / base, place[1] * gear.module
        unwound = (roll - math.atan(roll)) - (reference_roll - math.atan(reference_roll))
        angle, r = half_space + widens * unwound + z * math.tan(beta) / radius, base * math.hypot(1, roll)
        return (
            (r * math.cos(angle) - centre_radius) ** 2 + (r * math.sin(angle)) ** 2 + z**2
        ) / gear.module**2

    found = minimize(squared, [0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-15})
    contact = 2 * base * math.hypot(1, reference_roll + found.x[0] * gear.module / base)
    return gear.module * math.sqrt(found.fun), contact


@settings(max_examples=40)
@given(gears)
def test_a_ball_placed_against_the_flanks_agrees_with_the_formula(gear):
    assume(gear.teeth >= 30)
    balls = measure_balls(gear)
    near, reach = balls.centre_diameter_mm / 2, 0.1 * gear.module
    radius = brentq(
        lambda r: distance_to_flank(gear, r)[0] - balls.ball_mm / 2, near - reach, near + reach, xtol=1e-9
    )
    across = abs(radius - radius * np.exp(2j * np.pi * (gear.teeth // 2) / gear.teeth))
    assert across + gear.sign * balls.ball_mm == pytest.approx(balls.m_mm, abs=1e-5)
    assert distance_to_flank(gear, radius)[1] == pytest.approx(balls.contact_diameter_mm, abs=1e-3)


@given(gears)
def test_the_best_ball_and_the_best_k_touch_nearest_mid_flank(gear):
    inner, outer = gear.flank
    middle = gear.reference_diameter + 2 * gear.sign * gear.shift * gear.module
    assume(inner + (outer - inner) / 10 < middle < outer - (outer - inner) / 10)
    assert measure_balls(gear, best_ball(gear)).contact_diameter_mm == pytest.approx(middle)
    on_flank = [k for k in range(1, gear.teeth) if inner <= span_contact(gear, k) <= outer]
    span = measure_span(gear)
    assert [choice.k for choice in span.usable] == on_flank
    assume(on_flank)
    assert span.k == min(on_flank, key=lambda k: abs(span_contact(gear, k) - middle))


@given(st.lists(st.tuples(gears, st.booleans()), min_size=1, max_size=5))
def test_arrays_agree_with_single_gears(cases):
    singles = [measure_balls(gear, rollers=rollers) for gear, rollers in cases]
    names = ("teeth", "module", "pressure_angle_deg", "helix_angle_deg", "shift", "internal")
    columns = {name: [getattr(gear, name) for gear, _ in cases] for name in names}
    m = m_over_balls_array(ball=[s.ball_mm for s in singles], rollers=[s.rollers for s in singles], **columns)
    assert m == pytest.approx([single.m_mm for single in singles], abs=1e-8)


def test_arrays_give_nan_for_what_is_impossible():
    m = m_over_balls_array([30, 30, 0, 30.5, 30], [2, 2, 2, 2, math.nan], [3.5, 0.5, 3.5, 3.5, 3.5])
    assert np.isnan(m).tolist() == [False, True, True, True, True]


@pytest.mark.parametrize("internal", [False, True])
def test_limits_go_through_the_full_formula(internal):
    gear = Gear(31, 2, internal=internal)
    ends = [gear.with_size(size) for size in (3.0, 3.3)]
    assert [end.space_width if internal else end.thickness for end in ends] == pytest.approx([3.0, 3.3])
    low, high = m_limits(gear, 3.25, (3.3, 3.0))
    assert low < high
    assert [low, high] == [measure_balls(end, 3.25).m_mm for end in ends]
    assert np.diff(span_limits(gear, 4, (3.0, 3.3))) == pytest.approx(0.3 * math.cos(math.radians(20)))


def test_rollers_on_odd_teeth_say_what_was_assumed():
    spur, helical = Gear(25, 3), Gear(25, 3, 20, 30, 0.3)
    assert measure_balls(spur, 5, rollers=True).m_mm == measure_balls(spur, 5).m_mm
    assert (
        "opposite, which needs a face wider than 9.425"
        in measure_balls(helical, 6.5, rollers=True).assumption
    )
    assert (
        "Over balls, M is 99.57"
        in measure_balls(replace(helical, face_width=8), 6.5, rollers=True).warnings[0]
    )


def test_an_internal_chord_nears_the_arc_and_the_addendum_on_a_large_gear():
    chord = measure_chord(Gear(2000, 2, shift=0.1, internal=True))
    assert (chord.chord_mm, chord.height_mm) == pytest.approx((chord.gear.thickness, 2.2), abs=0.001)


def test_k_is_found_from_a_measured_span():
    span = measure_span(Gear(51, 1), measured=19.778)
    assert (span.k, span.gear.shift) == (7, pytest.approx(-0.183, abs=0.001))
    assert "over 7 teeth" in span.warnings[0]


@pytest.mark.parametrize(
    ("measure", "warning"),
    [
        (lambda: measure_span(Gear(30, 2), 7), "beyond the tips.*Use k = 4"),
        (lambda: measure_span(Gear(30, 2), 1), "in the root"),
        (lambda: measure_span(Gear(26, 5, 20, 40, 0.8, face_width=60)), "too narrow.*Use k = 6"),
        (lambda: measure_span(Gear(60, 2, internal=True)), "internal gear"),
        (lambda: measure_span(Gear(8, 1, shift=0.8)), "come to a point"),
        (lambda: measure_balls(Gear(30, 2), 2.8), "below the tips"),
        (lambda: measure_balls(Gear(30, 2), 9), "beyond the tips"),
        (lambda: measure_balls(Gear(30, 2, root=58), 3.25), "rests on the root"),
        (lambda: measure_balls(Gear(60, 2, 20, 15, internal=True), rollers=True), "cannot seat"),
        (lambda: measure_chord(Gear(30, 2), 64.5), "beyond the tips"),
    ],
)
def test_what_cannot_be_measured_is_computed_with_a_warning(measure, warning):
    assert re.search(warning, " ".join(measure().warnings))


@pytest.mark.parametrize(
    "gear", [Gear(30, 2), Gear(17, 3, 20, 25, 0.3), Gear(20, 2, 30), Gear(120, 0.5, 14.5)]
)
def test_ordinary_measurements_have_no_warning(gear):
    assert measure_span(gear).warnings == measure_balls(gear).warnings == measure_chord(gear).warnings == ()


@pytest.mark.parametrize(
    ("impossible", "field"),
    [
        (lambda: Gear(0, 2), "teeth"),
        (lambda: Gear(30.5, 2), "teeth"),
        (lambda: Gear(10**9, 2), "teeth"),
        (lambda: Gear(30, math.nan), "module"),
        (lambda: Gear(30, 2, 20, 90), "helix_angle"),
        (lambda: Gear(30, 2, shift=-5), "shift"),
        (lambda: Gear(30, 2, tip=50), "tip"),
        (lambda: measure_span(Gear(30, 2), 30), "k"),
        (lambda: measure_span(Gear(30, 2), 4, measured=200), "measured"),
        (lambda: measure_balls(Gear(30, 2), 0.5), "ball"),
        (lambda: measure_balls(Gear(30, 2, internal=True), 9), "ball"),
        (lambda: measure_balls(Gear(30, 2), 3.5, measured=40), "measured"),
        (lambda: measure_chord(Gear(30, 2), 50), "at_diameter"),
        (lambda: m_limits(Gear(30, 2), 3.5, (-0.1, -0.05)), "thickness_limits"),
    ],
)
def test_the_impossible_is_refused_by_field(impossible, field):
    with pytest.raises(GeometryError) as refused:
        impossible()
    assert refused.value.field == field
