"""Limits as drawings give them, and numbers in a field that is marked in inches."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.form_units import from_inches, to_inches
from leadzero.controller.config.limits import Allowances, parse_limits
from leadzero.controller.config.part import load_part
from leadzero.controller.config.quantities import parse_length, parse_stretches
from leadzero.controller.errors import InputError
from leadzero.controller.present.worksheets.solve import METHODS, form_fields, solve

SIZES = (
    "3.10-3.14|3.10 - 3.14|3,10-3,14|3.10–3.14|3.10..3.14|3.10 to 3.14|3.10 3.14|3,10 3,14|3.10;3.14|3.10, 3.14|"
    "3.14/3.10|3.14-3.10|3.10 -3.14|3.10mm-3.14mm|3.10-3.14 mm|3.10～3.14|３．１０－３．１４|3.12±0.02|"
    "3.12 ± 0,02|3.12+/-0.02|3.12+-.02|3.12±20um|3.12 ±20 µm|3.12 +0.02 -0.02|3.12+0.02/-0.02|3.12 (+0.02/-0.02)|"
    "3.14 0/-0.04|3.14 +0 -0.04|3.14-0.04|3.14 -0.04|3.10+0.04|3.10 +0.04/0|3.16 -0.02 -0.06|3.16-0.02-0.06|"
    "3.16 −0.06 −0.02|3.16 -20/-60um|3.10 0.000 +0.040"
)


@pytest.mark.parametrize("typed", SIZES.split("|"))
def test_sizes(typed):
    limits = parse_limits(typed)
    assert limits == (3.10, 3.14) and not isinstance(limits, Allowances)


@pytest.mark.parametrize(
    "typed",
    ["0.122-0.124in", '.122"-.124"', "0.123in±0.001", "0.123±0.001in", "0.123in ±1 thou", "0.124in 0/-0.002"],
)
def test_a_unit_of_inches_that_is_written_once_holds_for_both_limits(typed):
    assert parse_limits(typed) == pytest.approx((0.122 * 25.4, 0.124 * 25.4))


@pytest.mark.parametrize(
    ("typed", "allowances"),
    [
        ("-0.02 -0.06", (-0.06, -0.02)),
        ("-0,06/-0,02", (-0.06, -0.02)),
        ("-0.06..-0.02", (-0.06, -0.02)),
        ("-20 -60 µm", (-0.06, -0.02)),
        ("0/-0.04", (-0.04, 0)),
        ("0 -0.04", (-0.04, 0)),
        ("0-0.04", (-0.04, 0)),
        ("+0.01 -0.03", (-0.03, 0.01)),
        ("±0.02", (-0.02, 0.02)),
    ],
)
def test_allowances_alone(typed, allowances):
    limits = parse_limits(typed)
    assert isinstance(limits, Allowances) and limits == pytest.approx(allowances)


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "3.12",
        "-0.02",
        "3.1 3.12 3.14",
        "3.12 0.02",
        "0.02-0.06",
        "3.12±",
        "h7",
        "1" * 500,
        "3,1,3,2",
        "3.10,3.14",
        "67.00/99",
        "3.125/124",
        "67.10-99",
    ],
)
def test_what_could_mean_several_things_is_refused(typed):
    with pytest.raises(InputError, match=r"3\.12±0\.02"):
        parse_limits(typed)


@pytest.mark.parametrize(
    ("method", "fields", "nominal", "key"),
    [
        ("span", {"teeth": 30, "module": 2}, math.pi, "span_limits_mm"),
        ("balls", {"teeth": 30, "module": 2, "thickness": 3.5}, 3.5, "m_limits_mm"),
        ("balls", {"teeth": 60, "module": 2, "internal": True, "space_width": 3.3}, 3.3, "m_limits_mm"),
        ("spline", {"designation": "13T 16/32"}, 25.4 / 32 * math.pi, "m_limits_mm"),
        ("worm", {"starts": 2, "axial_module": 3, "diameter": 44}, 1.5 * math.pi, "m_limits_mm"),
    ],
)
def test_allowances_count_from_the_nominal_thickness(method, fields, nominal, key):
    by_allowances = solve(method, fields | {"thickness_limits": "-0.02 -0.06"}).to_json()
    by_sizes = solve(method, fields | {"thickness_limits": [nominal - 0.06, nominal - 0.02]}).to_json()
    assert by_allowances[key] == pytest.approx(by_sizes[key], abs=1e-7)


def test_a_part_file_takes_a_size_with_allowances_but_no_allowances_alone(tmp_path):
    text, path = '[gear]\nteeth = 30\nmodule = 2\n[gauge]\nball = 3.5\nlimits = "{}"\n', tmp_path / "p.toml"
    path.write_text(text.format("64.9±0.016"), "utf-8")
    assert load_part(path).m_limits() == (64.884, 64.916)
    path.write_text(text.format("±0.016"), "utf-8")
    with pytest.raises(FieldError, match="size with its allowances"):
        load_part(path)


@pytest.mark.parametrize(
    ("typed", "mm"),
    [("1.119", 28.4226), ("1,5", 38.1), (".85", 21.59), ("7/64", 2.778125), ("1 1/8", 28.575), ("-2", -50.8),
     ("28.4mm", 28.4), ("12um", 0.012), ('1"', 25.4), ("5 thou", 0.127)],
)  # fmt: skip
def test_a_bare_number_in_an_inch_field_is_inches(typed, mm):
    assert parse_length(from_inches(typed, "length")) == pytest.approx(mm)


@pytest.mark.parametrize(
    ("typed", "read", "inches"),
    [
        ("0.122-0.124", parse_limits, (0.122, 0.124)),
        (".123±.001", parse_limits, (0.122, 0.124)),
        ("0,124 0/-0,002", parse_limits, (0.122, 0.124)),
        ("-.001 -.003", parse_limits, (-0.003, -0.001)),
        ("2.54-2.794mm", parse_limits, (0.1, 0.11)),
        ("0.1±25.4um", parse_limits, (0.099, 0.101)),
        ("9..10.5", lambda text: parse_stretches(text)[0], (9, 10.5)),
        ("1..2; 9-10", lambda text: parse_stretches(text)[1], (9, 10)),
    ],
)
def test_each_bare_number_of_a_range_in_an_inch_field_is_inches(typed, read, inches):
    assert read(from_inches(typed, "lengths")) == pytest.approx([25.4 * each for each in inches])


@pytest.mark.parametrize(
    "typed",
    [
        *(f"{each}mm" for each in SIZES.split("|") if each[-1].isdigit() and ";" not in each),
        *(f"{a}0.02{apart}{b}0.06 mm" for a, b in ("--", "+-", "++") for apart in (" ", "/", "..", " to ", ";", ", ")),
        *(f"-20{apart}-60µm" for apart in (" ", "/", "..", " to ", ";", " ~ ")),
        *("3.12mm±0.02", "3.16mm -0.02 -0.06", "3.10mm-3.14", "-0.02mm/-0.06", "3.12毫米±0.02", "- 20 - 60um"),
    ],
)  # fmt: skip
def test_limits_that_say_mm_once_are_the_same_in_an_inch_field(typed):
    assert parse_limits(from_inches(typed, "limits")) == parse_limits(typed)
    assert parse_limits(from_inches(to_inches(typed, "limits"), "limits")) == parse_limits(typed)


def test_the_unit_after_two_allowances_holds_for_both_and_not_for_the_size():
    assert parse_limits("1in +0.02/-0.06mm") == pytest.approx((25.34, 25.42))
    assert parse_limits(from_inches("1 +20/-60um", "limits")) == pytest.approx((25.34, 25.42))
    assert parse_stretches(from_inches("-20..-10mm", "lengths")) == parse_stretches("-20..-10")


@pytest.mark.parametrize(
    "typed", ["-12..-11", "-12..-11in", '-12 to -11"', "-12in..-11", "-12..-11; -5in..-4in"]
)
def test_a_negative_stretch_in_an_inch_field_is_inches(typed):
    assert parse_stretches(from_inches(typed, "lengths"))[0] == pytest.approx((-304.8, -279.4))


def test_the_teeth_spanned_are_no_length():
    assert from_inches("4=.85; 5 = 1.0826\n6=33.4mm", "lengths") == "4=.85in; 5 = 1.0826in\n6=33.4mm"
    assert to_inches("4=25.4; 5=1.5in; 6=33.4mm", "lengths") == "4=1; 5=1.5; 6=33.4mm"


@pytest.mark.parametrize("typed", [*SIZES.split("|"), "0.122-0.124in", "0.123in±0.001", "0.123±0.001in"])
def test_limits_that_are_shown_in_inches_and_typed_again_are_the_same(typed):
    again = from_inches(to_inches(typed, "limits"), "limits")
    assert parse_limits(again) == pytest.approx(parse_limits(typed), abs=3e-5)


@given(st.floats(-5000, 5000))
def test_a_length_that_is_shown_in_inches_and_typed_again_is_the_same(mm):
    assert parse_length(from_inches(to_inches(repr(mm), "length"), "length")) == pytest.approx(mm, abs=2e-5)


@pytest.mark.parametrize("typed", ["0.122in; 3.14", "3.0988; 0.12362205in", "3.0988;3.14;", "3.14 3.0988"])
def test_in_a_list_each_size_has_its_own_unit(typed):
    assert parse_limits(typed) == pytest.approx((3.0988, 3.14))
    assert parse_limits(from_inches(to_inches(typed, "limits"), "limits")) == pytest.approx(
        (3.0988, 3.14), abs=3e-5
    )


def test_a_stretch_keeps_its_dots_and_each_end_s_unit():
    assert to_inches("9in..10in; 254..11in", "lengths") == "9..10; 10..11"


def test_every_solver_s_field_that_holds_a_measure_has_a_unit():
    counts = "teeth mate_teeth k capture candidates starts hob_starts most_gears shaft_clearance reach trains sector"
    others = "hand plain_hand designation root_form form gears ratio iso_class standard"
    fields = [field for method in METHODS for field in form_fields(method) if field.kind == "text"]
    assert {field.key for field in fields if not field.unit} == {*counts.split(), *others.split()}
    units = {field.key: field.unit for field in fields}
    assert [units[key] for key in ("module", "tip", "span", "thickness_limits", "tip_helix", "dp")] == (
        ["mm", "length", "lengths", "limits", "°", "1/in"]
    )
