"""The [indicator] table and users' dialect files."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.controller.config.files import Section, load_toml, validate
from leadzero.controller.config.rig.dialect import Dialect
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.indicator import indicator_on
from leadzero.controller.errors import InputError
from leadzero.drivers.errors import IndicatorFault
from leadzero.drivers.indicators.frames import BadFrame, Notice, Value
from leadzero.simulators.indicators import MemoryLink, SimulatedIndicator
from leadzero.simulators.virtual_time import run_on_virtual_time

DIALECT = Path(__file__).parents[3] / "fixtures" / "format1" / "dialect.toml"
SOUND = {"protocol": "mitutoyo", "port": "COM3", "unit": "mm"}


class File(Section):
    indicator: IndicatorSection


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"protocol": "mitutoya"}, 'Did you mean "mitutoyo"'),
        ({"unit": None}, 'Add unit = "mm"'),
        ({"port": ""}, "`port` is missing"),
        ({"port": "socket://gauge"}, "socket://HOST:PORT"),
        ({"port": "spy://COM3"}, "is no port"),
        ({"serial": "fast"}, "9600 8N1"),
        ({"channel": 12}, "from 1 to 9"),
        ({"protocol": "sylvac", "channel": 1}, "no channels"),
        ({"protocol": "modbus"}, "counts_per_mm = 1000"),
        ({"protocol": "dial"}, "has no port"),
        ({"protocol": "dialect"}, "go together"),
        ({"protocol": "mitutoyo-it007r", "poll_interval": 0.1}, "a second between"),
        ({"travel": 0.3, "preload": 0.3}, "less than travel"),
        ({"protocol": "dialect", "dialect": "absent.toml"}, "absent.toml"),
    ],
)
def test_a_wrong_table_gets_its_remedy(keys, words):
    with pytest.raises(InputError) as caught:
        validate({"indicator": SOUND | keys}, File, "rig.toml")
    assert str(caught.value).startswith("rig.toml: indicator") and words in str(caught.value)


def test_usual_spellings():
    typed = {"protocol": "Sylvac_Simplex", "unit": "Inch", "serial": "4800,7,e,2", "travel": "0.03in"}
    section = validate(SOUND | typed, IndicatorSection, "")
    assert (section.protocol, section.unit, section.serial) == ("sylvac-simplex", "in", "4800 7E2")
    assert section.travel == pytest.approx(0.762)


def test_a_dialect_beside_the_rig_file_reads_a_gauge_and_survives_a_record(tmp_path):
    shutil.copy(DIALECT, tmp_path / "mine.toml")
    (tmp_path / "rig.toml").write_text('[indicator]\ndialect = "mine.toml"\nport = "COM3"\nchannel = 2\n')
    section = load_toml(tmp_path / "rig.toml", File).indicator
    assert str(section.family().line) == "19200 8N1"
    assert IndicatorSection.model_validate(section.model_dump(mode="json")) == section

    async def talk():
        device = SimulatedIndicator("starrett", lambda: 0.0)
        replies = iter([b"READY 1.0\r\nV02: +0,05000 Zoll\r\n", *[b"V02: 9999,999 MM\r\n"] * 3])
        device.receive = lambda data, _: device.emit(next(replies) if data == b"M02\r" else b"")
        async with indicator_on(MemoryLink(device), section) as gauge:
            assert (await gauge.read()).value_mm == pytest.approx(1.27)
            with pytest.raises(IndicatorFault, match="probe not connected"):
                await gauge.read()

    run_on_virtual_time(talk())


@pytest.mark.parametrize(
    ("keys", "frame", "message"),
    [
        ({"reply": "{value}"}, b"- 1.50", Value(-1.5, 2)),
        ({"reply": "{value}"}, b"911", BadFrame()),
        ({"reply": "{value}"}, b"\xdf1.50", BadFrame()),
        ({"reply": "{value}{any}"}, b"1.5012 ok", Value(1.5012, 4)),
        ({"reply": "{any};{value}"}, b"12:00;-21.5", Value(-21.5, 1)),
        ({"reply": "{channel} {value}"}, b"12.5", BadFrame()),
        ({"reply": "{channel} {value}"}, b"1 12.5", Value(12.5, 1, None, 1)),
        ({"reply": "(D{value})", "decimals": 3}, b"(D-001250)", Value(-1.25, 3)),
        ({"reply": "{value}", "ignore": ["OK"]}, b"OK", Notice()),
        ({"like": "digimatic", "request": "D\r"}, b"FFFF000012330", Value(0.123, 3, "mm")),
    ],
)
def test_templates(keys, frame, message):
    assert validate(keys, Dialect, "").family().parse(frame) == message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "either `reply` or `like`"),
        ({"reply": "{number}"}, "needs {value}"),
        ({"reply": "{value} {units}"}, "{units} is not a field"),
        ({"reply": "{value} {value}"}, "too often"),
        ({"reply": "{any}{value}"}, "first digits"),
        ({"reply": "{value} €"}, "cannot be sent"),
        ({"reply": "{value}", "request": "C\r"}, "zeroes"),
        ({"reply": "{value}", "request": "?\\r"}, "double quotes"),
        ({"reply": "{value}", "request": "{channel}\r"}, "in both"),
        ({"reply": "{value}", "examples": {"1.5 mm": 1.5}}, "is no reading"),
        ({"reply": "{value}", "decimals": 2, "examples": {"1500": 1.5}}, "reads as 15"),
        ({"like": "sylvac", "decimals": 2}, "goes with `reply`"),
    ],
)
def test_a_wrong_dialect_is_refused(keys, words):
    with pytest.raises(InputError) as caught:
        validate(keys, Dialect, "mine.toml")
    assert words in str(caught.value)


@given(st.lists(st.sampled_from(["{value}", "{unit}", "{any}", "{channel}", " ", "(", "\\", "*", "{", "1"])))
def test_any_template_is_refused_or_keeps_a_numbers_sign_and_digits(pieces):
    try:
        parse = validate({"reply": "".join(pieces)}, Dialect, "").family().parse
    except InputError:
        return
    filled = {"{value}": "-12.5", "{unit}": "mm", "{any}": "x", "{channel}": "3"}
    message = parse("".join(filled.get(piece, piece) for piece in pieces).encode())
    assert not isinstance(message, Value) or message.number == -12.5
