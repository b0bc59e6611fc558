import json

import pytest

from leadzero.controller.config.errors import FieldError
from leadzero.controller.present.worksheets.solve import METHODS, form_fields, solve
from leadzero.controller.solvers.messages import Message, in_units

GEAR = {"teeth": "30", "module": "2,0"}
FORMS = {
    "span": GEAR | {"thickness_limits": "3,10 3,14", "measured": "21.49"},
    "balls": GEAR | {"helix_angle": "15°", "ball": "3,5"},
    "chord": GEAR,
    "pressure-angle": GEAR | {"span": "3 = 15,601; 4 = 21,505"},
    "identify": {"teeth": "37", "tip": "126.72", "tip_helix": "22° 42' 22.7", "span": "5=42.276 6=51.132"},
    "screw": {"cycloid": "27"},
    "spline": {"designation": "N 25 x 1,25 x 18 x 9H", "thickness_limits": "2,63 2,66"},
    "pair": GEAR | {"mate_teeth": "41", "centre": "71,5"},
    "worm": {"starts": "1", "axial_pitch": "1/4in", "tip": "1.25in"},
    "change-gears": GEAR | {"gears": "20-100/5", "differential": "7,95775", "helix_angle": "15°"},
    "helix": {
        "table": "".join(f"{z}; 0,00{z}\n" for z in range(10)),
        "face_from": "0",
        "face_to": "9",
        "module": "2",
    },
    "pitch": {"table": "tooth; deviation (µm)\n1; 0\n2; 1,5\n3; -2\n4; 1"},
    "tolerances": GEAR | {"face_width": "20", "iso_class": "7"},
}
NOT_DRAWN = "helix", "pitch", "tolerances"


@pytest.mark.parametrize("method", METHODS)
def test_a_form_with_its_empty_fields_gives_json_rows_and_a_drawing(method):
    empty = {field.key: False if field.kind == "flag" else " " for field in form_fields(method)}
    sheet = solve(method, empty | FORMS[method])
    assert json.loads(json.dumps(sheet.to_json(), allow_nan=False))["warnings"] == list(sheet.warnings)
    assert " mm" not in str(sheet.blocks(inch=True))
    assert sheet.document("", "", inch=False).blocks[-1].svg.startswith("<svg") != (method in NOT_DRAWN)


def test_a_list_in_one_field():
    misfits = solve("identify", FORMS["identify"]).to_json()["candidates"][0]["misfits"]
    assert [misfit["measured"] for misfit in misfits] == pytest.approx([126.72, 42.276, 51.132, 22.7, 22.7])


@pytest.mark.parametrize(
    ("method", "change", "field"),
    [
        ("span", {"teeth": ""}, "teeth"),
        ("span", {"k": "99"}, "k"),
        ("span", {"thickness": "40"}, "thickness"),
        ("balls", {"ball": "0.5"}, "ball"),
        ("chord", {"at_diameter": "x"}, "at_diameter"),
        ("pressure-angle", {"span": "15.6"}, "span.1"),
        ("identify", {"root": "200"}, "root"),
        ("identify", {"capture": "4"}, "capture"),
        ("screw", {"tip": "20"}, "tip"),
    ],
)
def test_an_error_names_its_field(method, change, field):
    with pytest.raises(FieldError) as refused:
        solve(method, FORMS[method] | change)
    assert list(refused.value.problems) == [field]


def test_messages_follow_the_unit():
    worn = Message("tips {by:.2f mm} under size, module {module}", by=2.54, module=2)
    assert in_units(worn, inch=True) == "tips 0.1000 in under size, module 2"
    text = "by {a:.2f (mm)} ± {b:.3f mm}, from {c:.2f (mm)} to {d:.1f mm}"
    assert in_units(Message(text, a=2.54, b=0.254, c=5.08, d=25.4), inch=True) == (
        "by 0.1000 ± 0.0100 in, from 0.2000 to 1.0000 in"
    )


@pytest.mark.parametrize(
    ("method", "fields"),
    [
        ("span", GEAR | {"k": "9", "helix_angle": "30", "face_width": "5", "tip": "80"}),
        ("balls", GEAR | {"ball": "2.2"}),
        ("balls", GEAR | {"teeth": "31", "helix_angle": "15", "rollers": True, "face_width": "0.5"}),
        ("chord", GEAR | {"at_diameter": "64.5", "helix_angle": "5", "face_width": "0.01"}),
        ("pressure-angle", {"teeth": "20", "module": "2", "span": "3=15.23 4=20.65 5=25.95"}),
        ("identify", {"teeth": "42", "tip": "124.85", "root": "114.45", "tip_helix": "18.6"}),
        ("identify", {"teeth": "20", "tip": "33.3", "helix_angle": "0"}),
    ],
)
def test_every_length_in_warnings_and_advice_follows_the_unit(method, fields):
    sheet = solve(method, fields)

    def words(inch):
        blocks = sheet.document("", "", inch).blocks
        return str([block for block in blocks if block.title in ("Notes", "Next") or block is blocks[1]])

    assert " mm" in words(inch=False)
    assert " mm" not in words(inch=True)


@pytest.mark.parametrize("method", ["span", "balls", "chord"])
def test_a_pressure_angle_that_was_not_given_is_marked_as_assumed(method):
    assumed, given = solve(method, GEAR), solve(method, GEAR | {"pressure_angle": "20"})
    assert "20° (assumed)" in str(assumed.blocks(inch=False))
    assert "20° (assumed)" not in str(given.blocks(inch=False))
    assert [sheet.to_json()["pressure_angle_source"] for sheet in (assumed, given)] == ["assumed", "given"]


@pytest.mark.parametrize("method", ["span", "balls", "chord"])
def test_a_spline_pitch_at_the_assumed_angle_is_warned_of(method):
    def warned(**fields):
        return any("30°" in warning for warning in solve(method, {"teeth": "13"} | fields).warnings)

    assert warned(dp="16/32")
    assert not warned(dp="16/32", pressure_angle="20")
    assert not warned(dp="6/8")
