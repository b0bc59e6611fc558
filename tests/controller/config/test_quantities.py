import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.controller.config.quantities import (
    format_dms,
    format_length,
    parse_angle,
    parse_count,
    parse_flag,
    parse_length,
    parse_number,
)
from leadzero.controller.errors import InputError


@pytest.mark.parametrize(
    ("typed", "mm"),
    [
        ("3,5", 3.5),
        (".85", 0.85),
        (",85", 0.85),
        ("312,825", 312.825),
        (" 12 mm ", 12),
        (7, 7),
        ("1e-3", 0.001),
        ("1.119in", 28.4226),
        ('1.119"', 28.4226),
        ("1,119 ″", 28.4226),
        ("1.119''", 28.4226),
        ("1.119 IN", 28.4226),
        ("7/64in", 2.778125),
        ('1 1/8"', 28.575),
        ('1½"', 38.1),
        ("5 µm", 0.005),
        ("2thou", 0.0508),
        ("Ø 42", 42),
        ("−0,5", -0.5),
        ("4,537.58", 4537.58),
        ("4.537,58", 4537.58),
        ("4\u202f537,58", 4537.58),
        ("１２．５", 12.5),
    ],
)
def test_lengths(typed, mm):
    assert parse_length(typed) == pytest.approx(mm, abs=1e-12)


@pytest.mark.parametrize(
    ("typed", "deg"),
    [
        ("17°45'", 17.75),
        ("17d45m30s", 17.758333333),
        ("17° 45′ 30″", 17.758333333),
        ("17,75°", 17.75),
        ("17º45", 17.75),
        ("-0°30'", -0.5),
        ("17:45:30", 17.758333333),
        ("20 deg", 20),
        ("17°45,5'", 17.758333333),
        ('17°30"', 17.008333333),
        ("1 rad", 57.295779513),
    ],
)
def test_angles(typed, deg):
    assert parse_angle(typed) == pytest.approx(deg, abs=1e-8)


@pytest.mark.parametrize("parse", [parse_number, parse_length, parse_angle, parse_count])
@pytest.mark.parametrize(
    "typed",
    [
        "",
        "nan",
        "inf",
        float("nan"),
        float("inf"),
        "1e999",
        10**400,
        True,
        None,
        "1_0",
        "1,2,3",
        "2²",
        "1 2",
        "7/64",
    ],
)
def test_what_is_no_number_is_refused(parse, typed):
    with pytest.raises(InputError):
        parse(typed)


@pytest.mark.parametrize(
    ("parse", "typed"),
    [
        (parse_angle, "17°75'"),
        (parse_angle, "17.5°30'"),
        (parse_angle, "17mm"),
        (parse_length, "17°"),
        (parse_count, "30.5"),
        (parse_count, "1,000"),
        (parse_flag, "maybe"),
    ],
)
def test_the_message_quotes_what_was_typed(parse, typed):
    with pytest.raises(InputError) as refused:
        parse(typed)
    assert typed in str(refused.value)


@given(st.floats(-360, 360))
def test_what_is_shown_can_be_typed_back(value):
    assert parse_angle(format_dms(value)) == pytest.approx(value, abs=0.51 / 3600)
    assert parse_length(format_length(value, inch=True)) == pytest.approx(value, abs=0.00013)


def test_formats():
    assert format_dms(17.99999) == "18°00'00\""
    assert format_length(-0.00001) == "0.0000 mm"
    assert format_length(25.4, inch=True, decimals=3) == "1.0000 in"
