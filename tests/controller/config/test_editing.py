"""A file that a page has changed keeps its comments and its other keys."""

import re

import pytest

from leadzero.controller.config.editing import edited
from leadzero.controller.config.files import parse_toml
from leadzero.controller.config.profiles import shipped

PART = shipped("part.toml")


def comments(text):
    return set(re.findall(r"# ([^#\n]*?)\s*$", text, re.MULTILINE))


def test_changed_added_and_removed_keys_keep_every_comment():
    changes = {
        "name": 'A "B" \\ 齿轮\n[x]',
        "gear.module": None,
        "gear.dp": 12,
        "gear.hand": None,
        "gear.tip": None,
        "gauge.limits": [1.5, 2.5],
        "tolerances.iso_class": 7,
    }
    text = edited(PART, changes, "p")
    before, after = parse_toml(PART, "p"), parse_toml(text, "p")
    gear = {key: value for key, value in before["gear"].items() if key not in ("module", "hand")}
    assert after == {
        "name": changes["name"],
        "gear": gear | {"dp": 12},
        "gauge": before["gauge"] | {"limits": [1.5, 2.5]},
        "tolerances": {"iso_class": 7},
    }
    assert comments(text) >= comments(PART)


def test_a_table_that_is_taken_out_leaves_its_comments_and_can_come_back():
    text = edited(PART, {"gauge": None}, "p")
    assert "gauge" not in parse_toml(text, "p") and comments(text) >= comments(PART)
    assert parse_toml(edited(text, {"gauge.ball": 4}, "p"), "p")["gauge"] == {"ball": 4}


def test_no_change_changes_no_character():
    assert edited(PART, {"gear.teeth": 30, "gear.tip": None, "broker": None}, "p") == PART


def test_a_file_that_was_typed_loosely_on_windows_keeps_its_comments_and_line_ends():
    text = edited("[gear]\r\nteeth = 30 # counted\r\nmodule = 3,5 # measured", {"gear.teeth": 31}, "p")
    assert text == '[gear]\r\nteeth = 31 # counted\r\nmodule = "3,5" # measured\r\n'


@pytest.mark.parametrize(
    "text", ["gear = { teeth = 30, module = 2 }\n", "gear.teeth = 30\ngear.module = 2 # normal\n"]
)
def test_other_layouts_of_a_table(text):
    changed = edited(text, {"gear.module": None, "gear.dp": 8, "gauge.ball": 3}, "p")
    assert parse_toml(changed, "p") == {"gear": {"teeth": 30, "dp": 8}, "gauge": {"ball": 3}}
    assert parse_toml(edited(text, {"gear": None}, "p"), "p") == {}
