"""A rig or station file goes through its form, and loses nothing."""

import copy
import random
from datetime import date
from pathlib import Path

import pytest
import tomlkit

from leadzero.controller.config.drafts.changes import changes_between
from leadzero.controller.config.drafts.rig import HIGH, LIMITS, LOW, MOVES, PASSWORD, SIGNALS, RigDraft
from leadzero.controller.config.drafts.station import StationDraft
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import parse_toml
from leadzero.controller.config.profiles import PROFILES, Choices, fitted, profile_of, shipped
from leadzero.controller.errors import InputError

OLD = Path(__file__).parents[3] / "fixtures" / "format1"
URLS = {
    "sinumerik": "opc.tcp://192.0.2.1:4840",
    "opc40502": "opc.tcp://192.0.2.1:4840",
    "plc": "modbus-rtu://COM4",
    "fanuc": "modbus://192.0.2.1",
    "linuxcnc": "modbus://192.0.2.1:5020",
    "grbl": "grbl+tcp://192.0.2.1:23",
    "mtconnect": "http://192.0.2.1:5000",
}
MOVING = [name for name, profile in PROFILES.items() if profile.programs or profile.takes_gcode]


@pytest.fixture
def opened(tmp_path):
    def draft(text, kind=RigDraft):
        return kind(text, tmp_path / "rig.toml", text, tmp_path.resolve())

    return draft


def typed(draft, changes):
    return {key: value for key, value in (draft.start | changes).items() if value}


def problems(draft, changes):
    with pytest.raises(FieldError) as refusal:
        draft.finished(typed(draft, changes))
    return refusal.value.problems


def automatic(name):
    return fitted(name, Choices(URLS[name], (225, 335)))["rig.toml"]


@pytest.mark.parametrize(
    ("name", "limits"), [(name, None) for name in URLS] + [(name, (225.0, 335.28)) for name in MOVING]
)
def test_each_profile_gives_the_very_file_that_init_writes(name, limits, tmp_path):
    assert URLS.keys() == PROFILES.keys() - {"station"}
    draft = RigDraft.of_profile(name, tmp_path / "rig.toml", None, tmp_path)
    changes = {"machine.url": URLS[name], "indicator.port": "COM7", "indicator.protocol": "sylvac"}
    changes |= {"machine.c_reversed": "yes"} | ({MOVES: "yes", LOW: "225", HIGH: "13.2in"} if limits else {})
    text, rig = draft.finished(typed(draft, changes))
    assert text == fitted(name, Choices(URLS[name], limits, False, True, "sylvac", "COM7"))["rig.toml"]
    assert (rig.machine.automatic, profile_of(text)) == (bool(limits), name)
    assert (MOVES in draft.offered(draft.start)) == (name in MOVING)


def test_a_station_gives_the_very_file_that_init_writes(tmp_path):
    draft = StationDraft.blank(tmp_path / "g1.toml", None, tmp_path)
    assert problems(draft, {}).keys() == {"station.name", "station.factor", "indicator.port"}
    values = typed(draft, {"station.name": "g1", "station.factor": "-0,5", "indicator.port": "COM7"})
    assert draft.finished(values)[0] == fitted("station", Choices(port="COM7"))["station.toml"]

    text, file = draft.finished(
        values | {"station.mode": "peak", "station.name": 'a "b"\\ [c]', "simulated": "yes"}
    )
    assert (file.station.mode, file.station.name, file.simulated) == ("peak", 'a "b"\\ [c]', True)
    # Below the commented [broker], it would join that table once somebody takes the table into use.
    assert text.index('\nmode = "peak"') < text.index("# [broker]")


@pytest.mark.parametrize(
    "file", ["rig.toml", "machines/modbus.toml", "machines/opcua.toml", "gauge/station.toml"]
)
def test_a_released_file_that_is_not_edited_stays_as_it_is(file):
    text, path = (OLD / file).read_text("utf-8"), OLD / file
    draft = (StationDraft if "station" in file else RigDraft)(text, path, text, OLD)
    assert draft.finished(draft.start)[0] == text


