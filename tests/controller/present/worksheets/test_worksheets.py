import json

import pytest

from leadzero.controller.config.errors import FieldError
from leadzero.controller.present.worksheets.sheet import in_units
from leadzero.controller.present.worksheets.solve import METHODS, form_fields, solve

GEAR = {"teeth": "30", "module": "2,0"}
FORMS = {
    "span": GEAR | {"thickness_limits": "3,10 3,14", "measured": "21.49"},
    "balls": GEAR | {"helix_angle": "15°", "ball": "3,5"},
    "chord": GEAR,
    "pressure-angle": GEAR | {"span": "3 = 15,601; 4 = 21,505"},
    "identify": {"teeth": "37", "tip": "126.72", "tip_helix": "22° 42' 22.7", "span": "5=42.276 6=51.132"},
    "screw": {"cycloid": "27"},
}


@pytest.mark.parametrize("method", METHODS)
def test_a_form_with_its_empty_fields_gives_json_rows_and_a_drawing(method):
    empty = {field.key: False if field.kind == "flag" else " " for field in form_fields(method)}
    sheet = solve(method, empty | FORMS[method])
    assert json.loads(json.dumps(sheet.to_json(), allow_nan=False))["warnings"] == list(sheet.warnings)
    assert " mm" not in str([block.text_rows(inch=True) for block in sheet.blocks])
    assert sheet.svg().startswith("<svg")


def test_a_list_in_one_field():
    misfits = solve("identify", FORMS["identify"]).values["candidates"][0]["misfits"]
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
    assert in_units("tips 2.54 mm under size, module 2", inch=True) == "tips 0.1000 in under size, module 2"
    assert in_units("by 2.54 ± 0.254 mm, from 5.08 to 25.4 mm", inch=True) == (
        "by 0.1000 ± 0.0100 in, from 0.2000 to 1.0000 in"
    )
