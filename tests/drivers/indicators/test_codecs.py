"""Bytes to messages, for every family."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadzero.drivers.indicators.families import FAMILIES, modbus_family
from leadzero.drivers.indicators.frames import MAX_FRAME, MM_PER, BadFrame, ErrorCode, Notice, Report, Value
from leadzero.drivers.protocols import Chunk
from leadzero.simulators.indicators.models import MODELS, Display, with_crc


def decode(family, *pieces):
    family = FAMILIES[family] if isinstance(family, str) else family
    splitter = family.splitter()
    return [family.decode(frame) for piece in pieces for frame in splitter.feed(Chunk(piece, 0.0))]


def every_split(data):
    yield from ((data[:cut], data[cut:]) for cut in range(len(data) + 1))
    yield [bytes([byte]) for byte in data]


def values(messages):
    return [message for message in messages if isinstance(message, Value)]


def written(protocol, counts, decimals=3, inch=False):
    model = MODELS[protocol]
    return model.write(Display(model.first_channel, counts, decimals, inch)).encode("latin-1")


FRAMES = [
    ("mitutoyo", b"03A-0012.345\r", Value(-12.345, 3, None, 3)),
    ("mitutoyo", b"01A+00.01235\r\n", Value(0.01235, 5, None, 1)),
    ("mitutoyo", b"\x00921\r", Report(ErrorCode.NO_DATA, 2)),
    ("mitutoyo", b"912\r", Report(ErrorCode.BAD_DATA, 1)),
    ("mitutoyo", b"01A+000.123\r", BadFrame()),
    ("mitutoyo", b"01A+00000123\r", BadFrame()),
    ("mitutoyo", b"01A 0000.123\r", BadFrame()),
    ("mitutoyo-dmx16", b"7 MW -0001.2500 in    \r\n", Value(-1.25, 4, "in", 7)),
    ("mitutoyo-dmx16", b"16 MT 999999.99 mm \r\n", Report(ErrorCode.BAD_DATA, 16)),
    ("mitutoyo-dmx16", b"2 MW +999999.99 mm \r\n", Report(ErrorCode.BAD_DATA, 2)),
    ("mitutoyo-uwave", b"DT10742-0000.123450I\r", Value(-0.12345, 6, "in", 42)),
    ("mitutoyo-uwave", b"DT10002+0000001.5000\r", Value(1.5, 3, None, 2)),
    ("mitutoyo-uwave", b"ST10002012345678999\r", Report(ErrorCode.CANCELLED, 2)),
    ("mitutoyo-idh", b"GN00,-0000.0005\r\n", Value(-0.0005, 4, None, 0)),
    ("mitutoyo-idh", b"GX00,+0000.0005\r\n", Report(ErrorCode.PEAK_MODE, 0)),
    ("sylvac", b" 012.500\r", Value(12.5, 3)),
    ("sylvac", b"-000.004<\r", Value(-0.004, 3)),
    ("sylvac", b"000.004\r", BadFrame()),
    ("sylvac", b"ERR3\r", Report(ErrorCode.RANGE)),
    ("sylvac", b"IN\r", Notice(unit="in")),
    ("sylvac-simplex", b"SY233.1\r", Notice()),
    ("tesa", b"-.01234\r\n", Value(-0.01234, 5, "in")),
    ("mahr", b"-  12.5 um\r\n", Value(-0.0125, 4, "mm")),
    ("mahr", b"+0.01235 inch\r\n", Value(0.01235, 5, "in")),
    ("starrett", b"-  0.0425, IN\r\n", Value(-0.0425, 4, "in")),
    ("digimatic", b"FFFF801234557\r\n", Value(-0.12345, 5, "in")),
    ("digimatic", b"FFFF001234534", Value(12.345, 3, "mm")),
    ("digimatic", b"FFFF101234530", BadFrame()),
    ("modbus", with_crc(b"\x07\x03\x04\x01\x01\x00\x00"), Value(-65.536, 3, "mm", 7)),
    ("modbus", with_crc(b"\x01\x03\x04\xff\xff\xff\xfe"), BadFrame()),
    ("modbus", with_crc(b"\x01\x83\x02"), Report(ErrorCode.COMMAND, 1, "Modbus exception 2")),
]


@pytest.mark.parametrize(("protocol", "data", "message"), FRAMES)
def test_a_frame_decodes_however_it_is_split(protocol, data, message):
    for pieces in every_split(data):
        assert decode(protocol, *pieces) == [message]


PROTOCOLS = {
    "mitutoyo_01a": "mitutoyo",
    "mitutoyo_dmx_mw": "mitutoyo-dmx16",
    "digimatic_nibbles": "digimatic",
    "starrett_cdi": "starrett",
}
ERROR_CODES = {
    "no_data": ErrorCode.NO_DATA,
    "gauge_timeout": ErrorCode.NO_DATA,
    "bad_format": ErrorCode.BAD_DATA,
    "request_packet_error": ErrorCode.COMMAND,
    "peak_mode": ErrorCode.PEAK_MODE,
}


def test_the_reference_frames_split_at_every_byte(shared_cases):
    for case in shared_cases("frames.json"):
        config, expected = case.get("config", {}), case["expected"]
        family = PROTOCOLS.get(case["protocol"], case["protocol"].replace("_", "-"))
        if family == "modbus-indicator":
            family = modbus_family(config.get("counts_per_mm", 1000))
        for pieces in every_split(case["bytes"].encode("latin-1")):
            (message,) = decode(family, *pieces)
            if "value_mm" in expected:
                mm = message.number * MM_PER[message.unit or config["unit"]]
                assert mm == pytest.approx(expected["value_mm"], abs=1e-9), case
            elif expected["error"] in ERROR_CODES:
                assert message.code is ERROR_CODES[expected["error"]], case
            else:
                assert (
                    type(message) is {"malformed": BadFrame, "not_a_measurement": Notice}[expected["error"]]
                )
            if "channel" in expected:
                assert message.channel == expected["channel"], case


def test_every_family_has_a_simulator():
    assert FAMILIES.keys() == MODELS.keys()


every_family = pytest.mark.parametrize("protocol", FAMILIES)
few = settings(max_examples=60)
counts = st.integers(-99_999, 99_999)
frame_like = st.text("0123456789.+- \r\nAFMWGNDT,mERI\x00\x03\x04", max_size=60).map(str.encode)


@every_family
@few
@given(counts, st.integers(0, 30))
def test_what_the_simulator_writes_is_read_back(protocol, number, cut):
    data = written(protocol, number)
    (value,) = decode(protocol, data[:cut], data[cut:])
    assert (value.number, value.decimals) == (number / 1000, 3)


@every_family
@few
@given(st.lists(st.binary(max_size=200) | frame_like, max_size=8))
def test_no_bytes_crash_or_grow_a_codec_and_splitting_changes_no_value(protocol, pieces):
    family = FAMILIES[protocol]
    splitter, messages = family.splitter(), []
    for piece in pieces:
        messages += map(family.decode, splitter.feed(Chunk(piece, 0.0)))
        assert len(splitter.pending) <= MAX_FRAME
    assert values(messages) == values(decode(protocol, b"".join(pieces)))


@every_family
def test_an_endless_line_is_not_kept_and_the_next_frames_are_read(protocol):
    splitter = FAMILIES[protocol].splitter()
    for _ in range(100):
        assert all(frame.broken for frame in splitter.feed(Chunk(b"7" * 200, 0.0)))
        assert len(splitter.pending) <= MAX_FRAME
    assert (
        values(decode(protocol, b"7" * 500, written(protocol, 1), written(protocol, 2)))[-1].number == 0.002
    )


def test_the_tail_of_an_overlong_line_is_no_frame():
    for padding in range(MAX_FRAME - 2, MAX_FRAME + 4):
        assert not values(decode("sylvac", b"x" * padding, b" 001.234\r"))


@every_family
@few
@given(counts, st.data())
def test_a_frame_with_a_foreign_byte_gives_no_value(protocol, number, data):
    frame = written(protocol, number)
    body = len(frame if protocol == "modbus" else frame.rstrip())
    at = data.draw(st.integers(0, body - 1))
    foreign = data.draw(st.sampled_from(b"\x01\x7f#*_xe\xad\xb1\xdf").filter(lambda byte: byte != frame[at]))
    kept = data.draw(st.sampled_from([at + 1] if protocol == "modbus" or at == 0 else [at, at + 1]))
    sound = decode(protocol, written(protocol, 0))
    assert values(decode(protocol, written(protocol, 0), frame[:at], bytes([foreign]), frame[kept:])) == sound


@pytest.mark.parametrize("protocol", ["mitutoyo", "mitutoyo-uwave", "mitutoyo-idh", "digimatic", "modbus"])
@few
@given(counts, st.data())
def test_a_fixed_frame_that_lost_or_doubled_a_byte_gives_no_other_value(protocol, number, data):
    frame = written(protocol, number)
    at = data.draw(st.integers(0, len(frame.rstrip(b"\r\n")) - 1))
    for spoilt in (frame[:at] + frame[at + 1 :], frame[: at + 1] + frame[at:]):
        read = values(decode(protocol, written(protocol, number), spoilt))
        assert {value.number for value in read} == {number / 1000}


def test_a_frame_has_the_time_of_its_first_byte():
    for protocol, family in FAMILIES.items():
        splitter, data = family.splitter(), written(protocol, 5)
        frames = splitter.feed(Chunk(data[:2], 1.0)) + splitter.feed(Chunk(data[2:] + data, 2.0))
        assert [frame.time for frame in frames] == [1.0, 2.0]


@pytest.mark.parametrize("typed", ["ß0.123", "+0,123", "+0.12§", "−0.123"])
def test_a_keyboards_characters_are_refused_and_never_dropped(typed):
    for protocol in FAMILIES:
        assert not values(decode(protocol, typed.encode() + b"\r"))