def test_a_changed_limit_leaves_comments_signals_and_calibrations(opened):
    text = (
        automatic("plc")
        .replace("z_speed = 10 ", 'z_speed = "0.4in" ')
        .replace("unit_id", "timeout = 2  # slow\nunit_id")
    )
    text += "\n[[calibration]]  # May\npressing_c = 1\nmisalignment_urad = 12.5\nuncertainty_urad = 3\n"
    draft = opened(text)
    new, _ = draft.finished(typed(draft, {HIGH: "330,5"}))
    assert new == text.replace("335]", "330.5]").replace("[225,", "[225.0,")
    changes = changes_between(draft.saved, parse_toml(new, ""), LIMITS)
    assert [change.key for change in changes] == list(LIMITS)
    assert [(change.old, change.new) for change in changes[:2]] == [("225", "225"), ("335", "330.5")]


@pytest.mark.parametrize("name", MOVING)
def test_moves_can_be_forbidden_and_allowed_again(name, opened):
    draft = opened(automatic(name))
    text, rig = draft.finished(typed(draft, {MOVES: ""}))
    assert not rig.machine.automatic
    again = opened(text)
    assert MOVES not in again.start and again.finished(again.start)[0] == text
    assert again.finished(typed(again, {MOVES: "yes"}))[0] == draft.text


def test_moves_are_forbidden_in_a_file_of_any_layout(opened):
    text = automatic("plc").replace("z_limits = [225, 335]", "z_limits = [\n  225,\n  335,\n]")
    text = text.replace(
        'stop = { address = 118, type = "uint16" }', '[machine.signals.stop]\naddress = 118\ntype = "uint16"'
    )
    draft = opened(text)
    machine = draft.finished(typed(draft, {MOVES: ""}))[1].machine
    assert not machine.automatic and list(machine.named_signals()) == ["c", "z"]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({LOW: ""}, LOW),
        ({LOW: "", HIGH: ""}, HIGH),
        ({LOW: "400"}, HIGH),
        ({HIGH: "1e999"}, HIGH),
        ({HIGH: "far"}, HIGH),
        ({"machine.z_speed": "-1"}, "machine.z_speed"),
        ({"machine.c_speed": ""}, "machine.c_speed"),
        ({"indicator.travel": ""}, "indicator.travel"),
        ({"indicator.pressed": ""}, "indicator.pressed"),
        ({"indicator.preload": "0.9"}, ""),
        ({"indicator.port": "file:///x"}, "indicator.port"),
        ({"indicator.protocol": "modbus"}, "indicator.counts_per_mm"),
        ({"indicator.protocol": "dialect", "indicator.dialect": "../other.toml"}, "indicator.dialect"),
        ({"machine.url": "192.0.2.1"}, "machine.url"),
        ({"machine.axes.c": "Z"}, ""),
        ({SIGNALS[0]: "100"}, SIGNALS[0]),
        ({SIGNALS[0]: "address = 1 }\nsimulated = { a = 1"}, SIGNALS[0]),
        ({SIGNALS[0]: 'address = 99999, type = "int32"'}, f"{SIGNALS[0]}.address"),
        ({SIGNALS[-1]: ""}, SIGNALS[-1]),
    ],
)
def test_what_is_wrong_is_pinned_on_its_field(changes, key, opened):
    assert key in problems(opened(automatic("plc")), changes)


def test_keys_that_no_longer_fit_are_taken_out(opened):
    draft = opened(automatic("plc").replace('# serial = "19200', 'serial = "9600'))
    changes = {"machine.url": "modbus://192.0.2.1", "indicator.protocol": "dial", "machine.axes.c": "a"}
    rig = draft.finished(typed(draft, changes))[1]
    assert (rig.machine.serial, rig.indicator.port, rig.machine.axes.c) == (None, "", "A")
    rig = draft.finished(typed(draft, {"machine.url": "grbl://COM4"}))[1]
    assert rig.machine.signals is None and rig.machine.automatic


