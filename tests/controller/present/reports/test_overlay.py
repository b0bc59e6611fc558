"""Compared records, drawn against the helix of the first."""

import math

import numpy as np
import pytest

from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.measure.documents import MOST_COMPARED, comparison, stored_comparison
from leadzero.controller.present.document import PATTERNS
from leadzero.controller.present.writers.files import render
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store
from leadzero.simulators.setup import Setup
from tests.report_rigs import SMALL, text_of

STEEPER = 0.05
# fHβ of that angle over the face of 30 mm, along the base tangent.
TILT_UM = (
    30_000
    * math.radians(STEEPER)
    * math.cos(math.atan(math.tan(math.radians(20)) / math.cos(math.radians(13))))
)
LOWER = {"face_z": (190.0, 220.0), "z_limits": (175.0, 235.0), "start_z": 212.8}
# Each is steeper than the first by STEEPER.
OTHERS = {
    "the same gear": ({}, {}, 1),
    "a trace": ({}, {"trace": True}, 1),
    "mounted lower": (LOWER, {}, 1),
    "the other side": ({"flank": -1}, {}, -1),
    "the other hand": ({"hand": "right"}, {}, -1),
    "its mate": ({"hand": "right", "flank": -1, "teeth": 31}, {}, 1),
    "no module": ({}, {"gear": {"teeth": 19, "tip": 64.5}}, 1),
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("overlay") / "records.sqlite") as store:
        store.query("PRAGMA synchronous = OFF")
        steeper = [(setup | {"helix_angle": 13 + STEEPER}, job) for setup, job, _ in OTHERS.values()]
        for changes, job in [({}, {}), *steeper]:
            setup = Setup(**SMALL | {"crowning": 0.008} | changes)
            assert run_trial(setup, job_for(setup, flanks=3, **job), store=store).result
        yield store


def shape(series):
    """The tilt and the crowning over the face, in µm."""
    bow, tilt, _ = np.polyfit(series.x, series.y, 2)
    return 30 * tilt, -bow * 15**2


@pytest.mark.parametrize("case", OTHERS)
def test_a_difference_in_lead_is_a_tilt_of_its_size(store, case):
    other, side = 2 + list(OTHERS).index(case), OTHERS[case][2]
    overlaid = stored_comparison(store, [1, other], False).blocks[1]
    first, second = overlaid.charts[0].series
    way = 1 if "rises to the right has a larger" in overlaid.caption else -1
    assert shape(first) == pytest.approx((0, 7.5), abs=2)
    assert shape(second) == pytest.approx((way * TILT_UM, side * 7.5), abs=2)
    assert (f"more metal downward: #{other}" in overlaid.caption) == (side < 0)
    assert max(map(abs, second.x)) <= 15


@pytest.mark.parametrize("first", [5, 6])
def test_the_caption_holds_whichever_side_and_hand_is_first(store, first):
    """Records 5 to 8 have one angle, so the flatter record 1 is put last."""
    runs = [get_run(store, each) for each in (first, 1)]
    overlaid = comparison(runs, False).blocks[1]
    way = 1 if "rises to the right has a larger" in overlaid.caption else -1
    assert shape(overlaid.charts[0].series[0])[1] > 5
    assert shape(overlaid.charts[0].series[1])[0] == pytest.approx(-way * TILT_UM, abs=2)


def test_all_charts_have_one_scale_and_no_two_lines_differ_by_colour_alone(store):
    document = stored_comparison(store, range(1, 9), True)
    charts = [chart for block in document.blocks[1:3] for chart in block.charts]
    assert len(charts) == 4 and len({(chart.x, chart.y) for chart in charts}) == 1
    for chart in charts:
        assert [series.pattern for series in chart.series] == list(PATTERNS[:8])
        assert all(chart.y.span[0] < y < chart.y.span[1] for series in chart.series for y in series.y)
    assert len(set(PATTERNS)) == MOST_COMPARED
    assert "Traces, overlaid" in text_of(render(document, "html").content)


def test_without_its_module_a_record_is_compared_by_its_lead(store):
    first, same, no_module = (get_run(store, record) for record in (1, 2, 1 + len(OTHERS)))
    for other, verdict in ((first, "differs"), (same, "agrees")):
        against = comparison([other, no_module], False).blocks[0].rows[1][-1]
        assert against.startswith("lead ") and against.endswith(verdict)
