"""Progress, and the time that is left."""

from dataclasses import replace
from itertools import pairwise

import pytest

from benchmarks.time_left import errors, forecasts
from leadzero.controller.measure.timetable import time_left_words
from leadzero.simulators.populations import POPULATIONS
from leadzero.simulators.setup import Setup


@pytest.mark.parametrize(
    ("kind", "setup", "job"),
    [
        ("capture", Setup(), {}),
        ("capture", Setup(), {"stations": 5, "flanks": 4}),
        ("capture", Setup(shoulder="low"), {}),
        ("capture", Setup(shoulder="both"), {}),
        ("capture", POPULATIONS["other controls"](0), {}),
        ("trace", Setup(), {"flanks": 3}),
        ("inspect", replace(Setup(), teeth=30), {"flanks": 1}),
        ("runout", Setup(), {}),
    ],
)
def test_from_half_way_the_end_is_foretold_within_a_tenth_of_the_run(kind, setup, job):
    told, ended = forecasts(kind, setup, **job)
    shares = [event.share for _, event in told]
    assert shares == sorted(shares) and shares[0] < 0.1 and 0.95 < shares[-1] < 1.0001
    assert max(map(abs, errors(told, ended)[2:])) < 0.1


def test_the_time_left_grows_when_more_teeth_are_needed_and_the_share_does_not_go_back():
    told, _ = forecasts("capture", POPULATIONS["hardened"](0))
    shares, left = zip(*((event.share, event.seconds_left) for _, event in told), strict=True)
    assert list(shares) == sorted(shares) and max(b - a for a, b in pairwise(left)) > 15


def test_the_words_are_no_finer_than_the_estimate():
    said = [time_left_words(seconds) for seconds in (0, 23, 58, 84, 296, 3000)]
    times = ["25 s", "1 min", "1 min 20 s", "5 min", "50 min"]
    assert said == ["A few seconds left", *(f"About {each} left" for each in times)]