def test_a_machine_can_be_read_before_its_limits_are_known(tmp_path):
    draft = RigDraft.of_profile("plc", tmp_path / "rig.toml", None, tmp_path)
    values = typed(
        draft, {"machine.url": URLS["plc"], MOVES: "yes", "indicator.port": "COM7", "indicator.travel": "?"}
    )
    assert not draft.machine(values).automatic
    assert draft.indicator(values).port == "COM7"


def test_a_password_is_never_in_the_file_and_never_follows_a_new_address(opened):
    draft = opened(automatic("sinumerik"))
    values = typed(draft, {PASSWORD: "s3cret"})
    text, rig = draft.finished(values)
    assert "s3cret" not in text and rig.machine.password_file.endswith("rig.password")
    machine = draft.machine(values)
    assert machine.typed_password == "s3cret" and "s3cret" not in f"{machine!r} {machine.model_dump()}"

    saved = opened(text)
    assert saved.finished(typed(saved, {HIGH: "330"}))
    assert PASSWORD in problems(saved, {"machine.url": "opc.tcp://192.0.2.99"})
    assert saved.finished(typed(saved, {"machine.user": ""}))[1].machine.password_file is None
    brought = RigDraft(draft.text.replace("LEADZERO_PASSWORD", "OTHER"), saved.path, text, saved.path.parent)
    assert PASSWORD in problems(brought, {})


def test_no_password_of_a_file_is_shown(opened):
    wrong = automatic("plc").replace("modbus-rtu://COM4", "modbus://me:s3cret@192.0.2.1")
    draft = opened(wrong)
    text, rig = draft.finished(draft.start)
    assert rig.machine.url == "modbus://192.0.2.1"
    assert "s3cret" not in f"{draft.start} {changes_between(draft.saved, parse_toml(text, ''))}"

    station = (
        shipped("station.toml") + '[broker]\nurl = "mqtt://plant"\nusername = "u"\npassword = "s3cret"\n'
    )
    draft = opened(station, StationDraft)
    text, file = draft.finished(typed(draft, {"station.factor": "1"}))
    assert file.broker.password.get_secret_value() == "s3cret"
    assert "s3cret" not in f"{draft.start} {changes_between({}, parse_toml(text, ''))}"


def test_a_key_that_the_form_lacks_is_named(opened):
    draft = opened(automatic("plc").replace("unit_id", "timeuot = 2\nunit_id"))
    assert problems(draft, {})[""] == "machine.timeuot: there is no such key. Did you mean timeout?"


def test_limits_that_were_typed_beside_their_hint_are_the_ones_shown(opened):
    text = fitted("plc", Choices(URLS["plc"]))["rig.toml"].replace("unit_id", "z_limits = [1, 99]\nunit_id")
    draft = opened(text)
    assert (draft.start[LOW], draft.start[HIGH]) == ("1", "99")
    assert draft.finished(typed(draft, {MOVES: "yes"}))[1].machine.z_limits == (1, 99)


@pytest.mark.parametrize("kind", [RigDraft, StationDraft])
def test_a_file_of_any_shape_gives_a_form_or_a_message(kind, opened):
    """Each key and table in turn holds something of another type, and then a field is edited."""
    tables = parse_toml(automatic("plc") if kind is RigDraft else shipped("station.toml"), "")
    keys = {".".join(key.split(".")[:depth]) for key in kind.keys for depth in (1, 2, 3)} - {LOW, HIGH}
    chance, refused = random.Random(0), 0
    for key in sorted(keys):
        for wrong in chance.sample(
            [5, "", "\0", True, [], [1], ["a", {}], {}, {"a": [1]}, date(2020, 1, 2)], 2
        ):
            table = broken = copy.deepcopy(tables)
            *path, last = key.split(".")
            for name in path:
                table = table.setdefault(name, {})
            table[last] = wrong
            draft = opened(tomlkit.dumps(broken), kind)
            values = typed(draft, {chance.choice([*kind.keys, MOVES]): chance.choice(["", "yes", "300"])})
            changes_between(draft.saved, tables)
            for use in (draft.finished, draft.indicator, getattr(draft, "machine", draft.offered)):
                try:
                    use(values)
                except InputError as error:
                    refused += bool(str(error))
    assert refused > len(keys)
