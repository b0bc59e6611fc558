import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.registers import BYTE_ORDERS, Register, blocks, decode, encode
from leadzero.drivers.machines.values import NUMBER_TYPES, from_raw, to_raw

INT32, UINT16, FLOAT32, FLOAT64 = (NUMBER_TYPES[n] for n in ("int32", "uint16", "float32", "float64"))


@pytest.mark.parametrize(
    ("order", "words", "double"),
    [
        ("ABCD", [0x1122, 0x3344], [0x3FF0, 0, 0, 0]),
        ("CDAB", [0x3344, 0x1122], [0, 0, 0, 0x3FF0]),
        ("BADC", [0x2211, 0x4433], [0xF03F, 0, 0, 0]),
        ("DCBA", [0x4433, 0x2211], [0, 0, 0, 0xF03F]),
    ],
)
def test_byte_orders(order, words, double):
    assert encode(0x11223344, INT32, order) == words
    assert decode(words, INT32, order) == 0x11223344
    assert decode(double, FLOAT64, order) == 1.0
    assert encode(0x1122, UINT16, order) == [0x1122]


@given(st.integers(-(2**31), 2**31 - 1), st.sampled_from(BYTE_ORDERS))
def test_any_int32_survives(raw, order):
    assert decode(encode(raw, INT32, order), INT32, order) == raw


@given(st.floats(1e-6, 60), st.sampled_from([0.001, 0.01, 0.1, 1]))
def test_a_move_time_is_never_shortened(seconds, scale):
    assert seconds - 1e-9 <= to_raw("move_time", seconds, UINT16, scale) * scale < seconds + scale + 1e-9
    [stored] = struct.unpack("f", struct.pack("f", to_raw("move_time", seconds, FLOAT32, 1)))
    assert seconds <= stored < seconds * 1.000001


def test_a_whole_number_of_counts_is_kept():
    assert to_raw("move_time", 0.07, UINT16, 0.01) == 7
    assert from_raw("done", 7000, 0.001) == 7
    assert from_raw("z", 3128250, 0.0001) == 312.825


@pytest.mark.parametrize(("kind", "scale"), [(INT32, 0.001), (FLOAT32, 1)])
def test_a_target_that_rounds_up_to_360_is_0(kind, scale):
    assert to_raw("target_c", 359.999999, kind, scale) == 0


@pytest.mark.parametrize("value", [-0.01, 65.536, float("nan"), float("inf")])
def test_a_value_that_does_not_fit_is_refused(value):
    with pytest.raises(MachineFault, match="does not fit its uint16"):
        to_raw("target_z", value, UINT16, 0.001)


def test_a_reading_that_is_no_number_is_refused():
    with pytest.raises(MachineFault, match="not a number"):
        from_raw("z", float("nan"), 1)


def test_requests_take_whole_values_skip_gaps_and_keep_the_order_asked():
    registers = {
        "c": Register(0, INT32),
        "z": Register(2, INT32),
        "done": Register(5, UINT16),
        "state": Register(6, UINT16, table="input"),
    }
    assert blocks(["state", "done", "c", "z"], registers) == [["state"], ["done"], ["c", "z"]]
