"""M, its limits, and the words for it."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadzero.controller.errors import InputError
from leadzero.controller.gauge.mastering import Zero, load_zero
from leadzero.controller.gauge.verdicts import Labels, judge, make_result, verdict_words
from leadzero.controller.records.gauge_masters import MasterReading
from leadzero.drivers.protocols import Reading
from tests.gauge_rigs import ZERO, make_job, master, record


@given(
    master_um=st.integers(20_000, 900_000),
    zero_um=st.integers(-12_000, 12_000),
    counts=st.integers(1, 200),
    factor=st.sampled_from([1, -1, 0.5, -0.5, 2, -0.1, 0.3]),
    unit=st.sampled_from([1, 25.4 / 20]),
)
def test_a_part_on_a_limit_passes_and_one_count_beyond_fails(master_um, zero_um, counts, factor, unit):
    size, step = master_um / 1000, unit / 1000
    limits = [float(f"{size + way * abs(factor) * counts * step:.9f}") for way in (-1, 1)]
    job = make_job(station={"factor": factor}, gauge={"master": size, "limits": limits})
    labels = {"time": "", "station": "", "part": "", "kind": "master", "setup": ""}
    zero = Zero(
        (MasterReading(**labels, master_mm=size, reading_mm=zero_um * step, resolution_mm=step),), factor
    )
    for way, word in ((1, "oversize"), (-1, "undersize")):
        on, beyond = (
            make_result(
                job, zero, [Reading((zero_um + math.copysign(n, way * factor)) * step, step, 0)], Labels()
            )
            for n in (counts, counts + 1)
        )
        assert (on.verdict, on.m_mm) == ("pass", limits[way > 0])
        assert (beyond.verdict, beyond.size) == ("fail", word)


def test_the_marginal_band_lies_inside_the_limits(store):
    sizes = [0.013, 0.0135, 0.016, 0.0165, -0.013, -0.016, -0.017]
    assert [verdict_words(each) for each in record(store, make_job(gauge={"marginal": 0.003}), sizes)] == [
        *("PASS", "MARGINAL, nearly oversize", "MARGINAL, nearly oversize", "FAIL, oversize"),
        *("PASS", "MARGINAL, nearly undersize", "FAIL, undersize"),
    ]


def test_the_worst_of_several_readings_decides():
    assert judge([1.5, 2.1], 1, 2, 0) == ("fail", "oversize")
    assert judge([0.9, 2.1], 1, 2, 0) == ("fail", "both")


def test_thickness_limits_come_back_as_thickness_deviations(store):
    job = make_job(gauge={"limits": None, "thickness_limits": [math.pi - 0.05, math.pi - 0.01]})
    assert [job.thickness_deviation_mm(m) for m in (job.low_mm, job.high_mm)] == [-0.05, -0.01]
    assert [each.verdict for each in record(store, job, [0.0, -0.06, -0.13])] == ["fail", "pass", "fail"]


def test_an_m_that_no_gear_has_still_gets_its_verdict(store):
    (result,) = record(store, make_job(station={"empty_below": -50}), [-30])
    assert (result.size, result.thickness_deviation_mm) == ("undersize", None)


def test_m_is_corrected_to_20_degrees(store):
    job = make_job()
    master(store, job, temperature_c=22)
    (warm,), (alike,) = record(store, job, [0.02], temperature_c=32), record(store, job, [0.016])
    assert warm.m_mm == pytest.approx(67.122 - 67.1 * 11.5e-6 * 10, abs=1e-5)
    assert (warm.verdict, alike.verdict, alike.m_mm, alike.temperature_c) == ("pass", "pass", 67.118, 22)


def test_a_master_of_another_material_is_corrected_for(store):
    job = make_job(gauge={"expansion": 23, "master_expansion": 11.5})
    master(store, job, temperature_c=30)
    result = make_result(job, load_zero(store, job), [Reading(ZERO, 0.001, 0)], Labels())
    assert result.deviation_mm == pytest.approx(-67.1 * 11.5e-6 * 10, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"station": {"factor": 0}}, "station.factor"),
        ({"station": {"factor": None}}, "has no factor"),
        ({"station": {"empty_below": 1}}, "station.empty_below"),
        ({"station": {"empty_below": -0.01}}, "would look empty"),
        ({"station": {"name": "a\nb"}}, "printable"),
        ({"station": {"setle_time": 1}}, "Did you mean settle_time"),
        ({"station": {"spread": "stdev"}}, "subgroup of 2"),
        ({"gauge": {"master": None}}, "names no master"),
        ({"gauge": {"limits": None}}, "has no limits"),
        ({"gauge": {"marginal": 0.016}}, "no room to pass"),
        ({"gauge": {"expansion": -1}}, "Steel has 11.5"),
        ({"broker": {"url": "http://127.0.0.1"}}, "mqtts://HOST"),
        ({"broker": {"url": "mqtt://127.0.0.1", "prefix": "a/#"}}, "broker.prefix"),
        ({"broker": {"url": "mqtt://127.0.0.1", "ca_file": "x"}}, "is for TLS"),
    ],
)
def test_files_that_cannot_work_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        make_job(**changes)
