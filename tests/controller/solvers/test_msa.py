import math
import random

import pytest

from leadzero.controller.solvers.errors import GeometryError
from leadzero.statistics import gauge_rr, type1_study


def crossed(cells):
    return [(part, operator, value) for (part, operator), values in cells.items() for value in values]


def test_a_type_1_study_worked_by_hand():
    study = type1_study([9.9, 10.0, 10.1], reference=9.95, tolerance=6)
    assert (study.bias, study.sigma, study.cg, study.cgk) == pytest.approx((0.05, 0.1, 2, 0.55 / 0.3))
    # With two degrees of freedom, p = 1 - t / sqrt(2 + t²).
    assert study.bias_p == pytest.approx(1 - math.sqrt(0.75 / 2.75))
    assert study.verdict == "capable"
    assert "Too few" in study.warnings[0]
    assert type1_study([9.9, 10.0, 10.1], 10.3, 6).verdict == "not capable"


def test_equal_readings_need_the_resolution():
    with pytest.raises(GeometryError, match="Give the resolution"):
        type1_study([67.102] * 25, 67.102, 0.032)
    assert type1_study([67.102] * 25, 67.102, 0.032, resolution=0.001).sigma == 0.001 / math.sqrt(12)


def test_an_interaction_worked_by_hand():
    readings = crossed({"1A": [-1, 1], "1B": [9, 11], "2A": [49, 51], "2B": [39, 41]})
    study = gauge_rr(readings, tolerance=600)
    assert [(row.source, row.df, row.ss) for row in study.anova] == [
        *(("part", 1, 3200), ("operator", 1, 0), ("interaction", 1, 200), ("repeatability", 4, 8))
    ]
    assert (study.ev**2, study.av**2, study.grr**2, study.pv**2) == pytest.approx((2, 99, 101, 750))
    assert (study.pooled, study.ndc, study.verdict) == (False, 3, "marginal")
    assert gauge_rr(readings, alpha=0).ev ** 2 == pytest.approx(208 / 5)


def test_known_components_are_found_in_any_order():
    rng = random.Random(1)
    parts, operators = ([rng.gauss(0, sigma) for _ in range(n)] for sigma, n in ((1, 200), (0.2, 60)))
    readings = [
        (str(i), str(j), 500 + part + operator + rng.gauss(0, 0.1))
        for i, part in enumerate(parts)
        for j, operator in enumerate(operators)
        for _ in range(2)
    ]
    rng.shuffle(readings)
    study = gauge_rr(readings)
    assert study.ev == pytest.approx(0.1, rel=0.02)
    assert (study.av, study.pv) == pytest.approx((0.2, 1), rel=0.15)


def test_one_operator_gives_repeatability_alone():
    study = gauge_rr(crossed({"1A": [-1, 1], "2A": [9, 11]}))
    assert (study.ev**2, study.av, study.pv**2) == pytest.approx((2, 0, 49))
    assert "one operator" in " ".join(study.warnings)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"1A": [1, 2]}, "at least 2 parts"),
        ({"1A": [1], "2A": [2]}, "at least 2 trials"),
        ({"1A": [1, 2], "2A": [2, 3], "1B": [1, 2]}, "Operator 'B' measured part '2' 0 times"),
        ({"1A": [0.1] * 3, "2A": [0.7] * 3, "1B": [0.1] * 3, "2B": [0.7] * 3}, "hidden by its resolution"),
    ],
)
def test_a_study_that_allows_no_answer_is_refused(cells, words):
    with pytest.raises(GeometryError, match=words):
        gauge_rr(crossed(cells))
