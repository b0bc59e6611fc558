import math
import random

import pytest

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.statistics.spc import histogram
from leadzero.controller.solvers.statistics.spc_constants import c4, range_constants
from leadzero.controller.solvers.statistics.spc_rules import find_signals
from leadzero.statistics import Baseline, control_chart


def normal(count, mean=10.0, sigma=0.5):
    rng = random.Random(5)
    return [rng.gauss(mean, sigma) for _ in range(count)]


def test_constants_match_their_closed_forms():
    assert range_constants(2) == pytest.approx((2 / math.sqrt(math.pi), math.sqrt(2 - 4 / math.pi)), abs=1e-7)
    assert range_constants(3)[0] == pytest.approx(3 / math.sqrt(math.pi), abs=1e-9)
    assert c4(2) == pytest.approx(math.sqrt(2 / math.pi))


def test_an_individuals_chart_worked_by_hand():
    chart = control_chart([1, 3, 2, 6], lsl=-3, usl=12)
    sigma = 7 / 3 * math.sqrt(math.pi) / 2
    assert (chart.mean, chart.spreads) == (3, (None, 2, 1, 4))
    assert (chart.lcl, chart.ucl, chart.spread_ucl) == pytest.approx(
        (3 - 3 * sigma, 3 + 3 * sigma, 7.622), 1e-4
    )
    assert (chart.cp, chart.cpk) == pytest.approx((2.5 / sigma, 2 / sigma))
    assert (chart.pp, chart.ppk) == pytest.approx((2.5 / math.sqrt(14 / 3), 2 / math.sqrt(14 / 3)))


@pytest.mark.parametrize(
    ("subgroup", "spread", "name"),
    [
        (1, None, "individuals"),
        (5, None, "xbar-r"),
        (5, "stdev", "xbar-s"),
        (20, None, "xbar-s"),
        (20, "range", "xbar-r"),
    ],
)
def test_each_chart_finds_a_known_sigma_and_rarely_alarms(subgroup, spread, name):
    chart = control_chart(normal(40_000), subgroup=subgroup, spread=spread, rules=[1])
    assert chart.chart == name
    assert chart.sigma_within == pytest.approx(0.5, rel=0.015)
    assert chart.ucl - chart.centre == pytest.approx(1.5 / math.sqrt(subgroup), rel=0.015)
    assert 0 < len(chart.signals) / len(chart.points) < 0.015


@pytest.mark.parametrize(
    ("rule", "points"),
    [
        (1, [3.0, -3.0, 3.01]),
        (2, [1, 0] + [0.1] * 9),
        (3, [0, 0.1, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
        (4, [0.1, -0.1] * 7),
        (5, [2.1, -2.1, 0, 2.1, 0, 2.1]),
        (6, [1.1, 1.1, 0, 1.1, 1.1]),
        (7, [0.5, -0.5, 0] * 5),
        (8, [1.5, -1.5] * 4),
    ],
)
def test_each_rule_fires_on_the_point_that_completes_it(rule, points):
    for way in (1, -1):
        assert [signal.point for signal in find_signals([way * z for z in points], [rule])] == [len(points)]


def test_frozen_limits_show_a_shift_and_leave_capability_alone():
    chart = control_chart(normal(60, mean=12), baseline=Baseline(10, 0.5), lsl=8, usl=16)
    assert (chart.frozen, chart.lcl, chart.ucl) == (True, 8.5, 11.5)
    assert chart.cpk == control_chart(normal(60, mean=12), lsl=8, usl=16).cpk
    assert "not in control" in chart.warnings[-1]


def test_one_limit_gives_cpk_only():
    chart = control_chart(normal(100), usl=9)
    assert chart.cp is chart.pp is None
    assert chart.cpk == pytest.approx((9 - chart.mean) / 3 / chart.sigma_within)
    assert chart.out_of_tolerance == sum(value > 9 for value in normal(100))


@pytest.mark.parametrize("subgroup", [1, 3, 12])
def test_equal_values_have_no_capability(subgroup):
    chart = control_chart([67.102] * 24, subgroup=subgroup, lsl=67, usl=68)
    assert (chart.sigma_within, chart.cp, chart.ppk, chart.signals) == (0, None, None, ())
    assert "too coarse" in chart.warnings[-1]


def test_warnings():
    def warned(values, **options):
        return " ".join(control_chart(values, rules=[], lsl=7, usl=13, **options).warnings)

    assert warned(normal(100)) == ""
    assert "Too few parts (10)" in warned(normal(10))
    assert "only 2 of its values" in warned(normal(102), subgroup=5)
    assert "over a tenth of the tolerance" in warned([round(value) for value in normal(100)])


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([1], {}),
        ([1, math.nan], {}),
        ([1, 2, 3], {"subgroup": 2}),
        ([1, 2], {"subgroup": 0}),
        ([1, 2], {"lsl": 2, "usl": 2}),
        ([1, 2], {"rules": [9]}),
        ([1, 2], {"spread": "stdev"}),
        ([1, 2], {"baseline": Baseline(1, 0)}),
    ],
)
def test_what_allows_no_chart_is_refused(values, options):
    with pytest.raises(GeometryError):
        control_chart(values, **options)


def test_a_histogram_of_stepped_values_does_not_comb():
    edges, counts = histogram([67.1 + 0.0005 * step for step in range(21)] * 3, 0.0005)
    assert counts == [9] * 7
    assert (edges[0], edges[-1]) == pytest.approx((67.09975, 67.11025))
    assert histogram([5.0])[1] == [1]
