import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.grbl import codec
from leadzero.drivers.machines.grbl.codec import (
    Alarm,
    Answer,
    Banner,
    Decoder,
    Fact,
    Homed,
    Other,
    Status,
    parse,
)
from leadzero.drivers.machines.grbl.settings import listed_offset, read_settings
from leadzero.drivers.moves import AxisNames

STREAM = (
    b"\xff\xfb\x01ok\r\n\x8a\x00Grbl 3.9 [FluidNC v3.9.9 (wifi) '$' for help]\n$13=1\r\n[GC:G0 G54]\r\n"
    b"<Hold:1|WPos:1.0000,-2.5000,0.0000,7557.329|FS:0,0|WCO:0.5000,0.0000,0.0000,10.000:0.00>\r\n"
    b"error:15\r\nALARM:11\r\n>G54:ok\r\n"
)


def test_every_kind_of_line_at_every_split():
    status = Status("Hold", 1, (1, -2.5, 0, 7557.329), (4, 4, 4, 3), True, (0.5, 0, 0, 10), False, None)
    facts = [Fact("$13", "1"), Fact("GC", "G0 G54")]
    for split in range(len(STREAM)):
        decoder = Decoder()
        events = decoder.feed(STREAM[:split]) + decoder.feed(STREAM[split:])
        assert events == [Answer(), Banner(), *facts, status, Answer("15"), Alarm(11), Other(">G54:ok")]


@pytest.mark.parametrize(
    "line",
    [
        b"<Idle|MPos:3\xb12.825,0.000>",
        b"<Idle|MPos:312.825,0.00",
        b"<Idle|MPos:312825,0.000>",
        b"<Idle|MPos:nan,0.000>",
        b"<Idle|MPos:1.000,<Idle|MPos:2.000,3.000>",
        b"<Idle|WPos:1.000,2.000|WCO:1.000>",
        b"<Idle,MPos:1.000,2.000,3.000,WPos:1.000,2.000,3.000>",
    ],
)
def test_a_damaged_report_gives_no_position(line):
    assert [type(event) for event in Decoder().feed(line + b"\n")] == [Other]


def test_an_endless_line_is_dropped_whole():
    decoder = Decoder()
    assert [event for _ in range(99) for event in decoder.feed(b" " * 999)] + decoder.feed(b"ok\nok\n") == [
        Answer()
    ]


@given(
    st.lists(st.sampled_from([*STREAM.split(b":"), b":", b"|", b"\n", b",", b">"]) | st.binary(max_size=4))
)
def test_nothing_raises(parts):
    assert all(isinstance(event, codec.Event) for event in Decoder().feed(b"".join(parts)))


@pytest.mark.parametrize(
    ("fields", "runs"),
    [
        ("FS:500,0|A:FM", False),
        ("F:500|Ov:100,100,100|A:", False),
        ("FS:0,8000", True),
        ("FS:0,0,350", True),
        ("F:0|A:C", True),
        ("FS:0,0|A:SF", True),
        ("FS:0,0|SP1:900,,S", True),
    ],
)
def test_the_spindle(fields, runs):
    assert parse(f"<Idle|MPos:0.000,0.000|{fields}>").spindle is runs


def test_a_jog_states_its_units_and_ends_with_its_feed():
    assert codec.jog({"X": 300.0, "A": -0.0025}, 59.999999) == b"$J=G21 G90 G53 X300 A-0.0025 F59.99999\n"
    assert codec.jog({"A": 0.02}, 100, relative=True) == b"$J=G21 G91 A0.02 F100\n"


@pytest.mark.parametrize(
    "text", ["$13=0", "$X", "$H", "$C", "M5", "$/axes/x/soft_limits=false", "$I\n$X", ""]
)
def test_no_question_can_change_anything(text):
    with pytest.raises(ValueError, match="no question"):
        codec.question(text)


def settings(firmware, shown, names=("A", "X"), homed=None, **facts):
    facts = {key.replace("s", "$"): value for key, value in facts.items()}
    return read_settings(firmware, facts, parse(f"<Idle|MPos:{shown}>"), AxisNames(*names), homed)


@pytest.mark.parametrize(
    ("firmware", "a", "facts", "scale", "known"),
    [
        ("grblHAL", "9.000", {"s376": "1"}, 1, True),
        ("grblHAL", "9.0000", {"s376": "0"}, 25.4, True),
        ("FluidNC", "9.000", {}, 1, True),
        ("grbl", "9.000", {}, 1, True),
        ("grbl", "9.0000", {}, 1, False),
        ("grblHAL", "9.0000", {"s376": "1"}, 1, False),
    ],
)
def test_whether_inch_reports_convert_the_rotary_axis(firmware, a, facts, scale, known):
    read = settings(firmware, f"1.0000,0.0000,0.0000,{a}", s13="1", **facts)
    assert (read.c.scale, read.c.scale_is_known, read.z.scale) == (scale, known, 25.4)


def test_the_control_names_its_own_axes():
    assert settings("grblHAL", "0.000,0.000,0.000,0.000", ("B", "Y"), AXS="4:XYZB").c.index == 3
    with pytest.raises(MachineFault, match=r"no axis C\. Its axes are X, Y, Z, A"):
        settings("grblHAL", "0.000,0.000,0.000,0.000", ("C", "Z"))
    with pytest.raises(MachineFault, match="mm or in inches"):
        settings("grbl", "0.0000,0.0000,0.0000,0.0000")


@pytest.mark.parametrize(
    ("facts", "limits"),
    [({"s22": "1"}, (-298, -2)), ({"s22": "9"}, (-298, 0)), ({"s22": "9", "s23": "1"}, (0, 298))],
)
def test_the_limits_to_which_grblhal_shortens_a_jog(facts, limits):
    facts |= {
        "s40": "1",
        "s21": "1",
        "s27": "2.000",
        "s130": "300.000",
        "s133": "360",
        "s44": "4",
        "s45": "3",
    }
    read = settings("grblHAL", "0.000,0.000,0.000,0.000", homed=Homed(True), **facts)
    assert (read.z.clipped_to, read.c.clipped_to) == (limits, None)


def test_a_listed_offset_adds_the_active_system_the_shift_and_the_tool():
    facts = {"GC": "G0 G59.1 G17", "G54": "9.0,9.0,9.0", "G59.1": "1.0,2.0,3.0:0.00", "G92": "0.5,0.0,0.0"}
    assert listed_offset(facts | {"TLO": "10.0"}, 3) == (1.5, 2, 13)
    assert listed_offset(facts, 3) is None


@pytest.mark.parametrize(
    ("field", "facts", "clipped"),
    [
        ("H:1,15", {"s22": "35", "s44": "0"}, "XYA"),
        ("H:0,9", {"s22": "35", "s44": "0"}, "XA"),
        ("H:1,11", {"s22": "35", "s44": "1"}, "XYA"),
        ("H:1", {"s22": "33", "s44": "1"}, "XYA"),
        ("H:1", {"s22": "1", "s44": "1"}, "X"),
        ("H:0", {"s22": "33", "s44": "0"}, ""),
    ],
)
def test_grblhal_clips_every_homed_axis_also_one_homed_by_hand(field, facts, clipped):
    homed = parse(f"<Idle|MPos:0.000,0.000,0.000,0.000|{field}>").homed
    travel = {"s40": "1", "s130": "300", "s131": "200", "s133": "360"}
    read = settings("grblHAL", "0.000,0.000,0.000,0.000", homed=homed, **travel, **facts)
    assert "".join(axis.letter for axis in read.always_clipped) == clipped
    assert read.c.clipped_to == ((-360, 0) if "A" in clipped else None)
